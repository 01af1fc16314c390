//! The quadtree of chunks, and the rule that keeps it free of holes.
//!
//! On every path down from a root, exactly one node *covers*: its chunk is the one to be seen
//! there. Cover passes from a node to all its children, or back, in one step, and only when the
//! chunks that take it over are spawned.

use std::time::Duration;

use bevy::ecs::entity::Entity;

use super::{
    entity::{Chunk, Spawner},
    layout::{ChunkId, Layout},
    mesh::ChunkMesh,
};
use crate::{job::BackgroundTask, lattice::HeightRange, scene::lifecycle::Sight};

/// A game that despawns this many chunks of a node in a row, each as it comes, wants none there.
const MAX_LOSSES: u8 = 4;

pub(super) struct Node {
    pub id: ChunkId,
    /// Known once the chunk has been built.
    heights: Option<HeightRange>,
    pub chunk: Option<Chunk>,
    pub covers: bool,
    /// The making of a chunk: a first one, or one to replace `chunk` after an edit.
    pub work: Work,
    pub children: Vec<Node>,
    /// How many of its chunks in a row the game has despawned.
    losses: u8,
}

#[derive(Default)]
pub(super) enum Work {
    #[default]
    None,
    /// Waiting its turn. The lower the number, which is mostly a remoteness, the sooner.
    Wanted(f64),
    /// Dropping the task cancels it.
    Building(BackgroundTask<ChunkMesh>),
    /// A hidden replacement that waits for those of its neighbours.
    Built(Chunk),
}

/// What a pass over the tree goes by.
pub(super) struct Pass<'a> {
    pub layout: &'a Layout,
    pub viewers: &'a [Sight],
    /// Whether the chunks that cover are on screen.
    pub is_shown: bool,
}

impl Node {
    pub fn new(id: ChunkId) -> Self {
        Self {
            id,
            heights: None,
            chunk: None,
            covers: false,
            work: Work::None,
            children: Vec::new(),
            losses: 0,
        }
    }

    /// Visits this node and all below it.
    pub fn visit(&mut self, visit: &mut impl FnMut(&mut Self)) {
        visit(self);
        self.children.iter_mut().for_each(|child| child.visit(visit));
    }

    /// Whether this node or those below it cover its area.
    pub fn is_covered(&self) -> bool {
        self.covers || self.children.first().is_some_and(Self::is_covered)
    }

    /// Whether all the detail that a viewer needs here is there.
    pub fn is_complete_for(&self, viewer: Sight, layout: &Layout) -> bool {
        let remoteness = layout.remoteness(self.id, self.heights, &[viewer]);
        self.is_covered()
            && (!layout.splits(self.id, remoteness, false)
                || !self.covers
                    && self.children.iter().all(|child| child.is_complete_for(viewer, layout)))
    }

    /// Asks for the chunk again if the game has despawned a part of it, and says whether it did.
    pub fn restore(&mut self, exists: impl Fn(Entity) -> bool, spawner: &mut Spawner) -> bool {
        let newest = match &mut self.work {
            Work::None => self.chunk.as_mut(),
            Work::Built(replacement) => Some(replacement),
            Work::Wanted(_) | Work::Building(_) => None,
        };
        let Some(chunk) = newest else { return false };
        self.losses = if chunk.is_damaged(exists) { self.losses.saturating_add(1) } else { 0 };
        let is_wanted = (1..MAX_LOSSES).contains(&self.losses);
        if is_wanted {
            self.rebuild(spawner);
        }
        is_wanted
    }

    /// Asks for the chunk again, ahead of all that is merely wanted. One that covers stays until then.
    pub fn rebuild(&mut self, spawner: &mut Spawner) {
        if !self.covers {
            self.drop_chunk(spawner);
        } else if let Work::Built(replacement) = std::mem::take(&mut self.work) {
            spawner.despawn(replacement);
        }
        self.work = Work::Wanted(f64::NEG_INFINITY);
    }

    /// Spawns the chunk if its task has finished.
    pub fn collect(&mut self, layout: &Layout, spawner: &mut Spawner) {
        if let Work::Building(task) = &mut self.work
            && let Some(mesh) = task.poll(Duration::ZERO)
        {
            self.receive(mesh, layout, spawner);
        }
    }

    pub fn receive(&mut self, mesh: ChunkMesh, layout: &Layout, spawner: &mut Spawner) {
        self.heights = Some(mesh.heights);
        let chunk = spawner.spawn(self.id, layout, mesh);
        if self.covers {
            self.work = Work::Built(chunk);
        } else {
            (self.chunk, self.work) = (Some(chunk), Work::None);
        }
    }

    /// Puts a waiting replacement in the place of the chunk.
    pub fn replace(&mut self, pass: &Pass, spawner: &mut Spawner) {
        if matches!(self.work, Work::Built(_))
            && let Work::Built(new) = std::mem::take(&mut self.work)
        {
            self.chunk.replace(new).into_iter().for_each(|old| spawner.despawn(old));
            self.take_cover(pass, spawner);
        }
    }

    /// Splits and merges as far as the built chunks allow, and asks for those that are missing.
    pub fn refine(&mut self, pass: &Pass, spawner: &mut Spawner) {
        let remoteness = pass.layout.remoteness(self.id, self.heights, pass.viewers);
        let splits = self.heights.is_some()
            && pass.layout.splits(self.id, remoteness, !self.children.is_empty());
        let leaves_it_to_children = splits && self.is_covered();
        if !self.covers && !leaves_it_to_children {
            let is_merging = !self.children.is_empty();
            if !self.ask(if is_merging {
                pass.layout.merge_priority(remoteness)
            } else {
                remoteness
            }) {
                return;
            }
            self.despawn_children(spawner);
            self.take_cover(pass, spawner);
            // With its own heights known, it may have to split at once.
            return self.refine(pass, spawner);
        }
        if !splits {
            return self.despawn_children(spawner);
        }
        if self.covers && !self.hand_down_cover(pass, spawner) {
            return;
        }
        self.drop_chunk(spawner);
        for child in &mut self.children {
            child.refine(pass, spawner);
            // Finer chunks may reach higher or lower than this one's samples showed.
            self.heights = self.heights.zip(child.heights).map(|(own, child)| own.union(child));
        }
    }

    /// Whether the chunk is there. If not, it is asked for.
    fn ask(&mut self, remoteness: f64) -> bool {
        if self.chunk.is_none() && matches!(self.work, Work::None | Work::Wanted(_)) {
            self.work = Work::Wanted(remoteness);
        }
        self.chunk.is_some()
    }

    /// Lets the children cover, if all are there. Those that are not are asked for.
    fn hand_down_cover(&mut self, pass: &Pass, spawner: &mut Spawner) -> bool {
        if self.children.is_empty() {
            self.children = pass.layout.children(self.id).map(Self::new).collect();
        }
        // Siblings are no use without each other, so they share one place in the queue.
        let remoteness = pass.layout.remoteness(self.id, self.heights, pass.viewers);
        let missing = self
            .children
            .iter_mut()
            .map(|child| child.ask(remoteness))
            .filter(|&is_there| !is_there);
        if missing.count() > 0 {
            return false;
        }
        self.covers = false;
        self.children.iter_mut().for_each(|child| child.take_cover(pass, spawner));
        true
    }

    pub fn take_cover(&mut self, pass: &Pass, spawner: &mut Spawner) {
        self.covers = true;
        if let Some(chunk) = self.chunk.as_mut().filter(|_| pass.is_shown) {
            spawner.show(chunk);
        }
    }

    /// Despawns the chunk, and gives up any work on it.
    pub fn drop_chunk(&mut self, spawner: &mut Spawner) {
        if let Work::Built(replacement) = std::mem::take(&mut self.work) {
            spawner.despawn(replacement);
        }
        if let Some(chunk) = self.chunk.take() {
            spawner.despawn(chunk);
        }
    }

    fn despawn_children(&mut self, spawner: &mut Spawner) {
        self.children.drain(..).for_each(|child| child.despawn(spawner));
    }

    pub fn despawn(mut self, spawner: &mut Spawner) {
        self.visit(&mut |node| node.drop_chunk(spawner));
    }
}
