//! The CDLOD quadtree of one world: loads roots around the viewers, applies edits, and schedules
//! the tasks that build chunks.

use std::time::Duration;

use bevy::platform::collections::HashSet;

use super::{
    entity::{ChunkQuery, ChunkSpawner},
    layout::{ChunkId, ChunkLayout},
    mesh::{ChunkMesh, ChunkVertexFormat, has_short_skirt},
    node::{ChunkBuildState, LodContext, QuadtreeNode, visit, visit_unsettled},
    stand_in::StandIn,
};
use crate::{
    job::BackgroundTask,
    land::edit::ChangedAreas,
    scene::lifecycle::LodView,
    terrain::{Preparation, Terrain, TrackedTerrain},
};

/// Root chunks load within this multiple of the view distance.
const LOAD_RANGE: f64 = 1.05;
/// Root chunks unload beyond this multiple of the view distance. The hysteresis keeps a jittering
/// viewer from causing rebuilds.
const UNLOAD_RANGE: f64 = 1.15;
/// Roots are selected again when a viewer has moved by this fraction of the view distance.
const RESELECT_SHARE: f64 = 0.005;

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
    /// The views for which the roots were last selected.
    selected_for: Option<Vec<LodView>>,
    /// The views of the last update.
    last_views: Vec<LodView>,
    /// See [`LodContext::odometer`].
    odometer: f64,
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
            selected_for: None,
            last_views: Vec::new(),
            odometer: 0.0,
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
        let needed: HashSet<ChunkId> = self.layout.roots(viewers, 1.0).into_iter().collect();
        let passed = self.roots.iter().filter(|root| needed.contains(&root.id) && test(root));
        passed.count() == needed.len()
    }

    /// Queues a rebuild of every chunk that the game has despawned, or whose water it has. Returns
    /// whether there were any. Settled subtrees are checked only if `checks_all`.
    pub fn respawn_lost(
        &mut self,
        checks_all: bool,
        existing: &ChunkQuery,
        spawner: &mut ChunkSpawner,
    ) -> bool {
        if checks_all {
            self.unsettle();
        }
        let mut has_lost = false;
        visit_unsettled(&mut self.roots, &mut |node| {
            has_lost |= node.respawn_lost(existing, spawner)
        });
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
        self.follow(viewers);
        let (layout, is_shown, odometer) = (self.layout.clone(), self.is_shown, self.odometer);
        let context = LodContext { layout: &layout, viewers, is_shown, odometer };

        let mut is_rebuilding = false;
        visit_unsettled(&mut self.roots, &mut |node| {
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
        let is_reselected = self.select_roots(viewers, spawner);
        let awaits_erosion = self.cover_gaps(&context, spawner);
        if is_reselected {
            self.prefetch_erosion(viewers, awaits_erosion);
        } else {
            self.land.work(awaits_erosion);
        }
        if !is_rebuilding {
            let mut near = Vec::new();
            for root in self.roots.iter_mut().filter(|root| root.is_due(&context)) {
                near.clear();
                near.extend(viewers.iter().filter(|view| layout.is_near(root.id, view)).copied());
                root.refine(&LodContext { viewers: &near, ..context }, spawner);
            }
            self.invalidate_edited(latest, spawner);
        }
        self.start_tasks(budget, *spawner.format);
    }

    fn unsettle(&mut self) {
        visit(&mut self.roots, &mut |_| {});
    }

    /// Advances the odometer. A new viewer, or a zoomed view that has changed, can bring any chunk
    /// nearer by any amount, and so unsettles the tree.
    fn follow(&mut self, viewers: &[LodView]) {
        let further = |most: f64, (now, then): (&LodView, &LodView)| {
            let is_plain = now.beam.is_none() && then.beam.is_none();
            (is_plain || now == then).then(|| most.max(now.position.distance(then.position)))
        };
        let moved = viewers.iter().zip(&self.last_views).try_fold(0.0, further);
        // A leap is left off the odometer, where it would cost precision for good.
        let leap = f64::from(self.layout.draw_limits().distance);
        match moved.filter(|&moved| moved < leap && viewers.len() == self.last_views.len()) {
            Some(moved) => self.odometer += moved,
            None => self.unsettle(),
        }
        viewers.clone_into(&mut self.last_views);
    }

    /// Adds the roots that have come into range, and despawns the roots that have left it. Returns
    /// false if no viewer has moved far enough for that to be done.
    fn select_roots(&mut self, viewers: &[LodView], spawner: &mut ChunkSpawner) -> bool {
        let Self { layout, roots, selected_for, .. } = self;
        let distance = f64::from(layout.draw_limits().distance);
        let have_stayed = |then: &[LodView]| {
            layout.is_fixed()
                || LodView::have_stayed(viewers, then, distance, RESELECT_SHARE * distance)
        };
        if selected_for.as_deref().is_some_and(have_stayed) {
            return false;
        }
        *selected_for = Some(viewers.to_vec());
        let mut missing: HashSet<ChunkId> =
            layout.roots(viewers, UNLOAD_RANGE).into_iter().collect();
        roots
            .extract_if(.., |root| !missing.remove(&root.id))
            .for_each(|root| root.despawn(spawner));
        let mut new = layout.roots(viewers, LOAD_RANGE);
        new.retain(|id| missing.remove(id));
        // Stand-ins are built in the order of the roots.
        new.sort_by_cached_key(|&id| layout.relative_distance(id, None, viewers).to_bits());
        roots.extend(new.into_iter().map(QuadtreeNode::new));
        true
    }

    /// Gives ground to the roots on screen that have none: a stand-in if their land is not eroded
    /// yet. Returns whether any root waits for erosion.
    fn cover_gaps(&mut self, context: &LodContext, spawner: &mut ChunkSpawner) -> bool {
        let LodContext { layout, viewers, is_shown, .. } = *context;
        let terrain = self.edited.as_ref().unwrap_or(&self.terrain);
        let (mut awaits_erosion, mut uneroded) = (false, None);
        for root in
            self.roots.iter_mut().filter(|root| root.settled.is_none() && !root.is_covered())
        {
            if let Some(stand_in) = &mut root.stand_in {
                stand_in.collect(root.id, layout, spawner);
            }
            let has_stand_in = matches!(root.stand_in.as_deref(), Some(StandIn::Shown(_)));
            if root.chunk.is_none() && !is_eroded(terrain, layout, root.id) {
                awaits_erosion = true;
                if is_shown && root.stand_in.is_none() {
                    let eyes =
                        viewers.iter().filter(|view| view.is_eye()).map(|view| view.position);
                    uneroded = uneroded.or_else(|| terrain.stand_in(eyes.collect(), root.id.lod));
                    let start = |terrain| StandIn::new(terrain, root.id, layout, *spawner.format);
                    root.stand_in = uneroded.clone().map(start).map(Box::new);
                }
            } else if is_shown && !has_stand_in && layout.is_in_view(root.id, viewers) {
                // Only a teleport outruns the background tasks. Building a few coarse chunks on
                // this thread is better than showing a gap.
                if root.chunk.is_none() {
                    let window = layout.window(root.id);
                    let mesh = ChunkMesh::new(terrain, window, layout.outline, *spawner.format);
                    root.receive(mesh, layout, spawner);
                }
                root.activate(context, spawner);
            }
        }
        awaits_erosion
    }

    /// Erodes an endless world under the roots, nearest first, and then where roots may load next.
    fn prefetch_erosion(&mut self, viewers: &[LodView], is_awaited: bool) {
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
        land.keep(terrain, ids.into_iter().flatten().map(input_area), is_awaited);
    }

    /// Queues a rebuild of every chunk that the edits in `latest` have made stale.
    fn invalidate_edited(&mut self, latest: &Terrain, spawner: &mut ChunkSpawner) {
        let diff = self.terrain.diff(latest);
        let Some(changes) = (!diff.is_rebuilt()).then(|| diff.surface_edits()).flatten() else {
            return;
        };
        let changes = diff.outcrop_edits().into_iter().fold(changes, ChangedAreas::and);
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
        while let Some(QuadtreeNode { id, chunk, build, children, settled, .. }) = unvisited.pop() {
            if let Some(settled) = settled {
                counts.chunks += settled.chunks;
                counts.triangles += settled.triangles;
                continue;
            }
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
