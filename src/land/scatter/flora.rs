//! The built-in sets of vegetation, and the scatter layers of each.

use bevy::reflect::Reflect;
use serde::{Deserialize, Serialize};

use super::ScatterLayer;
use crate::land::biome::TerrainType::{self, Forest, Plains, Rock, Sand};

/// A set of built-in plants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Reflect, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Flora {
    /// Spruce, fir, larch and pine, with some birch.
    Conifer,
    /// Oak, beech and birch.
    Broadleaf,
    /// Tall jungle trees, and palms by the sea.
    Tropical,
    /// Juniper and sagebrush, and cottonwood by the water.
    Arid,
    /// No built-in plants, for a game that has only its own models.
    Bare,
    /// Conifers where it is cool, broadleaves where it is mild, and juniper and sagebrush where it
    /// is dry.
    Continental,
}

impl Flora {
    /// How far above the tree line groves, shrubs and saplings still grow, in metres.
    const ABOVE_TREE_LINE: f32 = 160.0;

    /// The names of the ground-cover layers, such as grass, which are only drawn and whose
    /// instances have no ids.
    pub(crate) fn ground_cover_layers(self) -> &'static [&'static str] {
        match self {
            Self::Bare => &[],
            Self::Arid => &["grass"],
            _ => &["grass", "flowers", "herbs"],
        }
    }

    /// The flora's scatter layers for a world with this sea level and tree line, in metres. None of
    /// the layers spawns entities.
    pub(crate) fn layers(self, sea_level: f32, tree_line: f32) -> Vec<ScatterLayer> {
        // The arguments are the name, instances per hectare, the steepest slope in degrees, and the
        // terrain types.
        let layer = |name: &str, density: f32, steepest: f32, ground: &[TerrainType]| {
            ScatterLayer::new(name, density).with_slope(0.0, steepest).with_terrain_types(ground)
        };
        let (lowest, highest) = ScatterLayer::HEIGHT.into_inner();
        let limit = (tree_line + Self::ABOVE_TREE_LINE).clamp(lowest, highest);
        let low = |layer: ScatterLayer| {
            layer.with_height(lowest, limit).with_thinning(2.0 * Self::ABOVE_TREE_LINE)
        };
        let stones = layer("stones", 160.0, 38.0, &[Plains, Forest, Rock])
            .with_clumps(1.0, 14.0)
            .with_scale(0.1, 0.38)
            .with_alignment(1.0);
        let shrubs = layer("shrubs", 60.0, 42.0, &[Plains, Forest]).with_scale(0.5, 1.3);
        let mut layers = vec![ScatterLayer::trees(), ScatterLayer::rocks()];
        match self {
            Self::Bare => return Vec::new(),
            Self::Arid => layers.extend([
                stones.with_terrain_types([Sand, Plains, Rock]),
                ScatterLayer { density: 150.0, pitch: None, ..shrubs }
                    .with_terrain_types([Sand, Plains, Forest])
                    .with_clumps(0.8, 40.0),
                layer("groves", 16.0, 30.0, &[Plains]).with_clumps(0.9, 120.0).with_scale(0.6, 1.4),
            ]),
            _ => layers.extend([
                stones,
                low(shrubs.with_clumps(1.0, 28.0)),
                low(layer("groves", 5.0, 42.0, &[Plains]))
                    .with_clumps(1.0, 150.0)
                    .with_scale(0.35, 0.95),
                low(layer("saplings", 190.0, 44.0, &[Forest]))
                    .with_clumps(0.85, 32.0)
                    .with_scale(0.35, 1.5),
                layer("ferns", 2600.0, 44.0, &[Forest])
                    .with_clumps(0.95, 13.0)
                    .with_scale(0.55, 1.3)
                    .with_alignment(0.6),
                layer("dead wood", 30.0, 30.0, &[Forest]).with_scale(0.7, 1.3).with_alignment(1.0),
            ]),
        }
        if self == Self::Continental {
            let scrub = layer("scrub", 130.0, 36.0, &[Sand, Plains]);
            layers.push(scrub.with_clumps(0.8, 40.0).with_scale(0.5, 1.3));
        }
        if self == Self::Tropical {
            let [low, high] = [1.5, 22.0].map(|above| (sea_level + above).clamp(lowest, highest));
            let palms = layer("palms", 70.0, 32.0, &[Sand, Plains, Forest])
                .with_spacing(2.5)
                .with_height(low, high)
                .with_thinning(12.0)
                .with_clumps(0.9, 50.0)
                .with_scale(0.65, 1.25);
            layers.push(palms);
        }
        layers.iter_mut().for_each(ScatterLayer::pin_grid);
        layers.into_iter().map(|layer| layer.with_distance(0.0)).collect()
    }
}
