//! Checks the shape of the output: borders, grid artefacts, and heights that the user supplies.

use super::*;

#[test]
fn a_bounded_world_is_level_and_evenly_rough_up_to_its_border() {
    const SEEDS: u64 = 2000;
    const SIDE: usize = 33;
    for stencil in STENCILS {
        let (mut sums, mut bends) = ([0.0; SIDE * SIDE], [0.0; SIDE]);
        for seed in 0..SEEDS {
            let map =
                heights(&seeded(seed, Extent::bounded(32), stencil, 4), SampleWindow::new(33, 33));
            sums.iter_mut().zip(&map).for_each(|(sum, height)| *sum += height);
            for (bend, row) in bends.iter_mut().zip(map.chunks(SIDE)) {
                *bend += row.windows(3).map(|h| (h[0] + h[2] - 2.0 * h[1]).powi(2)).sum::<f32>();
            }
        }
        // The standard deviation of a height is under 1, so 0.09 is over four standard errors.
        assert!(sums.iter().all(|sum| sum.abs() / (SEEDS as f32) < 0.09), "{stencil:?}");
        if stencil == Stencil::Smooth {
            // Compare with the middle row, which lies on the base lattice as the borders do.
            for border in [bends[0], bends[SIDE - 1]] {
                assert!((border / bends[SIDE / 2] - 1.0).abs() < 0.05, "{bends:?}");
            }
        }
    }
}

#[test]
fn the_smooth_stencil_keeps_a_tilted_plane_up_to_the_border() {
    let plane = |x: f32, z: f32| 5.0 + 0.25 * x - 0.125 * z;
    let corners = Some([plane(0.0, 0.0), plane(16.0, 0.0), plane(0.0, 16.0), plane(16.0, 16.0)]);
    let tilted = lattice(4, 2, |x, z| plane(16.0 * x as f32, 16.0 * z as f32));
    for (base, width) in [(BaseLattice::Seeded { amplitude: 1.0, corners }, 16), (tilted, 48)] {
        let kernel = interpolating(base, Extent::Bounded { width, depth: 16 }, 4);
        let window = SampleWindow::new(width + 1, 17);
        for (point, found) in window.points().zip(heights(&kernel, window)) {
            assert_eq!(found, plane(point.x as f32, point.y as f32));
        }
    }
}

#[test]
fn given_corners_come_through_in_a_world_that_is_not_square() {
    for stencil in STENCILS {
        let kernel = DiamondSquare {
            base: BaseLattice::Seeded { amplitude: 1.0, corners: Some([10.0, 20.0, 30.0, 40.0]) },
            ..seeded(1, Extent::Bounded { width: 64, depth: 16 }, stencil, 3)
        };
        let map = heights(&kernel, SampleWindow::new(65, 17));
        assert_eq!([0, 64, 16 * 65, 16 * 65 + 64].map(|at| map[at]), [10.0, 20.0, 30.0, 40.0]);
    }
}

#[test]
fn the_samples_of_a_lattice_come_through_exactly() {
    let height = |x: u32, z: u32| 0.1 + (x * 7 + z * z) as f32 / 3.0;
    let bounded = (Extent::Bounded { width: 6 << 3, depth: 2 << 3 }, 7, 3);
    let wrapping = (Extent::Wrapping { width: 8 << 3, depth: 2 << 3 }, 8, 2);
    for (extent, width, depth) in [bounded, wrapping] {
        let base = lattice(width, depth, height);
        let kernel = DiamondSquare { base, ..seeded(1, extent, Stencil::Smooth, 3) };
        let map = heights(&kernel, SampleWindow::new(width * 8, depth * 8));
        for (x, z) in (0..width * depth).map(|index| (index % width, index / width)) {
            assert_eq!(map[(z * 8 * width * 8 + x * 8) as usize], height(x, z));
        }
    }
}

/// Measures grid artefacts: the RMS curvature at base lattice points (spikes) and along base
/// lattice rows (creases), each divided by the RMS curvature everywhere.
fn spike_and_crease_ratios(stencil: Stencil) -> (f64, f64) {
    const SIDE: usize = 1024;
    const FEATURE: usize = 32;
    let kernel = seeded(1, Extent::Endless, stencil, FEATURE.ilog2());
    let width = SIDE + 2;
    let map = heights(&kernel, SampleWindow::new(SIDE as u32, SIDE as u32).grown(1));
    let curvature = |across: usize, down: usize| {
        let mut sum = 0.0;
        for z in (1..=SIDE).step_by(down) {
            for at in (1..=SIDE).step_by(across).map(|x| z * width + x) {
                let around = map[at - 1] + map[at + 1] + map[at - width] + map[at + width];
                sum += f64::from(around - 4.0 * map[at]).powi(2);
            }
        }
        (sum * (across * down) as f64).sqrt()
    };
    let anywhere = curvature(1, 1);
    (curvature(FEATURE, FEATURE) / anywhere, curvature(1, FEATURE) / anywhere)
}

#[test]
fn the_smooth_stencil_hides_the_lattice_that_the_classic_one_shows() {
    let (spike, crease) = spike_and_crease_ratios(Stencil::Smooth);
    assert!(spike <= 1.3 && crease <= 1.1, "{spike}, {crease}");
    let (spike, crease) = spike_and_crease_ratios(Stencil::Classic);
    assert!(spike > 2.0 && crease > 1.2, "{spike}, {crease}");
}
