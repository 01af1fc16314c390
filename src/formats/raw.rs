//! Bare samples with no header.

mod detect;
mod disguises;

use std::io::Write;

use bevy::math::UVec2;

use super::{
    ByteOrder, FileError, ImportOptions, SampleType,
    raster::{Raster, Unit, check_size},
};
use crate::{job::Job, lattice::Heightmap};

impl SampleType {
    /// Those that a file is taken for without being asked.
    const USUAL: [Self; 3] = [Self::U8, Self::U16, Self::F32];

    pub(super) fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 | Self::I16 | Self::F16 => 2,
            Self::F32 => 4,
        }
    }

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
            Self::F16 => widened(short()),
            Self::F32 if is_little => f32::from_le_bytes(bytes.as_chunks().0[index]),
            Self::F32 => f32::from_be_bytes(bytes.as_chunks().0[index]),
        }
    }
}

/// The value of a half-float.
fn widened(bits: u16) -> f32 {
    /// 2¹¹², the difference between the two types' biases.
    const BIAS: f32 = f32::from_bits((127 + 112) << 23);
    const EXPONENT: u16 = 0x7C00;
    let bits32 = u32::from(bits & 0x8000) << 16 | u32::from(bits & 0x7FFF) << 13;
    if bits & EXPONENT == EXPONENT { f32::NAN } else { f32::from_bits(bits32) * BIAS }
}

/// Reads samples of the type that the extension gives, or of any type for `.raw`.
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
    let is_doubtful = sample == SampleType::U16 && options.sample_type.is_none();
    if is_doubtful {
        // Signed samples hide the byte order too.
        for &order in options.byte_order.as_ref().map_or(&either[..], std::slice::from_ref) {
            disguises::check_unsigned(count, |index| sample.read(bytes, order, index) as u16)?;
        }
    }
    let order = options.byte_order.map_or_else(|| detect::byte_order(bytes, sample, width), Ok);
    if options.size.is_none() {
        // Rows of the wrong length also hide the byte order, and are the fault to report.
        for &order in order.as_ref().map_or(&either[..], std::slice::from_ref) {
            detect::check_square(width, |index| sample.read(bytes, order, index))?;
        }
    }
    let order = order?;
    if is_doubtful {
        disguises::check_whole(count, |index| sample.read(bytes, order, index) as u16)?;
    }
    let samples = (0..count).map(|index| sample.read(bytes, order, index)).collect();
    let unit = match sample {
        SampleType::U8 => Unit::levels(8),
        SampleType::U16 => Unit::levels(16),
        SampleType::I16 => Unit::Measured,
        SampleType::F16 | SampleType::F32 => Unit::Unknown,
    };
    Ok(Raster::new(size, samples, unit))
}

fn fit_size(
    length: usize,
    sample: Option<SampleType>,
    size: UVec2,
) -> Result<SampleType, FileError> {
    let needed = |sample: &SampleType| size.element_product() as usize * sample.bytes();
    let candidates = if sample.is_some() { sample.as_slice() } else { &SampleType::USUAL };
    candidates.iter().copied().find(|sample| needed(sample) == length).ok_or_else(|| {
        let lengths: Vec<_> = candidates.iter().map(|sample| needed(sample).to_string()).collect();
        FileError::malformed(format!(
            "the file has {length} bytes, but {} × {} samples need {}; it is truncated, or \
             `size` is wrong",
            size.x,
            size.y,
            lengths.join(" or ")
        ))
    })
}

fn fit_square(bytes: &[u8], sample: Option<SampleType>) -> Result<(SampleType, UVec2), FileError> {
    let length = bytes.len();
    let side = |sample: SampleType| {
        Some((length / sample.bytes()).isqrt()).filter(|s| s * s * sample.bytes() == length)
    };
    let sample = match sample {
        Some(sample) => sample,
        // A square length suits bytes, floats, and 16-bit maps twice as wide as deep.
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

/// Writes the bytes that `encode` gives for each height.
pub(super) fn write<const N: usize>(
    out: &mut impl Write,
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

    /// The same hills in each type, with the heights that they should import as.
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
        for (sample, name) in SampleType::USUAL.into_iter().zip(["a.r8", "a.R16", "a.r32"]) {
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
    fn an_oblong_map_needs_its_size_even_if_its_length_is_square() {
        for sample in SampleType::USUAL {
            for (width, depth) in
                [(50, 31), (128, 64), (128, 32), (32, 128), (100, 64), (64, 100), (81, 49)]
            {
                let (bytes, expected) = file(sample, ByteOrder::Big, width, depth);
                assert_fails!(read("a.raw", &bytes), Ambiguous, "`size`");
                let map =
                    import_bytes("a.raw", &bytes, &plain().with_size(UVec2::new(width, depth)));
                assert_eq!(map.unwrap().heights.heights(), expected);
            }
        }
    }

    #[test]
    fn an_unclear_byte_order_says_so_and_can_be_set() {
        let low_byte_only = (0..64_u16).flat_map(u16::to_be_bytes).collect();
        for bytes in [noise(2 * 64 * 64), low_byte_only] {
            assert_fails!(read("a.r16", &bytes), Ambiguous, "`byte_order`");
            let map =
                import_bytes("a.r16", &bytes, &plain().with_byte_order(ByteOrder::Big)).unwrap();
            let second = u16::from_be_bytes([bytes[2], bytes[3]]);
            assert_eq!(map.heights.heights()[1], f32::from(second) / 65535.0);
        }
        assert_fails!(read("a.raw", &noise(64 * 64)), Ambiguous, "8, 16 or 32 bits");
        assert_eq!(read("a.r16", &[255; 8]).unwrap().heights.heights(), [1.0; 4]);
    }

    #[test]
    fn eight_bit_heights_widened_with_rounding_are_read_in_either_byte_order() {
        let (levels, expected) = file(SampleType::U8, ByteOrder::Little, 129, 129);
        let widened = (0..)
            .zip(levels)
            .map(|(index, level)| u16::from(level) * 257 + [0, 0, 1, 0, 0, 2, 0][index % 7]);
        for encode in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = widened.clone().flat_map(encode).collect();
            let map = read("widened.raw", &bytes).unwrap();
            assert!(largest_difference(map.heights.heights(), &expected) < 2.1 / 255.0);
        }
    }

    #[test]
    fn whole_flat_or_missing_floats_do_not_hide_the_byte_order() {
        for heights in [[1.0, 2.0, 3.0, 4.0], [100.0; 4], [7.0, f32::NAN, f32::MIN, 7.0]] {
            for encode in [f32::to_le_bytes, f32::to_be_bytes] {
                let map = read("a.r32", &heights.map(encode).concat()).unwrap();
                assert_eq!(map.heights.heights()[0], heights[0]);
            }
        }
    }

    #[test]
    fn signed_samples_and_half_floats_are_refused_until_they_are_named() {
        let land = hills(64, 64).into_heights();
        let halves = |height: fn(f32) -> f32| {
            land.iter()
                .map(move |&own| half::f16::from_f32(height(own)))
                .map(|half| (half.to_bits(), half.to_f32()))
                .collect()
        };
        let normalized = |height: f32| (height / 1100.0).clamp(0.0, 1.0);
        let files: [(SampleType, Vec<(u16, f32)>); 4] = [
            (
                SampleType::I16,
                land.iter()
                    .map(|&height| ((height as i16).cast_unsigned(), height.trunc()))
                    .collect(),
            ),
            (SampleType::F16, halves(normalized)),
            (SampleType::F16, halves(|height| height + 300.0)),
            (SampleType::F16, halves(|height| height)),
        ];
        for ((sample, values), encode) in files
            .iter()
            .flat_map(|file| [u16::to_le_bytes, u16::to_be_bytes].map(|encode| (file, encode)))
        {
            let bytes: Vec<u8> = values.iter().flat_map(|value| encode(value.0)).collect();
            assert_fails!(
                read("a.raw", &bytes),
                Ambiguous,
                &format!("`sample_type` to `{sample:?}`")
            );
            let map = import_bytes("a.bin", &bytes, &plain().with_sample_type(*sample)).unwrap();
            assert!(map.heights.heights().iter().eq(values.iter().map(|value| &value.1)));
        }
    }

    #[test]
    fn no_ordinary_map_is_taken_for_signed_halved_or_oblong() {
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
            let bytes: Vec<u8> = map
                .heights()
                .iter()
                .flat_map(|share| ((low + share * (high - low)) as u16).to_le_bytes())
                .collect();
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
        #![proptest_config(seeded())]

        #[test]
        fn mangled_files_never_panic(
            bytes in prop_oneof![
                mangled(file(SampleType::F32, ByteOrder::Little, 6, 6).0),
                prop::collection::vec(any::<u8>(), 0..20),
            ],
        ) {
            for name in ["a.r8", "a.r16", "a.r32", "a.raw"] {
                assert_survives(name, &bytes);
            }
        }
    }
}
