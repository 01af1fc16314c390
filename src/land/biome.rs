//! How the ground is coloured and named: biomes, and the rules for where each lies.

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
    climate::Weather,
    painter::{BLOCK, Block, Factors, Overlay, Painter},
};
use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    lattice::portable::linear,
};

/// What kind of ground lies at a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Reflect, Serialize, Deserialize)]
#[non_exhaustive]
pub enum TerrainType {
    /// Under any water.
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
    /// A type whose meaning is the game's own.
    Custom(u16),
    /// A road, a path or a plot. Scatter keeps off it, unless a layer asks for it.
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

    /// The layer of a biome of this type that names none.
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

    /// The type that a plain ramp gives a stop at this altitude.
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

/// A property of the ground that a [`Rule`] looks at.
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
    /// Degrees from level.
    Slope,
    /// From 0 (arid) to 1 (wet).
    Moisture,
    /// The change of gradient across a vertex: positive in hollows, negative on ridges, and about
    /// ±0.3 where either is sharp.
    Curvature,
    /// Seeded blotches of all sizes, mostly from -1 to 1.
    Patches,
    /// The year's mean in °C, which the [`Climate`] gives. Without one, it is that of the default climate, the
    /// same in all regions.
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

/// Fades a biome in as a factor goes from one value to another, upwards or downwards.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Rule {
    /// What the rule looks at.
    pub factor: Factor,
    /// The value at which the biome starts to show.
    pub from: f32,
    /// The value from which it shows in full. If equal to `from`, it shows above that value, with
    /// a hard edge.
    pub to: f32,
}

/// A kind of ground with its colour and the conditions in which it lies.
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Biome {
    /// A name for people, and for paint, masks and scatter to know it by.
    pub name: String,
    /// What queries and scatter call this ground. Ground under water is always
    /// [`TerrainType::Water`].
    pub kind: TerrainType,
    /// Red, green and blue in sRGB.
    pub color: [u8; 3],
    /// The strengths of the rules multiply, so all must hold. Default: none, which is everywhere.
    #[serde(default)]
    pub rules: Vec<Rule>,
    /// Its texture. Default: none, which is the one that suits `kind`.
    #[serde(default)]
    #[reflect(default)]
    pub layer: Option<GroundLayer>,
    /// Whether it lies only where paint or a mask puts it, whatever its rules. Default: false.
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

    /// What paint knows it by.
    pub fn id(&self) -> BiomeId {
        BiomeId::of(&self.name)
    }

    /// Its [`layer`](Self::layer), or else the one that suits its kind.
    pub fn ground_layer(&self) -> GroundLayer {
        self.layer.unwrap_or(self.kind.layer())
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
        check_range("rules.len()", self.rules.len(), 0..=Self::MAX_RULES)?;
        self.rules.iter().enumerate().try_for_each(|(index, rule)| {
            check_range("from", rule.from, -1e6..=1e6)
                .and(check_range("to", rule.to, -1e6..=1e6))
                .map_err(|error| error.inside(format_args!("rules[{index}]")))
        })
    }
}
