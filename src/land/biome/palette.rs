//! The palette, which is a world's ordered list of biomes, and the choice of smooth or flat
//! shading.

use std::ops::RangeInclusive;

use bevy::{
    color::Srgba,
    reflect::{Reflect, std_traits::ReflectDefault},
};
use serde::{Deserialize, Serialize};

use super::{Biome, Factor, TerrainType};
use crate::error::{SettingsError, check_each, check_range};

/// The biomes that colour the ground and give it a [`TerrainType`].
///
/// Biomes are blended in order, each over the earlier biomes, as strongly as its rules hold.
/// Queries report the biome that shows most at a point.
///
/// ```
/// use bevy::color::palettes::css::{DARK_RED, GRAY};
/// use bevy_diamond_square::{Biome, Factor, prelude::*};
///
/// let volcanic = Palette::new([
///     Biome::new("ash", TerrainType::Plains, GRAY),
///     Biome::new("lava", TerrainType::Custom(0), DARK_RED)
///         .with_rule(Factor::Altitude, 0.6, 0.7)
///         .with_rule(Factor::Slope, 30.0, 20.0),
/// ]);
/// ```
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Default)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Palette {
    /// The biomes, from the bottom to the top. The first covers everything, whatever its rules.
    /// Default: the biomes of [`Palette::temperate`].
    pub biomes: Vec<Biome>,
    /// How strongly patch noise, hollows and shady sides perturb [`Factor::Altitude`],
    /// [`Factor::Elevation`] and [`Factor::Temperature`], from 0 (biomes form level bands) to 2.
    /// Default: 1.
    pub irregularity: f32,
    /// How much colours vary within a biome and darken in hollows, from 0 to 2. Default: 1.
    pub mottling: f32,
}

impl Default for Palette {
    fn default() -> Self {
        Self::temperate()
    }
}

impl Palette {
    /// The most biomes in one palette.
    pub const MAX_BIOMES: usize = 256;
    pub(crate) const VARIATION: RangeInclusive<f32> = 0.0..=2.0;

    /// A palette of these biomes, with an irregularity and a mottling of 1.
    pub fn new(biomes: impl Into<Vec<Biome>>) -> Self {
        Self { biomes: biomes.into(), irregularity: 1.0, mottling: 1.0 }
    }

    /// A colour ramp that blends from stop to stop by [`Factor::Altitude`] alone: -1 on the deepest
    /// sea bed, 0 at the shore and 1 on the high summits. Stops are in rising order, and two at the
    /// same altitude make a hard edge.
    pub fn ramp<C: Into<Srgba>>(stops: impl IntoIterator<Item = (f32, C)>) -> Self {
        let mut biomes: Vec<Biome> = Vec::new();
        let mut below = None;
        for (altitude, color) in stops {
            let from = below.replace(altitude).unwrap_or(altitude);
            let kind = TerrainType::at_altitude(altitude);
            let biome = Biome::new(kind.to_string(), kind, color);
            biomes.push(biome.with_rule(Factor::Altitude, from, altitude));
        }
        Self::new(biomes).with_irregularity(0.0).with_mottling(0.0)
    }

    /// Sets [`irregularity`](Self::irregularity).
    #[must_use]
    pub const fn with_irregularity(mut self, irregularity: f32) -> Self {
        self.irregularity = irregularity;
        self
    }

    /// Sets [`mottling`](Self::mottling).
    #[must_use]
    pub const fn with_mottling(mut self, mottling: f32) -> Self {
        self.mottling = mottling;
        self
    }

    pub(crate) fn validate(&self) -> Result<(), SettingsError> {
        check_range("irregularity", self.irregularity, Self::VARIATION)?;
        check_range("mottling", self.mottling, Self::VARIATION)?;
        check_each("biomes", &self.biomes, 1..=Self::MAX_BIOMES, Biome::validate)
    }
}

/// Whether the ground's triangles are smooth-shaded or flat-shaded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Reflect, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Shading {
    /// Normals and colours blend across triangles.
    #[default]
    Smooth,
    /// Each triangle has one normal and one colour, for a low-poly look. The meshes take about five
    /// times the memory.
    Flat,
}
