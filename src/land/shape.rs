//! Reshapes raw diamond-square heights into coasts, plains, ridges, terraces and islands. Each
//! point is processed independently of its neighbours.

mod island;
mod perlin;
mod raw;
mod regions;
mod ridges;
mod shaper;
mod terraces;

use std::ops::RangeInclusive;

use bevy::reflect::{Reflect, std_traits::ReflectDefault};
use serde::{Deserialize, Serialize};

pub(crate) use self::{
    raw::FractalParams, regions::RegionNoise, shaper::TerrainShaper, terraces::TerraceCurve,
};
use crate::{
    builders::builders,
    error::{SettingsError, check_range},
};

/// Settings that reshape the raw fractal heights into landforms. The default changes nothing.
///
/// Every setting works point by point, so shaping suits endless worlds too. Erosion starts from the
/// shaped land, except that terraces and the plateau are applied after erosion, like strata that
/// the valleys have exposed.
///
/// ```
/// use bevy_diamond_square::{Shape, prelude::*};
///
/// let island = Shape::default().with_island(1.0).with_sea_share(0.6).with_summit(250.0);
/// let terrain = TerrainGenerator::from_seed(7).with_shape(island).build()?;
/// # Ok::<(), bevy_diamond_square::TerrainError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Default)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Shape {
    /// The fraction of the world that lies under the sea, from 0 to 0.95. The land is raised or
    /// lowered to match on every seed. Default: none, which leaves the fraction to chance.
    pub sea_share: Option<f32>,
    /// The approximate height of the highest summits, in metres above the sea. The land is scaled
    /// to match on every seed. Setting this also evens out how much of the land is high, and makes
    /// the sea bed slope gently from the shore. Default: none, which leaves all that to
    /// `height_scale` and to chance.
    pub summit: Option<f32>,
    /// The height curve between the shore and the summits: 1 gives wide lowlands under steep peaks,
    /// and -1 steep coasts under broad uplands. Default: 0, which is linear.
    pub curve: f32,
    /// The approximate fraction of the land, from 0 to 1, that low-frequency noise flattens into
    /// plains and foothills. These regions are a few times `feature_size` across. Default: 0.
    pub plains: f32,
    /// The strength of ridged noise, from 0 to 1, which gives high ground sharp ridges and valleys.
    /// Default: 0.
    pub ridges: f32,
    /// The strength of the island falloff, from 0 to 1, which lowers the land towards the border.
    /// An endless world has no border, and ignores this setting. Default: 0.
    pub island: f32,
    /// How strongly slopes above the sea are stepped into cliffs and flat benches, from 0 to 1.
    /// Default: 0.
    pub terraces: f32,
    /// The mean height of one terrace step, in metres. Default: 20.
    pub terrace_height: f32,
    /// Flattens the land into a plateau at this many metres above the sea. With erosion, the
    /// valleys become canyons and the ridges mesas. Default: none.
    pub plateau: Option<f32>,
}

impl Default for Shape {
    fn default() -> Self {
        Self {
            sea_share: None,
            summit: None,
            curve: 0.0,
            plains: 0.0,
            ridges: 0.0,
            island: 0.0,
            terraces: 0.0,
            terrace_height: 20.0,
            plateau: None,
        }
    }
}

impl Shape {
    pub(crate) const SEA_SHARE: RangeInclusive<f32> = 0.0..=0.95;
    pub(crate) const SUMMIT: RangeInclusive<f32> = 0.001..=100_000.0;
    pub(crate) const CURVE: RangeInclusive<f32> = -1.0..=1.0;
    pub(crate) const PLAINS: RangeInclusive<f32> = 0.0..=1.0;
    pub(crate) const RIDGES: RangeInclusive<f32> = 0.0..=1.0;
    pub(crate) const ISLAND: RangeInclusive<f32> = 0.0..=1.0;
    pub(crate) const TERRACES: RangeInclusive<f32> = 0.0..=1.0;
    pub(crate) const TERRACE_HEIGHT: RangeInclusive<f32> = 0.01..=10_000.0;
    pub(crate) const PLATEAU: RangeInclusive<f32> = 0.01..=100_000.0;

    builders! {
        with_sea_share(sea_share: f32);
        with_summit(summit: f32);
        with_curve(curve: f32);
        with_plains(plains: f32);
        with_ridges(ridges: f32);
        with_island(island: f32);
        with_terraces(terraces: f32);
        with_terrace_height(terrace_height: f32);
        with_plateau(plateau: f32);
    }

    pub(crate) fn validate(&self) -> Result<(), SettingsError> {
        self.sea_share.map_or(Ok(()), |share| check_range("sea_share", share, Self::SEA_SHARE))?;
        self.summit.map_or(Ok(()), |summit| check_range("summit", summit, Self::SUMMIT))?;
        check_range("curve", self.curve, Self::CURVE)?;
        check_range("plains", self.plains, Self::PLAINS)?;
        check_range("ridges", self.ridges, Self::RIDGES)?;
        check_range("island", self.island, Self::ISLAND)?;
        check_range("terraces", self.terraces, Self::TERRACES)?;
        check_range("terrace_height", self.terrace_height, Self::TERRACE_HEIGHT)?;
        self.plateau.map_or(Ok(()), |height| check_range("plateau", height, Self::PLATEAU))
    }
}
