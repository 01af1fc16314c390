//! The query cache: recently used tiles of full-resolution samples, and height bounds at several
//! LODs. It makes a query cheap if another was made nearby.

mod slabs;
mod table;
mod tile;

use std::sync::Arc;

use bevy::math::{DVec2, I64Vec2};

use self::tile::{LazyPart, TileParts, TileSamples, TileWater, shared};
pub(super) use self::{
    table::{CacheValue, TILE_BITS, TILE_CELLS, TILE_SIDE, TileCache, TileId},
    tile::{CachedTile, SampleAttributes},
};
use super::{Terrain, lod_within, surface::BaseSurfaceSamples, water::WaterPatch};
use crate::lattice::{HeightRange, LatticeRect, SampleWindow, between};

/// The LOD difference between successive levels of the hierarchy of cached height bounds.
pub(super) const LEVELS_PER_STEP: u8 = 2;
/// The LODs whose cached height bounds include the edits.
const FINE_BOUNDS: [u8; 3] = [0, LEVELS_PER_STEP, 2 * LEVELS_PER_STEP];

impl CacheValue for HeightRange {
    type Bulk = ();

    fn heap_bytes(&self) -> usize {
        0
    }
}

/// The cached tiles and height bounds of one terrain.
pub(super) struct QueryCache {
    /// The most bytes in all three caches.
    limit: usize,
    tiles: TileCache<TileParts>,
    /// Height bounds at the LODs in [`FINE_BOUNDS`], with the edits.
    bounds: TileCache<HeightRange>,
    /// Height bounds at coarser LODs. They leave out the edits, since every edit would invalidate
    /// them.
    land_bounds: Arc<TileCache<HeightRange>>,
}

impl QueryCache {
    pub fn with_limit(limit: usize) -> Self {
        let for_bounds = limit / 64;
        Self {
            limit,
            tiles: TileCache::with_limit(limit - 2 * for_bounds),
            bounds: TileCache::with_limit(for_bounds),
            land_bounds: Arc::new(TileCache::with_limit(for_bounds)),
        }
    }

    /// An empty cache with the same limit.
    pub fn emptied(&self) -> Arc<Self> {
        Arc::new(Self::with_limit(self.limit))
    }

    /// A copy of the cache without the entries that an edit invalidates. The edit has changed
    /// heights, holes, water or paint only within `changed`.
    pub fn without(&self, changed: LatticeRect, period: Option<I64Vec2>) -> Self {
        // The area grows by one, since a sample's biome depends on the slope to its neighbours.
        let changed = [changed[0] - 1, changed[1] + 1];
        Self {
            limit: self.limit,
            tiles: self.tiles.without(changed, period, &[0]),
            bounds: self.bounds.without(changed, period, &FINE_BOUNDS),
            land_bounds: self.land_bounds.clone(),
        }
    }
}

impl Terrain {
    /// The [query memory](Self::set_query_memory) of a new terrain: 64 MiB.
    pub const DEFAULT_QUERY_MEMORY: usize = 64 << 20;

    /// The most bytes that the cache behind queries may take.
    pub fn query_memory(&self) -> usize {
        self.cache.limit
    }

    /// Limits the cache behind queries to `bytes`, and empties it. The plugin keeps the limit for
    /// every later world. It never changes an answer.
    ///
    /// A square of 16 × 16 cells takes 1.3 KiB for its heights, 5 KiB more for `ground_at`, and 6
    /// KiB more if it has water. Beyond the limit, queries slow down gradually. However low the
    /// limit, the cache may take about 5 MiB. An endless world with erosion may keep about as much
    /// again as the limit in eroded land that queries come back to.
    pub fn set_query_memory(&mut self, bytes: usize) {
        self.cache = Arc::new(QueryCache::with_limit(bytes));
        self.land.endless().inspect(|endless| endless.set_cache_limit(bytes));
    }

    /// Takes over what belongs to the game and not to a world: the origin, the undo mode and the
    /// query memory.
    pub(crate) fn take_over_from(&mut self, earlier: &Self) {
        self.origin = earlier.origin;
        self.set_undo_mode(earlier.undo_mode());
        if self.query_memory() != earlier.query_memory() {
            self.set_query_memory(earlier.query_memory());
        }
    }

    /// Calls `read` with those of many tiles that are at hand, and with the place of each in
    /// `indices`. `read` must make no query.
    pub(super) fn with_cached_tiles(
        &self,
        indices: impl Iterator<Item = I64Vec2> + Clone,
        mut read: impl FnMut(usize, CachedTile),
    ) {
        let ids = indices.map(|index| TileId { index, lod: 0 });
        self.cache
            .tiles
            .with_many(ids, |at, parts, heights| read(at, CachedTile { parts, heights }));
    }

    /// Calls `read` with a tile. `read` must make no query.
    #[inline]
    pub(super) fn with_tile<T>(&self, index: I64Vec2, read: impl Fn(CachedTile) -> T) -> T {
        let id = TileId { index, lod: 0 };
        let make = || self.make_tile(id);
        self.cache.tiles.with(id, make, |parts, heights| read(CachedTile { parts, heights }))
    }

    /// Like [`with_tile`](Self::with_tile), but computes each part that `read` finds missing, and
    /// then calls `read` again.
    #[inline]
    pub(super) fn with_lazy_parts<T>(
        &self,
        index: I64Vec2,
        read: impl Fn(CachedTile) -> Result<T, LazyPart>,
    ) -> T {
        let id = TileId { index, lod: 0 };
        match self.cache.tiles.get(id, |parts, heights| read(CachedTile { parts, heights })) {
            Some(Ok(result)) => result,
            _ => self.add_lazy_parts(id, &read),
        }
    }

    /// Works on a copy of the tile, so that no lock is held while a part is computed.
    #[cold]
    fn add_lazy_parts<T>(&self, id: TileId, read: &dyn Fn(CachedTile) -> Result<T, LazyPart>) -> T {
        let (mut parts, heights) =
            self.with_tile(id.index, |tile| (tile.parts.clone(), *tile.heights));
        loop {
            match read(CachedTile { parts: &parts, heights: &heights }) {
                Err(LazyPart::Attributes) => parts.attributes = Some(self.attributes(id, &heights)),
                Err(LazyPart::Water) => parts.water = Some(self.tile_water(id, &heights)),
                Ok(result) => {
                    self.cache.tiles.insert(id, (parts, heights));
                    return result;
                }
            }
        }
    }

    fn make_tile(&self, id: TileId) -> (TileParts, TileSamples<f32>) {
        let mut heights = [0.0; TILE_SIDE * TILE_SIDE];
        let terrain = self.covering(id.window().rect());
        terrain.fill(id.window(), &mut heights);
        let holes = shared(terrain.holes_in(id.window()));
        (TileParts { holes, attributes: None, water: None }, heights)
    }

    fn attributes(&self, id: TileId, heights: &[f32]) -> Arc<TileSamples<SampleAttributes>> {
        let terrain = &*self.covering(id.window().rect());
        let surface = BaseSurfaceSamples::new(terrain, id.window(), 1).into_surface(terrain);
        shared(SampleAttributes::of(terrain, &surface, heights)).expect("the window is a tile's")
    }

    fn tile_water(&self, id: TileId, heights: &[f32]) -> TileWater {
        let terrain = &*self.covering(id.window().rect());
        let field = terrain
            .has_water_on(id.window(), heights)
            .then(|| WaterPatch::new(terrain, id.window()))?;
        shared(field.inner().map(|index| field.sample(index)).collect())
    }

    /// Conservative bounds on the full-resolution heights in a tile of any LOD.
    pub(super) fn bounds(&self, id: TileId) -> HeightRange {
        let land = || self.land.bounds(id.window());
        let edited = |land: HeightRange| {
            let land = land.plus(self.absent_offsets(id.window().rect()));
            self.edits.offsets.widen_in(id.window(), self.extent(), land)
        };
        let QueryCache { bounds, land_bounds, .. } = &*self.cache;
        let exact = || self.with_tile(id.index, |tile| HeightRange::of(tile.heights));
        let cached = |cache: &TileCache<HeightRange>, make: &dyn Fn() -> HeightRange| {
            cache.with(id, || (make(), ()), |range, _| *range)
        };
        match id.lod {
            0 => cached(bounds, &exact),
            lod if FINE_BOUNDS.contains(&lod) => cached(bounds, &|| edited(land())),
            _ => edited(cached(land_bounds, &land)),
        }
    }

    /// Conservative bounds on the heights in a rectangle, given its corners in world metres.
    pub(crate) fn bounds_between(&self, min: DVec2, max: DVec2) -> HeightRange {
        let [low, high] = self.limits();
        let [first, last] = [min, max]
            .map(|corner| (corner / self.cell_size()).floor().as_i64vec2().clamp(low, high - 1));
        let lod = lod_within(((last - first).max_element() >> TILE_BITS).max(0) as u64);
        // Bounds at LOD 0 would generate height tiles, and evict the tiles that queries are using.
        let lod = (lod - lod % LEVELS_PER_STEP).max(LEVELS_PER_STEP);
        if lod > SampleWindow::MAX_LOD {
            return self.height_bounds();
        }
        between([first, last].map(|point| point >> (TILE_BITS + lod)))
            .map(|index| self.bounds(TileId { index, lod }))
            .fold(HeightRange::EMPTY, HeightRange::union)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        generator::TerrainGenerator,
        land::edit::{Brush, Edit},
    };

    /// A tile's attributes, whose address tells whether the tile has been computed again.
    fn tile(terrain: &Terrain, index: I64Vec2) -> Arc<TileSamples<SampleAttributes>> {
        terrain.with_lazy_parts(index, |it| it.parts.attributes.clone().ok_or(LazyPart::Attributes))
    }

    #[test]
    fn five_thousand_units_on_two_kilometres_keep_their_tiles() {
        let terrain = TerrainGenerator::default().build().unwrap();
        let spread = |unit: u32| (DVec2::new(0.754_877, 0.569_840) * f64::from(unit)).fract();
        let tiles = || (0..5000).map(|unit| tile(&terrain, (spread(unit) * 128.0).as_i64vec2()));
        let first: Vec<_> = tiles().collect();
        assert!(first.iter().zip(tiles()).all(|(a, b)| Arc::ptr_eq(a, &b)));
    }

    #[test]
    fn tiles_keep_their_heights_while_larger_tiles_evict_their_neighbours() {
        let mut terrain = TerrainGenerator::default().build().unwrap();
        terrain.set_query_memory(10 << 20);
        // The tiles of two blocks that share a page. All fit until some get attributes.
        let block = |x| between([I64Vec2::new(x, 0), I64Vec2::new(x + 3, 3)]);
        let indices = || block(0).chain(block(64)).take(22);
        let heights = || indices().map(|index| terrain.with_tile(index, |tile| *tile.heights));
        let first: Vec<_> = heights().collect();
        indices().take(8).for_each(|index| _ = tile(&terrain, index));
        let mut kept = 0;
        terrain.with_cached_tiles(indices().collect::<Vec<_>>().into_iter(), |at, tile| {
            assert_eq!(*tile.heights, first[at]);
            kept += 1;
        });
        assert!((2..=20).contains(&kept), "{kept}");
    }

    #[test]
    fn an_edit_and_its_undoing_keep_all_tiles_but_those_that_they_touch() {
        let mut terrain = TerrainGenerator::default().build().unwrap();
        let indices = || between([I64Vec2::splat(-20), I64Vec2::splat(19)]);
        let tiles =
            |terrain: &Terrain| indices().map(|index| tile(terrain, index)).collect::<Vec<_>>();
        // The brush spans the wrap seam, and the four tiles that meet at zero.
        let dig = Edit::Lower { brush: Brush::new(DVec2::ZERO, 10.0), amount: 1.0 };
        for step in 0..3 {
            let before = tiles(&terrain);
            match step {
                0 => terrain.edit(dig).unwrap(),
                1 => assert!(terrain.undo()),
                _ => assert!(terrain.redo()),
            }
            let made = before.iter().zip(tiles(&terrain)).filter(|(a, b)| !Arc::ptr_eq(a, b));
            assert_eq!(made.count(), 4);
        }
    }
}
