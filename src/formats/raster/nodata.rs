//! Finds nodata values that a file does not declare, such as −9999, as outliers far from all other
//! samples.

use super::{HIGHEST_PEAK, NODATA_MAGNITUDE, Raster, SampleInterpretation};
use crate::lattice::HeightRange;

/// The nodata values that tools commonly write: runs of nines, and the limits of the integer types.
#[rustfmt::skip] // rustfmt would put each value on its own line.
const NODATA_VALUES: &[f32] = &[
    -999.0, -9998.0, -9999.0, -9999.9, -32_766.0, -32_767.0, -32_768.0, -99_999.0, -999_999.0, -9_999_999.0,
    i32::MIN as f32, 9999.0, 32_767.0, 65_535.0, 99_999.0, 999_999.0, i32::MAX as f32, u32::MAX as f32,
];
/// Common nodata values as they appear in unsigned 16-bit samples. For example, 55,537 is −9999.
const UNSIGNED_NODATA_VALUES: &[f32] = &[32_767.0, 32_768.0, 32_769.0, 55_537.0, 65_535.0];
/// How far a suspected nodata value must lie from all other samples, in stored units. Real land at
/// that height would have slopes leading up to it.
const MIN_GAP: f32 = 200.0;
/// A height in metres below the deepest ocean trench on Earth.
const DEEPEST: f32 = -11_000.0;
/// The fewest samples that a greyscale image needs for its nodata value to be guessed reliably.
const MIN_SAMPLES: usize = 256;

impl Raster {
    /// Replaces nodata values with NaN: huge floats, and either the `given` value or, without one,
    /// common nodata values that are outliers.
    pub(super) fn mark_nodata(&mut self, given: Option<f32>) {
        self.mark_missing(|sample| sample.abs() >= NODATA_MAGNITUDE || Some(sample) == given);
        if given.is_some() {
            return;
        }
        for mark in self.undeclared_nodata() {
            if self.mark_missing(|sample| sample == mark) > 0 {
                self.assumptions.push(format!(
                    "the samples of {mark} lie far from all others, and were taken as missing data; if they are \
                     heights, set `no_data` to `NaN`"
                ));
            }
        }
        let lowest = HeightRange::of(&self.samples).min;
        if lowest < DEEPEST || lowest < 0.0 && NODATA_VALUES.contains(&lowest) {
            self.assumptions.push(format!("the lowest sample, {lowest}, was taken as a height; if it marks missing data, set `no_data`"));
        }
    }

    /// Replaces the samples that match `is_missing` with NaN, and returns how many there were.
    pub fn mark_missing(&mut self, is_missing: impl Fn(f32) -> bool) -> usize {
        let missing = self.samples.iter_mut().filter(|sample| is_missing(**sample));
        missing.map(|sample| *sample = f32::NAN).count()
    }

    /// The common nodata values that lie far outside the range of this raster's other samples.
    fn undeclared_nodata(&self) -> Vec<f32> {
        let (marks, highest) = match self.unit {
            SampleInterpretation::Levels { range: Some(_), .. } => return Vec::new(),
            SampleInterpretation::Levels { .. } if self.samples.len() < MIN_SAMPLES => {
                return Vec::new();
            }
            // In an image, white is a valid height unless all other samples are low enough to be
            // metres.
            SampleInterpretation::Levels { .. } => (UNSIGNED_NODATA_VALUES, HIGHEST_PEAK),
            #[cfg(feature = "tiff")]
            SampleInterpretation::Unsigned { .. } => (UNSIGNED_NODATA_VALUES, HIGHEST_PEAK),
            SampleInterpretation::Metres
            | SampleInterpretation::Measured
            | SampleInterpretation::Unknown => (NODATA_VALUES, f32::INFINITY),
        };
        let mut marks = marks.to_vec();
        // Reprojecting georeferenced data leaves zeros in the corners of the raster.
        if self.geo.transform.is_some() && !matches!(self.unit, SampleInterpretation::Levels { .. })
        {
            marks.push(0.0);
        }
        let all = HeightRange::of(&self.samples);
        marks.retain(|mark| (all.min..=all.max).contains(mark));
        if !marks.contains(&all.min) && !marks.contains(&all.max) {
            return Vec::new();
        }
        // If every sample is a candidate nodata value, zero is sea level and not missing data.
        let has_land =
            self.samples.iter().any(|sample| !sample.is_nan() && !marks.contains(sample));
        marks.retain(|&mark| has_land || mark != 0.0);
        let heights = self.samples.iter().filter(|sample| !marks.contains(sample));
        let (low, high) = heights
            .fold((f32::MAX, f32::MIN), |(low, high), &height| (low.min(height), high.max(height)));
        // A raster with only two values is a drawn shape, unless the suspected value is negative.
        let is_land = |mark: f32| high <= highest && (low < high || low == high && mark < 0.0);
        marks.retain(|&mark| is_land(mark) && (mark < low - MIN_GAP || mark > high + MIN_GAP));
        marks
    }
}
