//! `TerrainGenerator::warnings` names each setting that has no effect.

use bevy::prelude::*;
use bevy_diamond_square::{Amplitude, BaseMap, Heightmap, ScatterLayer, Shape, prelude::*};

use crate::harness::*;

type SettingsChange = fn(&mut TerrainGenerator);

const CHANGES: [(&str, SettingsChange); 10] = [
    ("height_scale", |settings| settings.height_scale /= 2.0),
    ("feature_size", |settings| settings.feature_size = 32),
    ("roughness", |settings| settings.roughness = 0.71),
    ("detail", |settings| settings.detail = 2.5),
    ("shape", |settings| settings.shape.island = 0.8),
    ("shape", |settings| settings.shape.terrace_height = 55.0),
    ("shape", |settings| settings.shape.curve = 0.9),
    ("shape", |settings| settings.shape.ridges = 0.4),
    ("shape", |settings| settings.shape.plains = 0.8),
    ("amplitudes", |settings| settings.amplitudes = vec![Amplitude { centre: 0.1, edge: 0.7 }]),
];

/// A world's heights at fine and at coarse LODs.
fn heights(generator: &TerrainGenerator) -> Vec<f32> {
    let terrain = generator.build().unwrap();
    let windows = [0, 3, 8].map(|lod| SampleWindow::new(64, 64).with_lod(lod));
    windows
        .into_iter()
        .flat_map(|window| terrain.heightmap(window).unwrap().into_heights())
        .collect()
}

#[test]
fn a_change_is_warned_of_exactly_if_it_leaves_the_heights_alone() {
    let map = Heightmap::new(3, 3, vec![0.0, 90.0, 5.0, 40.0, 200.0, 0.0, 9.0, 70.0, 1.0]).unwrap();
    let imported = TerrainGenerator::default().with_base_map(BaseMap::new(map, Vec2::splat(128.0)));
    let listed =
        TerrainGenerator::default().with_amplitudes([Amplitude { centre: 0.2, edge: 0.2 }; 9]);
    let unfitted = TerrainGenerator::default()
        .with_shape(Shape::default().with_summit(90.0))
        .with_sea_level(20.0);
    let presets = Preset::ALL.iter().map(|&preset| quick(preset));
    for (index, start) in
        presets.chain([imported.clone(), imported.with_detail(0.0), listed, unfitted]).enumerate()
    {
        assert_eq!(start.warnings(), [""; 0]);
        let before = heights(&start);
        for (field, change) in CHANGES {
            let mut changed = start.clone();
            change(&mut changed);
            let is_idle = heights(&changed).iter().zip(&before).all(|(a, b)| (a - b).abs() < 1e-3);
            let warnings = changed.warnings();
            let is_named = warnings.iter().any(|warning| warning.starts_with(&format!("`{field}")));
            assert_eq!(is_named, is_idle, "{field} in world {index}: {warnings:?}");
        }
    }
}

#[test]
fn warnings_name_what_to_change_instead() {
    let mut trickle = TerrainGenerator::from_preset(Preset::Alpine);
    trickle.erosion = trickle.erosion.map(|erosion| erosion.with_river_catchment(100.0));
    for (generator, remedy) in [
        (TerrainGenerator::from_preset(Preset::Alpine).with_height_scale(500.0), "summit"),
        (TerrainGenerator::from_preset(Preset::Endless).with_height_scale(500.0), "summit"),
        (TerrainGenerator::from_preset(Preset::Archipelago).with_height_scale(150.0), "summit"),
        (
            TerrainGenerator::default()
                .with_scatter([ScatterLayer::trees().with_biomes(["forrest"])]),
            "forrest",
        ),
        (trickle, "resolution"),
    ] {
        assert!(
            matches!(&generator.warnings()[..], [warning] if warning.contains(remedy)),
            "{remedy}"
        );
    }
    assert!(
        Preset::ALL
            .iter()
            .all(|&preset| TerrainGenerator::from_preset(preset).warnings().is_empty())
    );
}
