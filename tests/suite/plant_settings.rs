//! Worlds and plant settings that the plant tests share.

use bevy::prelude::*;
use bevy_diamond_square::{Biome, Flora, ScatterLayer, TerrainPlants, prelude::*};

use crate::harness::level;

const UNDERGROWTH: [&str; 11] = [
    "rocks",
    "stones",
    "shrubs",
    "groves",
    "saplings",
    "ferns",
    "dead wood",
    "palms",
    "grass",
    "flowers",
    "herbs",
];

/// Plant settings that show only the built-in layer of this name.
pub fn only(layer: &str) -> TerrainPlants {
    let others = UNDERGROWTH.into_iter().chain(["trees"]).filter(|&other| other != layer);
    others.fold(TerrainPlants::default().with_flora(Flora::Conifer), TerrainPlants::without)
}

/// Settings for level land that is all of one terrain type, with the biomes "sand" and "heath" to
/// paint.
pub fn all_of(kind: TerrainType) -> TerrainGenerator {
    let painted = [
        ("sand", TerrainType::Sand, Srgba::WHITE),
        ("heath", TerrainType::Plains, Srgba::rgb(0.5, 0.2, 0.2)),
    ];
    let painted =
        painted.map(|(name, kind, color)| Biome::new(name, kind, color).with_only_painted(true));
    let biomes: Vec<_> =
        [Biome::new("all", kind, Srgba::rgb(0.2, 0.35, 0.15))].into_iter().chain(painted).collect();
    level()
        .with_palette(Palette::new(biomes))
        .with_scatter([ScatterLayer::trees().with_distance(0.0)])
}
