//! Low-frequency, domain-warped Perlin noise, which varies the landform and climate between
//! regions.

use std::iter::zip;

use bevy::math::{DVec2, I64Vec2};
use fearless_simd::prelude::*;

use super::perlin::{PerlinLine, perlin};
use crate::lattice::{
    Extent, HeightRange, RngKey, SampleWindow,
    simd::{MAX_LANES, load, steps_of, store, with_simd},
};

/// Perlin noise is costly, so it is evaluated at only 2³ points along each side of a noise cell,
/// and interpolated in between.
const LATTICE_LEVELS: u32 = 3;
/// The weights of the two noise octaves, the lower frequency first.
const WEIGHTS: [f64; 2] = [0.7, 0.3];
/// The strength of the domain warp on the first octave, in noise cells. This Perlin noise has only
/// four gradients, so without a warp, mountain ranges would line up with the axes.
const WARP: f64 = 0.35;
/// For each noise layer, the first of the two bits of a corner's hash that pick its gradient.
const GRADIENT_BITS: [usize; 3] = [30, 28, 26];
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

/// A column or a row of the B-spline's control points.
struct ControlLine {
    /// The line's coordinate in finest samples.
    sample: i64,
    /// The line in the two fine noise layers, which are not warped.
    fine: [PerlinLine; 2],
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

    /// The column (`axis` 0) or row (`axis` 1) of control points at this index.
    fn control_line(&self, axis: usize, index: i64) -> ControlLine {
        let sample = index << self.spacing;
        let fine = [self.layer_line(1, axis, sample, 0.0), self.layer_line(2, axis, sample, 0.0)];
        ControlLine { sample, fine }
    }

    /// The column or row of one noise layer at a coordinate in finest samples, moved by `warp`
    /// noise cells. Layer 0 is the broad octave, and layers 1 and 2 have cells half as wide.
    #[inline(always)]
    fn layer_line(&self, layer: usize, axis: usize, sample: i64, warp: f64) -> PerlinLine {
        let size = if layer == 0 { self.size } else { self.size.saturating_sub(1) };
        let mask = self.extent.period().map_or(-1, |period| (period[axis] >> size) - 1);
        // The position is relative to the sample's own cell, so it is as precise far out as near.
        let origin = sample >> size;
        let within = (sample - (origin << size)) as f64 / (1_i64 << size) as f64;
        // A hash picks the gradients, since the usual permutation table repeats after 256 cells.
        let key = [self.key.columns, self.key.rows][axis];
        PerlinLine::new(within + self.shifts[layer][axis] + warp, |cell| {
            key.word((origin + cell) & mask)
        })
    }

    /// Writes the noise at the control points of the row at index `z`.
    fn control_row(&self, columns: &[ControlLine], z: i64, out: &mut [f32]) {
        /// The broad octave has to wait for its warp. With the warps of this many points computed
        /// first, the processor can work on several points at once.
        const GROUP: usize = 4;
        let row = self.control_line(1, z);
        for (out, columns) in zip(out.chunks_mut(GROUP), columns.chunks(GROUP)) {
            let mut fine_layers = [[0.0; 2]; GROUP];
            for ([fine, other], column) in zip(&mut fine_layers, columns) {
                *fine = perlin(column.fine[0], row.fine[0], GRADIENT_BITS[1]);
                *other = perlin(column.fine[1], row.fine[1], GRADIENT_BITS[2]);
            }
            for (out, (&[fine, other], column)) in zip(out, zip(&fine_layers, columns)) {
                let broad = perlin(
                    self.layer_line(0, 0, column.sample, WARP * fine),
                    self.layer_line(0, 1, row.sample, WARP * other),
                    GRADIENT_BITS[0],
                );
                *out = (WEIGHTS[0] * broad + WEIGHTS[1] * fine) as f32;
            }
        }
    }

    pub(crate) fn fill(&self, window: SampleWindow, out: &mut [f32]) {
        let [columns, rows] = [0, 1].map(|axis| self.axis(window, axis));

        let controls: Vec<_> = columns.points.iter().map(|&x| self.control_line(0, x)).collect();
        let mut values = vec![0.0; columns.points.len()];
        let mut lines = Vec::with_capacity(rows.points.len() * window.width() + MAX_LANES);
        for &z in &rows.points {
            self.control_row(&controls, z, &mut values);
            lines.extend(columns.taps.iter().map(|&(first, [a, b, c])| {
                a * values[first] + b * values[first + 1] + c * values[first + 2]
            }));
        }
        lines.extend([0.0; MAX_LANES]);
        with_simd!(simd => interpolate_rows(simd, &lines, &rows.taps, window.width(), out));
    }

    /// Conservative bounds on the noise in the window's rectangle.
    pub(crate) fn bounds(&self, window: SampleWindow) -> HeightRange {
        let cell = |point| self.extent.clamp(point) >> self.spacing;
        let (first, last) = (cell(window.origin), cell(window.last()) + 2);
        let size = (last - first + 1).min(I64Vec2::splat(MAX_BOUND_POINTS));
        if size.element_product() >= MAX_BOUND_POINTS {
            return HeightRange::new(-1.0, 1.0);
        }
        let columns: Vec<_> = (first.x..=last.x).map(|x| self.control_line(0, x)).collect();
        let mut values = vec![0.0; size.element_product() as usize];
        for (z, row) in (first.y..).zip(values.chunks_mut(columns.len())) {
            self.control_row(&columns, z, row);
        }
        HeightRange::of(&values)
    }

    /// The interpolation weights for the window's columns (`axis` 0) or rows (`axis` 1). They are
    /// those of a quadratic B-spline, which has no creases and never overshoots its control points.
    fn axis(&self, window: SampleWindow, axis: usize) -> SplineWeights {
        let (mut points, mut next) = (Vec::new(), i64::MIN);
        let per_sample = 1.0 / (1_u64 << self.spacing) as f32;
        let (low, high) =
            self.extent.border().map_or((i64::MIN, i64::MAX), |border| (0, border[axis]));
        let mut taps = vec![(0, [0.0; 3]); window.size[axis] as usize];
        let (origin, spacing) = (window.origin[axis], self.spacing);
        for (line, tap) in (0_i64..).zip(&mut taps) {
            let sample = (origin + (line << window.lod)).max(low).min(high);
            let cell = sample >> spacing;
            if next < cell + 3 {
                points.extend(next.max(cell)..cell + 3);
                next = cell + 3;
            }
            let t = (sample - (cell << spacing)) as f32 * per_sample;
            *tap =
                (points.len() - 3, [0.5 * (1.0 - t) * (1.0 - t), 0.5 + t * (1.0 - t), 0.5 * t * t]);
        }
        SplineWeights { points, taps }
    }
}

/// Writes each row of `out` as a weighted sum of three of the `lines`, which end with a SIMD
/// vector of padding.
#[inline(always)]
fn interpolate_rows<S: Simd>(
    simd: S,
    lines: &[f32],
    taps: &[(usize, [f32; 3])],
    width: usize,
    out: &mut [f32],
) {
    for (row, &(first, [a, b, c])) in taps.iter().enumerate() {
        let line = |index: usize| {
            &lines[(first + index) * width..][..width.next_multiple_of(S::f32s::LEN)]
        };
        let (lines, out) = ([line(0), line(1), line(2)], &mut out[row * width..]);
        for x in steps_of::<S>(width) {
            let values: [S::f32s; 3] = [
                load(simd, &lines[0][x..]),
                load(simd, &lines[1][x..]),
                load(simd, &lines[2][x..]),
            ];
            let sum = values[0] * a + values[1] * b + values[2] * c;
            // A row's last vector overhangs into the next row, if there is room.
            match &mut out[x..] {
                rest if rest.len() >= S::f32s::LEN => store(sum, rest),
                rest => rest.copy_from_slice(&sum.as_slice()[..rest.len()]),
            }
        }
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
