//! Checks the conservative height bounds against brute force.

use super::*;
use crate::{
    land::diamond_square::bounds::{BULGE, GAIN, OFFSET_GAIN, SMOOTH_MARGIN},
    lattice::HeightRange,
};

fn finest_range(kernel: &DiamondSquare, window: SampleWindow) -> HeightRange {
    HeightRange::of(&heights(kernel, SampleWindow::spanning(window.origin, window.last(), 0)))
}

fn holds(outer: HeightRange, inner: HeightRange) -> bool {
    outer.min <= inner.min && inner.max <= outer.max && outer.span().is_finite()
}

proptest! {
    #![proptest_config(cases(1024))]

    #[test]
    fn bounds_hold_every_finest_height(
        kernel in worlds(5),
        lod in 0..6_u8,
        alignment in 0..6,
        [x, z] in [-40..100_i64, -40..100],
        [width, depth] in [1..6_u32, 1..6],
    ) {
        let [x, z] = [x, z].map(|at| at >> alignment << alignment);
        let window = SampleWindow::new(width, depth).at(x, z).with_lod(lod);
        let found = finest_range(&kernel, window);
        prop_assert!(holds(kernel.bounds(window), found), "{:?}, {found:?}", kernel.bounds(window));
        prop_assert!(holds(kernel.range(), found), "{:?}, {found:?}", kernel.range());
    }
}

#[test]
fn bounds_hold_when_every_offset_is_at_its_limit() {
    for stencil in STENCILS {
        let flat = BaseLattice::Seeded { amplitude: 0.0, corners: None };
        let kernel = DiamondSquare { base: flat, ..seeded(0, Extent::bounded(64), stencil, 5) };
        let window = SampleWindow::new(3, 3).with_lod(5);
        let mut out = vec![0.0; 65 * 65];
        kernel.fill_with(SampleWindow::new(65, 65), &mut |_, _| 1.0, &mut out);
        assert!(holds(kernel.bounds(window), HeightRange::of(&out)));
    }
}

#[test]
fn bounds_allow_for_rounding_on_a_steep_slope() {
    let slope = lattice(16, 16, |x, _| (x as f32 - 8.0) * 1234.567);
    let kernel = interpolating(slope, Extent::bounded(15 << 6), 6);
    let contour = SampleWindow::new(1, 4).at(8 << 6, 6 << 6).with_lod(6);
    assert!(holds(kernel.bounds(contour), finest_range(&kernel, contour)));
}

#[test]
fn the_range_of_a_lattice_of_many_tiles_holds_its_peak() {
    for stencil in STENCILS {
        let kernel = DiamondSquare {
            base: lattice(1100, 131, |x, z| if (x, z) == (1099, 130) { 90.0 } else { 0.0 }),
            ..seeded(0, Extent::Bounded { width: 1099 << 1, depth: 130 << 1 }, stencil, 1)
        };
        assert!(holds(kernel.range(), finest_range(&kernel, SampleWindow::new(2199, 261))));
    }
}

#[test]
fn bounds_are_close_and_exact_at_the_finest_level() {
    for stencil in STENCILS {
        let kernel = seeded(9, Extent::Endless, stencil, 10);
        let window = SampleWindow::new(17, 17);
        assert_eq!(kernel.bounds(window), finest_range(&kernel, window));
        let windows = (0..20).map(|index| window.with_lod(3).at(index * 4096, 0));
        let ratios = windows.map(|at| kernel.bounds(at).span() / finest_range(&kernel, at).span());
        let mean = ratios.sum::<f32>() / 20.0;
        assert!(mean < 1.5, "{stencil:?}: {mean}");
    }
}

/// The subdivision levels over which the impulse response is summed. All further levels would add
/// less than 0.001 to the sums.
const LEVELS: u32 = 5;

/// The smooth stencil's impulse response: the heights when only base point `point` is 1.
fn response(extent: Extent, side: u32, point: (u32, u32), window: SampleWindow) -> Vec<f32> {
    let impulse = lattice(side, side, |x, z| f32::from((x, z) == point));
    heights(&interpolating(impulse, extent, LEVELS), window)
}

#[test]
fn the_overshoot_factors_cover_the_smooth_stencils_response() {
    // The weight of each base point, from -7 to 8 along both axes, on the points of cell (0, 0).
    let cell = SampleWindow::new(33, 33).at(7 << LEVELS, 7 << LEVELS);
    let points = (0..256).map(|index| (index % 16, index / 16));
    let responses: Vec<_> = points
        .map(|(x, z)| {
            let weights = response(Extent::wrapping(16 << LEVELS), 16, (x, z), cell);
            ([x, z].map(|at| i64::from(at) - 7), weights)
        })
        .collect();
    let near = -SMOOTH_MARGIN..=1 + SMOOTH_MARGIN;

    for sample in 0..cell.samples() {
        let weights: Vec<_> = (responses.iter().map(|(point, weights)| (*point, weights[sample])))
            .filter(|(_, weight)| *weight != 0.0)
            .collect();
        let sum = |term: &dyn Fn(i64, i64, f32) -> f32| -> f32 {
            weights.iter().map(|&([x, z], weight)| term(x, z, weight)).sum()
        };
        assert!(weights.iter().all(|(point, _)| point.iter().all(|at| near.contains(at))));
        assert!(sum(&|_, _, weight| weight.abs()) < GAIN - 0.002);
        // Edge points are the odd half of a level. Centres are the same, turned by 45°.
        assert!(sum(&|x, z, weight| weight.abs() * ((x + z) & 1) as f32) < OFFSET_GAIN - 0.002);

        // A height is the straight line through points 0 and 1 of its row, plus `lever` times each
        // second difference in between. Columns 0 and 1 are then expanded in the same way.
        let lever = |point: i64, bend: i64| {
            (if bend >= 1 { point - bend } else { bend - point }).max(0) as f32
        };
        let mut bulge = 0.0;
        for bend in near.clone() {
            for row in near.clone() {
                bulge += sum(&|x, z, weight| f32::from(z == row) * lever(x, bend) * weight).abs();
            }
            bulge += sum(&|x, z, weight| (1 - x) as f32 * lever(z, bend) * weight).abs();
            bulge += sum(&|x, z, weight| x as f32 * lever(z, bend) * weight).abs();
        }
        assert!(bulge < BULGE - 0.002, "{bulge}");
    }
}

#[test]
fn a_border_does_not_raise_the_smooth_stencils_gain() {
    for cells in [1, 2, 4, 8] {
        let world = SampleWindow::new((cells << LEVELS) + 1, (cells << LEVELS) + 1);
        let mut gains = vec![0.0; world.samples()];
        for point in (0..=cells).flat_map(|z| (0..=cells).map(move |x| (x, z))) {
            let weights = response(Extent::bounded(cells << LEVELS), cells + 1, point, world);
            gains.iter_mut().zip(weights).for_each(|(gain, weight)| *gain += weight.abs());
        }
        assert!(HeightRange::of(&gains).max < GAIN - 0.002);
    }
}
