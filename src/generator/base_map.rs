//! Base maps: imported or computed heightmaps that serve as the coarse lattice of a world.

mod guesses;

use std::sync::Arc;

use bevy::{
    math::{DVec2, UVec2, Vec2},
    reflect::{Reflect, ReflectDeserialize, ReflectSerialize},
};
use serde::{Deserialize, Serialize};

use super::TerrainGenerator;
use crate::{
    error::{SettingsError, check_range},
    formats::Imported,
    land::{
        biome::Palette, diamond_square::DiamondSquare, erosion::Erosion, scatter::ScatterLayer,
    },
    lattice::{Extent, Heightmap, stored},
};

/// A heightmap that a world is built on. The map's samples stay exact unless the world is eroded,
/// and diamond-square adds detail between them.
///
/// Settings files and saves hold the samples themselves, so they open without the original file.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::{BaseMap, Heightmap, prelude::*}};
/// let heights = Heightmap::new(2, 2, vec![0.0, 10.0, 20.0, 30.0])?;
/// let map = BaseMap::new(heights, Vec2::splat(64.0));
/// let terrain = TerrainGenerator::default().with_base_map(map).build()?;
/// assert_eq!(terrain.height_at(vec2(64.0, 0.0)), Some(10.0));
/// # Ok::<(), BevyError>(())
/// ```
#[derive(Clone, Debug, Reflect, Serialize, Deserialize)]
#[reflect(opaque, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "StoredBaseMap", try_from = "StoredBaseMap")]
#[non_exhaustive]
pub struct BaseMap {
    /// Heights in metres. The first sample lies at the world's origin.
    pub heights: Arc<Heightmap>,
    /// Metres between samples along X and along Z.
    pub spacing: Vec2,
}

impl BaseMap {
    /// The largest height above or below zero, in metres.
    const MAX_HEIGHT: f32 = 1e6;

    /// A map of heights in metres whose samples are `spacing` metres apart.
    pub fn new(heights: impl Into<Arc<Heightmap>>, spacing: Vec2) -> Self {
        Self { heights: heights.into(), spacing }
    }

    /// Builds a map of `size` samples, `spacing` metres apart, by calling `height` with each
    /// sample's X and Z in world metres. Only the samples are kept, so settings files and saves
    /// open without the function.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::{BaseMap, prelude::*}};
    /// use noise::{NoiseFn, Perlin, RidgedMulti};
    ///
    /// let ridges = RidgedMulti::<Perlin>::new(7);
    /// let map = BaseMap::from_fn(UVec2::splat(65), Vec2::splat(128.0), |place| {
    ///     400.0 * ridges.get((place / 4000.0).to_array()) as f32
    /// })?;
    /// let terrain = TerrainGenerator::default().with_base_map(map).build()?;
    /// # Ok::<(), BevyError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Heightmap::from_fn`]. The heights and the spacing are checked with the other
    /// settings.
    pub fn from_fn(
        size: UVec2,
        spacing: Vec2,
        mut height: impl FnMut(DVec2) -> f32,
    ) -> Result<Self, SettingsError> {
        let at = |sample: UVec2| height(sample.as_dvec2() * spacing.as_dvec2());
        Ok(Self::new(Heightmap::from_fn(size, at)?, spacing))
    }

    /// How many times the map's cells are halved to come nearest to `cell_size` metres.
    pub(super) fn levels(&self, cell_size: f32) -> u32 {
        let ratio = (self.spacing.x * self.spacing.y).sqrt() / cell_size;
        let nearest = ((ratio * std::f32::consts::SQRT_2) as u32).max(1).ilog2();
        let most = (Extent::MAX_SIZE / self.heights.size().max_element()).ilog2();
        nearest.min(most).min(DiamondSquare::MAX_LEVELS)
    }

    pub(super) fn validate(&self) -> Result<(), SettingsError> {
        check_range("heights.width", self.heights.width(), 2..=u32::MAX)?;
        check_range("heights.depth", self.heights.depth(), 2..=u32::MAX)?;
        check_range("spacing.x", self.spacing.x, 0.001..=100_000.0)?;
        check_range("spacing.y", self.spacing.y, self.spacing.x / 100.0..=self.spacing.x * 100.0)?;
        self.heights.check_heights(Self::MAX_HEIGHT)
    }
}

impl TerrainGenerator {
    /// Settings that make plausible terrain from any imported heightmap.
    ///
    /// The map becomes the [`BaseMap`]. A sketch, which is an image of at most 128 samples a side
    /// that gives no spacing, is eroded into valleys; any other map keeps its samples exactly. Only
    /// a map with over 1,200 m of relief gets snow. The scatter layers are the presets' trees and
    /// rocks.
    pub fn from_imported(imported: Imported) -> Self {
        guesses::logged(Self::guessed_from(imported))
    }

    /// Like [`from_imported`](Self::from_imported), but returns a message for each guess instead of
    /// logging it.
    pub(crate) fn guessed_from(imported: Imported) -> (Self, Vec<String>) {
        const SKETCH_SAMPLES: u32 = 128;
        /// The height range, in metres, above which a map gets a palette with snow.
        const MOUNTAIN_RELIEF: f32 = 1200.0;

        let is_sketch =
            imported.spacing.is_none() && imported.heights.size().max_element() <= SKETCH_SAMPLES;
        let (map, guesses) = BaseMap::guessed_from(imported);
        let has_snow = map.heights.range().span() > MOUNTAIN_RELIEF;
        let erosion = Erosion::default().with_resolution(512).with_river_catchment(2e5);
        let generator = Self::default()
            .with_erosion(is_sketch.then_some(erosion))
            .with_palette(if has_snow { Palette::temperate() } else { Palette::lowland() })
            .with_scatter([ScatterLayer::trees(), ScatterLayer::rocks()])
            .with_base_map(map);
        (generator, guesses)
    }
}

impl PartialEq for BaseMap {
    fn eq(&self, other: &Self) -> bool {
        self.spacing == other.spacing
            && (Arc::ptr_eq(&self.heights, &other.heights) || self.heights == other.heights)
    }
}

/// A [`BaseMap`] as settings files and saves store it, with its heights encoded as text.
#[derive(Serialize, Deserialize)]
#[serde(rename = "BaseMap", deny_unknown_fields)]
struct StoredBaseMap {
    width: u32,
    depth: u32,
    spacing: [f32; 2],
    heights: String,
}

impl From<BaseMap> for StoredBaseMap {
    fn from(map: BaseMap) -> Self {
        let (size, heights) = (map.heights.size(), stored::encode(&map.heights));
        Self { width: size.x, depth: size.y, spacing: map.spacing.into(), heights }
    }
}

impl TryFrom<StoredBaseMap> for BaseMap {
    type Error = Box<dyn std::error::Error>;

    fn try_from(map: StoredBaseMap) -> Result<Self, Self::Error> {
        Ok(Self::new(stored::decode(map.width, map.depth, &map.heights)?, map.spacing.into()))
    }
}
