//! Reads TIFF images and GeoTIFF digital elevation models (DEMs). The heightmap is the first image
//! in the file.

mod chunks;
mod geo;
mod mask;
mod raw_chunk;

use std::path::Path;

use tiff::{
    ColorType, TiffError,
    decoder::{Limits, ifd::Value},
    tags::Tag,
};

use self::{chunks::TiffPixelReader, geo::GeoTiffMetadata};
use super::{
    FileError, ImportOptions,
    decoding::{SeekableReader, catch_panic, damaged, needs_dry_run, read_error},
    file_system::{FileSystem, InputFile},
    format::gdal_advice,
    pixels::{PixelDecoder, check_encoding},
    raster::{Raster, SampleInterpretation, are_normalised},
    sidecars::mask_paths,
};

type TiffDecoder<'a> = tiff::decoder::Decoder<&'a mut dyn SeekableReader>;

// The values of the `SampleFormat` tag.
const UNSIGNED: u16 = 1;
const SIGNED: u16 = 2;
const FLOAT: u16 = 3;

pub(super) fn decode(file: &mut InputFile, options: &ImportOptions) -> Result<Raster, FileError> {
    let length = file.length;
    let mut decoder = TiffDecoder::new(file.rewound()?).map_err(decoding_error)?;
    let (width, depth) = decoder.dimensions().map_err(decoding_error)?;
    let size = options.check_size(width.into(), depth.into())?;
    let geo = GeoTiffMetadata::read(&mut decoder, options.band()?.unwrap_or(0))?;
    let orientation = integer_tag(&mut decoder, Tag::Orientation).unwrap_or(1) as u8;
    let format = integer_tag(&mut decoder, Tag::SampleFormat)?;
    let color = decoder.colortype().map_err(decoding_error)?;
    let (is_rgb, bits) = match color {
        ColorType::RGB(bits @ (8 | 16 | 32 | 64)) | ColorType::RGBA(bits @ (8 | 16 | 32 | 64)) => {
            (true, bits)
        }
        ColorType::Gray(bits @ (8 | 16 | 32 | 64))
        | ColorType::Multiband { bit_depth: bits @ (8 | 16 | 32 | 64), .. } => (false, bits),
        other => return Err(unsupported(&format!("its pixels are {other:?}"))),
    };
    let is_rgb_image = is_rgb && bits <= 16 && format == UNSIGNED;
    check_encoding(options.encoding, is_rgb_image)?;

    let bands = usize::from(color.num_samples()).min(4);
    // GDAL may mark the area outside the data with a second, alpha band.
    let has_alpha = bands == 2
        && geo.reference.transform.is_some()
        && matches!(tag(&mut decoder, Tag::ExtraSamples, Value::into_u32_vec)?[..], [1 | 2, ..]);

    // One strip may hold the whole map, so the decoder's memory limits are lifted.
    // `TiffPixelReader` checks each strip's size against the file instead.
    let mut chunks =
        TiffPixelReader::new(decoder.with_limits(Limits::unlimited()), size, length, bands)?;
    if needs_dry_run(size, length) {
        chunks.dry_run()?;
    }
    let mut raster = if is_rgb_image {
        let mut image = PixelDecoder::new(size, u16::MAX >> (16 - bits), options)?;
        chunks.for_each_pixel(|index, pixel| {
            image.set(index, &pixel.map(|value| value as u16)[..bands]);
        })?;
        image.into_raster(options.encoding)?
    } else {
        let band = options.band()?.map(|band| match options.max_mask_side {
            // When a greyscale file is read as a mask, its first band serves as red, green and
            // blue.
            Some(_) if bands < 3 => band / 3,
            _ if has_alpha => band.min(1),
            _ => band,
        });
        if band.is_some_and(|band| band >= bands) {
            let message = format!("`channel` is beyond the file's {bands} bands");
            return Err(FileError::unsupported(message));
        }
        chunks.height_band = band.unwrap_or(0);
        read_band(&mut chunks, &geo, (format, bits), band, has_alpha)?
    };
    mask::apply(&mut chunks.decoder.with_limits(Limits::default()), length, &mut raster)?;
    raster.assumptions.extend(geo.assumptions);
    Ok(Raster { geo: geo.reference, orientation, ..raster })
}

/// Finishes a TIFF raster whose world file and `.prj` file have been read. Unitless floats that now
/// have a georeference become real heights, unless they lie between 0 and 1. Samples that GDAL's
/// `.msk` sidecar file masks out become missing data.
pub(super) fn apply_sidecars(
    raster: &mut Raster,
    fs: &dyn FileSystem,
    path: &Path,
) -> Result<(), FileError> {
    let is_georeferenced = raster.geo != Default::default();
    if raster.unit == SampleInterpretation::Unknown
        && is_georeferenced
        && !are_normalised(&raster.samples)
    {
        raster.unit = SampleInterpretation::Measured;
    }
    let limit = 2 * raster.samples.len() as u64 + (1 << 20);
    let Some(mut file) = fs.open_first(&mask_paths(path), limit)? else { return Ok(()) };
    let mask = catch_panic("TIFF", || decode(&mut file, &ImportOptions::default()));
    let mask = mask.map_err(|error| error.in_file(&file.path))?;
    if mask.size != raster.size {
        return Err(FileError::malformed("the mask and its map differ in size").in_file(&file.path));
    }
    let masked = raster.samples.iter_mut().zip(mask.samples).filter(|(_, mask)| *mask == 0.0);
    masked.for_each(|(sample, _)| *sample = f32::NAN);
    Ok(())
}

/// Reads `band`, or else the first band, of a TIFF that is not an RGB image. The samples may be
/// grey levels or real heights.
fn read_band(
    chunks: &mut TiffPixelReader,
    geo: &GeoTiffMetadata,
    (format, bits): (u16, u8),
    band: Option<usize>,
    has_alpha: bool,
) -> Result<Raster, FileError> {
    /// The fewest samples at which a flat first band is suspicious. In a smaller image it may be
    /// flat by chance.
    const MIN_SAMPLES: usize = 16;
    let size = chunks.size;
    // The decoder inverts the samples of a `WhiteIsZero` image. That is right for grey levels, but
    // for real heights the tag is only a display hint, so the inversion is undone here.
    let white = if format == FLOAT { 1.0 } else { (u64::MAX >> (64 - bits)) as f64 };
    let is_inverted = chunks.white_is_zero;
    // Files converted from SRTM often keep its nodata value, −32768, but lose the tag that declared
    // it.
    let no_data = geo.no_data.or((format == SIGNED && bits == 16).then_some(i16::MIN.into()));
    // The nodata tag is decimal text, so it matches float samples only when rounded to `f32`.
    let round = |value: f64| if format == FLOAT { f64::from(value as f32) } else { value };

    // Chunks that a sparse file omits count as missing data if there is a nodata value, and
    // otherwise as zero.
    let absent = if geo.no_data.is_some() { f32::NAN } else { 0.0 };
    let mut samples = vec![absent; size.element_product() as usize];
    let (mut first, mut varies) = (None, [false; 4]);
    chunks.for_each_pixel(|index, pixel| {
        let value = pixel[band.unwrap_or(0)];
        let stored = if is_inverted { white - value } else { value };
        let is_masked = has_alpha && band != Some(1) && pixel[1] == 0.0;
        let is_missing = is_masked || no_data.is_some_and(|mark| round(mark) == round(stored));
        samples[index] = if is_missing { f32::NAN } else { stored as f32 };
        if !is_missing {
            let first = first.get_or_insert(pixel);
            (0..4).for_each(|band| varies[band] |= (pixel[band] - first[band]).abs() > 0.0);
        }
    })?;
    let first_varying = varies.iter().position(|&varies| varies);
    if let Some(other @ 1..) =
        first_varying.filter(|_| band.is_none() && samples.len() >= MIN_SAMPLES)
    {
        let other = other + 1;
        return Err(FileError::ambiguous(format!(
            "its first band is flat, but band {other} is not; set `channel` to the number of the one with the heights"
        )));
    }

    let unit = match format {
        _ if geo.states_heights => SampleInterpretation::Measured,
        UNSIGNED => SampleInterpretation::Unsigned { top: white as f32, is_inverted },
        FLOAT if geo.reference == Default::default() => SampleInterpretation::Unknown,
        _ => SampleInterpretation::Measured,
    };
    Ok(Raster { scale_offset: geo.scale_offset, ..Raster::new(size, samples, unit) })
}

/// Reads a tag of the current image and converts its value. An absent tag reads as empty.
fn tag<T: Default>(
    decoder: &mut TiffDecoder,
    tag: Tag,
    convert: fn(Value) -> Result<T, TiffError>,
) -> Result<T, FileError> {
    decoder
        .find_tag(tag)
        .and_then(|value| value.map_or(Ok(T::default()), convert))
        .map_err(decoding_error)
}

/// Reads the first value of an integer tag, which writers may store in 16 or 32 bits. Values too
/// large for a `u16` saturate. An absent tag reads as 1, which is TIFF's default for most tags
/// that describe pixels.
fn integer_tag(decoder: &mut TiffDecoder, name: Tag) -> Result<u16, FileError> {
    let values = tag(decoder, name, Value::into_u32_vec)?;
    Ok(values.first().map_or(1, |&value| value.try_into().unwrap_or(u16::MAX)))
}

/// The error for a TIFF variant that cannot be read, with the GDAL command that converts it.
fn unsupported(what: &str) -> FileError {
    let advice = gdal_advice(if what.contains("Palette") { "-expand gray FILE" } else { "FILE" });
    FileError::unsupported(format!("this kind of TIFF file is not supported: {what}; {advice}"))
}

fn decoding_error(error: TiffError) -> FileError {
    match error {
        TiffError::IoError(error) => read_error("TIFF", error),
        TiffError::UnsupportedError(what) => unsupported(&what.to_string()),
        TiffError::LimitsExceeded => FileError::too_large("a tag of the TIFF file is too long"),
        TiffError::FormatError(cause) => damaged("TIFF", cause),
        error => damaged("TIFF", error),
    }
}

#[cfg(test)]
mod tests;
