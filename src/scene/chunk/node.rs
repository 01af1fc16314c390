//! A node of the CDLOD quadtree, and the rule for splits and merges that keeps the ground gapless.
//!
//! On every path down from a root, exactly one node is *active*: its chunk is the one drawn there.
//! A split deactivates a node and activates all its children in one step, and a merge does the
//! reverse. Either waits until the chunks to be activated have been spawned.
//!
//! A subtree with nothing to do is *settled*, and is skipped until the viewers have moved far enough
//! to change one of its LODs. So a frame's cost follows what changes, and not what is loaded.

use std::time::Duration;

use super::{
    entity::{ChunkQuery, ChunkSpawner, SpawnedChunk},
    layout::{ChunkId, ChunkLayout},
    mesh::ChunkMesh,
    stand_in::StandIn,
};
use crate::{job::BackgroundTask, lattice::HeightRange, scene::lifecycle::LodView};

/// If the game despawns a node's chunk this many times in a row, each as soon as it is spawned, the
/// chunk is taken to be unwanted and is not built again.
const MAX_DESPAWNS: u8 = 4;

#[derive(Default)]
pub(super) struct QuadtreeNode {
    pub id: ChunkId,
    /// The height range of the node's ground, known once its chunk has been built.
    heights: Option<HeightRange>,
    pub chunk: Option<SpawnedChunk>,
    /// Whether this node's chunk, and not an ancestor's or descendant's, is drawn for its area.
    pub is_active: bool,
    /// The build of the node's first chunk, or of a replacement for `chunk` after an edit.
    pub build: ChunkBuildState,
    pub children: Vec<QuadtreeNode>,
    /// How many of this node's chunks in a row the game has despawned.
    despawn_count: u8,
    /// What is drawn for a root until it first becomes active.
    pub stand_in: Option<Box<StandIn>>,
    pub settled: Option<SettledSubtree>,
}

/// The summary of a subtree in which nothing is queued, being built or newly spawned.
#[derive(Clone, Copy)]
pub(super) struct SettledSubtree {
    /// The [`LodContext::odometer`] reading up to which the subtree's LODs cannot change.
    until: f64,
    pub chunks: usize,
    pub triangles: usize,
}

/// The progress of building a node's chunk.
#[derive(Default)]
pub(super) enum ChunkBuildState {
    #[default]
    None,
    /// Waiting for a task. The lowest priority value, usually a relative distance, starts first.
    Queued(f64),
    /// A background task is building the mesh. Dropping the task cancels it.
    Building(BackgroundTask<ChunkMesh>),
    /// A hidden replacement chunk, which waits until its neighbours' replacements are built too.
    Built(SpawnedChunk),
}

/// The inputs to one frame's LOD selection.
#[derive(Clone, Copy)]
pub(super) struct LodContext<'a> {
    pub layout: &'a ChunkLayout,
    pub viewers: &'a [LodView],
    /// Whether the tree is on screen, so that chunks are shown as they become active.
    pub is_shown: bool,
    /// The sum, over all frames, of the metres that the frame's fastest viewer has moved.
    pub odometer: f64,
}

/// Calls `action` on each of `nodes` and all their descendants, parents first. The action may
/// change a node, so none stays settled.
pub(super) fn visit(nodes: &mut [QuadtreeNode], action: &mut impl FnMut(&mut QuadtreeNode)) {
    for node in nodes {
        node.settled = None;
        action(node);
        visit(&mut node.children, action);
    }
}

/// Like [`visit`], but skips settled subtrees.
pub(super) fn visit_unsettled(
    nodes: &mut [QuadtreeNode],
    action: &mut impl FnMut(&mut QuadtreeNode),
) {
    for node in nodes.iter_mut().filter(|node| node.settled.is_none()) {
        action(node);
        visit_unsettled(&mut node.children, action);
    }
}

impl QuadtreeNode {
    pub fn new(id: ChunkId) -> Self {
        Self { id, ..Self::default() }
    }

    /// Whether this node's area has ground: either the node or its descendants are active.
    pub fn is_covered(&self) -> bool {
        self.is_active || self.children.first().is_some_and(Self::is_covered)
    }

    /// Whether this node's area is covered at the full detail that `viewer` needs.
    pub fn is_complete_for(&self, viewer: LodView, layout: &ChunkLayout) -> bool {
        let distance = layout.relative_distance(self.id, self.heights, &[viewer]);
        self.is_covered()
            && (!layout.splits(self.id, distance, false)
                || !self.is_active
                    && self.children.iter().all(|child| child.is_complete_for(viewer, layout)))
    }

    /// Queues a rebuild if the game has despawned the chunk or its water. Returns whether it did.
    pub fn respawn_lost(&mut self, existing: &ChunkQuery, spawner: &mut ChunkSpawner) -> bool {
        let newest = match &mut self.build {
            ChunkBuildState::None => self.chunk.as_mut(),
            ChunkBuildState::Built(replacement) => Some(replacement),
            ChunkBuildState::Queued(_) | ChunkBuildState::Building(_) => None,
        };
        let Some(chunk) = newest else { return false };
        self.despawn_count =
            if chunk.has_lost_entity(existing) { self.despawn_count.saturating_add(1) } else { 0 };
        let is_wanted = (1..MAX_DESPAWNS).contains(&self.despawn_count);
        if is_wanted {
            self.rebuild(spawner);
        }
        is_wanted
    }

    /// Queues a rebuild of the chunk at top priority. An active chunk stays until it is replaced.
    pub fn rebuild(&mut self, spawner: &mut ChunkSpawner) {
        if !self.is_active {
            self.drop_chunk(spawner);
        } else if let ChunkBuildState::Built(replacement) = std::mem::take(&mut self.build) {
            spawner.despawn(replacement);
        }
        self.build = ChunkBuildState::Queued(f64::NEG_INFINITY);
    }

    /// Spawns the chunk if its task has finished.
    pub fn collect(&mut self, layout: &ChunkLayout, spawner: &mut ChunkSpawner) {
        if let ChunkBuildState::Building(task) = &mut self.build
            && let Some(mesh) = task.poll(Duration::ZERO)
        {
            self.receive(mesh, layout, spawner);
        }
    }

    /// Spawns a hidden chunk from a built mesh. On an active node it becomes a waiting replacement.
    pub fn receive(&mut self, mesh: ChunkMesh, layout: &ChunkLayout, spawner: &mut ChunkSpawner) {
        self.heights = Some(mesh.heights);
        let chunk = spawner.spawn(self.id, layout, mesh, false);
        if self.is_active {
            self.build = ChunkBuildState::Built(chunk);
        } else {
            (self.chunk, self.build) = (Some(chunk), ChunkBuildState::None);
        }
    }

    /// Swaps the chunk for its replacement, if a replacement has been built.
    pub fn replace(&mut self, context: &LodContext, spawner: &mut ChunkSpawner) {
        if matches!(self.build, ChunkBuildState::Built(_))
            && let ChunkBuildState::Built(new) = std::mem::take(&mut self.build)
        {
            self.chunk.replace(new).into_iter().for_each(|old| spawner.despawn(old));
            self.activate(context, spawner);
        }
    }

    /// Whether [`refine`](Self::refine) may have anything to do.
    pub fn is_due(&self, context: &LodContext) -> bool {
        self.settled.is_none_or(|settled| context.odometer >= settled.until)
    }

    /// Selects LODs in this subtree: splits and merges as far as the built chunks allow, and queues
    /// the chunks that are missing.
    pub fn refine(&mut self, context: &LodContext, spawner: &mut ChunkSpawner) {
        if self.is_due(context) {
            let distance = context.layout.relative_distance(self.id, self.heights, context.viewers);
            self.select_lod(distance, context, spawner);
            self.settled = self.summary(distance, context);
        }
    }

    /// The summary of this subtree, if it is settled.
    fn summary(&self, distance: f64, context: &LodContext) -> Option<SettledSubtree> {
        let is_split = !self.children.is_empty();
        let is_busy = !matches!(self.build, ChunkBuildState::None)
            || self.chunk.as_ref().is_some_and(SpawnedChunk::is_new);
        if is_busy || self.is_active == is_split {
            return None;
        }
        let own = SettledSubtree {
            until: context.odometer + context.layout.slack(self.id, distance, is_split),
            chunks: self.chunk.is_some().into(),
            triangles: self.chunk.as_ref().map_or(0, |chunk| chunk.triangles),
        };
        self.children.iter().try_fold(own, |sum, child| {
            child.settled.map(|child| SettledSubtree {
                until: sum.until.min(child.until),
                chunks: sum.chunks + child.chunks,
                triangles: sum.triangles + child.triangles,
            })
        })
    }

    fn select_lod(&mut self, distance: f64, context: &LodContext, spawner: &mut ChunkSpawner) {
        let splits = self.heights.is_some()
            && context.layout.splits(self.id, distance, !self.children.is_empty());
        let stays_split = splits && self.is_covered();
        if !self.is_active && !stays_split {
            let is_merging = !self.children.is_empty();
            let priority =
                if is_merging { context.layout.merge_priority(distance) } else { distance };
            if self.chunk.is_none() {
                return self.request(priority);
            }
            self.despawn_children(spawner);
            self.activate(context, spawner);
            // Once its heights are known, the node may have to split at once.
            return self.select_lod(distance, context, spawner);
        }
        if !splits {
            return self.despawn_children(spawner);
        }
        if self.is_active && !self.try_split(distance, context, spawner) {
            return;
        }
        self.drop_chunk(spawner);
        for child in &mut self.children {
            child.refine(context, spawner);
            // Finer chunks may reach higher or lower than this node's own samples showed.
            self.heights = self.heights.zip(child.heights).map(|(own, child)| own.union(child));
        }
    }

    /// Queues the node's chunk, or updates its priority, unless it exists or is being built.
    fn request(&mut self, priority: f64) {
        if self.chunk.is_none()
            && matches!(self.build, ChunkBuildState::None | ChunkBuildState::Queued(_))
        {
            self.build = ChunkBuildState::Queued(priority);
        }
    }

    /// Activates the children in place of this node and returns true, if all their chunks exist.
    /// Otherwise queues the missing chunks, all at one `priority` since they are shown together.
    fn try_split(
        &mut self,
        priority: f64,
        context: &LodContext,
        spawner: &mut ChunkSpawner,
    ) -> bool {
        if self.children.is_empty() {
            self.children = context.layout.children(self.id).map(Self::new).collect();
        }
        self.children.iter_mut().for_each(|child| child.request(priority));
        if self.children.iter().any(|child| child.chunk.is_none()) {
            return false;
        }
        self.is_active = false;
        self.children.iter_mut().for_each(|child| child.activate(context, spawner));
        true
    }

    pub fn activate(&mut self, context: &LodContext, spawner: &mut ChunkSpawner) {
        self.is_active = true;
        self.drop_stand_in(spawner);
        if let Some(chunk) = self.chunk.as_mut().filter(|_| context.is_shown) {
            spawner.show(chunk);
        }
    }

    /// Despawns the node's chunk, and cancels any build.
    pub fn drop_chunk(&mut self, spawner: &mut ChunkSpawner) {
        if let ChunkBuildState::Built(replacement) = std::mem::take(&mut self.build) {
            spawner.despawn(replacement);
        }
        if let Some(chunk) = self.chunk.take() {
            spawner.despawn(chunk);
        }
    }

    fn drop_stand_in(&mut self, spawner: &mut ChunkSpawner) {
        if let Some(StandIn::Shown(chunk)) = self.stand_in.take().map(|stand_in| *stand_in) {
            spawner.despawn(chunk);
        }
    }

    fn despawn_children(&mut self, spawner: &mut ChunkSpawner) {
        self.children.drain(..).for_each(|child| child.despawn(spawner));
    }

    pub fn despawn(mut self, spawner: &mut ChunkSpawner) {
        self.drop_stand_in(spawner);
        self.drop_chunk(spawner);
        self.despawn_children(spawner);
    }
}
