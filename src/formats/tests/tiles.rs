//! Tests of joining adjacent tiles into one heightmap.

use std::{fs, path::Path};

use bevy::math::{UVec2, uvec2};
use proptest::prelude::*;

use super::downloads::{hgt, read_zip, zipped};
use crate::{
    Heightmap, Job,
    formats::{export, import, import_tiles, testing::*},
};

fn part(map: &Heightmap, first: UVec2, size: UVec2) -> Heightmap {
    Heightmap::from_fn(size, |sample| map.at(first.x + sample.x, first.y + sample.y)).unwrap()
}

/// Writes hills as 3 × 2 tiles of `side` samples that overlap by `shared` samples, and returns the
/// whole map. `name` gives the file name for a column and a row.
fn write_tiles(folder: &Path, side: u32, shared: u32, name: fn(u32, u32) -> String) -> Heightmap {
    let map = hills(3 * (side - shared) + shared, 2 * (side - shared) + shared);
    for tile in (0..6).map(|index| uvec2(index % 3, index / 3)) {
        let path = folder.join(name(tile.x, tile.y));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        let heights = part(&map, tile * (side - shared), UVec2::splat(side));
        export(path, &heights, None, &Job::default()).unwrap();
    }
    map
}

#[test]
fn named_tiles_join_in_any_order_with_or_without_shared_edges() {
    type TileNamer = fn(u32, u32) -> String;
    let names: [(TileNamer, usize); 7] = [
        (|x, z| format!("t_x{x}_y{z}.r32"), 0),
        (|x, z| format!("v2 1025px row{z:02} col{x:02}.png"), 0),
        (|x, z| format!("11/{}/{}.exr", 385 + x, 803 + z), 0),
        (|x, z| format!("x{}_z{}.r32", (x as i32 - 1) * 512, (z as i32 - 1) * 512), 0),
        (|x, z| format!("t_x{x}_y{}.r32", 1 - z), 1),
        (|x, z| format!("t_{z}_{x}.r32"), 1),
        (|x, z| format!("t-{}-{x}.png", 9 - z), 1),
    ];
    for ((name, assumptions), (side, shared)) in
        names.into_iter().flat_map(|name| [(name, (17, 1)), (name, (16, 0)), (name, (15, 0))])
    {
        let folder = tempfile::tempdir().unwrap();
        let expected = write_tiles(folder.path(), side, shared, name);
        fs::write(folder.path().join("notes.txt"), "hello").unwrap();
        let map = import(folder.path(), &plain()).unwrap();
        assert_eq!(map.heights.size(), expected.size(), "{}", name(0, 0));
        assert_eq!(map.assumptions.len(), assumptions, "{}", name(0, 0));
        assert!(largest_difference(map.heights.heights(), expected.heights()) < 0.02);
    }
}

#[test]
fn srtm_tiles_join_by_their_names_and_a_missing_one_is_a_void() {
    let (folder, mut expected) = (tempfile::tempdir().unwrap(), hills(21, 21));
    expected.heights_mut().iter_mut().for_each(|height| *height = (*height + 300.0).trunc());
    let paths = [("N00W001", 0, 0), ("N00E000", 10, 0), ("S01W001", 0, 10), ("S01E000", 10, 10)]
        .map(|(name, x, z)| {
            let bytes = hgt(&part(&expected, uvec2(x, z), UVec2::splat(11)));
            let path = folder.path().join(format!("{name}.hgt.zip"));
            fs::write(&path, zipped(&[(&format!("{name}.hgt"), &bytes)])).unwrap();
            path
        });
    // Extract one tile beside its archive. The importer must not read that tile twice.
    let mut archive = zip::ZipArchive::new(fs::File::open(&paths[0]).unwrap()).unwrap();
    archive.extract(folder.path()).unwrap();
    let map = import(folder.path(), &plain()).unwrap();
    assert_eq!((map.heights, map.assumptions.len()), (expected, 0));
    assert!(map.spacing.unwrap().abs_diff_eq([11_132.0, 11_057.4].into(), 1.0));

    let three = import_tiles(&paths[1..], &plain()).unwrap();
    assert!(three.voids == 100 && three.assumptions[0].contains("no tile"));
    assert_fails!(import_tiles([&paths[0], &paths[0]], &plain()), Ambiguous, "the same ground");
}

#[test]
fn rows_of_tiles_under_one_running_number_are_not_laid_end_to_end() {
    let (folder, map) = (tempfile::tempdir().unwrap(), hills(8 * 12, 2 * 12));
    for index in 0..16 {
        let tile = part(&map, uvec2(index % 8, index / 8) * 12, UVec2::splat(12));
        export(folder.path().join(format!("tile_{index}.exr")), &tile, None, &Job::default())
            .unwrap();
    }
    assert_fails!(import(folder.path(), &plain()), Ambiguous, "do not meet");
}

#[test]
fn files_that_are_not_tiles_of_one_map_are_refused() {
    let grid = |west: u32, cell: u32| {
        format!("ncols 2 nrows 1 xllcorner {west} yllcorner 5000000 cellsize {cell} 1 2")
    };
    let grids = |west, cell| {
        read_zip(&[("a.asc", grid(500, 10).as_bytes()), ("b.asc", grid(west, cell).as_bytes())])
    };
    assert_eq!(grids(480, 10).unwrap().heights.heights(), [1.0, 2.0, 1.0, 2.0]);
    assert_fails!(grids(520, 30), Ambiguous, "cells differ");
    assert_fails!(grids(900_000, 10), Ambiguous, "too far apart");
    let [low, high] = [[1, 2, 3, 4], [201, 202, 203, 204]];
    assert_fails!(read_zip(&[("hill.r8", &low), ("dale.r8", &high)]), Ambiguous, "tile_x0_y0");
    assert_fails!(read_zip(&[("map1.r8", &low), ("map2.r8", &high)]), Ambiguous, "do not meet");
    assert_fails!(import_tiles([""; 0], &plain()), Malformed, "no tiles");
}

proptest! {
    #![proptest_config(fixed_seed())]

    #[test]
    fn no_names_make_it_panic(names in prop::collection::hash_set("[xyé]?-?[0-9]{0,11}[_/yr]-?[0-9]{1,3}", 2..5)) {
        let names: Vec<String> = names.into_iter().map(|name| format!("t{name}.r8")).collect();
        assert_handled("a.zip", &zipped(&names.iter().map(|name| (name.as_str(), &[1, 2, 3, 4][..])).collect::<Vec<_>>()));
    }
}
