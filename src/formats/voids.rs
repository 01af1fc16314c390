//! Filling missing samples with a smooth surface.
//!
//! Each void relaxes towards the mean of its neighbours, like a soap film on the rim of the hole.
//! Relaxation alone needs as many sweeps as a hole has samples, so it starts from the answer for
//! a map of half the size, and a fixed number of sweeps is enough for holes of any width.

use std::ops::Range;

/// Sweeps at full size. Each halving doubles them, since it has a quarter of the samples.
const SWEEPS: u32 = 12;
/// Keeps maps that are one sample thin, and so only halve, from costing more at each level.
const MOST_SWEEPS: u32 = 96;

/// Replaces every NaN and changes nothing else. At least one sample must be a number.
pub(super) fn fill(samples: &mut [f32], width: usize) {
    fill_level(samples, width, SWEEPS);
}

/// Voids side by side in one row.
struct Run {
    z: u32,
    columns: Range<u32>,
}

fn fill_level(samples: &mut [f32], width: usize, sweeps: u32) {
    let runs = find_runs(samples, width);
    if runs.is_empty() || samples.len() == 1 {
        return;
    }
    let depth = samples.len() / width;
    let voids = || runs.iter().flat_map(|run| run.columns.clone().map(|x| (x, run.z)));

    let mut coarse = halve(samples, width);
    let (coarse_width, coarse_depth) = (width.div_ceil(2), depth.div_ceil(2));
    fill_level(&mut coarse, coarse_width, (sweeps * 2).min(MOST_SWEEPS));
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

/// The mean of the four neighbours, where the sample stands in for those beyond the border.
pub(super) fn mean_around(samples: &[f32], width: usize, depth: usize, x: usize, z: usize) -> f32 {
    let at = |x: usize, z: usize| samples[z * width + x];
    let along_x = at(x.saturating_sub(1), z) + at((x + 1).min(width - 1), z);
    let along_z = at(x, z.saturating_sub(1)) + at(x, (z + 1).min(depth - 1));
    (along_x + along_z) * 0.25
}

fn find_runs(samples: &[f32], width: usize) -> Vec<Run> {
    let mut runs = Vec::new();
    for (z, row) in (0..).zip(samples.chunks_exact(width)) {
        let mut start = 0;
        for run in row.chunk_by(|a, b| a.is_nan() == b.is_nan()) {
            let end = start + run.len() as u32;
            if run[0].is_nan() {
                runs.push(Run { z, columns: start..end });
            }
            start = end;
        }
    }
    runs
}

/// The mean of the known samples in each block of 2 × 2, or NaN where there are none.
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

/// The two coarse samples that a fine one lies between, the nearer first.
fn parents(fine: usize, coarse_count: usize) -> (usize, usize) {
    let near = fine / 2;
    let far = if fine.is_multiple_of(2) { near.saturating_sub(1) } else { near + 1 };
    (near, far.min(coarse_count - 1))
}

/// A fine sample lies a quarter of the way from its nearer parent to the farther.
fn blend(near: f32, far: f32) -> f32 {
    near + (far - near) * 0.25
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::formats::testing::{grid, largest_difference, seeded};

    #[test]
    fn a_wide_hole_in_a_slope_fills_with_the_slope() {
        let slope = |x, z| 3.0 * x - 2.0 * z;
        let in_hole = |x: f32, z: f32| (x - 131.0) * (x - 131.0) + (z - 97.0) * (z - 97.0) < 6400.0;
        let mut samples = grid(257, 203, |x, z| if in_hole(x, z) { f32::NAN } else { slope(x, z) });
        fill(&mut samples, 257);
        // The land falls by 577 across the hole.
        let error = largest_difference(&samples, &grid(257, 203, slope));
        assert!(error < 5.77, "{error}");
    }

    proptest! {
        #![proptest_config(seeded())]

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
