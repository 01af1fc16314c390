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

/// Adds the mean time, over the seeds, of a frame at the viewpoint of `scenery` and of its passes.
pub fn report(report: &mut BenchReport, scenery: Scenery, quality: TerrainQuality) {
    let mut means = BTreeMap::<&str, f64>::new();
    for seed in SEEDS {
        let mut offscreen =
            OffscreenApp::with_terrain(seed, DeviceLimits::Native, Measure::Passes, quality);
        if seed == SEEDS[0] {
            eprintln!("Drawing on {}.", offscreen.adapter_name());
        }
        let terrain = offscreen.terrain();
        let place = terrain.find_viewpoint(scenery).expect("highlands has it").transform(terrain);
        offscreen.load_unseen(place);
        let mut frames = (0..WARM_UP_FRAMES + TIMED_FRAMES).map(|_| offscreen.trace(place));
        let frames: Vec<_> = frames.by_ref().skip(WARM_UP_FRAMES).collect();
        for (pass, _) in PASSES {
            let seconds = |trace: &BTreeMap<String, f64>| {
                trace.iter().filter(|(system, _)| pass_of(system) == pass).map(|(_, it)| it).sum()
            };
            let median = percentile(frames.iter().map(seconds).collect(), 50);
            *means.entry(pass).or_default() += 1e3 * median / SEEDS.len() as f64;
        }
    }
    report.add("drawn_ms", means.values().sum(), "all passes of a frame");
    for (pass, _) in PASSES {
        report.add(format!("{pass}_ms"), means[pass], "");
    }
}

fn pass_of(system: &str) -> &'static str {
    PASSES.iter().find(|(_, part)| system.contains(part)).expect("the last matches any name").0
}
