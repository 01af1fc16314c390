//! What games have stored keeps its meaning: scenes, `.meta` files, and a preset with a seed.

use std::fs;

use bevy::{
    math::DVec2,
    prelude::*,
    reflect::{TypeRegistry, serde::TypedReflectDeserializer},
    tasks::block_on,
};
use bevy_diamond_square::{prelude::*, *};
use ron::extensions::Extensions;

use crate::{harness::*, saves::PROBES};

/// Scenes store the type paths of components, resources and assets, and `.meta` files those of
/// asset loaders. A type that moves keeps its path with `#[type_path]`.
#[test]
fn stored_types_keep_their_type_paths() {
    let app = app_with(AssetPlugin::default(), default());
    let loader = |extension| {
        let loader = app.get::<AssetServer>().get_asset_loader_with_extension(extension);
        block_on(loader).unwrap().type_path()
    };
    for (actual, stored) in [
        (loader("hgt"), "assets::HeightmapLoader"),
        (loader("terrain.ron"), "assets::SettingsLoader"),
        (HeightmapAsset::type_path(), "assets::HeightmapAsset"),
        (TerrainSettingsAsset::type_path(), "assets::TerrainSettingsAsset"),
        (TerrainAppearance::type_path(), "render::TerrainAppearance"),
        (TerrainBuilding::type_path(), "TerrainBuilding"),
        (TerrainCanBury::type_path(), "TerrainCanBury"),
        (TerrainChunk::type_path(), "streaming::chunk::TerrainChunk"),
        (TerrainColliderAnchor::type_path(), "physics::movers::TerrainColliderAnchor"),
        (TerrainEditor::type_path(), "editor::TerrainEditor"),
        (TerrainGenerator::type_path(), "generator::TerrainGenerator"),
        (TerrainPhysics::type_path(), "physics::TerrainPhysics"),
        (rapier::TerrainPhysics::type_path(), "rapier::TerrainPhysics"),
        (TerrainPlants::type_path(), "TerrainPlants"),
        (TerrainPreload::type_path(), "TerrainPreload"),
        (TerrainSky::type_path(), "TerrainSky"),
        (TerrainStreaming::type_path(), "streaming::settings::TerrainStreaming"),
        (TerrainViewer::type_path(), "lifecycle::viewer::TerrainViewer"),
    ] {
        assert_eq!(actual, format!("bevy_diamond_square::{stored}"));
    }
}

/// A scene holds settings as a settings file does, but reflection reads it, and not serde.
#[test]
fn released_scenes_open_with_all_their_settings() {
    let mut registry = TypeRegistry::new();
    registry.register::<TerrainGenerator>();
    let format = ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME);
    for name in ["v1-canyons", "v1-endless"] {
        let path = repository(&format!("tests/data/stored/{name}.terrain.ron"));
        let file = fs::read_to_string(&path).unwrap();
        let fields = file.split_once("generator:").unwrap().1.rsplit_once(',').unwrap().0;
        let reader = TypedReflectDeserializer::of::<TerrainGenerator>(&registry);
        let reflected = format.from_str_seed(fields, reader).unwrap();
        let scene = TerrainGenerator::from_reflect(&*reflected).unwrap();
        let stored = TerrainGenerator::read(path).unwrap();
        assert!(scene.is_same_world(&stored));
        // Reading a file also names its world and pins the grids of its layers.
        assert_eq!(
            TerrainGenerator::from_ron(scene.with_name(&stored.name).to_ron()).unwrap(),
            stored
        );
    }
}

/// Games send settings over the network in formats that do not name their fields.
#[test]
fn settings_survive_a_binary_format() {
    for generator in Preset::ALL.iter().copied().map(TerrainGenerator::from_preset) {
        let bytes = postcard::to_allocvec(&generator).unwrap();
        assert_eq!(postcard::from_bytes(&bytes), Ok(generator));
    }
}

/// A game may have stored nothing but a preset's name and a seed.
#[test]
fn released_presets_keep_their_heights_water_terrain_types_and_scatter_ids() {
    let worlds = Preset::ALL.iter().flat_map(|&preset| [(preset, 0), (preset, 0x9e37_79b9_7f4a)]);
    let lines = worlds.flat_map(|(preset, seed)| {
        let terrain = TerrainGenerator::from_preset(preset).with_seed(seed).build().unwrap();
        // Points over 20 km, at every place in a cell.
        let points =
            (0..100 * 100).map(|i| IVec2::new(i % 100, i / 100).as_vec2() * 203.37 - 3000.0);
        let grounds: Vec<Ground> = points.map(|point| terrain.ground_at(point).unwrap()).collect();
        let types: String = grounds.iter().map(|ground| ground.terrain_type.to_string()).collect();
        let depths = grounds.iter().flat_map(|ground| ground.water_depth.to_le_bytes());

        let mut sums = vec![
            ("heights".to_owned(), checksum(&terrain, &PROBES)),
            ("water".to_owned(), crc32fast::hash(&depths.collect::<Vec<_>>())),
            ("terrain types".to_owned(), crc32fast::hash(types.as_bytes())),
        ];
        for layer in &terrain.generator().scatter {
            let squares =
                (0..64).map(|i| DVec2::new(f64::from(i % 8), f64::from(i / 8)) * 2000.0 - 50.0);
            let things = squares.flat_map(|min| terrain.scatter(layer, min, min + 150.0).unwrap());
            let words = things.flat_map(|thing| {
                [thing.id, thing.position.x.to_bits(), thing.position.z.to_bits()]
            });
            let bytes: Vec<u8> = words.flat_map(u64::to_le_bytes).collect();
            sums.push((format!("{} {}", bytes.len() / 24, layer.name), crc32fast::hash(&bytes)));
        }
        sums.into_iter().map(move |(what, sum)| format!("{preset}, seed {seed}: {what} {sum:08x}"))
    });
    let today: Vec<String> = lines.collect();
    // A new release adds the lines of its new presets from this file.
    let listing = concat!(env!("CARGO_TARGET_TMPDIR"), "/presets.txt");
    fs::write(listing, today.join("\n")).unwrap();
    let released = include_str!("../data/presets.txt");
    let lost: Vec<_> =
        released.lines().filter(|line| !today.iter().any(|now| now == line)).collect();
    assert!(!released.is_empty() && lost.is_empty(), "{listing} lacks these lines: {lost:#?}");
}
