//! Samples as a file stores them, and their way to heights.

use bevy::math::{UVec2, Vec2};

use super::{FileError, ImportOptions, Imported, deterrace::deterrace, voids};
use crate::{
    heightmap::{HeightRange, Heightmap},
    window::SampleWindow,
};

/// Floats this far from zero mark missing data: tools write `f32::MIN`, rounded in many ways.
pub(super) const VOID_BEYOND: f32 = 1e30;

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
    Metres,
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
    /// In metres.
    pub spacing: Option<Vec2>,
}

impl Raster {
    pub(super) fn finish(self, options: &ImportOptions) -> Result<Imported, FileError> {
        let Self { size, mut samples, unit, spacing } = self;
        let mut voids = 0;
        for sample in samples.iter_mut().filter(|s| s.is_nan() || s.abs() >= VOID_BEYOND) {
            *sample = f32::NAN;
            voids += 1;
        }
        if voids == samples.len() {
            return Err(no_data());
        }
        if voids > 0 {
            voids::fill(&mut samples, size.x as usize);
        }
        if options.deterrace && matches!(unit, Unit::Levels { top: ..=255.0, .. }) {
            deterrace(&mut samples, size.x as usize);
        }
        let in_metres = scale(&mut samples, unit, options.height_range);
        // Reversing everything flips both ways at once.
        if options.flip_z {
            samples.reverse();
        }
        if options.flip_x != options.flip_z {
            samples.chunks_exact_mut(size.x as usize).for_each(<[f32]>::reverse);
        }
        let heights = Heightmap::new(size.x, size.y, samples)?;
        Ok(Imported { heights, spacing: options.spacing.or(spacing), in_metres, voids })
    }
}

pub(super) fn no_data() -> FileError {
    FileError::malformed("every sample is marked as missing data")
}

/// Checks the size that a header claims.
pub(super) fn check_size(width: u64, depth: u64) -> Result<UVec2, FileError> {
    match width.saturating_mul(depth) {
        0 => Err(FileError::malformed(format!("a map of {width} × {depth} samples is empty"))),
        1..=SampleWindow::MAX_SAMPLES => Ok(UVec2::new(width as u32, depth as u32)),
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
            let found = HeightRange::of(samples);
            let fractions = unit == Unit::Unknown && found.union(FRACTIONS) == FRACTIONS;
            (if fractions { ZERO_TO_ONE } else { found }, wanted)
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
