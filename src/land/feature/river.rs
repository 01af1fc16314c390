//! Rivers that a game draws along a line: their water levels, which never rise downstream, and
//! their parabolic beds.

use bevy::{
    math::{DVec2, Vec3Swizzles},
    reflect::Reflect,
};
use serde::{Deserialize, Serialize};

use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    land::{
        edit::DrawnRiverSample,
        road::{NearestOnLine, Road, RoadStyle, smoothed},
        water::RiverCurrent,
    },
};

/// The height of a river's banks above its water, in metres.
const FREEBOARD: f64 = 0.4;
/// The distance from the centre line to the outer edge of a bank's top, in half-widths.
const BANK_TOP: f32 = 1.8;
/// The rounds of smoothing that turn the steps of a river's level into slopes.
const SMOOTHING: usize = 24;

/// A river that is cut into the land along a line. It flows from the higher end to the lower, cuts
/// through any rise on its way, and takes the level of any water that it meets.
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct River {
    /// The river's centre line as a polyline: X and Z in world metres.
    pub line: Vec<DVec2>,
    /// The width of the water in metres, up to 128 cells. A river is cut at least three cells wide.
    /// Default: 5.
    pub width: f32,
    /// The depth of the water on the centre line, from 0.1 to 50 m. Default: 1.
    pub depth: f32,
    /// The deepest that the river may cut into the land, from 1 to 50 m. Default: 20.
    pub max_cut: f32,
}

/// The ground and the water at one point of a river's centre line.
#[derive(Clone, Copy)]
pub(crate) struct RiverStation {
    /// The lowest ground across the river's width, in metres.
    pub ground: f64,
    /// The level of the water that already lies on the centre line, in metres.
    pub water: Option<f64>,
}

impl RiverStation {
    /// The level that the river would have here, were it free to rise and fall.
    pub fn ideal_level(&self) -> f64 {
        self.water.unwrap_or(self.ground - FREEBOARD)
    }
}

impl River {
    /// A river that runs straight from each point to the next.
    pub fn new(line: impl IntoIterator<Item = DVec2>) -> Self {
        Self { line: line.into_iter().collect(), width: 5.0, depth: 1.0, max_cut: 20.0 }
    }

    /// A river that curves smoothly through `points`.
    pub fn through(points: impl IntoIterator<Item = DVec2>) -> Self {
        Self::new(Road::through(points).line)
    }

    builders! {
        with_width(width: f32);
        with_depth(depth: f32);
        with_max_cut(max_cut: f32);
    }

    pub(super) fn validate(&self, cell_size: DVec2) -> Result<(), SettingsError> {
        check_range("width", self.width, 0.0..=128.0 * cell_size.min_element() as f32)?;
        check_range("depth", self.depth, 0.1..=50.0)?;
        check_range("max_cut", self.max_cut, 1.0..=50.0)?;
        self.terrace(cell_size).check_line(&self.line, cell_size)
    }

    pub(crate) fn half_width(&self, cell_size: DVec2) -> f32 {
        self.width.max(3.0 * cell_size.max_element() as f32) / 2.0
    }

    /// The river's banks, as the style of a road at the height of their tops.
    pub(super) fn terrace(&self, cell_size: DVec2) -> RoadStyle {
        let width = 2.0 * BANK_TOP * self.half_width(cell_size);
        RoadStyle::default().with_width(width).with_verge(0.0).with_bank_slope(28.0)
    }

    /// The height of the banks' tops at each station, from source to mouth.
    pub(crate) fn bank_heights(stations: &[RiverStation]) -> Vec<f64> {
        let descend = |levels: &mut [f64]| {
            (1..levels.len()).for_each(|at| levels[at] = levels[at].min(levels[at - 1]));
        };
        let mut highest: Vec<f64> = stations.iter().map(RiverStation::ideal_level).collect();
        descend(&mut highest);
        let mut levels = smoothed(highest.clone(), SMOOTHING);
        // Water downstream backs the river up, so that the river never lies below its mouth.
        let mut backwater = f64::NEG_INFINITY;
        for ((level, highest), station) in levels.iter_mut().zip(highest).zip(stations).rev() {
            backwater = backwater.max(station.water.unwrap_or(backwater));
            *level = station.water.map_or(level.min(highest), |_| highest).max(backwater);
            backwater = *level;
        }
        levels.into_iter().map(|level| level + FREEBOARD).collect()
    }

    /// The metres by which the bed lies under the banks' tops at a point, and the water there.
    /// `None` beyond the banks' tops.
    pub(super) fn channel(
        &self,
        nearest: NearestOnLine,
        cell_size: DVec2,
    ) -> Option<(f64, DrawnRiverSample)> {
        let half_width = self.half_width(cell_size);
        let across = nearest.distance / f64::from(half_width);
        let cut = (FREEBOARD + f64::from(self.depth) * (1.0 - across * across)).max(0.0);
        let run = nearest.way.xz().as_vec2();
        let speed = RiverCurrent::speed(-nearest.way.y as f32 / run.length().max(1e-6));
        let level = (nearest.height - FREEBOARD) as f32;
        let water =
            DrawnRiverSample { level, velocity: run.normalize_or_zero() * speed, half_width };
        (across < f64::from(BANK_TOP)).then_some((cut, water))
    }

    /// The water level under banks whose tops are at `height` metres.
    pub(crate) fn level_under(height: f64) -> f64 {
        height - FREEBOARD
    }
}
