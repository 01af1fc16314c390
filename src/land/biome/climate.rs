//! How warm and how wet each part of a world is.

use std::ops::RangeInclusive;

use bevy::{
    math::DVec2,
    reflect::{Reflect, std_traits::ReflectDefault},
};
use serde::{Deserialize, Serialize};

use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    land::shape::Regions,
    lattice::{
        Extent, SampleWindow, Stream,
        blend::{saturate, within},
    },
};

/// Regional noise seldom leaves ±0.5, so it is stretched to reach the ends of a swing.
const CONTRAST: f32 = 2.0;

/// Makes temperature and rain vary over a world. It changes no height.
///
/// Biomes follow it by their rules on [`Temperature`](crate::Factor::Temperature) and
/// [`Moisture`](crate::Factor::Moisture), as those of [`Palette::continental`](crate::Palette::continental) do.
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
    /// The year's mean at sea level, over the whole world, in °C. Default: 13.
    pub temperature: f32,
    /// The degrees by which the warmest and the coldest regions differ from that, from 0 to 50. Default: 14.
    pub temperature_swing: f32,
    /// The degrees by which it is colder a kilometre up, from 0 to 1,000. Default: 6.5.
    pub lapse_rate: f32,
    /// What is added to the ground's moisture everywhere, from -1 to 1. Default: 0.
    pub rain: f32,
    /// What is added to it in the wettest regions and taken in the driest, from 0 to 1. Warm regions are
    /// drier too, by up to a third of this. Default: 0.3.
    pub rain_swing: f32,
    /// About the metres from a warm region to a cold one. A finite world has at least two across. Rain varies
    /// over half as far. Default: 260,000.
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

/// A climate, laid over one world.
#[derive(Debug)]
pub(crate) struct Weather {
    settings: Climate,
    /// Warmth and rain. A world without a climate is the same everywhere.
    regions: Option<[Regions; 2]>,
    /// The regional noise of each at zero, which is taken out nearby in an endless world, and the finest
    /// samples over which it comes back.
    start: Option<([f32; 2], f32)>,
}

impl Weather {
    pub fn new(climate: Option<&Climate>, seed: u64, extent: Extent, cell_size: DVec2) -> Self {
        let settings = climate.cloned().unwrap_or_default();
        let cells = f64::from(settings.size) / cell_size.x;
        let size = ((cells * std::f64::consts::SQRT_2) as u32).max(2).ilog2();
        let regions = climate.map(|_| {
            [(Stream::Warmth, size), (Stream::Rain, size - 1)]
                .map(|(stream, size)| Regions::new(stream.key(seed), extent, size))
        });
        let at_zero = |regions: &Regions| {
            let mut value = [0.0];
            regions.fill(SampleWindow::new(1, 1), &mut value);
            value[0]
        };
        let start = regions.as_ref().filter(|_| extent == Extent::Endless);
        let start = start.map(|regions| (regions.each_ref().map(at_zero), (1_u64 << size) as f32));
        Self { settings, regions, start }
    }

    /// Degrees for each metre up.
    pub fn cooling(&self) -> f32 {
        self.settings.lapse_rate / 1000.0
    }

    /// The temperature at sea level at each sample of a window. It adds the rain to their `moisture`.
    pub fn apply(&self, window: SampleWindow, moisture: &mut [f32]) -> Vec<f32> {
        let Climate { temperature, temperature_swing, rain, rain_swing, .. } = self.settings;
        let Some([warmth, wet]) = self.regional(window) else {
            return vec![temperature; window.samples()];
        };
        for ((moisture, warmth), wet) in moisture.iter_mut().zip(&warmth).zip(wet) {
            *moisture = saturate(*moisture + rain + rain_swing * (wet - warmth.max(0.0) / 3.0));
        }
        warmth.into_iter().map(|warmth| temperature + temperature_swing * warmth).collect()
    }

    /// Warmth and rain, from -1 to 1. An endless world starts in its mean climate, and not in whichever
    /// the seed would give it.
    fn regional(&self, window: SampleWindow) -> Option<[Vec<f32>; 2]> {
        let regions = self.regions.as_ref()?;
        Some([0, 1].map(|kind| {
            let mut values = vec![0.0; window.samples()];
            regions[kind].fill(window, &mut values);
            if let Some((at_zero, reach)) = self.start {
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
