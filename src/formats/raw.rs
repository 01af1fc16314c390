//! Reads and writes RAW heightmaps: samples with no header. A size, sample type or byte order that
//! the options leave open is detected from the samples.

mod detect;
mod u16_checks;

use std::io::Write;

use bevy::math::UVec2;
use half::f16;

use super::{
    ByteOrder, FileError, ImportOptions, SampleType,
    raster::{Raster, SampleInterpretation, check_size},
};
use crate::{job::Job, lattice::Heightmap};

impl SampleType {
    /// The types that are detected automatically. The others must be set in the options.
    const DETECTABLE: [Self; 3] = [Self::U8, Self::U16, Self::F32];

    pub(super) fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 | Self::I16 | Self::F16 => 2,
            Self::F32 => 4,
        }
    }

    /// Decodes the sample at `index` in the contents of a RAW file.
    fn read(self, bytes: &[u8], order: ByteOrder, index: usize) -> f32 {
        let is_little = order == ByteOrder::Little;
        let short = || {
            let pair = bytes.as_chunks().0[index];
            if is_little { u16::from_le_bytes(pair) } else { u16::from_be_bytes(pair) }
        };
        match self {
            Self::U8 => bytes[index].into(),
            Self::U16 => short().into(),
            Self::I16 => short().cast_signed().into(),
            Self::F16 => f16::from_bits(short()).to_f32(),
            Self::F32 if is_little => f32::from_le_bytes(bytes.as_chunks().0[index]),
            Self::F32 => f32::from_be_bytes(bytes.as_chunks().0[index]),
        }
    }
}

/// Decodes a RAW file. `sample` is the sample type from the extension or the options, or `None` to
/// detect it.
pub(super) fn decode(
    bytes: &[u8],
    sample: Option<SampleType>,
    options: &ImportOptions,
) -> Result<Raster, FileError> {
    let (sample, size) = match options.size {
        Some(size) => (fit_size(bytes.len(), sample, size)?, size),
        None => fit_square(bytes, sample)?,
    };
    let width = size.x as usize;
    let (count, either) = (bytes.len() / sample.bytes(), [ByteOrder::Little, ByteOrder::Big]);
    let is_assumed_u16 = sample == SampleType::U16 && options.sample_type.is_none();
    if is_assumed_u16 {
        // Check for signed samples first, because they would also defeat byte order detection.
        for &order in options.byte_order.as_ref().map_or(&either[..], std::slice::from_ref) {
            u16_checks::check_unsigned(count, |index| sample.read(bytes, order, index) as u16)?;
        }
    }
    let order = options.byte_order.map_or_else(|| detect::byte_order(bytes, sample, width), Ok);
    if options.size.is_none() {
        // A wrong row length also defeats byte order detection, and is the more useful error to
        // report.
        for &order in order.as_ref().map_or(&either[..], std::slice::from_ref) {
            detect::check_square(width, |index| sample.read(bytes, order, index))?;
        }
    }
    let order = order?;
    if is_assumed_u16 {
        u16_checks::check_not_half_floats(count, |index| sample.read(bytes, order, index) as u16)?;
    }
    let samples = (0..count).map(|index| sample.read(bytes, order, index)).collect();
    let unit = match sample {
        SampleType::U8 => SampleInterpretation::levels(8),
        SampleType::U16 => SampleInterpretation::levels(16),
        SampleType::I16 => SampleInterpretation::Measured,
        SampleType::F16 | SampleType::F32 => SampleInterpretation::Unknown,
    };
    Ok(Raster::new(size, samples, unit))
}

/// Finds the sample type with which a map of `size` samples has `length` bytes. If `sample` is
/// given, only that type is tried.
fn fit_size(
    length: usize,
    sample: Option<SampleType>,
    size: UVec2,
) -> Result<SampleType, FileError> {
    let needed = |sample: &SampleType| size.element_product() as usize * sample.bytes();
    let candidates = if sample.is_some() { sample.as_slice() } else { &SampleType::DETECTABLE };
    candidates.iter().copied().find(|sample| needed(sample) == length).ok_or_else(|| {
        let lengths: Vec<_> = candidates.iter().map(|sample| needed(sample).to_string()).collect();
        let (UVec2 { x, y }, lengths) = (size, lengths.join(" or "));
        FileError::malformed(format!(
            "the file has {length} bytes, but {x} × {y} samples need {lengths}; it is truncated, \
             or `size` is wrong"
        ))
    })
}

/// Finds the size of a square map from the file's length, and its sample type if `sample` is
/// `None`.
fn fit_square(bytes: &[u8], sample: Option<SampleType>) -> Result<(SampleType, UVec2), FileError> {
    let length = bytes.len();
    let side = |sample: SampleType| {
        Some((length / sample.bytes()).isqrt()).filter(|s| s * s * sample.bytes() == length)
    };
    let sample = match sample {
        Some(sample) => sample,
        // A length that is a square number fits square 8-bit and 32-bit maps, and also 16-bit maps
        // with sides of 2:1, so the contents must decide.
        None if side(SampleType::U8).is_some() => detect::sample_type(bytes)?,
        None => SampleType::U16,
    };
    let bits = 8 * sample.bytes();
    match side(sample) {
        Some(side) => Ok((sample, check_size(side as u64, side as u64)?)),
        None if !length.is_multiple_of(sample.bytes()) => Err(FileError::malformed(format!(
            "{length} bytes are not a whole number of {bits}-bit samples; the file is truncated"
        ))),
        None => Err(FileError::ambiguous(format!(
            "{length} bytes are not a square of {bits}-bit samples; the file is truncated, or \
             needs a `size`"
        ))),
    }
}

/// Writes a RAW file row by row, with the bytes that `encode` returns for each height.
pub(super) fn write<const N: usize>(
    out: &mut dyn Write,
    heights: &Heightmap,
    encode: impl Fn(f32) -> [u8; N],
    job: &Job,
) -> Result<(), FileError> {
    let mut line = Vec::new();
    for (z, row) in heights.heights().chunks_exact(heights.width() as usize).enumerate() {
        job.report(z as f32 / heights.depth() as f32)?;
        line.clear();
        line.extend(row.iter().map(|&height| encode(height)));
        out.write_all(line.as_flattened())?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::formats::{import_bytes, testing::*};

    /// Returns a RAW file of hills in one sample type and byte order, and the heights that
    /// importing it should give.
    fn file(sample: SampleType, order: ByteOrder, width: u32, depth: u32) -> (Vec<u8>, Vec<f32>) {
        let (mut file, mut expected) = (Vec::new(), Vec::new());
        for height in hills(width, depth).into_heights() {
            let level = ((height + 200.0) * 45.0) as u16;
            let (mut bytes, value) = match sample {
                SampleType::U8 => (vec![(level >> 8) as u8], f32::from(level >> 8) / 255.0),
                SampleType::U16 => (level.to_le_bytes().into(), f32::from(level) / 65535.0),
                _ => (height.to_le_bytes().into(), height),
            };
            if order == ByteOrder::Big {
                bytes.reverse();
            }
            file.extend(bytes);
            expected.push(value);
        }
        (file, expected)
    }

    #[test]
    fn type_size_and_byte_order_are_detected() {
        for (sample, name) in SampleType::DETECTABLE.into_iter().zip(["a.r8", "a.R16", "a.r32"]) {
            for order in [ByteOrder::Little, ByteOrder::Big] {
                for (name, side) in [(name, 9), (name, 64), ("a.raw", 33), ("a.raw", 64)] {
                    let (bytes, expected) = file(sample, order, side, side);
                    let map = read(name, &bytes).unwrap();
                    assert_eq!(map.heights.heights(), expected, "{sample:?} {order:?} {name}");
                    assert!(!map.in_metres);
                }
            }
        }
    }

    #[test]
    fn an_non_square_map_needs_its_size_even_if_its_length_is_square() {
        let sizes = [(50, 31), (128, 64), (128, 32), (32, 128), (100, 64), (64, 100), (81, 49)];
        for sample in SampleType::DETECTABLE {
            for (width, depth) in sizes {
                let (bytes, expected) = file(sample, ByteOrder::Big, width, depth);
                assert_fails!(read("a.raw", &bytes), Ambiguous, "`size`");
                let options = plain().with_size(UVec2::new(width, depth));
                assert_eq!(read_heights_with("a.raw", &bytes, options), expected);
            }
        }
    }

    #[test]
    fn an_unclear_byte_order_says_so_and_can_be_set() {
        let low_byte_only = (0..64_u16).flat_map(u16::to_be_bytes).collect();
        for bytes in [noise(2 * 64 * 64), low_byte_only] {
            assert_fails!(read("a.r16", &bytes), Ambiguous, "`byte_order`");
            let big = read_heights_with("a.r16", &bytes, plain().with_byte_order(ByteOrder::Big));
            assert_eq!(big[1], f32::from(u16::from_be_bytes([bytes[2], bytes[3]])) / 65535.0);
        }
        assert_fails!(read("a.raw", &noise(64 * 64)), Ambiguous, "8, 16 or 32 bits");
        assert_eq!(read_heights("a.r16", &[255; 8]), [1.0; 4]);
    }

    #[test]
    fn eight_bit_heights_widened_with_rounding_are_read_in_either_byte_order() {
        let (levels, expected) = file(SampleType::U8, ByteOrder::Little, 129, 129);
        let errors = [0, 0, 1, 0, 0, 2, 0].into_iter().cycle();
        let widened = levels.into_iter().zip(errors).map(|(l, error)| u16::from(l) * 257 + error);
        for encode in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = widened.clone().flat_map(encode).collect();
            assert!(largest_difference(&read_heights("a.raw", &bytes), &expected) < 2.1 / 255.0);
        }
    }

    #[test]
    fn whole_flat_or_missing_floats_do_not_hide_the_byte_order() {
        for heights in [[1.0, 2.0, 3.0, 4.0], [100.0; 4], [7.0, f32::NAN, f32::MIN, 7.0]] {
            for encode in [f32::to_le_bytes, f32::to_be_bytes] {
                assert_eq!(read_heights("a.r32", &heights.map(encode).concat())[0], heights[0]);
            }
        }
    }

    #[test]
    fn signed_samples_and_half_floats_are_refused_until_they_are_named() {
        let land = hills(64, 64).into_heights();
        let signed = land.iter().map(|&height| ((height as i16).cast_unsigned(), height.trunc()));
        let halves = |remap: fn(f32) -> f32| {
            let halves = land.iter().map(|&height| f16::from_f32(remap(height)));
            halves.map(|half| (half.to_bits(), half.to_f32())).unzip()
        };
        let files: [(_, (Vec<u16>, Vec<f32>)); 4] = [
            (SampleType::I16, signed.unzip()),
            (SampleType::F16, halves(|height| (height / 1100.0).clamp(0.0, 1.0))),
            (SampleType::F16, halves(|height| height + 300.0)),
            (SampleType::F16, halves(|height| height)),
        ];
        for (sample, (stored, expected)) in files {
            for encode in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<u8> = stored.iter().copied().flat_map(encode).collect();
                let advice = format!("`sample_type` to `{sample:?}`");
                assert_fails!(read("a.raw", &bytes), Ambiguous, &advice);
                let options = plain().with_sample_type(sample);
                assert_eq!(read_heights_with("a.bin", &bytes, options), expected);
            }
        }
    }

    #[test]
    fn no_ordinary_map_is_taken_for_signed_half_float_or_non_square() {
        for seed in 0..150 {
            let side = [33, 60, 128, 257][seed % 4];
            let generator =
                crate::TerrainGenerator::from_seed(seed as u64).with_feature_size(16 << (seed % 5));
            let mut map =
                generator.build().unwrap().heightmap(crate::SampleWindow::new(side, side)).unwrap();
            map.normalize();
            let [low, high] = [
                [0.0, 65_535.0],
                [12_000.0, 19_000.0],
                [200.0, 4000.0],
                [30_000.0, 36_000.0],
                [0.0, 21_000.0],
                [60_000.0, 65_535.0],
                [9000.0, 12_000.0],
            ][seed % 7];
            let levels = map.heights().iter().map(|height| (low + height * (high - low)) as u16);
            let bytes: Vec<u8> = levels.flat_map(u16::to_le_bytes).collect();
            let map = read("a.r16", &bytes).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            assert_eq!((map.voids, map.assumptions.len()), (0, 0));
        }
    }

    #[test]
    fn a_wrong_length_names_the_right_one() {
        assert_fails!(read("a.r16", &[0; 7]), Malformed, "truncated");
        let options = plain().with_size(UVec2::new(3, 2));
        assert_fails!(import_bytes("a.r16", &[0; 10], &options), Malformed, "need 12");
        assert_fails!(import_bytes("a.raw", &[0; 10], &options), Malformed, "6 or 12 or 24");
    }

    proptest! {
        #![proptest_config(fixed_seed())]

        #[test]
        fn corrupted_files_never_panic(
            bytes in prop_oneof![
                mutated(file(SampleType::F32, ByteOrder::Little, 6, 6).0),
                prop::collection::vec(any::<u8>(), 0..20),
            ],
        ) {
            for name in ["a.r8", "a.r16", "a.r32", "a.raw"] {
                assert_handled(name, &bytes);
            }
        }
    }
}
