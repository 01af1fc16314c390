use std::cell::Cell;

use bevy::math::{DVec2, I64Vec2};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{rules::over_weir, *};
use crate::lattice::{Extent, NEIGHBOURS};

/// The test world's side in samples: two tiles, so that floods cross both tile borders and the
/// wrapping seam.
const SIDE: i64 = 64;
const EXTENT: Extent = Extent::wrapping(SIDE as u32);
const ALL: SampleWindow = SampleWindow::new(SIDE as u32, SIDE as u32);
const NONE: f32 = f32::NEG_INFINITY;
const LAKE: f32 = -0.5;

fn index(point: I64Vec2) -> usize {
    (point.y.rem_euclid(SIDE) * SIDE + point.x.rem_euclid(SIDE)) as usize
}

fn around(point: I64Vec2) -> impl Iterator<Item = usize> {
    NEIGHBOURS.into_iter().map(move |step| index(point + I64Vec2::from(step)))
}

/// The test's unedited land: a rough slope with a river and a lake.
fn land(rng: &mut ChaCha8Rng) -> Vec<FloodSampleInput> {
    let input = |point: I64Vec2| {
        let (slope, rough) = (0.2 * (point.y - SIDE / 2).abs() as f32, rng.random::<f32>());
        let (ground, water) = match point.to_array() {
            [0..3, _] => (slope - 1.5, slope - 0.5),
            [30..40, 28..36] => (-3.0 - rough, LAKE),
            _ => (slope + rough, NONE),
        };
        let lake = if water == LAKE && point.x > 3 { LAKE } else { NONE };
        FloodSampleInput { ground, water, lake, pond: NONE, is_floodable: false }
    };
    ALL.points().map(input).collect()
}

/// Applies a random edit to a rectangle of `inputs` (dig, raise, or place or drain a pond), and
/// returns the rectangle.
fn change(
    rng: &mut ChaCha8Rng,
    land: &[FloodSampleInput],
    inputs: &mut [FloodSampleInput],
) -> LatticeRect {
    let mut within = |side| I64Vec2::new(rng.random_range(0..side), rng.random_range(0..side));
    let first = within(SIDE);
    let last = first + within(18);
    let (kind, amount) = (rng.random_range(0..6), rng.random_range(0.2..4.0));
    for at in between([first, last]).map(index) {
        let input = &mut inputs[at];
        match kind {
            0 => input.pond = land[index(first)].ground + amount - 2.0,
            1 => input.pond = NONE,
            2 => input.ground += amount,
            _ => input.ground -= amount,
        }
        input.is_floodable = input.ground < land[at].ground || input.pond > NONE;
    }
    [first, last]
}

/// The test's oracle: computes the flood levels by brute force, sweeping every sample until nothing
/// changes.
fn by_relaxation(inputs: &[FloodSampleInput]) -> Vec<f32> {
    let relaxed = |start: f32, next: &dyn Fn(&[f32], I64Vec2) -> f32| {
        let mut values = vec![start; inputs.len()];
        loop {
            let earlier = values.clone();
            ALL.points().for_each(|point| values[index(point)] = next(&values, point));
            if values == earlier {
                return values;
            }
        }
    };
    let supply = relaxed(NONE, &|supply, point| {
        let input = inputs[index(point)];
        let given = |next: usize| match inputs[next] {
            FloodSampleInput { is_floodable: false, water, ground, .. } if water > ground => water,
            _ => supply[next],
        };
        let highest = around(point).map(given).fold(input.water.max(input.pond), f32::max);
        if input.is_floodable && highest > input.ground { highest } else { NONE }
    });
    let spill = relaxed(f32::INFINITY, &|spill, point| {
        let way_out = |next: usize| match supply[next] {
            NONE => inputs[next].ground.max(inputs[next].water),
            _ => spill[next],
        };
        around(point).map(way_out).fold(f32::INFINITY, f32::min).max(inputs[index(point)].ground)
    });
    let poured = relaxed(NONE, &|poured, point| {
        let input = inputs[index(point)];
        let given = |(next, step): (usize, [i64; 2])| match inputs[next] {
            FloodSampleInput { is_floodable: false, lake, ground, .. } if lake > ground => lake,
            _ if poured[next] == LAKE && input.lake == LAKE => LAKE,
            _ => over_weir(poured[next], LAKE, I64Vec2::from(step).as_vec2().length()),
        };
        let highest = around(point).zip(NEIGHBOURS).map(given).fold(NONE, f32::max);
        if input.is_floodable && highest > input.ground { highest } else { NONE }
    });
    let level = |at: usize| {
        Some(supply[at].min(spill[at]).max(poured[at])).filter(|&level| level > inputs[at].ground)
    };
    let with_shore =
        |point| around(point).chain([index(point)]).filter_map(level).fold(NONE, f32::max);
    ALL.points().map(with_shore).collect()
}

#[test]
fn flooding_only_what_each_change_touches_follows_the_rule_everywhere() {
    let mut flooded = 0;
    for seed in 0..12 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let land = land(&mut rng);
        let (mut inputs, mut floods) = (land.clone(), Floods::default());
        for step in 0..25 {
            let changed = change(&mut rng, &land, &mut inputs);
            let survey =
                |window: SampleWindow| window.points().map(|at| inputs[index(at)]).collect();
            let grid = WorldResolution { extent: EXTENT, cell_size: DVec2::ONE };
            floods = flood(&floods, [changed].into_iter(), grid, survey).0;
            let mut levels = vec![NONE; inputs.len()];
            floods.for_each(ALL, EXTENT, |at, level| {
                levels[at] = if level == WaterLevel::DRAINED { NONE } else { level.0 };
            });
            assert!(levels == by_relaxation(&inputs), "seed {seed}, step {step}");
            flooded += levels.iter().filter(|&&level| level > NONE).count();
        }
    }
    assert!(flooded > 30_000, "{flooded}");
}

/// The bits of every level of the test world, with the marks of drained ground.
fn bits(floods: &Floods) -> Vec<u32> {
    floods.values(ALL, Extent::Endless).iter().map(|level| level.0.to_bits()).collect()
}

#[test]
fn small_strokes_in_a_large_dug_area_give_the_levels_of_a_fresh_flood() {
    let extents = [EXTENT, Extent::bounded(SIDE as u32 - 1)];
    for (seed, extent) in (0..8).zip(extents.into_iter().cycle()) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut land = land(&mut rng);
        // A higher lake, whose water meets that of the other lake.
        for at in between([I64Vec2::new(44, 36), I64Vec2::new(50, 42)]).map(index) {
            (land[at].ground, land[at].water, land[at].lake) = (-2.0, 1.5, 1.5);
        }
        let mut inputs = land.clone();
        let shift = |inputs: &mut [FloodSampleInput], area: LatticeRect, amount: f32| {
            for at in between(area).map(index) {
                // Whole quarters of a metre make many labels tie.
                inputs[at].ground = ((inputs[at].ground + amount) * 4.0).round() / 4.0;
                inputs[at].is_floodable = inputs[at].ground < land[at].ground;
            }
        };
        let flooded = |earlier: &Floods, inputs: &[FloodSampleInput], area: LatticeRect| {
            let survey =
                |window: SampleWindow| window.points().map(|at| inputs[index(at)]).collect();
            flood(
                earlier,
                [area].into_iter(),
                WorldResolution { extent, cell_size: DVec2::ONE },
                survey,
            )
            .0
        };
        shift(&mut inputs, [I64Vec2::new(2, 0), I64Vec2::new(46, 63)], -3.0);
        let (mut floods, mut changes) = (flooded(&Floods::default(), &inputs, ALL.rect()), 0);
        for step in 0..150 {
            let mut within =
                |side| I64Vec2::new(rng.random_range(0..side), rng.random_range(0..side));
            let first = within(SIDE);
            let last = (first + within(if step % 5 == 0 { 24 } else { 5 })).min(ALL.last());
            shift(&mut inputs, [first, last], rng.random_range(-4.0..4.0));
            let earlier = bits(&floods);
            floods = flooded(&floods, &inputs, [first, last]);
            let fresh = flooded(&Floods::default(), &inputs, ALL.rect());
            assert!(bits(&floods) == bits(&fresh), "seed {seed}, step {step}");
            changes += usize::from(bits(&floods) != earlier);
        }
        assert!(changes > 30, "seed {seed}: {changes}");
    }
}

#[test]
fn a_stroke_in_a_large_flood_surveys_only_the_tiles_around_it() {
    const WIDTH: i64 = 320;
    let dug = [I64Vec2::ZERO, I64Vec2::splat(WIDTH)];
    let stroke = [I64Vec2::splat(172), I64Vec2::splat(179)];
    let holds = |[first, last]: LatticeRect, at: I64Vec2| at.clamp(first, last) == at;
    let resolution = WorldResolution { extent: Extent::Endless, cell_size: DVec2::ONE };
    // A river runs along the west side. A level one fills the dug area, and a steep one drains it.
    for (fall, bed) in [(0.0, -1.0), (0.125, 1.0)] {
        let input = |at: I64Vec2, amount: f32| {
            let river = -fall * at.y as f32;
            let (ground, water) = match (at.x, holds(dug, at)) {
                (-1, _) => (river - 1.0, river),
                (0, true) => (river - 0.5, NONE),
                (_, true) => (river + bed + if holds(stroke, at) { amount } else { 0.0 }, NONE),
                (_, false) => (river + 2.0, NONE),
            };
            FloodSampleInput { ground, water, lake: NONE, pond: NONE, is_floodable: holds(dug, at) }
        };
        let surveys = Cell::new(0);
        let flooded = |earlier: &Floods, area: LatticeRect, amount: f32| {
            surveys.set(0);
            flood(earlier, [area].into_iter(), resolution, |window| {
                surveys.set(surveys.get() + 1);
                window.points().map(|at| input(at, amount)).collect()
            })
            .0
        };
        let before = flooded(&Floods::default(), dug, 0.0);
        assert!(before.at(stroke[0]) != WaterLevel::NONE && surveys.get() > 100);
        for amount in [-2.0, 50.0] {
            let after = flooded(&before, stroke, amount);
            assert!(surveys.get() <= 9, "{} tiles for {amount} m, fall {fall}", surveys.get());
            assert!(after.tiles() == flooded(&Floods::default(), dug, amount).tiles());
        }
    }
}
