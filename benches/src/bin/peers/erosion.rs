//! Benchmarks erosion: its time, and how well the eroded land drains.

use bevy::prelude::*;
use bevy_diamond_square::{Job, TerrainBuilding, prelude::*};
use bevy_diamond_square_benches::{
    BenchReport, LandscapeStats, percentile, time_interleaved, timed,
};
use symbios_ground::{HeightMap, HydraulicErosion, ThermalErosion};

const SIDE: usize = 1024;
/// The level of detail at which the alpine world is `SIDE` samples wide.
const LOD: u8 = 5;
const CELL: f32 = (1 << LOD) as f32;
const ROUNDS: usize = 3;
/// The tangent of alpine's slope limit.
const TALUS: f32 = 0.75;

/// Settings for symbios-ground's droplet (hydraulic) erosion, followed by its thermal erosion.
#[derive(Clone, Copy)]
struct SymbiosErosion {
    /// The metres that a height of 1 stands for in its heightmap, whose cells are 1 wide.
    unit: f32,
    drops: u32,
    talus: f32,
}

impl SymbiosErosion {
    fn erode(self, metres: &[f32]) -> Vec<f32> {
        let mut map = HeightMap::new(SIDE, SIDE, 1.0);
        map.data_mut().iter_mut().zip(metres).for_each(|(own, metres)| *own = metres / self.unit);
        HydraulicErosion { num_drops: self.drops, ..HydraulicErosion::new(1) }.erode(&mut map);
        ThermalErosion { talus_angle: self.talus, ..ThermalErosion::new() }.erode(&mut map);
        map.data().iter().map(|own| own * self.unit).collect()
    }
}

/// Measures the frame times of an app that has no threads, and so spreads generation over frames.
fn without_threads(report: &mut BenchReport, alpine: &TerrainGenerator) {
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, TerrainPlugin::default()))
        .insert_resource(alpine.clone())
        .insert_resource(TerrainBuilding::default().with_threads(0));
    let mut frames = Vec::new();
    while app.world().resource::<Terrain>().is_empty() {
        frames.push(1e3 * timed(|| app.update()).0);
    }
    report.add("unthreaded_frames", frames.len() as f64, "to build alpine without threads");
    report.add("unthreaded_frame_ms_p50", percentile(frames.clone(), 50), "8 are asked for");
    report.add("unthreaded_frame_ms_max", percentile(frames, 100), "");
}

/// Times the presets that simulate geology: `highlands` and `continents`.
fn with_geology(report: &mut BenchReport) {
    let job = Job::default().with_threads(2);
    let build = |preset| TerrainGenerator::from_preset(preset).build_with(&job).unwrap();
    let [highlands, continents] = time_interleaved(
        ROUNDS,
        [&mut || drop(build(Preset::Highlands)), &mut || drop(build(Preset::Continents))],
    );
    report.add("highlands_ready_s", highlands, "on two threads; at most 2");
    report.add("continents_ready_s", continents, "its first 27 km, on two threads");

    let terrain = build(Preset::Continents);
    let query = |step: u8| timed(|| terrain.height_at(Vec2::X * 5e5 * f32::from(step))).0;
    let seconds: Vec<f64> = (1..=20).map(query).collect();
    report.add("far_query_s_p50", percentile(seconds.clone(), 50), "where nothing is eroded");
    report.add("far_query_s_max", percentile(seconds, 100), "of 20");
}

/// Measures erosion, and returns the alpine world for other measurements to reuse.
pub fn measure(report: &mut BenchReport) -> Terrain {
    let alpine = TerrainGenerator::from_preset(Preset::Alpine);
    let build = |resolution: usize, threads: usize| {
        let erosion =
            alpine.erosion.clone().map(|erosion| erosion.with_resolution(resolution as u32));
        let job = Job::default().with_threads(threads);
        alpine.clone().with_erosion(erosion).build_with(&job).unwrap()
    };
    let [ready, larger] =
        time_interleaved(ROUNDS, [&mut || drop(build(SIDE, 2)), &mut || drop(build(2 * SIDE, 2))]);
    report.add("alpine_ready_s", ready, "on two threads; about 2");
    report.add("erosion_growth", larger / ready, "at four times the cells; at most 5");

    without_threads(report, &alpine);
    with_geology(report);

    let window = SampleWindow::new(SIDE as u32, SIDE as u32).with_lod(LOD);
    let raw = alpine.clone().with_erosion(None).build().unwrap().heightmap(window).unwrap();
    let (summit, raw) = (raw.range().max, raw.heights());
    // The defaults of symbios-ground suit heights from 0 to 1. At true scale it needs the real
    // slope limit, and more droplets.
    let defaults = SymbiosErosion {
        unit: summit,
        drops: HydraulicErosion::new(1).num_drops,
        talus: ThermalErosion::new().talus_angle,
    };
    let to_scale = SymbiosErosion { unit: CELL, drops: (SIDE * SIDE) as u32, talus: TALUS };

    let (mut terrain, mut by_defaults, mut by_scale) = (Terrain::default(), Vec::new(), Vec::new());
    let [our_time, default_time, scale_time] = time_interleaved(
        ROUNDS,
        [&mut || terrain = build(SIDE, 1), &mut || by_defaults = defaults.erode(raw), &mut || {
            by_scale = to_scale.erode(raw)
        }],
    );
    report.add("erosion_vs_symbios", scale_time / our_time, "one thread; to scale, a drop a cell");
    report.add("erosion_vs_symbios_defaults", default_time / our_time, "with its default settings");

    let ours = terrain.heightmap(window).unwrap().into_heights();
    for (name, heights) in [
        ("uneroded", raw),
        ("ours", &ours),
        ("symbios", &by_scale),
        ("symbios_defaults", &by_defaults),
    ] {
        let land = LandscapeStats::of(heights, CELL, terrain.sea_level());
        let moved: f64 = heights.iter().zip(raw).map(|(a, b)| f64::from((a - b).abs())).sum();
        report.add(format!("depression_percent_{name}"), land.depression_percent, "of the land");
        report.add(format!("pits_per_1000_{name}"), land.pits_per_1000, "land cells");
        report.add(
            format!("moved_m_{name}"),
            moved / raw.len() as f64,
            "the mean change of height",
        );
    }
    terrain
}
