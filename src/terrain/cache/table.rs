//! A direct-mapped cache of tiles: each tile has one slot, and evicts the tile that was there.
//!
//! The slots are grouped in copy-on-write pages. After an edit, the new terrain gets copies of the
//! pages that could hold a tile which the edit touches, and shares all other pages with the old
//! terrain. A tile in a shared page is valid for both terrains, whichever of them computed it.

use std::{
    array,
    sync::{Arc, Mutex, OnceLock},
};

use bevy::math::I64Vec2;

use crate::{
    job::lock,
    lattice::{LatticeRect, SampleWindow, between, overlap},
};

/// A tile is `2^TILE_BITS` cells a side. Tiles are small so that a cache miss is cheap.
pub(in crate::terrain) const TILE_BITS: u8 = 4;
pub(in crate::terrain) const TILE_CELLS: i64 = 1 << TILE_BITS;
pub(in crate::terrain) const TILE_SIDE: usize = TILE_CELLS as usize + 1;

/// Identifies a square tile of `TILE_CELLS` cells a side at some LOD.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::terrain) struct TileId {
    pub index: I64Vec2,
    pub lod: u8,
}

impl TileId {
    pub fn window(self) -> SampleWindow {
        let first = self.index << (TILE_BITS + self.lod);
        SampleWindow::spanning(first, first + (TILE_CELLS << self.lod), self.lod)
    }
}

/// A page is `2^BITS` tiles a side, and the cache is `2^BITS` pages a side, so nearby tiles never
/// compete for a slot.
const BITS: u8 = 3;
const COUNT: usize = 1 << (2 * BITS);

type CacheSlot<V> = Mutex<Option<(TileId, V)>>;
/// A group of slots that terrain snapshots can share. The slots are allocated on first use.
type CachePage<V> = Arc<OnceLock<Box<[CacheSlot<V>; COUNT]>>>;

pub(super) struct DirectMappedCache<V>([CachePage<V>; COUNT]);

impl<V> Default for DirectMappedCache<V> {
    fn default() -> Self {
        Self(array::from_fn(|_| CachePage::default()))
    }
}

impl<V: Clone> DirectMappedCache<V> {
    pub fn get_or_insert_with(&self, id: TileId, make: impl FnOnce() -> V) -> V {
        let page = &self.0[page_index(id.index >> BITS, id.lod)];
        let slots = page.get_or_init(|| Box::new(array::from_fn(|_| Mutex::new(None))));
        // Odd multipliers spread tiles that are a whole cache apart over different slots.
        let far = id.index >> (2 * BITS);
        let mut slot = lock(&slots[wrapped_index(id.index, far.x * 21 + far.y * 27)]);
        match &*slot {
            Some((held, value)) if *held == id => value.clone(),
            _ => slot.insert((id, make())).1.clone(),
        }
    }

    /// A copy of the cache without the tiles that touch `changed`. `lods` must list every LOD that
    /// the cache holds.
    pub fn without(&self, changed: LatticeRect, period: Option<I64Vec2>, lods: &[u8]) -> Self {
        let mut is_touched = [false; COUNT];
        for &lod in lods {
            let bits = TILE_BITS + lod + BITS;
            // The mapping to pages repeats, and so may the world. Both periods are powers of two.
            let table = I64Vec2::splat(1 << (bits + BITS));
            let repeat = Some(period.map_or(table, |period| period.min(table)));
            for page in between([I64Vec2::ZERO, I64Vec2::splat((1 << BITS) - 1)]) {
                is_touched[page_index(page, lod)] |=
                    overlap([page << bits, (page + 1) << bits], changed, repeat);
            }
        }
        let kept = |slot: &CacheSlot<V>| {
            Mutex::new(
                lock(slot).clone().filter(|(id, _)| !overlap(id.window().rect(), changed, period)),
            )
        };
        Self(array::from_fn(|index| match self.0[index].get() {
            _ if !is_touched[index] => self.0[index].clone(),
            Some(slots) => Arc::new(Box::new(slots.each_ref().map(kept)).into()),
            None => CachePage::default(),
        }))
    }
}

fn page_index(page: I64Vec2, lod: u8) -> usize {
    // Without an offset for each LOD, all LODs would compete for the pages around zero.
    wrapped_index(page, i64::from(lod) * 13)
}

/// The row-major index of `point` wrapped into a square of `2^BITS` a side, plus `shift`, modulo
/// the square's size.
fn wrapped_index(point: I64Vec2, shift: i64) -> usize {
    let point = point & ((1 << BITS) - 1);
    (point.x + (point.y << BITS) + shift) as usize % COUNT
}
