//! Worlds saved by earlier releases still open unchanged. The files are compiled in, since
//! WebAssembly has no file system.

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::{SavedWorld, WaterKind, prelude::*};

use crate::{checksums::check_stored_heights, test};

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
    "v5-played.world",
    "v2-guided.terrain.ron",
    "v3-thickened.terrain.ron",
    "v6-played.world",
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
    assert_eq!(check_stored_heights(open), FILES.len());
}

/// Lists the biomes, holes, ponds and scatter around the origin of a stored save. Each line has a
/// subject, its count of numbers and their checksum.
fn contents(name: &str) -> Vec<String> {
    let terrain = open(name);
    let line = |subject: &str, numbers: Vec<u64>| {
        let bytes: Vec<u8> = numbers.iter().copied().flat_map(u64::to_le_bytes).collect();
        format!("{name}: {subject}, {} numbers, {:08x}", numbers.len(), crc32fast::hash(&bytes))
    };
    let points = || (0..240 * 240).map(|i| ivec2(i % 240, i / 240).as_vec2() - 119.7);
    let is_inland = |point: &Vec2| terrain.height_at(*point) > Some(terrain.sea_level() + 4.0);
    let biomes = points().filter(is_inland).filter(|&point| terrain.water_at(point).is_none());
    let biomes = biomes.map(|point| terrain.ground_at(point).unwrap().biome.name.as_bytes());
    let holes = (0..).zip(points()).filter(|(_, point)| terrain.hole_at(*point).is_some());
    let ponds = points().filter(is_inland).filter_map(|point| terrain.water_at(point));
    let ponds = ponds.filter(|water| water.kind == WaterKind::Pond && water.depth > 0.5);
    let mut lines = vec![
        line("biomes", biomes.map(|name| crc32fast::hash(name).into()).collect()),
        line("holes", holes.map(|(index, _)| index).collect()),
        line("ponds", ponds.map(|water| water.surface.to_bits().into()).collect()),
    ];
    let built_in = terrain.plant_layers(terrain.flora());
    let own = terrain.generator().scatter.iter().filter(|layer| !built_in.contains(layer));
    for layer in own.chain(&built_in) {
        let instances = terrain.scatter(layer, DVec2::splat(-150.0), DVec2::splat(150.0)).unwrap();
        let instances =
            instances.iter().filter(|it| it.position.y > f64::from(terrain.sea_level() + 4.0));
        let words =
            instances.flat_map(|it| [it.id, it.position.x.to_bits(), it.position.z.to_bits()]);
        lines.push(line(&layer.name, words.collect()));
    }
    lines
}

/// The expected listing, `contents.txt`, was made by the releases that wrote the saves.
#[test]
fn saves_open_with_their_paint_holes_ponds_and_standing_trees() {
    let saves = FILES.iter().filter(|(name, _)| name.ends_with(".world"));
    let found: Vec<String> = saves.flat_map(|(name, _)| contents(name)).collect();
    let expected: Vec<&str> = include_str!("../../data/stored/contents.txt").lines().collect();
    let new: Vec<_> = found.iter().filter(|line| !expected.contains(&line.as_str())).collect();
    assert!(found == expected, "these lines differ: {new:#?}");
}
