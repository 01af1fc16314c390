//! The sky's settings (time of day, haze and shadow distance), and the day-night cycle.

use std::{f32::consts::TAU, ops::RangeInclusive, time::Duration};

use bevy::prelude::*;

use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    scene::error_log::SettingsErrorLog,
};

/// The settings of [`TerrainSkyPlugin`](crate::TerrainSkyPlugin).
///
/// Invalid values are logged once, and the last valid settings stay in force.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::TerrainSky, std::time::Duration};
/// let dawn = TerrainSky::default().with_hour(6.5).with_day_length(Duration::from_secs(1200));
/// assert!(dawn.to_sun().x > 0.9);
/// ```
#[derive(Resource, Clone, Debug, PartialEq, Reflect)]
#[reflect(Resource, Default)]
#[type_path = "bevy_diamond_square"]
#[non_exhaustive]
pub struct TerrainSky {
    /// The time of day, from 0 to 24. The sun rises in the east (+X) at 6, stands in the south (+Z)
    /// at 12 and sets at 18. A full moon is opposite the sun. Default: 13.5.
    pub hour: f32,
    /// The length of a day-night cycle in virtual time. With `None`, the hour stands still.
    /// Default: `None`.
    pub day_length: Option<Duration>,
    /// The sun's elevation above the horizon at noon, in degrees from 5 to 90. Default: 38.
    pub noon_elevation: f32,
    /// Multiplies the density of the atmosphere, from 0.1 to 10. Default: 1, which is a clear day.
    pub haze: f32,
    /// The range of the shadow maps in metres, or 0 for no shadows at all. Low quality and WebGL2
    /// [shorten it](crate::guide::quality). Mountains shade the land beyond it too. Default: 15,000.
    pub shadow_distance: f32,
}

impl Default for TerrainSky {
    fn default() -> Self {
        Self {
            hour: 13.5,
            day_length: None,
            noon_elevation: 38.0,
            haze: 1.0,
            shadow_distance: 15_000.0,
        }
    }
}

impl TerrainSky {
    pub(crate) const HOUR: RangeInclusive<f32> = 0.0..=24.0;
    pub(crate) const NOON_ELEVATION: RangeInclusive<f32> = 5.0..=90.0;
    pub(crate) const HAZE: RangeInclusive<f32> = 0.1..=10.0;
    pub(crate) const SHADOW_DISTANCE: RangeInclusive<f32> = 0.0..=100_000.0;

    builders! {
        with_hour(hour: f32);
        with_day_length(day_length: Duration);
        with_noon_elevation(noon_elevation: f32);
        with_haze(haze: f32);
        with_shadow_distance(shadow_distance: f32);
    }

    /// The direction towards the sun, which points below the horizon at night.
    pub fn to_sun(&self) -> Dir3 {
        let (west, noon) = ((self.hour - 12.0) / 24.0 * TAU).sin_cos();
        let (up, south) = self.noon_elevation.to_radians().sin_cos();
        Dir3::new(Vec3::new(-west, noon * up, noon * south)).unwrap_or(Dir3::Y)
    }

    /// Checks every setting.
    ///
    /// # Errors
    ///
    /// Names the first invalid field, its value and the nearest valid one.
    pub fn validate(&self) -> Result<(), SettingsError> {
        check_range("hour", self.hour, Self::HOUR)?;
        if self.day_length == Some(Duration::ZERO) {
            return Err(SettingsError::new("day_length", "zero", "longer, or None", "None"));
        }
        check_range("noon_elevation", self.noon_elevation, Self::NOON_ELEVATION)?;
        check_range("haze", self.haze, Self::HAZE)?;
        check_range("shadow_distance", self.shadow_distance, Self::SHADOW_DISTANCE)
    }
}

/// The last [`TerrainSky`] that passed validation. The sky is drawn from this copy.
#[derive(Resource, Default, Deref, PartialEq)]
pub(super) struct ValidSkySettings(TerrainSky);

pub(super) fn accept(
    sky: Res<TerrainSky>,
    mut accepted: ResMut<ValidSkySettings>,
    mut error_log: Local<SettingsErrorLog>,
) {
    if error_log.accepts(sky.validate(), "the sky keeps its last valid settings") {
        accepted.set_if_neq(ValidSkySettings(sky.clone()));
    }
}

pub(crate) fn advance_time(
    time: Res<Time<Virtual>>,
    mut sky: ResMut<TerrainSky>,
    mut carry: Local<f64>,
) {
    let Some(day) = sky.day_length.filter(|_| sky.validate().is_ok()) else { return };
    // With a long day, one frame adds less than an `f32` hour can resolve, so the rounding error is
    // carried over to the next frame.
    let hour =
        (f64::from(sky.hour) + *carry + 24.0 * time.delta().div_duration_f64(day)).rem_euclid(24.0);
    sky.hour = hour as f32;
    *carry = hour - f64::from(sky.hour);
}
