//! Values that stand for missing data, though the file does not say so.

use super::{HIGHEST_PEAK, Raster, Unit, VOID_BEYOND};
use crate::lattice::HeightRange;

/// What tools write: runs of nines, and the ends of the integer types.
#[rustfmt::skip] // This is a table.
const MARKS: &[f32] = &[
    -999.0, -9998.0, -9999.0, -9999.9, -32_766.0, -32_767.0, -32_768.0, -99_999.0, -999_999.0, -9_999_999.0,
    i32::MIN as f32, 9999.0, 32_767.0, 65_535.0, 99_999.0, 999_999.0, i32::MAX as f32, u32::MAX as f32,
];
/// The same as unsigned 16-bit samples.
const UNSIGNED_MARKS: &[f32] = &[32_767.0, 32_768.0, 32_769.0, 55_537.0, 65_535.0];
/// How far from all other samples a mark must lie. Real land at such a height has slopes up to it.
const GAP: f32 = 200.0;
/// Metres that no sea on Earth is deeper than.
const DEEPEST: f32 = -11_000.0;
/// A picture of fewer samples says too little about what it shows.
const FEW: usize = 256;

impl Raster {
    /// Turns all that is no height into NaN.
    pub(super) fn void_marks(&mut self, given: Option<f32>) {
        self.void(|sample| sample.abs() >= VOID_BEYOND || Some(sample) == given);
        if given.is_some() {
            return;
        }
        for mark in self.undeclared_marks() {
            if self.void(|sample| sample == mark) > 0 {
                self.assumptions.push(format!(
                    "the samples of {mark} lie far from all others, and were taken as missing data; if they are \
                     heights, set `no_data` to `NaN`"
                ));
            }
        }
        let lowest = HeightRange::of(&self.samples).min;
        if lowest < DEEPEST || lowest < 0.0 && MARKS.contains(&lowest) {
            self.assumptions.push(format!("the lowest sample, {lowest}, was taken as a height; if it marks missing data, set `no_data`"));
        }
    }

    fn void(&mut self, is_void: impl Fn(f32) -> bool) -> usize {
        self.samples
            .iter_mut()
            .filter(|sample| is_void(**sample))
            .map(|sample| *sample = f32::NAN)
            .count()
    }

    fn undeclared_marks(&self) -> Vec<f32> {
        let (marks, highest) = match self.unit {
            Unit::Levels { range: Some(_), .. } => return Vec::new(),
            Unit::Levels { .. } if self.samples.len() < FEW => return Vec::new(),
            // White is a height, unless all else looks like metres.
            Unit::Levels { .. } => (UNSIGNED_MARKS, HIGHEST_PEAK),
            #[cfg(feature = "tiff")]
            Unit::Unsigned { .. } => (UNSIGNED_MARKS, HIGHEST_PEAK),
            Unit::Metres | Unit::Measured | Unit::Unknown => (MARKS, f32::INFINITY),
        };
        // Reprojecting a survey leaves zeros in its corners.
        let zero =
            (self.geo.cells.is_some() && !matches!(self.unit, Unit::Levels { .. })).then_some(0.0);
        let all = HeightRange::of(&self.samples);
        let mut marks: Vec<f32> = marks
            .iter()
            .copied()
            .chain(zero)
            .filter(|mark| (all.min..=all.max).contains(mark))
            .collect();
        if !marks.contains(&all.min) && !marks.contains(&all.max) {
            return Vec::new();
        }
        // With nothing else, zero is the sea.
        let has_land =
            self.samples.iter().any(|sample| !sample.is_nan() && !marks.contains(sample));
        marks.retain(|&mark| has_land || mark != 0.0);
        let heights = self.samples.iter().filter(|sample| !marks.contains(sample));
        let (low, high) = heights
            .fold((f32::MAX, f32::MIN), |(low, high), &height| (low.min(height), high.max(height)));
        // Two levels are a drawing.
        let is_land = |mark: f32| high <= highest && (low < high || low == high && mark < 0.0);
        marks.retain(|&mark| is_land(mark) && (mark < low - GAP || mark > high + GAP));
        marks
    }
}
