//! The mask that GDAL stores as a further image, whose zeros mark missing data.

use bevy::math::UVec2;
use tiff::{decoder::DecodingResult, tags::Tag};

use super::{Decoder, first_of, loose, unsupported};
use crate::formats::{FileError, raster::Raster};

/// The `NewSubfileType` of a mask at full size.
const MASK: u16 = 4;
/// The most images that are looked through. The others are overviews.
const MAX_IMAGES: usize = 64;

pub(super) fn apply(
    decoder: &mut Decoder,
    file_length: u64,
    raster: &mut Raster,
) -> Result<(), FileError> {
    if !find(decoder, raster.size) {
        return Ok(());
    }
    let (size, chunk) = (raster.size, UVec2::from(decoder.chunk_dimensions()));
    let bits = usize::from(first_of(decoder, Tag::BitsPerSample)?.unwrap_or(1));
    let chunk = chunk.with_y(chunk.y.min(size.y));
    if ![1, 8].contains(&bits)
        || chunk.as_u64vec2().element_product() > raster.samples.len() as u64 + loose::OVERHANG
    {
        return Err(unsupported("its mask is of an unusual kind"));
    }
    let corners = (0..size.y)
        .step_by(chunk.y as usize)
        .flat_map(|z| (0..size.x).step_by(chunk.x as usize).map(move |x| UVec2::new(x, z)));
    for (corner, span) in corners.zip(loose::spans(decoder, file_length)?) {
        let inside = chunk.min(size - corner).as_usizevec2();
        // A sparse file leaves out the chunks that are all zeros.
        let mask = match (span[1] > 0)
            .then(|| loose::read(decoder, span, chunk.with_y(inside.y as u32), 1))
            .transpose()?
        {
            Some(DecodingResult::U8(mask)) => mask,
            _ => Vec::new(),
        };
        let (rows, row_bytes) =
            (raster.samples.chunks_mut(size.x as usize), (chunk.x as usize * bits).div_ceil(8));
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

/// Moves on to the mask, if there is one. A fault in another image is no reason to refuse the first.
fn find(decoder: &mut Decoder, size: UVec2) -> bool {
    for _ in 0..MAX_IMAGES {
        if !decoder.more_images() || decoder.next_image().is_err() {
            break;
        }
        let is_mask = first_of(decoder, Tag::NewSubfileType).is_ok_and(|kind| kind == Some(MASK));
        if is_mask && decoder.dimensions().is_ok_and(|own| own == size.into()) {
            return true;
        }
    }
    false
}
