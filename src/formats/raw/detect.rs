//! Working out the layout of a RAW file from the fact that land is smooth.

use crate::formats::{ByteOrder, FileError, SampleType, raster::VOID_BEYOND};

/// The most places in a file that a measure looks at.
const PROBES: usize = 1 << 18;

/// The byte order in which the samples look like land.
pub(super) fn byte_order(
    bytes: &[u8],
    sample: SampleType,
    width: usize,
) -> Result<ByteOrder, FileError> {
    // Such as zeros, or 8-bit levels widened by repeating the byte.
    if bytes.chunks_exact(sample.bytes()).all(|bytes| bytes.iter().eq(bytes.iter().rev())) {
        return Ok(ByteOrder::Little);
    }
    let count = bytes.len() / sample.bytes();
    let [little, big] = [ByteOrder::Little, ByteOrder::Big]
        .map(|order| Reading::new(count, width, |index| sample.read(bytes, order, index)));
    // Noise in a small file can look smoother one way by chance.
    let margin = 1.25 + 2.0 / (count as f64).sqrt();
    if little.beats(&big, margin) {
        Ok(ByteOrder::Little)
    } else if big.beats(&little, margin) {
        Ok(ByteOrder::Big)
    } else if sample == SampleType::U16 && is_widened(bytes) {
        Ok(if big.step < little.step { ByteOrder::Big } else { ByteOrder::Little })
    } else {
        Err(FileError::ambiguous(
            "the byte order is unclear, since neither gives smoother land; set `byte_order` \
             (most tools write little-endian), or check `size`",
        ))
    }
}

/// Whether 16-bit samples are 8-bit levels that were widened with some rounding. Both bytes of each are then nearly the
/// same, so both byte orders give the same land, to within a few levels and a 16th of its relief.
fn is_widened(bytes: &[u8]) -> bool {
    const MOST_LEVELS: u8 = 4;
    let differences = bytes.as_chunks().0.iter().map(|&[a, b]| a.abs_diff(b));
    let [lowest, highest] =
        [bytes.iter().min(), bytes.iter().max()].map(|byte| *byte.unwrap_or(&0));
    differences.max() <= Some(MOST_LEVELS.min((highest - lowest) / 16))
}

/// How the samples look in one byte order.
struct Reading {
    /// The number of floats that no tool would write as heights.
    absurd: usize,
    /// The mean difference between neighbours.
    step: f64,
    /// The mean distance from the mean.
    spread: f64,
}

impl Reading {
    fn new(count: usize, width: usize, at: impl Fn(usize) -> f32) -> Self {
        let values = || probes(count).map(&at);
        let is_mark = |value: f32| value.to_bits() << 1 == f32::NAN.to_bits() << 1;
        let is_absurd = |&value: &f32| {
            // The usual marks for missing data are NaN and the ends of the type.
            let huge = (1e9..3.4e38).contains(&value.abs());
            huge || value.is_subnormal() || (value.is_nan() && !is_mark(value))
        };
        let centre = mean(values().map(f64::from));
        Self {
            absurd: values().filter(is_absurd).count(),
            step: mean_step(count, 1, &at) + mean_step(count, width, &at),
            spread: mean(values().map(|value| (f64::from(value) - centre).abs())),
        }
    }

    fn beats(&self, other: &Self, margin: f64) -> bool {
        if self.absurd.max(other.absurd) > 2 * self.absurd.min(other.absurd) {
            return self.absurd < other.absurd;
        }
        // Steps alone would favour whichever order shrinks the map; steps over spread alone
        // would favour one that turns a plain into two plateaus.
        self.step * margin < other.step
            && self.step * other.spread * margin < other.step * self.spread
    }
}

/// The type of the samples: a byte is most like the same byte of the next sample.
pub(super) fn sample_type(bytes: &[u8]) -> Result<SampleType, FileError> {
    // Each byte of a group of four is measured apart, as the low bytes of a sample are noise.
    let [one, two, four] = [1, 2, 4].map(|lag| {
        [0, 1, 2, 3].map(|lane| {
            let starts = probes(bytes.len().saturating_sub(4) / 4).map(|group| 4 * group + lane);
            mean(starts.map(|index| bytes[index].abs_diff(bytes[index + lag]).into()))
        })
    });
    let closer = |a: [f64; 4], b: [f64; 4]| a.iter().zip(b).any(|(a, b)| 3.0 * a < b);
    let sum = |steps: [f64; 4]| steps.iter().sum::<f64>();
    if closer(four, two) {
        Ok(SampleType::F32)
    } else if closer(two, one) {
        Ok(SampleType::U16)
    } else if sum(one) < 0.9 * sum(two) || !bytes.len().is_multiple_of(2) {
        Ok(SampleType::U8)
    } else {
        Err(FileError::ambiguous(
            "the samples may have 8, 16 or 32 bits; set `sample_type` or `size`",
        ))
    }
}

/// Refuses a map that has the samples of a square but rows of another length, like 100 × 64.
pub(super) fn check_square(side: usize, at: impl Fn(usize) -> f32) -> Result<(), FileError> {
    // Smaller maps have too few samples to tell.
    if side < 32 {
        return Ok(());
    }
    let step = |lag| mean_step(side * side, lag, &at);
    // True rows lie closer together than the square's, and about as close as columns do.
    let bound = (0.8 * step(side)).min(4.0 * step(1));
    let widths = (side / 4..=side * 4).filter(|&width| (side * side).is_multiple_of(width));
    match widths.map(|width| (width, step(width))).min_by(|a, b| a.1.total_cmp(&b.1)) {
        Some((width, step)) if step < bound => Err(FileError::ambiguous(format!(
            "the length suits {side} × {side} samples, but they look like {width} × {}; set `size`",
            side * side / width
        ))),
        _ => Ok(()),
    }
}

/// The mean difference between samples that lie `lag` apart in the file.
fn mean_step(count: usize, lag: usize, at: impl Fn(usize) -> f32) -> f64 {
    let starts = probes(count.saturating_sub(lag));
    mean(starts.map(|index| (f64::from(at(index)) - f64::from(at(index + lag))).abs()))
}

/// Indices spread over `0..count`, by an odd stride so that they miss no column of a 2ⁿ map.
pub(super) fn probes(count: usize) -> impl Iterator<Item = usize> {
    (0..count).step_by((count / PROBES) | 1)
}

/// Skips missing data, and is zero if nothing is left.
fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let known = values.filter(|value| value.abs() < VOID_BEYOND.into());
    let (sum, count) = known.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / f64::max(count, 1.0)
}
