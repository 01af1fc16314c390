//! Strips and tiles that the decoder refuses where they stand: those in Zstandard, and those of a mask.
//!
//! Each is taken out and given a header of its own, so that the decoder still undoes predictors and byte order.

use std::io::{Cursor, Read};

use bevy::math::UVec2;
use ruzstd::decoding::StreamingDecoder;
use tiff::{
    decoder::{ChunkType, DecodingResult, Limits, ifd::Value},
    tags::{ByteOrder, Tag},
};

use super::{Decoder, decoding_error, first_of, tag};
use crate::formats::{
    FileError, disk,
    source::{damaged, truncated},
};

pub(super) const ZSTANDARD: u16 = 50_000;
/// The most pixels in a chunk beyond those of its whole map.
pub(super) const OVERHANG: u64 = 1 << 24;

/// The offset and the length of each chunk of the current image, plane after plane.
pub(super) fn spans(decoder: &mut Decoder, file_length: u64) -> Result<Vec<[u64; 2]>, FileError> {
    let tags = match decoder.get_chunk_type() {
        ChunkType::Strip => [Tag::StripOffsets, Tag::StripByteCounts],
        ChunkType::Tile => [Tag::TileOffsets, Tag::TileByteCounts],
    };
    let [offsets, lengths] =
        tags.map(|name| tag(decoder, name, Value::into_u64_vec).map(Option::unwrap_or_default));
    let spans: Vec<_> = offsets?.into_iter().zip(lengths?).map(<[u64; 2]>::from).collect();
    let is_inside =
        spans.iter().all(|&[offset, length]| offset.saturating_add(length) <= file_length);
    is_inside.then_some(spans).ok_or_else(|| truncated("TIFF"))
}

/// Decodes the chunk in a span of the current image, whose rows have `size.x` pixels of so many samples.
pub(super) fn read(
    decoder: &mut Decoder,
    [offset, length]: [u64; 2],
    size: UVec2,
    samples: u16,
) -> Result<DecodingResult, FileError> {
    let mut number = |name| first_of(decoder, name).map(|number| number.unwrap_or(1));
    let (bits, mut compression) = (number(Tag::BitsPerSample)?, number(Tag::Compression)?);
    // Colour and masks are plain numbers here, but white stays zero.
    let photometric = number(Tag::PhotometricInterpretation)?.min(1);
    let (predictor, format) = (number(Tag::Predictor)?, number(Tag::SampleFormat)?);
    decoder.goto_offset_u64(offset)?;
    let mut data = disk::read_all(decoder.inner(), length)?;
    if compression == ZSTANDARD {
        let row = (u64::from(size.x) * u64::from(samples) * u64::from(bits)).div_ceil(8);
        (data, compression) = (unpacked(&data, row.saturating_mul(size.y.into()))?, 1);
    }
    let too_long = |_| FileError::too_large("a strip of the TIFF file is beyond 4 GiB");
    let fields = [
        (Tag::ImageWidth, size.x),
        (Tag::ImageLength, size.y),
        (Tag::BitsPerSample, bits.into()),
        (Tag::Compression, compression.into()),
        (Tag::PhotometricInterpretation, photometric.into()),
        (Tag::StripOffsets, HEADER),
        (Tag::SamplesPerPixel, samples.into()),
        (Tag::StripByteCounts, data.len().try_into().map_err(too_long)?),
        (Tag::Predictor, predictor.into()),
        (Tag::SampleFormat, format.into()),
    ];
    data.splice(..0, header(decoder.byte_order(), fields));
    let single = tiff::decoder::Decoder::new(Cursor::new(data));
    single
        .and_then(|single| single.with_limits(Limits::unlimited()).read_image())
        .map_err(decoding_error)
}

/// The first so many bytes of a Zstandard frame.
fn unpacked(frame: &[u8], length: u64) -> Result<Vec<u8>, FileError> {
    /// The decoder fills its whole window before it gives a byte. No encoder's is larger than 2 to this power.
    const WINDOW: u8 = 27;
    const SINGLE_SEGMENT: u8 = 1 << 5;
    let stream = StreamingDecoder::new(frame).map_err(|cause| damaged("TIFF", cause))?;
    let is_sane = match *frame {
        [_, _, _, _, flags, window, ..] if flags & SINGLE_SEGMENT == 0 => {
            10 + (window >> 3) <= WINDOW
        }
        _ => stream.decoder.content_size() <= length.max(1 << WINDOW),
    };
    let mut bytes = Vec::new();
    stream
        .take(if is_sane { length } else { 0 })
        .read_to_end(&mut bytes)
        .map_err(|cause| damaged("TIFF", cause))?;
    (bytes.len() as u64 == length)
        .then_some(bytes)
        .ok_or_else(|| damaged("TIFF", "a strip does not have the size that it claims"))
}

const FIELDS: usize = 10;
/// The bytes of the signature, and of a directory with so many fields.
const HEADER: u32 = 8 + 2 + 12 * FIELDS as u32 + 4;

fn header(order: ByteOrder, fields: [(Tag, u32); FIELDS]) -> Vec<u8> {
    const SHORT: u32 = 3;
    const LONG: u32 = 4;
    let is_little = order == ByteOrder::LittleEndian;
    let mut bytes = Vec::from(if is_little { b"II" } else { b"MM" });
    let mut put = |value: u32, length: usize| match is_little {
        true => bytes.extend(&value.to_le_bytes()[..length]),
        false => bytes.extend(&value.to_be_bytes()[4 - length..]),
    };
    [(42, 2), (8, 4), (FIELDS as u32, 2)]
        .into_iter()
        .for_each(|(value, length)| put(value, length));
    for (tag, value) in fields {
        let (kind, length) = if value <= u16::MAX.into() { (SHORT, 2) } else { (LONG, 4) };
        let field = [(tag.to_u16().into(), 2), (kind, 2), (1, 4), (value, length), (0, 4 - length)];
        field.into_iter().for_each(|(value, length)| put(value, length));
    }
    put(0, 4);
    bytes
}
