//! All the chunks of one world: a tree of nodes under each root, and the tasks that build them.

use bevy::ecs::entity::Entity;

use super::{
    entity::Spawner,
    layout::Layout,
    mesh::{ChunkFormat, ChunkMesh, has_short_skirt},
    node::{Node, Pass, Work},
};
use crate::{
    job::BackgroundTask,
    scene::lifecycle::{Drawn, Sight},
    terrain::{Preparation, Terrain, TrackedTerrain},
};

/// Roots are built ahead, out to this many view distances.
const BUILD_AHEAD: f64 = 1.05;
/// They are kept a little further still, so that trembling rebuilds nothing.
const KEEP: f64 = 1.15;

pub(super) struct Quadtree {
    /// What the chunks that cover were built from.
    terrain: TrackedTerrain,
    /// A later version of it, while the chunks that its edits touch are rebuilt.
    edited: Option<TrackedTerrain>,
    layout: Layout,
    roots: Vec<Node>,
    is_shown: bool,
    counts: Counts,
    /// The land under the roots and ahead of them.
    land: Preparation,
}

/// A count of a tree's chunks.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    pub chunks: usize,
    pub triangles: usize,
    pub pending: usize,
}

impl Counts {
    pub fn is_settled(self) -> bool {
        self.pending == 0
    }

    pub fn progress(self) -> f32 {
        self.chunks as f32 / (self.chunks + self.pending).max(1) as f32
    }
}

impl Quadtree {
    pub fn new(terrain: &Terrain, layout: Layout) -> Self {
        Self {
            terrain: TrackedTerrain::new(terrain),
            edited: None,
            layout,
            roots: Vec::new(),
            is_shown: false,
            counts: Counts::default(),
            land: Preparation::default(),
        }
    }

    pub fn terrain(&self) -> &Terrain {
        &self.terrain
    }

    pub fn drawn(&self) -> Drawn {
        self.layout.drawn()
    }

    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// Whether this is the tree of that world and layout, whatever the edits.
    pub fn is_for(&self, terrain: &Terrain, layout: &Layout) -> bool {
        !self.terrain.diff(terrain).is_rebuilt() && self.layout == *layout
    }

    /// Whether it could be shown without a hole in the view.
    pub fn covers(&self, viewers: &[Sight]) -> bool {
        if self.layout.is_fixed() {
            return self.roots.iter().all(Node::is_covered);
        }
        let is_covered = |id| self.roots.iter().any(|root| root.id == id && root.is_covered());
        self.layout.roots(viewers, 1.0).into_iter().all(is_covered)
    }

    /// Whether all the detail that a viewer needs is there.
    pub fn is_complete_for(&self, viewer: Sight) -> bool {
        let is_complete = |id| {
            self.roots
                .iter()
                .any(|root| root.id == id && root.is_complete_for(viewer, &self.layout))
        };
        self.layout.roots(&[viewer], 1.0).into_iter().all(is_complete)
    }

    /// Asks again for every chunk of which the game has despawned a part, and says if there is one.
    pub fn restore(&mut self, exists: impl Fn(Entity) -> bool, spawner: &mut Spawner) -> bool {
        let mut has_lost = false;
        visit(&mut self.roots, |node| has_lost |= node.restore(&exists, spawner));
        if has_lost {
            // They are put in place as edited ones are.
            self.edited.get_or_insert_with(|| self.terrain.clone());
        }
        has_lost
    }

    pub fn show(&mut self, spawner: &mut Spawner) {
        self.is_shown = true;
        visit(&mut self.roots, |node| {
            node.chunk.iter_mut().filter(|_| node.covers).for_each(|chunk| spawner.show(chunk));
        });
    }

    pub fn despawn(self, spawner: &mut Spawner) {
        self.roots.into_iter().for_each(|root| root.despawn(spawner));
    }

    /// Does a frame's work, with at most `budget` chunks being built when it ends.
    pub fn update(
        &mut self,
        latest: &Terrain,
        viewers: &[Sight],
        budget: usize,
        spawner: &mut Spawner,
    ) {
        let layout = self.layout.clone();
        let pass = Pass { layout: &layout, viewers, is_shown: self.is_shown };

        let mut is_rebuilding = false;
        visit(&mut self.roots, |node| {
            node.collect(&layout, spawner);
            is_rebuilding |=
                node.covers && matches!(node.work, Work::Wanted(_) | Work::Building(_));
        });
        // Old and new chunks do not meet, so the tree holds still until all are rebuilt.
        if !is_rebuilding && let Some(edited) = self.edited.take() {
            self.terrain = edited;
            visit(&mut self.roots, |node| node.replace(&pass, spawner));
        }
        self.update_roots(&pass, spawner);
        self.prepare_land(viewers);
        if !is_rebuilding {
            self.roots.iter_mut().for_each(|root| root.refine(&pass, spawner));
            self.take_edits(latest, spawner);
        }
        self.start_tasks(budget, spawner.format);
    }

    fn update_roots(&mut self, pass: &Pass, spawner: &mut Spawner) {
        if self.layout.is_fixed() {
            if self.roots.is_empty() {
                self.roots = self.layout.roots(&[], 1.0).into_iter().map(Node::new).collect();
            }
            return;
        }
        let kept = self.layout.roots(pass.viewers, KEEP);
        self.roots
            .extract_if(.., |root| !kept.contains(&root.id))
            .for_each(|root| root.despawn(spawner));
        for id in self.layout.roots(pass.viewers, BUILD_AHEAD) {
            if self.roots.iter().all(|root| root.id != id) {
                self.roots.push(Node::new(id));
            }
        }

        // Only a teleport outruns the tasks. A few coarse chunks made here cost less than a hole.
        let needed = if self.is_shown { self.layout.roots(pass.viewers, 1.0) } else { Vec::new() };
        for root in
            self.roots.iter_mut().filter(|root| !root.is_covered() && needed.contains(&root.id))
        {
            if root.chunk.is_none() {
                let (terrain, window) =
                    (self.edited.as_ref().unwrap_or(&self.terrain), self.layout.window(root.id));
                // To erode the land first would cost far more.
                if !terrain.is_prepared(ChunkMesh::reach(terrain, window)) {
                    continue;
                }
                root.receive(
                    ChunkMesh::new(terrain, window, self.layout.outline).in_format(spawner.format),
                    &self.layout,
                    spawner,
                );
            }
            root.take_cover(pass, spawner);
        }
    }

    /// Has an endless world eroded under the roots, nearest first, and then under those that may come next.
    fn prepare_land(&mut self, viewers: &[Sight]) {
        let Self { terrain, layout, roots, land, .. } = self;
        if terrain.land().endless().is_none() {
            return;
        }
        let mut ids = [
            roots.iter().map(|root| root.id).collect(),
            layout.ahead(viewers, terrain.lookahead()),
        ];
        for ids in &mut ids {
            ids.sort_by_cached_key(|&id| layout.remoteness(id, None, viewers).to_bits());
        }
        let reach = |id| ChunkMesh::reach(terrain, layout.window(id));
        let is_awaited =
            roots.iter().any(|root| !root.is_covered() && !terrain.is_prepared(reach(root.id)));
        land.keep(terrain, ids.into_iter().flatten().map(reach), is_awaited);
    }

    /// Asks again for every chunk that edits have made stale.
    fn take_edits(&mut self, latest: &Terrain, spawner: &mut Spawner) {
        let diff = self.terrain.diff(latest);
        let Some(changes) = (!diff.is_rebuilt()).then(|| diff.surface_edits()).flatten() else {
            return;
        };
        visit(&mut self.roots, |node| {
            let is_in_use = node.chunk.is_some() || !matches!(node.work, Work::None);
            let window = self.layout.window(node.id);
            let has_new_skirt =
                || has_short_skirt(latest, window) != has_short_skirt(&self.terrain, window);
            if is_in_use && (changes.touch(window.grown(ChunkMesh::MARGIN)) || has_new_skirt()) {
                node.rebuild(spawner);
            }
        });
        self.edited = Some(TrackedTerrain::new(latest));
    }

    /// Starts the most urgent of the wanted chunks: the nearest for their size, then the coarsest.
    fn start_tasks(&mut self, budget: usize, format: ChunkFormat) {
        let (mut counts, mut building, mut queue) = (Counts::default(), 0, Vec::new());
        let mut unvisited: Vec<&mut Node> = self.roots.iter_mut().collect();
        // Roots go before all else, for nothing is shown until they are there.
        let root_lod = unvisited.first().map(|root| root.id.lod);
        while let Some(Node { id, chunk, work, children, .. }) = unvisited.pop() {
            unvisited.extend(children);
            counts.chunks += usize::from(chunk.is_some());
            counts.triangles += chunk.as_ref().map_or(0, |chunk| chunk.triangles);
            counts.pending += usize::from(!matches!(work, Work::None));
            building += usize::from(matches!(work, Work::Building(_)));
            if let Work::Wanted(remoteness) = *work {
                let is_detail = Some(id.lod) != root_lod && remoteness >= 0.0;
                // A task that had to erode its land would hold up all others.
                if Some(id.lod) != root_lod
                    || self
                        .terrain
                        .is_prepared(ChunkMesh::reach(&self.terrain, self.layout.window(*id)))
                {
                    queue.push((is_detail, remoteness, *id, work));
                }
            }
        }
        self.counts = counts;

        queue.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)).then(b.2.lod.cmp(&a.2.lod)));
        for (_, _, id, work) in queue.into_iter().take(budget.saturating_sub(building)) {
            let terrain = self.edited.as_ref().unwrap_or(&self.terrain).clone();
            let (window, outline) = (self.layout.window(id), self.layout.outline);
            let build = move || ChunkMesh::new(&terrain, window, outline).in_format(format);
            *work = Work::Building(BackgroundTask::start_short(build));
        }
    }
}

fn visit(roots: &mut [Node], mut visit: impl FnMut(&mut Node)) {
    roots.iter_mut().for_each(|root| root.visit(&mut visit));
}
