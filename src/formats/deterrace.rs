//! Turning the terraces of 8-bit maps back into slopes.
//!
//! Where the grey level changes by one, the land crosses a contour halfway between the two
//! levels. Inside a terrace a sample says little, so it is filled like a void from the contours
//! around it. Unlike a blur, this reaches across terraces of any width and spares cliffs.

use super::voids;

/// Samples over which the lowest and the highest terrace ease into their contours.
const SHORE: isize = 4;
/// Sweeps that round off the staircase which a contour makes on the grid.
const POLISH: u32 = 4;

const SIDES: [(isize, isize); 4] = [(-1, 0), (1, 0), (0, -1), (0, 1)];
const CORNERS: [(isize, isize); 4] = [(-1, -1), (1, -1), (-1, 1), (1, 1)];

/// Smooths grey levels from 0 to 255, moving none by more than half a level.
pub(super) fn deterrace(samples: &mut [f32], width: usize) {
    let levels = Levels::new(samples, width);
    let points = || (0..levels.depth).flat_map(|z| (0..width).map(move |x| (x, z)));

    let mut gentle = vec![false; samples.len()];
    for (index, (x, z)) in points().enumerate() {
        if levels.is_anchor(x, z) {
            continue;
        }
        let (mut same, mut lean, mut cliff) = (0, 0, false);
        for step in SIDES.into_iter().chain(CORNERS) {
            match levels.rise_clamped(x, z, step) {
                0 => same += 1,
                rise @ (-1 | 1) => lean += rise,
                _ => cliff = true,
            }
        }
        gentle[index] = same >= 4 && !cliff;
        if same == 8 {
            samples[index] = f32::NAN;
        } else if !cliff {
            samples[index] += f32::from(lean) / 8.0;
        }
    }
    voids::fill(samples, width);

    let confine = |index: usize, height: f32| {
        let level = f32::from(levels.levels[index]);
        height.clamp(level - 0.5, level + 0.5).clamp(levels.lowest.into(), levels.highest.into())
    };
    for (index, sample) in samples.iter_mut().enumerate() {
        *sample = confine(index, *sample);
    }
    for _ in 0..POLISH {
        points().enumerate().filter(|&(index, _)| gentle[index]).for_each(|(index, (x, z))| {
            samples[index] = confine(index, voids::mean_around(samples, width, levels.depth, x, z));
        });
    }
}

/// The map as it was.
struct Levels {
    levels: Vec<u8>,
    width: usize,
    depth: usize,
    lowest: u8,
    highest: u8,
}

impl Levels {
    fn new(samples: &[f32], width: usize) -> Self {
        let levels: Vec<u8> = samples.iter().map(|sample| (sample + 0.5) as u8).collect();
        let (lowest, highest) =
            levels.iter().fold((u8::MAX, 0), |(low, high), &l| (low.min(l), high.max(l)));
        Self { depth: levels.len() / width, levels, width, lowest, highest }
    }

    fn at(&self, x: usize, z: usize) -> u8 {
        self.levels[z * self.width + x]
    }

    /// How much higher the sample one `step` away is, or the nearest to it inside the map.
    fn rise_clamped(&self, x: usize, z: usize, step: (isize, isize)) -> i16 {
        let other_x = x.saturating_add_signed(step.0).min(self.width - 1);
        let other_z = z.saturating_add_signed(step.1).min(self.depth - 1);
        i16::from(self.at(other_x, other_z)) - i16::from(self.at(x, z))
    }

    /// Whether a sample stays exact so that the map keeps its range and a flat sea stays flat.
    /// That is all of the lowest and the highest level, but for the shores of wide terraces.
    fn is_anchor(&self, x: usize, z: usize) -> bool {
        let level = self.at(x, z);
        let is_shore = |(dx, dz): (isize, isize)| {
            let inland_x = x.checked_add_signed(-dx * SHORE).filter(|&x| x < self.width);
            let inland_z = z.checked_add_signed(-dz * SHORE).filter(|&z| z < self.depth);
            self.rise_clamped(x, z, (dx * SHORE, dz * SHORE)) != 0
                && inland_x.zip(inland_z).is_some_and(|(x, z)| self.at(x, z) == level)
        };
        (level == self.lowest || level == self.highest) && !SIDES.into_iter().any(is_shore)
    }
}
