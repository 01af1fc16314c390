//! Biomes, and the rules that place each by altitude, slope, moisture and temperature. Biomes give
//! the ground its colour, its texture layer and its terrain type.

mod built_in;
mod climate;
mod id;
mod layer;
mod mask;
mod painter;
mod palette;

use std::fmt;

use bevy::{
    color::{ColorToPacked, Srgba},
    reflect::Reflect,
};
use serde::{Deserialize, Serialize};

pub use self::{
    climate::Climate,
    id::BiomeId,
    layer::GroundLayer,
    mask::BiomeMask,
    palette::{Palette, Shading},
};
pub(crate) use self::{
    climate::ClimateSampler,
    painter::{BATCH, BiomeInputs, CompiledPalette, PaintOverlay},
};
use crate::{
    builders::builders,
    error::{SettingsError, check_each, check_range},
    lattice::portable::linear,
};

/// The broad class of the ground at a point, which queries report and scatter layers filter by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Reflect, Serialize, Deserialize)]
#[non_exhaustive]
pub enum TerrainType {
    /// Ground under the sea, a lake, a river or a pond.
    Water,
    /// Beach or desert.
    Sand,
    /// Open grassland.
    Plains,
    /// Wooded ground.
    Forest,
    /// Bare mountain rock and scree.
    Rock,
    /// Snow and ice.
    Snow,
    /// A terrain type that the game defines, identified by a number of the game's choice.
    Custom(u16),
    /// A road, a path or a building plot. Nothing is scattered here, unless a scatter layer lists
    /// this type.
    Cleared,
}

impl TerrainType {
    #[cfg(feature = "egui")]
    pub(crate) const BUILT_IN: [Self; 7] = [
        Self::Water,
        Self::Sand,
        Self::Plains,
        Self::Forest,
        Self::Rock,
        Self::Snow,
        Self::Cleared,
    ];

    /// The default texture layer for a biome of this terrain type.
    pub(crate) fn layer(self) -> GroundLayer {
        match self {
            Self::Water | Self::Sand => GroundLayer::Sand,
            Self::Plains => GroundLayer::Turf,
            Self::Forest => GroundLayer::ForestFloor,
            Self::Rock => GroundLayer::Rock,
            Self::Snow => GroundLayer::Snow,
            Self::Cleared | Self::Custom(_) => GroundLayer::Soil,
        }
    }

    /// The terrain type that [`Palette::ramp`] gives a colour stop at this relative altitude.
    fn at_altitude(altitude: f32) -> Self {
        match altitude {
            ..0.0 => Self::Water,
            ..0.06 => Self::Sand,
            ..0.5 => Self::Plains,
            ..0.8 => Self::Rock,
            _ => Self::Snow,
        }
    }
}

impl fmt::Display for TerrainType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Water => "water",
            Self::Sand => "sand",
            Self::Plains => "plains",
            Self::Forest => "forest",
            Self::Rock => "mountain rock",
            Self::Snow => "snow",
            Self::Cleared => "cleared ground",
            Self::Custom(number) => return write!(f, "custom type {number}"),
        })
    }
}

/// A property of the ground that a biome's [`Rule`] can test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Reflect, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Factor {
    /// Height as a share of the world's relief, so that one palette suits any scale: 0 at the
    /// shore (or the lowest ground, without a sea), about 1 on the high summits, and -1 on the
    /// deepest sea bed.
    Altitude,
    /// Metres above sea level.
    Elevation,
    /// Metres under the surface of any water; negative on dry ground.
    WaterDepth,
    /// The ground's slope, in degrees from the horizontal.
    Slope,
    /// The ground's moisture, from 0 (arid) to 1 (wet).
    Moisture,
    /// The change of gradient across a vertex: positive in hollows, negative on ridges, and about
    /// ±0.3 where either is sharp.
    Curvature,
    /// Seeded fractal noise that breaks biomes into patches, mostly from -1 to 1.
    Patches,
    /// The mean annual temperature in °C, from the world's [`Climate`]. A world without a climate
    /// uses the default climate's temperature and lapse rate, with no regional variation.
    Temperature,
}

impl Factor {
    /// Every factor, in the order of declaration.
    pub(crate) const ALL: [Self; 8] = [
        Self::Altitude,
        Self::Elevation,
        Self::WaterDepth,
        Self::Slope,
        Self::Moisture,
        Self::Curvature,
        Self::Patches,
        Self::Temperature,
    ];
}

/// A condition on where a biome lies: the biome fades in linearly as a [`Factor`] goes from one
/// value to another, upwards or downwards.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Rule {
    /// The property of the ground that the rule tests.
    pub factor: Factor,
    /// The factor's value at which the biome starts to show, in the factor's unit.
    pub from: f32,
    /// The factor's value at which the biome shows in full. If it equals `from`, the biome shows
    /// above that value, with a hard edge.
    pub to: f32,
}

/// A kind of ground with its colour and the conditions in which it lies.
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Biome {
    /// The biome's name, by which paint edits, biome masks and scatter layers refer to it.
    pub name: String,
    /// The terrain type that queries report and scatter layers see on this biome. Ground under
    /// water is always [`TerrainType::Water`].
    pub kind: TerrainType,
    /// The ground's colour: red, green and blue in sRGB.
    pub color: [u8; 3],
    /// The conditions for the biome to show. The rules' strengths multiply, so all must hold.
    /// Default: no rules, so the biome covers everything.
    #[serde(default)]
    pub rules: Vec<Rule>,
    /// The biome's texture layer. Default: `None`, which picks the layer that suits `kind`.
    #[serde(default)]
    #[reflect(default)]
    pub layer: Option<GroundLayer>,
    /// Whether the biome ignores its rules, and shows only where a paint edit or a mask puts it.
    /// Default: false.
    #[serde(default)]
    #[reflect(default)]
    pub only_painted: bool,
}

impl Biome {
    /// The most rules in one biome.
    pub const MAX_RULES: usize = 16;

    /// A biome that lies everywhere until it is given rules.
    pub fn new(name: impl Into<String>, kind: TerrainType, color: impl Into<Srgba>) -> Self {
        let color = color.into().to_u8_array_no_alpha();
        Self { name: name.into(), kind, color, rules: Vec::new(), layer: None, only_painted: false }
    }

    builders! {
        with_layer(layer: GroundLayer);
        with_only_painted(only_painted: bool);
    }

    /// The id by which paint edits refer to this biome: a hash of its name.
    pub fn id(&self) -> BiomeId {
        BiomeId::of(&self.name)
    }

    /// The biome's texture [`layer`](Self::layer), or the default layer of its terrain type if it
    /// has none.
    pub fn ground_layer(&self) -> GroundLayer {
        self.layer.unwrap_or(self.kind.layer())
    }

    /// Whether the biome is bedrock, and not loose stone.
    pub(crate) fn is_solid_rock(&self) -> bool {
        self.kind == TerrainType::Rock && self.ground_layer() != GroundLayer::Scree
    }

    pub(crate) fn linear_color(&self) -> [f32; 3] {
        self.color.map(|part| linear(part) as f32)
    }

    /// Adds a [`Rule`]: the biome fades in as `factor` goes from `from` to `to`.
    #[must_use]
    pub fn with_rule(mut self, factor: Factor, from: f32, to: f32) -> Self {
        self.rules.push(Rule { factor, from, to });
        self
    }

    fn validate(&self) -> Result<(), SettingsError> {
        self.ground_layer().validate()?;
        check_each("rules", &self.rules, 0..=Self::MAX_RULES, |rule| {
            check_range("from", rule.from, -1e6..=1e6).and(check_range("to", rule.to, -1e6..=1e6))
        })
    }
}
