//! Reads and writes heightmaps as OpenEXR images.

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
    FileError, FileErrorKind, ImportOptions, SeekableWriter,
    decoding::{SeekableReader, damaged, needs_dry_run, read_error, truncated},
    file_system::InputFile,
    raster::{Raster, SampleInterpretation},
};
use crate::{
    job::Job,
    lattice::{HeightRange, Heightmap},
};

/// Names of a layer or a channel that say explicitly that it holds heights.
const HEIGHT_NAMES: [&str; 3] = ["height", "elevation", "displacement"];
/// Standard channel names, ordered by how likely each is to hold heights. Channels with any other
/// name rank after these, and alpha ranks last.
const CHANNELS: [&str; 5] = ["y", "r", "g", "b", "z"];
/// The most channels that an error lists, or that are searched when the likeliest channel is flat.
const MAX_CHANNELS_TRIED: usize = 16;
/// The uncompressed size in bytes that one block may have, however small the file is. A larger
/// block is accepted only from a proportionally large file.
const ALWAYS_ALLOWED_BLOCK_BYTES: u64 = 64 << 20;

/// One channel of an EXR file.
struct ExrChannel {
    /// The full name, including that of the layer, such as `terrain.R`.
    name: String,
    /// The index of the layer in the file.
    layer: usize,
    /// The index of the channel in its layer.
    index: usize,
}

/// Reads the channel that `options` names, or else the channel most likely to hold heights.
pub(super) fn decode(file: &mut InputFile, options: &ImportOptions) -> Result<Raster, FileError> {
    let channels = ranked_channels(open(file)?.headers());
    if let Some(wanted) = &options.channel {
        let letter = options.band().ok().flatten().map(|band| ["R", "G", "B", "A"][band]);
        // When a greyscale file is read as a mask, `Y` serves as red, green and blue.
        let grey = (options.max_mask_side.is_some() && letter != Some("A")).then_some("Y");
        let is_wanted =
            |name: &str| name.eq_ignore_ascii_case(wanted) || [letter, grey].contains(&Some(name));
        let by_full_name = channels.iter().find(|c| is_wanted(&c.name));
        let by_suffix = channels.iter().find(|c| c.name.rsplit('.').next().is_some_and(is_wanted));
        let Some(channel) = by_full_name.or(by_suffix) else {
            let names = channels.iter().take(MAX_CHANNELS_TRIED).map(|c| format!("`{}`", c.name));
            let names = names.collect::<Vec<_>>().join(", ");
            let message = format!("`channel` is `{wanted}`, but the file has only {names}");
            return Err(FileError::unsupported(message));
        };
        return read_channel(file, channel, options);
    }
    let [likeliest, others @ ..] = &channels[..] else {
        return Err(FileError::unsupported("the EXR file holds only deep data"));
    };
    let raster = read_channel(file, likeliest, options)?;
    let varies = |raster: &Raster| HeightRange::of(&raster.samples).span() > 0.0;
    for other in others.iter().take(if varies(&raster) { 0 } else { MAX_CHANNELS_TRIED }) {
        if read_channel(file, other, options).is_ok_and(|other| varies(&other)) {
            return Err(FileError::ambiguous(format!(
                "its channel `{}` is flat, but `{}` is not; set `channel` to the one with the heights",
                likeliest.name, other.name
            )));
        }
    }
    Ok(raster)
}

fn read_channel(
    file: &mut InputFile,
    channel: &ExrChannel,
    options: &ImportOptions,
) -> Result<Raster, FileError> {
    let header = open(file)?.headers()[channel.layer].clone();
    // The heightmap is the EXR data window. Its position in the display window is ignored.
    let size = options.check_size(header.layer_size.x() as u64, header.layer_size.y() as u64)?;
    let block = header.max_block_pixel_size().min(header.layer_size).area() as u64;
    let block_bytes = block.saturating_mul(header.channels.bytes_per_pixel as u64);
    if block_bytes > ALWAYS_ALLOWED_BLOCK_BYTES.max(64 * file.length) {
        return Err(damaged("EXR", "it claims blocks far larger than itself"));
    }
    if needs_dry_run(size, file.length) {
        read_lines(file, channel, &mut |_| Ok(()))?;
    }

    let mut samples = vec![f32::NAN; size.element_product() as usize];
    read_lines(file, channel, &mut |line| {
        let Vec2(x, z) = line.location.position;
        let row = &mut samples[z * size.x as usize + x..][..line.location.sample_count];
        match header.channels.list[channel.index].sample_type {
            SampleType::F32 => line.read_samples_into_slice(row),
            SampleType::F16 => convert(line, row, f16::to_f32),
            SampleType::U32 => convert(line, row, |value: u32| value as f32),
        }
    })?;
    Ok(Raster::new(size, samples, SampleInterpretation::Unknown))
}

fn open<'f>(file: &'f mut InputFile) -> Result<Reader<&'f mut dyn SeekableReader>, FileError> {
    block::read(file.rewound()?, false).map_err(decoding_error)
}

/// Lists the channels of all layers without deep data, the most likely to hold heights first.
fn ranked_channels(headers: &[Header]) -> Vec<ExrChannel> {
    let mut channels = Vec::new();
    for (layer, header) in headers.iter().enumerate().filter(|(_, header)| !header.deep) {
        let prefix = header.own_attributes.layer_name.as_ref().map(ToString::to_string);
        for (index, channel) in header.channels.list.iter().enumerate() {
            let path = format!("{}.{}", prefix.as_deref().unwrap_or_default(), channel.name);
            let name = path.trim_start_matches('.').to_owned();
            channels.push((rank(&path.to_lowercase()), ExrChannel { name, layer, index }));
        }
    }
    channels.sort_by_key(|(rank, _)| *rank);
    channels.into_iter().map(|(_, channel)| channel).collect()
}

/// A sort key for a lower-case `layer.channel` path. Lower keys are more likely to hold heights.
fn rank(path: &str) -> (bool, bool, usize, usize) {
    let says_height = path.split('.').any(|part| HEIGHT_NAMES.contains(&part));
    let last = path.rsplit('.').next().unwrap_or_default();
    let position = CHANNELS.iter().position(|&name| name == last).unwrap_or(CHANNELS.len());
    // Nesting depth outranks the channel's letter, so that `R` is preferred to `normal.Y`.
    (last == "a", !says_height, path.matches('.').count(), position)
}

/// Calls `take` with every scan line of one channel, at full resolution (mip level 0).
fn read_lines(
    file: &mut InputFile,
    &ExrChannel { layer, index, .. }: &ExrChannel,
    take: &mut dyn FnMut(LineRef) -> Result<(), Error>,
) -> Result<(), FileError> {
    let reader = open(file)?;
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
            lines.filter(|line| line.location.channel == index).try_for_each(&mut *take)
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

/// Writes the heights as one `f32` channel named `Y`, in ZIP-compressed scan lines, which are
/// lossless and which every EXR reader supports.
pub(super) fn write(
    out: &mut dyn SeekableWriter,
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
        // The `exr` crate has no error variant for a truncated file, so its message is matched.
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
    use crate::formats::{import_bytes, testing::*};

    type FlatLayer = Layer<AnyChannels<FlatSamples>>;

    fn layer(name: &str, encoding: Encoding, channels: Vec<(&str, FlatSamples)>) -> FlatLayer {
        let channels = channels.into_iter().map(|(name, samples)| AnyChannel::new(name, samples));
        let attributes = LayerAttributes::named(name).with_position(Vec2(-3, 7));
        Layer::new((9, 20), attributes, encoding, AnyChannels::sort(channels.collect()))
    }

    fn file(layers: Vec<FlatLayer>) -> Vec<u8> {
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
        use {Compression::*, LineOrder::Decreasing};
        let halves = FlatSamples::F16(ramp().into_iter().map(f16::from_f32).collect());
        for samples in [FlatSamples::F32(ramp()), halves, FlatSamples::U32((0..180).collect())] {
            for compression in [Uncompressed, RLE, ZIP16, PIZ] {
                for blocks in [Blocks::ScanLines, Blocks::Tiles(Vec2(4, 8))] {
                    let encoding = Encoding { compression, blocks, line_order: Decreasing };
                    let bytes = file(vec![layer("a", encoding, vec![("Y", samples.clone())])]);
                    assert_eq!(read_heights("a.exr", &bytes), ramp());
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
            assert_eq!(read_heights("a.exr", &file(layers)), ramp());
        }
    }

    #[test]
    fn a_flat_colour_beside_a_channel_that_varies_needs_the_channel() {
        let black = || FlatSamples::F32(vec![0.0; 180]);
        let channels = vec![("R", black()), ("G", black()), ("Z", FlatSamples::F32(ramp()))];
        let bytes = file(vec![layer("a", Encoding::UNCOMPRESSED, channels)]);
        assert_fails!(read("a.exr", &bytes), Ambiguous, "`a.Z` is not; set `channel`");
        let with = |channel: &str| import_bytes("a.exr", &bytes, &plain().with_channel(channel));
        for (channel, expected) in [("z", ramp()), ("a.Z", ramp()), ("green", vec![0.0; 180])] {
            assert_eq!(with(channel).unwrap().heights.heights(), expected);
        }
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
                // Skip the 4-byte length that precedes the attribute's value.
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
        #![proptest_config(fixed_seed())]

        #[test]
        fn corrupted_images_never_panic(bytes in mutated(simple())) {
            assert_handled("a.exr", &bytes);
        }
    }
}
