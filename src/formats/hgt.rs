//! Reads SRTM `.hgt` tiles. A tile covers one degree square, and holds heights in metres as
//! big-endian `i16`s, with the northern row first.

use bevy::math::{DVec2, UVec2};

use super::{
    ByteOrder, FileError, ImportOptions,
    file_system::InputFile,
    format::ImportFormat,
    georeference::{CoordinateSystem, Ellipsoid, GeoTransform},
    raster::{Raster, SampleInterpretation, check_size},
};

/// The sample value that marks missing data.
const VOID: i16 = i16::MIN;
const ARC_SECONDS_PER_DEGREE: u64 = 3600;
/// The size in samples of those one-arc-second tiles, far from the equator, that keep only every
/// second column.
const NARROW: UVec2 = UVec2::new(1801, 3601);

pub(super) fn decode(file: &mut InputFile, options: &ImportOptions) -> Result<Raster, FileError> {
    let south_west = south_west(&file.path.file_name().unwrap_or_default().to_string_lossy());
    let bytes = file.read_all(ImportFormat::Hgt.max_bytes())?;
    let size = find_size(bytes.len() as u64, options.size)?;
    let read = match options.byte_order {
        Some(ByteOrder::Little) => i16::from_le_bytes,
        Some(ByteOrder::Big) | None => i16::from_be_bytes,
    };
    let metres = bytes.as_chunks().0.iter().map(|&pair| read(pair));
    let samples = metres.map(|m| if m == VOID { f32::NAN } else { m.into() }).collect();
    let mut raster = Raster::new(size, samples, SampleInterpretation::Metres);
    // The outermost samples lie exactly on the tile's borders, so there is one more sample than
    // cells.
    let cell = DVec2::ONE / (size - 1).as_dvec2();
    let corner = south_west.map(|corner| corner + DVec2::Y + DVec2::new(-cell.x, cell.y) / 2.0);
    raster.geo.transform = corner.map(|_| GeoTransform::north_up(cell, corner));
    raster.geo.crs = CoordinateSystem::Geographic { degrees: 1.0, ellipsoid: Ellipsoid::EARTH };
    if corner.is_none() && options.spacing.is_none() {
        raster.assumptions.push("the name gives no latitude, as N42E001.hgt does, so the cell size is unknown; set `spacing`".into());
    }
    Ok(raster)
}

/// Works out a tile's size in samples from its `length` in bytes, or checks the `given` size.
fn find_size(length: u64, given: Option<UVec2>) -> Result<UVec2, FileError> {
    let bytes_of = |size: UVec2| 2 * size.as_u64vec2().element_product();
    let side = (length / 2).isqrt();
    // A download that was cut off at a power of two often has a square length too, so the cells
    // must also divide evenly into arc seconds, or the reverse.
    let whole_seconds =
        |cells| ARC_SECONDS_PER_DEGREE.is_multiple_of(cells) || cells % ARC_SECONDS_PER_DEGREE == 0;
    match given {
        Some(size) if bytes_of(size) == length => Ok(size),
        Some(size @ UVec2 { x, y }) => Err(FileError::malformed(format!(
            "the file has {length} bytes, but a `size` of {x} × {y} needs {}",
            bytes_of(size)
        ))),
        None if length == bytes_of(NARROW) => Ok(NARROW),
        None if side > 1 && 2 * side * side == length && whole_seconds(side - 1) => {
            check_size(side, side)
        }
        None => Err(FileError::malformed(format!(
            "the file has {length} bytes, but an SRTM tile has 2884802 (1201 × 1201) or \
             25934402 (3601 × 3601); it is truncated, or needs a `size`"
        ))),
    }
}

/// Parses the longitude (X) and latitude (Y) of a tile's south-western corner, in degrees, from a
/// file name such as `N42E001.hgt` or `copy of s09w078.SRTMGL1.hgt`.
fn south_west(name: &str) -> Option<DVec2> {
    let degrees = |part: &[u8], [plus, minus]: [u8; 2]| {
        let (&side, digits) =
            part.split_first().filter(|(_, digits)| digits.iter().all(u8::is_ascii_digit))?;
        let degrees: f64 = str::from_utf8(digits).ok()?.parse().ok()?;
        (side == plus).then_some(degrees).or((side == minus).then_some(-degrees))
    };
    let place =
        |part: &[u8]| Some(DVec2::new(degrees(&part[3..], *b"EW")?, degrees(&part[..3], *b"NS")?));
    name.to_ascii_uppercase().as_bytes().windows(7).find_map(place)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::formats::{import_bytes, testing::*};

    fn tile() -> Vec<u8> {
        [-5, 0, 5, 995, VOID, 1005, 1995, 2000, 2005].map(i16::to_be_bytes).concat()
    }

    #[test]
    fn a_tile_is_signed_metres_with_voids_filled() {
        let map = read("N42E001.hgt", &tile()).unwrap();
        let expected = [-5, 0, 5, 995, 1000, 1005, 1995, 2000, 2005].map(|m| m as f32);
        assert_eq!((map.heights.heights(), map.voids, map.in_metres), (&expected[..], 1, true));
    }

    #[test]
    fn the_name_gives_the_width_of_the_cells() {
        let spacing = |name| read(name, &tile()).unwrap().spacing;
        let north = spacing("N59E001.hgt").unwrap();
        assert!((north.x / north.y - 0.508).abs() < 0.001, "{north}");
        assert_eq!(spacing("N00E000/copy of s60w078.SRTMGL1.HGT"), Some(north));
        assert_eq!(spacing("tile.hgt"), None);
    }

    #[test]
    fn other_lengths_need_a_size() {
        assert_fails!(read("N42E001.hgt", &[0; 2 * 256 * 256]), Malformed, "truncated");
        assert_eq!(find_size(2 * 1801 * 3601, None).unwrap(), NARROW);
        let options = plain().with_size(UVec2::new(2, 1)).with_byte_order(ByteOrder::Little);
        let map = import_bytes("a.hgt", &[1, 0, 2, 0], &options).unwrap();
        assert_eq!(map.heights.heights(), [1.0, 2.0]);
        assert_fails!(import_bytes("a.hgt", &tile(), &options), Malformed, "needs 4");
    }

    proptest! {
        #![proptest_config(fixed_seed())]

        #[test]
        fn corrupted_tiles_never_panic(bytes in mutated(tile()), name in "[NSé][0-9]{2}[EW]0{1,3}") {
            assert_handled(&format!("{name}.hgt"), &bytes);
        }
    }
}
