//! Tests of TIFF import, on files made by the encoder, or tag by tag where the encoder cannot make
//! them.

mod geotiff;

use std::io::Cursor;

use bevy::math::Vec2;
use proptest::prelude::*;
use tiff::encoder::{
    Compression, DeflateLevel, Predictor, TiffEncoder, colortype,
    compression::{CompressionAlgorithm, Lzw},
};

use super::*;
use crate::formats::{Imported, import_bytes, testing::*};

#[derive(Clone, Copy)]
enum TagValue<'a> {
    Shorts(&'a [u16]),
    Long(u32),
    Doubles(&'a [f64]),
    Text(&'a str),
}
use TagValue::{Doubles, Long, Shorts, Text};

const BITS_16: (Tag, TagValue) = (Tag::BitsPerSample, Shorts(&[16]));
const FLOATS: [(Tag, TagValue); 2] =
    [(Tag::BitsPerSample, Shorts(&[32])), (Tag::SampleFormat, Shorts(&[FLOAT]))];
const SCALE: (Tag, TagValue) = (Tag::ModelPixelScaleTag, Doubles(&[10.0, 20.0, 0.0]));
const THREE_BANDS: (Tag, TagValue) = (Tag::SamplesPerPixel, Shorts(&[3]));
const TILES_OF_2: [(Tag, TagValue); 2] =
    [(Tag::TileWidth, Shorts(&[2])), (Tag::TileLength, Shorts(&[2]))];
const WHITE_IS_ZERO: (Tag, TagValue) = (Tag::PhotometricInterpretation, Shorts(&[0]));

/// Builds a TIFF file from its strips or tiles. It is 8-bit greyscale unless `fields` override
/// those tags. An empty chunk is omitted, as in a sparse file.
fn file(size: [u16; 2], fields: &[(Tag, TagValue)], chunks: &[&[u8]]) -> Vec<u8> {
    file_of(size, &[(fields, chunks)])
}

/// The tags and the chunks of one image in a TIFF file.
type TiffTagsAndChunks<'a> = (&'a [(Tag, TagValue<'a>)], &'a [&'a [u8]]);

fn file_of(size: [u16; 2], images: &[TiffTagsAndChunks]) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes).unwrap();
    for &(fields, chunks) in images {
        let mut image = encoder.image_directory().unwrap();
        let offsets: Vec<_> = chunks.iter().map(|&c| image.write_data(c).unwrap() as u16).collect();
        let lengths: Vec<_> = chunks.iter().map(|chunk| chunk.len() as u16).collect();
        let tiled = fields.iter().any(|field| field.0 == Tag::TileWidth);
        let defaults = [
            (Tag::ImageWidth, Shorts(&size[..1])),
            (Tag::ImageLength, Shorts(&size[1..])),
            (Tag::BitsPerSample, Shorts(&[8])),
            (Tag::PhotometricInterpretation, Shorts(&[1])),
            (if tiled { Tag::TileOffsets } else { Tag::StripOffsets }, Shorts(&offsets)),
            (if tiled { Tag::TileByteCounts } else { Tag::StripByteCounts }, Shorts(&lengths)),
        ];
        for &(tag, field) in defaults.iter().chain(fields) {
            match field {
                Shorts(values) => image.write_tag(tag, values).unwrap(),
                Long(value) => image.write_tag(tag, value).unwrap(),
                Doubles(values) => image.write_tag(tag, values).unwrap(),
                Text(text) => image.write_tag(tag, text).unwrap(),
            }
        }
        image.finish().unwrap();
    }
    bytes.into_inner()
}

fn read_tiff(
    size: [u16; 2],
    fields: &[(Tag, TagValue)],
    chunks: &[&[u8]],
) -> Result<Imported, FileError> {
    read("a.tif", &file(size, fields, chunks))
}

/// Imports a TIFF file of 2 × 1 pixels with the given tags and pixel data.
fn pair(fields: &[(Tag, TagValue)], data: &[u8]) -> Result<Imported, FileError> {
    read_tiff([2, 1], fields, &[data])
}

fn heights(map: Result<Imported, FileError>) -> (Vec<f32>, bool) {
    map.map(|map| (map.heights.into_heights(), map.in_metres)).unwrap()
}

fn shorts(values: [u16; 2]) -> Vec<u8> {
    values.map(u16::to_ne_bytes).concat()
}

#[test]
fn every_compression_gives_the_same_heights() {
    let metres: Vec<i16> = hills(30, 21).heights().iter().map(|&height| height as i16).collect();
    let deflate = Compression::Deflate(DeflateLevel::Fast);
    for compression in [Compression::Uncompressed, Compression::Lzw, deflate, Compression::Packbits]
    {
        for predictor in [Predictor::None, Predictor::Horizontal] {
            let mut bytes = Cursor::new(Vec::new());
            let encoder = TiffEncoder::new_big(&mut bytes).unwrap();
            let mut encoder = encoder.with_compression(compression).with_predictor(predictor);
            let mut image = encoder.new_image::<colortype::GrayI16>(30, 21).unwrap();
            image.rows_per_strip(8).unwrap();
            image.write_data(&metres).unwrap();
            let expected = metres.iter().map(|&metres| f32::from(metres)).collect();
            assert_eq!(heights(read("a.TIFF", bytes.get_ref())), (expected, true));
        }
    }
}

#[test]
fn tiles_are_cropped_and_absent_ones_are_voids() {
    let chunks: [&[u8]; 4] = [&[0, 1, 3, 4], &[2, 99, 5, 99], &[6, 7, 99, 99], &[8, 99, 99, 99]];
    let expected = (0..9_u8).map(|level| f32::from(level) / 255.0).collect();
    assert_eq!(heights(read_tiff([3, 3], &TILES_OF_2, &chunks)), (expected, false));
    let sparse = [TILES_OF_2[0], TILES_OF_2[1], (Tag::GdalNodata, Text("255"))];
    assert_eq!(read_tiff([3, 2], &sparse, &[chunks[0], &[]]).unwrap().voids, 2);
}

#[test]
fn lzw_tiles_that_overhang_the_map_are_read() {
    let side = Shorts(&[16]);
    let fields =
        [(Tag::TileWidth, side), (Tag::TileLength, side), (Tag::Compression, Shorts(&[5]))];
    for tile in noise(256 * 8).chunks(256) {
        // Data with few distinct values gives long LZW runs, which straddle the ends of rows.
        let tile: Vec<u8> = tile.iter().map(|byte| byte / 240 * 255).collect();
        let mut packed = Vec::new();
        Lzw.write_to(&mut packed, &tile).unwrap();
        for width in 1..16 {
            let rows = tile.chunks(16).flat_map(|row| &row[..width]);
            let expected: Vec<f32> = rows.map(|&level| f32::from(level / 255)).collect();
            assert_eq!(heights(read_tiff([width as u16, 16], &fields, &[&packed])).0, expected);
        }
    }
}

#[test]
fn bands_may_be_interleaved_or_planar() {
    let planar = (Tag::PlanarConfiguration, Shorts(&[2]));
    let rgb = (Tag::PhotometricInterpretation, Shorts(&[2]));
    let (pixels, planes): (_, [&[u8]; 3]) =
        ([129, 1, 128, 129, 9, 0], [&[129; 2], &[1, 9], &[128, 0]]);
    let first_band = (vec![129.0 / 255.0; 2], false);
    assert_eq!(heights(pair(&[THREE_BANDS], &pixels)), first_band);
    assert_eq!(heights(read_tiff([2, 1], &[THREE_BANDS, planar], &planes)), first_band);
    let terrarium = (vec![257.5, 265.0], true);
    assert_eq!(heights(pair(&[THREE_BANDS, rgb], &pixels)), terrarium);
    assert_eq!(heights(read_tiff([2, 1], &[THREE_BANDS, rgb, planar], &planes)), terrarium);
}

#[test]
fn a_geotiff_is_in_metres_and_a_plain_image_is_not() {
    let (low, full) = (shorts([0, 3000]), shorts([0, 65535]));
    assert_eq!(heights(pair(&[BITS_16], &low)), (vec![0.0, 3000.0 / 65535.0], false));
    assert_eq!(heights(pair(&[BITS_16, SCALE], &low)), (vec![0.0, 3000.0], true));
    assert_eq!(heights(pair(&[BITS_16, SCALE], &full)), (vec![0.0, 1.0], false));
    let floats = [0.25_f32, -7.5].map(f32::to_ne_bytes).concat();
    assert_eq!(heights(pair(&FLOATS, &floats)), (vec![0.25, -7.5], false));
    assert_eq!(heights(pair(&[FLOATS[0], FLOATS[1], SCALE], &floats)), (vec![0.25, -7.5], true));
}

#[test]
fn white_is_zero_inverts_grey_levels_but_not_real_heights() {
    assert_eq!(heights(pair(&[WHITE_IS_ZERO], &[0, 204])).0, [1.0, 0.2]);
    assert_eq!(heights(pair(&[WHITE_IS_ZERO, BITS_16, SCALE], &shorts([5, 9]))).0, [5.0, 9.0]);
}

#[test]
fn no_data_matches_at_the_precision_of_the_samples() {
    let fields = [FLOATS[0], FLOATS[1], (Tag::GdalNodata, Text("-9999.9"))];
    let data = [-9999.9_f32, 4.0].map(f32::to_ne_bytes).concat();
    assert_eq!(heights(pair(&fields, &data)).0, [4.0; 2]);
    let signed = [BITS_16, (Tag::SampleFormat, Shorts(&[SIGNED]))];
    assert_eq!(heights(pair(&signed, &shorts([0x8000, 4]))).0, [4.0; 2]);
}

/// Encodes `[key, value]` pairs as a GeoKey directory.
fn directory(keys: &[[u16; 2]]) -> Vec<u16> {
    let entries = keys.iter().flat_map(|&[key, value]| [key, 0, 1, value]);
    [1, 1, 0, keys.len() as u16].into_iter().chain(entries).collect()
}

#[test]
fn cells_come_out_in_metres_on_the_ground() {
    let check = |keys: &[[u16; 2]], placement: &[(Tag, TagValue)], expected: [f32; 2]| {
        let keys = directory(keys);
        let fields = [placement, &[(Tag::GeoKeyDirectoryTag, Shorts(&keys))]].concat();
        let spacing = pair(&fields, &[0, 1]).unwrap().spacing.unwrap();
        assert!(spacing.abs_diff_eq(Vec2::from(expected), 0.02), "{spacing} for {keys:?}");
    };
    check(&[[1024, 1]], &[SCALE], [10.0, 20.0]);
    check(&[[1024, 1], [3076, 9002]], &[SCALE], [3.048, 6.096]);
    check(&[[1024, 1], [3072, 2227], [4096, 6360]], &[SCALE], [3.048, 6.096]);
    check(&[[1024, 1], [3072, 26910], [4096, 6360]], &[SCALE], [10.0, 20.0]);
    let degrees = [
        (Tag::ModelPixelScaleTag, Doubles(&[0.001, 0.001, 0.0])),
        (Tag::ModelTiepointTag, Doubles(&[0.0, 0.0, 0.0, 7.0, 60.0, 0.0])),
    ];
    check(&[[1024, 2], [2054, 9102]], &degrees, [55.8, 111.41]);
    check(&[], &degrees, [55.8, 111.41]);
    let sixty_north = (Tag::ModelTiepointTag, Doubles(&[0.0, 0.0, 0.0, 0.0, 8_399_738.0, 0.0]));
    check(&[[1024, 1], [3072, 3857]], &[SCALE, sixty_north], [5.0, 10.0]);
    let turned = [[3.0, 8.0, 0.0, 5e5], [4.0, -6.0, 0.0, 4e6], [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
    let matrix = (Tag::ModelTransformationTag, Doubles(turned.as_flattened()));
    // The rows run more north than east, so the importer transposes the raster, which swaps the
    // cell sizes.
    check(&[[1024, 1]], &[matrix], [10.0, 5.0]);
}

#[test]
fn each_band_has_its_own_scale_offset_and_unit() {
    let metadata = r#"<GDALMetadata>
        <Item name="SCALE" sample="0" role="scale">0.5</Item>
        <Item name="OFFSET" sample="0" role="offset">100</Item>
        <Item name="SCALE" sample="1" role="scale">10</Item>
        <Item name="UNITTYPE" sample="1" role="unittype">ft</Item>
    </GDALMetadata>"#;
    let fields = [
        THREE_BANDS,
        (Tag::BitsPerSample, Shorts(&[16, 16, 16])),
        (Tag::Unknown(42112), Text(metadata)),
        SCALE,
    ];
    let bytes =
        file([2, 1], &fields, &[&[10_u16, 100, 7, 20, 200, 8].map(u16::to_ne_bytes).concat()]);
    for (band, expected) in [("1", [105.0, 110.0]), ("2", [304.8, 609.6]), ("3", [7.0, 8.0])] {
        let map = import_bytes("a.tif", &bytes, &plain().with_channel(band));
        assert_eq!(heights(map), (expected.to_vec(), true), "band {band}");
    }
}

#[test]
fn heights_follow_the_unit_scale_and_offset_of_the_file() {
    let data = shorts([0, 10_000]);
    let feet = directory(&[[4099, 9002]]);
    let fields = [BITS_16, (Tag::GeoKeyDirectoryTag, Shorts(&feet))];
    assert_eq!(heights(pair(&fields, &data)), (vec![0.0, 3048.0], true));
    let items = r#"<GDALMetadata><Item name="OFFSET" sample="0" role="offset">-5</Item>
        <Item name="SCALE" sample="0" role="scale">0.1</Item></GDALMetadata>"#;
    let fields = [BITS_16, (Tag::Unknown(42112), Text(items))];
    assert_eq!(heights(pair(&fields, &data)), (vec![-5.0, 995.0], true));
}

#[test]
fn errors_name_their_cause() {
    let refused = |tag, value| pair(&[(tag, Shorts(&[value]))], &[0, 1]);
    let advice = "LERC; convert it with GDAL: gdal_translate";
    assert_fails!(refused(Tag::Compression, 34887), Unsupported, advice);
    assert_fails!(refused(Tag::Compression, 50000), Malformed, "TIFF");
    assert_fails!(refused(Tag::BitsPerSample, 4), Unsupported, "Gray(4)");
    assert_fails!(refused(Tag::PhotometricInterpretation, 3), Unsupported, "Palette");
    assert_fails!(refused(Tag::StripByteCounts, 5000), Malformed, "truncated");
    assert_fails!(refused(Tag::Compression, 8), Malformed, "TIFF");
    assert_fails!(read("a.tif", &file([2, 1], &[], &[&[0, 1]])[..30]), Malformed, "truncated");
    assert_fails!(read_tiff([20_000; 2], &[], &[&[0]]), TooLarge, "limit");
    assert_fails!(read_tiff([16_000; 2], &[], &[&[0]]), Malformed, "too little data");
    assert_fails!(read_tiff([16_000; 2], &[], &[&[]]), Malformed, "missing data");
}

fn geotiff_file() -> Vec<u8> {
    let keys = directory(&[[1024, 2], [4099, 9002]]);
    let fields = [
        BITS_16,
        SCALE,
        (Tag::Compression, Shorts(&[1])),
        (Tag::Predictor, Shorts(&[2])),
        (Tag::SamplesPerPixel, Shorts(&[1])),
        TILES_OF_2[0],
        TILES_OF_2[1],
        (Tag::ModelTiepointTag, Doubles(&[0.0; 6])),
        (Tag::GeoKeyDirectoryTag, Shorts(&keys)),
        (Tag::GdalNodata, Text("0")),
    ];
    file([3, 2], &fields, &[&noise(8), &noise(8)])
}

proptest! {
    #![proptest_config(fixed_seed())]

    #[test]
    fn corrupted_files_never_panic(bytes in mutated(geotiff_file())) {
        assert_handled("a.tif", &bytes);
    }

    #[test]
    fn corrupted_masks_and_zstandard_never_panic(bytes in mutated(geotiff::masked(true))) {
        assert_handled("a.tif", &bytes);
    }
}
