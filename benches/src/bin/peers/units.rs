//! Benchmarks the queries of a strategy game: many units, each asking in every frame.

use std::hint::black_box;

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::prelude::*;
use bevy_diamond_square_benches::{BenchReport, percentile, time_interleaved, timed};

/// Units spread evenly over a square, in no spatial order.
fn army(count: u32, side: f64) -> Vec<Vec2> {
    let spread = |unit| (DVec2::new(0.754_877_666, 0.569_840_291) * f64::from(unit)).fract();
    (0..count).map(|unit| (spread(unit) * side).as_vec2()).collect()
}

/// The seconds for each unit of a small army and of a large one, which have separate caches.
fn per_unit(land: &Terrain, large: &[Vec2], query: fn(&Terrain, Vec2)) -> [f64; 2] {
    let (small, [mut first, mut second]) = (army(100, 2000.0), [land.clone(), land.clone()]);
    first.set_query_memory(land.query_memory());
    second.set_query_memory(land.query_memory());
    let times = time_interleaved(
        21,
        [&mut || small.iter().for_each(|&unit| query(&first, unit)), &mut || {
            large.iter().for_each(|&unit| query(&second, unit))
        }],
    );
    [times[0] / small.len() as f64, times[1] / large.len() as f64]
}

pub fn measure(report: &mut BenchReport, alpine: &Terrain) {
    let height = |terrain: &Terrain, unit| _ = black_box(terrain.height_at(unit));
    let ground = |terrain: &Terrain, unit| _ = black_box(terrain.ground_at(unit));
    let units = army(5000, 2000.0);
    let [few, many] = per_unit(alpine, &units, height);
    report.add("height_at_5000_units_over_100", many / few, "on 2 km; at most 3");
    let [few, many] = per_unit(alpine, &units, ground);
    report.add("ground_at_5000_units_over_100", many / few, "on 2 km; at most 3");
    for count in [20_000, 50_000] {
        let [few, many] = per_unit(alpine, &army(count, 16_000.0), height);
        report.add(format!("height_at_{count}_units_over_100"), many / few, "on 16 km");
    }
    let [looped, batched] = time_interleaved(
        21,
        [&mut || units.iter().for_each(|&unit| height(alpine, unit)), &mut || {
            alpine.heights_at(units.iter().copied()).for_each(|it| _ = black_box(it))
        }],
    );
    report.add("heights_at_vs_loop", looped / batched, "for those 5,000; above 1");
    far_apart(report);
}

/// Times the frames of units that are 40 km apart in an endless world, and that each walk on to new
/// ground in every frame.
fn far_apart(report: &mut BenchReport) {
    let continents = TerrainGenerator::from_preset(Preset::Continents).build().expect("a preset");
    let [twelve, thirteen] = [12, 13].map(|count| {
        let frame = |frame: u16| {
            let place =
                |unit: u16| vec2(40_000.0 * f32::from(unit), 1000.0 + 20.0 * f32::from(frame));
            timed(|| (0..count).for_each(|unit| _ = black_box(continents.height_at(place(unit))))).0
        };
        let frames = 20 * (count - 12)..20 * (count - 11);
        percentile(frames.map(frame).collect(), 50) / f64::from(count)
    });
    report.add("far_units_13_over_12", thirteen / twelve, "for each unit, on continents; about 1");
}
