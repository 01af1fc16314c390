//! OpenEXR images.

use std::io::{Seek, Write};

use exr::{
    block::{
        self, UncompressedBlock,
        lines::LineRef,
        reader::{ChunksReader, Reader},
        writer::ChunksWriter,
    },
    error::Error,
    math::Vec2,
    meta::{
        BlockDescription,
        attribute::{ChannelDescription, Compression, LineOrder, SampleType},
        header::Header,
    },
    prelude::f16,
};

use super::{
    FileError, FileErrorKind,
    raster::{Raster, Unit, check_size},
    source::{Source, damaged, needs_proof, read_error, truncated},
};
use crate::{heightmap::Heightmap, job::Job};

/// Channels that may hold heights, the likeliest first. Any other comes after them, then alpha.
const CHANNELS: [&str; 7] = ["height", "elevation", "y", "r", "g", "b", "z"];

/// Bytes that one block may unpack to in any file. A larger block needs a file to match.
const FREE_BLOCK: u64 = 64 << 20;

pub(super) fn decode(source: &mut dyn Source, length: u64) -> Result<Raster, FileError> {
    let mut reader = open(source)?;
    let (layer, channel) = choose_channel(reader.headers())?;
    let header = reader.headers()[layer].clone();
    // The data window is the map, wherever it lies in the display window.
    let size = check_size(header.layer_size.x() as u64, header.layer_size.y() as u64)?;
    let block = header.max_block_pixel_size().min(header.layer_size).area() as u64;
    if block.saturating_mul(header.channels.bytes_per_pixel as u64) > FREE_BLOCK.max(64 * length) {
        return Err(damaged("EXR", "it claims blocks far larger than itself"));
    }
    if needs_proof(size, length) {
        read_lines(reader, layer, channel, |_| Ok(()))?;
        source.rewind()?;
        reader = open(source)?;
    }

    let mut samples = vec![f32::NAN; size.element_product() as usize];
    read_lines(reader, layer, channel, |line| {
        let Vec2(x, z) = line.location.position;
        let row = &mut samples[z * size.x as usize + x..][..line.location.sample_count];
        match header.channels.list[channel].sample_type {
            SampleType::F32 => line.read_samples_into_slice(row),
            SampleType::F16 => convert(line, row, f16::to_f32),
            SampleType::U32 => convert(line, row, |value: u32| value as f32),
        }
    })?;
    Ok(Raster { size, samples, unit: Unit::Unknown, spacing: None })
}

fn open(source: &mut dyn Source) -> Result<Reader<&mut dyn Source>, FileError> {
    block::read(source, false).map_err(decoding_error)
}

/// The layer and the channel that most likely hold heights.
fn choose_channel(headers: &[Header]) -> Result<(usize, usize), FileError> {
    let rank = |layer: &Header, channel: &ChannelDescription| {
        let layer = layer.own_attributes.layer_name.as_ref().map(ToString::to_string);
        let path = format!("{}.{}", layer.unwrap_or_default(), channel.name).to_lowercase();
        // So `height.R` beats `colour.R`, and `height.G`.
        let mut ranks: Vec<_> =
            path.split('.').filter_map(|part| CHANNELS.iter().position(|&c| c == part)).collect();
        ranks.resize(2, CHANNELS.len());
        (path.ends_with(".a"), ranks, path.matches('.').count())
    };
    let flat = headers.iter().enumerate().filter(|(_, header)| !header.deep);
    let channels = flat.flat_map(|(layer, header)| {
        let list = header.channels.list.iter().enumerate();
        list.map(move |(index, channel)| (rank(header, channel), (layer, index)))
    });
    let best = channels.min().map(|(_, place)| place);
    best.ok_or_else(|| FileError::unsupported("the EXR file holds only deep data"))
}

/// Passes on every line of one channel at full resolution.
fn read_lines(
    reader: Reader<&mut dyn Source>,
    layer: usize,
    channel: usize,
    mut take: impl FnMut(LineRef) -> Result<(), Error>,
) -> Result<(), FileError> {
    let expected = reader.headers()[layer].layer_size.area();
    let wanted = |block: block::BlockIndex| block.layer == layer && block.level == Vec2(0, 0);
    let chunks = reader.filter_chunks(true, |_, _, block| wanted(block)).map_err(decoding_error)?;
    let mut seen = 0;
    chunks
        .decompress_sequential(false, |meta, block| {
            if !wanted(block.index) {
                return Ok(());
            }
            seen += block.index.pixel_size.area();
            let lines = block.lines(&meta.headers[layer].channels);
            lines.filter(|line| line.location.channel == channel).try_for_each(&mut take)
        })
        .map_err(decoding_error)?;
    if seen == expected { Ok(()) } else { Err(damaged("EXR", "blocks are missing")) }
}

fn convert<T: exr::io::Data>(
    line: LineRef,
    row: &mut [f32],
    to_f32: impl Fn(T) -> f32,
) -> Result<(), Error> {
    for (sample, value) in row.iter_mut().zip(line.read_samples()) {
        *sample = to_f32(value?);
    }
    Ok(())
}

/// Writes one `f32` channel named `Y`, in the lossless scan lines that every reader knows.
pub(super) fn write(
    out: &mut (impl Write + Seek),
    heights: &Heightmap,
    job: &Job,
) -> Result<(), FileError> {
    let (width, depth) = (heights.width() as usize, heights.depth() as usize);
    let channels = vec![ChannelDescription::new("Y", SampleType::F32, true)];
    let mut header = Header::new("height".into(), (width, depth), channels.into()).with_encoding(
        Compression::ZIP16,
        BlockDescription::ScanLines,
        LineOrder::Increasing,
    );
    header.own_attributes.layer_name = None;
    let written = block::write(out, vec![header].into(), true, |meta, writer| {
        for (number, index) in block::enumerate_ordered_header_block_indices(&meta.headers) {
            let z = index.pixel_position.y();
            job.report(z as f32 / depth as f32).map_err(|_| Error::Aborted)?;
            let rows = &heights.heights()[z * width..][..index.pixel_size.area()];
            let data = rows.iter().flat_map(|height| height.to_ne_bytes()).collect();
            let chunk = UncompressedBlock { index, data }.compress_to_chunk(&meta.headers)?;
            writer.write_chunk(number, chunk)?;
        }
        Ok(())
    });
    written.map_err(|error| match error {
        Error::Aborted => FileErrorKind::Cancelled.into(),
        Error::Io(error) => error.into(),
        error => FileError::unsupported(format!("the map cannot be an EXR file: {error}")),
    })
}

fn decoding_error(error: Error) -> FileError {
    match error {
        Error::Io(error) => read_error("EXR", error),
        Error::NotSupported(what) => {
            FileError::unsupported(format!("this kind of EXR file is not supported: {what}"))
        }
        // The decoder has no variant for an early end.
        Error::Invalid(what) if what.contains("missing bytes") => truncated("EXR"),
        error => damaged("EXR", error),
    }
}
