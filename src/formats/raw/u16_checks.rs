//! Sample type detection for 16-bit RAW files: checks that samples assumed to be unsigned integers
//! are not really signed integers or half-floats.

use super::detect::probes;
use crate::formats::FileError;

/// The bit pattern of 1.0 as a half-float.
const ONE: u16 = 0x3C00;
/// The number of half-float values from one power of two to the next.
const OCTAVE: u16 = 0x400;

fn refusal(what: &str, sample: &str) -> FileError {
    FileError::ambiguous(format!(
        "the samples look like {what}; set `sample_type` to `{sample}`, or to `U16` if they are grey levels"
    ))
}

/// Fails if the samples pass smoothly through zero as signed integers or half-floats, where as
/// unsigned integers they would jump between black and white. `at` returns the bits of the sample
/// at an index.
pub(super) fn check_unsigned(count: usize, at: impl Fn(usize) -> u16) -> Result<(), FileError> {
    /// A larger difference between neighbouring samples is a discontinuity instead of a slope.
    const MAX_STEP: u16 = 4096;
    let (mut signed, mut halves, mut unsigned, mut jumps, mut steps) = (0, 0, 0, 0, 0);
    for [a, b] in probes(count.saturating_sub(1)).map(|index| [at(index), at(index + 1)]) {
        let is_small = |value: u16| (0x1000..0x5800).contains(&(value & 0x7FFF));
        if (a ^ b) < 0x8000 {
            jumps += usize::from(a.abs_diff(b) > MAX_STEP);
            steps += usize::from(a != b && a.min(b) >= 0x8000);
        } else if a.abs_diff(b) < MAX_STEP {
            unsigned += 1;
        } else if a.cast_signed().abs_diff(b.cast_signed()) < MAX_STEP {
            signed += 1;
        } else if is_small(a) && is_small(b) {
            // A half-float has a sign bit and a magnitude, so it crosses zero between two small
            // magnitudes.
            halves += 1;
        }
    }
    // Rule out drawn shapes, which have jumps but no slopes, and noise, which has jumps everywhere.
    match unsigned == 0 && steps > signed + halves && jumps < count / 16 {
        true if signed > halves => Err(refusal("signed heights", "I16")),
        true if halves > signed => Err(refusal("half-floats", "F16")),
        _ => Ok(()),
    }
}

/// Fails if the samples look like positive half-floats: either their maximum is exactly 1.0 as a
/// half-float, or the differences between their bit patterns halve at each power of two, where the
/// spacing of half-floats doubles. `at` returns the bits of the sample at an index.
pub(super) fn check_not_half_floats(
    count: usize,
    at: impl Fn(usize) -> u16,
) -> Result<(), FileError> {
    /// Only samples within this many bit patterns of a power of two are compared.
    const NEAR: u16 = OCTAVE / 4;
    /// The fewest steps needed on each side of a power of two to compare the two sides.
    const MIN_STEPS: u32 = 40;
    // For each power of two: the sum and count of the steps just below it, then of those just above
    // it.
    let mut sides = [[(0.0, 0); 2]; 65];
    for index in probes(count.saturating_sub(1)) {
        let [a, b] = [at(index), at(index + 1)];
        let (octave, offset) = (usize::from(a / OCTAVE), a.midpoint(b) % OCTAVE);
        if a != b && a / OCTAVE == b / OCTAVE && offset.min(OCTAVE - offset) < NEAR {
            let side =
                if offset < NEAR { &mut sides[octave][1] } else { &mut sides[octave + 1][0] };
            *side = (side.0 + f64::from(a.abs_diff(b)), side.1 + 1);
        }
    }
    let highest = (0..count).map(&at).max().unwrap_or_default();
    let known = sides.iter().filter(|sides| sides.iter().all(|side| side.1 >= MIN_STEPS));
    let ratios: Vec<f64> = known
        .map(|[below, above]| below.0 * f64::from(above.1) / (above.0 * f64::from(below.1)))
        .collect();
    let is_doubled = ratios.len() >= 2 && ratios.iter().all(|ratio| (1.4..3.0).contains(ratio));
    let is_normalized = highest == ONE
        && probes(count).filter(|&index| at(index) > ONE - 4 * OCTAVE).count()
            > probes(count).count() / 2;
    if is_normalized || is_doubled && highest < 0x7C00 {
        Err(refusal("half-floats", "F16"))
    } else {
        Ok(())
    }
}
