//! The ids of the scatter instances that edits have removed.

use std::sync::Arc;

use bevy::math::I64Vec2;
use serde::{Deserialize, Serialize};

use crate::land::shared_map::SharedMap;

/// The list in which a removed instance is stored. An id alone does not tell its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum RemovalBlock {
    /// One of the lists of instances whose place is unknown, as in saves before version 6.
    Unplaced(u8),
    /// The square of the world that starts at this sample.
    At([i64; 2]),
}

impl RemovalBlock {
    /// The side of a block's square, in finest samples.
    pub const SIDE: i64 = 128;

    /// The block of an instance that stood at `sample`, in the first repeat of a wrapping world.
    pub fn of(id: u64, sample: Option<I64Vec2>) -> Self {
        let unplaced = Self::Unplaced((id ^ id >> 32) as u8);
        sample.map_or(unplaced, |sample| Self::At((sample & -Self::SIDE).to_array()))
    }
}

/// The ids of removed scatter instances. A clone is cheap, since it shares everything.
#[derive(Clone, Default)]
pub(crate) struct RemovedInstances {
    /// Each id, with the number of lists that have it. That is 1, except while an id changes lists.
    ids: SharedMap<u64, u8>,
    /// The same ids, in sorted lists.
    blocks: SharedMap<RemovalBlock, Arc<[u64]>>,
}

impl RemovedInstances {
    /// The most removed instances in memory.
    pub const MAX: usize = 1 << 22;

    pub fn count(&self) -> usize {
        self.ids.len()
    }

    pub fn contains(&self, id: u64) -> bool {
        self.ids.get(id).is_some()
    }

    /// Every removed id with its block, in a fixed order.
    pub fn all(&self) -> Vec<(RemovalBlock, u64)> {
        let blocks = self.blocks.sorted().into_iter();
        blocks.flat_map(|(block, ids)| ids.iter().map(move |&id| (block, id))).collect()
    }

    pub fn block(&self, block: RemovalBlock) -> Option<&Arc<[u64]>> {
        self.blocks.get(block)
    }

    fn ids_in(&self, block: RemovalBlock) -> &[u64] {
        self.block(block).map_or(&[], |ids| ids)
    }

    /// Replaces the sorted ids of one block.
    pub fn set_block(&mut self, block: RemovalBlock, ids: Option<Arc<[u64]>>) {
        let (old, new) = (self.block(block).cloned().unwrap_or_default(), ids.unwrap_or_default());
        for (id, change) in
            only_in(&old, &new).map(|id| (id, -1)).chain(only_in(&new, &old).map(|id| (id, 1)))
        {
            let lists = self.ids.get(id).map_or(0, |&it| it).saturating_add_signed(change);
            self.ids.set(id, (lists > 0).then_some(lists));
        }
        self.blocks.set(block, (!new.is_empty()).then_some(new));
    }

    pub fn insert(&mut self, id: u64, block: RemovalBlock) {
        if !self.contains(id) {
            let (before, after) =
                self.ids_in(block).split_at(self.ids_in(block).partition_point(|&it| it < id));
            self.set_block(block, Some([before, &[id], after].concat().into()));
        }
    }

    pub fn remove(&mut self, id: u64) {
        let holder = self.blocks.unordered().find(|(_, ids)| ids.binary_search(&id).is_ok());
        if let Some((block, ids)) = holder {
            self.set_block(block, Some(only_in(ids, &[id]).collect()));
        }
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.blocks.is_same(&other.blocks)
    }

    pub fn changed_blocks(&self, earlier: &Self) -> Vec<RemovalBlock> {
        self.blocks.changed_keys(&earlier.blocks, Arc::ptr_eq)
    }

    /// The ids that are in exactly one of the two versions, sorted.
    pub fn changes_since(&self, earlier: &Self) -> Vec<u64> {
        let mut ids = Vec::new();
        for block in self.changed_blocks(earlier) {
            let (now, then) = (self.ids_in(block), earlier.ids_in(block));
            ids.extend(only_in(now, then).chain(only_in(then, now)));
        }
        ids.retain(|&id| self.contains(id) != earlier.contains(id));
        ids.sort_unstable();
        ids
    }

    /// A block's `own` ids after a change that was meant to turn `from` into `to`.
    pub fn rebased([own, from, to]: [&[u64]; 3]) -> Arc<[u64]> {
        let dropped: Vec<_> = only_in(from, to).collect();
        let mut ids: Vec<_> = only_in(own, &dropped).chain(only_in(to, from)).collect();
        ids.sort_unstable();
        ids.dedup();
        ids.into()
    }
}

/// The ids in `own` that the sorted list `other` lacks.
fn only_in(own: &[u64], other: &[u64]) -> impl Iterator<Item = u64> {
    own.iter().copied().filter(|id| other.binary_search(id).is_err())
}

impl FromIterator<(RemovalBlock, u64)> for RemovedInstances {
    fn from_iter<I: IntoIterator<Item = (RemovalBlock, u64)>>(ids: I) -> Self {
        let (mut ids, mut all) = (Vec::from_iter(ids), Self::default());
        ids.sort_unstable();
        ids.dedup();
        for block in ids.chunk_by(|a, b| a.0 == b.0) {
            let new = block.iter().map(|it| it.1).filter(|&id| !all.contains(id)).collect();
            all.set_block(block[0].0, Some(new));
        }
        all
    }
}
