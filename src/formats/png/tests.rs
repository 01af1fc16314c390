//! Tests of PNG import and export, on files made by the encoder or assembled chunk by chunk.

use proptest::prelude::*;

use super::*;
use crate::formats::{Encoding, import_bytes, testing::*};

type PngEncoder<'a> = png::Encoder<'static, &'a mut Vec<u8>>;

fn file(
    width: u32,
    colour: ColorType,
    bits: u8,
    data: &[u8],
    adjust: fn(&mut PngEncoder),
) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, 1);
    encoder.set_color(colour);
    encoder.set_depth(BitDepth::from_u8(bits).unwrap());
    adjust(&mut encoder);
    encoder.write_header().unwrap().write_image_data(data).unwrap();
    bytes
}

/// Assembles an 8-bit greyscale PNG whose scan lines, `rows`, need not match its header. The rows
/// are stored without compression.
fn assembled(width: u32, depth: u32, interlaced: bool, rows: &[u8]) -> Vec<u8> {
    let mut info = png::Info::with_size(width, depth);
    info.interlaced = interlaced;
    let data = miniz_oxide::deflate::compress_to_vec_zlib(rows, 0);
    let mut bytes = Vec::new();
    let encoder = png::Encoder::with_info(&mut bytes, info).unwrap();
    encoder.write_header().unwrap().write_chunk(png::chunk::IDAT, &data).unwrap();
    bytes
}

fn heights(bytes: &[u8]) -> Vec<f32> {
    read_heights("a.png", bytes)
}

#[test]
fn sixteen_bits_keep_full_precision_without_gamma_in_every_colour_type() {
    let levels = [0, 1, 32_768, 65_535_u16];
    for colour in [ColorType::Grayscale, ColorType::GrayscaleAlpha, ColorType::Rgb, ColorType::Rgba]
    {
        let data: Vec<u8> =
            levels.iter().flat_map(|l| l.to_be_bytes().repeat(colour.samples())).collect();
        let bytes = file(4, colour, 16, &data, |encoder| {
            encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
        });
        assert_eq!(heights(&bytes), levels.map(|level| f32::from(level) / 65535.0), "{colour:?}");
    }
}

#[test]
fn few_bits_and_palettes_span_the_whole_range() {
    let grey = |bits, data| heights(&file(3, ColorType::Grayscale, bits, data, |_| ()));
    assert_eq!(grey(1, &[0b0100_0000]), [0.0, 1.0, 0.0]);
    assert_eq!(grey(2, &[0b0001_1100]), [0.0, 1.0 / 3.0, 1.0]);
    assert_eq!(grey(4, &[0x03, 0xF0]), [0.0, 0.2, 1.0]);
    assert_eq!(grey(8, &[0, 51, 255]), [0.0, 0.2, 1.0]);
    let palette = |encoder: &mut PngEncoder| encoder.set_palette([[255; 3], [51; 3]].concat());
    assert_eq!(heights(&file(2, ColorType::Indexed, 4, &[0x10], palette)), [0.2, 1.0]);
}

#[test]
fn interlaced_images_of_any_size_match_plain_ones() {
    // The Adam7 pass of each pixel in an 8 × 8 block, as in the PNG specification.
    let passes = [
        "16462646", "77777777", "56565656", "77777777", "36463646", "77777777", "56565656",
        "77777777",
    ];
    for (width, depth) in [(1, 1), (1, 9), (9, 1), (3, 4), (13, 11)] {
        let mut rows = Vec::new();
        for (pass, z) in (b'1'..=b'7').flat_map(|pass| (0..depth).map(move |z| (pass, z))) {
            let columns = (0..width).filter(|x| passes[z % 8].as_bytes()[x % 8] == pass);
            let row: Vec<u8> = columns.map(|x| (z * width + x) as u8).collect();
            if !row.is_empty() {
                rows.extend([0].into_iter().chain(row));
            }
        }
        let expected: Vec<f32> = (0..width * depth).map(|index| index as f32 / 255.0).collect();
        assert_eq!(heights(&assembled(width as u32, depth as u32, true, &rows)), expected);
    }
}

#[test]
fn a_transparent_level_is_missing_data() {
    let bytes = file(3, ColorType::Grayscale, 8, &[51, 0, 51], |e| e.set_trns(vec![0, 0]));
    assert_eq!(heights(&bytes), [0.2; 3]);
}

#[test]
fn a_recorded_range_gives_metres_unless_the_options_give_another() {
    let bytes = file(2, ColorType::Grayscale, 8, &[0, 255], |encoder| {
        encoder.add_text_chunk(RANGE_KEYWORD.into(), "-1.5 20".into()).unwrap();
    });
    assert!(read("a.png", &bytes).unwrap().in_metres);
    assert_eq!(heights(&bytes), [-1.5, 20.0]);
    let options = plain().with_height_range(HeightRange::new(3.0, 4.0));
    assert_eq!(read_heights_with("a.png", &bytes, options), [3.0, 4.0]);
}

#[test]
fn a_colour_image_is_written_row_by_row() {
    let (mut bytes, job) = (Vec::new(), Job::default());
    let row = |z, row: &mut [[u8; 3]]| row[0] = [129, z as u8, 128];
    write_rgb_png(&mut bytes, UVec2::new(1, 2), row, &job).unwrap();
    assert_eq!(heights(&bytes), [256.5, 257.5]);
    assert_eq!(job.progress(), 1.0);
    job.cancel();
    assert_fails!(write_rgb_png(&mut bytes, UVec2::ONE, row, &job), Cancelled, "cancelled");
}

#[test]
fn errors_name_their_cause() {
    let mut bytes = file(64, ColorType::Grayscale, 8, &noise(64), |_| ());
    for end in 1..bytes.len() {
        assert_fails!(read("a.png", &bytes[..end]), Malformed, "truncated");
    }
    let options = plain().with_encoding(Encoding::TerrainRgb);
    assert_fails!(import_bytes("a.png", &bytes, &options), Unsupported, "8-bit colour");
    bytes[60] ^= 1;
    assert_fails!(read("a.png", &bytes), Malformed, "damaged");
    assert_fails!(read("a.png", &assembled(20_000, 20_000, false, &[0; 9])), TooLarge, "limit");
    assert_fails!(read("a.png", &assembled(16_385, 16_385, true, &[0; 9])), Malformed, "PNG");
}

proptest! {
    #![proptest_config(fixed_seed())]

    // Corrupting the rows before their checksums are computed tests more of the decoder than
    // corrupting the finished file does.
    #[test]
    fn corrupted_images_never_panic(
        bytes in mutated(assembled(4, 4, false, &[1; 20])),
        rows in mutated(vec![1; 40]),
        (width, depth, interlaced) in (1..8_u32, 1..8_u32, any::<bool>()),
    ) {
        assert_handled("a.png", &bytes);
        assert_handled("a.png", &assembled(width, depth, interlaced, &rows));
    }
}
