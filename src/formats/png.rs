//! Reads and writes heightmaps as PNG images. Gamma and colour profiles are ignored, because the
//! values are heights and not brightnesses.

use std::io::Write;

use bevy::math::UVec2;
use png::{BitDepth, ColorType, DecodingError, EncodingError};

use super::{
    FileError, ImportOptions,
    decoding::{SeekableReader, damaged, needs_dry_run, read_error},
    file_system::InputFile,
    options::check_height_range,
    pixels::{PixelDecoder, check_encoding},
    quantize::quantize,
    raster::{Raster, SampleInterpretation},
};
use crate::{
    job::Job,
    lattice::{HeightRange, Heightmap},
};

/// The keyword of the PNG text chunk that records the heights of black and of white, in metres, as
/// `LOW HIGH`.
const RANGE_KEYWORD: &str = "Height range (m)";

/// The seven passes of Adam7 interlacing, each as `[first column, first row, column step, row
/// step]`.
const ADAM7: [[usize; 4]; 7] = [
    [0, 0, 8, 8],
    [4, 0, 8, 8],
    [0, 4, 4, 8],
    [2, 0, 4, 4],
    [0, 2, 2, 4],
    [1, 0, 2, 2],
    [0, 1, 1, 2],
];

pub(super) fn decode(file: &mut InputFile, options: &ImportOptions) -> Result<Raster, FileError> {
    let length = file.length;
    let (mut reader, size) = open(file.rewound()?, options)?;
    if needs_dry_run(size, length) {
        while reader.next_row().map_err(decoding_error)?.is_some() {}
        drop(reader);
        reader = open(file.rewound()?, options)?.0;
    }
    let info = reader.info();
    let is_grey = matches!(info.color_type, ColorType::Grayscale | ColorType::GrayscaleAlpha);
    check_encoding(options.encoding, !is_grey)?;
    let stored_bits = if is_grey { info.bit_depth as u8 } else { 8 };
    let passes: &[_] = if info.interlaced { &ADAM7 } else { &[[0, 0, 1, 1]] };
    let (colour, depth) = reader.output_color_type();
    let is_16_bit = depth == BitDepth::Sixteen;

    let mut image = PixelDecoder::new(size, if is_16_bit { u16::MAX } else { 255 }, options)?;
    let mut values = Vec::new();
    let width = size.x as usize;
    for &[first_x, first_z, stride_x, stride_z] in passes.iter().filter(|pass| pass[0] < width) {
        for z in (first_z..size.y as usize).step_by(stride_z) {
            let row = reader.next_row().map_err(decoding_error)?;
            let row = row.ok_or_else(|| damaged("PNG", "rows are missing"))?;
            values.clear();
            if is_16_bit {
                values.extend(row.data().as_chunks().0.iter().copied().map(u16::from_be_bytes));
            } else {
                values.extend(row.data().iter().copied().map(u16::from));
            }
            let columns = (first_x..width).step_by(stride_x);
            for (x, pixel) in columns.zip(values.chunks_exact(colour.samples())) {
                image.set(z * width + x, pixel);
            }
        }
    }
    // Finishing verifies the last checksum, and reads text chunks that an image editor has moved
    // after the pixel data.
    reader.finish().map_err(decoding_error)?;

    let mut raster = image.into_raster(options.encoding)?;
    #[cfg(feature = "pictures")]
    if let Some(exif) = &reader.info().exif_metadata {
        raster.orientation =
            image::metadata::Orientation::from_exif_chunk(exif).map_or(1, |turn| turn.to_exif());
    }
    if let SampleInterpretation::Levels { top, range } = &mut raster.unit {
        *range = recorded_range(reader.info());
        // The decoder expands 1, 2 and 4 bits to 8, but de-terracing needs the original grey
        // levels.
        if stored_bits < 8 {
            *top = f32::from((1_u8 << stored_bits) - 1);
            raster.samples.iter_mut().for_each(|sample| *sample /= 255.0 / *top);
        }
    }
    Ok(raster)
}

fn open<'s>(
    source: &'s mut dyn SeekableReader,
    options: &ImportOptions,
) -> Result<(png::Reader<&'s mut dyn SeekableReader>, UVec2), FileError> {
    let mut decoder = png::Decoder::new(source);
    decoder.set_transformations(png::Transformations::EXPAND);
    decoder.set_ignore_iccp_chunk(true);
    let (width, depth) = decoder.read_header_info().map_err(decoding_error)?.size();
    let size = options.check_size(width.into(), depth.into())?;
    Ok((decoder.read_info().map_err(decoding_error)?, size))
}

/// The height range that an export recorded in a text chunk, if there is a valid one.
fn recorded_range(info: &png::Info) -> Option<HeightRange> {
    let chunk = info.uncompressed_latin1_text.iter().find(|text| text.keyword == RANGE_KEYWORD)?;
    let (min, max) = chunk.text.split_once(' ')?;
    let range = HeightRange::new(min.parse().ok()?, max.parse().ok()?);
    check_height_range(range).is_ok().then_some(range)
}

/// Writes a 16-bit greyscale PNG in which black and white are the ends of `scale`, and records
/// `scale` in a text chunk.
pub(super) fn write(
    out: &mut dyn Write,
    heights: &Heightmap,
    scale: HeightRange,
    job: &Job,
) -> Result<(), FileError> {
    let mut encoder = png::Encoder::new(out, heights.width(), heights.depth());
    encoder.set_color(ColorType::Grayscale);
    encoder.set_depth(BitDepth::Sixteen);
    let range = format!("{} {}", scale.min, scale.max);
    encoder.add_text_chunk(RANGE_KEYWORD.into(), range).map_err(encoding_error)?;
    let mut row = |z, line: &mut [[u8; 2]]| {
        for (x, pixel) in (0..).zip(line) {
            *pixel = quantize(heights.at(x, z), scale).to_be_bytes();
        }
    };
    write_rows(encoder, heights.size(), &mut row, job)
}

/// Writes an 8-bit RGB PNG. `row` is called with the index of each row in turn, and a buffer of
/// pixels to fill.
///
/// The file declares no colour space, so that image viewers assume sRGB and game engines do not
/// gamma-convert a normal map.
pub(crate) fn write_rgb_png(
    out: &mut dyn Write,
    size: UVec2,
    mut row: impl FnMut(u32, &mut [[u8; 3]]),
    job: &Job,
) -> Result<(), FileError> {
    let mut encoder = png::Encoder::new(out, size.x, size.y);
    encoder.set_color(ColorType::Rgb);
    write_rows(encoder, size, &mut row, job)?;
    Ok(job.report(1.0)?)
}

fn write_rows<const N: usize>(
    mut encoder: png::Encoder<&mut dyn Write>,
    size: UVec2,
    row: &mut dyn FnMut(u32, &mut [[u8; N]]),
    job: &Job,
) -> Result<(), FileError> {
    // The low bytes of heights are effectively noise, so a higher compression level gains little.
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
        error => FileError::unsupported(format!("the image cannot be a PNG: {error}")),
    }
}

#[cfg(test)]
mod tests;
