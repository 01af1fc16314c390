//! De-terracing: turns the quantisation steps of 8-bit heightmaps back into slopes, by
//! interpolating between contour lines.
//!
//! Where the grey level changes by one, the land crosses a contour halfway between the two levels.
//! A sample inside a flat terrace carries little information, so it is treated as missing data and
//! filled from the contours around it. Unlike a blur, this works on terraces of any width and keeps
//! cliffs sharp.

use std::collections::VecDeque;

use super::voids;

/// The width, in samples, of the rim of the lowest and of the highest terrace that may be smoothed.
/// The rest of those two terraces stays flat.
const RIM_WIDTH: isize = 4;
/// The number of smoothing passes that round off the jagged shape of contours on the grid.
const SMOOTHING_PASSES: u32 = 12;

const SIDES: [(isize, isize); 4] = [(-1, 0), (1, 0), (0, -1), (0, 1)];
const CORNERS: [(isize, isize); 4] = [(-1, -1), (1, -1), (-1, 1), (1, 1)];

/// Smooths a map of grey levels from 0 to 255 in place. No sample moves by more than half a level.
pub(super) fn deterrace(samples: &mut [f32], width: usize) {
    let levels = QuantisedHeightmap::new(samples, width);
    let terraced = levels.terraced();
    let mut gentle = vec![false; samples.len()];
    for (index, (x, z)) in levels.points().enumerate() {
        if !terraced[index] || levels.is_anchor(x, z) {
            continue;
        }
        let (mut same, mut lean, mut cliff) = (0, 0, false);
        for step in SIDES.into_iter().chain(CORNERS) {
            match levels.rise(x, z, step) {
                0 => same += 1,
                rise @ (-1 | 1) => lean += rise,
                _ => cliff = true,
            }
        }
        gentle[index] = same >= 4 && !cliff;
        if same == 8 {
            samples[index] = f32::NAN;
        } else if !cliff {
            // Beside a straight contour, three neighbours are one level away. The sample then moves
            // by 3/7 of a level, which is almost to the contour.
            samples[index] += f32::from(lean) / 7.0;
        }
    }
    voids::fill(samples, width);

    let clamp = |index: usize, height: f32| {
        let level = f32::from(levels.levels[index]);
        height.clamp(level - 0.5, level + 0.5).clamp(levels.lowest.into(), levels.highest.into())
    };
    for (index, sample) in samples.iter_mut().enumerate() {
        *sample = clamp(index, *sample);
    }
    for _ in 0..SMOOTHING_PASSES {
        levels.points().enumerate().filter(|&(index, _)| gentle[index]).for_each(
            |(index, (x, z))| {
                samples[index] =
                    clamp(index, voids::mean_around(samples, width, levels.depth, x, z));
            },
        );
    }
}

/// The whole-number grey levels of a heightmap before de-terracing.
struct QuantisedHeightmap {
    levels: Vec<u8>,
    width: usize,
    depth: usize,
    lowest: u8,
    highest: u8,
}

impl QuantisedHeightmap {
    fn new(samples: &[f32], width: usize) -> Self {
        let levels: Vec<u8> = samples.iter().map(|sample| (sample + 0.5) as u8).collect();
        let (lowest, highest) =
            levels.iter().fold((u8::MAX, 0), |(low, high), &l| (low.min(l), high.max(l)));
        Self { depth: levels.len() / width, levels, width, lowest, highest }
    }

    /// The X and Z of every sample, row by row.
    fn points(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.depth).flat_map(|z| (0..self.width).map(move |x| (x, z)))
    }

    fn at(&self, x: usize, z: usize) -> u8 {
        self.levels[z * self.width + x]
    }

    /// The coordinates of the sample that is `step` away from (`x`, `z`), clamped to the map.
    fn neighbour(&self, x: usize, z: usize, step: (isize, isize)) -> (usize, usize) {
        let x = x.saturating_add_signed(step.0).min(self.width - 1);
        (x, z.saturating_add_signed(step.1).min(self.depth - 1))
    }

    /// How many grey levels higher than (`x`, `z`) the sample `step` away from it is.
    fn rise(&self, x: usize, z: usize, step: (isize, isize)) -> i16 {
        let (other_x, other_z) = self.neighbour(x, z, step);
        i16::from(self.at(other_x, other_z)) - i16::from(self.at(x, z))
    }

    /// Flags, by flood fill, the samples of every flat area that borders a step of exactly one
    /// level. A flat area bounded only by cliffs, such as a mesa or a mountain lake, has no contour
    /// to slope towards, and is not flagged.
    fn terraced(&self) -> Vec<bool> {
        let mut reached = vec![false; self.levels.len()];
        let mut queue = VecDeque::new();
        for (x, z) in self.points() {
            let is_contour = |step| self.rise(x, z, step).abs() == 1;
            if !reached[z * self.width + x] && SIDES.into_iter().any(is_contour) {
                reached[z * self.width + x] = true;
                queue.push_back((x, z));
            }
            while let Some((x, z)) = queue.pop_front() {
                for (next_x, next_z) in SIDES.map(|step| self.neighbour(x, z, step)) {
                    let index = next_z * self.width + next_x;
                    if !reached[index] && self.levels[index] == self.at(x, z) {
                        reached[index] = true;
                        queue.push_back((next_x, next_z));
                    }
                }
            }
        }
        reached
    }

    /// Whether a sample must keep its exact level, so that the map keeps its height range and a
    /// flat sea stays flat. This holds for all samples at the lowest and the highest level, except
    /// on the rims of wide terraces.
    fn is_anchor(&self, x: usize, z: usize) -> bool {
        let level = self.at(x, z);
        let is_rim = |(dx, dz): (isize, isize)| {
            let inland_x = x.checked_add_signed(-dx * RIM_WIDTH).filter(|&x| x < self.width);
            let inland_z = z.checked_add_signed(-dz * RIM_WIDTH).filter(|&z| z < self.depth);
            self.rise(x, z, (dx * RIM_WIDTH, dz * RIM_WIDTH)) != 0
                && inland_x.zip(inland_z).is_some_and(|(x, z)| self.at(x, z) == level)
        };
        (level == self.lowest || level == self.highest) && !SIDES.into_iter().any(is_rim)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        formats::testing::{grid, hills, largest_difference, noise},
        lattice::HeightRange,
    };

    fn smoothed(levels: &[f32], width: usize) -> Vec<f32> {
        let mut samples = levels.to_vec();
        deterrace(&mut samples, width);
        assert!(largest_difference(&samples, levels) <= 0.5);
        samples
    }

    #[test]
    fn terraces_of_any_width_become_a_slope() {
        for tread in [3.0, 10.0, 60.0] {
            let levels = grid(300, 9, |x, _| (x / tread).round());
            let samples = smoothed(&levels, 300);
            let row = &samples[1200..1500];
            let steepest = largest_difference(&row[1..], &row[..299]);
            assert!(steepest < 0.2 + 1.0 / tread, "{steepest} for {tread}");
            assert_eq!(HeightRange::of(&samples), HeightRange::of(&levels));
        }
    }

    #[test]
    fn gentle_land_comes_closer_to_the_truth_and_steep_land_stays_near() {
        for (metres_per_level, most) in [(200.0, 0.5), (80.0, 0.6), (6.0, 1.15)] {
            let land = hills(96, 80).into_heights();
            let truth: Vec<f32> = land.iter().map(|h| (h + 200.0) / metres_per_level).collect();
            let levels: Vec<f32> = truth.iter().map(|height| height.round()).collect();
            let error =
                |map: &[f32]| map.iter().zip(&truth).map(|(a, b)| (a - b).abs()).sum::<f32>();
            let ratio = error(&smoothed(&levels, 96)) / error(&levels);
            assert!(ratio < most, "{ratio} at {metres_per_level}");
        }
    }

    #[test]
    fn plains_and_cliffs_stay_as_they_are() {
        for levels in [vec![9.0; 400], grid(20, 20, |x, _| (x / 7.0).floor() * 100.0)] {
            assert_eq!(smoothed(&levels, 20), levels);
        }
    }

    #[test]
    fn noise_of_any_shape_moves_by_half_a_level_at_most() {
        let levels: Vec<f32> = noise(120).into_iter().map(|byte| f32::from(byte / 64)).collect();
        for width in [1, 2, 10, 120] {
            smoothed(&levels, width);
        }
    }
}
