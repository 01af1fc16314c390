//! The weather's plugin, in apps that draw nothing.

use std::time::Duration;

use bevy::prelude::*;
use bevy_diamond_square::{
    Season, TerrainSky, TerrainWeather, TerrainWeatherPlugin, WeatherClock, WeatherConditions,
    prelude::*,
};

use crate::harness::*;

#[test]
fn a_server_starts_in_the_held_weather_and_keeps_the_last_valid_settings_and_time() {
    let mut app = app_between((), TerrainWeatherPlugin::default(), level());
    let rain = TerrainWeather::default().with_conditions(WeatherConditions::RAIN);
    app.insert_resource(rain.clone().with_season(Season::Autumn).with_speed(64.0)).frames(11);
    let weather = |app: &App| app.get::<Terrain>().weather_at(Vec3::ZERO, app.get()).unwrap();
    let clock = app.get::<WeatherClock>().clone();
    assert_eq!((clock.seconds, clock.month), (10.0, Season::Autumn.month()));
    assert_eq!(weather(&app).wetness, 1.0);

    let invalid = rain.with_conditions(WeatherConditions::CLEAR.with_fog(f32::NAN));
    assert_eq!(invalid.validate().unwrap_err().field, "conditions.fog");
    app.insert_resource(invalid).get_mut::<WeatherClock>().seconds = f64::INFINITY;
    app.frames(5);
    assert_eq!(app.get::<WeatherClock>().seconds, 15.0);
    assert!(weather(&app).rain > 0.69);
}

#[test]
fn the_clock_and_the_sky_keep_one_hour_whichever_is_set_or_runs() {
    let plugins = (TerrainSkyPlugin::default(), TerrainWeatherPlugin::default());
    let mut app = app_between((), plugins, level());
    let assert_hour = |app: &mut App, frames, hour: f32| {
        app.frames(frames);
        let both = vec2(app.get::<TerrainSky>().hour, app.get::<WeatherClock>().hour as f32);
        assert!(both.abs_diff_eq(Vec2::splat(hour), 0.02), "{both} for {hour}");
    };
    app.get_mut::<TerrainSky>().hour = 7.0;
    assert_hour(&mut app, 1, 7.0);
    app.get_mut::<TerrainSky>().hour = 24.0;
    assert_hour(&mut app, 1, 0.0);
    app.get_mut::<WeatherClock>().hour = 20.0;
    assert_hour(&mut app, 1, 20.0);
    // An hour takes 64 frames.
    let day = Some(Duration::from_secs(24));
    app.get_mut::<TerrainSky>().day_length = day;
    assert_hour(&mut app, 64, 21.0);
    app.get_mut::<WeatherClock>().hour = 3.0;
    assert_hour(&mut app, 1, 3.0);
    (app.get_mut::<TerrainSky>().day_length, app.get_mut::<TerrainWeather>().day_length) =
        (None, day);
    assert_hour(&mut app, 64, 4.0);
    app.get_mut::<TerrainSky>().hour = 12.0;
    assert_hour(&mut app, 1, 12.0);
}

#[test]
fn no_mesh_or_texture_is_rebuilt_as_a_year_of_weather_passes() {
    let plugins = (TerrainPlantsPlugin::default(), TerrainWeatherPlugin::default());
    let mut app = app_without_gpu(plugins, level());
    let camera =
        app.world_mut().spawn((Camera3d::default(), Transform::from_xyz(0.0, 2.0, 0.0))).id();
    app.settle();
    let year = TerrainWeather::default().with_year_length(100 * FRAME).with_day_length(7 * FRAME);
    app.insert_resource(year.with_speed(10_000.0)).frames(3);
    let mut densities = Vec::new();
    for _ in 0..100 {
        app.update();
        assert!(app.get::<Messages<AssetEvent<Mesh>>>().iter_current_update_messages().len() == 0);
        assert!(app.get::<Messages<AssetEvent<Image>>>().iter_current_update_messages().len() == 0);
        assert!(app.get::<TerrainStatus>().is_ready());
        densities.push(fog_density(&app, camera));
    }
    assert!(densities.iter().any(|&density| density != densities[0]));
}

fn fog_density(app: &App, camera: Entity) -> f32 {
    let FogFalloff::Exponential { density } =
        app.world().get::<DistanceFog>(camera).unwrap().falloff
    else {
        panic!()
    };
    density
}

#[test]
fn a_camera_has_the_fog_that_the_query_gives_while_there_is_land() {
    let mut app = app_without_gpu(TerrainWeatherPlugin::default(), level());
    app.insert_resource(TerrainWeather::default().with_conditions(WeatherConditions::FOG));
    let [camera, own] = [(); 2].map(|()| app.world_mut().spawn(Camera3d::default()).id());
    let own_fog = DistanceFog { falloff: FogFalloff::Exponential { density: 0.5 }, ..default() };
    app.world_mut().entity_mut(own).insert(own_fog);
    app.settle();
    let visibility = app.get::<Terrain>().weather_at(Vec3::ZERO, app.get()).unwrap().visibility;
    assert!(((-fog_density(&app, camera) * visibility).exp() - 0.05).abs() < 0.002);
    app.get_mut::<TerrainStreaming>().visible = false;
    app.frames(2);
    assert_eq!([camera, own].map(|camera| fog_density(&app, camera)), [0.0, 0.5]);
}
