//! Decodes the strips and tiles that the `tiff` crate cannot read in place: those compressed with
//! Zstandard, and those of a transparency mask.
//!
//! Each such chunk is copied out, decompressed if it is Zstandard, and wrapped in a minimal TIFF
//! header of its own. The `tiff` crate then still handles predictors and byte order.

use std::io::{Cursor, Read};

use bevy::math::UVec2;
use ruzstd::decoding::StreamingDecoder;
use tiff::{
    decoder::{ChunkType, DecodingResult, Limits, ifd::Value},
    tags::{ByteOrder, Tag},
};

use super::{TiffDecoder, decoding_error, integer_tag, tag};
use crate::formats::{
    FileError,
    decoding::{damaged, truncated},
    disk,
};

/// The value of the `Compression` tag for Zstandard.
pub(super) const ZSTANDARD: u16 = 50_000;
/// How many more pixels than its whole image one chunk may have. Tiles are padded beyond the
/// image's edges.
pub(super) const MAX_PADDING_PIXELS: u64 = 1 << 24;

/// Returns the byte offset and byte length of each chunk of the current image, plane after plane.
/// Fails if a chunk ends beyond the file.
pub(super) fn spans(
    decoder: &mut TiffDecoder,
    file_length: u64,
) -> Result<Vec<[u64; 2]>, FileError> {
    let tags = match decoder.get_chunk_type() {
        ChunkType::Strip => [Tag::StripOffsets, Tag::StripByteCounts],
        ChunkType::Tile => [Tag::TileOffsets, Tag::TileByteCounts],
    };
    let [offsets, lengths] = tags.map(|name| tag(decoder, name, Value::into_u64_vec));
    let spans: Vec<_> = offsets?.into_iter().zip(lengths?).map(<[u64; 2]>::from).collect();
    let is_inside =
        spans.iter().all(|&[offset, length]| offset.saturating_add(length) <= file_length);
    is_inside.then_some(spans).ok_or_else(|| truncated("TIFF"))
}

/// Decodes one chunk of the current image, given its byte offset and length in the file. The chunk
/// has `size` pixels of `samples` values each.
pub(super) fn read(
    decoder: &mut TiffDecoder,
    [offset, length]: [u64; 2],
    size: UVec2,
    samples: u16,
) -> Result<DecodingResult, FileError> {
    let mut number = |name| integer_tag(decoder, name);
    let (bits, mut compression) = (number(Tag::BitsPerSample)?, number(Tag::Compression)?);
    // Relabel RGB and masks as `BlackIsZero` (1), so that they decode as plain numbers.
    // `WhiteIsZero` (0) is kept.
    let photometric = number(Tag::PhotometricInterpretation)?.min(1);
    let (predictor, format) = (number(Tag::Predictor)?, number(Tag::SampleFormat)?);
    decoder.goto_offset_u64(offset)?;
    let mut data = disk::read_all(decoder.inner(), length)?;
    if compression == ZSTANDARD {
        let row = (u64::from(size.x) * u64::from(samples) * u64::from(bits)).div_ceil(8);
        (data, compression) = (decompress_zstandard(&data, row.saturating_mul(size.y.into()))?, 1);
    }
    let too_long = |_| FileError::too_large("a strip of the TIFF file is beyond 4 GiB");
    let fields = [
        (Tag::ImageWidth, size.x),
        (Tag::ImageLength, size.y),
        (Tag::BitsPerSample, bits.into()),
        (Tag::Compression, compression.into()),
        (Tag::PhotometricInterpretation, photometric.into()),
        (Tag::StripOffsets, HEADER_BYTES),
        (Tag::SamplesPerPixel, samples.into()),
        (Tag::StripByteCounts, data.len().try_into().map_err(too_long)?),
        (Tag::Predictor, predictor.into()),
        (Tag::SampleFormat, format.into()),
    ];
    data.splice(..0, header(decoder.byte_order(), fields));
    let single = tiff::decoder::Decoder::new(Cursor::new(data)).map_err(decoding_error)?;
    single.with_limits(Limits::unlimited()).read_image().map_err(decoding_error)
}

/// Decompresses the first `length` bytes of a Zstandard frame. Fails if the frame has fewer.
fn decompress_zstandard(frame: &[u8], length: u64) -> Result<Vec<u8>, FileError> {
    /// The base-2 logarithm of the largest Zstandard window that encoders use. Larger windows are
    /// rejected, because the decoder fills its whole window before it outputs a byte.
    const MAX_WINDOW_LOG: u8 = 27;
    /// The flag in the frame header that says that the window is the whole content.
    const SINGLE_SEGMENT: u8 = 1 << 5;
    let stream = StreamingDecoder::new(frame).map_err(|cause| damaged("TIFF", cause))?;
    let is_sane = match *frame {
        [_, _, _, _, flags, window, ..] if flags & SINGLE_SEGMENT == 0 => {
            10 + (window >> 3) <= MAX_WINDOW_LOG
        }
        _ => stream.decoder.content_size() <= length.max(1 << MAX_WINDOW_LOG),
    };
    let mut bytes = Vec::new();
    let mut stream = stream.take(if is_sane { length } else { 0 });
    stream.read_to_end(&mut bytes).map_err(|cause| damaged("TIFF", cause))?;
    if bytes.len() as u64 != length {
        return Err(damaged("TIFF", "a strip does not have the size that it claims"));
    }
    Ok(bytes)
}

const FIELDS: usize = 10;
/// The size in bytes of a TIFF signature and one image file directory with [`FIELDS`] entries.
const HEADER_BYTES: u32 = 8 + 2 + 12 * FIELDS as u32 + 4;

/// Encodes a TIFF signature and one image file directory, in which each tag has a single value.
fn header(order: ByteOrder, fields: [(Tag, u32); FIELDS]) -> Vec<u8> {
    const SHORT: u32 = 3;
    const LONG: u32 = 4;
    let is_little = order == ByteOrder::LittleEndian;
    let mut bytes = Vec::from(if is_little { b"II" } else { b"MM" });
    let mut put = |value: u32, length: usize| match is_little {
        true => bytes.extend(&value.to_le_bytes()[..length]),
        false => bytes.extend(&value.to_be_bytes()[4 - length..]),
    };
    // The magic number, the offset of the directory, and the number of its entries.
    put(42, 2);
    put(8, 4);
    put(FIELDS as u32, 2);
    for (tag, value) in fields {
        let (kind, length) = if value <= u16::MAX.into() { (SHORT, 2) } else { (LONG, 4) };
        let field = [(tag.to_u16().into(), 2), (kind, 2), (1, 4), (value, length), (0, 4 - length)];
        field.into_iter().for_each(|(value, length)| put(value, length));
    }
    put(0, 4);
    bytes
}
