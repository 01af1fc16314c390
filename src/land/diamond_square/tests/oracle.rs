//! Checks the generator against a textbook implementation and against published programs' output.

use std::collections::HashMap;

use bevy::math::I64Vec2;
use serde::Deserialize;

use super::*;

/// The margin, in base cells, that the textbook implementation adds around a non-wrapping world.
const SURROUNDINGS: i64 = 6;

/// Textbook diamond-square over a whole map, in `f64` and one point at a time. It skips points for
/// which the smooth stencil lacks neighbours, which all lie in the margin.
struct TextbookDiamondSquare<'a> {
    kernel: &'a DiamondSquare,
    size: [i64; 2],
    points: HashMap<(i64, i64), f64>,
}

impl<'a> TextbookDiamondSquare<'a> {
    fn run(kernel: &'a DiamondSquare) -> Self {
        let mut step = 1_i64 << kernel.amplitudes.len();
        let size = kernel.extent.cells().map_or([2 * step; 2], |size| size.as_i64vec2().into());
        let margin = match (kernel.extent, kernel.stencil) {
            (Extent::Endless, _) | (Extent::Bounded { .. }, Stencil::Smooth) => SURROUNDINGS * step,
            _ => 0,
        };
        let grid = |step: i64, dx: i64, dz: i64| {
            let along = move |size, from| (from - margin..=size + margin).step_by(step as usize);
            along(size[1], dz).flat_map(move |z| along(size[0], dx).map(move |x| (x, z)))
        };

        let mut map = Self { kernel, size, points: HashMap::new() };
        for (x, z) in grid(step, 0, 0) {
            map.points.insert(map.place(x, z), map.base(x, z));
        }
        for amplitude in &kernel.amplitudes {
            let half = step / 2;
            for (x, z) in grid(step, half, half) {
                map.displace(x, z, half, amplitude.centre, [(1, 1), (1, -1)]);
            }
            for (dx, dz) in [(1, 0), (0, 1)] {
                let across = if kernel.stencil == Stencil::Midpoint { (dx, dz) } else { (dz, dx) };
                for (x, z) in grid(step, dx * half, dz * half) {
                    map.displace(x, z, half, amplitude.edge, [(dx, dz), across]);
                }
            }
            step = half;
        }
        map
    }

    fn place(&self, x: i64, z: i64) -> (i64, i64) {
        match self.kernel.extent {
            Extent::Wrapping { .. } => (x.rem_euclid(self.size[0]), z.rem_euclid(self.size[1])),
            _ => (x, z),
        }
    }

    fn offset(&self, x: i64, z: i64) -> f64 {
        let (mut x, mut z) = self.place(x, z);
        if let Extent::Bounded { .. } = self.kernel.extent {
            let borrow = |at: i64, size| if at == size { at } else { at.rem_euclid(size) };
            (x, z) = (borrow(x, self.size[0]), borrow(z, self.size[1]));
        }
        self.kernel.key.offset(x, z).into()
    }

    fn base(&self, x: i64, z: i64) -> f64 {
        let ((x, z), [width, depth]) = (self.place(x, z), self.size);
        let (near_x, near_z) = (x.clamp(0, width), z.clamp(0, depth));
        if self.kernel.extent.border().is_some() {
            if x != near_x {
                return 2.0 * self.base(near_x, z) - self.base(2 * near_x - x, z);
            } else if z != near_z {
                return 2.0 * self.base(x, near_z) - self.base(x, 2 * near_z - z);
            }
        }
        let (levels, is_corner) = (self.kernel.amplitudes.len(), x % width == 0 && z % depth == 0);
        match &self.kernel.base {
            BaseLattice::Lattice(map) => map.at((x >> levels) as u32, (z >> levels) as u32).into(),
            BaseLattice::Seeded { corners: Some(corners), .. } if is_corner => {
                corners[(x / width + 2 * (z / depth)) as usize].into()
            }
            BaseLattice::Seeded { amplitude, .. } => f64::from(*amplitude) * self.offset(x, z),
            BaseLattice::Endless(_) => unreachable!("no case has an endless lattice"),
        }
    }

    /// Interpolates and displaces the point (`x`, `z`), whose four nearest neighbours lie `half`
    /// samples away along ±`u` and ±`v`.
    fn displace(&mut self, x: i64, z: i64, half: i64, amplitude: f32, [u, v]: [(i64, i64); 2]) {
        let at = |(a, b): (i64, i64)| {
            let (dx, dz) = (a * u.0 + b * v.0, a * u.1 + b * v.1);
            self.points.get(&self.place(x + dx * half, z + dz * half)).copied()
        };
        let near = [(1, 0), (-1, 0), (0, 1), (0, -1)].map(at);
        let far = [(1, 2), (1, -2), (-1, 2), (-1, -2), (2, 1), (2, -1), (-2, 1), (-2, -1)];
        let blend = if self.kernel.stencil == Stencil::Smooth {
            let near: Option<f64> = near.into_iter().sum();
            let Some((near, far)) = near.zip(far.into_iter().map(at).sum::<Option<f64>>()) else {
                return;
            };
            near * 5.0 / 16.0 - far / 32.0
        } else {
            near.iter().flatten().sum::<f64>() / near.iter().flatten().count() as f64
        };
        let factor = self.kernel.damping.map_or(1.0, |FlatLandDamping { floor, per_slope }| {
            let [a, b, c, d] = near.map(|height| height.unwrap_or(blend));
            let rise = if u == v { (a - b).abs() } else { (a - b).hypot(c - d) };
            let run = (2 * half) as f64 * (u.0 as f64).hypot(u.1 as f64);
            (f64::from(floor) + f64::from(per_slope) * rise / run).min(1.0)
        });
        let height = blend + f64::from(amplitude) * factor * self.offset(x, z);
        self.points.insert(self.place(x, z), height);
    }
}

fn assert_matches_textbook(kernel: &DiamondSquare) {
    let textbook = TextbookDiamondSquare::run(kernel);
    let window = SampleWindow::spanning(I64Vec2::ZERO, textbook.size.into(), 0);
    for (I64Vec2 { x, y: z }, found) in window.points().zip(heights(kernel, window)) {
        let expected = textbook.points[&textbook.place(x, z)];
        assert!((f64::from(found) - expected).abs() < 1e-5, "({x}, {z}): {found} for {expected}");
    }
}

#[test]
fn every_extent_and_stencil_matches_the_textbook_loop() {
    let (width, depth) = (64, 32);
    let (wrapping, bounded) = (Extent::Wrapping { width, depth }, Extent::Bounded { width, depth });
    for extent in [wrapping, bounded, Extent::Endless] {
        for stencil in STENCILS {
            assert_matches_textbook(&seeded(7, extent, stencil, 4));
        }
    }
}

proptest! {
    #![proptest_config(cases(96))]

    #[test]
    fn lattices_corners_and_slope_damping_match_the_textbook_loop(kernel in worlds(3)) {
        assert_matches_textbook(&kernel);
    }

    #[test]
    fn given_offsets_are_asked_only_for_points_of_the_world(
        kernel in worlds(5),
        [x, z] in [-60..200_i64, -60..200],
        lod in 0..7_u8,
    ) {
        let window = SampleWindow::new(23, 9).at(x, z).with_lod(lod);
        let last = kernel.extent.border().or(kernel.extent.period().map(|period| period - 1));
        let mut offsets = |x, z| {
            assert!(last.is_none_or(|last| (0..=last.x).contains(&x) && (0..=last.y).contains(&z)));
            kernel.key.offset(x, z)
        };
        let out = window.filled(|window, out| kernel.fill_with(window, &mut offsets, out));
        prop_assert_eq!(out, heights(&kernel, window));
    }
}

#[test]
fn given_offsets_may_sample_another_terrain() {
    let kernel = seeded(1, Extent::Endless, Stencil::Classic, 2);
    let other = seeded(2, Extent::Endless, Stencil::Smooth, 0);
    let window = SampleWindow::new(5, 5);

    let mut offsets = |x, z| heights(&other, SampleWindow::new(1, 1).at(x, z))[0];
    let out = window.filled(|window, out| kernel.fill_with(window, &mut offsets, out));
    assert_eq!(out, heights(&DiamondSquare { key: other.key, ..kernel }, window));
}

#[test]
fn the_reference_maps_are_reproduced() {
    #[derive(Deserialize)]
    struct ReferenceMap {
        extent: String,
        width: u32,
        depth: u32,
        feature_size: u32,
        jitter: Vec<Vec<f32>>,
        heights: Vec<Vec<f64>>,
    }

    for name in [
        "bounded_5",
        "bounded_33",
        "wrapping_16x16_feature_16",
        "wrapping_32x16_feature_8",
        "wrapping_32x32_feature_16",
    ] {
        let path = format!("{}/tests/data/reference/{name}.json", env!("CARGO_MANIFEST_DIR"));
        let map: ReferenceMap = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        let (width, depth) = (map.width, map.depth);
        let extent = match map.extent.as_str() {
            "bounded" => Extent::Bounded { width: width - 1, depth: depth - 1 },
            _ => Extent::Wrapping { width, depth },
        };
        let window = SampleWindow::new(width, depth);
        let mut out = vec![f32::NAN; window.samples()];
        let mut offsets = |x, z| map.jitter[z as usize][x as usize];
        let kernel = seeded(0, extent, Stencil::Classic, map.feature_size.ilog2());
        kernel.fill_with(window, &mut offsets, &mut out);
        for (found, expected) in out.into_iter().zip(map.heights.concat()) {
            assert!((f64::from(found) - expected).abs() < 1e-5, "{name}: {found} for {expected}");
        }
    }
}
