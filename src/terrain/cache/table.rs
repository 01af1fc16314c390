//! A cache of tiles with a memory limit and random replacement. Unlike LRU, that has no cliff: a
//! working set a little over the limit still mostly hits.
//!
//! The tiles are spread over copy-on-write pages. After an edit, the new terrain gets copies of the
//! pages that could hold a tile which the edit touches, and shares all other pages with the old
//! terrain. A tile in a shared page is valid for both terrains, whichever of them computed it.

use std::{
    array,
    hash::BuildHasher,
    sync::{Arc, OnceLock, PoisonError, RwLock, RwLockReadGuard},
};

use bevy::{
    math::I64Vec2,
    platform::{collections::HashMap, hash::FixedHasher},
};

use super::slabs::{Slabs, Slot};
use crate::lattice::{LatticeRect, SampleWindow, between, overlap};

/// A tile is `2^TILE_BITS` cells a side. Tiles are small so that a cache miss is cheap.
pub(in crate::terrain) const TILE_BITS: u8 = 4;
pub(in crate::terrain) const TILE_CELLS: i64 = 1 << TILE_BITS;
pub(in crate::terrain) const TILE_SIDE: usize = TILE_CELLS as usize + 1;

/// Identifies a square tile of `TILE_CELLS` cells a side at some LOD.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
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

/// A square block of `2^BLOCK_BITS` tiles a side shares one page, so that an edit copies few pages.
const BLOCK_BITS: u8 = 2;
/// The blocks take the pages in turn, in a pattern that repeats every `2^PAGE_BITS` blocks.
const PAGE_BITS: u8 = 4;
const PAGES: usize = 1 << (2 * PAGE_BITS);

/// A value in a [`TileCache`].
pub(in crate::terrain) trait CacheValue: Clone {
    /// The large part that every value has. A page packs these parts into slabs.
    type Bulk: Copy;

    /// The memory that the value has on the heap, in bytes.
    fn heap_bytes(&self) -> usize;
}

#[derive(Clone)]
struct Entry<V> {
    value: V,
    /// Where the value's bulk is.
    slot: Slot,
}

/// The fields that a lookup reads come first, next to the page's lock.
#[derive(Clone)]
#[repr(C)]
struct CachePage<V: CacheValue> {
    entries: HashMap<TileId, Entry<V>>,
    slabs: Slabs<V::Bulk>,
    /// The memory of the entries, without the free slots of `slabs`.
    bytes: usize,
    /// The state of the generator that picks the tiles to evict.
    random: u64,
}

impl<V: CacheValue> Default for CachePage<V> {
    fn default() -> Self {
        Self { entries: HashMap::new(), slabs: Slabs::new(), bytes: 0, random: 0 }
    }
}

impl<V: CacheValue> CachePage<V> {
    #[inline]
    fn get(&self, id: TileId) -> Option<(&V, &V::Bulk)> {
        self.entries.get(&id).map(|entry| (&entry.value, self.slabs.get(entry.slot)))
    }

    /// Inserts or replaces a value, and evicts others until the page has at most `limit` bytes.
    fn insert(&mut self, id: TileId, (value, bulk): (V, V::Bulk), limit: usize) {
        // Up to a slab may be unused. The first slab exists whatever the limit, so it may fill up.
        let slab = Slabs::<V::Bulk>::SLAB_BYTES;
        let (limit, bytes) = (limit.saturating_sub(slab).max(slab), Self::bytes_of(&value));
        self.remove(id);
        while self.bytes + bytes > limit && !self.entries.is_empty() {
            self.random = FixedHasher.hash_one((self.random, id));
            let victim = self.entries.keys().nth(self.random as usize % self.entries.len());
            victim.copied().into_iter().for_each(|victim| self.remove(victim));
        }
        self.entries.insert(id, Entry { value, slot: self.slabs.insert(bulk) });
        self.slabs.compact(self.entries.values_mut().map(|entry| &mut entry.slot));
        self.bytes += bytes;
    }

    fn remove(&mut self, id: TileId) {
        if let Some(Entry { value, slot }) = self.entries.remove(&id) {
            self.slabs.remove(slot);
            self.bytes -= Self::bytes_of(&value);
        }
    }

    fn bytes_of(value: &V) -> usize {
        // A hash map may be half empty.
        value.heap_bytes() + size_of::<V::Bulk>() + 2 * size_of::<(TileId, Entry<V>)>()
    }
}

type SharedPage<V> = Arc<RwLock<CachePage<V>>>;

/// A cache of one value for each tile. Its pages are allocated on first use.
pub(in crate::terrain) struct TileCache<V: CacheValue> {
    pages: OnceLock<Box<[SharedPage<V>; PAGES]>>,
    /// The most bytes in each page. A page always has room for one value.
    page_limit: usize,
}

impl<V: CacheValue> TileCache<V> {
    pub fn with_limit(bytes: usize) -> Self {
        Self { pages: OnceLock::new(), page_limit: bytes / PAGES }
    }

    fn pages(&self) -> &[SharedPage<V>; PAGES] {
        self.pages.get_or_init(|| Box::new(array::from_fn(|_| SharedPage::default())))
    }

    /// Calls `read` with a tile's value and bulk, if they are cached. `read` must not use the cache.
    #[inline(always)]
    pub fn get<T>(&self, id: TileId, read: impl FnOnce(&V, &V::Bulk) -> T) -> Option<T> {
        let page = read_lock(&self.pages()[page_of(id)]);
        let (value, bulk) = page.get(id)?;
        Some(read(value, bulk))
    }

    /// Like [`get`](Self::get), but `make` computes a missing value and bulk.
    #[inline]
    pub fn with<T>(
        &self,
        id: TileId,
        make: impl FnOnce() -> (V, V::Bulk),
        read: impl Fn(&V, &V::Bulk) -> T,
    ) -> T {
        self.get(id, &read).unwrap_or_else(|| self.miss(id, make, read))
    }

    #[cold]
    fn miss<T>(
        &self,
        id: TileId,
        make: impl FnOnce() -> (V, V::Bulk),
        read: impl Fn(&V, &V::Bulk) -> T,
    ) -> T {
        let made = make();
        let result = read(&made.0, &made.1);
        self.insert(id, made);
        result
    }

    /// Stores or replaces a tile's value and bulk.
    pub fn insert(&self, id: TileId, value: (V, V::Bulk)) {
        let page = self.pages()[page_of(id)].write();
        page.unwrap_or_else(PoisonError::into_inner).insert(id, value, self.page_limit);
    }

    /// Calls `read` with the index in `ids`, the value and the bulk of many tiles, and locks each
    /// page only once. It skips a tile that is missing or whose page is busy: waiting for one page
    /// while holding others could deadlock. `read` must not use the cache.
    pub fn with_many(
        &self,
        ids: impl Iterator<Item = TileId> + Clone,
        mut read: impl FnMut(usize, &V, &V::Bulk),
    ) {
        let (pages, mut guards) = (self.pages(), [const { None }; PAGES]);
        for page in ids.clone().map(page_of) {
            if guards[page].is_none() {
                guards[page] = pages[page].try_read().ok();
            }
        }
        // Finding all the tiles first, in a short loop, lets the processor overlap its waits.
        let found: Vec<_> = ids.map(|id| guards[page_of(id)].as_ref()?.get(id)).collect();
        for (index, found) in found.into_iter().enumerate() {
            if let Some((value, bulk)) = found {
                read(index, value, bulk);
            }
        }
    }

    /// A copy of the cache without the tiles that touch `changed`. `lods` must list every LOD that
    /// the cache holds.
    pub fn without(&self, changed: LatticeRect, period: Option<I64Vec2>, lods: &[u8]) -> Self {
        let Some(pages) = self.pages.get() else {
            return Self::with_limit(self.page_limit * PAGES);
        };
        let mut is_touched = [false; PAGES];
        for &lod in lods {
            let bits = TILE_BITS + lod + BLOCK_BITS;
            // The mapping to pages repeats, and so may the world. Both periods are powers of two.
            let pattern = I64Vec2::splat(1 << (bits + PAGE_BITS));
            let repeat = Some(period.map_or(pattern, |period| period.min(pattern)));
            for block in between([I64Vec2::ZERO, I64Vec2::splat((1 << PAGE_BITS) - 1)]) {
                is_touched[page_of(TileId { index: block << BLOCK_BITS, lod })] |=
                    overlap([block << bits, (block + 1) << bits], changed, repeat);
            }
        }
        let copy = |page: &SharedPage<V>| {
            let page = read_lock(page);
            let mut copy = CachePage::clone(&page);
            let stale = |id: &TileId| overlap(id.window().rect(), changed, period);
            page.entries.keys().copied().filter(stale).for_each(|id| copy.remove(id));
            Arc::new(RwLock::new(copy))
        };
        let page = |at: usize| if is_touched[at] { copy(&pages[at]) } else { pages[at].clone() };
        Self { pages: Box::new(array::from_fn(page)).into(), page_limit: self.page_limit }
    }
}

fn read_lock<V: CacheValue>(page: &SharedPage<V>) -> RwLockReadGuard<'_, CachePage<V>> {
    page.read().unwrap_or_else(PoisonError::into_inner)
}

fn page_of(TileId { index, lod }: TileId) -> usize {
    let block = (index >> BLOCK_BITS) & ((1 << PAGE_BITS) - 1);
    // Without an offset for each LOD, all LODs would compete for the pages around zero.
    (block.x + (block.y << PAGE_BITS) + i64::from(lod) * 53) as usize % PAGES
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    impl CacheValue for u8 {
        type Bulk = ();

        fn heap_bytes(&self) -> usize {
            1000
        }
    }

    #[test]
    fn the_misses_of_a_cyclic_scan_rise_gradually_past_the_limit() {
        // The share of misses in the last of several scans over a square of tiles.
        let misses = |side: i64| {
            let (cache, made) = (TileCache::with_limit(128 * 128 * 1100), Cell::new(0));
            for _ in 0..6 {
                made.set(0);
                for index in between([I64Vec2::ZERO, I64Vec2::splat(side - 1)]) {
                    let make = || {
                        made.set(made.get() + 1);
                        (0u8, ())
                    };
                    cache.with(TileId { index, lod: 0 }, make, |_, _| ());
                }
            }
            assert!(cache.pages().iter().all(|page| read_lock(page).bytes <= 64 * 1100));
            f64::from(made.get()) / (side * side) as f64
        };
        let shares = [128, 132, 192].map(misses);
        assert!(shares[0] == 0.0 && (0.01..0.3).contains(&shares[1]), "{shares:?}");
        assert!((0.5..0.95).contains(&shares[2]), "{shares:?}");
    }
}
