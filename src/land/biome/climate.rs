//! Regional temperature and rainfall, from low-frequency gradient noise and a lapse rate.

use std::ops::RangeInclusive;

use bevy::{
    math::DVec2,
    reflect::{Reflect, std_traits::ReflectDefault},
};
use serde::{Deserialize, Serialize};

use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    land::shape::RegionNoise,
    lattice::{
        Extent, RngStream, SampleWindow,
        blend::{saturate, within},
    },
};

/// The gain on the climate's regional noise. The noise seldom leaves ±0.5, so doubling it lets
/// temperature and rain reach the ends of their swings.
const CONTRAST: f32 = 2.0;

/// Makes temperature and rain vary over a world. It changes no height.
///
/// Biomes follow the climate through their rules on [`Temperature`](crate::Factor::Temperature) and
/// [`Moisture`](crate::Factor::Moisture), as the biomes of
/// [`Palette::continental`](crate::Palette::continental) do.
///
/// ```
/// use bevy_diamond_square::{Climate, prelude::*};
///
/// let far_north = Climate::default().with_temperature(0.0).with_temperature_swing(5.0);
/// let generator = TerrainGenerator::from_preset(Preset::Continents).with_climate(far_north);
/// ```
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Default)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Climate {
    /// The mean annual temperature at sea level, averaged over the world, in °C from -100 to 100.
    /// Default: 13.
    pub temperature: f32,
    /// How far the warmest and the coldest regions differ from `temperature`, in °C from 0 to 50.
    /// Default: 14.
    pub temperature_swing: f32,
    /// How fast the temperature falls with height, in °C per kilometre from 0 to 1,000. Default:
    /// 6.5.
    pub lapse_rate: f32,
    /// An offset to the ground's moisture (which runs from 0 to 1) everywhere, from -1 to 1.
    /// Default: 0.
    pub rain: f32,
    /// The moisture that the wettest regions gain and the driest lose, from 0 to 1. Warm regions
    /// also lose up to a third of this amount. Default: 0.3.
    pub rain_swing: f32,
    /// The approximate distance from a warm region to a cold region, in metres. A finite world is
    /// at least two regions across. Rain varies over half this distance. Default: 260,000.
    pub size: f32,
}

impl Default for Climate {
    fn default() -> Self {
        Self {
            temperature: 13.0,
            temperature_swing: 14.0,
            lapse_rate: 6.5,
            rain: 0.0,
            rain_swing: 0.3,
            size: 260_000.0,
        }
    }
}

impl Climate {
    pub(crate) const TEMPERATURE: RangeInclusive<f32> = -100.0..=100.0;
    pub(crate) const TEMPERATURE_SWING: RangeInclusive<f32> = 0.0..=50.0;
    pub(crate) const LAPSE_RATE: RangeInclusive<f32> = 0.0..=1000.0;
    pub(crate) const RAIN: RangeInclusive<f32> = -1.0..=1.0;
    pub(crate) const RAIN_SWING: RangeInclusive<f32> = 0.0..=1.0;
    pub(crate) const SIZE: RangeInclusive<f32> = 1.0..=1e8;

    builders! {
        with_temperature(temperature: f32);
        with_temperature_swing(temperature_swing: f32);
        with_lapse_rate(lapse_rate: f32);
        with_rain(rain: f32);
        with_rain_swing(rain_swing: f32);
        with_size(size: f32);
    }

    pub(crate) fn validate(&self) -> Result<(), SettingsError> {
        check_range("temperature", self.temperature, Self::TEMPERATURE)?;
        check_range("temperature_swing", self.temperature_swing, Self::TEMPERATURE_SWING)?;
        check_range("lapse_rate", self.lapse_rate, Self::LAPSE_RATE)?;
        check_range("rain", self.rain, Self::RAIN)?;
        check_range("rain_swing", self.rain_swing, Self::RAIN_SWING)?;
        check_range("size", self.size, Self::SIZE)
    }
}

/// A [`Climate`] applied to one world: gives the temperature and the rain at any sample.
pub(crate) struct ClimateSampler {
    settings: Climate,
    /// The noise fields of temperature and of rain. `None` in a world without a climate, which is
    /// uniform.
    regions: Option<[RegionNoise; 2]>,
    /// In an endless world, the value of each noise field at the origin, which is subtracted
    /// nearby, and the radius in finest samples over which that correction fades out.
    origin_bias: Option<([f32; 2], f32)>,
}

impl ClimateSampler {
    pub fn new(climate: Option<&Climate>, seed: u64, extent: Extent, cell_size: DVec2) -> Self {
        let settings = climate.cloned().unwrap_or_default();
        let cells = f64::from(settings.size) / cell_size.x;
        let size = ((cells * std::f64::consts::SQRT_2) as u32).max(2).ilog2();
        let regions = climate.map(|_| {
            [(RngStream::Warmth, size), (RngStream::Rain, size - 1)]
                .map(|(stream, size)| RegionNoise::new(stream.key(seed), extent, size))
        });
        let origin = SampleWindow::new(1, 1);
        let at_zero = |noise: &RegionNoise| origin.filled(|window, out| noise.fill(window, out))[0];
        let endless = regions.as_ref().filter(|_| extent == Extent::Endless);
        let origin_bias =
            endless.map(|both| (both.each_ref().map(at_zero), (1_u64 << size) as f32));
        Self { settings, regions, origin_bias }
    }

    /// The lapse rate: how far the temperature falls for each metre of height, in °C.
    pub fn lapse_rate(&self) -> f32 {
        self.settings.lapse_rate / 1000.0
    }

    /// Adds the regional rain to the `moisture` of each sample of a window, and writes each
    /// sample's temperature at sea level in °C to `temperatures`.
    pub fn apply(&self, window: SampleWindow, moisture: &mut [f32], temperatures: &mut [f32]) {
        let Climate { temperature, temperature_swing, rain, rain_swing, .. } = self.settings;
        let Some([warmth, wet]) = self.regional(window) else {
            return temperatures.fill(temperature);
        };
        for ((moisture, warmth), wet) in moisture.iter_mut().zip(&warmth).zip(wet) {
            *moisture = saturate(*moisture + rain + rain_swing * (wet - warmth.max(0.0) / 3.0));
        }
        for (out, warmth) in temperatures.iter_mut().zip(warmth) {
            *out = temperature + temperature_swing * warmth;
        }
    }

    /// The regional noise of temperature and of rain at each sample of a window, from -1 to 1. In
    /// an endless world both are 0 at the origin, so that a game starts in the mean climate on any
    /// seed.
    fn regional(&self, window: SampleWindow) -> Option<[Vec<f32>; 2]> {
        let regions = self.regions.as_ref()?;
        Some([0, 1].map(|kind| {
            let mut values = window.filled(|window, out| regions[kind].fill(window, out));
            if let Some((at_zero, reach)) = self.origin_bias {
                for (value, point) in values.iter_mut().zip(window.points()) {
                    *value -=
                        at_zero[kind] * saturate(1.0 - (point.as_vec2() / reach).length_squared());
                }
            }
            values.iter_mut().for_each(|value| *value = within(CONTRAST * *value, -1.0, 1.0));
            values
        }))
    }
}
