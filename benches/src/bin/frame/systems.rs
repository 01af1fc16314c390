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

pub fn report(report: &mut BenchReport, quality: TerrainQuality) {
    let baseline = mean_ms(
        &mut OffscreenApp::without_terrain(Measure::Systems),
        vec![Transform::IDENTITY; BASELINE_FRAMES],
    );
    let mut offscreen =
        OffscreenApp::with_terrain(SEEDS[0], DeviceLimits::Native, Measure::Systems, quality);
    let route = CameraRoutes::new(offscreen.terrain());
    let routes: [(_, Vec<_>); 2] =
        [("walk", route.walk().collect()), ("flight", route.flight().collect())];
    for (name, places) in routes {
        offscreen.settle(places[0]);
        let mut systems: Vec<_> = mean_ms(&mut offscreen, places).into_iter().collect();
        systems.retain(|(system, _)| !system.ends_with("discard_drawing"));
        systems.iter_mut().for_each(|(system, ms)| *ms -= baseline.get(system).unwrap_or(&0.0));
        systems.sort_by(|a, b| b.1.total_cmp(&a.1));
        report.add(format!("{name}_ms"), systems.iter().map(|(_, ms)| ms).sum(), "all systems");
        for (rank, (system, ms)) in (1..).zip(systems).take(LISTED) {
            report.add(format!("{name}_{rank}_ms"), ms, system);
        }
    }
}

/// Each system's mean time in a frame, with the camera at each of `places` in turn.
fn mean_ms(offscreen: &mut OffscreenApp, places: Vec<Transform>) -> BTreeMap<String, f64> {
    let mut means = BTreeMap::new();
    for (system, seconds) in places.iter().flat_map(|&place| offscreen.trace(place)) {
        *means.entry(system).or_default() += 1e3 * seconds / places.len() as f64;
    }
    means
}
