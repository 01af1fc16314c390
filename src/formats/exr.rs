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
    FileError, FileErrorKind, ImportOptions,
    raster::{Raster, Unit},
    source::{Source, damaged, needs_proof, read_error, truncated},
};
use crate::{
    job::Job,
    lattice::{HeightRange, Heightmap},
};

/// Names of a layer or a channel that say outright that it holds heights.
const HEIGHT_NAMES: [&str; 3] = ["height", "elevation", "displacement"];
/// Other channels that may hold heights, the likeliest first. The rest follow, and alpha is last.
const CHANNELS: [&str; 5] = ["y", "r", "g", "b", "z"];

/// Bytes that one block may unpack to in any file. A larger block needs a file to match.
const FREE_BLOCK: u64 = 64 << 20;

pub(super) fn decode(
    source: &mut dyn Source,
    length: u64,
    options: &ImportOptions,
) -> Result<Raster, FileError> {
    /// The most channels that are looked through when the likeliest is flat.
    const OTHERS: usize = 16;
    let channels = ranked_channels(open(source)?.headers());
    let names = || {
        channels
            .iter()
            .map(|(name, _)| format!("`{name}`"))
            .take(OTHERS)
            .collect::<Vec<_>>()
            .join(", ")
    };
    if let Some(wanted) = &options.channel {
        let letter = options.band().ok().flatten().map(|band| ["R", "G", "B", "A"][band]);
        // A grey mask is the same in red, green and blue.
        let grey = (options.mask_side.is_some() && letter != Some("A")).then_some("Y");
        let is =
            |name: &str| name.eq_ignore_ascii_case(wanted) || [letter, grey].contains(&Some(name));
        let whole = channels.iter().find(|(name, _)| is(name));
        let (_, place) = whole
            .or(channels.iter().find(|(name, _)| name.rsplit('.').next().is_some_and(is)))
            .ok_or_else(|| {
                FileError::unsupported(format!(
                    "`channel` is `{wanted}`, but the file has only {}",
                    names()
                ))
            })?;
        return read_channel(source, length, *place, options);
    }
    let [(likeliest, place), others @ ..] = &channels[..] else {
        return Err(FileError::unsupported("the EXR file holds only deep data"));
    };
    let raster = read_channel(source, length, *place, options)?;
    let varies = |raster: &Raster| HeightRange::of(&raster.samples).span() > 0.0;
    for (name, place) in others.iter().take(if varies(&raster) { 0 } else { OTHERS }) {
        if read_channel(source, length, *place, options).is_ok_and(|other| varies(&other)) {
            return Err(FileError::ambiguous(format!(
                "its channel `{likeliest}` is flat, but `{name}` is not; set `channel` to the one with the heights"
            )));
        }
    }
    Ok(raster)
}

fn read_channel(
    source: &mut dyn Source,
    length: u64,
    (layer, channel): (usize, usize),
    options: &ImportOptions,
) -> Result<Raster, FileError> {
    let mut reader = open(source)?;
    let header = reader.headers()[layer].clone();
    // The data window is the map, wherever it lies in the display window.
    let size = options.check_size(header.layer_size.x() as u64, header.layer_size.y() as u64)?;
    let block = header.max_block_pixel_size().min(header.layer_size).area() as u64;
    if block.saturating_mul(header.channels.bytes_per_pixel as u64) > FREE_BLOCK.max(64 * length) {
        return Err(damaged("EXR", "it claims blocks far larger than itself"));
    }
    if needs_proof(size, length) {
        read_lines(reader, layer, channel, |_| Ok(()))?;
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
    Ok(Raster::new(size, samples, Unit::Unknown))
}

fn open(source: &mut dyn Source) -> Result<Reader<&mut dyn Source>, FileError> {
    source.rewind()?;
    block::read(source, false).map_err(decoding_error)
}

/// The name of each channel, with the numbers of its layer and its own. The likeliest to hold heights is first.
fn ranked_channels(headers: &[Header]) -> Vec<(String, (usize, usize))> {
    let rank = |layer: &Header, channel: &ChannelDescription| {
        let layer = layer.own_attributes.layer_name.as_ref().map(ToString::to_string);
        let path = format!("{}.{}", layer.unwrap_or_default(), channel.name);
        let (name, path) = (path.trim_start_matches('.').to_owned(), path.to_lowercase());
        let says_height = path.split('.').any(|part| HEIGHT_NAMES.contains(&part));
        let last = path.rsplit('.').next().unwrap_or_default();
        let place = CHANNELS.iter().position(|&name| name == last).unwrap_or(CHANNELS.len());
        // Nesting counts first, so that `R` beats `normal.Y`.
        ((last == "a", !says_height, path.matches('.').count(), place), name)
    };
    let flat = headers.iter().enumerate().filter(|(_, header)| !header.deep);
    let channels = flat.flat_map(|(layer, header)| {
        let list = header.channels.list.iter().enumerate();
        list.map(move |(index, channel)| (rank(header, channel), (layer, index)))
    });
    let mut channels: Vec<_> = channels.collect();
    channels.sort_by_key(|((rank, _), place)| (*rank, *place));
    channels.into_iter().map(|((_, name), place)| (name, place)).collect()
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

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use exr::prelude::{
        AnyChannel, AnyChannels, Blocks, Encoding, FlatSamples, Image, ImageAttributes, Layer,
        LayerAttributes, WritableImage,
    };
    use proptest::prelude::*;

    use super::*;
    use crate::formats::testing::*;

    type Flat = Layer<AnyChannels<FlatSamples>>;

    fn layer(name: &str, encoding: Encoding, channels: Vec<(&str, FlatSamples)>) -> Flat {
        let channels = channels.into_iter().map(|(name, samples)| AnyChannel::new(name, samples));
        let attributes = LayerAttributes::named(name).with_position(Vec2(-3, 7));
        Layer::new((9, 20), attributes, encoding, AnyChannels::sort(channels.collect()))
    }

    fn file(layers: Vec<Flat>) -> Vec<u8> {
        let mut bytes = Cursor::new(Vec::new());
        let image = Image::from_layers(ImageAttributes::with_size((64, 64)), layers);
        image.write().to_buffered(&mut bytes).unwrap();
        bytes.into_inner()
    }

    fn ramp() -> Vec<f32> {
        grid(9, 20, |x, z| x + 9.0 * z)
    }

    fn simple() -> Vec<u8> {
        file(vec![layer("a", Encoding::SMALL_LOSSLESS, vec![("Y", FlatSamples::F32(ramp()))])])
    }

    #[test]
    fn every_sample_type_and_layout_gives_the_data_window() {
        let halves = FlatSamples::F16(ramp().into_iter().map(f16::from_f32).collect());
        for samples in [FlatSamples::F32(ramp()), halves, FlatSamples::U32((0..180).collect())] {
            for compression in
                [Compression::Uncompressed, Compression::RLE, Compression::ZIP16, Compression::PIZ]
            {
                for blocks in [Blocks::ScanLines, Blocks::Tiles(Vec2(4, 8))] {
                    let encoding =
                        Encoding { compression, blocks, line_order: LineOrder::Decreasing };
                    let bytes = file(vec![layer("a", encoding, vec![("Y", samples.clone())])]);
                    assert_eq!(read("a.exr", &bytes).unwrap().heights.heights(), ramp());
                }
            }
        }
    }

    #[test]
    fn the_channel_most_likely_to_hold_heights_is_read() {
        let named = |name, right: &'static str, wrong: &[&'static str]| {
            let wrong = wrong.iter().map(|&name| (name, FlatSamples::F16(vec![f16::ONE; 180])));
            let right = (!right.is_empty()).then(|| (right, FlatSamples::F32(ramp())));
            layer(name, Encoding::UNCOMPRESSED, wrong.chain(right).collect())
        };
        for layers in [
            vec![named("a", "R", &["A", "B", "G"])],
            vec![named("a", "mask", &["A"])],
            vec![named("a", "Height.R", &["R", "Height.G"])],
            vec![named("a", "R", &["normal.X", "normal.Y", "normal.Z"])],
            vec![named("colour", "", &["R"]), named("height", "V", &[])],
        ] {
            assert_eq!(read("a.exr", &file(layers)).unwrap().heights.heights(), ramp());
        }
    }

    #[test]
    fn a_flat_colour_beside_a_channel_that_varies_needs_the_channel() {
        let black = || FlatSamples::F32(vec![0.0; 180]);
        let bytes = file(vec![layer(
            "a",
            Encoding::UNCOMPRESSED,
            vec![("R", black()), ("G", black()), ("Z", FlatSamples::F32(ramp()))],
        )]);
        assert_fails!(read("a.exr", &bytes), Ambiguous, "`a.Z` is not; set `channel`");
        let with = |channel: &str| {
            crate::formats::import_bytes("a.exr", &bytes, &plain().with_channel(channel))
        };
        assert_eq!(
            [with("z"), with("a.Z"), with("green")].map(|map| map.unwrap().heights.into_heights()),
            [ramp(), ramp(), vec![0.0; 180]]
        );
        assert_fails!(with("Q"), Unsupported, "only `a.R`, `a.G`, `a.Z`");
    }

    #[test]
    fn short_files_and_lying_headers_are_refused() {
        let bytes = simple();
        assert_fails!(read("a.exr", &bytes[..bytes.len() - 5]), Malformed, "truncated");
        assert_fails!(read("a.exr", &bytes[..50]), Malformed, "truncated");
        let claiming = |last: i32| {
            let mut bytes = bytes.clone();
            let mut set = |name: &[u8], values: &[i32]| {
                let start = bytes.windows(name.len()).position(|part| part == name).unwrap();
                let values: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
                // The length of the value comes first.
                bytes[start + name.len() + 4..][..values.len()].copy_from_slice(&values);
            };
            set(b"dataWindow\0box2i\0", &[0, 0, last, last]);
            set(b"chunkCount\0int\0", &[last / 16 + 1]);
            read("a.exr", &bytes)
        };
        assert_fails!(claiming(20_000), TooLarge, "limit");
        assert_fails!(claiming(16_000), Malformed, "EXR");
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn mangled_images_never_panic(bytes in mangled(simple())) {
            assert_survives("a.exr", &bytes);
        }
    }
}
