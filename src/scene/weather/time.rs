//! Advances the weather's clock, and keeps its hour equal to the sky's.

use std::time::Duration;

use bevy::{prelude::*, time::TimeSystems};

#[cfg(feature = "render")]
use crate::scene::sky::{TerrainSky, advance_time};
use crate::{
    error::SettingsError,
    forecast::{TerrainWeather, WeatherClock},
    scene::{error_log::SettingsErrorLog, lifecycle::TerrainSystems},
};

/// The last [`TerrainWeather`] that passed validation.
#[derive(Resource, Default, Deref)]
pub(super) struct ValidWeatherSettings(TerrainWeather);

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<ValidWeatherSettings>()
        .add_systems(First, advance.after(TimeSystems))
        // A world can be built before the first frame, and its observers may ask for the weather.
        .add_systems(PreStartup, start.before(TerrainSystems::Generate));
    #[cfg(feature = "render")]
    app.add_systems(First, share_hour.after(advance).after(advance_time));
}

/// Applies the settings to the clock, which a game's `Startup` systems may still change at once.
fn start(settings: Res<TerrainWeather>, mut clock: ResMut<WeatherClock>) {
    if settings.validate().is_ok() && !clock.held.has_started {
        clock.advance(&settings, Duration::ZERO);
        clock.held.has_started = false;
    }
}

fn advance(
    (time, settings): (Res<Time<Virtual>>, Res<TerrainWeather>),
    (mut valid, mut clock): (ResMut<ValidWeatherSettings>, ResMut<WeatherClock>),
    (mut settings_log, mut clock_log): (Local<SettingsErrorLog>, Local<SettingsErrorLog>),
    mut last_valid: Local<WeatherClock>,
) {
    if settings_log.accepts(settings.validate(), "the weather keeps its last valid settings") {
        valid.0 = settings.clone();
    }
    let finite = clock.is_finite().then_some(());
    let check =
        finite.ok_or_else(|| SettingsError::new("WeatherClock", "not finite", "finite", ""));
    if !clock_log.accepts(check, "the weather's clock is set back") {
        *clock = last_valid.clone();
    }
    clock.advance(&valid, time.delta());
    *last_valid = clock.clone();
}

/// Gives the clock and the sky the hour of whichever has changed.
#[cfg(feature = "render")]
fn share_hour(
    mut sky: If<ResMut<TerrainSky>>,
    mut clock: ResMut<WeatherClock>,
    mut shared: Local<Option<f32>>,
) {
    let sky_has_changed = sky.hour != shared.unwrap_or(TerrainSky::default().hour);
    let runs_by_itself = sky.day_length.is_some();
    // A clock that the game has set, as from a server, wins over a sky that only runs on.
    let is_clock_newer = clock.hour as f32 != shared.unwrap_or(WeatherClock::default().hour as f32)
        && (runs_by_itself || !sky_has_changed);
    if is_clock_newer {
        sky.hour = clock.hour as f32;
    } else if sky_has_changed && TerrainSky::HOUR.contains(&sky.hour) {
        clock.hour = f64::from(sky.hour).rem_euclid(24.0);
        sky.hour = clock.hour as f32;
    }
    *shared = Some(clock.hour as f32);
}
