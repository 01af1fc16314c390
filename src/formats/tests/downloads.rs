//! Archives, and pictures of other kinds.

use std::io::{Cursor, Write};

use flate2::{Compression, write::GzEncoder};
use image::{DynamicImage, GrayImage, ImageBuffer, ImageFormat, Luma, RgbImage};
use proptest::prelude::*;
use zip::{ZipWriter, write::SimpleFileOptions};

use crate::formats::testing::*;

pub(super) fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut gzip = GzEncoder::new(Vec::new(), Compression::fast());
    gzip.write_all(bytes).unwrap();
    gzip.finish().unwrap()
}

fn tile() -> Vec<u8> {
    hills(11, 11).heights().iter().flat_map(|&height| (height as i16).to_be_bytes()).collect()
}

fn encoded(picture: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    picture.into().write_to(&mut bytes, format).unwrap();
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
fn the_map_is_chosen_among_its_companions_and_any_rival_is_named() {
    let picture = encoded(grey().0, ImageFormat::Png);
    let map = read(
        "a.zip",
        &zipped(&[("a_num.r8", &[0]), ("a_dem.r8", &[1, 2, 3, 4]), ("normal.exr", b"")]),
    )
    .unwrap();
    assert_eq!((map.heights.width(), map.assumptions.len()), (2, 0));
    let map = read("a.zip", &zipped(&[("a.r8", &[1, 2, 3, 4]), ("b.png", &picture)])).unwrap();
    assert!(map.assumptions[0].contains("not b.png"));
}

#[test]
fn a_tiny_gif_with_a_vast_frame_is_refused() {
    let gif =
        b"GIF89a\x02\0\x02\0\x80\0\0\0\0\0\xFF\xFF\xFF,\0\0\0\0\xFF\xFF\xFF\xFF\0\x02\x02D\x01\0;";
    assert_fails!(read("a.gif", gif), TooLarge, "GIF");
}

#[test]
fn faults_of_archives_name_their_cause_and_the_file_inside() {
    let (zip, gzip) = (zipped(&[("N45E007.hgt", &tile())]), gzipped(&tile()));
    assert_fails!(read("a.zip", &zip[..zip.len() - 30]), Malformed, "cut short");
    assert_fails!(read("a.hgt.gz", &gzip[..gzip.len() - 9]), Malformed, "truncated");
    assert_fails!(read("a.zip", &zipped(&[("b.r16", b"123")])), Malformed, "b.r16: 3 bytes");
    assert_fails!(
        read("a.zip", &zipped(&[("b.pdf", b"123")])),
        Unsupported,
        "no file that is named like"
    );
    assert_fails!(
        read("a.zip", &zipped(&[("b.bil", b"123"), ("b.hdr", b""), ("b.jpg", b"")])),
        Unsupported,
        "gdal_translate"
    );
    assert_fails!(read("a.tar.gz", &gzipped(b"folder/")), Unsupported, "unpack");
    assert_fails!(read("a.gz", &gzipped(&gzipped(&gzip))), Unsupported, "too deep");
}

#[test]
fn an_archive_that_unpacks_past_the_limit_is_refused() {
    // The largest map of bytes has just over 256 MiB.
    assert_fails!(
        read("a.r8.gz", &gzipped(&[0; 1 << 20]).repeat(257)),
        TooLarge,
        "unpacks to more than"
    );
    let mut zip = zipped(&[("a.r8", &[0; 16])]);
    let directory = zip.windows(4).position(|signature| signature == b"PK\x01\x02").unwrap();
    zip[directory + 24..][..4].copy_from_slice(&(1_u32 << 30).to_le_bytes());
    assert_fails!(read("a.zip", &zip), TooLarge, "limit");
}

fn grey() -> (GrayImage, Vec<f32>) {
    let levels: Vec<u8> =
        hills(33, 25).heights().iter().map(|height| ((height + 200.0) / 5.5) as u8).collect();
    let shares = levels.iter().map(|&level| f32::from(level) / 255.0).collect();
    (GrayImage::from_raw(33, 25, levels).unwrap(), shares)
}

#[test]
fn pictures_of_every_kind_are_read_under_any_name() {
    use ImageFormat::*;
    let (picture, shares) = grey();
    for (format, name, slack) in [
        (Jpeg, "a.jpg", 0.04),
        (Jpeg, "a.png", 0.04),
        (WebP, "a", 0.0),
        (Bmp, "a.tif", 0.0),
        (Gif, "a.gif", 0.0),
        (Tga, "a.TGA", 0.0),
        (Pnm, "a.pgm", 0.0),
        (Png, "a.r16", 0.0),
    ] {
        let map =
            read(name, &encoded(DynamicImage::from(picture.clone()).into_rgb8(), format)).unwrap();
        assert!(
            largest_difference(map.heights.heights(), &shares) <= slack && !map.in_metres,
            "{format:?}"
        );
    }
    let wide = ImageBuffer::<Luma<u16>, _>::from_raw(2, 1, vec![258, 65_535]).unwrap();
    assert_eq!(
        read("a.pgm", &encoded(wide, Pnm)).unwrap().heights.heights(),
        [258.0 / 65_535.0, 1.0]
    );

    let jpeg = encoded(picture, Jpeg);
    assert_fails!(read("a.jpg", &jpeg[..jpeg.len() - 40]), Malformed, "truncated");
    // Exif that says to turn it by a quarter.
    let exif =
        b"\xFF\xE1\0\x22Exif\0\0MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    assert_eq!(
        read("a.jpg", &[&jpeg[..2], exif, &jpeg[2..]].concat()).unwrap().heights.size().to_array(),
        [25, 33]
    );
}

#[test]
fn an_elevation_tile_in_webp_is_exact() {
    let land = hills(33, 25).into_heights();
    let pixels = land.iter().flat_map(|height| {
        (((height + 32_768.0) * 256.0) as u32).to_be_bytes().into_iter().skip(1)
    });
    let map = read(
        "a.webp",
        &encoded(RgbImage::from_raw(33, 25, pixels.collect()).unwrap(), ImageFormat::WebP),
    )
    .unwrap();
    assert!(
        largest_difference(map.heights.heights(), &land) < 0.01
            && map.in_metres
            && map.assumptions.is_empty()
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn mangled_archives_never_panic(bytes in prop_oneof![
        mangled(zipped(&[("N45E007.hgt", &tile()), ("N45E008.hgt", &tile())])),
        mangled(gzipped(&tile())),
    ]) {
        assert_survives("a.hgt", &bytes);
    }
}
