//! `--drawn`: the time that the adapter takes for each pass of a frame.

use std::collections::BTreeMap;

use bevy_diamond_square::{Scenery, TerrainQuality};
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

fn time_passes(seed: u64, scenery: Scenery, quality: TerrainQuality) -> PassTimes {
    let mut offscreen =
        OffscreenApp::with_terrain(seed, DeviceLimits::Native, Measure::Passes, quality);
    eprintln!("Drawing seed {seed} on {}.", offscreen.adapter_name());
    let terrain = offscreen.terrain();
    let place = terrain.find_viewpoint(scenery).expect("highlands has it").transform(terrain);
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
