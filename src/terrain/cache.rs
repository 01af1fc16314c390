//! The query cache: recently used tiles of full-resolution samples, and height bounds at several
//! LODs. It makes a query cheap if another was made nearby.

mod table;

use std::sync::{Arc, OnceLock};

use bevy::math::{DVec2, I64Vec2};

use self::table::{CacheValue, TileCache};
pub(super) use self::table::{TILE_BITS, TILE_CELLS, TILE_SIDE, TileId};
use super::{
    Terrain, lod_within,
    surface::{BaseSurfaceSamples, SurfaceSamples},
    water::{WaterPatch, WaterSample},
};
use crate::lattice::{HeightRange, LatticeRect, SampleWindow, between};

/// The LOD difference between successive levels of the hierarchy of cached height bounds.
pub(super) const LEVELS_PER_STEP: u8 = 2;
/// The LODs whose cached height bounds include the edits.
const FINE_BOUNDS: [u8; 3] = [0, LEVELS_PER_STEP, 2 * LEVELS_PER_STEP];

/// The full-resolution samples of one small square of ground, row by row.
pub(super) struct CachedTile {
    pub id: TileId,
    pub heights: [f32; TILE_SIDE * TILE_SIDE],
    /// Whether the cell that starts at each sample is a hole. Empty if the tile has no holes.
    pub holes: Vec<bool>,
    attributes: OnceLock<BiomeAndClimateMaps>,
    water: OnceLock<Option<Vec<WaterSample>>>,
}

/// The biome, water level, moisture and sea-level temperature at each sample of a tile. They are
/// computed lazily, since most queries need only heights.
pub(super) struct BiomeAndClimateMaps {
    pub biomes: Vec<u16>,
    pub water_levels: Vec<f32>,
    pub moisture: Vec<f32>,
    pub warmth: Vec<f32>,
}

impl BiomeAndClimateMaps {
    pub fn new(terrain: &Terrain, surface: SurfaceSamples) -> Self {
        let biomes = surface.biomes(terrain);
        let SurfaceSamples { water_levels, moisture, warmth, .. } = surface;
        Self { biomes, water_levels, moisture, warmth }
    }
}

impl CacheValue for Arc<CachedTile> {
    fn heap_bytes(&self) -> usize {
        let maps = self.attributes.get().map_or(0, |maps| {
            let floats = [&maps.water_levels, &maps.moisture, &maps.warmth].map(Vec::capacity);
            2 * maps.biomes.capacity() + 4 * floats.iter().sum::<usize>()
        });
        let water = self.water.get().and_then(Option::as_ref).map_or(0, Vec::capacity);
        size_of::<CachedTile>() + self.holes.capacity() + maps + water * size_of::<WaterSample>()
    }
}

impl CacheValue for HeightRange {
    fn heap_bytes(&self) -> usize {
        0
    }
}

/// The cached tiles and height bounds of one terrain.
pub(super) struct QueryCache {
    /// The most bytes in all three caches.
    limit: usize,
    tiles: TileCache<Arc<CachedTile>>,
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
    /// A square of 16 × 16 cells takes 1.4 KiB for its heights, 4.5 KiB more for `ground_at`, and 6
    /// KiB more if it has water. Beyond the limit, queries slow down gradually. An endless world
    /// with erosion may keep about as much again in eroded land that queries come back to.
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

    /// Calls `read` with those of many tiles that are at hand. `read` must make no query.
    pub(super) fn with_cached_tiles<T>(
        &self,
        indices: impl Iterator<Item = I64Vec2> + Clone,
        read: impl FnOnce(&[Option<&Arc<CachedTile>>]) -> T,
    ) -> T {
        self.cache.tiles.with_many(indices.map(|index| TileId { index, lod: 0 }), read)
    }

    pub(super) fn tile(&self, index: I64Vec2) -> Arc<CachedTile> {
        self.with_tile(index, Arc::clone)
    }

    /// Calls `read` with a tile, which is cheaper than holding on to it. `read` must make no query.
    #[inline]
    pub(super) fn with_tile<T>(&self, index: I64Vec2, read: impl Fn(&Arc<CachedTile>) -> T) -> T {
        let id = TileId { index, lod: 0 };
        let make = || {
            let mut heights = [0.0; TILE_SIDE * TILE_SIDE];
            let terrain = self.covering(id.window().rect());
            terrain.fill(id.window(), &mut heights);
            let holes = terrain.holes_in(id.window());
            Arc::new(CachedTile {
                id,
                heights,
                holes,
                attributes: OnceLock::new(),
                water: OnceLock::new(),
            })
        };
        self.cache.tiles.with(id, make, read)
    }

    /// A lazily computed part of a tile. Computing it charges the tile's new size to the cache.
    fn lazy_part<'t, T>(
        &self,
        tile: &Arc<CachedTile>,
        part: &'t OnceLock<T>,
        make: impl FnOnce() -> T,
    ) -> &'t T {
        part.get().unwrap_or_else(|| {
            let made = part.get_or_init(make);
            self.cache.tiles.insert(tile.id, tile.clone());
            made
        })
    }

    pub(super) fn attributes<'t>(&self, tile: &'t Arc<CachedTile>) -> &'t BiomeAndClimateMaps {
        self.lazy_part(tile, &tile.attributes, || {
            let terrain = &*self.covering(tile.id.window().rect());
            let surface = BaseSurfaceSamples::new(terrain, tile.id.window(), 1);
            BiomeAndClimateMaps::new(terrain, surface.into_surface(terrain))
        })
    }

    /// The water at each of a tile's samples, or `None` if the whole tile is dry.
    pub(super) fn tile_water<'t>(&self, tile: &'t Arc<CachedTile>) -> Option<&'t [WaterSample]> {
        let water = self.lazy_part(tile, &tile.water, || {
            let terrain = &*self.covering(tile.id.window().rect());
            terrain.has_water_on(tile.id.window(), &tile.heights).then(|| {
                let field = WaterPatch::new(terrain, tile.id.window());
                field.inner().map(|index| field.sample(index)).collect()
            })
        });
        water.as_deref()
    }

    /// Conservative bounds on the full-resolution heights in a tile of any LOD.
    pub(super) fn bounds(&self, id: TileId) -> HeightRange {
        let land = || self.land.bounds(id.window());
        let edited = |land: HeightRange| {
            let land = land.plus(self.absent_offsets(id.window().rect()));
            self.edits.offsets.widen_in(id.window(), self.extent(), land)
        };
        let QueryCache { bounds, land_bounds, .. } = &*self.cache;
        match id.lod {
            0 => bounds.with(id, || HeightRange::of(&self.tile(id.index).heights), Clone::clone),
            lod if FINE_BOUNDS.contains(&lod) => bounds.with(id, || edited(land()), Clone::clone),
            _ => edited(land_bounds.with(id, land, Clone::clone)),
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

    #[test]
    fn five_thousand_units_on_two_kilometres_keep_their_tiles() {
        let terrain = TerrainGenerator::default().build().unwrap();
        let spread = |unit: u32| (DVec2::new(0.754_877, 0.569_840) * f64::from(unit)).fract();
        let tiles = || (0..5000).map(|unit| terrain.tile((spread(unit) * 128.0).as_i64vec2()));
        let first: Vec<_> = tiles().inspect(|tile| _ = terrain.attributes(tile)).collect();
        assert!(first.iter().zip(tiles()).all(|(a, b)| Arc::ptr_eq(a, &b)));
    }

    #[test]
    fn an_edit_and_its_undoing_keep_all_tiles_but_those_that_they_touch() {
        let mut terrain = TerrainGenerator::default().build().unwrap();
        let indices = || between([I64Vec2::splat(-20), I64Vec2::splat(19)]);
        let tiles =
            |terrain: &Terrain| indices().map(|index| terrain.tile(index)).collect::<Vec<_>>();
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
