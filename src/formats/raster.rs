//! Samples as a file stores them, and their way to heights.

mod marks;
mod measures;
mod turning;

use bevy::math::{BVec2, UVec2};

use super::{
    FileError, ImportOptions, Imported, check_room, deterrace::deterrace,
    georeference::Georeference, voids,
};
use crate::lattice::{HeightRange, Heightmap, SampleWindow};

/// Floats this far from zero mark missing data: tools write `f32::MIN`, rounded in many ways.
pub(super) const VOID_BEYOND: f32 = 1e30;
/// Metres that no land on Earth is higher than.
pub(super) const HIGHEST_PEAK: f32 = 9_000.0;

/// Floats within this are fractions of a range. Brushes and filters overshoot 0 and 1 a little.
const FRACTIONS: HeightRange = HeightRange::new(-0.25, 1.25);

/// What a stored sample stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unit {
    /// Grey levels from 0 to `top`, with the heights of those two if the file records them.
    Levels {
        top: f32,
        range: Option<HeightRange>,
    },
    /// Grey levels that may be a survey's heights, and that count from white down if `is_inverted`.
    #[cfg(feature = "tiff")]
    Unsigned {
        top: f32,
        is_inverted: bool,
    },
    Metres,
    /// Heights in the unit that the georeference gives or suggests.
    Measured,
    Unknown,
}

impl Unit {
    pub(super) fn levels(bits: u8) -> Self {
        Self::Levels { top: (u64::MAX >> (64 - bits)) as f32, range: None }
    }
}

/// What every decoder gives.
pub(super) struct Raster {
    pub size: UVec2,
    /// Row by row, with NaN for missing data.
    pub samples: Vec<f32>,
    pub unit: Unit,
    pub geo: Georeference,
    /// The factor and then the offset that turn a sample into a height.
    pub linear: [f64; 2],
    /// How it is to be turned, as in TIFF and Exif: 1 leaves it as it is.
    pub orientation: u8,
    pub assumptions: Vec<String>,
}

impl Raster {
    pub(super) fn new(size: UVec2, samples: Vec<f32>, unit: Unit) -> Self {
        Self {
            size,
            samples,
            unit,
            geo: Georeference::default(),
            linear: [1.0, 0.0],
            orientation: 1,
            assumptions: Vec::new(),
        }
    }

    /// Does all that each of several tiles needs by itself. The unit is then levels, metres or unknown.
    #[must_use]
    pub(super) fn settled(mut self, options: &ImportOptions) -> Self {
        self.void_marks(options.no_data);
        self.settle_unit(options);
        self.turn_upright();
        self
    }

    /// Puts levels whose range is known in metres.
    pub(super) fn apply_range(&mut self) {
        if let Unit::Levels { range: Some(_), .. } = self.unit {
            scale(&mut self.samples, self.unit, None);
            self.unit = Unit::Metres;
        }
    }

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
        if options.deterrace && matches!(unit, Unit::Levels { top: ..=255.0, .. }) {
            deterrace(&mut samples, size.x as usize);
        }
        let (spacing, doubt) = geo.spacing(size, HeightRange::of(&samples).span());
        assumptions.extend(doubt.filter(|_| options.spacing.is_none()));
        let in_metres = scale(&mut samples, unit, options.height_range);
        turning::flip(&mut samples, size, BVec2::new(options.flip_x, options.flip_z));
        let heights = Heightmap::new(size.x, size.y, samples)?;
        Ok(Imported {
            heights,
            spacing: options.spacing.or(spacing),
            in_metres,
            voids,
            assumptions,
            flat_sea: flat_sea.map(|(shore, _)| shore),
        })
    }
}

/// Finds a sea that is painted in one level, as black around an island, in samples without a unit. It gives the finished
/// height that parts the sea from the land, and the sea's share of the map.
fn flat_sea(samples: &[f32], unit: Unit) -> Option<(f32, f32)> {
    /// The fewest samples and the least share of a map that count as a sea.
    const LEAST: (usize, f32) = (16, 0.02);
    let lowest = HeightRange::of(samples).min;
    let shore = match unit {
        // De-terracing moves a sample by less than half a level.
        Unit::Levels { top, range: None } => (lowest + 0.5) / top,
        Unit::Unknown if are_fractions(samples) => lowest.next_up(),
        _ => return None,
    };
    let count = samples.iter().filter(|&&sample| sample == lowest).count();
    let share = count as f32 / samples.len() as f32;
    (count >= LEAST.0 && (LEAST.1..1.0).contains(&share)).then_some((shore, share))
}

pub(super) fn are_fractions(samples: &[f32]) -> bool {
    HeightRange::of(samples).union(FRACTIONS) == FRACTIONS
}

pub(super) fn no_data() -> FileError {
    FileError::malformed("every sample is marked as missing data")
}

impl ImportOptions {
    /// Checks the size that a picture's header claims.
    pub(super) fn check_size(&self, width: u64, depth: u64) -> Result<UVec2, FileError> {
        match self.mask_side {
            Some(most) if width.max(depth) > most.into() => Err(FileError::too_large(format!(
                "it is {width} × {depth} pixels, and the most is {most} a side"
            ))),
            _ => check_size(width, depth),
        }
    }
}

/// Checks the size that a header claims.
pub(super) fn check_size(width: u64, depth: u64) -> Result<UVec2, FileError> {
    match width.saturating_mul(depth) {
        0 => Err(FileError::malformed(format!("a map of {width} × {depth} samples is empty"))),
        samples @ 1..=SampleWindow::MAX_SAMPLES => {
            check_room(4 * samples).map(|()| UVec2::new(width as u32, depth as u32))
        }
        _ => {
            let side = SampleWindow::MAX_SAMPLES.isqrt();
            Err(FileError::too_large(format!(
                "the file claims {width} × {depth} samples, and the limit is as many as \
                 {side} × {side}"
            )))
        }
    }
}

/// Turns stored samples into heights, and says whether those are in metres.
fn scale(samples: &mut [f32], unit: Unit, wanted: Option<HeightRange>) -> bool {
    const ZERO_TO_ONE: HeightRange = HeightRange::new(0.0, 1.0);
    let (from, to) = match (unit, wanted) {
        (Unit::Levels { top, range }, _) => (HeightRange::new(0.0, top), wanted.or(range)),
        (_, None) => return unit == Unit::Metres,
        _ => {
            let fractions = unit == Unit::Unknown && are_fractions(samples);
            (if fractions { ZERO_TO_ONE } else { HeightRange::of(samples) }, wanted)
        }
    };
    stretch(samples, from, to.unwrap_or(ZERO_TO_ONE));
    to.is_some()
}

fn stretch(samples: &mut [f32], from: HeightRange, to: HeightRange) {
    if from == to {
        return;
    }
    let span = (f64::from(from.max) - f64::from(from.min)).max(f64::MIN_POSITIVE);
    for sample in samples {
        let part = (f64::from(*sample) - f64::from(from.min)) / span;
        // This form of the blend is exact at both ends.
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

    fn finish(samples: &[f32], unit: Unit, options: &ImportOptions) -> Result<Imported, FileError> {
        let size = UVec2::new(2, samples.len() as u32 / 2);
        Raster::new(size, samples.into(), unit).settled(options).finish(options)
    }

    #[test]
    fn a_height_range_means_what_suits_the_unit() {
        let ranged = plain().with_height_range(HeightRange::new(-0.1, 99.9));
        for (unit, stored, expected) in [
            (Unit::levels(16), [0.0, 65535.0], [-0.1, 99.9]),
            (Unit::levels(8), [51.0, 255.0], [19.9, 99.9]),
            (Unit::Unknown, [0.5, 1.0], [49.9, 99.9]),
            (Unit::Unknown, [300.0, 500.0], [-0.1, 99.9]),
            (Unit::Metres, [0.5, 1.0], [-0.1, 99.9]),
            (Unit::Metres, [7.0, 7.0], [-0.1, -0.1]),
        ] {
            let map = finish(&stored, unit, &ranged).unwrap();
            assert_eq!((map.heights.heights(), map.in_metres), (&expected[..], true), "{unit:?}");
        }
    }

    #[test]
    fn without_a_range_only_grey_levels_are_scaled() {
        for (unit, top, in_metres) in [
            (Unit::levels(8), 1.0, false),
            (Unit::Unknown, 255.0, false),
            (Unit::Metres, 255.0, true),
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
            let map = finish(&[1.0, 2.0, 3.0, 4.0], Unit::Metres, &options).unwrap();
            assert_eq!(map.heights.heights(), expected.map(|height| height as f32));
        }
    }

    #[test]
    fn the_spacing_option_wins_over_the_file_and_settles_its_doubt() {
        let map = import_bytes(
            "a.asc",
            b"ncols 1 nrows 1 cellsize 5 7",
            &plain().with_spacing(Vec2::new(2.0, 3.0)),
        )
        .unwrap();
        assert_eq!((map.spacing, map.assumptions.len()), (Some(Vec2::new(2.0, 3.0)), 0));
    }

    #[test]
    fn whatever_is_not_a_height_is_a_void() {
        let map =
            finish(&[f32::NAN, f32::INFINITY, f32::MIN, 5.0], Unit::Unknown, &plain()).unwrap();
        assert_eq!((map.heights.heights(), map.voids), (&[5.0; 4][..], 3));
        assert_fails!(finish(&[f32::NAN; 2], Unit::Metres, &plain()), Malformed, "missing data");
    }

    #[test]
    fn only_eight_bit_input_is_deterraced_and_by_default() {
        let steps: Vec<f32> = (0..64_u8).map(|index| f32::from(index / 16)).collect();
        for (unit, changes) in
            [(Unit::levels(8), true), (Unit::levels(16), false), (Unit::Metres, false)]
        {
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
