//! Tests of `.prj` files and world files beside a heightmap.

use std::{fs, path::Path};

use proptest::prelude::*;
use tiff::encoder::{TiffEncoder, colortype::Gray32Float};

use super::downloads::read_zip;
use crate::formats::{import, import::import_among, testing::*};

const GRID: &str = "ncols 2 nrows 2 xllcorner 10 yllcorner 59.75 cellsize 0.25 1000 1000 1000 1000";
const WGS: &str = r#"GEOGCS["GCS_WGS_1984",DATUM["D",SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]"#;

/// The WKT of a projected coordinate system in US survey feet.
fn feet() -> String {
    format!(
        r#"PROJCS["California (ftUS), zone 3",{WGS},PROJECTION["Lambert_Conformal_Conic"],PARAMETER["False_Northing",1640416.667],UNIT["Foot_US",0.3048006096012192]]"#
    )
}

#[test]
fn a_prj_file_of_any_dialect_gives_the_units() {
    let utm = format!(
        r#"PROJCS["UTM",{WGS},PROJECTION["Transverse_Mercator"],PARAMETER["Scale_Factor",0.9996],UNIT["metre",1,AUTHORITY["EPSG","9001"]]]"#
    );
    let second_edition = r#"PROJCRS["a",BASEGEOGCRS["b",ELLIPSOID["c",6378137,298.3,LENGTHUNIT["metre",1]]],CONVERSION["d",METHOD["Mercator (variant B)"],PARAMETER["Latitude of 1st standard parallel",60,ANGLEUNIT["degree",0.01745]]],AXIS["x",east,LENGTHUNIT["metre",1]]]"#;
    let compound = format!(r#"COMPD_CS["both",{},VERT_CS["NAVD88",UNIT["metre",1]]]"#, feet());
    for (prj, cell, height, assumptions) in [
        (WGS.to_owned(), 13_950.0, 1000.0, 0),
        (WGS.replace("33]]", r#"33],LINUNIT["Meter",1.0]]"#), 13_950.0, 1000.0, 0),
        (feet(), 0.0762, 304.8, 1),
        (compound, 0.0762, 1000.0, 0),
        (format!(r#"{utm},VERTCS["NAVD88",UNIT["Foot",0.3048]]"#), 0.25, 304.8, 0),
        (second_edition.to_owned(), 0.5, 1000.0, 0),
        ("Projection STATEPLANE\r\nUnits FEET\r\nZunits METERS\r\n".to_owned(), 0.0762, 1000.0, 0),
        ("Projection GEOGRAPHIC\nUnits DD\nZunits NO".to_owned(), 13_950.0, 1000.0, 0),
        ("a note".to_owned(), 0.25, 1000.0, 2),
    ] {
        let map = read_zip(&[("a.asc", GRID.as_bytes()), ("a.PRJ", prj.as_bytes())]).unwrap();
        assert!((map.spacing.unwrap().x / cell - 1.0).abs() < 0.001, "{map:?} for {prj}");
        assert_eq!(map.heights.heights()[0].round(), f32::round(height), "{prj}");
        assert_eq!(map.assumptions.len(), assumptions, "{prj}");
    }
}

#[test]
fn a_world_file_gives_cells_and_north_to_a_plain_tiff() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    let mut tiff = TiffEncoder::new(fs::File::create(path("a.tif")).unwrap()).unwrap();
    tiff.write_image::<Gray32Float>(1, 2, &[700.0, 800.0]).unwrap();
    assert!(!import(path("a.tif"), &plain()).unwrap().in_metres);
    for (step, expected) in [("-20", [700.0, 800.0]), ("20,0", [800.0, 700.0])] {
        fs::write(path("a.tfw"), format!("30.0\r\n0\r\n0\r\n{step}\r\n500015\r\n5199985\r\n"))
            .unwrap();
        let map = import(path("a.tif"), &plain()).unwrap();
        assert_eq!(map.heights.heights(), expected);
        assert_eq!((map.spacing.unwrap().to_array(), map.in_metres), ([30.0, 20.0], true));
        assert!(map.assumptions[0].contains("taken as metres"));
    }
}

proptest! {
    #![proptest_config(fixed_seed())]

    #[test]
    fn corrupted_sidecars_never_panic(prj in mutated(feet().into()), world in mutated("3 0 0 -3 500 900".into())) {
        let [grid, projection, placement] = ["a.asc", "a.prj", "a.wld"].map(Path::new);
        let files = [(grid, &b"ncols 2 nrows 1 5 6"[..]), (projection, &prj), (placement, &world)];
        let map = import_among(grid, &files, &plain());
        prop_assert!(map.is_err() || map.unwrap().heights.heights().iter().all(|height| height.is_finite()));
    }
}
