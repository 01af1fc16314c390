//! Reads JPEG, WebP, GIF, BMP, TGA and PGM images with the `image` crate.

use std::io::Cursor;

use image::{ImageDecoder, ImageError, ImageFormat, ImageReader, Limits, codecs::pnm::PnmDecoder};

use super::{
    FileError, ImportOptions, check_allocation,
    decoding::{damaged, read_error, truncated},
    pixels::PixelDecoder,
    raster::{Raster, SampleInterpretation},
};

pub(super) fn decode(bytes: &[u8], options: &ImportOptions) -> Result<Raster, FileError> {
    // TGA is the only one of these formats that has no signature.
    let format = image::guess_format(bytes).unwrap_or(ImageFormat::Tga);
    let name = &format!("{format:?}").to_uppercase();
    // The JPEG decoder would silently fill the missing part of a truncated file with grey.
    if format == ImageFormat::Jpeg && !is_whole_jpeg(bytes) {
        return Err(truncated(name));
    }
    let failed = |error| match error {
        ImageError::IoError(error) => read_error(name, error),
        ImageError::Unsupported(why) => FileError::unsupported(format!("{why}; save it as a PNG")),
        ImageError::Limits(why) => FileError::too_large(format!("the {name} is too large: {why}")),
        error => damaged(name, error),
    };
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    reader.no_limits();
    let mut decoder = reader.into_decoder().map_err(failed)?;
    let (width, depth) = decoder.dimensions();
    let (size, color) = (options.check_size(width.into(), depth.into())?, decoder.color_type());
    let orientation = decoder.orientation().map_or(1, |turn| turn.to_exif());
    // Limit the decoder's memory, because a GIF frame may claim to be far larger than the image.
    let mut limits = Limits::no_limits();
    limits.max_alloc = Some(4 * decoder.total_bytes() + (64 << 20));
    decoder.set_limits(limits).map_err(failed)?;
    check_allocation(decoder.total_bytes())?;
    let mut pixels = vec![0; decoder.total_bytes() as usize];
    decoder.read_image(&mut pixels).map_err(failed)?;

    let count = usize::from(color.channel_count());
    let is_16_bit = color.bytes_per_pixel() > color.channel_count();
    let mut image = PixelDecoder::new(size, if is_16_bit { u16::MAX } else { 255 }, options)?;
    for (index, pixel) in pixels.chunks_exact(color.bytes_per_pixel().into()).enumerate() {
        let value = |at: usize| {
            if is_16_bit { u16::from_ne_bytes(pixel.as_chunks().0[at]) } else { pixel[at].into() }
        };
        image.set(index, &[0, 1, 2, 3].map(|at| value(at.min(count - 1)))[..count]);
    }
    let mut raster = Raster { orientation, ..image.into_raster(options.encoding)? };
    if format == ImageFormat::Pnm {
        // The decoder scales PNM samples up to the full 8-bit or 16-bit range. Record the factor
        // that restores the stored values.
        let stored = PnmDecoder::new(bytes).map_err(failed)?.header().maximal_sample();
        raster.scale_offset[0] = f64::from(stored) / if is_16_bit { 65_535.0 } else { 255.0 };
    }
    let is_lossy = format == ImageFormat::Jpeg
        || format == ImageFormat::WebP && bytes.windows(4).take(4096).any(|chunk| chunk == b"VP8 ");
    if is_lossy && raster.unit == SampleInterpretation::Metres {
        raster.assumptions.push("lossy compression has changed the tile's colours, so its heights may be far out; get it as a PNG".into());
    }
    Ok(raster)
}

/// Whether a JPEG file is complete: an end-of-image marker follows its last start-of-scan marker.
fn is_whole_jpeg(bytes: &[u8]) -> bool {
    let last = |marker: u8| bytes.windows(2).rposition(|pair| pair == [0xFF, marker]);
    last(0xD9) > last(0xDA)
}
