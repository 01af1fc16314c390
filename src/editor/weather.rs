//! The rows of the editor's View tab that hold the weather and the season.

use bevy::{ecs::system::SystemParam, prelude::*};
use bevy_egui::egui::Ui;

use super::widgets::{checkbox, dropdown, optional, slider};
use crate::forecast::{Season, TerrainWeather, WeatherClock, WeatherConditions};

/// The weather's resources, which exist if the app has its plugin.
#[derive(SystemParam)]
pub(super) struct WeatherRows<'w> {
    settings: Option<ResMut<'w, TerrainWeather>>,
    clock: Option<ResMut<'w, WeatherClock>>,
}

impl WeatherRows<'_> {
    pub fn show(&mut self, ui: &mut Ui) {
        let (Some(settings), Some(clock)) = (&mut self.settings, &mut self.clock) else { return };
        let mut new = settings.clone();
        ui.separator();
        let named = WeatherConditions::NAMED.iter().map(|&(name, it)| (Some(it), name));
        let kinds = [(None, "natural")].into_iter().chain(named);
        dropdown(
            ui,
            "Weather",
            &mut new.conditions,
            kinds,
            "Natural weather comes and goes with the wind",
        );
        if let Some(held) = &mut new.conditions {
            slider(
                ui,
                "Cloud",
                &mut held.cloud,
                0.0..=1.0,
                "",
                "The fraction of the sky that is covered",
            );
            slider(ui, "Rain", &mut held.rain, 0.0..=1.0, "", "1 is a downpour");
            slider(ui, "Snowfall", &mut held.snowfall, 0.0..=1.0, "", "Snow settles in any season");
            slider(ui, "Fog", &mut held.fog, 0.0..=1.0, "", "At 1 you see 150 m");
        }
        let named = Season::ALL.iter().map(|&it| (Some(it), it.to_string()));
        let seasons = [(None, "by the month".into())].into_iter().chain(named);
        dropdown(
            ui,
            "Season",
            &mut new.season,
            seasons,
            "Holds the year in the middle of a season",
        );
        if new.season.is_none() {
            let mut month = clock.month as f32;
            slider(
                ui,
                "Month",
                &mut month,
                0.0..=11.99,
                "",
                "The months since the first of January",
            );
            if month != clock.month as f32 {
                clock.month = month.into();
            }
        }
        let tip = "One wind moves the clouds, the plants and the waves";
        optional(ui, "Hold the wind", &mut new.wind, vec2(8.0, 0.0), tip, |ui, wind| {
            // Both components at their greatest are still a valid wind.
            let most = (TerrainWeather::MAX_WIND / 2f32.sqrt()).floor();
            slider(ui, "To the east", &mut wind.x, -most..=most, " m/s", "The wind along X");
            slider(ui, "To the south", &mut wind.y, -most..=most, " m/s", "The wind along Z");
        });
        let tip = "The height of the clouds' undersides";
        optional(ui, "Hold the cloud base", &mut new.cloud_base, 1500.0, tip, |ui, base| {
            slider(ui, "Cloud base", base, 0.0..=*TerrainWeather::CLOUD_BASE.end(), " m", tip);
        });
        slider(
            ui,
            "Pace",
            &mut new.speed,
            TerrainWeather::SPEED,
            "",
            "The seconds of weather in a second",
        );
        let mut seconds = new.transition.as_secs_f32();
        slider(
            ui,
            "Changes take",
            &mut seconds,
            0.0..=120.0,
            " s",
            "0 changes the weather at once",
        );
        if seconds != new.transition.as_secs_f32() {
            new.transition = std::time::Duration::try_from_secs_f32(seconds).unwrap_or_default();
        }
        checkbox(
            ui,
            "Draw clouds",
            &mut new.draws_clouds,
            "Their shadows and their rain stay either way",
        );
        settings.set_if_neq(new);
    }
}
