//! Presets: ready-made settings for several kinds of world.

use std::{fmt, str::FromStr};

use thiserror::Error;

use super::TerrainGenerator;
use crate::{
    land::{
        biome::{Climate, Palette},
        diamond_square::Stencil,
        erosion::{Erosion, Geology},
        scatter::ScatterLayer,
        shape::Shape,
    },
    lattice::Extent,
};

/// A ready-made kind of world, to use as it is or as a starting point.
///
/// ```
/// use bevy_diamond_square::prelude::*;
///
/// let generator = TerrainGenerator::from_preset(Preset::Alpine).with_seed(3);
/// assert_eq!("alpine".parse(), Ok(Preset::Alpine));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Preset {
    /// Eroded ranges with rivers, foothills and a coast.
    Alpine,
    /// Steep green islands in a shallow sea.
    Archipelago,
    /// Rolling, wooded hills.
    Hills,
    /// Dry mesas, cut by gorges.
    Canyons,
    /// Plains and ranges that never repeat.
    Endless,
    /// A plain wrapping diamond-square map, in the style of Notch's Minicraft.
    Classic,
    /// Mountains of layered rock, worn by glaciers, with flood plains, lakes and sea cliffs.
    Highlands,
    /// An endless world like [`Highlands`](Self::Highlands), with long rivers and a climate that
    /// changes as you travel.
    Continents,
}

impl Preset {
    /// Every preset.
    pub const ALL: &[Self] = &[
        Self::Alpine,
        Self::Archipelago,
        Self::Hills,
        Self::Canyons,
        Self::Endless,
        Self::Classic,
        Self::Highlands,
        Self::Continents,
    ];

    /// The preset's name in lower case, which [`FromStr`] parses.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Alpine => "alpine",
            Self::Archipelago => "archipelago",
            Self::Hills => "hills",
            Self::Canyons => "canyons",
            Self::Endless => "endless",
            Self::Classic => "classic",
            Self::Highlands => "highlands",
            Self::Continents => "continents",
        }
    }

    /// The preset's settings that decide heights. All other settings are at their defaults.
    pub(super) fn landform(self) -> TerrainGenerator {
        let (world, shape, erosion) =
            (TerrainGenerator::default(), Shape::default(), Erosion::default());
        let geologic = erosion.clone().with_lakes(0.7).with_geology(Geology::default());
        match self {
            Self::Alpine => world
                .with_extent(Extent::wrapping(32_768))
                .with_feature_size(8192)
                .with_height_scale(1000.0)
                .with_roughness(0.55)
                .with_shape(shape.with_sea_share(0.18).with_summit(3000.0).with_plains(0.4))
                .with_erosion(erosion.with_slope_limit(37.0)),
            Self::Archipelago => world
                .with_extent(Extent::wrapping(16_384))
                .with_feature_size(2048)
                .with_height_scale(300.0)
                .with_shape(shape.with_sea_share(0.66).with_summit(650.0).with_curve(0.2))
                .with_erosion(erosion.with_river_catchment(2e5)),
            Self::Hills => world
                .with_extent(Extent::wrapping(16_384))
                .with_feature_size(4096)
                .with_height_scale(150.0)
                .with_shape(shape.with_sea_share(0.1).with_summit(450.0).with_curve(-0.4))
                .with_erosion(
                    erosion.with_resolution(512).with_strength(2.0).with_slope_limit(20.0),
                ),
            // Mountains, planed off well below their summits: the valleys are left as gorges.
            Self::Canyons => world
                .with_extent(Extent::wrapping(16_384))
                .with_feature_size(8192)
                .with_height_scale(400.0)
                .with_detail(0.7)
                .with_shape(
                    shape
                        .with_sea_share(0.03)
                        .with_summit(1500.0)
                        .with_curve(-0.8)
                        .with_plateau(640.0)
                        .with_terraces(0.75)
                        .with_terrace_height(170.0),
                )
                .with_erosion(erosion.with_strength(2.0).with_slope_limit(50.0).with_sediment(0.5)),
            Self::Endless => world
                .with_extent(Extent::Endless)
                .with_roughness(0.47)
                .with_feature_size(8192)
                .with_height_scale(1000.0)
                .with_shape(
                    shape
                        .with_sea_share(0.15)
                        .with_summit(3000.0)
                        .with_curve(-0.4)
                        .with_plains(0.25)
                        .with_ridges(0.85),
                ),
            Self::Classic => world
                .with_extent(Extent::wrapping(1024))
                .with_feature_size(128)
                .with_height_scale(16.0)
                .with_stencil(Stencil::Classic),
            Self::Highlands => world
                .with_extent(Extent::wrapping(65_536))
                .with_feature_size(16_384)
                .with_height_scale(1000.0)
                .with_roughness(0.48)
                .with_detail(0.7)
                .with_shape(
                    shape
                        .with_sea_share(0.12)
                        .with_summit(3700.0)
                        .with_plains(0.78)
                        .with_curve(0.1),
                )
                .with_erosion(
                    geologic.with_strength(1.3).with_slope_limit(32.0).with_river_catchment(1.5e6),
                ),
            Self::Continents => world
                .with_extent(Extent::Endless)
                .with_feature_size(32_768)
                .with_height_scale(1000.0)
                .with_roughness(0.58)
                .with_detail(0.6)
                .with_shape(
                    shape
                        .with_sea_share(0.24)
                        .with_summit(3000.0)
                        .with_plains(0.66)
                        .with_curve(0.35),
                )
                .with_erosion(
                    geologic.with_strength(1.15).with_slope_limit(30.0).with_river_catchment(3e6),
                ),
        }
    }
}

impl TerrainGenerator {
    /// The settings of a preset, with seed 0.
    pub fn from_preset(preset: Preset) -> Self {
        let palette = match preset {
            Preset::Alpine | Preset::Endless => Palette::temperate(),
            Preset::Highlands | Preset::Continents => Palette::continental(),
            Preset::Archipelago => Palette::tropical(),
            Preset::Hills => Palette::lowland(),
            Preset::Canyons => Palette::desert(),
            Preset::Classic => Palette::bands(),
        };
        let scatter = match preset {
            Preset::Classic => Vec::new(),
            _ => vec![ScatterLayer::trees(), ScatterLayer::rocks()],
        };
        let climate = match preset {
            Preset::Highlands => Some(Climate {
                temperature: 11.5,
                lapse_rate: 7.0,
                temperature_swing: 2.0,
                rain: 0.12,
                rain_swing: 0.2,
                ..Climate::default()
            }),
            Preset::Continents => Some(Climate::default()),
            _ => None,
        };
        Self { palette, scatter, climate, name: preset.name().into(), ..preset.landform() }
    }
}

impl fmt::Display for Preset {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// The error from parsing a name that belongs to no [`Preset`].
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("there is no preset `{0}`; choose from {names}", names = all_names())]
pub struct UnknownPreset(String);

fn all_names() -> String {
    Preset::ALL.iter().map(|preset| preset.name()).collect::<Vec<_>>().join(", ")
}

impl FromStr for Preset {
    type Err = UnknownPreset;

    fn from_str(name: &str) -> Result<Self, UnknownPreset> {
        let preset = Self::ALL.iter().find(|preset| preset.name().eq_ignore_ascii_case(name));
        preset.copied().ok_or_else(|| UnknownPreset(name.to_owned()))
    }
}
