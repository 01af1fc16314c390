//! Tests of zip and gzip archives, and of the formats that the `image` crate decodes.

use std::io::{Cursor, Write};

use flate2::{Compression, write::GzEncoder};
use image::{DynamicImage, GrayImage, ImageBuffer, ImageFormat, Luma, RgbImage};
use proptest::prelude::*;
use zip::{ZipWriter, write::SimpleFileOptions};

use crate::{
    Heightmap,
    formats::{FileError, Imported, testing::*},
};

pub(super) fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub(super) fn read_zip(files: &[(&str, &[u8])]) -> Result<Imported, FileError> {
    read("a.zip", &zipped(files))
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut gzip = GzEncoder::new(Vec::new(), Compression::fast());
    gzip.write_all(bytes).unwrap();
    gzip.finish().unwrap()
}

/// Encodes a heightmap as the contents of an SRTM `.hgt` file.
pub(super) fn hgt(map: &Heightmap) -> Vec<u8> {
    map.heights().iter().flat_map(|&height| (height as i16).to_be_bytes()).collect()
}

fn tile() -> Vec<u8> {
    hgt(&hills(11, 11))
}

fn encoded(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image.into().write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

#[test]
fn a_tile_is_the_same_however_it_is_packed_and_whatever_comes_with_it() {
    let (tile, preview) = (tile(), encoded(GrayImage::new(4, 4), ImageFormat::Png));
    let expected = read("N45E007.hgt", &tile).unwrap();
    let cluttered: [(&str, &[u8]); 4] = [
        ("readme.txt", b"hello"),
        ("__MACOSX/._N45E007.hgt", b"junk"),
        ("browse.png", &preview),
        ("srtm\\N45E007.HGT", &tile),
    ];
    for (name, bytes) in [
        ("N45E007.hgt.zip", zipped(&[("N45E007.hgt", &tile)])),
        ("download", zipped(&cluttered)),
        ("N45E007.hgt.gz", gzipped(&tile)),
        ("N45E007.hgt", gzipped(&tile)),
        ("a.zip", zipped(&[("N45E007.hgt.gz", &gzipped(&tile))])),
    ] {
        assert_eq!(read(name, &bytes).unwrap(), expected, "{name}");
    }
}

#[test]
fn the_map_is_chosen_among_auxiliary_files_and_any_rival_is_named() {
    let image = encoded(grey().0, ImageFormat::Png);
    let zip = zipped(&[("a_num.r8", &[0]), ("a_dem.r8", &[1, 2, 3, 4]), ("normal.exr", b"")]);
    let map = read("a.zip", &zip).unwrap();
    assert_eq!((map.heights.width(), map.assumptions.len()), (2, 0));
    let map = read_zip(&[("a.r8", &[1, 2, 3, 4]), ("b.png", &image)]).unwrap();
    assert!(map.assumptions[0].contains("not b.png"));
}

#[test]
fn a_tiny_gif_with_a_vast_frame_is_refused() {
    let gif =
        b"GIF89a\x02\0\x02\0\x80\0\0\0\0\0\xFF\xFF\xFF,\0\0\0\0\xFF\xFF\xFF\xFF\0\x02\x02D\x01\0;";
    assert_fails!(read("a.gif", gif), TooLarge, "GIF");
}

#[test]
fn archive_errors_name_their_cause_and_the_file_inside() {
    let (zip, gzip) = (zipped(&[("N45E007.hgt", &tile())]), gzipped(&tile()));
    assert_fails!(read("a.zip", &zip[..zip.len() - 30]), Malformed, "cut short");
    assert_fails!(read("a.hgt.gz", &gzip[..gzip.len() - 9]), Malformed, "truncated");
    assert_fails!(read_zip(&[("b.r16", b"123")]), Malformed, "b.r16: 3 bytes");
    assert_fails!(read_zip(&[("b.pdf", b"123")]), Unsupported, "no file that is named like");
    let convertible = read_zip(&[("b.bil", b"123"), ("b.hdr", b""), ("b.jpg", b"")]);
    assert_fails!(convertible, Unsupported, "gdal_translate");
    assert_fails!(read("a.tar.gz", &gzipped(b"folder/")), Unsupported, "unpack");
    assert_fails!(read("a.gz", &gzipped(&gzipped(&gzip))), Unsupported, "too deep");
}

#[test]
fn an_archive_that_unpacks_past_the_limit_is_refused() {
    // The largest allowed 8-bit RAW file has just over 256 MiB.
    let bomb = gzipped(&[0; 1 << 20]).repeat(257);
    assert_fails!(read("a.r8.gz", &bomb), TooLarge, "unpacks to more than");
    let mut zip = zipped(&[("a.r8", &[0; 16])]);
    let directory = zip.windows(4).position(|signature| signature == b"PK\x01\x02").unwrap();
    zip[directory + 24..][..4].copy_from_slice(&(1_u32 << 30).to_le_bytes());
    assert_fails!(read("a.zip", &zip), TooLarge, "limit");
}

/// Returns hills as an 8-bit greyscale image, and the heights that importing it should give.
fn grey() -> (GrayImage, Vec<f32>) {
    let levels: Vec<u8> =
        hills(33, 25).heights().iter().map(|height| ((height + 200.0) / 5.5) as u8).collect();
    let expected = levels.iter().map(|&level| f32::from(level) / 255.0).collect();
    (GrayImage::from_raw(33, 25, levels).unwrap(), expected)
}

#[test]
fn images_of_every_kind_are_read_under_any_name() {
    use ImageFormat::*;
    let (image, expected) = grey();
    for (format, name, tolerance) in [
        (Jpeg, "a.jpg", 0.04),
        (Jpeg, "a.png", 0.04),
        (WebP, "a", 0.0),
        (Bmp, "a.tif", 0.0),
        (Gif, "a.gif", 0.0),
        (Tga, "a.TGA", 0.0),
        (Pnm, "a.pgm", 0.0),
        (Png, "a.r16", 0.0),
    ] {
        let rgb = DynamicImage::from(image.clone()).into_rgb8();
        let map = read(name, &encoded(rgb, format)).unwrap();
        assert!(largest_difference(map.heights.heights(), &expected) <= tolerance, "{format:?}");
        assert!(!map.in_metres, "{format:?}");
    }
    let wide = ImageBuffer::<Luma<u16>, _>::from_raw(2, 1, vec![258, 65_535]).unwrap();
    assert_eq!(read_heights("a.pgm", &encoded(wide, Pnm)), [258.0 / 65_535.0, 1.0]);

    let jpeg = encoded(image, Jpeg);
    assert_fails!(read("a.jpg", &jpeg[..jpeg.len() - 40]), Malformed, "truncated");
    // An Exif segment with orientation 6, which asks for a quarter turn.
    let exif =
        b"\xFF\xE1\0\x22Exif\0\0MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    let rotated = read("a.jpg", &[&jpeg[..2], exif, &jpeg[2..]].concat()).unwrap();
    assert_eq!(rotated.heights.size().to_array(), [25, 33]);
}

#[test]
fn an_elevation_tile_in_webp_is_exact() {
    let land = hills(33, 25).into_heights();
    let packed = land.iter().map(|height| ((height + 32_768.0) * 256.0) as u32);
    let pixels = packed.flat_map(|pixel| pixel.to_be_bytes().into_iter().skip(1));
    let image = RgbImage::from_raw(33, 25, pixels.collect()).unwrap();
    let map = read("a.webp", &encoded(image, ImageFormat::WebP)).unwrap();
    assert!(largest_difference(map.heights.heights(), &land) < 0.01);
    assert!(map.in_metres && map.assumptions.is_empty());
}

proptest! {
    #![proptest_config(fixed_seed())]

    #[test]
    fn corrupted_archives_never_panic(bytes in prop_oneof![
        mutated(zipped(&[("N45E007.hgt", &tile()), ("N45E008.hgt", &tile())])),
        mutated(gzipped(&tile())),
    ]) {
        assert_handled("a.hgt", &bytes);
    }
}
