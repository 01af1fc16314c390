//! TIFF pictures and GeoTIFF elevation models. The first image of a file is the map.

mod chunks;
mod geo;
mod loose;
mod mask;

use std::path::Path;

use tiff::{
    ColorType, TiffError,
    decoder::{Limits, ifd::Value},
    tags::Tag,
};

use self::{chunks::Chunks, geo::GeoTags};
use super::{
    Encoding, FileError, ImportOptions,
    folder::Folder,
    format::conversion,
    picture::{Picture, needs_colour},
    raster::{Raster, Unit, are_fractions},
    source::{Source, damaged, guarded, needs_proof, read_error},
};

type Decoder<'a> = tiff::decoder::Decoder<&'a mut dyn Source>;

/// The values of the `SampleFormat` tag.
const UNSIGNED: u16 = 1;
const SIGNED: u16 = 2;
const FLOAT: u16 = 3;

pub(super) fn decode(
    source: &mut dyn Source,
    length: u64,
    options: &ImportOptions,
) -> Result<Raster, FileError> {
    let mut decoder = Decoder::new(source).map_err(decoding_error)?;
    let (width, depth) = decoder.dimensions().map_err(decoding_error)?;
    let size = options.check_size(width.into(), depth.into())?;
    let geo = GeoTags::read(&mut decoder, options.band()?.unwrap_or(0))?;
    let orientation = first_of(&mut decoder, Tag::Orientation).ok().flatten().unwrap_or(1) as u8;
    let format = first_of(&mut decoder, Tag::SampleFormat)?.unwrap_or(UNSIGNED);
    let color = decoder.colortype().map_err(decoding_error)?;
    let (is_picture, bits) = match color {
        ColorType::RGB(bits @ (8 | 16)) | ColorType::RGBA(bits @ (8 | 16))
            if format == UNSIGNED =>
        {
            (true, bits)
        }
        ColorType::Gray(bits)
        | ColorType::RGB(bits)
        | ColorType::RGBA(bits)
        | ColorType::Multiband { bit_depth: bits, .. }
            if matches!(bits, 8 | 16 | 32 | 64) =>
        {
            (false, bits)
        }
        other => return Err(unsupported(format!("its pixels are {other:?}"))),
    };
    if let Some(encoding) = options.encoding.filter(|&e| !is_picture && e != Encoding::Gray) {
        return Err(needs_colour(encoding));
    }

    let bands = usize::from(color.num_samples()).min(4);
    // GDAL marks what lies outside a survey in a second band of alpha.
    let has_alpha = bands == 2
        && geo.reference.cells.is_some()
        && matches!(first_of(&mut decoder, Tag::ExtraSamples)?, Some(1 | 2));

    // One strip may be the whole map, so `Chunks` measures each against the file instead.
    let mut chunks = Chunks::new(decoder.with_limits(Limits::unlimited()), size, length, bands)?;
    if needs_proof(size, length) {
        chunks.prove()?;
    }
    let mut raster = if is_picture {
        let mut picture = Picture::new(size, u16::MAX >> (16 - bits), options)?;
        chunks.for_each_pixel(|index, pixel| {
            picture.set(index, &pixel.map(|value| value as u16)[..bands]);
        })?;
        picture.into_raster(options.encoding)?
    } else {
        let band = options.band()?.map(|band| match options.mask_side {
            // A grey mask is the same in red, green and blue.
            Some(_) if bands < 3 => band / 3,
            _ if has_alpha => band.min(1),
            _ => band,
        });
        if band.is_some_and(|band| band >= bands) {
            return Err(FileError::unsupported(format!(
                "`channel` is beyond the file's {bands} bands"
            )));
        }
        chunks.first_wanted = band.unwrap_or(0);
        read_band(&mut chunks, &geo, (format, bits), band, has_alpha)?
    };
    mask::apply(&mut chunks.into_decoder().with_limits(Limits::default()), length, &mut raster)?;
    raster.assumptions.extend(geo.assumptions);
    Ok(Raster { geo: geo.reference, orientation, ..raster })
}

/// Takes in the mask that GDAL may keep beside a file. Floats that a world file gives a place are heights,
/// unless they look like fractions.
pub(super) fn follow_sidecars(
    raster: &mut Raster,
    folder: &dyn Folder,
    path: &Path,
) -> Result<(), FileError> {
    if raster.unit == Unit::Unknown
        && raster.geo != Default::default()
        && !are_fractions(&raster.samples)
    {
        raster.unit = Unit::Measured;
    }
    let extension = format!("{}.msk", path.extension().unwrap_or_default().display());
    let Some((path, mut file)) =
        folder.beside(path, &[extension], 2 * raster.samples.len() as u64 + (1 << 20))?
    else {
        return Ok(());
    };
    let mask = guarded("TIFF", || decode(&mut file.source, file.length, &ImportOptions::default()));
    let mask = mask.map_err(|error| error.in_file(&path))?;
    if mask.size != raster.size {
        return Err(FileError::malformed("the mask is not as large as its map").in_file(&path));
    }
    let masked = raster.samples.iter_mut().zip(mask.samples).filter(|(_, mask)| *mask == 0.0);
    masked.for_each(|(sample, _)| *sample = f32::NAN);
    Ok(())
}

/// Reads one band, or else the first, which holds grey levels in a picture and heights in a survey.
fn read_band(
    chunks: &mut Chunks,
    geo: &GeoTags,
    (format, bits): (u16, u8),
    band: Option<usize>,
    has_alpha: bool,
) -> Result<Raster, FileError> {
    /// Fewer samples than this may well all be the same.
    const FEW: usize = 16;
    let size = chunks.size;
    // The decoder turns a `WhiteIsZero` image over. That is right for grey levels, but for
    // measured heights the tag only says how to display them.
    let white = if format == FLOAT { 1.0 } else { (u64::MAX >> (64 - bits)) as f64 };
    let is_inverted = chunks.white_is_zero;
    // SRTM's mark often outlives the tag that declared it.
    let no_data = geo.no_data.or((format == SIGNED && bits == 16).then_some(i16::MIN.into()));
    // The tag is decimal text, which matches a float only at the float's own precision.
    let round = |value: f64| if format == FLOAT { f64::from(value as f32) } else { value };

    // Chunks that a sparse file leaves out hold the no-data value, or zero if there is none.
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
    if let Some(other @ 1..) =
        varies.iter().position(|&varies| varies).filter(|_| band.is_none() && samples.len() >= FEW)
    {
        let other = other + 1;
        return Err(FileError::ambiguous(format!(
            "its first band is flat, but band {other} is not; set `channel` to the number of the one with the heights"
        )));
    }

    let unit = match format {
        _ if geo.states_heights => Unit::Measured,
        UNSIGNED => Unit::Unsigned { top: white as f32, is_inverted },
        FLOAT if geo.reference == Default::default() => Unit::Unknown,
        _ => Unit::Measured,
    };
    Ok(Raster { linear: geo.linear, ..Raster::new(size, samples, unit) })
}

/// Reads a tag that may be absent.
fn tag<T>(
    decoder: &mut Decoder,
    tag: Tag,
    convert: fn(Value) -> Result<T, TiffError>,
) -> Result<Option<T>, FileError> {
    decoder.find_tag(tag).and_then(|value| value.map(convert).transpose()).map_err(decoding_error)
}

/// Reads a small number, which writers store in 16 bits or in 32.
fn first_of(decoder: &mut Decoder, name: Tag) -> Result<Option<u16>, FileError> {
    let first = tag(decoder, name, Value::into_u32_vec)?.and_then(|values| values.first().copied());
    Ok(first.map(|value| value.try_into().unwrap_or(u16::MAX)))
}

fn unsupported(what: impl std::fmt::Display) -> FileError {
    let expands = if what.to_string().contains("Palette") { "-expand gray " } else { "" };
    FileError::unsupported(format!(
        "this kind of TIFF file is not supported: {what}; {}",
        conversion(&format!("{expands}FILE"))
    ))
}

fn decoding_error(error: TiffError) -> FileError {
    match error {
        TiffError::IoError(error) => read_error("TIFF", error),
        TiffError::UnsupportedError(what) => unsupported(what),
        TiffError::LimitsExceeded => FileError::too_large("a tag of the TIFF file is too long"),
        TiffError::FormatError(cause) => damaged("TIFF", cause),
        error => damaged("TIFF", error),
    }
}

#[cfg(test)]
mod tests;
