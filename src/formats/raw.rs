//! Bare samples with no header.

mod detect;

use std::io::Write;

use bevy::math::UVec2;

use super::{
    ByteOrder, FileError, ImportOptions,
    raster::{Raster, Unit, check_size},
};
use crate::{heightmap::Heightmap, job::Job};

/// The type of the samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sample {
    U8,
    U16,
    F32,
}

impl Sample {
    const ALL: [Self; 3] = [Self::U8, Self::U16, Self::F32];

    pub(super) fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 => 2,
            Self::F32 => 4,
        }
    }

    fn read(self, bytes: &[u8], order: ByteOrder, index: usize) -> f32 {
        match (self, order) {
            (Self::U8, _) => bytes[index].into(),
            (Self::U16, ByteOrder::Little) => u16::from_le_bytes(bytes.as_chunks().0[index]).into(),
            (Self::U16, ByteOrder::Big) => u16::from_be_bytes(bytes.as_chunks().0[index]).into(),
            (Self::F32, ByteOrder::Little) => f32::from_le_bytes(bytes.as_chunks().0[index]),
            (Self::F32, ByteOrder::Big) => f32::from_be_bytes(bytes.as_chunks().0[index]),
        }
    }
}

/// Reads samples of the type that the extension gives, or of any type for `.raw`.
pub(super) fn decode(
    bytes: &[u8],
    sample: Option<Sample>,
    options: &ImportOptions,
) -> Result<Raster, FileError> {
    let (sample, size) = match options.size {
        Some(size) => (fit_size(bytes.len(), sample, size)?, size),
        None => fit_square(bytes, sample)?,
    };
    let width = size.x as usize;
    let order = options.byte_order.map_or_else(|| detect::byte_order(bytes, sample, width), Ok)?;
    let count = bytes.len() / sample.bytes();
    let samples: Vec<f32> = (0..count).map(|index| sample.read(bytes, order, index)).collect();
    if options.size.is_none() {
        detect::check_square(&samples, width)?;
    }
    let unit = match sample {
        Sample::U8 => Unit::levels(8),
        Sample::U16 => Unit::levels(16),
        Sample::F32 => Unit::Unknown,
    };
    Ok(Raster { size, samples, unit, spacing: None })
}

fn fit_size(length: usize, sample: Option<Sample>, size: UVec2) -> Result<Sample, FileError> {
    let needed = |sample: &Sample| size.element_product() as usize * sample.bytes();
    let candidates = if sample.is_some() { sample.as_slice() } else { &Sample::ALL };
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

fn fit_square(bytes: &[u8], sample: Option<Sample>) -> Result<(Sample, UVec2), FileError> {
    let length = bytes.len();
    let side = |sample: Sample| {
        Some((length / sample.bytes()).isqrt()).filter(|s| s * s * sample.bytes() == length)
    };
    let sample = match sample {
        Some(sample) => sample,
        // A square length suits bytes, floats, and 16-bit maps twice as wide as deep.
        None if side(Sample::U8).is_some() => detect::sample_type(bytes)?,
        None => Sample::U16,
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
