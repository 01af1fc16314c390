//! How a road is built.

use bevy::{
    math::DVec2,
    reflect::{Reflect, std_traits::ReflectDefault},
};
use serde::{Deserialize, Serialize};

use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    land::biome::BiomeId,
};

/// The width, the grade and the banks of a [`Road`](crate::Road). The default is a cart road.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Default)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RoadStyle {
    /// Metres across its surface, up to 256 cells. The level ground is at least three cells wide. Default: 6.
    pub width: f32,
    /// The most that its middle rises or falls for each metre, from 0.01 to 1. Default: 0.12.
    pub max_grade: f32,
    /// The deepest cutting and the highest bank under its middle, from 1 to 50 m. Default: 20.
    pub max_earthworks: f32,
    /// Degrees at which its cuttings and banks start, from 15 to 80. They steepen as they go, so that they
    /// meet a mountainside too. Default: 36.
    pub bank_slope: f32,
    /// Metres on each side that are cleared of plants and scatter, up to 64 cells. Default: 2.5.
    pub verge: f32,
    /// What it is painted with, if anything. Default: [`BiomeId::ROAD`].
    pub surface: Option<BiomeId>,
    /// What it does at water. Default: [`AtWater::Causeway`].
    pub at_water: AtWater,
}

/// What a [`Road`](crate::Road) does where it meets water. It always keeps above the water's level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Reflect, Serialize, Deserialize)]
#[non_exhaustive]
pub enum AtWater {
    /// It crosses on a bank. A river runs on below it, as through a culvert.
    #[default]
    Causeway,
    /// It leaves the water and its bed alone, for a bridge of your own.
    Gap,
    /// A found road goes round, and one that would cross is refused.
    Avoid,
}

impl Default for RoadStyle {
    fn default() -> Self {
        Self {
            width: 6.0,
            max_grade: 0.12,
            max_earthworks: 20.0,
            bank_slope: 36.0,
            verge: 2.5,
            surface: Some(BiomeId::ROAD),
            at_water: AtWater::Causeway,
        }
    }
}

impl RoadStyle {
    /// A footpath: 1.5 m wide, with a grade of up to 0.3, banks of 45° and half a metre of verge.
    pub fn path() -> Self {
        Self { width: 1.5, max_grade: 0.3, bank_slope: 45.0, verge: 0.5, ..Self::default() }
    }

    builders! {
        with_width(width: f32);
        with_max_grade(max_grade: f32);
        with_max_earthworks(max_earthworks: f32);
        with_bank_slope(bank_slope: f32);
        with_verge(verge: f32);
        with_surface(surface: impl Into<Option<BiomeId>>);
        with_at_water(at_water: AtWater);
    }

    /// The same style, as wide as its level ground is on cells of this size. With three, every triangle under the
    /// road's middle is a part of that.
    pub(crate) fn levelled(self, cell_size: DVec2) -> Self {
        self.with_width(self.width.max(3.0 * cell_size.max_element() as f32))
    }

    /// Metres from the middle of a found road's tightest bend to the middle of the road.
    pub(crate) fn hairpin_radius(&self) -> f32 {
        (1.5 * self.width).max(4.0)
    }

    pub(crate) fn validate(&self, cell: f64) -> Result<(), SettingsError> {
        check_range("width", self.width, 0.0..=256.0 * cell as f32)?;
        check_range("max_grade", self.max_grade, 0.01..=1.0)?;
        check_range("max_earthworks", self.max_earthworks, 1.0..=50.0)?;
        check_range("bank_slope", self.bank_slope, 15.0..=80.0)?;
        check_range("verge", self.verge, 0.0..=64.0 * cell as f32)
    }
}
