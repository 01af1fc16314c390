//! PNG pictures. Gamma and colour profiles are ignored, since heights are not light.

use std::io::Write;

use bevy::math::UVec2;
use png::{BitDepth, ColorType, DecodingError, EncodingError};

use super::{
    Encoding, FileError, ImportOptions,
    options::check_height_range,
    picture::{Picture, needs_colour},
    quantize::quantize,
    raster::{Raster, Unit},
    source::{Source, damaged, needs_proof, read_error},
};
use crate::{
    job::Job,
    lattice::{HeightRange, Heightmap},
};

/// The keyword of the text chunk that holds the heights of black and white, as `LOW HIGH`.
const RANGE_KEYWORD: &str = "Height range (m)";

/// The first column and row of each pass over an interlaced picture, and its strides.
const ADAM7: [[usize; 4]; 7] = [
    [0, 0, 8, 8],
    [4, 0, 8, 8],
    [0, 4, 4, 8],
    [2, 0, 4, 4],
    [0, 2, 2, 4],
    [1, 0, 2, 2],
    [0, 1, 1, 2],
];

pub(super) fn decode(
    source: &mut dyn Source,
    length: u64,
    options: &ImportOptions,
) -> Result<Raster, FileError> {
    let (mut reader, size) = open(source, options)?;
    if needs_proof(size, length) {
        while reader.next_row().map_err(decoding_error)?.is_some() {}
        drop(reader);
        source.rewind()?;
        reader = open(source, options)?.0;
    }
    let info = reader.info();
    let is_grey = matches!(info.color_type, ColorType::Grayscale | ColorType::GrayscaleAlpha);
    if let Some(encoding) = options.encoding.filter(|&e| is_grey && e != Encoding::Gray) {
        return Err(needs_colour(encoding));
    }
    let stored_bits = if is_grey { info.bit_depth as u8 } else { 8 };
    let passes: &[_] = if info.interlaced { &ADAM7 } else { &[[0, 0, 1, 1]] };
    let (colour, depth) = reader.output_color_type();
    let wide = depth == BitDepth::Sixteen;

    let mut picture = Picture::new(size, if wide { u16::MAX } else { 255 }, options)?;
    let mut values = Vec::new();
    let width = size.x as usize;
    for &[first_x, first_z, stride_x, stride_z] in passes.iter().filter(|pass| pass[0] < width) {
        for z in (first_z..size.y as usize).step_by(stride_z) {
            let row = reader
                .next_row()
                .map_err(decoding_error)?
                .ok_or_else(|| damaged("PNG", "rows are missing"))?;
            values.clear();
            if wide {
                values.extend(row.data().as_chunks().0.iter().copied().map(u16::from_be_bytes));
            } else {
                values.extend(row.data().iter().copied().map(u16::from));
            }
            let columns = (first_x..width).step_by(stride_x);
            for (x, pixel) in columns.zip(values.chunks_exact(colour.samples())) {
                picture.set(z * width + x, pixel);
            }
        }
    }
    // This checks the last checksum, and finds text that an editor moved behind the pixels.
    reader.finish().map_err(decoding_error)?;

    let mut raster = picture.into_raster(options.encoding)?;
    #[cfg(feature = "pictures")]
    if let Some(exif) = &reader.info().exif_metadata {
        raster.orientation =
            image::metadata::Orientation::from_exif_chunk(exif).map_or(1, |turn| turn.to_exif());
    }
    if let Unit::Levels { top, range } = &mut raster.unit {
        *range = recorded_range(reader.info());
        // The decoder widens 1, 2 and 4 bits to 8, but de-terracing needs the true levels.
        if stored_bits < 8 {
            *top = f32::from((1_u8 << stored_bits) - 1);
            raster.samples.iter_mut().for_each(|sample| *sample /= 255.0 / *top);
        }
    }
    Ok(raster)
}

fn open<'s>(
    source: &'s mut dyn Source,
    options: &ImportOptions,
) -> Result<(png::Reader<&'s mut dyn Source>, UVec2), FileError> {
    let mut decoder = png::Decoder::new(source);
    decoder.set_transformations(png::Transformations::EXPAND);
    decoder.set_ignore_iccp_chunk(true);
    let (width, depth) = decoder.read_header_info().map_err(decoding_error)?.size();
    let size = options.check_size(width.into(), depth.into())?;
    Ok((decoder.read_info().map_err(decoding_error)?, size))
}

fn recorded_range(info: &png::Info) -> Option<HeightRange> {
    let chunk = info.uncompressed_latin1_text.iter().find(|text| text.keyword == RANGE_KEYWORD)?;
    let (min, max) = chunk.text.split_once(' ')?;
    let range = HeightRange::new(min.parse().ok()?, max.parse().ok()?);
    check_height_range(range).is_ok().then_some(range)
}

/// Writes 16-bit grey, with a note of what black and white stand for.
pub(super) fn write(
    out: &mut impl Write,
    heights: &Heightmap,
    scale: HeightRange,
    job: &Job,
) -> Result<(), FileError> {
    let mut encoder = png::Encoder::new(out, heights.width(), heights.depth());
    encoder.set_color(ColorType::Grayscale);
    encoder.set_depth(BitDepth::Sixteen);
    encoder
        .add_text_chunk(RANGE_KEYWORD.into(), format!("{} {}", scale.min, scale.max))
        .map_err(encoding_error)?;
    let row = |z, line: &mut [[u8; 2]]| {
        for (x, pixel) in (0..).zip(line) {
            *pixel = quantize(heights.at(x, z), scale).to_be_bytes();
        }
    };
    write_rows(encoder, heights.size(), row, job)
}

/// Writes an 8-bit colour picture, asking `row` to fill each row in turn.
///
/// It names no colour space: viewers then assume sRGB, and engines leave a normal map alone.
pub(crate) fn write_rgb_png(
    out: impl Write,
    size: UVec2,
    row: impl FnMut(u32, &mut [[u8; 3]]),
    job: &Job,
) -> Result<(), FileError> {
    let mut encoder = png::Encoder::new(out, size.x, size.y);
    encoder.set_color(ColorType::Rgb);
    write_rows(encoder, size, row, job)?;
    Ok(job.report(1.0)?)
}

fn write_rows<const N: usize>(
    mut encoder: png::Encoder<impl Write>,
    size: UVec2,
    mut row: impl FnMut(u32, &mut [[u8; N]]),
    job: &Job,
) -> Result<(), FileError> {
    // The low bytes of heights are noise, on which a harder search wins little.
    encoder.set_deflate_compression(png::DeflateCompression::Level(3));
    let mut writer = encoder.write_header().map_err(encoding_error)?;
    let mut stream = writer.stream_writer_with_size(1 << 16).map_err(encoding_error)?;
    let mut line = vec![[0; N]; size.x as usize];
    for z in 0..size.y {
        job.report(z as f32 / size.y as f32)?;
        row(z, &mut line);
        stream.write_all(line.as_flattened())?;
    }
    stream.finish().map_err(encoding_error)?;
    writer.finish().map_err(encoding_error)
}

fn decoding_error(error: DecodingError) -> FileError {
    match error {
        DecodingError::IoError(error) => read_error("PNG", error),
        DecodingError::LimitsExceeded => {
            FileError::too_large("a row or the metadata of the PNG file is beyond 64 MiB")
        }
        error => damaged("PNG", error),
    }
}

fn encoding_error(error: EncodingError) -> FileError {
    match error {
        EncodingError::IoError(error) => error.into(),
        error => FileError::unsupported(format!("the picture cannot be a PNG: {error}")),
    }
}

#[cfg(test)]
mod tests;
