//! Checksums of heights. `tests/suite` compiles this file too.

use bevy_diamond_square::prelude::*;

/// The windows whose heights stand for a whole world: the edited ground around the origin at
/// LOD 0, distant land, and the whole of a preset's world at a coarse LOD.
pub const PROBES: [SampleWindow; 3] = [
    SampleWindow::new(256, 256).at(-128, -128),
    SampleWindow::new(128, 128).at(9000, 5000).with_lod(1),
    SampleWindow::new(256, 256).with_lod(7),
];

/// The CRC-32 of the heights in some windows, which is independent of the crate's own hashing.
pub fn checksum(terrain: &Terrain, windows: &[SampleWindow]) -> u32 {
    let mut sum = crc32fast::Hasher::new();
    for &window in windows {
        let map = terrain.heightmap(window).unwrap();
        map.heights().iter().for_each(|height| sum.update(&height.to_le_bytes()));
    }
    sum.finalize()
}

/// Checks the heights of each world in `tests/data/stored` against its recorded checksum, and
/// returns the number of worlds. `open` builds a world from its file's name.
pub fn check_stored_heights(open: impl Fn(&str) -> Terrain) -> usize {
    let list = include_str!("../../data/stored/checksums.txt");
    for (name, expected) in list.lines().map(|line| line.split_once(' ').unwrap()) {
        assert_eq!(format!("{:08x}", checksum(&open(name), &PROBES)), expected, "{name}");
    }
    list.lines().count()
}
