//! The CDLOD quadtree of one world: loads roots around the viewers, applies edits, and schedules
//! the tasks that build chunks.

use std::time::Duration;

use super::{
    entity::{ChunkQuery, ChunkSpawner},
    layout::{ChunkId, ChunkLayout},
    mesh::{ChunkMesh, ChunkVertexFormat, has_short_skirt},
    node::{ChunkBuildState, LodContext, QuadtreeNode, visit},
};
use crate::{
    job::BackgroundTask,
    scene::lifecycle::LodView,
    terrain::{Preparation, Terrain, TrackedTerrain},
};

/// Root chunks load within this multiple of the view distance.
const LOAD_RANGE: f64 = 1.05;
/// Root chunks unload beyond this multiple of the view distance. The hysteresis keeps a jittering
/// viewer from causing rebuilds.
const UNLOAD_RANGE: f64 = 1.15;

/// All the chunks of one world in one layout: a grid of roots, each with a tree of finer chunks.
pub(super) struct Quadtree {
    /// The terrain snapshot that the active chunks were built from.
    pub terrain: TrackedTerrain,
    /// A later snapshot with new edits, held while the chunks that the edits touch are rebuilt.
    edited: Option<TrackedTerrain>,
    pub layout: ChunkLayout,
    /// The real time, since the app started, at which the tree was made.
    pub created: Duration,
    roots: Vec<QuadtreeNode>,
    is_shown: bool,
    pub counts: ChunkCounts,
    /// Keeps an endless world eroded under the roots and ahead of them.
    land: Preparation,
}

/// The size of a quadtree, for [`TerrainStatus`](super::TerrainStatus).
#[derive(Clone, Copy, Default)]
pub(super) struct ChunkCounts {
    pub chunks: usize,
    pub triangles: usize,
    /// The chunks that are queued, being built, or waiting to replace another.
    pub pending: usize,
}

impl Quadtree {
    pub fn new(terrain: &Terrain, layout: ChunkLayout, created: Duration) -> Self {
        Self {
            terrain: TrackedTerrain::new(terrain),
            edited: None,
            layout,
            created,
            roots: Vec::new(),
            is_shown: false,
            counts: ChunkCounts::default(),
            land: Preparation::default(),
        }
    }

    /// Whether the tree was made for the same generated world and layout, ignoring edits.
    pub fn is_for(&self, terrain: &Terrain, layout: &ChunkLayout) -> bool {
        !self.terrain.diff(terrain).is_rebuilt() && self.layout == *layout
    }

    /// Whether the tree could be shown with no gap within the view distance, at any LOD.
    pub fn covers_views(&self, viewers: &[LodView]) -> bool {
        if self.layout.is_fixed() {
            return self.roots.iter().all(QuadtreeNode::is_covered);
        }
        self.all_roots_in_view(viewers, QuadtreeNode::is_covered)
    }

    /// Whether every chunk that `viewer` needs is loaded at its final LOD.
    pub fn is_complete_for(&self, viewer: LodView) -> bool {
        self.all_roots_in_view(&[viewer], |root| root.is_complete_for(viewer, &self.layout))
    }

    /// Whether every root within the view distance of `viewers` exists and passes `test`.
    fn all_roots_in_view(&self, viewers: &[LodView], test: impl Fn(&QuadtreeNode) -> bool) -> bool {
        let passes = |id| self.roots.iter().any(|root| root.id == id && test(root));
        self.layout.roots(viewers, 1.0).into_iter().all(passes)
    }

    /// Queues a rebuild of every chunk that the game has despawned, or whose water it has. Returns
    /// whether there were any.
    pub fn respawn_lost(&mut self, existing: &ChunkQuery, spawner: &mut ChunkSpawner) -> bool {
        let mut has_lost = false;
        visit(&mut self.roots, &mut |node| has_lost |= node.respawn_lost(existing, spawner));
        if has_lost {
            // Rebuilt chunks are swapped in by the same step as edited chunks.
            self.edited.get_or_insert_with(|| self.terrain.clone());
        }
        has_lost
    }

    pub fn show(&mut self, spawner: &mut ChunkSpawner) {
        self.is_shown = true;
        visit(&mut self.roots, &mut |node| {
            node.chunk.iter_mut().filter(|_| node.is_active).for_each(|chunk| spawner.show(chunk));
        });
    }

    pub fn despawn(self, spawner: &mut ChunkSpawner) {
        self.roots.into_iter().for_each(|root| root.despawn(spawner));
    }

    /// Does one frame's streaming. Tasks are started until `budget` chunks are being built.
    pub fn update(
        &mut self,
        latest: &Terrain,
        viewers: &[LodView],
        budget: usize,
        spawner: &mut ChunkSpawner,
    ) {
        let layout = self.layout.clone();
        let context = LodContext { layout: &layout, viewers, is_shown: self.is_shown };

        let mut is_rebuilding = false;
        visit(&mut self.roots, &mut |node| {
            node.collect(&layout, spawner);
            is_rebuilding |= node.is_active
                && matches!(node.build, ChunkBuildState::Queued(_) | ChunkBuildState::Building(_));
        });
        // Chunks from before and after an edit would not join, so LODs are frozen until all the
        // edited chunks are rebuilt.
        if !is_rebuilding && let Some(edited) = self.edited.take() {
            self.terrain = edited;
            visit(&mut self.roots, &mut |node| node.replace(&context, spawner));
        }
        self.update_roots(&context, spawner);
        self.prefetch_erosion(viewers);
        if !is_rebuilding {
            self.roots.iter_mut().for_each(|root| root.refine(&context, spawner));
            self.invalidate_edited(latest, spawner);
        }
        self.start_tasks(budget, *spawner.format);
    }

    /// Adds the roots that have come into range, and despawns the roots that have left it.
    fn update_roots(&mut self, context: &LodContext, spawner: &mut ChunkSpawner) {
        if self.layout.is_fixed() {
            if self.roots.is_empty() {
                self.roots =
                    self.layout.roots(&[], 1.0).into_iter().map(QuadtreeNode::new).collect();
            }
            return;
        }
        let kept = self.layout.roots(context.viewers, UNLOAD_RANGE);
        self.roots
            .extract_if(.., |root| !kept.contains(&root.id))
            .for_each(|root| root.despawn(spawner));
        for id in self.layout.roots(context.viewers, LOAD_RANGE) {
            if self.roots.iter().all(|root| root.id != id) {
                self.roots.push(QuadtreeNode::new(id));
            }
        }

        // Only a teleport outruns the background tasks. Building a few coarse chunks on this thread
        // is better than showing a gap.
        let needed =
            if self.is_shown { self.layout.roots(context.viewers, 1.0) } else { Vec::new() };
        let terrain = self.edited.as_ref().unwrap_or(&self.terrain);
        let is_gap = |root: &&mut QuadtreeNode| !root.is_covered() && needed.contains(&root.id);
        for root in self.roots.iter_mut().filter(is_gap) {
            if root.chunk.is_none() {
                // Eroding the land first would stall the frame for far longer.
                if !is_eroded(terrain, &self.layout, root.id) {
                    continue;
                }
                let window = self.layout.window(root.id);
                let mesh = ChunkMesh::new(terrain, window, self.layout.outline, *spawner.format);
                root.receive(mesh, &self.layout, spawner);
            }
            root.activate(context, spawner);
        }
    }

    /// Erodes an endless world under the roots, nearest first, and then where roots may load next.
    fn prefetch_erosion(&mut self, viewers: &[LodView]) {
        let Self { terrain, layout, roots, land, .. } = self;
        if terrain.land().endless().is_none() {
            return;
        }
        let mut ids = [
            roots.iter().map(|root| root.id).collect(),
            layout.ahead(viewers, terrain.lookahead()),
        ];
        for ids in &mut ids {
            ids.sort_by_cached_key(|&id| layout.relative_distance(id, None, viewers).to_bits());
        }
        let input_area = |id| ChunkMesh::input_area(terrain, layout.window(id));
        let is_awaited =
            roots.iter().any(|root| !root.is_covered() && !is_eroded(terrain, layout, root.id));
        land.keep(terrain, ids.into_iter().flatten().map(input_area), is_awaited);
    }

    /// Queues a rebuild of every chunk that the edits in `latest` have made stale.
    fn invalidate_edited(&mut self, latest: &Terrain, spawner: &mut ChunkSpawner) {
        let diff = self.terrain.diff(latest);
        let Some(changes) = (!diff.is_rebuilt()).then(|| diff.surface_edits()).flatten() else {
            return;
        };
        visit(&mut self.roots, &mut |node| {
            let is_in_use = node.chunk.is_some() || !matches!(node.build, ChunkBuildState::None);
            let window = self.layout.window(node.id);
            let has_new_skirt =
                || has_short_skirt(latest, window) != has_short_skirt(&self.terrain, window);
            if is_in_use && (changes.touch(window.grown(ChunkMesh::MARGIN)) || has_new_skirt()) {
                node.rebuild(spawner);
            }
        });
        self.edited = Some(TrackedTerrain::new(latest));
    }

    /// Counts the chunks, and starts tasks for the most urgent queued ones: the nearest for their
    /// size first, and the coarsest on a tie.
    fn start_tasks(&mut self, budget: usize, format: ChunkVertexFormat) {
        let (mut counts, mut building, mut queue) = (ChunkCounts::default(), 0, Vec::new());
        let mut unvisited: Vec<&mut QuadtreeNode> = self.roots.iter_mut().collect();
        // Roots and rebuilds go before other chunks, since nothing is shown until the roots exist.
        let root_lod = unvisited.first().map(|root| root.id.lod);
        while let Some(QuadtreeNode { id, chunk, build, children, .. }) = unvisited.pop() {
            unvisited.extend(children);
            counts.chunks += usize::from(chunk.is_some());
            counts.triangles += chunk.as_ref().map_or(0, |chunk| chunk.triangles);
            counts.pending += usize::from(!matches!(build, ChunkBuildState::None));
            building += usize::from(matches!(build, ChunkBuildState::Building(_)));
            if let ChunkBuildState::Queued(priority) = *build {
                let is_root = Some(id.lod) == root_lod;
                // A root waits for its land, since a task that had to erode would block all others.
                if !is_root || is_eroded(&self.terrain, &self.layout, *id) {
                    let is_detail = !is_root && priority >= 0.0;
                    queue.push((is_detail, priority, *id, build));
                }
            }
        }
        self.counts = counts;

        queue.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)).then(b.2.lod.cmp(&a.2.lod)));
        for (_, _, id, build) in queue.into_iter().take(budget.saturating_sub(building)) {
            let terrain = self.edited.as_ref().unwrap_or(&self.terrain).clone();
            let (window, outline) = (self.layout.window(id), self.layout.outline);
            let mesh = move || ChunkMesh::new(&terrain, window, outline, format);
            *build = ChunkBuildState::Building(BackgroundTask::start_short(mesh));
        }
    }
}

/// Whether a chunk can be meshed without first eroding more of an endless world.
fn is_eroded(terrain: &Terrain, layout: &ChunkLayout, id: ChunkId) -> bool {
    terrain.is_prepared(ChunkMesh::input_area(terrain, layout.window(id)))
}
