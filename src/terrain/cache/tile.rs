//! What the query cache holds for one tile.
//!
//! Among thousands of units, a query mostly waits for memory. A tile's entry in the hash table
//! therefore points straight at each of its arrays, so that the processor fetches them all at once.

use std::sync::Arc;

use super::table::{CacheValue, TILE_SIDE};
use crate::terrain::{Terrain, surface::SurfaceSamples, water::WaterSample};

/// One value for each full-resolution sample of a tile, row by row.
pub(in crate::terrain) type TileSamples<T> = [T; TILE_SIDE * TILE_SIDE];

/// All that a ground query needs of one sample, interleaved to share a cache line.
#[derive(Clone, Copy)]
#[repr(C, packed(2))]
pub(in crate::terrain) struct SampleAttributes {
    /// A copy of the height, which saves the query a second place in memory.
    pub height: f32,
    pub water_level: f32,
    pub moisture: f32,
    /// The temperature at sea level, in °C.
    pub warmth: f32,
    pub biome: u16,
}

impl SampleAttributes {
    /// The attributes of each sample of a surface that has the given `heights`.
    pub fn of(terrain: &Terrain, surface: &SurfaceSamples, heights: &[f32]) -> Vec<Self> {
        let sample = |(index, biome): (usize, u16)| Self {
            height: heights[index],
            water_level: surface.water_levels[index],
            moisture: surface.moisture[index],
            warmth: surface.warmth[index],
            biome,
        };
        surface.biomes(terrain).into_iter().enumerate().map(sample).collect()
    }
}

/// A part of a tile that is computed on first use, since most queries need only heights.
pub(in crate::terrain) enum LazyPart {
    Attributes,
    Water,
}

/// A tile's arrays, except for its heights. A [`LazyPart`] is `None` until it is computed.
#[derive(Clone)]
pub(super) struct TileParts {
    pub holes: Option<Arc<TileSamples<bool>>>,
    pub attributes: Option<Arc<TileSamples<SampleAttributes>>>,
    pub water: Option<TileWater>,
}

/// The water at each of a tile's samples, or `None` if the whole tile is dry.
pub(super) type TileWater = Option<Arc<TileSamples<WaterSample>>>;

impl CacheValue for TileParts {
    /// The heights.
    type Bulk = TileSamples<f32>;

    fn heap_bytes(&self) -> usize {
        fn bytes<T>(part: &Option<Arc<T>>) -> usize {
            part.as_ref().map_or(0, |_| size_of::<T>())
        }
        bytes(&self.holes) + bytes(&self.attributes) + self.water.as_ref().map_or(0, bytes)
    }
}

/// The samples of a tile's window as a shared array, or `None` if the list is empty.
pub(super) fn shared<T>(samples: Vec<T>) -> Option<Arc<TileSamples<T>>> {
    TileSamples::try_from(samples).ok().map(Arc::new)
}

/// A view of the full-resolution samples of one small square of ground.
#[derive(Clone, Copy)]
pub(in crate::terrain) struct CachedTile<'c> {
    pub(super) parts: &'c TileParts,
    pub heights: &'c TileSamples<f32>,
}

impl<'c> CachedTile<'c> {
    /// Whether the cell that starts at each sample is a hole. Empty if the tile has no holes.
    #[inline]
    pub fn holes(self) -> &'c [bool] {
        self.parts.holes.as_deref().map_or(&[], |holes| holes.as_slice())
    }

    #[inline]
    pub fn attributes(self) -> Result<&'c TileSamples<SampleAttributes>, LazyPart> {
        self.parts.attributes.as_deref().ok_or(LazyPart::Attributes)
    }

    /// The water at each sample, or `None` if the whole tile is dry.
    #[inline]
    pub fn water(self) -> Result<Option<&'c TileSamples<WaterSample>>, LazyPart> {
        self.parts.water.as_ref().map(Option::as_deref).ok_or(LazyPart::Water)
    }
}
