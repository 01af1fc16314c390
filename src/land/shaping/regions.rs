//! Slow noise that tells one part of a world from another.

use bevy::math::I64Vec2;
use noise::{Vector2, core::perlin::perlin_2d, permutationtable::NoiseHasher};

use crate::{
    diamond_square::Key, extent::Extent, heightmap::HeightRange, simd::vectorised,
    window::SampleWindow,
};

/// Noise is costly, so it is taken on a lattice with 2³ points along the side of a noise cell.
const LATTICE_LEVELS: u32 = 3;
/// Each octave's weight, and a shift that keeps its zeros off those of the others.
const OCTAVES: [(f64, [f64; 2]); 2] = [(0.7, [0.31, 0.57]), (0.3, [0.83, 0.19])];
/// Beyond this many lattice points, the bounds of a window are those of the whole field.
const MAX_BOUND_POINTS: i64 = 100;

/// A smooth field between -1 and 1, which tiles if the world wraps.
#[derive(Clone, Debug)]
pub(crate) struct Regions {
    key: Key,
    extent: Extent,
    /// Lattice points are `2^spacing` finest samples apart.
    spacing: u32,
    /// The largest noise cells are `2^size` finest samples wide.
    size: u32,
}

/// Picks Perlin's gradients by a hash, since the usual table repeats after 256 cells.
struct Gradients {
    key: Key,
    /// Wraps the coordinates of a cell.
    mask: I64Vec2,
    /// The cell that coordinates count from, which keeps them small in a 32-bit `isize`.
    origin: I64Vec2,
    octave: usize,
}

impl NoiseHasher for Gradients {
    fn hash(&self, cell: &[isize]) -> usize {
        let cell = (self.origin + I64Vec2::new(cell[0] as i64, cell[1] as i64)) & self.mask;
        (self.key.hash(cell.x, cell.y) >> (30 - 2 * self.octave)) as usize
    }
}

impl Regions {
    /// A field whose highs and lows are about `2^size` finest samples wide.
    pub(crate) fn new(key: Key, extent: Extent, size: u32) -> Self {
        // With fewer than two cells across, a world would lie in one region.
        let fitting = extent.cells().map_or(size, |cells| (cells.min_element() / 2).max(1).ilog2());
        let size = size.min(fitting);
        Self { key, extent, spacing: size.saturating_sub(LATTICE_LEVELS), size }
    }

    fn at_lattice(&self, x: i64, z: i64) -> f32 {
        let point = I64Vec2::new(x, z) << self.spacing;
        let octaves = OCTAVES.iter().enumerate().map(|(octave, &(weight, shift))| {
            let size = self.size.saturating_sub(octave as u32);
            let mask = self.extent.period().map_or(I64Vec2::NEG_ONE, |period| (period >> size) - 1);
            let origin = point >> size;
            let within = (point - (origin << size)).as_dvec2() / (1_u64 << size) as f64;
            let within = Vector2::new(within.x + shift[0], within.y + shift[1]);
            weight * perlin_2d(within, &Gradients { key: self.key, mask, origin, octave })
        });
        octaves.sum::<f64>() as f32
    }

    pub(crate) fn fill(&self, window: SampleWindow, out: &mut [f32]) {
        let border = self.extent.border();
        let columns = self.axis(window, window.origin.x, window.size.x, border.map(|last| last.x));
        let rows = self.axis(window, window.origin.y, window.size.y, border.map(|last| last.y));

        let mut values = vec![0.0; columns.points.len()];
        let mut lines = Vec::with_capacity(rows.points.len() * window.width());
        for &z in &rows.points {
            for (value, &x) in values.iter_mut().zip(&columns.points) {
                *value = self.at_lattice(x, z);
            }
            lines.extend(columns.taps.iter().map(|&(first, [a, b, c])| {
                a * values[first] + b * values[first + 1] + c * values[first + 2]
            }));
        }
        blend_lines(&lines, &rows.taps, window.width(), out);
    }

    /// A range that holds the field everywhere in the window's rectangle.
    pub(crate) fn bounds(&self, window: SampleWindow) -> HeightRange {
        let cell = |point: I64Vec2| {
            self.extent.border().map_or(point, |last| point.clamp(I64Vec2::ZERO, last))
                >> self.spacing
        };
        let (first, last) = (cell(window.origin), cell(window.last()) + 2);
        if (last - first + 1).min(I64Vec2::splat(MAX_BOUND_POINTS)).element_product()
            >= MAX_BOUND_POINTS
        {
            return HeightRange::new(-1.0, 1.0);
        }
        let points = (first.y..=last.y).flat_map(|z| (first.x..=last.x).map(move |x| (x, z)));
        HeightRange::of(&points.map(|(x, z)| self.at_lattice(x, z)).collect::<Vec<_>>())
    }

    /// Weights of a quadratic B-spline, which has no creases and stays within its points' range.
    fn axis(&self, window: SampleWindow, origin: i64, count: u32, border: Option<i64>) -> Axis {
        let mut points: Vec<i64> = Vec::new();
        let per_sample = 1.0 / (1_u64 << self.spacing) as f32;
        let taps = (0..i64::from(count)).map(|index| {
            let sample = origin + (index << window.lod);
            let sample = border.map_or(sample, |last| sample.clamp(0, last));
            let cell = sample >> self.spacing;
            let known = points.last().map_or(cell, |&last| cell.max(last + 1));
            points.extend(known..cell + 3);
            let t = (sample - (cell << self.spacing)) as f32 * per_sample;
            (points.len() - 3, [0.5 * (1.0 - t) * (1.0 - t), 0.5 + t * (1.0 - t), 0.5 * t * t])
        });
        let taps = taps.collect();
        Axis { points, taps }
    }
}

/// How the samples along one side of a window draw on the lattice.
struct Axis {
    /// The lattice coordinates that are needed, in rising order.
    points: Vec<i64>,
    /// For each sample, the first of its three entries in `points`, and their weights.
    taps: Vec<(usize, [f32; 3])>,
}

fn blend_lines(lines: &[f32], taps: &[(usize, [f32; 3])], width: usize, out: &mut [f32]) {
    vectorised(
        #[inline(always)]
        move || {
            for (row, &(first, weights)) in out.chunks_exact_mut(width).zip(taps) {
                let line = |index: usize| &lines[(first + index) * width..][..width];
                for (((out, a), b), c) in row.iter_mut().zip(line(0)).zip(line(1)).zip(line(2)) {
                    *out = weights[0] * a + weights[1] * b + weights[2] * c;
                }
            }
        },
    )
}
