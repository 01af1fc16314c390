//! Telling signed samples and half-floats from the unsigned ones that most 16-bit files hold.

use super::detect::probes;
use crate::formats::FileError;

/// The bits of 1.0 as a half-float, and the number of half-floats from each power of two to the next.
const ONE: u16 = 0x3C00;
const OCTAVE: u16 = 0x400;

fn refusal(what: &str, sample: &str) -> FileError {
    FileError::ambiguous(format!(
        "the samples look like {what}; set `sample_type` to `{sample}`, or to `U16` if they are grey levels"
    ))
}

/// Refuses samples that pass smoothly through zero, which as grey levels would leap from black to white.
pub(super) fn check_unsigned(count: usize, at: impl Fn(usize) -> u16) -> Result<(), FileError> {
    /// Steps larger than this are leaps.
    const LEAP: u16 = 4096;
    let (mut signed, mut halves, mut unsigned, mut leaps, mut steps) = (0, 0, 0, 0, 0);
    for [a, b] in probes(count.saturating_sub(1)).map(|index| [at(index), at(index + 1)]) {
        let is_small = |value: u16| (0x1000..0x5800).contains(&(value & 0x7FFF));
        if (a ^ b) < 0x8000 {
            leaps += usize::from(a.abs_diff(b) > LEAP);
            steps += usize::from(a != b && a.min(b) >= 0x8000);
        } else if a.abs_diff(b) < LEAP {
            unsigned += 1;
        } else if a.cast_signed().abs_diff(b.cast_signed()) < LEAP {
            signed += 1;
        } else if is_small(a) && is_small(b) {
            // A half-float keeps its sign apart from its size.
            halves += 1;
        }
    }
    // A drawing leaps too, but has no slopes, and noise leaps everywhere.
    match unsigned == 0 && steps > signed + halves && leaps < count / 16 {
        true if signed > halves => Err(refusal("signed heights", "I16")),
        true if halves > signed => Err(refusal("half-floats", "F16")),
        _ => Ok(()),
    }
}

/// Refuses samples that end at exactly 1.0 as half-floats, or whose steps halve at each power of two, above which
/// those lie twice as far apart.
pub(super) fn check_whole(count: usize, at: impl Fn(usize) -> u16) -> Result<(), FileError> {
    /// How near to a power of two samples are compared, and how many it takes.
    const NEAR: u16 = OCTAVE / 4;
    const ENOUGH: u32 = 40;
    // For each power of two, the sum and the number of the steps just below it and just above it.
    let mut sides = [[(0.0, 0); 2]; 65];
    for index in probes(count.saturating_sub(1)) {
        let [a, b] = [at(index), at(index + 1)];
        let middle = a.midpoint(b);
        if a != b
            && a / OCTAVE == b / OCTAVE
            && (middle % OCTAVE).min(OCTAVE - middle % OCTAVE) < NEAR
        {
            let is_above = middle % OCTAVE < NEAR;
            let (sum, steps) = &mut sides[usize::from(middle / OCTAVE) + usize::from(!is_above)]
                [usize::from(is_above)];
            (*sum, *steps) = (*sum + f64::from(a.abs_diff(b)), *steps + 1);
        }
    }
    let highest = (0..count).map(&at).max().unwrap_or_default();
    let known = sides.iter().filter(|sides| sides.iter().all(|side| side.1 >= ENOUGH));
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
