//! Applies the transparency mask that GDAL stores as an extra image inside a TIFF file. Zeros in
//! the mask mark missing data.

use bevy::math::UVec2;
use tiff::{decoder::DecodingResult, tags::Tag};

use super::{TiffDecoder, integer_tag, raw_chunk, unsupported};
use crate::formats::{FileError, raster::Raster};

/// The value of the `NewSubfileType` tag for a full-resolution transparency mask.
const MASK: u16 = 4;
/// The most images in one file that are searched for the mask. The others are usually overviews
/// (mip levels).
const MAX_IMAGES: usize = 64;

/// Replaces the samples of `raster` that the file's mask hides with NaN. Does nothing if there is
/// no mask.
pub(super) fn apply(
    decoder: &mut TiffDecoder,
    file_length: u64,
    raster: &mut Raster,
) -> Result<(), FileError> {
    if !find(decoder, raster.size) {
        return Ok(());
    }
    let (size, chunk) = (raster.size, UVec2::from(decoder.chunk_dimensions()));
    let bits = usize::from(integer_tag(decoder, Tag::BitsPerSample)?);
    let chunk = chunk.with_y(chunk.y.min(size.y));
    let max_pixels = raster.samples.len() as u64 + raw_chunk::MAX_PADDING_PIXELS;
    if ![1, 8].contains(&bits) || chunk.as_u64vec2().element_product() > max_pixels {
        return Err(unsupported("its mask is of an unusual kind"));
    }
    let corners = (0..size.y)
        .step_by(chunk.y as usize)
        .flat_map(|z| (0..size.x).step_by(chunk.x as usize).map(move |x| UVec2::new(x, z)));
    for (corner, span) in corners.zip(raw_chunk::spans(decoder, file_length)?) {
        let inside = chunk.min(size - corner).as_usizevec2();
        let chunk_size = chunk.with_y(inside.y as u32);
        // A sparse file omits chunks that are all zeros, and gives them a length of zero.
        let decoded = (span[1] > 0).then(|| raw_chunk::read(decoder, span, chunk_size, 1));
        let mask = match decoded.transpose()? {
            Some(DecodingResult::U8(mask)) => mask,
            _ => Vec::new(),
        };
        let rows = raster.samples.chunks_mut(size.x as usize);
        let row_bytes = (chunk.x as usize * bits).div_ceil(8);
        for (z, row) in rows.skip(corner.y as usize).take(inside.y).enumerate() {
            for (x, sample) in row[corner.x as usize..][..inside.x].iter_mut().enumerate() {
                let byte = mask.get(z * row_bytes + x * bits / 8).copied().unwrap_or(0);
                if (if bits == 1 { byte & 0x80 >> (x % 8) } else { byte }) == 0 {
                    *sample = f32::NAN;
                }
            }
        }
    }
    Ok(())
}

/// Advances the decoder to a mask image of `size` pixels, and returns whether it found one. An
/// error in a later image ends the search, but does not fail the import.
fn find(decoder: &mut TiffDecoder, size: UVec2) -> bool {
    for _ in 0..MAX_IMAGES {
        if !decoder.more_images() || decoder.next_image().is_err() {
            break;
        }
        let is_mask = matches!(integer_tag(decoder, Tag::NewSubfileType), Ok(MASK));
        if is_mask && decoder.dimensions().is_ok_and(|own| own == size.into()) {
            return true;
        }
    }
    false
}
