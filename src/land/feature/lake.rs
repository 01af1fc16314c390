//! Lakes that a game draws in any outline.

use bevy::{math::DVec2, reflect::Reflect};
use serde::{Deserialize, Serialize};

use super::{outline, pond::Rim};
use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    land::edit::{Edit, check_height, check_length, falloff},
};

/// The metres from the shore over which a lake's bed sinks by one metre.
const SHELF_RUN: f64 = 4.0;

/// A lake that is dug inside an outline, with a rim where the land around is too low.
///
/// No rim is built through other water, so a lake joins the rivers and lakes that it touches.
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Lake {
    /// The corners of the shoreline, 3 to 4,096 of them: X and Z in world metres.
    pub outline: Vec<DVec2>,
    /// The height of the water in metres. Default: `None`, which fills the lake to just under the
    /// lowest point of its shore, or to the lowest water that its shore touches.
    pub level: Option<f32>,
    /// The depth that the bed is dug to away from the shore, in metres. Default: 4.
    pub depth: f32,
    /// The width of the slope that joins the shore to the land around, in metres. Default: 16.
    pub bank: f32,
}

impl Lake {
    /// A lake whose shore runs straight from each point to the next.
    pub fn new(outline: impl IntoIterator<Item = DVec2>) -> Self {
        Self { outline: outline.into_iter().collect(), level: None, depth: 4.0, bank: 16.0 }
    }

    builders! {
        with_level(level: impl Into<Option<f32>>);
        with_depth(depth: f32);
        with_bank(bank: f32);
    }

    pub(super) fn validate(&self, cell_size: DVec2) -> Result<(), SettingsError> {
        check_height("level", self.level.unwrap_or_default().into())?;
        check_range("depth", self.depth, 0.0..=Edit::MAX_OFFSET)?;
        check_length("bank", self.bank)?;
        outline::validate(&self.outline, self.shelf().max(self.bank.into()), cell_size)
    }

    /// The lake's level, given the ground and the water level along the shore, which is surveyed
    /// every `step` metres.
    pub(crate) fn level_on(&self, step: f64, survey: impl Fn(DVec2) -> (f64, f64)) -> f32 {
        let shore = outline::edges(&self.outline).flat_map(|[a, b]| {
            let steps = (a.distance(b) / step) as u32 + 1;
            (0..steps).map(move |at| a + (b - a) * (f64::from(at) / f64::from(steps)))
        });
        let spill = |(ground, water)| if water > ground { water } else { ground - Rim::HEIGHT };
        let lowest = || shore.map(survey).map(spill).fold(f64::INFINITY, f64::min) as f32;
        self.level.unwrap_or_else(lowest)
    }

    /// The metres from the shore within which the bed slopes.
    pub(super) fn shelf(&self) -> f64 {
        (SHELF_RUN * f64::from(self.depth)).max(1.0)
    }

    /// The depth of the bed at `inside` metres from the shore. It is a parabola, like a pond's.
    pub(super) fn depth_at(&self, inside: f64) -> f64 {
        let left = (1.0 - inside / self.shelf()).max(0.0);
        f64::from(self.depth) * (1.0 - left * left)
    }

    /// The fraction of the way to the rim's height that the ground moves, at `outside` metres
    /// beyond the rim.
    pub(super) fn bank_share(&self, outside: f64) -> f64 {
        falloff(outside, self.bank.into())
    }
}
