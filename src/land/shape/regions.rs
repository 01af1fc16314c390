//! Low-frequency, domain-warped Perlin noise, which varies the landform and climate between
//! regions.

use bevy::math::{DVec2, I64Vec2};
use noise::{Vector2, core::perlin::perlin_2d, permutationtable::NoiseHasher};

use crate::lattice::{Extent, HeightRange, RngKey, SampleWindow, between, simd::vectorised};

/// Perlin noise is costly, so it is evaluated at only 2³ points along each side of a noise cell,
/// and interpolated in between.
const LATTICE_LEVELS: u32 = 3;
/// The weights of the two noise octaves, the lower frequency first.
const WEIGHTS: [f64; 2] = [0.7, 0.3];
/// The strength of the domain warp on the first octave, in noise cells. This Perlin noise has only
/// four gradients, so without a warp, mountain ranges would line up with the axes.
const WARP: f64 = 0.35;
/// A window that needs this many noise samples or more is given the bounds -1 to 1 without
/// evaluating any.
const MAX_BOUND_POINTS: i64 = 100;

/// Smooth low-frequency noise from -1 to 1, which tiles if the world wraps.
#[derive(Clone)]
pub(crate) struct RegionNoise {
    key: RngKey,
    extent: Extent,
    /// The noise is evaluated at points that are `2^spacing` finest samples apart.
    spacing: u32,
    /// The largest noise cells are `2^size` finest samples wide.
    size: u32,
    /// A seed-dependent translation for each noise layer. Without it, the zeros of Perlin noise
    /// would lie in the same places in every world.
    shifts: [DVec2; 3],
}

/// Picks Perlin gradients with a hash, since the usual permutation table repeats after 256 cells.
struct GradientHasher {
    key: RngKey,
    /// The bit mask that wraps a noise cell's coordinates in a wrapping world.
    mask: I64Vec2,
    /// The noise cell that coordinates are relative to, which keeps them within a 32-bit `isize`.
    origin: I64Vec2,
    layer: usize,
}

impl NoiseHasher for GradientHasher {
    fn hash(&self, cell: &[isize]) -> usize {
        let cell = (self.origin + I64Vec2::new(cell[0] as i64, cell[1] as i64)) & self.mask;
        (self.key.hash(cell.x, cell.y) >> (30 - 2 * self.layer)) as usize
    }
}

impl RegionNoise {
    /// Creates noise whose features are about `2^size` finest samples wide.
    pub(crate) fn new(key: RngKey, extent: Extent, size: u32) -> Self {
        // Keep at least two noise cells across the world, or the whole world would be one region.
        let fitting = extent.cells().map_or(size, |cells| (cells.min_element() / 2).max(1).ilog2());
        let size = size.min(fitting);
        let shifts = [0, 1, 2]
            .map(|layer| DVec2::from([-1, -2].map(|axis| f64::from(key.offset(axis, layer)))));
        Self { key, extent, spacing: size.saturating_sub(LATTICE_LEVELS), size, shifts }
    }

    fn at_lattice(&self, x: i64, z: i64) -> f32 {
        let point = I64Vec2::new(x, z) << self.spacing;
        let noise = |layer: usize, size: u32, warp: DVec2| {
            let mask = self.extent.period().map_or(I64Vec2::NEG_ONE, |period| (period >> size) - 1);
            let origin = point >> size;
            let within = (point - (origin << size)).as_dvec2() / (1_u64 << size) as f64;
            let at = within + self.shifts[layer] + warp;
            let hasher = GradientHasher { key: self.key, mask, origin, layer };
            perlin_2d(Vector2::new(at.x, at.y), &hasher)
        };
        let [fine, other] =
            [1, 2].map(|layer| noise(layer, self.size.saturating_sub(1), DVec2::ZERO));
        let broad = noise(0, self.size, WARP * DVec2::new(fine, other));
        (WEIGHTS[0] * broad + WEIGHTS[1] * fine) as f32
    }

    pub(crate) fn fill(&self, window: SampleWindow, out: &mut [f32]) {
        let [columns, rows] = [0, 1].map(|axis| self.axis(window, axis));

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
        let (lines, taps, width) = (&lines[..], &rows.taps[..], window.width());
        vectorised(
            #[inline(always)]
            move || {
                for (row, &(first, weights)) in out.chunks_exact_mut(width).zip(taps) {
                    let line = |index: usize| &lines[(first + index) * width..][..width];
                    for (((out, a), b), c) in row.iter_mut().zip(line(0)).zip(line(1)).zip(line(2))
                    {
                        *out = weights[0] * a + weights[1] * b + weights[2] * c;
                    }
                }
            },
        )
    }

    /// Conservative bounds on the noise in the window's rectangle.
    pub(crate) fn bounds(&self, window: SampleWindow) -> HeightRange {
        let cell = |point| self.extent.clamp(point) >> self.spacing;
        let (first, last) = (cell(window.origin), cell(window.last()) + 2);
        let size = (last - first + 1).min(I64Vec2::splat(MAX_BOUND_POINTS));
        if size.element_product() >= MAX_BOUND_POINTS {
            return HeightRange::new(-1.0, 1.0);
        }
        let values = between([first, last]).map(|point| self.at_lattice(point.x, point.y));
        HeightRange::of(&values.collect::<Vec<_>>())
    }

    /// The interpolation weights for the window's columns (`axis` 0) or rows (`axis` 1). They are
    /// those of a quadratic B-spline, which has no creases and never overshoots its control points.
    fn axis(&self, window: SampleWindow, axis: usize) -> SplineWeights {
        let mut points: Vec<i64> = Vec::new();
        let per_sample = 1.0 / (1_u64 << self.spacing) as f32;
        let taps = (0..window.size[axis]).map(|line| {
            let sample = self.extent.clamp(window.point(line, line))[axis];
            let cell = sample >> self.spacing;
            let known = points.last().map_or(cell, |&last| cell.max(last + 1));
            points.extend(known..cell + 3);
            let t = (sample - (cell << self.spacing)) as f32 * per_sample;
            (points.len() - 3, [0.5 * (1.0 - t) * (1.0 - t), 0.5 + t * (1.0 - t), 0.5 * t * t])
        });
        let taps = taps.collect();
        SplineWeights { points, taps }
    }
}

/// The B-spline control points and weights for the columns, or the rows, of a sample window.
struct SplineWeights {
    /// The coordinates of the control points that are needed, in ascending order.
    points: Vec<i64>,
    /// For each sample: the index in `points` of the first of its three control points, and the
    /// three weights.
    taps: Vec<(usize, [f32; 3])>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_place_is_special_over_many_seeds() {
        const SEEDS: u64 = 400;
        let mut squares = [0.0; 256];
        for seed in 0..SEEDS {
            let mut values = [0.0; 256];
            let regions = RegionNoise::new(RngKey::new(seed, 1), Extent::wrapping(1024), 9);
            regions.fill(SampleWindow::new(16, 16).with_lod(6), &mut values);
            squares.iter_mut().zip(values).for_each(|(sum, value)| *sum += value * value);
        }
        let range = HeightRange::of(&squares);
        assert!(range.max < 1.6 * range.min, "{range:?}");
    }
}
