//! Ready-made worlds.

use std::{fmt, str::FromStr};

use thiserror::Error;

use super::TerrainGenerator;
use crate::{palette::Palette, scatter::ScatterLayer};

/// A ready-made kind of world, to use as it is or as a start.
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
    /// Rolling, wooded country.
    Hills,
    /// Dry mesas, cut by gorges.
    Canyons,
    /// Plains and ranges that never repeat.
    Endless,
    /// The plain wrapping map in Notch's style.
    Classic,
}

impl Preset {
    /// Every preset.
    pub const ALL: &[Self] =
        &[Self::Alpine, Self::Archipelago, Self::Hills, Self::Canyons, Self::Endless, Self::Classic];

    /// The name in lower case, which [`FromStr`] reads.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Alpine => "alpine",
            Self::Archipelago => "archipelago",
            Self::Hills => "hills",
            Self::Canyons => "canyons",
            Self::Endless => "endless",
            Self::Classic => "classic",
        }
    }

    /// The settings that decide the heights.
    fn landform(self) -> TerrainGenerator {
        TerrainGenerator::default()
    }
}

impl TerrainGenerator {
    /// The settings of a preset, with seed 0.
    pub fn from_preset(preset: Preset) -> Self {
        let palette = match preset {
            Preset::Alpine | Preset::Endless => Palette::temperate(),
            Preset::Archipelago => Palette::tropical(),
            Preset::Hills => Palette::lowland(),
            Preset::Canyons => Palette::desert(),
            Preset::Classic => Palette::bands(),
        };
        let scatter = match preset {
            Preset::Classic => Vec::new(),
            _ => vec![ScatterLayer::trees(), ScatterLayer::rocks()],
        };
        preset.landform().with_palette(palette).with_scatter(scatter)
    }
}

impl fmt::Display for Preset {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A name that belongs to no [`Preset`].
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
