//! The weather's plugin: it runs the clock, and with a renderer it draws clouds, fog, rain and snow.
//!
//! The shaders evaluate the model of `forecast` from a few uniforms and a map of the climate, so no
//! mesh or texture is rebuilt as time passes. Ground, plants and water read the same uniforms.

#[cfg(feature = "render")]
mod cameras;
#[cfg(feature = "render")]
mod cloud_march;
#[cfg(feature = "render")]
mod daylight;
#[cfg(feature = "render")]
mod drawing;
#[cfg(feature = "render")]
mod maps;
#[cfg(feature = "render")]
mod noise;
mod time;
#[cfg(feature = "render")]
mod uniform;

use bevy::prelude::*;

#[cfg(feature = "render")]
pub use self::cameras::Sheltered;
use crate::{
    forecast::{TerrainWeather, WeatherClock},
    terrain::Terrain,
};

/// Adds weather and seasons: clouds and their shadows, fog, valley mist, rain, snow, wind, stars,
/// autumn leaves and ice. The [`TerrainWeather`] resource has the settings.
///
/// Add this plugin after [`TerrainPlugin`](crate::TerrainPlugin). Without a renderer, as on a server,
/// it only advances the [`WeatherClock`] for [`Terrain::weather_at`].
///
/// ```no_run
/// # use {bevy::prelude::*, bevy_diamond_square::{TerrainWeatherPlugin, prelude::*}};
/// App::new()
///     .add_plugins((DefaultPlugins, TerrainPlugin::default(), TerrainWeatherPlugin::default()))
///     .run();
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct TerrainWeatherPlugin {}

impl Plugin for TerrainWeatherPlugin {
    fn build(&self, app: &mut App) {
        app.register_type::<TerrainWeather>()
            .register_type::<WeatherClock>()
            .init_resource::<TerrainWeather>()
            .init_resource::<WeatherClock>();
        if !app.world().contains_resource::<Terrain>() {
            return error!("there is no weather: add `TerrainWeatherPlugin` after `TerrainPlugin`");
        }
        time::plugin(app);
        #[cfg(feature = "render")]
        if app.world().contains_resource::<super::shared_uniform::SharedUniform>() {
            app.world_mut().resource_mut::<super::material::MaterialFeatures>().has_weather = true;
            app.add_plugins((
                maps::plugin,
                uniform::plugin,
                cameras::plugin,
                cloud_march::plugin,
                drawing::plugin,
            ));
        }
    }
}
