//! Geology for erosion: rock strata, glaciation, flood plains, hillslopes and sea cliffs.

mod bedrock;
mod beds;
mod coasts;
mod column;
mod context;
mod hillslopes;
mod ice;
mod plains;

use std::ops::RangeInclusive;

use bevy::reflect::{Reflect, std_traits::ReflectDefault};
use serde::{Deserialize, Serialize};

pub(crate) use self::beds::{Beds, BedsInArea};
pub(super) use self::{
    bedrock::BedrockModel, context::GeologyContext, hillslopes::HillslopeFields,
};
use crate::{
    builders::builders,
    error::{SettingsError, check_range},
};

/// Settings that give an eroded world rock strata, glacial valleys, flood plains and sea cliffs.
///
/// The features have the sizes of real mountains, so a geology suits worlds of 16 km or more, with
/// erosion cells of 32 or 64 m.
///
/// ```
/// use bevy_diamond_square::{Erosion, Geology, prelude::*};
///
/// let never_frozen = Geology::default().with_ice(0.0);
/// let erosion = Erosion::default().with_resolution(128).with_geology(never_frozen);
/// let terrain = TerrainGenerator::from_preset(Preset::Alpine).with_erosion(erosion).build()?;
/// # Ok::<(), bevy_diamond_square::TerrainError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Default)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Geology {
    /// The contrast between hard and soft rock layers, from 0 to 1. Hard layers stand out as bands
    /// of cliffs, and soft layers erode into benches. Default: 0.8.
    pub strata: f32,
    /// The mean thickness of a rock layer (bed), from 10 to 2,000 m. Default: 350.
    pub bed_thickness: f32,
    /// The typical tilt of the rock layers, in degrees from 0 to 60. Horizontal layers give
    /// plateaus, and tilted layers give each mountain range parallel ridges. Default: 25.
    pub dip: f32,
    /// How far down the mountains glaciers once reached, from 0 to 1. Glaciers leave cirques,
    /// U-shaped valleys, hanging valleys and, where they met the sea, fjords. Default: 0.4.
    pub ice: f32,
    /// The width of the floors of large valleys, and the depth of gravel on those floors and in
    /// alluvial fans, from 0 to 1. It replaces [`sediment`](crate::Erosion::sediment). Default:
    /// 0.5.
    pub flood_plains: f32,
    /// The approximate fraction of slopes that have few or no gullies, from 0 to 1. Default: 0.5.
    pub smooth_faces: f32,
    /// The approximate fraction of the coast that waves erode into cliffs and coves, from 0 to 1.
    /// Default: 0.5.
    pub sea_cliffs: f32,
}

impl Default for Geology {
    fn default() -> Self {
        Self {
            strata: 0.8,
            bed_thickness: 350.0,
            dip: 25.0,
            ice: 0.4,
            flood_plains: 0.5,
            smooth_faces: 0.5,
            sea_cliffs: 0.5,
        }
    }
}

impl Geology {
    pub(crate) const SHARE: RangeInclusive<f32> = 0.0..=1.0;
    pub(crate) const BED_THICKNESS: RangeInclusive<f32> = 10.0..=2000.0;
    pub(crate) const DIP: RangeInclusive<f32> = 0.0..=60.0;

    builders! {
        with_strata(strata: f32);
        with_bed_thickness(bed_thickness: f32);
        with_dip(dip: f32);
        with_ice(ice: f32);
        with_flood_plains(flood_plains: f32);
        with_smooth_faces(smooth_faces: f32);
        with_sea_cliffs(sea_cliffs: f32);
    }

    pub(super) fn validate(&self) -> Result<(), SettingsError> {
        check_range("strata", self.strata, Self::SHARE)?;
        check_range("bed_thickness", self.bed_thickness, Self::BED_THICKNESS)?;
        check_range("dip", self.dip, Self::DIP)?;
        check_range("ice", self.ice, Self::SHARE)?;
        check_range("flood_plains", self.flood_plains, Self::SHARE)?;
        check_range("smooth_faces", self.smooth_faces, Self::SHARE)?;
        check_range("sea_cliffs", self.sea_cliffs, Self::SHARE)
    }
}
