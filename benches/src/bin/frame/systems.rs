//! `--trace`: the CPU time of each system in a walk and a flight, over that of the baseline app.

use std::collections::BTreeMap;

use bevy::prelude::*;
use bevy_diamond_square::TerrainQuality;
use bevy_diamond_square_benches::BenchReport;

use crate::{
    SEEDS,
    offscreen::{DeviceLimits, Measure, OffscreenApp},
    route::CameraRoutes,
};

/// How many of the dearest systems are listed.
const LISTED: usize = 40;
const BASELINE_FRAMES: usize = 300;
/// One in this many frames of the flight counts among its slowest.
const SLOWEST_ONE_IN: usize = 50;

/// The seconds of each system in one frame.
type FrameTrace = BTreeMap<String, f64>;

pub fn report(report: &mut BenchReport, quality: TerrainQuality) {
    let baseline = mean_ms(&play(
        &mut OffscreenApp::without_terrain(Measure::Systems),
        &[Transform::IDENTITY; BASELINE_FRAMES],
    ));
    let mut offscreen = OffscreenApp::with_terrain(
        SEEDS[0],
        DeviceLimits::Native,
        Measure::Systems,
        quality,
        false,
    );
    let route = CameraRoutes::new(offscreen.terrain());
    let routes: [Vec<_>; 2] = [route.walk().collect(), route.flight().collect()];
    let [walk, mut flight] = routes.map(|places| {
        offscreen.settle(places[0]);
        play(&mut offscreen, &places)
    });
    flight.sort_by(|a, b| b.values().sum::<f64>().total_cmp(&a.values().sum()));
    let slowest = &flight[..flight.len() / SLOWEST_ONE_IN];
    for (name, frames) in [("walk", &walk[..]), ("flight", &flight), ("slowest", slowest)] {
        let mut systems: Vec<_> = mean_ms(frames).into_iter().collect();
        systems.iter_mut().for_each(|(system, ms)| *ms -= baseline.get(system).unwrap_or(&0.0));
        systems.sort_by(|a, b| b.1.total_cmp(&a.1));
        report.add(format!("{name}_ms"), systems.iter().map(|(_, ms)| ms).sum(), "all systems");
        for (rank, (system, ms)) in (1..).zip(systems).take(LISTED) {
            report.add(format!("{name}_{rank}_ms"), ms, system);
        }
    }
}

/// Traces a frame with the camera at each of `places` in turn.
fn play(offscreen: &mut OffscreenApp, places: &[Transform]) -> Vec<FrameTrace> {
    let mut frames: Vec<_> = places.iter().map(|&place| offscreen.trace(place)).collect();
    frames.iter_mut().for_each(|it| it.retain(|system, _| !system.ends_with("discard_drawing")));
    frames
}

fn mean_ms(frames: &[FrameTrace]) -> BTreeMap<String, f64> {
    let mut means = BTreeMap::new();
    for (system, seconds) in frames.iter().flatten() {
        *means.entry(system.clone()).or_default() += 1e3 * seconds / frames.len() as f64;
    }
    means
}
