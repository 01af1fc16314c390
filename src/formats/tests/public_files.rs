//! Tests the importer on real heightmaps, which are too large to keep in the repository.
//!
//! They are in the folder `$TERRAIN_TEST_DATA/heightmaps`, whose README has a table of their sizes
//! and height ranges.

use std::{env, fs, path::PathBuf};

use bevy::math::Vec2;

use crate::formats::{ImportOptions, import, testing::plain};

/// The expected metres between samples, for the files that have a georeference.
const SPACINGS: [(&str, Vec2); 5] = [
    ("N42E001.hgt", Vec2::new(68.4, 92.6)),
    ("N27E086.hgt", Vec2::new(82.3, 92.4)),
    ("front_range_srtm.asc", Vec2::new(71.0, 92.5)),
    ("west_bijou_gully.asc", Vec2::splat(3.0)),
    ("whitebox_DEM.tif", Vec2::splat(90.0)),
];

#[test]
#[ignore = "needs the public heightmaps"]
fn every_public_heightmap_has_its_listed_size_and_range() {
    let root = env::var_os("TERRAIN_TEST_DATA").expect("TERRAIN_TEST_DATA should name a folder");
    let folder = PathBuf::from(root).join("heightmaps");
    let readme = fs::read_to_string(folder.join("README.md")).expect("the table should be there");
    let table: Vec<Vec<&str>> = (readme.lines().filter(|line| line.starts_with('|')))
        .map(|line| line.split('|').skip(1).map(str::trim).collect())
        .collect();

    let mut checked = 0;
    for path in fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_name().unwrap().to_str().unwrap();
        if path.is_dir() || name == "README.md" {
            continue;
        }
        let row = table.iter().find(|row| row[0] == name).expect("each file should have a row");
        let cell = |title| row[table[0].iter().position(|&column| column == title).unwrap()];
        let map = import(&path, &plain()).unwrap();
        assert_eq!(format!("{}x{}", map.heights.width(), map.heights.depth()), cell("W x H"));
        assert_eq!(map.voids.to_string(), cell("no-data cells"), "{name}");

        // The table lists the stored grey levels, to six digits, whereas the importer scales them
        // to 0–1.
        let top = match cell("format") {
            format if map.in_metres || format.contains("float") => 1.0,
            format if format.contains("8-bit") => 255.0,
            _ => 65535.0,
        };
        let range = map.heights.range();
        for (found, listed) in [(range.min * top, cell("min")), (range.max * top, cell("max"))] {
            let listed: f32 = listed.parse().unwrap();
            assert!((found - listed).abs() <= 1e-5 * listed.abs(), "{name}: {found}, not {listed}");
        }
        assert_eq!(import(&path, &ImportOptions::default()).unwrap().heights.range(), range);
        if let Some((_, spacing)) = SPACINGS.iter().find(|known| known.0 == name) {
            assert!(map.spacing.unwrap().abs_diff_eq(*spacing, 0.15), "{name}: {:?}", map.spacing);
        }
        checked += 1;
    }
    // The table's first two rows are its heading and the rule under the heading.
    assert_eq!(checked + 2, table.len(), "a listed file is missing");
}
