//! The raster that every decoder produces, and the steps that turn its samples into a heightmap:
//! finding missing data, converting units, orienting, filling voids and scaling.

mod height_unit;
mod nodata;
mod orientation;

use bevy::math::{BVec2, UVec2};

use super::{
    FileError, ImportOptions, Imported, check_allocation, deterrace::deterrace,
    georeference::Georeference, voids,
};
use crate::lattice::{HeightRange, Heightmap, SampleWindow};

/// Floats of at least this magnitude mark missing data. Tools write `f32::MIN`, but round it in
/// many different ways.
pub(super) const NODATA_MAGNITUDE: f32 = 1e30;
/// A height in metres above every mountain on Earth.
pub(super) const HIGHEST_PEAK: f32 = 9_000.0;

/// Unitless floats that all lie in this range are taken as normalised heights, from 0 to 1. The
/// margin allows for brushes and filters that overshoot.
const NORMALISED_RANGE: HeightRange = HeightRange::new(-0.25, 1.25);

/// What the sample values of a raster mean.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum SampleInterpretation {
    /// Grey levels from 0 to `top`. `range` gives the heights of those two ends in metres, if the
    /// file records them.
    Levels { top: f32, range: Option<HeightRange> },
    /// Unsigned TIFF samples from 0 to `top`, not yet known to be grey levels or real heights. As
    /// grey levels, 0 is white if `is_inverted`.
    #[cfg(feature = "tiff")]
    Unsigned { top: f32, is_inverted: bool },
    /// Heights in metres.
    Metres,
    /// Real heights, in a unit that the georeference states or implies, not yet converted to
    /// metres.
    Measured,
    /// Floats with no known unit.
    #[default]
    Unknown,
}

impl SampleInterpretation {
    /// Grey levels with a depth of `bits` bits, and no recorded height range.
    pub(super) fn levels(bits: u8) -> Self {
        Self::Levels { top: (u64::MAX >> (64 - bits)) as f32, range: None }
    }
}

/// A grid of samples as decoded from a file, with the metadata needed to turn them into heights.
#[derive(Default)]
pub(super) struct Raster {
    pub size: UVec2,
    /// The samples in row-major order, with NaN for missing data.
    pub samples: Vec<f32>,
    pub unit: SampleInterpretation,
    pub geo: Georeference,
    /// `[scale, offset]`, where `height = sample * scale + offset`. Applied only if the samples are
    /// real heights.
    pub scale_offset: [f64; 2],
    /// The TIFF or Exif orientation code. Codes 2 to 8 ask for a rotation or a flip, and all others
    /// leave the raster as it is.
    pub orientation: u8,
    /// Warnings for the user about guesses made so far.
    pub assumptions: Vec<String>,
}

impl Raster {
    pub(super) fn new(size: UVec2, samples: Vec<f32>, unit: SampleInterpretation) -> Self {
        Self { size, samples, unit, scale_offset: [1.0, 0.0], ..Self::default() }
    }

    /// Runs the steps that each tile needs before tiles are joined: marks missing data, converts
    /// the unit, and rotates north up. The unit is then `Levels`, `Metres` or `Unknown`.
    #[must_use]
    pub(super) fn prepared(mut self, options: &ImportOptions) -> Self {
        self.mark_nodata(options.no_data);
        self.convert_to_metres(options);
        self.orient_north_up();
        self
    }

    /// Converts grey levels to metres, if the file records their height range.
    pub(super) fn apply_range(&mut self) {
        if let SampleInterpretation::Levels { range: Some(_), .. } = self.unit {
            scale(&mut self.samples, self.unit, None);
            self.unit = SampleInterpretation::Metres;
        }
    }

    /// Makes the final heightmap: fills voids, de-terraces, scales and flips as `options` say.
    pub(super) fn finish(self, options: &ImportOptions) -> Result<Imported, FileError> {
        let Self { size, mut samples, unit, geo, mut assumptions, .. } = self;
        let voids = samples.iter().filter(|sample| sample.is_nan()).count();
        if voids == samples.len() {
            return Err(no_data());
        }
        if voids > 0 {
            voids::fill(&mut samples, size.x as usize);
        }
        let flat_sea = flat_sea(&samples, unit).filter(|_| options.height_range.is_none());
        if let Some((_, share)) = flat_sea {
            assumptions.push(format!(
                "the lowest {:.0}% of the map is flat, so a world that is built on it has its sea there; if that is \
                 wrong, set `height_range`",
                100.0 * share
            ));
        }
        if options.deterrace && matches!(unit, SampleInterpretation::Levels { top: ..=255.0, .. }) {
            deterrace(&mut samples, size.x as usize);
        }
        let (spacing, warning) = geo.spacing(size, HeightRange::of(&samples).span());
        assumptions.extend(warning.filter(|_| options.spacing.is_none()));
        let in_metres = scale(&mut samples, unit, options.height_range);
        orientation::flip(&mut samples, size, BVec2::new(options.flip_x, options.flip_z));
        let heights = Heightmap::new(size.x, size.y, samples)?;
        let (spacing, flat_sea) = (options.spacing.or(spacing), flat_sea.map(|(shore, _)| shore));
        Ok(Imported { heights, spacing, in_metres, voids, assumptions, flat_sea })
    }
}

/// Detects a sea painted in one flat level, such as the black around an island, in samples that
/// have no unit. Returns the height that separates sea from land in the finished heightmap, and the
/// fraction of the map that the sea covers.
fn flat_sea(samples: &[f32], unit: SampleInterpretation) -> Option<(f32, f32)> {
    /// The smallest flat area that counts as a sea: in samples, and as a fraction of the map.
    const MIN_SEA: (usize, f32) = (16, 0.02);
    let lowest = HeightRange::of(samples).min;
    let shore = match unit {
        // Add half a grey level, which is the most that de-terracing moves a sample.
        SampleInterpretation::Levels { top, range: None } => (lowest + 0.5) / top,
        SampleInterpretation::Unknown if are_normalised(samples) => lowest.next_up(),
        _ => return None,
    };
    let count = samples.iter().filter(|&&sample| sample == lowest).count();
    let share = count as f32 / samples.len() as f32;
    (count >= MIN_SEA.0 && (MIN_SEA.1..1.0).contains(&share)).then_some((shore, share))
}

/// Whether all samples lie between 0 and 1, give or take a small overshoot.
pub(super) fn are_normalised(samples: &[f32]) -> bool {
    HeightRange::of(samples).union(NORMALISED_RANGE) == NORMALISED_RANGE
}

pub(super) fn no_data() -> FileError {
    FileError::malformed("every sample is marked as missing data")
}

impl ImportOptions {
    /// Validates the size in an image's header, against the smaller limit for masks if one is being
    /// read.
    pub(super) fn check_size(&self, width: u64, depth: u64) -> Result<UVec2, FileError> {
        match self.max_mask_side {
            Some(most) if width.max(depth) > most.into() => Err(FileError::too_large(format!(
                "it is {width} × {depth} pixels, and the most is {most} a side"
            ))),
            _ => check_size(width, depth),
        }
    }
}

/// Validates the size in a file's header: it must not be empty, exceed the sample limit, or need
/// more memory than can be allocated.
pub(super) fn check_size(width: u64, depth: u64) -> Result<UVec2, FileError> {
    let side = SampleWindow::MAX_SAMPLES.isqrt();
    match width.saturating_mul(depth) {
        0 => Err(FileError::malformed(format!("a map of {width} × {depth} samples is empty"))),
        samples @ 1..=SampleWindow::MAX_SAMPLES => {
            check_allocation(4 * samples).map(|()| UVec2::new(width as u32, depth as u32))
        }
        _ => Err(FileError::too_large(format!(
            "the file claims {width} × {depth} samples, and the limit is as many as {side} × {side}"
        ))),
    }
}

/// Scales stored samples to the `wanted` height range, or to the file's own. Grey levels with
/// neither are scaled to 0–1. Returns whether the results are in metres.
fn scale(samples: &mut [f32], unit: SampleInterpretation, wanted: Option<HeightRange>) -> bool {
    const ZERO_TO_ONE: HeightRange = HeightRange::new(0.0, 1.0);
    let (from, to) = match (unit, wanted) {
        (SampleInterpretation::Levels { top, range }, _) => {
            (HeightRange::new(0.0, top), wanted.or(range))
        }
        (_, None) => return unit == SampleInterpretation::Metres,
        _ => {
            let fractions = unit == SampleInterpretation::Unknown && are_normalised(samples);
            (if fractions { ZERO_TO_ONE } else { HeightRange::of(samples) }, wanted)
        }
    };
    remap(samples, from, to.unwrap_or(ZERO_TO_ONE));
    to.is_some()
}

/// Linearly remaps samples from one range to another.
fn remap(samples: &mut [f32], from: HeightRange, to: HeightRange) {
    if from == to {
        return;
    }
    let span = (f64::from(from.max) - f64::from(from.min)).max(f64::MIN_POSITIVE);
    for sample in samples {
        let part = (f64::from(*sample) - f64::from(from.min)) / span;
        // This form of linear interpolation is exact at both ends.
        *sample = (f64::from(to.min) * (1.0 - part) + f64::from(to.max) * part) as f32;
    }
}

#[cfg(test)]
mod tests {
    use bevy::math::Vec2;

    use super::*;
    use crate::formats::{
        import_bytes,
        testing::{assert_fails, plain},
    };

    fn finish(
        samples: &[f32],
        unit: SampleInterpretation,
        options: &ImportOptions,
    ) -> Result<Imported, FileError> {
        let size = UVec2::new(2, samples.len() as u32 / 2);
        Raster::new(size, samples.into(), unit).prepared(options).finish(options)
    }

    #[test]
    fn a_height_range_means_what_suits_the_unit() {
        let ranged = plain().with_height_range(HeightRange::new(-0.1, 99.9));
        for (unit, stored, expected) in [
            (SampleInterpretation::levels(16), [0.0, 65535.0], [-0.1, 99.9]),
            (SampleInterpretation::levels(8), [51.0, 255.0], [19.9, 99.9]),
            (SampleInterpretation::Unknown, [0.5, 1.0], [49.9, 99.9]),
            (SampleInterpretation::Unknown, [300.0, 500.0], [-0.1, 99.9]),
            (SampleInterpretation::Metres, [0.5, 1.0], [-0.1, 99.9]),
            (SampleInterpretation::Metres, [7.0, 7.0], [-0.1, -0.1]),
        ] {
            let map = finish(&stored, unit, &ranged).unwrap();
            assert_eq!((map.heights.heights(), map.in_metres), (&expected[..], true), "{unit:?}");
        }
    }

    #[test]
    fn without_a_range_only_grey_levels_are_scaled() {
        for (unit, top, in_metres) in [
            (SampleInterpretation::levels(8), 1.0, false),
            (SampleInterpretation::Unknown, 255.0, false),
            (SampleInterpretation::Metres, 255.0, true),
        ] {
            let map = finish(&[0.0, 255.0], unit, &plain()).unwrap();
            assert_eq!((map.heights.heights(), map.in_metres), (&[0.0, top][..], in_metres));
        }
    }

    #[test]
    fn each_axis_flips_alone() {
        for (x, z, expected) in
            [(true, false, [2, 1, 4, 3]), (false, true, [3, 4, 1, 2]), (true, true, [4, 3, 2, 1])]
        {
            let options = plain().with_flip_x(x).with_flip_z(z);
            let map =
                finish(&[1.0, 2.0, 3.0, 4.0], SampleInterpretation::Metres, &options).unwrap();
            assert_eq!(map.heights.heights(), expected.map(|height| height as f32));
        }
    }

    #[test]
    fn the_spacing_option_wins_over_the_file_and_silences_its_warning() {
        let options = plain().with_spacing(Vec2::new(2.0, 3.0));
        let map = import_bytes("a.asc", b"ncols 1 nrows 1 cellsize 5 7", &options).unwrap();
        assert_eq!((map.spacing, map.assumptions.len()), (Some(Vec2::new(2.0, 3.0)), 0));
    }

    #[test]
    fn whatever_is_not_a_height_is_a_void() {
        let map = finish(
            &[f32::NAN, f32::INFINITY, f32::MIN, 5.0],
            SampleInterpretation::Unknown,
            &plain(),
        )
        .unwrap();
        assert_eq!((map.heights.heights(), map.voids), (&[5.0; 4][..], 3));
        assert_fails!(
            finish(&[f32::NAN; 2], SampleInterpretation::Metres, &plain()),
            Malformed,
            "missing data"
        );
    }

    #[test]
    fn only_eight_bit_input_is_deterraced_and_by_default() {
        let steps: Vec<f32> = (0..64_u8).map(|index| f32::from(index / 16)).collect();
        for (unit, changes) in [
            (SampleInterpretation::levels(8), true),
            (SampleInterpretation::levels(16), false),
            (SampleInterpretation::Metres, false),
        ] {
            let [on, off] =
                [ImportOptions::default(), plain()].map(|o| finish(&steps, unit, &o).unwrap());
            assert_eq!(on != off, changes);
        }
    }

    #[test]
    fn the_limit_counts_samples_in_any_shape() {
        assert!(check_size(16_385, 16_385).is_ok() && check_size(100_000, 2).is_ok());
        assert_fails!(check_size(16_386, 16_385), TooLarge, "16385 × 16385");
        assert_fails!(check_size(u64::MAX, u64::MAX), TooLarge, "limit");
        assert_fails!(check_size(0, u64::MAX), Malformed, "empty");
    }
}
