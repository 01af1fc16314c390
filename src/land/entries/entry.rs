//! The value of an entry: its groups, its hash, and how two changes to it merge.

use std::sync::Arc;

use bevy::math::I64Vec2;
use serde::Serialize;
use xxhash_rust::xxh3::xxh3_64;

use super::key::{EntryGroup, EntryKey, Layer};
use crate::land::{
    edit::{AnyTile, RemovalBlock, RemovedInstances, TILE_SIDE},
    feature::{LaidFeature, PatchGrid},
    region::RegionId,
};

/// The value for an [`EntryKey`] of the same name. A clone shares the data.
#[derive(Clone)]
pub(crate) enum Entry {
    Counters([u64; 2]),
    Feature(Arc<LaidFeature>),
    /// Sorted ids of scatter instances.
    Removals(Arc<[u64]>),
    Tile(AnyTile),
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Counters(a), Self::Counters(b)) => a == b,
            (Self::Feature(a), Self::Feature(b)) => {
                Arc::ptr_eq(a, b) || a.without_heightmap() == b.without_heightmap()
            }
            (Self::Removals(a), Self::Removals(b)) => a == b,
            (Self::Tile(a), Self::Tile(b)) => a.has_values_of(b),
            _ => false,
        }
    }
}

impl Entry {
    pub fn counters(self) -> Option<[u64; 2]> {
        if let Self::Counters(counters) = self { Some(counters) } else { None }
    }

    pub fn feature(self) -> Option<Arc<LaidFeature>> {
        if let Self::Feature(laid) = self { Some(laid) } else { None }
    }

    pub fn removals(self) -> Option<Arc<[u64]>> {
        if let Self::Removals(ids) = self { Some(ids) } else { None }
    }

    pub fn tile(self) -> Option<AnyTile> {
        if let Self::Tile(tile) = self { Some(tile) } else { None }
    }

    /// An estimate of the entry's memory in bytes, which is the same on every platform.
    pub fn size(&self) -> usize {
        match self {
            Self::Counters(_) => 0,
            Self::Feature(laid) => laid.bytes(),
            Self::Removals(ids) => 8 * ids.len(),
            Self::Tile(tile) => tile.size(),
        }
    }

    /// The sorted groups that the entry belongs to. Only a feature can have several.
    pub fn groups(&self, key: EntryKey, grid: PatchGrid) -> Vec<EntryGroup> {
        let at = |sample: I64Vec2| EntryGroup::Region(RegionId::at(sample));
        let mut groups = match (key, self) {
            (EntryKey::Tile(Layer::Repeats, first), _) => {
                vec![at(I64Vec2::from(first) * TILE_SIDE)]
            }
            (EntryKey::Tile(_, first) | EntryKey::Removals(RemovalBlock::At(first)), _) => {
                vec![at(first.into())]
            }
            (_, Self::Feature(laid)) if !laid.patches.is_empty() => {
                laid.patches.iter().map(|&first| at(grid.key(first.into()).into())).collect()
            }
            _ => vec![EntryGroup::Global],
        };
        groups.sort_unstable();
        groups.dedup();
        groups
    }

    /// The groups that either version of an entry belongs to.
    pub fn groups_of(
        key: EntryKey,
        versions: &[Option<Self>; 2],
        grid: PatchGrid,
    ) -> Vec<EntryGroup> {
        versions.iter().flatten().flat_map(|entry| entry.groups(key, grid)).collect()
    }

    /// The hash of the entry. That of several entries is the wrapping sum of theirs, so it depends
    /// on no order, and can be updated one entry at a time.
    pub fn hash(&self, key: EntryKey) -> u64 {
        match self {
            Self::Counters(_) => 0,
            Self::Feature(laid) => {
                let laid = laid.without_heightmap();
                hash_of(&(key, &laid.feature, laid.line.stations(), laid.heightmap))
            }
            // Whether an instance's place is known must not matter.
            Self::Removals(ids) => {
                ids.iter().map(|id| xxh3_64(&id.to_le_bytes())).fold(0, u64::wrapping_add)
            }
            Self::Tile(tile) => hash_of(&(key, tile.hash())),
        }
    }

    /// The hash of the [visible](EntryKey::is_visible) ones among some entries.
    pub fn visible_hash(entries: impl IntoIterator<Item = (EntryKey, Self)>) -> u64 {
        let visible = entries.into_iter().filter(|(key, _)| key.is_visible());
        visible.map(|(key, entry)| entry.hash(key)).fold(0, u64::wrapping_add)
    }

    /// A [visible hash](Self::visible_hash) after some entries have changed from one version to another.
    pub fn updated_hash(
        hash: u64,
        diff: impl IntoIterator<Item = (EntryKey, [Option<Self>; 2])>,
    ) -> u64 {
        diff.into_iter().fold(hash, |hash, (key, versions)| {
            let [old, new] = versions.map(|entry| Self::visible_hash(entry.map(|it| (key, it))));
            hash.wrapping_sub(old).wrapping_add(new)
        })
    }

    /// The entry `own` after a change that was meant to turn `from` into `to` (a three-way merge).
    /// `fallback` is the entry of the key's [fallback](EntryKey::fallback).
    pub fn rebased(
        key: EntryKey,
        [own, from, to]: [Option<Self>; 3],
        fallback: Option<Self>,
    ) -> Option<Self> {
        if own == from {
            return to;
        }
        match key {
            EntryKey::Tile(layer, _) => {
                let tiles = [own, from, to].map(|entry| entry.or(fallback.clone())?.tile());
                Some(Self::Tile((layer.codec().rebase)(tiles)))
            }
            EntryKey::Removals(_) => {
                let lists =
                    [own, from, to].map(|entry| entry.and_then(Self::removals).unwrap_or_default());
                Some(Self::Removals(RemovedInstances::rebased(
                    lists.each_ref().map(|ids| &ids[..]),
                )))
            }
            EntryKey::Counters | EntryKey::Feature(_) => own,
        }
    }
}

fn hash_of(value: &impl Serialize) -> u64 {
    xxh3_64(&postcard::to_allocvec(value).expect("entries are plain data"))
}
