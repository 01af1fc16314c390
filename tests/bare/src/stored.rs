//! The worlds that releases have saved. They are compiled in, since WebAssembly has no files.

use bevy_diamond_square::{SavedWorld, prelude::*};

use crate::test;

macro_rules! stored {
    ($($name:literal,)*) => {
        [$(($name, include_bytes!(concat!("../../data/stored/", $name)).as_slice())),*]
    };
}

const FILES: &[(&str, &[u8])] = &stored![
    "v1-alpine.world",
    "v1-base-map.world",
    "v1-canyons.terrain.ron",
    "v1-endless.terrain.ron",
    "v1-defaults.terrain.ron",
    "v2-painted.world",
    "v2-masked.terrain.ron",
    "v3-felled.world",
    "v4-ponds.world",
    "v4-highlands.world",
    "v4-continents.world",
    "v5-guided.world",
    "v2-guided.terrain.ron",
];

/// The edited ground at its finest, land far out, and the whole of a preset's world.
const PROBES: [SampleWindow; 3] = [
    SampleWindow::new(256, 256).at(-128, -128),
    SampleWindow::new(128, 128).at(9000, 5000).with_lod(1),
    SampleWindow::new(256, 256).with_lod(7),
];

pub fn open(name: &str) -> Terrain {
    let (_, bytes) =
        FILES.iter().find(|file| file.0 == name).expect("each stored file is in `FILES`");
    match name.ends_with(".world") {
        true => SavedWorld::from_bytes(bytes).unwrap().build().unwrap(),
        false => TerrainGenerator::from_ron(bytes).unwrap().build().unwrap(),
    }
}

#[test]
fn their_bytes_open_with_the_heights_that_they_were_saved_with() {
    let list = include_str!("../../data/stored/checksums.txt");
    assert_eq!(list.lines().count(), FILES.len());
    for (name, expected) in list.lines().map(|line| line.split_once(' ').unwrap()) {
        let (terrain, mut sum) = (open(name), crc32fast::Hasher::new());
        for map in PROBES.map(|window| terrain.heightmap(window).unwrap()) {
            map.heights().iter().for_each(|height| sum.update(&height.to_le_bytes()));
        }
        assert_eq!(format!("{:08x}", sum.finalize()), expected, "{name}");
    }
}
