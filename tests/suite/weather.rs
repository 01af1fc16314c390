//! The weather query and its clock.

mod plugin;
mod rendering;

use std::time::Duration;

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::{
    Climate, Season, TerrainWeather, WaterKind, Weather, WeatherClock, WeatherConditions,
    prelude::*,
};
use rand::RngExt;

use crate::harness::*;

const SECOND: Duration = Duration::from_secs(1);

fn at(seconds: f64) -> WeatherClock {
    WeatherClock::default().with_seconds(seconds)
}

/// A clock on which some settings have taken hold.
fn holding(settings: TerrainWeather) -> WeatherClock {
    let mut clock = WeatherClock::default();
    clock.advance(&settings, Duration::ZERO);
    clock
}

fn clear(season: Season) -> WeatherClock {
    holding(TerrainWeather::default().with_conditions(WeatherConditions::CLEAR).with_season(season))
}

fn on_ground(terrain: &Terrain, point: Vec2, clock: &WeatherClock) -> Weather {
    terrain.weather_at(terrain.ground_at(point).unwrap().position, clock).unwrap()
}

fn uniform(temperature: f32, rain: f32) -> Terrain {
    let climate = Climate::default().with_temperature(temperature).with_rain(rain);
    level().with_climate(climate.with_temperature_swing(0.0).with_rain_swing(0.0)).build().unwrap()
}

/// The share of 2,000 moments, over three weeks, at which something is true of the weather at zero.
fn share_of_time(terrain: &Terrain, is_it: fn(Weather) -> bool) -> f32 {
    let moments = (1..=2000).map(|step| at(f64::from(step) * 907.0));
    moments.filter(|clock| is_it(on_ground(terrain, Vec2::ZERO, clock))).count() as f32 / 2000.0
}

#[test]
fn peers_that_share_only_a_clock_agree_to_the_bit_in_the_middle_of_a_change() {
    let (server, mut client) =
        (preset(Preset::Highlands), quick(Preset::Highlands).build().unwrap());
    client.set_origin(DVec2::new(4096.0, -2048.0));
    let (mut clock, mut rng) = (at(50_000.0).with_hour(6.0), rng(1));
    clock.advance(&default(), SECOND);
    let storm = TerrainWeather::default().with_conditions(WeatherConditions::SNOW);
    clock.advance(&storm.with_wind(vec2(9.0, 3.0)), 11 * SECOND);
    let received: WeatherClock =
        postcard::from_bytes(&postcard::to_allocvec(&clock).unwrap()).unwrap();
    for _ in 0..40 {
        let place =
            point_within(&mut rng, 9000.0).round().extend(rng.random_range(0.0..3000.0)).xzy();
        let sent = server.weather_at(place, &clock).unwrap();
        assert_eq!(client.weather_at(place - vec3(4096.0, 0.0, -2048.0), &received), Some(sent));
        let next_repeat = server.weather_at(place + Vec3::X * 65_536.0, &clock).unwrap();
        assert!((next_repeat.cloud - sent.cloud).abs() + (next_repeat.fog - sent.fog).abs() < 1e-3);
    }
}

#[test]
fn the_weather_wraps_with_a_world_of_any_size_and_still_changes() {
    for (cells, cell) in [(512, 1.0), (4096, 1.0), (16_384, 1.0), (32_768, 1.25)] {
        let extent = Extent::Wrapping { width: cells, depth: 2 * cells };
        let terrain = level().with_extent(extent).with_cell_size(cell).build().unwrap();
        let size = cells as f32 * cell;
        let (mut rng, mut covers) = (rng(cells.into()), Vec::new());
        for step in 1..200 {
            // Single clouds start at 585 m, and do not wrap with the two small worlds.
            let height = rng.random_range(0.0..if size < 16_384.0 { 500.0 } else { 2500.0 });
            let place = point_within(&mut rng, 9000.0).round().extend(height).xzy();
            let clock = at(f64::from(step) * 907.0);
            let [here, there] = [Vec3::ZERO, vec3(size, 0.0, -2.0 * size)]
                .map(|offset| terrain.weather_at(place + offset, &clock).unwrap())
                .map(|it| vec4(it.cloud, it.rain, it.fog, it.temperature));
            assert!(here.abs_diff_eq(there, 2e-3), "{size} m: {here} and {there}");
            covers.push(here.x);
        }
        assert!(covers.contains(&1.0) && covers.contains(&0.0), "{size} m");
    }
}

#[test]
fn there_is_no_weather_outside_the_world_or_at_no_time() {
    let terrain =
        level().with_extent(Extent::Bounded { width: 4096, depth: 4096 }).build().unwrap();
    assert!(terrain.weather_at(Vec3::ONE, &at(1e15)).is_some_and(|it| it.temperature.is_finite()));
    for (place, clock) in
        [(-Vec3::ONE, at(0.0)), (Vec3::ONE.with_y(f32::NAN), at(0.0)), (Vec3::ONE, at(f64::NAN))]
    {
        assert_eq!(terrain.weather_at(place, &clock), None);
    }
    assert_eq!(Terrain::default().weather_at(Vec3::ONE, &at(0.0)), None);
}

#[test]
fn every_world_starts_fair_and_fronts_then_travel_with_the_wind() {
    for seed in 0..6 {
        let terrain = level().with_extent(Extent::Endless).with_seed(seed).build().unwrap();
        let weather =
            |point: Vec2, time| terrain.weather_at(point.extend(0.0).xzy(), &at(time)).unwrap();
        assert!((0.2..0.45).contains(&weather(Vec2::ZERO, 0.0).cloud));
        let times = || (1..100).map(|step| f64::from(step) * 1913.0);
        let heading = times().map(|time| weather(Vec2::ZERO, time).wind).sum::<Vec2>().normalize();
        // At 10 m/s, what is overhead now is 3 km downwind in five minutes.
        let [downwind, upwind] = [3000.0, -3000.0].map(|metres| {
            let change = |time| {
                weather(heading * metres, time + 300.0).cloud - weather(Vec2::ZERO, time).cloud
            };
            times().map(|time| change(time).abs()).sum::<f32>()
        });
        assert!(2.0 * downwind < upwind, "seed {seed}: {downwind} and {upwind}");
    }
}

#[test]
fn the_climate_decides_how_often_it_rains_and_whether_that_is_snow() {
    let [desert, temperate, wet] =
        [-0.45, 0.0, 0.4].map(|rain| share_of_time(&uniform(13.0, rain), |it| it.rain > 0.0));
    assert!(
        desert < 0.02 && (0.05..0.2).contains(&temperate) && wet > 0.35,
        "{desert} {temperate} {wet}"
    );
    assert_eq!(share_of_time(&uniform(13.0, 0.4), |it| it.snowfall + it.snow_depth > 0.0), 0.0);
    let polar = uniform(-25.0, 0.4);
    assert_eq!(share_of_time(&polar, |it| it.rain > 0.0), 0.0);
    assert_eq!(share_of_time(&polar, |it| it.snowfall > 0.0), wet);
    assert_eq!(share_of_time(&uniform(13.0, 0.4), |it| it.rain > 0.35 && it.cloud < 1.0), 0.0);
}

#[test]
fn held_weather_comes_and_goes_smoothly_and_leaves_no_trace() {
    let (terrain, mut clock) = (uniform(13.0, 0.0), holding(default()));
    let mut last = on_ground(&terrain, Vec2::ZERO, &clock);
    let mut run = |conditions: Option<WeatherConditions>, seconds: u32| {
        let settings = TerrainWeather::default().with_conditions(conditions);
        for _ in 0..4 * seconds {
            clock.advance(&settings, SECOND / 4);
            let now = on_ground(&terrain, Vec2::ZERO, &clock);
            let numbers = |it: Weather| {
                [
                    it.cloud,
                    it.rain,
                    it.snowfall,
                    it.fog,
                    it.wetness,
                    it.snow_depth,
                    it.wind.x / 10.0,
                    it.temperature / 50.0,
                ]
            };
            let steps = numbers(now).into_iter().zip(numbers(last)).map(|(a, b)| (a - b).abs());
            assert!(steps.fold(0.0, f32::max) < 0.05, "from {last:?} to {now:?}");
            last = now;
        }
        (last, clock.seconds)
    };
    let (soaked, _) = run(Some(WeatherConditions::RAIN), 80);
    assert!(
        (soaked.rain - 0.7).abs() < 1e-6 && soaked.wetness == 1.0 && soaked.visibility < 10_000.0
    );
    let (drying, _) = run(Some(WeatherConditions::CLEAR), 200);
    assert!(drying.rain == 0.0 && drying.cloud == 0.0 && (0.5..0.9).contains(&drying.wetness));
    let (white, _) = run(Some(WeatherConditions::SNOW), 200);
    assert!(white.snow_depth > 0.1 && white.temperature < 0.0);
    let (foggy, _) = run(Some(WeatherConditions::FOG), 40);
    assert!((300.0..400.0).contains(&foggy.visibility));
    let (after, seconds) = run(None, 700);
    assert_eq!(after, on_ground(&terrain, Vec2::ZERO, &at(seconds)));
}

#[test]
fn it_is_dry_and_clear_above_the_clouds_and_foggy_inside_them() {
    let rain = TerrainWeather::default().with_conditions(WeatherConditions::RAIN);
    let (terrain, clock) = (uniform(13.0, 0.0), holding(rain.with_cloud_base(1000.0)));
    let [under, inside, above] =
        [500.0, 1300.0, 2300.0].map(|height| terrain.weather_at(Vec3::Y * height, &clock).unwrap());
    assert_eq!(under.cloud_layer.min, 1000.0);
    assert!(under.rain > 0.0 && under.fog == 0.0 && inside.visibility < 200.0);
    assert_eq!((above.rain, above.fog), (0.0, 0.0));
    assert!((under.temperature - above.temperature - 1.8 * 6.5).abs() < 0.01);
}

#[test]
fn the_snow_line_comes_down_in_winter_and_only_still_fresh_water_freezes() {
    let (terrain, mut rng) = (preset(Preset::Highlands), rng(2));
    let grounds: Vec<_> =
        (0..1500).filter_map(|_| terrain.ground_at(point_within(&mut rng, 30_000.0))).collect();
    let snow_line = |season| {
        let clock = clear(season);
        let is_white = |ground: &&Ground| {
            terrain.weather_at(ground.position, &clock).unwrap().snow_depth > 0.1
        };
        grounds.iter().filter(is_white).map(|ground| ground.position.y).fold(f32::MAX, f32::min)
    };
    let [spring, summer, autumn, winter] = [0, 1, 2, 3].map(|index| snow_line(Season::ALL[index]));
    assert!(
        winter < 200.0 && winter + 500.0 < spring && spring < summer && autumn <= summer,
        "{spring} {summer} {autumn} {winter}"
    );

    let frost = quick(Preset::Highlands)
        .with_climate(Climate::default().with_temperature(-5.0).with_temperature_swing(0.0));
    let (terrain, mut seen) = (frost.build().unwrap(), [0; 3]);
    let river = terrain.find_viewpoint(Scenery::River).unwrap().position.xz().as_vec2();
    let by_river = (0..1500).map(|_| river + point_within(&mut rng, 40.0));
    for point in grounds.iter().map(|ground| ground.position.xz()).chain(by_river) {
        let Some(water) = terrain.water_at(point) else { continue };
        let (kind, freezes) = match (water.kind, water.current.length()) {
            (WaterKind::Sea, _) => (0, false),
            (_, 0.5..) => (1, false),
            (_, ..0.05) => (2, true),
            _ => continue,
        };
        let winter = on_ground(&terrain, point, &clear(Season::Winter));
        assert_eq!((winter.ice > 0.0, winter.snow_depth), (freezes, 0.0), "{water:?}");
        seen[kind] += 1;
    }
    assert!(!seen.contains(&0), "{seen:?}");
}

#[test]
fn a_jungle_has_no_winter() {
    let (terrain, mut rng) = (preset(Preset::Archipelago), rng(3));
    for _ in 0..200 {
        let weather = on_ground(&terrain, point_within(&mut rng, 8000.0), &clear(Season::Winter));
        assert!(weather.temperature > 15.0 && weather.snow_depth == 0.0, "{weather:?}");
    }
}

#[test]
fn mist_lies_in_valleys_at_dawn_unless_a_wind_blows() {
    let (terrain, mut rng) = (preset(Preset::Alpine), rng(4));
    let calm = TerrainWeather::default().with_conditions(WeatherConditions::CLEAR);
    let (dawn, noon) = (holding(calm.clone()).with_hour(6.0), holding(calm.clone()));
    let gale = holding(calm.with_wind(Vec2::X * 15.0)).with_hour(6.0);
    let mut misty = 0;
    for _ in 0..30 {
        let centre = point_within(&mut rng, 10_000.0);
        let nearby =
            (0..49u8).map(|i| centre + (vec2((i % 7).into(), (i / 7).into()) - 3.0) * 300.0);
        let mut nearby: Vec<_> =
            nearby.map(|point| terrain.ground_at(point).unwrap().position).collect();
        nearby.sort_by(|a, b| a.y.total_cmp(&b.y));
        let (valley, summit) = (nearby[0], nearby[48]);
        let fog = |place, clock| terrain.weather_at(place, clock).unwrap().fog;
        assert_eq!([fog(valley, &noon), fog(valley, &gale)], [0.0; 2]);
        assert!(fog(summit, &dawn) == 0.0 || summit.y < valley.y + 400.0);
        misty += usize::from(fog(valley, &dawn) > 0.2);
    }
    assert!(misty >= 8, "{misty}");
}
