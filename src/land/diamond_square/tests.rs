//! Tests of the whole diamond-square generator, and their shared fixtures.

mod bounds;
mod determinism;
mod landscape;
mod oracle;
mod windows;

use std::sync::Arc;

use proptest::{prelude::*, sample::select, test_runner::RngSeed};

use super::*;
use crate::lattice::Heightmap;

const STENCILS: [Stencil; 3] = [Stencil::Smooth, Stencil::Classic, Stencil::Midpoint];

/// A generator with a random base lattice, a first amplitude of 1 and a roughness of 0.5.
fn seeded(seed: u64, extent: Extent, stencil: Stencil, levels: u32) -> DiamondSquare {
    let smooth = DiamondSquare::noise(RngKey::new(seed, 0), extent, levels, 1.0, 0.5);
    DiamondSquare { stencil, amplitudes: amplitudes(stencil, levels, 1.0, 0.5), ..smooth }
}

/// A generator that only interpolates `base` with the smooth stencil, and adds no displacement.
fn interpolating(base: BaseLattice, extent: Extent, levels: u32) -> DiamondSquare {
    DiamondSquare { base, ..DiamondSquare::noise(RngKey::new(0, 0), extent, levels, 0.0, 0.5) }
}

fn lattice(width: u32, depth: u32, height: impl Fn(u32, u32) -> f32) -> BaseLattice {
    let heights = (0..width * depth).map(|index| height(index % width, index / width)).collect();
    BaseLattice::Lattice(Arc::new(Heightmap::new(width, depth, heights).unwrap()))
}

fn heights(kernel: &DiamondSquare, window: SampleWindow) -> Vec<f32> {
    let mut out = vec![f32::NAN; window.samples()];
    kernel.fill(window, &mut out);
    assert!(out.iter().all(|height| height.is_finite()), "{window:?} has gaps");
    out
}

fn bits(kernel: &DiamondSquare, window: SampleWindow) -> Vec<u32> {
    heights(kernel, window).into_iter().map(f32::to_bits).collect()
}

/// A proptest configuration with a fixed seed, so that every run tests the same cases.
fn cases(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

prop_compose! {
    /// A generator with any extent, stencil, base lattice and slope damping, and up to eight base
    /// cells a side.
    fn worlds(most_levels: u32)(
        seed in any::<u64>(),
        extent in 0..3,
        stencil in select(&STENCILS[..]),
        levels in 0..=most_levels,
        cells in [1..=8_u32, 1..=8],
        given in any::<bool>(),
        corners in proptest::option::of([-3.0..3.0_f32, -3.0..3.0, -3.0..3.0, -3.0..3.0]),
        first in select(&[0.0, 0.05, 1.0][..]),
        roughness in 0.2..0.9_f32,
        damping in proptest::option::of((0.0..1.0_f32, 0.0..4.0_f32)),
    ) -> DiamondSquare {
        let (bounded, endless) = (extent == 0, extent == 1);
        let [x, z] = if bounded && given { cells } else { cells.map(u32::next_power_of_two) };
        let (width, depth) = (x << levels, z << levels);
        let noise = RngKey::new(seed, 1);
        let base = if given && !endless {
            lattice(x + u32::from(bounded), z + u32::from(bounded), |x, z| {
                noise.offset(x.into(), z.into()) + 0.5 * x as f32
            })
        } else {
            BaseLattice::Seeded { amplitude: 1.0, corners: corners.filter(|_| bounded) }
        };
        let extents =
            [Extent::Bounded { width, depth }, Extent::Endless, Extent::Wrapping { width, depth }];
        DiamondSquare {
            base,
            amplitudes: amplitudes(stencil, levels, first, roughness),
            damping: damping.map(|(floor, per_slope)| FlatLandDamping { floor, per_slope }),
            ..seeded(seed, extents[extent as usize], stencil, levels)
        }
    }
}
