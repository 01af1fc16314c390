//! Tests of GeoTIFF units, missing data and orientation, as GIS tools write them.

use image::{DynamicImage, GrayImage, metadata::Orientation};
use ruzstd::encoding::{CompressionLevel, compress_to_vec};

use super::*;
use crate::formats::{HeightUnit, import};

const LAND: [f32; 6] = [1000.0, 1010.0, 1020.0, 1030.0, 1040.0, 1050.0];
const TIE: (Tag, TagValue) =
    (Tag::ModelTiepointTag, Doubles(&[0.0, 0.0, 0.0, 5e5, 8_399_738.0, 0.0]));

fn bytes(samples: [f32; 6]) -> Vec<u8> {
    samples.map(f32::to_ne_bytes).concat()
}

/// Builds a GeoTIFF of 3 × 2 floats, with extra tags in `fields` and `[key, value]` GeoKeys in
/// `keys`.
fn geotiff(fields: &[(Tag, TagValue)], keys: &[[u16; 2]], samples: [f32; 6]) -> Vec<u8> {
    let keys = directory(keys);
    let keys = [(Tag::GeoKeyDirectoryTag, Shorts(&keys))];
    file([3, 2], &[&FLOATS, fields, &keys].concat(), &[&bytes(samples)])
}

/// Asserts that a TIFF file imports with a cell width of `cell` metres, a first height of `height`
/// metres, and `warnings` warnings.
#[track_caller]
fn assert_map(file: Vec<u8>, cell: f32, height: f32, warnings: usize) {
    assert_imported(read("a.tif", &file).unwrap(), cell, height, warnings);
}

#[track_caller]
fn assert_imported(map: Imported, cell: f32, height: f32, warnings: usize) {
    let first = map.heights.heights()[0];
    assert!((map.spacing.unwrap().x / cell - 1.0).abs() < 0.005, "{map:?}");
    assert!((first - height).abs() < 0.01, "{first}");
    assert_eq!((map.in_metres, map.assumptions.len()), (true, warnings), "{map:?}");
}

#[test]
fn feet_are_found_in_the_plane_and_in_the_heights_and_a_guess_warns() {
    let with = |keys: &[[u16; 2]], unit: &str| {
        let item = format!(r#"<Item name="UNITTYPE" sample="0" role="unittype">{unit}</Item>"#);
        let metadata = format!("<GDALMetadata>{item}</GDALMetadata>");
        geotiff(&[SCALE, (Tag::Unknown(42112), Text(&metadata))], keys, LAND)
    };
    assert_map(with(&[[3072, 2227], [3076, 9003]], ""), 3.048, 304.8, 1);
    assert_map(with(&[[3072, 6420]], "US survey foot"), 3.048, 304.8, 0);
    assert_map(with(&[[3072, 2227], [4096, 5703]], ""), 3.048, 1000.0, 0);
    assert_map(with(&[[3072, 26943], [4096, 6360]], ""), 10.0, 304.8, 0);
    assert_map(with(&[[3072, 6419]], "Foot_US"), 10.0, 304.8, 0);
    assert_map(with(&[[3072, 32632]], "fathoms"), 10.0, 1000.0, 1);
    assert_map(with(&[[1024, 1]], "ft"), 3.048, 304.8, 1);
    let in_metres = plain().with_height_unit(HeightUnit::Metres);
    let in_feet = geotiff(&[SCALE], &[[3072, 2227]], LAND);
    assert_imported(import_bytes("a.tif", &in_feet, &in_metres).unwrap(), 3.048, 1000.0, 0);
    let too_high = LAND.map(|height| 12.0 * height);
    assert_map(geotiff(&[SCALE], &[[3072, 32632]], too_high), 10.0, 12_000.0, 1);
}

#[test]
fn every_mercator_and_other_bodies_get_true_metres() {
    let esri = r#"ESRI PE String = PROJCS["Web",GEOGCS["G",DATUM["D",SPHEROID["S",6378137.0,298.25]],UNIT["Degree",0.01745]],PROJECTION["Mercator_Auxiliary_Sphere"],UNIT["Meter",1.0]]|"#;
    let cited = [SCALE, TIE, (Tag::GeoAsciiParamsTag, Text(esri))];
    assert_map(geotiff(&cited, &[[1024, 32767]], LAND), 5.0, 1000.0, 0);
    for keys in [&[[3072, 3395]][..], &[[3072, 3785]], &[[3072, 32767], [3075, 7], [3076, 9001]]] {
        assert_map(geotiff(&[SCALE, TIE], keys, LAND), 5.0, 1000.0, 0);
    }
    // According to the PROJ library, this northing is at 43.1° S, where the map scale is 1.0329.
    let south = (Tag::ModelTiepointTag, Doubles(&[0.0, 0.0, 0.0, 0.0, -4e6, 0.0]));
    assert_map(geotiff(&[SCALE, south], &[[3072, 3994]], LAND), 9.682, 1000.0, 0);

    let keys = [1, 1, 0, 3, 1024, 0, 1, 2, 2057, 34736, 1, 0, 2058, 34736, 1, 0];
    let moon = [
        (Tag::ModelPixelScaleTag, Doubles(&[1.0 / 64.0, 1.0 / 64.0, 0.0])),
        (Tag::ModelTiepointTag, Doubles(&[0.0; 6])),
        (Tag::GeoDoubleParamsTag, Doubles(&[1_737_400.0])),
        (Tag::GeoKeyDirectoryTag, Shorts(&keys)),
    ];
    assert_map(file([3, 2], &[&FLOATS[..], &moon].concat(), &[&bytes(LAND)]), 473.8, 1000.0, 0);
}

#[test]
fn a_value_far_from_all_land_is_a_void_unless_an_option_says_otherwise() {
    let with = |mark: f32, options: ImportOptions| {
        let samples = [mark, 1010.0, 1020.0, 1030.0, 1040.0, 1050.0];
        let bytes = geotiff(&[SCALE], &[[3072, 32632]], samples);
        let map = import_bytes("a.tif", &bytes, &options).unwrap();
        assert_eq!(map.heights.range().span() < 50.0, map.voids == 1);
        [map.voids, map.assumptions.len()]
    };
    for mark in [-9999.0, -32_767.0, -32_768.0, -99_999.0, -999.0, 9999.0, 65_535.0, 0.0] {
        assert_eq!(with(mark, plain()), [1, 1], "{mark}");
    }
    assert_eq!(with(-9999.0, plain().with_no_data(f32::NAN)), [0, 0]);
    assert_eq!(with(-1234.0, plain()), [0, 0]);
    assert_eq!(with(-1234.0, plain().with_no_data(-1234.0)), [1, 0]);
    let trench = geotiff(&[SCALE], &[], [-9999.0, -9950.0, -9800.0, -9000.0, -7000.0, -5000.0]);
    let map = read("a.tif", &trench).unwrap();
    assert!(map.voids == 0 && map.assumptions[0].contains("lowest sample, -9999"));
    let sea = geotiff(&[SCALE], &[], [0.0, 0.0, -9999.0, 0.0, 0.0, 0.0]);
    assert_eq!(read("a.tif", &sea).unwrap().voids, 1);
    let unsigned = [65_535, 500, 510_u16].map(u16::to_ne_bytes).concat();
    let map = read_tiff([3, 1], &[BITS_16, SCALE], &[&unsigned]).unwrap();
    assert!(map.in_metres && map.voids == 1 && map.heights.range().max == 510.0);
}

/// Builds a TIFF of 3 × 2 floats, with an internal mask that hides the first and the fifth sample.
pub(super) fn masked(is_zstandard: bool) -> Vec<u8> {
    let pack = |data: &[u8]| {
        if is_zstandard { compress_to_vec(data, CompressionLevel::Fastest) } else { data.to_vec() }
    };
    let compression = (Tag::Compression, Shorts(if is_zstandard { &[50_000] } else { &[1] }));
    let mask = [
        compression,
        (Tag::NewSubfileType, Long(4)),
        (Tag::BitsPerSample, Shorts(&[1])),
        (Tag::PhotometricInterpretation, Shorts(&[4])),
    ];
    let (land, bits) = (pack(&bytes(LAND)), pack(&[0b0110_0000, 0b1010_0000]));
    file_of([3, 2], &[(&[FLOATS[0], FLOATS[1], compression], &[&land]), (&mask, &[&bits])])
}

#[test]
fn a_mask_is_missing_data_as_an_image_a_band_or_a_file() {
    let assert_masked = |map: Result<Imported, FileError>| {
        let Imported { voids, heights, .. } = map.unwrap();
        assert_eq!(voids, 2);
        assert_eq!([1, 2, 3, 5].map(|at| heights.heights()[at]), [1, 2, 3, 5].map(|at| LAND[at]));
    };
    assert_masked(read("a.tif", &masked(false)));
    assert_masked(read("a.tif", &masked(true)));

    let alpha = [0, 255, 255, 255, 0, 255];
    let values = LAND.into_iter().zip(alpha).flat_map(|(height, alpha)| [height, f32::from(alpha)]);
    let pixels: Vec<u8> = values.flat_map(f32::to_ne_bytes).collect();
    let two = [
        SCALE,
        (Tag::SamplesPerPixel, Shorts(&[2])),
        (Tag::ExtraSamples, Shorts(&[2])),
        (Tag::BitsPerSample, Shorts(&[32, 32])),
        (Tag::SampleFormat, Shorts(&[FLOAT, FLOAT])),
    ];
    assert_masked(read_tiff([3, 2], &two, &[&pixels]));

    let (folder, path) = temp_path("a.tif");
    std::fs::write(&path, geotiff(&[], &[], LAND)).unwrap();
    std::fs::write(folder.path().join("a.tif.msk"), file([3, 2], &[], &[&alpha])).unwrap();
    assert_masked(import(path, &plain()));
}

#[test]
fn a_flat_first_band_beside_one_that_varies_needs_the_channel() {
    let pixels: Vec<u8> = (0..16).flat_map(|level| [9, 9, level]).collect();
    let bytes = file([4, 4], &[THREE_BANDS], &[&pixels]);
    assert_fails!(read("a.tif", &bytes), Ambiguous, "band 3 is not; set `channel`");
    let with = |band: &str| import_bytes("a.tif", &bytes, &plain().with_channel(band));
    assert_eq!(with("3").unwrap().heights.heights()[15], 15.0 / 255.0);
    assert_fails!(with("4"), Unsupported, "3 bands");
}

#[test]
fn north_comes_first_however_the_rows_were_stored() {
    for (matrix, width, expected) in [
        ([9.0, 0.0, 0.0, 9.0], 3, [3, 4, 5, 0, 1, 2]),
        ([-9.0, 0.0, 0.0, -9.0], 3, [2, 1, 0, 5, 4, 3]),
        ([0.0, 9.0, -9.0, 0.0], 2, [0, 3, 1, 4, 2, 5]),
        ([0.0, 9.0, 9.0, 0.0], 2, [2, 5, 1, 4, 0, 3]),
    ] {
        let matrix = [matrix[0], matrix[1], 0.0, 5e5, matrix[2], matrix[3], 0.0, 4e6];
        let fields = [(Tag::ModelTransformationTag, Doubles(&matrix))];
        let map = read("a.tif", &geotiff(&fields, &[[3072, 32632]], LAND)).unwrap().heights;
        assert_eq!((map.width(), map.heights()), (width, &expected.map(|at| LAND[at])[..]));
    }
    // Check all eight TIFF orientation codes against the `image` crate's implementation.
    for code in 1..=8 {
        let levels = [10, 20, 30, 40, 50, 60];
        let map = read_tiff([3, 2], &[(Tag::Orientation, Shorts(&[code.into()]))], &[&levels]);
        let map = map.unwrap().heights;
        let mut image = DynamicImage::from(GrayImage::from_raw(3, 2, levels.into()).unwrap());
        image.apply_orientation(Orientation::from_exif(code).unwrap());
        let found: Vec<u8> = map.heights().iter().map(|h| (255.0 * h).round() as u8).collect();
        assert_eq!((map.width(), &found[..]), (image.width(), image.as_bytes()), "{code}");
    }
}

#[test]
fn zstandard_strips_and_tiles_undo_their_predictor() {
    let pack = |rows: &[i16]| {
        let bytes: Vec<u8> = rows.iter().flat_map(|step| step.to_ne_bytes()).collect();
        compress_to_vec(&bytes[..], CompressionLevel::Fastest)
    };
    let fields = [
        BITS_16,
        (Tag::SampleFormat, Shorts(&[SIGNED])),
        (Tag::Compression, Shorts(&[50_000])),
        (Tag::Predictor, Shorts(&[2])),
    ];
    let expected = (vec![5.0, 6.0, 4.0, -7.0, -5.0, -2.0, 9.0, 9.0, 8.0], true);
    let check = |layout: &[(Tag, TagValue)], chunks: &[Vec<u8>]| {
        let chunks: Vec<_> = chunks.iter().map(Vec::as_slice).collect();
        assert_eq!(heights(read_tiff([3, 3], &[&fields[..], layout].concat(), &chunks)), expected);
    };
    let strips = [pack(&[5, 1, -2, -7, 2, 3]), pack(&[9, 0, -1])];
    check(&[(Tag::RowsPerStrip, Shorts(&[2]))], &strips);
    let tiles = [[5, 1, -7, 2], [4, 0, -2, 0], [9, 0, 0, 0], [8, 0, 0, 0]].map(|tile| pack(&tile));
    check(&TILES_OF_2, &tiles);
}
