//! Void filling: replaces missing samples with a smooth surface, by Laplace interpolation.
//!
//! Gauss-Seidel relaxation moves each missing sample to the mean of its neighbours, like a soap
//! film across the hole. Relaxation alone needs about as many sweeps as the hole has samples. It
//! therefore starts from the solution for a map of half the size (coarse-to-fine multigrid), so
//! that a fixed number of sweeps is enough for holes of any width.

use std::ops::Range;

/// The number of relaxation sweeps at full resolution. Each coarser level does twice as many, which
/// is affordable because it has a quarter of the samples.
const SWEEPS: u32 = 12;
/// The most sweeps at any level. A map that is one sample wide only halves in size from level to
/// level, so without this cap its coarse levels would get no cheaper.
const MAX_SWEEPS: u32 = 96;

/// Replaces every NaN in a row-major map by interpolation, and leaves all other samples unchanged.
/// At least one sample must not be NaN.
pub(super) fn fill(samples: &mut [f32], width: usize) {
    fill_level(samples, width, SWEEPS);
}

/// A run of consecutive missing samples in row `z`.
struct VoidRun {
    z: u32,
    columns: Range<u32>,
}

/// Fills one level of the multigrid: solves a half-size copy, upsamples that into the voids, and
/// then relaxes them `sweeps` times.
fn fill_level(samples: &mut [f32], width: usize, sweeps: u32) {
    let runs = find_runs(samples, width);
    if runs.is_empty() || samples.len() == 1 {
        return;
    }
    let depth = samples.len() / width;
    let voids = || runs.iter().flat_map(|run| run.columns.clone().map(|x| (x, run.z)));

    let mut coarse = halve(samples, width);
    let (coarse_width, coarse_depth) = (width.div_ceil(2), depth.div_ceil(2));
    fill_level(&mut coarse, coarse_width, (sweeps * 2).min(MAX_SWEEPS));
    for (x, z) in voids() {
        let (near_x, far_x) = parents(x as usize, coarse_width);
        let (near_z, far_z) = parents(z as usize, coarse_depth);
        let row =
            |z: usize| blend(coarse[z * coarse_width + near_x], coarse[z * coarse_width + far_x]);
        samples[z as usize * width + x as usize] = blend(row(near_z), row(far_z));
    }
    drop(coarse);

    for _ in 0..sweeps {
        voids().for_each(|(x, z)| {
            let (x, z) = (x as usize, z as usize);
            samples[z * width + x] = mean_around(samples, width, depth, x, z);
        });
    }
}

/// The mean of the four neighbours of the sample at (`x`, `z`). The sample itself stands in for a
/// neighbour that is outside the map.
pub(super) fn mean_around(samples: &[f32], width: usize, depth: usize, x: usize, z: usize) -> f32 {
    let at = |x: usize, z: usize| samples[z * width + x];
    let along_x = at(x.saturating_sub(1), z) + at((x + 1).min(width - 1), z);
    let along_z = at(x, z.saturating_sub(1)) + at(x, (z + 1).min(depth - 1));
    (along_x + along_z) * 0.25
}

fn find_runs(samples: &[f32], width: usize) -> Vec<VoidRun> {
    let mut runs = Vec::new();
    for (z, row) in (0..).zip(samples.chunks_exact(width)) {
        let mut start = 0;
        for run in row.chunk_by(|a, b| a.is_nan() == b.is_nan()) {
            let end = start + run.len() as u32;
            if run[0].is_nan() {
                runs.push(VoidRun { z, columns: start..end });
            }
            start = end;
        }
    }
    runs
}

/// Downsamples a map to half its size. Each new sample is the mean of the known samples in a block
/// of 2 × 2, or NaN if all are missing.
fn halve(samples: &[f32], width: usize) -> Vec<f32> {
    let mut coarse = Vec::with_capacity(width.div_ceil(2) * (samples.len() / width).div_ceil(2));
    for rows in samples.chunks(2 * width) {
        coarse.extend((0..width).step_by(2).map(|x| {
            let block = rows.chunks(width).flat_map(|row| &row[x..(x + 2).min(width)]);
            let known = block.filter(|sample| !sample.is_nan());
            let (sum, count) = known.fold((0.0, 0.0), |(sum, count), s| (sum + s, count + 1.0));
            sum / count
        }));
    }
    coarse
}

/// Along one axis, the indices of the two half-resolution samples that the sample at index `fine`
/// lies between, the nearer first.
fn parents(fine: usize, coarse_count: usize) -> (usize, usize) {
    let near = fine / 2;
    let far = if fine.is_multiple_of(2) { near.saturating_sub(1) } else { near + 1 };
    (near, far.min(coarse_count - 1))
}

/// Interpolates linearly for upsampling. A fine sample lies a quarter of the way from the nearer
/// coarse sample to the farther one.
fn blend(near: f32, far: f32) -> f32 {
    near + (far - near) * 0.25
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::formats::testing::{fixed_seed, grid, largest_difference};

    #[test]
    fn a_wide_hole_in_a_slope_fills_with_the_slope() {
        let slope = |x, z| 3.0 * x - 2.0 * z;
        let in_hole = |x: f32, z: f32| (x - 131.0) * (x - 131.0) + (z - 97.0) * (z - 97.0) < 6400.0;
        let mut samples = grid(257, 203, |x, z| if in_hole(x, z) { f32::NAN } else { slope(x, z) });
        fill(&mut samples, 257);
        // The slope falls by 577 across the hole, so this allows an error of 1%.
        let error = largest_difference(&samples, &grid(257, 203, slope));
        assert!(error < 5.77, "{error}");
    }

    proptest! {
        #![proptest_config(fixed_seed())]

        #[test]
        fn filling_keeps_what_is_known_and_stays_within_it(
            width in 1..20_usize,
            known in prop::collection::vec(prop::option::weighted(0.1, 10.0..20.0_f32), 20..200),
        ) {
            let known = &known[..known.len() / width * width];
            prop_assume!(known.iter().any(Option::is_some));
            let mut samples: Vec<f32> = known.iter().map(|s| s.unwrap_or(f32::NAN)).collect();
            fill(&mut samples, width);
            for (sample, known) in samples.iter().zip(known) {
                prop_assert!((10.0..=20.0).contains(sample) && known.is_none_or(|k| k == *sample));
            }
        }
    }
}
