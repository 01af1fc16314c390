//! Measures how much the eroded presets resemble real land, and how visible the grid artefacts of
//! each diamond-square stencil are.

use std::{env, path::Path};

use bevy_diamond_square::{
    Amplitude, HeightRange, Stencil,
    formats::{self, ImportOptions},
    prelude::*,
};
use bevy_diamond_square_benches::{BenchReport, LandscapeStats};

const NAMES: [&str; 7] = [
    "land_percent",
    "depression_percent",
    "pits_per_1000",
    "slope_median",
    "slope_p95",
    "grid_bias",
    "gentle_percent",
];

fn figures(heights: &[f32], cell: f32, sea: f32) -> [f64; 7] {
    let land = LandscapeStats::of(heights, cell, sea);
    let [median, p95] = land.slopes;
    [
        land.land_percent,
        land.depression_percent,
        land.pits_per_1000,
        median,
        p95,
        land.grid_bias,
        land.gentle_percent,
    ]
}

/// Reports the range of each statistic over the first `seeds` seeds, sampled every 64 m.
fn preset(report: &mut BenchReport, preset: Preset, seeds: u64, window: SampleWindow) {
    let measure = |seed: u64| {
        let terrain = TerrainGenerator::from_preset(preset).with_seed(seed).build().unwrap();
        figures(terrain.heightmap(window.with_lod(6)).unwrap().heights(), 64.0, terrain.sea_level())
    };
    let all: Vec<_> = (0..seeds).map(measure).collect();
    for (index, name) in NAMES.into_iter().enumerate() {
        let values = || all.iter().map(|figures| figures[index]);
        report.add(
            format!("{preset}_{name}_min"),
            values().fold(f64::MAX, f64::min),
            format!("of {seeds} seeds"),
        );
        report.add(format!("{preset}_{name}_max"), values().fold(f64::MIN, f64::max), "");
    }
}

fn mont_blanc(report: &mut BenchReport) {
    let Some(folder) = env::var_os("TERRAIN_TEST_DATA") else {
        return eprintln!("Mont Blanc is left out, since TERRAIN_TEST_DATA is not set");
    };
    let options = ImportOptions::default().with_height_range(HeightRange::new(454.0, 4810.0));
    let path = Path::new(&folder).join("heightmaps/alps-montblanc.png");
    let map = formats::import(path, &options).unwrap().heights;
    for (name, value) in NAMES.into_iter().zip(figures(map.heights(), 92.8, 0.0)) {
        report.add(format!("mont_blanc_{name}"), value, "");
    }
}

/// Measures the two artefacts of diamond-square: RMS curvature at the coarsest lattice's points
/// (spikes) and along its rows (creases), each relative to the RMS curvature of the whole map.
fn spike_and_crease(generator: &TerrainGenerator) -> [f64; 2] {
    const SIDE: usize = 2048;
    let map = generator.build().unwrap().heightmap(SampleWindow::new(SIDE as u32, SIDE as u32));
    let (map, feature) = (map.unwrap().into_heights(), generator.feature_size as usize);
    let curvature = |across: usize, down: usize| {
        let lines = |step| (feature..SIDE - 1).step_by(step);
        let points = lines(down).flat_map(|z| lines(across).map(move |x| z * SIDE + x));
        let squares = points.map(|at| {
            let around = map[at - 1] + map[at + 1] + map[at - SIDE] + map[at + SIDE];
            f64::from(around - 4.0 * map[at]).powi(2)
        });
        (squares.sum::<f64>() / (lines(down).len() * lines(across).len()) as f64).sqrt()
    };
    let anywhere = curvature(1, 1);
    [curvature(feature, feature) / anywhere, curvature(1, feature) / anywhere]
}

fn stencils(report: &mut BenchReport) {
    let world =
        TerrainGenerator::default().with_extent(Extent::wrapping(2048)).with_feature_size(64);
    let with_edges = |edge: f32| world.clone().with_amplitudes([Amplitude { centre: 1.0, edge }]);
    for (name, generator) in [
        ("classic", world.clone().with_stencil(Stencil::Classic)),
        ("midpoint", world.clone().with_stencil(Stencil::Midpoint)),
        ("smooth", world.clone()),
        ("smooth_full_edges", with_edges(1.0)),
        ("smooth_root_edges", with_edges(world.roughness.sqrt())),
    ] {
        let seeds: Vec<[f64; 2]> =
            (0..200).map(|seed| spike_and_crease(&generator.clone().with_seed(seed))).collect();
        for (index, ratio) in ["spike", "crease"].into_iter().enumerate() {
            let values = || seeds.iter().map(|ratios| ratios[index]);
            report.add(
                format!("{name}_{ratio}_mean"),
                values().sum::<f64>() / 200.0,
                "seeds 0 to 199",
            );
            report.add(format!("{name}_{ratio}_worst"), values().fold(0.0, f64::max), "");
        }
    }
}

fn main() {
    let mut report = BenchReport::new("Measures how real the land is, which takes a few minutes.");
    preset(&mut report, Preset::Alpine, 100, SampleWindow::new(512, 512));
    preset(&mut report, Preset::Highlands, 40, SampleWindow::new(1024, 1024));
    preset(&mut report, Preset::Continents, 12, SampleWindow::new(2048, 2048).at(10_000_000, 0));
    mont_blanc(&mut report);
    stencils(&mut report);
    report.print();
}
