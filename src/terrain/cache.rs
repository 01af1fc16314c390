//! The query cache: recently used tiles of full-resolution samples, and height bounds at several
//! LODs. It makes a query cheap if another was made nearby.

mod table;

use std::sync::{Arc, OnceLock};

use bevy::math::{DVec2, I64Vec2};

use self::table::DirectMappedCache;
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

/// The cached tiles and height bounds of one terrain. It takes at most about 20 MB, or 5 MB if only
/// heights are queried. Querying water all over a sea or a lake adds 23 MB.
#[derive(Default)]
pub(super) struct QueryCache {
    tiles: DirectMappedCache<Arc<CachedTile>>,
    /// Height bounds at the LODs in [`FINE_BOUNDS`], with the edits.
    bounds: DirectMappedCache<HeightRange>,
    /// Height bounds at coarser LODs. They leave out the edits, since every edit would invalidate
    /// them.
    land_bounds: Arc<DirectMappedCache<HeightRange>>,
}

impl QueryCache {
    /// A copy of the cache without the entries that an edit invalidates. The edit has changed
    /// heights, holes, water or paint only within `changed`.
    pub fn without(&self, changed: LatticeRect, period: Option<I64Vec2>) -> Self {
        // The area grows by one, since a sample's biome depends on the slope to its neighbours.
        let changed = [changed[0] - 1, changed[1] + 1];
        Self {
            tiles: self.tiles.without(changed, period, &[0]),
            bounds: self.bounds.without(changed, period, &FINE_BOUNDS),
            land_bounds: self.land_bounds.clone(),
        }
    }
}

impl Terrain {
    pub(super) fn tile(&self, index: I64Vec2) -> Arc<CachedTile> {
        let id = TileId { index, lod: 0 };
        self.cache.tiles.get_or_insert_with(id, || {
            let mut heights = [0.0; TILE_SIDE * TILE_SIDE];
            self.fill(id.window(), &mut heights);
            let holes = self.holes_in(id.window());
            Arc::new(CachedTile {
                id,
                heights,
                holes,
                attributes: OnceLock::new(),
                water: OnceLock::new(),
            })
        })
    }

    pub(super) fn attributes<'t>(&self, tile: &'t CachedTile) -> &'t BiomeAndClimateMaps {
        let surface = || BaseSurfaceSamples::new(self, tile.id.window(), 1).into_surface(self);
        tile.attributes.get_or_init(|| BiomeAndClimateMaps::new(self, surface()))
    }

    /// The water at each of a tile's samples, or `None` if the whole tile is dry.
    pub(super) fn tile_water<'t>(&self, tile: &'t CachedTile) -> Option<&'t [WaterSample]> {
        let water = tile.water.get_or_init(|| {
            self.has_water_on(tile.id.window(), &tile.heights).then(|| {
                let field = WaterPatch::new(self, tile.id.window());
                field.inner().map(|index| field.sample(index)).collect()
            })
        });
        water.as_deref()
    }

    /// Conservative bounds on the full-resolution heights in a tile of any LOD.
    pub(super) fn bounds(&self, id: TileId) -> HeightRange {
        let land = || self.land.bounds(id.window());
        let edited = |land| self.edits.offsets.widen_in(id.window(), self.extent(), land);
        let QueryCache { bounds, land_bounds, .. } = &*self.cache;
        match id.lod {
            0 => bounds.get_or_insert_with(id, || HeightRange::of(&self.tile(id.index).heights)),
            lod if FINE_BOUNDS.contains(&lod) => bounds.get_or_insert_with(id, || edited(land())),
            _ => edited(land_bounds.get_or_insert_with(id, land)),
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
