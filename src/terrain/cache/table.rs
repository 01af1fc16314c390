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
pub(super) trait CacheValue: Clone {
    /// The memory that the value has on the heap, in bytes.
    fn heap_bytes(&self) -> usize;
}

struct CachePage<V> {
    /// Each value, with the bytes that were last counted for it.
    entries: HashMap<TileId, (V, usize)>,
    bytes: usize,
    /// The state of the generator that picks the tiles to evict.
    random: u64,
}

impl<V> Default for CachePage<V> {
    fn default() -> Self {
        Self { entries: HashMap::new(), bytes: 0, random: 0 }
    }
}

impl<V: CacheValue> CachePage<V> {
    /// Inserts or replaces a value, and evicts others until the page has at most `limit` bytes.
    fn insert(&mut self, id: TileId, value: V, limit: usize) {
        // A hash map may be half empty.
        let bytes = value.heap_bytes() + 2 * size_of::<(TileId, (V, usize))>();
        self.remove(id);
        while self.bytes + bytes > limit && !self.entries.is_empty() {
            self.random = FixedHasher.hash_one((self.random, id));
            let victim = self.entries.keys().nth(self.random as usize % self.entries.len());
            victim.copied().into_iter().for_each(|victim| self.remove(victim));
        }
        self.entries.insert(id, (value, bytes));
        self.bytes += bytes;
    }

    fn remove(&mut self, id: TileId) {
        self.bytes -= self.entries.remove(&id).map_or(0, |(_, bytes)| bytes);
    }
}

type SharedPage<V> = Arc<RwLock<CachePage<V>>>;

/// A cache of one value for each tile. Its pages are allocated on first use.
pub(super) struct TileCache<V> {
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

    /// Calls `read` with a tile's value, which `make` computes if it is missing. `read` must not use
    /// the cache.
    #[inline]
    pub fn with<T>(&self, id: TileId, make: impl FnOnce() -> V, read: impl Fn(&V) -> T) -> T {
        let page = &self.pages()[page_of(id)];
        let found = read_lock(page).entries.get(&id).map(|(value, _)| read(value));
        found.unwrap_or_else(|| {
            let value = make();
            let result = read(&value);
            self.insert(id, value);
            result
        })
    }

    /// Stores a tile's value, or counts its memory again after it has grown.
    pub fn insert(&self, id: TileId, value: V) {
        let page = self.pages()[page_of(id)].write();
        page.unwrap_or_else(PoisonError::into_inner).insert(id, value, self.page_limit);
    }

    /// Calls `read` with the values of many tiles, and locks each page only once. A value is `None`
    /// if it is missing or its page is busy: waiting for one page while holding others could
    /// deadlock. `read` must not use the cache.
    pub fn with_many<T>(
        &self,
        ids: impl Iterator<Item = TileId> + Clone,
        read: impl FnOnce(&[Option<&V>]) -> T,
    ) -> T {
        let (pages, mut guards) = (self.pages(), [const { None }; PAGES]);
        for page in ids.clone().map(page_of) {
            if guards[page].is_none() {
                guards[page] = pages[page].try_read().ok();
            }
        }
        let find = |id| Some(&guards[page_of(id)].as_ref()?.entries.get(&id)?.0);
        read(&ids.map(find).collect::<Vec<_>>())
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
            let CachePage { entries, random, .. } = &*read_lock(page);
            let mut entries = entries.clone();
            entries.retain(|id, _| !overlap(id.window().rect(), changed, period));
            let bytes = entries.values().map(|(_, bytes)| bytes).sum();
            Arc::new(RwLock::new(CachePage { entries, bytes, random: *random }))
        };
        let page = |at: usize| if is_touched[at] { copy(&pages[at]) } else { pages[at].clone() };
        Self { pages: Box::new(array::from_fn(page)).into(), page_limit: self.page_limit }
    }
}

fn read_lock<V>(page: &SharedPage<V>) -> RwLockReadGuard<'_, CachePage<V>> {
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
                        0u8
                    };
                    cache.with(TileId { index, lod: 0 }, make, |_| ());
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
