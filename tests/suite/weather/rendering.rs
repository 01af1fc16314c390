//! What is drawn agrees with the query.

use std::time::Duration;

use bevy::prelude::*;
use bevy_diamond_square::{
    Climate, Coverage, Season, Sheltered, TerrainAppearance, TerrainWeather, TerrainWeatherPlugin,
    Weather, WeatherClock, WeatherConditions, prelude::*,
};

use crate::{
    cameras::{orthographic, perspective},
    harness::*,
    offscreen::*,
};

fn open(generator: TerrainGenerator) -> OffscreenApp {
    let mut offscreen =
        OffscreenApp::with(TerrainAppearance::default(), TerrainWeatherPlugin::default());
    offscreen.app.insert_resource(generator.clone()).get_mut::<Time<Virtual>>().pause();
    offscreen.app.until("the world is built", |app| *app.get::<Terrain>().generator() == generator);
    offscreen
}

fn grey_plain() -> TerrainGenerator {
    level().with_extent(Extent::Endless).with_palette(Palette::ramp([(0.0, Srgba::gray(0.6))]))
}

fn hold(offscreen: &mut OffscreenApp, settings: TerrainWeather) {
    offscreen.app.insert_resource(settings.with_transition(Duration::ZERO));
}

fn under(conditions: WeatherConditions) -> TerrainWeather {
    TerrainWeather::default().with_conditions(conditions)
}

fn look(offscreen: &mut OffscreenApp, eye: Vec3, direction: Vec3, lens: Projection) {
    let place = Transform::from_translation(eye).looking_to(direction, Vec3::NEG_Z);
    offscreen.app.world_mut().entity_mut(offscreen.camera).insert((place, lens));
}

/// Takes a map of `height` metres around `centre`, and gives a spread of its pixels, each with its place and weather.
fn map(offscreen: &mut OffscreenApp, centre: Vec2, height: f32) -> Vec<([u8; 4], Vec2, Weather)> {
    look(offscreen, centre.extend(5000.0).xzy(), Vec3::NEG_Y, orthographic(height));
    let (picture, app) = (offscreen.quick_screenshot(), &offscreen.app);
    let sample = |index: usize| {
        let pixel = uvec2((index % WIDTH) as u32, (index / WIDTH) as u32).as_vec2() + 0.5;
        let point = centre + (pixel - SIZE.as_vec2() / 2.0) * height / HEIGHT as f32;
        let ground = app.get::<Terrain>().ground_at(point).unwrap().position;
        (picture[index], point, app.get::<Terrain>().weather_at(ground, app.get()).unwrap())
    };
    (0..picture.len()).step_by(37).map(sample).collect()
}

fn share<T>(items: &[T], is_it: impl Fn(&T) -> bool) -> f32 {
    items.iter().filter(|item| is_it(item)).count() as f32 / items.len() as f32
}

/// Unlit ground shows its albedo, in which snow is far paler than anything else.
fn unlight(offscreen: &mut OffscreenApp) {
    offscreen.app.get_mut::<TerrainAppearance>().ground.as_mut().unwrap().unlit = true;
}

#[test]
#[ignore = "needs a graphics adapter"]
fn snow_and_ice_are_drawn_where_the_query_has_them() {
    let climate =
        Climate::default().with_temperature(11.0).with_temperature_swing(3.0).with_lapse_rate(60.0);
    let generator = quick(Preset::Hills).with_climate(climate);
    let mut offscreen = open(generator);
    let terrain = offscreen.app.get::<Terrain>().clone();
    unlight(&mut offscreen);
    hold(&mut offscreen, under(WeatherConditions::CLEAR).with_season(Season::Spring));
    let (mut rng, spring) = (rng(1), WeatherClock::default().with_month(Season::Spring.month()));
    let is_on_the_snow_line = |ground: &Ground| {
        let depth = terrain.weather_at(ground.position, &spring).unwrap().snow_depth;
        ground.normal.y > 0.98 && (0.02..0.1).contains(&depth)
    };
    let mut grounds = (0..5000).filter_map(|_| terrain.ground_at(point_within(&mut rng, 15_000.0)));
    let centre = grounds.find(is_on_the_snow_line).unwrap().position.xz();
    let mut samples = map(&mut offscreen, centre, 1500.0);
    samples.retain(|(_, point, it)| {
        terrain.water_at(*point).is_none() && (it.snow_depth == 0.0 || it.snow_depth > 0.15)
    });
    let white = share(&samples, |(.., weather)| weather.snow_depth > 0.0);
    let agreeing =
        share(&samples, |(pixel, _, weather)| (pixel[2] > 180) == (weather.snow_depth > 0.0));
    println!("{white} is white, and {agreeing} agrees");
    assert!((0.1..0.9).contains(&white) && agreeing > 0.97);

    let position = terrain.ground_at(centre).unwrap().position;
    let pond = Edit::Pond { position: position.into(), radius: 40.0, depth: 4.0, bank: 10.0 };
    offscreen.app.get_mut::<Terrain>().edit(pond).unwrap();
    for season in [Season::Summer, Season::Winter] {
        hold(&mut offscreen, under(WeatherConditions::CLEAR).with_season(season));
        let samples = map(&mut offscreen, centre, 20.0);
        assert_eq!(
            share(&samples, |(.., weather)| weather.ice > 0.0),
            f32::from(season == Season::Winter)
        );
        assert!(
            share(&samples, |(pixel, _, weather)| (pixel[0] > 130) == (weather.ice > 0.0)) > 0.97
        );
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn clouds_and_their_shadows_cover_what_the_query_says_and_move_with_the_wind() {
    let mut offscreen = open(grey_plain());
    offscreen.app.get_mut::<TerrainStreaming>().coverage =
        Coverage::Around { view_distance: 20_000.0 };
    let mut shadows = |settings, seconds: u64| {
        let mut clock = WeatherClock::default();
        clock.advance(&settings, Duration::from_secs(seconds));
        hold(&mut offscreen, settings);
        offscreen.app.insert_resource(clock);
        look(&mut offscreen, Vec3::Y * 5000.0, Vec3::NEG_Y, orthographic(13_500.0));
        offscreen.quick_screenshot()
    };
    let sunlit = linear(shadows(under(WeatherConditions::CLEAR), 0)[0]).y;
    let windy = under(WeatherConditions::CLOUDY).with_wind(Vec2::X * 4.0);
    let [before, after] = [0, 100].map(|seconds| shadows(windy.clone(), seconds));
    let shaded = share(&before, |&pixel| linear(pixel).y < 0.6 * sunlit);
    println!("{shaded} is shaded");
    assert!((shaded - WeatherConditions::CLOUDY.cloud).abs() < 0.1);
    // In 100 s the clouds move by 1,000 m, which is 20 pixels.
    let crop = |picture: &RgbaPixels, left: usize| {
        picture.chunks(WIDTH).flat_map(|row| row[left..][..WIDTH - 20].to_vec()).collect::<Vec<_>>()
    };
    assert!(4.0 * distance(&crop(&before, 0), &crop(&after, 20)) < distance(&before, &after));

    for conditions in
        [WeatherConditions::FAIR, WeatherConditions::CLOUDY, WeatherConditions::OVERCAST]
    {
        // From far below, a narrow lens sees 20 km of cloud nearly straight up.
        hold(&mut offscreen, under(conditions).with_cloud_base(20_000.0));
        look(&mut offscreen, Vec3::Y * 10.0, Vec3::Y, perspective(45.0));
        // The clear colour is magenta, and clouds are grey.
        let covered =
            share(&offscreen.quick_screenshot(), |&pixel| linear(pixel).x - linear(pixel).y < 0.5);
        println!("{covered} is covered for {}", conditions.cloud);
        assert!((covered - conditions.cloud).abs() < 0.1);
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn rain_falls_and_wets_the_ground_where_a_front_brings_it_but_not_under_a_shelter() {
    let mut offscreen = open(grey_plain());
    unlight(&mut offscreen);
    offscreen.app.get_mut::<TerrainStreaming>().coverage =
        Coverage::Around { view_distance: 20_000.0 };
    let terrain = offscreen.app.get::<Terrain>().clone();
    let is_front_passing = |clock: &WeatherClock| {
        let [west, east] =
            [-8000.0, 8000.0].map(|x| terrain.weather_at(Vec3::X * x, clock).unwrap());
        west.wetness == 0.0 && east.rain > 0.3
    };
    let mut clocks =
        (1..20_000).map(|step| WeatherClock::default().with_seconds(f64::from(step) * 100.0));
    offscreen.app.insert_resource(clocks.find(is_front_passing).unwrap());
    offscreen.app.world_mut().entity_mut(offscreen.camera).insert(Sheltered);
    let samples = map(&mut offscreen, Vec2::ZERO, 11_000.0);
    let dry = LinearRgba::from(Srgba::gray(0.6)).red;
    // Soaked ground loses 0.7 × 45% of its albedo.
    let is_right = |(pixel, _, weather): &([u8; 4], Vec2, Weather)| {
        (linear(*pixel).x / dry - 1.0 + 0.315 * weather.wetness).abs() < 0.03
    };
    assert!(share(&samples, is_right) > 0.97, "{}", share(&samples, is_right));

    for (x, is_raining) in [(-8000.0, false), (8000.0, true)] {
        look(&mut offscreen, vec3(x, 30.0, 0.0), vec3(1.0, -1.0, 0.0), perspective(45.0));
        let sheltered = offscreen.quick_screenshot();
        offscreen.app.world_mut().entity_mut(offscreen.camera).remove::<Sheltered>();
        let changed = difference(&sheltered, &offscreen.quick_screenshot());
        assert_eq!(changed > 0.0, is_raining, "{changed}");
        offscreen.app.world_mut().entity_mut(offscreen.camera).insert(Sheltered);
    }
}
