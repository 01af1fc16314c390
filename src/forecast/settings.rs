//! The settings with which a game holds the weather or the season, and sets the pace of time.

use std::{fmt, ops::RangeInclusive, time::Duration};

use bevy::prelude::*;
use serde::{Deserialize, Serialize};

use crate::{
    builders::builders,
    error::{SettingsError, check_range},
};

/// The settings of [`TerrainWeatherPlugin`](crate::TerrainWeatherPlugin). By default the weather
/// takes its natural course, in a summer that never ends.
///
/// Invalid values are logged once, and the last valid ones stay in force.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::{Season, TerrainWeather, WeatherConditions}};
/// let wet_autumn = TerrainWeather::default()
///     .with_conditions(WeatherConditions::RAIN)
///     .with_season(Season::Autumn);
/// App::new().insert_resource(wet_autumn);
/// ```
#[derive(Resource, Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Resource, Default)]
#[type_path = "bevy_diamond_square"]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TerrainWeather {
    /// Holds these conditions everywhere. Default: `None`, which lets fronts come and go.
    pub conditions: Option<WeatherConditions>,
    /// Holds the year in the middle of this season. Default: `None`.
    pub season: Option<Season>,
    /// Holds the wind near the ground at this velocity along X and Z, of at most 30 m/s. Default:
    /// `None`, which blows from a direction that the seed picks.
    pub wind: Option<Vec2>,
    /// Holds the underside of the clouds at this height, in metres within ±20,000. Default: `None`,
    /// which is from 1,300 to 3,200 m above the lowland in fair weather, and lower in foul.
    pub cloud_base: Option<f32>,
    /// How long a complete change of the settings above takes, in virtual time. Zero also wets,
    /// dries or whitens the ground at once. Default: 30 seconds.
    pub transition: Duration,
    /// The seconds of weather that pass in a second of virtual time, from 0 to 10,000. Default: 1.
    pub speed: f32,
    /// The length of a day in virtual time. With `None`, the hour follows the sky plugin's, or else
    /// stands still. Default: `None`.
    pub day_length: Option<Duration>,
    /// The length of a year in virtual time. With `None`, the month stands still. Default: `None`.
    pub year_length: Option<Duration>,
    /// Draws the clouds themselves. Without them, as for a camera that looks down on a battlefield,
    /// their shadows and their rain remain. Default: true.
    pub draws_clouds: bool,
}

impl Default for TerrainWeather {
    fn default() -> Self {
        Self {
            conditions: None,
            season: None,
            wind: None,
            cloud_base: None,
            transition: Duration::from_secs(30),
            speed: 1.0,
            day_length: None,
            year_length: None,
            draws_clouds: true,
        }
    }
}

impl TerrainWeather {
    pub(crate) const MAX_WIND: f32 = 30.0;
    pub(crate) const CLOUD_BASE: RangeInclusive<f32> = -20_000.0..=20_000.0;
    pub(crate) const SPEED: RangeInclusive<f32> = 0.0..=10_000.0;

    builders! {
        with_conditions(conditions: impl Into<Option<WeatherConditions>>);
        with_season(season: impl Into<Option<Season>>);
        with_wind(wind: Vec2);
        with_cloud_base(cloud_base: f32);
        with_transition(transition: Duration);
        with_speed(speed: f32);
        with_day_length(day_length: Duration);
        with_year_length(year_length: Duration);
        with_draws_clouds(draws_clouds: bool);
    }

    /// Checks every setting.
    ///
    /// # Errors
    ///
    /// Names the first invalid field, its value and the nearest valid one.
    pub fn validate(&self) -> Result<(), SettingsError> {
        let conditions = self.conditions.unwrap_or_default().to_vec4().to_array();
        for (field, value) in ["cloud", "rain", "snowfall", "fog"].into_iter().zip(conditions) {
            check_range(field, value, 0.0..=1.0).map_err(|error| error.inside("conditions"))?;
        }
        check_range("wind.length()", self.wind.unwrap_or_default().length(), 0.0..=Self::MAX_WIND)?;
        check_range("cloud_base", self.cloud_base.unwrap_or_default(), Self::CLOUD_BASE)?;
        for (field, length) in [("day_length", self.day_length), ("year_length", self.year_length)]
        {
            if length == Some(Duration::ZERO) {
                return Err(SettingsError::new(field, "zero", "longer, or None", "None"));
            }
        }
        check_range("speed", self.speed, Self::SPEED)
    }
}

/// A kind of weather that a game can hold. Each field is from 0 to 1, and defaults to 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Default)]
#[type_path = "bevy_diamond_square"]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct WeatherConditions {
    /// The fraction of the sky that clouds cover. Rain and snow bring more if they need it.
    pub cloud: f32,
    /// How hard it rains, however cold it is. 1 is a downpour.
    pub rain: f32,
    /// How hard it snows. Snow brings frost, so it settles in any season.
    pub snowfall: f32,
    /// How thick the fog is. At 1 a player sees 150 m, and at 0.5 four times as far.
    pub fog: f32,
}

impl WeatherConditions {
    /// A cloudless sky.
    pub const CLEAR: Self = Self { cloud: 0.0, rain: 0.0, snowfall: 0.0, fog: 0.0 };
    /// Scattered fair-weather cumulus.
    pub const FAIR: Self = Self { cloud: 0.22, ..Self::CLEAR };
    /// More cloud than blue sky.
    pub const CLOUDY: Self = Self { cloud: 0.55, ..Self::CLEAR };
    /// An unbroken deck of cloud.
    pub const OVERCAST: Self = Self { cloud: 1.0, ..Self::CLEAR };
    /// Fog in which a player sees about 350 m.
    pub const FOG: Self = Self { fog: 0.65, ..Self::OVERCAST };
    /// Steady rain.
    pub const RAIN: Self = Self { rain: 0.7, ..Self::OVERCAST };
    /// Steady snow.
    pub const SNOW: Self = Self { snowfall: 0.7, ..Self::OVERCAST };
    /// Each of the constants above with its name, for a menu.
    pub const NAMED: &[(&str, Self)] = &[
        ("clear", Self::CLEAR),
        ("fair", Self::FAIR),
        ("cloudy", Self::CLOUDY),
        ("overcast", Self::OVERCAST),
        ("fog", Self::FOG),
        ("rain", Self::RAIN),
        ("snow", Self::SNOW),
    ];

    builders! {
        with_cloud(cloud: f32);
        with_rain(rain: f32);
        with_snowfall(snowfall: f32);
        with_fog(fog: f32);
    }

    /// The fields in their order.
    pub(super) fn to_vec4(self) -> Vec4 {
        Vec4::new(self.cloud, self.rain, self.snowfall, self.fog)
    }
}

/// A season of the year. Seasons are weaker where the climate is warm, and absent in the tropics.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Reflect, Serialize, Deserialize)]
#[type_path = "bevy_diamond_square"]
pub enum Season {
    /// Fresh leaves, while snow lingers on the heights.
    Spring,
    /// Full leaf, and snow only where it lies all year.
    Summer,
    /// Coloured leaves and yellowing grass.
    Autumn,
    /// Bare branches, brown grass, low snow and frozen lakes.
    Winter,
}

impl Season {
    /// The four seasons, from spring on.
    pub const ALL: &[Self] = &[Self::Spring, Self::Summer, Self::Autumn, Self::Winter];

    /// The [`WeatherClock::month`](crate::WeatherClock::month) in which the season shows best.
    pub const fn month(self) -> f64 {
        match self {
            Self::Spring => 4.1,
            Self::Summer => 6.3,
            Self::Autumn => 9.7,
            Self::Winter => 0.9,
        }
    }
}

impl fmt::Display for Season {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}
