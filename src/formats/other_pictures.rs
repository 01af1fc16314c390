//! JPEG, WebP, GIF, BMP, TGA and PGM pictures.

use std::io::Cursor;

use image::{ImageDecoder, ImageError, ImageFormat, ImageReader, Limits, codecs::pnm::PnmDecoder};

use super::{
    FileError, ImportOptions, check_room,
    format::Picture as Kind,
    picture::Picture,
    raster::{Raster, Unit},
    source::{damaged, read_error, truncated},
};

pub(super) fn decode(
    bytes: &[u8],
    kind: Kind,
    options: &ImportOptions,
) -> Result<Raster, FileError> {
    let (format, name) = match kind {
        Kind::Jpeg => (ImageFormat::Jpeg, "JPEG"),
        Kind::WebP => (ImageFormat::WebP, "WebP"),
        Kind::Gif => (ImageFormat::Gif, "GIF"),
        Kind::Bmp => (ImageFormat::Bmp, "BMP"),
        Kind::Pnm => (ImageFormat::Pnm, "PGM"),
        Kind::Tga => (ImageFormat::Tga, "TGA"),
    };
    // The decoder would paint the rest grey.
    if kind == Kind::Jpeg && !is_whole_jpeg(bytes) {
        return Err(truncated(name));
    }
    let failed = |error| match error {
        ImageError::IoError(error) => read_error(name, error),
        ImageError::Unsupported(what) => {
            FileError::unsupported(format!("{what}; save it as a PNG"))
        }
        ImageError::Limits(what) => {
            FileError::too_large(format!("the {name} file is too large: {what}"))
        }
        error => damaged(name, error),
    };
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    reader.no_limits();
    let mut decoder = reader.into_decoder().map_err(failed)?;
    let (width, depth) = decoder.dimensions();
    let (size, color) = (options.check_size(width.into(), depth.into())?, decoder.color_type());
    let orientation = decoder.orientation().map_or(1, |turn| turn.to_exif());
    // A frame of a GIF may claim to be far larger than its picture.
    let mut limits = Limits::no_limits();
    limits.max_alloc = Some(4 * decoder.total_bytes() + (64 << 20));
    decoder.set_limits(limits).map_err(failed)?;
    check_room(decoder.total_bytes())?;
    let mut pixels = vec![0; decoder.total_bytes() as usize];
    decoder.read_image(&mut pixels).map_err(failed)?;

    let (count, is_wide) =
        (usize::from(color.channel_count()), color.bytes_per_pixel() > color.channel_count());
    let mut picture = Picture::new(size, if is_wide { u16::MAX } else { 255 }, options)?;
    for (index, pixel) in pixels.chunks_exact(color.bytes_per_pixel().into()).enumerate() {
        let value = |at: usize| {
            if is_wide { u16::from_ne_bytes(pixel.as_chunks().0[at]) } else { pixel[at].into() }
        };
        picture.set(index, &[0, 1, 2, 3].map(|at| value(at.min(count - 1)))[..count]);
    }
    let mut raster = Raster { orientation, ..picture.into_raster(options.encoding)? };
    if kind == Kind::Pnm {
        // The decoder has stretched its values over their type.
        let stored = PnmDecoder::new(bytes).map_err(failed)?.header().maximal_sample();
        raster.linear[0] = f64::from(stored) / if is_wide { 65_535.0 } else { 255.0 };
    }
    let is_lossy = kind == Kind::Jpeg
        || kind == Kind::WebP && bytes.windows(4).take(4096).any(|chunk| chunk == b"VP8 ");
    if is_lossy && raster.unit == Unit::Metres {
        raster.assumptions.push("the tile's compression has changed its colours, so its heights may be far out; get it as a PNG".into());
    }
    Ok(raster)
}

/// Whether the mark of its end follows that of its last scan.
fn is_whole_jpeg(bytes: &[u8]) -> bool {
    let last = |marker: u8| bytes.windows(2).rposition(|pair| pair == [0xFF, marker]);
    last(0xD9) > last(0xDA)
}
