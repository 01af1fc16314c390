//! The texture layers (splat layers) that give the ground its close-up detail.

use std::fmt;

use bevy::reflect::Reflect;
use serde::{Deserialize, Serialize};

use crate::error::{SettingsError, check_range};

/// The texture layer (splat layer) of a [`Biome`](crate::Biome), which adds close-up detail to the
/// biome's colour.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::{Biome, GroundLayer, prelude::*}};
/// let shingle = Biome::new("shingle", TerrainType::Sand, Srgba::rgb_u8(140, 135, 125))
///     .with_layer(GroundLayer::Pebbles);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Reflect, Serialize, Deserialize)]
#[non_exhaustive]
pub enum GroundLayer {
    /// Short grass with clover.
    Turf,
    /// Needles, leaves and moss, and from afar the crowns of trees.
    ForestFloor,
    /// Bare earth with grit.
    Soil,
    /// Bedded and jointed rock.
    Rock,
    /// Loose, sharp stones.
    Scree,
    /// Stones that water has rounded.
    Pebbles,
    /// Rippled sand.
    Sand,
    /// Drifted snow.
    Snow,
    /// A layer that the game defines, numbered below [`CUSTOM_COUNT`](Self::CUSTOM_COUNT). Until
    /// the game gives it textures, it shows as the default layer of its biome's terrain type.
    Custom(u8),
}

impl GroundLayer {
    /// The layers that come with the crate.
    pub const BUILT_IN: &[Self] = &[
        Self::Turf,
        Self::ForestFloor,
        Self::Soil,
        Self::Rock,
        Self::Scree,
        Self::Pebbles,
        Self::Sand,
        Self::Snow,
    ];
    /// How many [`Custom`](Self::Custom) layers there are.
    pub const CUSTOM_COUNT: u8 = 16;

    /// How many layers' blend weights are packed into one vertex attribute.
    pub(crate) const GROUP: usize = 8;
    pub(crate) const COUNT: usize = Self::BUILT_IN.len() + Self::CUSTOM_COUNT as usize;

    pub(crate) fn validate(self) -> Result<(), SettingsError> {
        match self {
            Self::Custom(number) => check_range("layer", number, 0..=Self::CUSTOM_COUNT - 1),
            _ => Ok(()),
        }
    }

    /// The layer's index in shaders. The index may change between releases, so pass it to your own
    /// shader in a uniform.
    pub fn shader_index(self) -> u32 {
        self.index() as u32
    }

    /// The layer's index among all layers, where the built-in layers come before the custom layers.
    pub(crate) fn index(self) -> usize {
        match self {
            Self::Custom(number) => Self::BUILT_IN.len() + usize::from(number),
            _ => Self::BUILT_IN.iter().take_while(|&&layer| layer != self).count(),
        }
    }
}

impl fmt::Display for GroundLayer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Turf => "turf",
            Self::ForestFloor => "forest floor",
            Self::Soil => "soil",
            Self::Rock => "rock",
            Self::Scree => "scree",
            Self::Pebbles => "pebbles",
            Self::Sand => "sand",
            Self::Snow => "snow",
            Self::Custom(number) => return write!(f, "custom layer {number}"),
        })
    }
}
