//! Benchmarks filling a buffer with heights, against noise and diamond-square crates.

use std::hint::black_box;

use bevy_diamond_square::{Job, Stencil, prelude::*};
use bevy_diamond_square_benches::{BenchReport, time_interleaved};
use noise::NoiseFn;
use quick_noise::{Fbm, Grid, Perlin, Value, simd::dispatch_simd};
use symbios_ground::TerrainGenerator as _;

use crate::{FEATURE_SIZE, OCTAVES, perlin_fbm, plain};

#[dispatch_simd(A)]
pub fn quick_value(width: usize, depth: usize, out: &mut [f32]) {
    let grid = Grid::<2, A>::new(width, depth);
    grid.builder::<Fbm, Value>().octaves(OCTAVES).frequency(1.0 / FEATURE_SIZE as f32).fill(out);
}

#[dispatch_simd(A)]
fn quick_perlin(side: usize, out: &mut [f32]) {
    let grid = Grid::<2, A>::new(side, side);
    grid.builder::<Fbm, Perlin>().octaves(OCTAVES).frequency(1.0 / FEATURE_SIZE as f32).fill(out);
}

/// A closure to time, which fills a reused buffer of `side`² samples.
fn filling(side: usize, mut fill: impl FnMut(&mut [f32])) -> impl FnMut() {
    let mut buffer = vec![1.0; side * side];
    move || fill(black_box(&mut buffer))
}

fn ours(stencil: Stencil, side: usize, threads: usize) -> impl FnMut() {
    let terrain = plain().with_stencil(stencil).build().unwrap();
    let (window, job) =
        (SampleWindow::new(side as u32, side as u32), Job::default().with_threads(threads));
    filling(side, move |out| terrain.fill_heights(window, out, &job).unwrap())
}

/// A purely CPU-bound loop. Each step depends on the last, so no optimisation changes its speed.
#[inline(never)]
fn spin() {
    black_box(
        (0..10_000_000).fold(black_box(3u64), |value, step| value.wrapping_mul(value) ^ step),
    );
}

pub fn measure(report: &mut BenchReport) {
    whole_maps(report);

    let [chunk, quick, quick_64] = time_interleaved(
        31,
        [
            &mut ours(Stencil::Smooth, 65, 1),
            &mut filling(65, |out| quick_value(65, 65, out)),
            &mut filling(64, |out| quick_value(64, 64, out)),
        ],
    );
    report.add("chunk_heights_us", chunk * 1e6, "one 65² window");
    report.add("chunk_heights_vs_quick_noise", quick / chunk, "must 1, aim 2");
    report.add(
        "chunk_heights_vs_quick_noise_64",
        quick_64 / chunk,
        "the peer on 64², which suits it better",
    );

    streamed_window(report);

    // `both` measures the best possible speed-up, since a shared machine may lack a free second
    // core.
    let both = || std::thread::scope(|scope| (scope.spawn(spin), spin()).1);
    let [constant, classic, one, two, alone, together] = time_interleaved(
        21,
        [
            &mut filling(4096, |out| out.fill(black_box(1.5))),
            &mut ours(Stencil::Classic, 4096, 1),
            &mut ours(Stencil::Smooth, 4096, 1),
            &mut ours(Stencil::Smooth, 4096, 2),
            &mut spin,
            &mut { both },
        ],
    );
    report.add("fill_vs_classic_4096", constant / classic, "must 0.3, aim 0.5");
    report.add("two_threads_vs_one", one / two, "must 1.6, aim 1.9");
    report.add(
        "two_threads_ceiling",
        2.0 * alone / together,
        "the same for a loop that only multiplies",
    );

    let sides = [256, 512, 1024, 2048, 4096, 8192];
    let mut contenders = sides.map(|side| ours(Stencil::Smooth, side, 1));
    let times = time_interleaved(9, contenders.each_mut().map(|contender| contender as _));
    for (side, time) in sides.into_iter().zip(times) {
        report.add(format!("smooth_ns_{side}"), time * 1e9 / (side * side) as f64, "a sample");
    }
}

/// Times the 37² samples of a streamed chunk with its margin. quick-noise may use wider rows, if
/// those are faster.
fn streamed_window(report: &mut BenchReport) {
    const SIDE: usize = 37;
    let quick = |width: usize| {
        let mut buffer = vec![1.0; width * SIDE];
        move || quick_value(width, SIDE, black_box(&mut buffer))
    };
    let [time, peers @ ..] = time_interleaved(
        31,
        [&mut ours(Stencil::Smooth, SIDE, 1), &mut quick(SIDE), &mut quick(48), &mut quick(64)],
    );
    let best = peers.into_iter().fold(f64::MAX, f64::min);
    report.add("streamed_heights_us", time * 1e6, "one 37² window");
    report.add("streamed_heights_vs_quick_noise", best / time, "the peer at its best width; aim 2");
}

fn whole_maps(report: &mut BenchReport) {
    // The other diamond-square crates need a side of 2ⁿ + 1. The slow `noise` crate gets a smaller
    // map.
    let mut symbios_map = symbios_ground::HeightMap::new(1025, 1025, 1.0);
    let mut runner = ds_heightmap::Runner::new();
    runner.set_width(1025);
    runner.set_height(1025);
    let fbm = perlin_fbm();
    let noise = |out: &mut [f32]| {
        (0..).zip(out).for_each(|(i, out)| {
            *out = fbm.get([f64::from(i % 256) + 0.5, f64::from(i / 256)]) as f32
        });
    };
    let times = time_interleaved(
        21,
        [
            &mut ours(Stencil::Classic, 1024, 1),
            &mut ours(Stencil::Smooth, 1024, 1),
            &mut filling(1024, |out| quick_value(1024, 1024, out)),
            &mut filling(1024, |out| quick_perlin(1024, out)),
            &mut || {
                symbios_ground::DiamondSquare::new(1, 0.5).generate(black_box(&mut symbios_map))
            },
            &mut || drop(black_box(runner.ds())),
            &mut filling(256, noise),
        ],
    );
    let names = [
        "classic",
        "smooth",
        "quick_noise_value",
        "quick_noise_perlin",
        "symbios",
        "ds_heightmap",
        "noise",
    ];
    let sides: [f64; 7] = [1024.0, 1024.0, 1024.0, 1024.0, 1025.0, 1025.0, 256.0];
    let each: [f64; 7] = std::array::from_fn(|i| times[i] * 1e9 / sides[i].powi(2));
    names
        .into_iter()
        .zip(each)
        .for_each(|(name, time)| report.add(format!("{name}_ns"), time, "a sample"));

    let [classic, smooth, quick, _, symbios, ..] = each;
    report.add("classic_vs_symbios", symbios / classic, "must 20, aim 40");
    report.add("classic_vs_quick_noise", quick / classic, "must 4, aim 8");
    report.add("smooth_vs_quick_noise", quick / smooth, "must 2.5, aim 5");
}
