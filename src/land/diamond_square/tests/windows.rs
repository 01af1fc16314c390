//! Checks that a height is bit-identical in every window that contains its point.

use bevy::math::I64Vec2;

use super::*;

/// Asserts that `window` has the same heights as the full-resolution window `whole` at its points.
fn assert_part_of(kernel: &DiamondSquare, window: SampleWindow, whole: SampleWindow) {
    let all = bits(kernel, whole);
    for (point, found) in window.points().zip(bits(kernel, window)) {
        let at = (point - whole.origin).as_usizevec2();
        assert_eq!(found, all[at.y * whole.width() + at.x], "at {point} of {window:?}");
    }
}

fn bits_at(kernel: &DiamondSquare, point: I64Vec2) -> u32 {
    bits(kernel, SampleWindow::single(point))[0]
}

#[test]
fn tiles_too_narrow_for_a_vector_agree_with_wide_ones() {
    let kernel = seeded(3, Extent::Endless, Stencil::Smooth, 4);
    assert_part_of(&kernel, SampleWindow::new(3, 256), SampleWindow::new(40, 300));
    // The last tile of this strip is one column wide.
    let strip = bits(&kernel, SampleWindow::new((1 << 20) + 1, 1));
    assert_eq!(strip[1 << 20], bits_at(&kernel, I64Vec2::new(1 << 20, 0)));
}

proptest! {
    #![proptest_config(cases(256))]

    #[test]
    fn overlapping_windows_agree(
        kernel in worlds(9),
        far in select(&[0, 0, -1000, 1 << 30, -(1 << 30), 1 << 40][..]),
        [x, z] in [-40..40_i64, -40..40],
        [width, depth] in [1..80_u32, 1..40],
    ) {
        let whole = SampleWindow::new(170, 130).at(far - 45, -far - 42);
        assert_part_of(&kernel, SampleWindow::new(width, depth).at(far + x, z - far), whole);
    }

    #[test]
    fn a_coarse_level_is_the_finest_level_subsampled(
        kernel in worlds(6),
        lod in 0..6_u8,
        alignment in 0..6,
        [x, z] in [-70..70_i64, -70..70],
        [width, depth] in [1..12_u32, 1..12],
    ) {
        let [x, z] = [x, z].map(|at| at >> alignment << alignment);
        let window = SampleWindow::new(width, depth).at(x, z).with_lod(lod);
        assert_part_of(&kernel, window, SampleWindow::spanning(window.origin, window.last(), 0));
    }

    #[test]
    fn very_sparse_windows_agree_with_single_points(
        kernel in worlds(24),
        lod in 5..=24_u8,
        alignment in 0..26,
        [x, z] in [-4..4_i64, -4..4],
    ) {
        let window = SampleWindow::new(4, 3).at(x << alignment, z << alignment).with_lod(lod);
        for (point, found) in window.points().zip(bits(&kernel, window)) {
            prop_assert_eq!(found, bits_at(&kernel, point));
        }
    }

    #[test]
    fn a_wrapping_world_repeats_and_a_bounded_one_repeats_its_border(
        kernel in worlds(5),
        [x, z] in [-100..300_i64, -100..300],
        lod in 0..7_u8,
    ) {
        let window = SampleWindow::new(5, 4).at(x, z).with_lod(lod);
        for (point, found) in window.points().zip(bits(&kernel, window)) {
            let same = match (kernel.extent.period(), kernel.extent.border()) {
                (Some(period), _) => point + period * I64Vec2::new(-3, 1 << 25),
                (_, Some(border)) => point.clamp(I64Vec2::ZERO, border),
                _ => point,
            };
            prop_assert_eq!(found, bits_at(&kernel, same));
        }
    }
}

#[test]
fn the_tiles_of_a_large_window_meet() {
    for (extent, stencil) in [Extent::Endless, Extent::bounded(2048)].into_iter().zip(STENCILS) {
        let kernel = seeded(3, extent, stencil, 7);
        let whole = SampleWindow::new(2101, 301).at(-7, -9);
        assert_part_of(&kernel, SampleWindow::new(2000, 3).at(0, 90), whole);
        assert_part_of(&kernel, SampleWindow::new(3, 290).at(692, 0), whole);
        assert_part_of(&kernel, SampleWindow::new(1040, 140).at(-3, 1).with_lod(1), whole);
    }
}

#[test]
fn an_endless_world_does_not_repeat() {
    let kernel = seeded(5, Extent::Endless, Stencil::Smooth, 3);
    let patch = |x, z| bits(&kernel, SampleWindow::new(8, 8).at(x, z));
    for shift in (3..=41).map(|power| 1 << power) {
        for (x, z) in [(shift, 0), (0, shift), (shift, shift), (shift, -shift)] {
            assert!(patch(0, 0).iter().zip(patch(x, z)).all(|(&here, there)| here != there));
        }
    }
}
