//! The weather's clock, which also records how far a change to held weather has come.

use std::time::Duration;

use bevy::{math::DVec2, prelude::*};
use serde::{Deserialize, Serialize};

use super::settings::{Season, TerrainWeather};
use crate::{
    builders::builders,
    lattice::blend::{saturate, smoothstep},
};

/// The seconds of weather in which held rain soaks the ground, and in which the ground dries.
const SOAKING: f32 = 40.0;
const DRYING: f32 = 600.0;
/// The greatest depth of held snow in metres, and the seconds in which that much falls and melts.
const HELD_SNOW_DEPTH: f32 = 0.25;
const SETTLING: f32 = 300.0;
const MELTING: f32 = 600.0;

/// The time, as far as the weather is concerned. The same clock and the same world give the same
/// weather, bit for bit. Share or save it, and the [`TerrainWeather`] under which it runs on.
///
/// [`TerrainWeatherPlugin`](crate::TerrainWeatherPlugin) advances the resource in each frame. You
/// may set it to any time.
///
/// ```
/// # use bevy_diamond_square::{Season, WeatherClock};
/// let winter_dawn = WeatherClock::default().with_month(Season::Winter.month()).with_hour(6.5);
/// ```
#[derive(Resource, Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Resource, Default)]
#[type_path = "bevy_diamond_square"]
#[serde(default)]
pub struct WeatherClock {
    /// The seconds for which clouds and fronts have been travelling. The weather is fair at 0, which
    /// is the default.
    pub seconds: f64,
    /// The time of day, from 0 to 24. The plugin keeps it equal to the sky plugin's hour. Default:
    /// 13.5.
    pub hour: f64,
    /// The months since the first of January, from 0 to 12. Default: 6.3, which is summer.
    pub month: f64,
    pub(crate) held: HeldWeather,
}

impl Default for WeatherClock {
    fn default() -> Self {
        Self { seconds: 0.0, hour: 13.5, month: Season::Summer.month(), held: default() }
    }
}

/// What the settings have imposed on the natural weather so far.
#[derive(Clone, Debug, Default, PartialEq, Reflect, Serialize, Deserialize)]
#[type_path = "bevy_diamond_square"]
pub(crate) struct HeldWeather {
    /// False until the clock first advances, when the settings take hold without a transition.
    pub has_started: bool,
    /// Cloud, rain, snowfall and fog.
    pub conditions: HeldValue,
    /// X and Z.
    pub wind: HeldValue,
    pub cloud_base: HeldValue,
    /// How far the two fields below have replaced what natural weather leaves on the ground.
    pub ground_share: f32,
    pub wetness: f32,
    pub fresh_snow: f32,
    /// For how many seconds the wind has been held, and how many metres it has blown meanwhile.
    pub wind_seconds: f64,
    pub wind_distance: DVec2,
}

/// Up to four numbers that a setting imposes, and how far they have replaced the natural ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Reflect, Serialize, Deserialize)]
#[type_path = "bevy_diamond_square"]
pub(crate) struct HeldValue {
    pub value: Vec4,
    progress: f32,
}

impl HeldValue {
    /// The weight of `value`, from 0 to 1.
    pub fn share(self) -> f32 {
        smoothstep(self.progress)
    }

    pub(super) fn blend(self, natural: Vec4) -> Vec4 {
        natural + (self.value - natural) * self.share()
    }

    /// Moves by `step` of a whole transition, in which the value can change by `span`.
    fn approach(&mut self, wanted: Option<Vec4>, step: f32, span: f32) {
        if let Some(wanted) = wanted {
            let most = if self.progress == 0.0 { f32::INFINITY } else { step * span };
            self.value = wanted.clamp(self.value - most, self.value + most);
        }
        self.progress = towards(self.progress, wanted.is_some().into(), step);
    }
}

fn towards(value: f32, target: f32, step: f32) -> f32 {
    target.min(value + step).max(value - step)
}

impl WeatherClock {
    builders! {
        with_seconds(seconds: f64);
        with_hour(hour: f64);
        with_month(month: f64);
    }

    /// Lets `delta` of virtual time pass under some settings, which must be
    /// [valid](TerrainWeather::validate). Call it yourself only where there is no plugin.
    pub fn advance(&mut self, settings: &TerrainWeather, delta: Duration) {
        let is_instant = settings.transition.is_zero() || !self.held.has_started;
        let step =
            if is_instant { f32::INFINITY } else { delta.div_duration_f32(settings.transition) };
        let seconds = delta.as_secs_f64() * f64::from(settings.speed);
        let turns = |length: Option<Duration>| length.map_or(0.0, |it| delta.div_duration_f64(it));
        self.seconds += seconds;
        self.hour = (self.hour + 24.0 * turns(settings.day_length)).rem_euclid(24.0);
        self.month = match settings.season.map(Season::month) {
            None => self.month + 12.0 * turns(settings.year_length),
            Some(wanted) => {
                // The year turns the shorter way round, by at most half a year in a transition.
                let ahead = (wanted - self.month + 6.0).rem_euclid(12.0) - 6.0;
                let most = 6.0 * f64::from(step);
                if ahead.abs() <= most { wanted } else { self.month + most.copysign(ahead) }
            }
        }
        .rem_euclid(12.0);
        self.held.advance(settings, step, seconds);
    }

    /// Whether every number is finite, which those from a damaged save or packet may not be.
    pub(crate) fn is_finite(&self) -> bool {
        let held = &self.held;
        let values = [held.conditions, held.wind, held.cloud_base];
        (self.seconds + self.hour + self.month + held.wind_seconds).is_finite()
            && held.wind_distance.is_finite()
            && (held.ground_share + held.wetness + held.fresh_snow).is_finite()
            && values.iter().all(|held| (held.value + held.progress).is_finite())
    }
}

impl HeldWeather {
    fn advance(&mut self, settings: &TerrainWeather, step: f32, seconds: f64) {
        self.has_started = true;
        self.conditions.approach(settings.conditions.map(|it| it.to_vec4()), step, 1.0);
        let wind = settings.wind.map(|wind| wind.extend(0.0).extend(0.0));
        self.wind.approach(wind, step, TerrainWeather::MAX_WIND);
        self.cloud_base.approach(settings.cloud_base.map(Vec4::splat), step, 4000.0);
        let held_seconds = seconds * f64::from(self.wind.share());
        self.wind_seconds += held_seconds;
        self.wind_distance += self.wind.value.xy().as_dvec2() * held_seconds;

        let pace = |whole: f32| if step.is_finite() { seconds as f32 / whole } else { step };
        let [_, rain, snowfall, _] = (self.conditions.value * self.conditions.share()).to_array();
        self.ground_share = towards(self.ground_share, self.conditions.share(), pace(DRYING));
        let soaked = saturate(4.0 * rain);
        let wetting = pace(if soaked > self.wetness { SOAKING } else { DRYING });
        self.wetness = towards(self.wetness, soaked, wetting);
        let depth = HELD_SNOW_DEPTH * saturate(2.0 * snowfall);
        let growth = pace(if depth > self.fresh_snow { SETTLING } else { MELTING });
        self.fresh_snow = towards(self.fresh_snow, depth, HELD_SNOW_DEPTH * growth);
    }
}
