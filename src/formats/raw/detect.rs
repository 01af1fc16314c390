//! Detects the byte order, sample type and row length of a RAW file. Terrain is smooth, so the
//! right interpretation is the one in which neighbouring samples differ least.

use crate::formats::{ByteOrder, FileError, SampleType, raster::NODATA_MAGNITUDE};

/// Roughly how many samples each statistic looks at. Larger files are subsampled.
const PROBES: usize = 1 << 18;

/// Detects the byte order in which the samples form smoother land. `width` is the row length in
/// samples.
pub(super) fn byte_order(
    bytes: &[u8],
    sample: SampleType,
    width: usize,
) -> Result<ByteOrder, FileError> {
    // The order is irrelevant if every sample reads the same both ways, as do zeros and 8-bit
    // values widened by repeating the byte.
    if bytes.chunks_exact(sample.bytes()).all(|bytes| bytes.iter().eq(bytes.iter().rev())) {
        return Ok(ByteOrder::Little);
    }
    let count = bytes.len() / sample.bytes();
    let [little, big] = [ByteOrder::Little, ByteOrder::Big]
        .map(|order| RawPlausibility::new(count, width, |index| sample.read(bytes, order, index)));
    // Small files need a larger margin, because their noise can look smoother in one order by
    // chance.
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

/// Whether 16-bit samples are 8-bit values that were widened with some rounding. The two bytes of
/// each sample are then nearly equal, so both byte orders give the same land, to within four 8-bit
/// levels and a 16th of its height range.
fn is_widened(bytes: &[u8]) -> bool {
    const MOST_LEVELS: u8 = 4;
    let differences = bytes.as_chunks().0.iter().map(|&[a, b]| a.abs_diff(b));
    let [lowest, highest] =
        [bytes.iter().min(), bytes.iter().max()].map(|byte| *byte.unwrap_or(&0));
    differences.max() <= Some(MOST_LEVELS.min((highest - lowest) / 16))
}

/// Statistics of how plausible a RAW file's samples are as terrain, when read in one byte order.
struct RawPlausibility {
    /// The number of floats that no tool would write as heights: huge, subnormal or unusual NaNs.
    absurd: usize,
    /// The mean difference between neighbouring samples in a row, plus that in a column.
    step: f64,
    /// The mean absolute deviation of the samples from their mean.
    spread: f64,
}

impl RawPlausibility {
    fn new(count: usize, width: usize, at: impl Fn(usize) -> f32) -> Self {
        let values = || probes(count).map(&at);
        let is_plain_nan = |value: f32| value.to_bits() << 1 == f32::NAN.to_bits() << 1;
        let is_absurd = |&value: &f32| {
            // NaN and values near `f32::MAX` or `f32::MIN` are common nodata values, so they are
            // plausible.
            let huge = (1e9..3.4e38).contains(&value.abs());
            huge || value.is_subnormal() || (value.is_nan() && !is_plain_nan(value))
        };
        let centre = mean(values().map(f64::from));
        Self {
            absurd: values().filter(is_absurd).count(),
            step: mean_step(count, 1, &at) + mean_step(count, width, &at),
            spread: mean(values().map(|value| (f64::from(value) - centre).abs())),
        }
    }

    /// Whether these samples are clearly more plausible than `other`: they have far fewer absurd
    /// values, or are smoother by the factor `margin`.
    fn beats(&self, other: &Self, margin: f64) -> bool {
        if self.absurd.max(other.absurd) > 2 * self.absurd.min(other.absurd) {
            return self.absurd < other.absurd;
        }
        // Both tests are needed. The absolute step alone would favour whichever order gives smaller
        // values. The step relative to the spread alone would favour an order that splits a plain
        // into two distant plateaus.
        self.step * margin < other.step
            && self.step * other.spread * margin < other.step * self.spread
    }
}

/// Detects whether samples have 1, 2 or 4 bytes. In smooth land, each byte is most similar to the
/// byte one whole sample later.
pub(super) fn sample_type(bytes: &[u8]) -> Result<SampleType, FileError> {
    // The four byte positions in each group of four are measured separately, because the low bytes
    // of a sample are noise.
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

/// Fails if a file with `side × side` samples is smoother with another row length, such as a map of
/// 100 × 64 read as 80 × 80. `at` returns the sample at an index.
pub(super) fn check_square(side: usize, at: impl Fn(usize) -> f32) -> Result<(), FileError> {
    // A smaller map has too few samples for a reliable test.
    if side < 32 {
        return Ok(());
    }
    let step = |lag| mean_step(side * side, lag, &at);
    // With the true row length, vertical neighbours are more alike than they are in the square, and
    // about as alike as horizontal neighbours.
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

/// The mean absolute difference between samples that are `lag` indices apart, among `count`
/// samples.
fn mean_step(count: usize, lag: usize, at: impl Fn(usize) -> f32) -> f64 {
    let starts = probes(count.saturating_sub(lag));
    mean(starts.map(|index| (f64::from(at(index)) - f64::from(at(index + lag))).abs()))
}

/// Yields a subsample of the indices `0..count`. The stride is odd, so that every column of a map
/// whose width is a power of two is visited.
pub(super) fn probes(count: usize) -> impl Iterator<Item = usize> {
    (0..count).step_by((count / PROBES) | 1)
}

/// The mean of the values, skipping NaN and huge nodata values. Zero if no value remains.
fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let known = values.filter(|value| value.abs() < NODATA_MAGNITUDE.into());
    let (sum, count) = known.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / f64::max(count, 1.0)
}
