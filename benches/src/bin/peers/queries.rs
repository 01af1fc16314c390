//! Benchmarks ground queries and edits.

use std::hint::black_box;

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::{BiomeId, prelude::*};
use bevy_diamond_square_benches::{BenchReport, percentile, time_interleaved, timed};
use noise::NoiseFn;

use crate::perlin_fbm;

/// Queries per timed call: enough to make the cost of reading the clock negligible.
const BATCH: u32 = 256;

/// A closure to time, which runs `query` at points spread evenly over a square, and never at the
/// same point twice.
pub fn asking<T>(side: f64, mut query: impl FnMut(Vec2) -> T) -> impl FnMut() {
    let mut point = DVec2::ZERO;
    move || {
        for _ in 0..BATCH {
            point = (point + DVec2::new(0.754_877_666, 0.569_840_291)).fract();
            black_box(query((point * side).as_vec2()));
        }
    }
}

pub fn measure(report: &mut BenchReport, alpine: &Terrain) {
    let fbm = perlin_fbm();
    let gaze = |point: Vec2| {
        let eye = Vec3::new(point.x, alpine.height_at(point)? + 200.0, point.y);
        alpine.raycast(
            Ray3d::new(eye, Dir3::new(Vec2::from_angle(point.x).extend(-0.02).xzy()).ok()?),
            30_000.0,
        )
    };
    let times = time_interleaved(
        15,
        [
            &mut asking(100.0, |point| fbm.get(point.as_dvec2().into())),
            &mut asking(100.0, |point| alpine.height_at(point)),
            &mut asking(32_768.0, |point| alpine.height_at(point)),
            &mut asking(100.0, |point| alpine.ground_at(point)),
            &mut asking(32_768.0, gaze),
        ],
    );
    let [noise, cached, cold, ground, ray] = times.map(|time| time / f64::from(BATCH));
    report.add("height_at_cached_ns", cached * 1e9, "on alpine");
    report.add(
        "height_at_cached_vs_noise",
        noise / cached,
        "against one sample of 8-octave fBm; above 1",
    );
    report.add("height_at_cold_in_noise_samples", cold / noise, "at most 200");
    report.add("ground_at_cached_ns", ground * 1e9, "");
    report.add("raycast_cold_us", ray * 1e6, "nearly level, from 200 m up, up to 30 km");

    let stroke = |terrain: &mut Terrain, index: u32| {
        let position = DVec2::new(f64::from(index % 100), f64::from(index / 100)) * 30.0;
        terrain.edit(Edit::Raise { brush: Brush::new(position, 20.0), amount: 1.0 }).unwrap();
    };
    let mut worn = alpine.clone();
    (1..10_000).for_each(|index| stroke(&mut worn, index));
    let [first, late] = time_interleaved(
        21,
        [&mut || stroke(&mut alpine.clone(), 0), &mut || stroke(&mut worn.clone(), 0)],
    );
    report.add("stroke_us", first * 1e6, "a brush of 20 m radius");
    report.add("stroke_10000_over_first", late / first, "at most 2");

    a_long_stroke(report);
    far_from_a_dig(report, alpine);
    by_a_river(report, alpine);
}

/// Treads a path of 192 km as one undo step, and compares its last kilometres with its first.
fn a_long_stroke(report: &mut BenchReport) {
    let endless = TerrainGenerator::default().with_extent(Extent::Endless);
    let mut terrain = endless.build().expect("they are valid");
    let mut kilometre = |start: u32| {
        for step in 1000 * start..1000 * (start + 1) {
            let brush = Brush::new(DVec2::new(0.8, 0.6) * f64::from(step), 1.5);
            let paint = Edit::Paint { brush, biome: BiomeId::ROAD, strength: 0.1 };
            terrain.continue_edit(paint).unwrap();
        }
    };
    let times: Vec<f64> = (0..192).map(|start| timed(|| kilometre(start)).0).collect();
    let [first, last] = [&times[..10], &times[182..]].map(|times| times.iter().sum::<f64>());
    report.add("long_stroke_last_over_first", last / first, "over 192 km; about 1");
}

/// Times water queries, and brush strokes that make the terrain recompute flooding.
fn by_a_river(report: &mut BenchReport, alpine: &Terrain) {
    let bank = alpine.find_viewpoint(Scenery::River).expect("alpine has rivers").position.xz();
    let stroke = |terrain: &Terrain, position: DVec2| {
        terrain
            .clone()
            .edit(Edit::Lower { brush: Brush::new(position, 20.0), amount: 1.0 })
            .unwrap();
    };
    let mut flooded = alpine.clone();
    let brush = Brush::new(bank, 100.0).with_softness(0.1);
    flooded.edit(Edit::Lower { brush, amount: 60.0 }).unwrap();
    let [query, dry, wet, in_flood] = time_interleaved(
        15,
        [
            &mut asking(10.0, |point| alpine.water_at(bank.as_vec2() + point - 5.0)),
            &mut || stroke(alpine, DVec2::ZERO),
            &mut || stroke(alpine, bank),
            &mut || stroke(&flooded, bank),
        ],
    );
    report.add("water_at_cached_ns", query * 1e9 / f64::from(BATCH), "by a river");
    report.add("stroke_in_river_over_dry", wet / dry, "with the flood that follows");
    report.add("stroke_in_flood_ms", in_flood * 1e3, "in a flooded pit of 200 m across");
}

/// Times a frame's ground queries by 400 game units, with and without an edit 12 km away in each
/// frame.
fn far_from_a_dig(report: &mut BenchReport, alpine: &Terrain) {
    let units: Vec<Vec2> = (0..400).map(|i| IVec2::new(i % 20, i / 20).as_vec2() * 25.0).collect();
    let mut terrains = [alpine.clone(), alpine.clone()];
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..500 {
        for (digs, (terrain, times)) in
            [false, true].into_iter().zip(terrains.iter_mut().zip(&mut times))
        {
            if digs {
                let brush = Brush::new(DVec2::new(12_000.0, 250.0), 5.0);
                terrain.edit(Edit::Lower { brush, amount: 0.01 }).unwrap();
            }
            times.push(
                timed(|| units.iter().for_each(|&unit| _ = black_box(terrain.ground_at(unit)))).0,
            );
        }
    }
    let [quiet, digging] = times.map(|times| percentile(times, 50));
    report.add("far_queries_digging_over_quiet", digging / quiet, "at most 2");
}
