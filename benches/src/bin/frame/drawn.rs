//! `--drawn`: the time that the adapter takes for each pass of a frame.

use std::{collections::BTreeMap, time::Duration};

use bevy::prelude::*;
use bevy_diamond_square::{
    Scenery, Season, TerrainQuality, TerrainSky, TerrainWeather, WeatherConditions,
};
use bevy_diamond_square_benches::{BenchReport, percentile};

use crate::{
    SEEDS,
    offscreen::{DeviceLimits, Measure, OffscreenApp},
};

/// The frames that are drawn before any is timed, while the driver compiles its shaders.
const WARM_UP_FRAMES: usize = 2;
const TIMED_FRAMES: usize = 3;
/// Each reported pass, and a part of the names of the systems that record it.
const PASSES: [(&str, &str); 6] = [
    ("shadows", "shadow_pass"),
    ("opaque", "main_opaque_pass"),
    ("water", "main_transparent_pass"),
    ("atmosphere", "atmosphere::"),
    ("tonemapping", "tonemapping"),
    ("other", ""),
];

/// The dearest kinds of weather, each with its name, its season, its hour, and the metres from the camera
/// up to the cloud base if that is held. A view from inside a cloud is cheap, so two cases avoid one.
const WEATHERS: [(&str, WeatherConditions, Season, f32, Option<f32>); 5] = [
    ("cloudy", WeatherConditions::CLOUDY, Season::Autumn, 13.5, None),
    ("misty", WeatherConditions::CLOUDY, Season::Summer, 7.5, None),
    ("snow", WeatherConditions::SNOW, Season::Winter, 13.5, None),
    ("under_clouds", WeatherConditions::CLOUDY, Season::Summer, 7.5, Some(100.0)),
    ("over_clouds", WeatherConditions::CLOUDY, Season::Winter, 13.5, Some(-1100.0)),
];

/// The milliseconds of each of the [`PASSES`].
type PassTimes = [f64; PASSES.len()];

/// Adds the mean time, over the seeds, of a frame at the viewpoint of `scenery` and of its passes.
/// Another quality than medium takes turns with medium, and is compared with it.
pub fn report(report: &mut BenchReport, scenery: Scenery, quality: TerrainQuality) {
    let (mut means, mut medium_ms) = (PassTimes::default(), 0.0);
    for seed in SEEDS {
        for (mean, ms) in means.iter_mut().zip(time_passes(seed, scenery, quality)) {
            *mean += ms / SEEDS.len() as f64;
        }
        if quality != TerrainQuality::Medium {
            let passes = time_passes(seed, scenery, TerrainQuality::Medium);
            medium_ms += passes.iter().sum::<f64>() / SEEDS.len() as f64;
        }
    }
    let drawn_ms = means.iter().sum();
    report.add("drawn_ms", drawn_ms, "all passes of a frame");
    for ((pass, _), ms) in PASSES.into_iter().zip(means) {
        report.add(format!("{pass}_ms"), ms, "");
    }
    if quality != TerrainQuality::Medium {
        report.add("medium_drawn_ms", medium_ms, "the same frames at medium quality");
        report.add("drawn_vs_medium", drawn_ms / medium_ms, "at low quality, at most a third");
    }
}

/// Adds the time of a frame in each of the [`WEATHERS`], over that of the same frame at the same hour
/// in an app without the weather's plugin. It draws only the first seed.
pub fn report_weather(report: &mut BenchReport, scenery: Scenery, quality: TerrainQuality) {
    let mut times = [[0.0; 2]; WEATHERS.len()];
    for has_weather in [false, true] {
        let (mut offscreen, place) = open(SEEDS[0], scenery, quality, has_weather);
        for (time, (_, conditions, season, hour, base)) in times.iter_mut().zip(WEATHERS) {
            let mut weather =
                TerrainWeather::default().with_transition(Duration::ZERO).with_speed(0.0);
            weather.cloud_base = base.map(|metres| place.translation.y + metres);
            offscreen.insert_resource(weather.with_conditions(conditions).with_season(season));
            offscreen.insert_resource(TerrainSky::default().with_hour(hour));
            time[usize::from(has_weather)] = time_at(&mut offscreen, place).iter().sum::<f64>();
        }
    }
    for ((name, ..), [without, with]) in WEATHERS.into_iter().zip(times) {
        report.add(format!("{name}_drawn_ms"), with, "all passes of a frame");
        report.add(format!("{name}_vs_no_weather"), with / without, "at most 1.25");
    }
}

/// Adds the time of a frame at the foot of a cliff, over that of the same frame without outcrops.
pub fn report_cliff(report: &mut BenchReport, quality: TerrainQuality) {
    let mut sums = [PassTimes::default(); 2];
    for seed in SEEDS {
        let (mut offscreen, place) = open(seed, Scenery::Cliff, quality, false);
        let with = time_at(&mut offscreen, place);
        let mut bare = offscreen.terrain().generator().clone();
        bare.outcrops = 0.0;
        offscreen.insert_resource(bare);
        for (sum, times) in sums.iter_mut().zip([with, time_at(&mut offscreen, place)]) {
            sum.iter_mut().zip(times).for_each(|(sum, ms)| *sum += ms / SEEDS.len() as f64);
        }
    }
    let [with, without] = sums.map(|times| times.iter().sum::<f64>());
    report.add("cliff_drawn_ms", with, "all passes of a frame");
    report.add("cliff_vs_no_outcrops", with / without, "at most 1.15");
    for (index, (pass, _)) in PASSES.into_iter().enumerate() {
        report.add(format!("{pass}_added_ms"), sums[0][index] - sums[1][index], "");
    }
}

fn time_passes(seed: u64, scenery: Scenery, quality: TerrainQuality) -> PassTimes {
    let (mut offscreen, place) = open(seed, scenery, quality, false);
    time_at(&mut offscreen, place)
}

/// An app with the world of a seed, and the viewpoint of `scenery` in it.
fn open(
    seed: u64,
    scenery: Scenery,
    quality: TerrainQuality,
    has_weather: bool,
) -> (OffscreenApp, Transform) {
    let offscreen = OffscreenApp::with_terrain(
        seed,
        DeviceLimits::Native,
        Measure::Passes,
        quality,
        has_weather,
    );
    eprintln!("Drawing seed {seed} on {}.", offscreen.adapter_name());
    let terrain = offscreen.terrain();
    let place = terrain.find_viewpoint(scenery).expect("highlands has it").transform(terrain);
    (offscreen, place)
}

fn time_at(offscreen: &mut OffscreenApp, place: Transform) -> PassTimes {
    offscreen.load_unseen(place);
    let frames = (0..WARM_UP_FRAMES + TIMED_FRAMES).map(|_| offscreen.trace(place));
    let frames: Vec<_> = frames.skip(WARM_UP_FRAMES).collect();
    PASSES.map(|(pass, _)| {
        let seconds = |trace: &BTreeMap<String, f64>| {
            trace.iter().filter(|(system, _)| pass_of(system) == pass).map(|(_, it)| it).sum()
        };
        1e3 * percentile(frames.iter().map(seconds).collect(), 50)
    })
}

fn pass_of(system: &str) -> &'static str {
    PASSES.iter().find(|(_, part)| system.contains(part)).expect("the last matches any name").0
}
