//! The yearly and the daily cycle of temperature, and the snow and ice that follow from them.
//! `scene/weather/local.wgsl` has the same formulas.

use std::f64::consts::TAU;

use super::clock::WeatherClock;
use crate::lattice::blend::{linear_step, mix, smoothstep};

/// How far summer and winter are from the annual mean in °C: in a temperate climate, and in the
/// tropics.
const SWING: [f32; 2] = [14.0, 2.0];
/// The annual means at sea level, in °C, between which a climate turns from temperate to tropical.
const TROPICS: [f32; 2] = [13.0, 26.0];
/// The coldest time of the year, and the later time at which snow and ice are thickest, in months.
const COLDEST_MONTHS: [f64; 2] = [0.6, 1.1];
const COLDEST_HOUR: f64 = 4.0;
/// Snow lies below the first of these temperatures, and is deepest from the second on.
const SNOWPACK_RANGE: [f32; 2] = [1.0, -7.0];
const SNOWPACK_DEPTH: f32 = 0.9;
/// The metres of ice for each °C of frost, and the thickest ice.
const ICE: [f32; 2] = [0.06, 0.6];

/// Where the year and the day stand, each from -1 at its coldest to 1 at its warmest.
#[derive(Clone, Copy)]
pub(crate) struct SeasonalCycle {
    pub year: f32,
    /// The year as snow and ice feel it, which is later.
    pub lagged_year: f32,
    pub day: f32,
}

impl SeasonalCycle {
    pub fn new(clock: &WeatherClock) -> Self {
        let cycle = |turns: f64| -libm::cos(TAU * turns) as f32;
        let [year, lagged_year] = COLDEST_MONTHS.map(|month| cycle((clock.month - month) / 12.0));
        Self { year, lagged_year, day: cycle((clock.hour - COLDEST_HOUR) / 24.0) }
    }
}

/// The size of the yearly cycle in °C, where the annual mean at sea level is `warmth`.
pub(super) fn swing(warmth: f32) -> f32 {
    mix(SWING[0], SWING[1], smoothstep(linear_step(TROPICS, warmth)))
}

/// The depth of the winter's snow in metres, given the lagged temperature of the season.
pub(super) fn snowpack(temperature: f32) -> f32 {
    SNOWPACK_DEPTH * linear_step(SNOWPACK_RANGE, temperature)
}

/// The thickness of the ice on still water in metres, given the same temperature.
pub(super) fn ice(temperature: f32) -> f32 {
    (-temperature * ICE[0]).clamp(0.0, ICE[1])
}
