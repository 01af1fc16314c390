//! What a release has promised stays: its API, features, type paths and land.
//!
//! Each test makes a listing of today's crate. Every line of the same listing of every release, in
//! `tests/data/released`, must be in it. To release, copy today's listings into a new folder there.

use std::{
    collections::{BTreeSet, HashSet},
    env, fs,
    path::Path,
    process::Command,
};

use bevy::{
    math::DVec2,
    prelude::*,
    reflect::{TypeRegistry, serde::TypedReflectDeserializer},
    tasks::block_on,
};
use bevy_diamond_square::{
    HeightmapAsset, TerrainAppearance, TerrainChunk, TerrainColliderAnchor, TerrainEditor,
    TerrainPhysics, TerrainSettingsAsset, prelude::*,
};
use ron::extensions::Extensions;

use crate::{harness::*, saves::PROBES};

/// Gives the lines that are newer than each release, with that release's lines.
fn assert_kept(name: &str, today: impl IntoIterator<Item = String>) -> Vec<[BTreeSet<String>; 2]> {
    let today: BTreeSet<String> = today.into_iter().collect();
    let listing = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    fs::write(&listing, today.iter().flat_map(|line| [line, "\n"]).collect::<String>()).unwrap();

    let releases = fs::read_dir(repository("tests/data/released")).unwrap();
    let compare = |path: &Path| {
        let text = fs::read_to_string(path).unwrap();
        let released: BTreeSet<String> = text.lines().map(str::to_owned).collect();
        let lost: Vec<_> = released.difference(&today).collect();
        assert!(!released.is_empty(), "{path:?} is empty");
        assert!(lost.is_empty(), "these lines of {path:?} are not in {listing:?}: {lost:#?}");
        [&today - &released, released]
    };
    let compared: Vec<_> =
        releases.map(|folder| compare(&folder.unwrap().path().join(name))).collect();
    assert!(!compared.is_empty());
    compared
}

/// The public items in rustdoc's JSON, each on a line.
fn api(features: &str) -> Vec<String> {
    let folder = env::var("TERRAIN_RUSTDOC_JSON").expect("run `.ci/api`");
    let json = Path::new(&folder).join(features).with_extension("json");
    let api =
        public_api::Builder::from_rustdoc_json(json).omit_blanket_impls(true).build().unwrap();
    // A trait's methods follow from its being implemented.
    let is_trait = |line: &str| line.starts_with("impl") && line.contains(" for ");
    let traits: HashSet<_> =
        api.items().filter(|item| is_trait(&item.to_string())).map(|item| item.id()).collect();
    let line = |item: &public_api::PublicItem| {
        let (line, is_in_trait) =
            (item.to_string(), item.parent_id().is_some_and(|id| traits.contains(&id)));
        let is_unstable = line.contains("::Freeze for") || line.contains("::UnsafeUnpin for");
        let is_listed = !is_unstable && (!is_in_trait || line.starts_with("pub type"));
        is_listed.then(|| line.replace("bevy_diamond_square::", ""))
    };
    api.items().filter_map(line).collect()
}

#[test]
#[ignore = "needs rustdoc's JSON, which `.ci/api` makes"]
fn released_items_keep_their_paths_signatures_and_traits() {
    let bare = api("no-default-features").into_iter().filter(|line| !line.starts_with("impl"));
    let lines = bare.map(|line| format!("without features: {line}")).chain(api("all-features"));
    for [added, released] in assert_kept("api.txt", lines) {
        // A program may name all the fields or variants of a type that is not marked as growing.
        let closed = released
            .iter()
            .filter_map(|line| line.strip_prefix("pub struct ").or(line.strip_prefix("pub enum ")));
        for member in closed.map(|name| format!("pub {name}::")) {
            let grown: Vec<_> = added.iter().filter(|line| line.starts_with(&member)).collect();
            assert!(grown.is_empty(), "{grown:?} is new in a type that is not `non_exhaustive`");
        }
    }
}

#[test]
fn released_features_turn_on_what_they_did() {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["metadata", "--no-deps", "--format-version", "1"]).current_dir(repository(""));
    let metadata: serde_json::Value =
        serde_json::from_slice(&cargo.output().unwrap().stdout).unwrap();
    let mut packages = metadata["packages"].as_array().unwrap().iter();
    let package = packages.find(|package| package["name"] == env!("CARGO_PKG_NAME")).unwrap();
    let mut lines = Vec::new();
    for (feature, implied) in package["features"].as_object().unwrap() {
        let implied = implied.as_array().unwrap().iter().map(|name| name.as_str().unwrap());
        // A game can count on our features and on Bevy's, but not on our other dependencies.
        let visible =
            implied.filter(|name| name.starts_with("bevy/") || !name.contains([':', '/']));
        lines.extend(visible.map(|name| format!("{feature} turns on {name}")));
        lines.push(feature.clone());
    }
    assert_kept("features.txt", lines);
}

/// Scenes store the paths of reflected types, and `.meta` files those of asset loaders.
#[test]
fn released_types_keep_their_type_paths() {
    let mut registry = TypeRegistry::empty();
    registry.register::<(TerrainGenerator, TerrainViewer, Edit)>();
    registry.register::<(TerrainStreaming, TerrainChunk, TerrainAppearance)>();
    registry.register::<(TerrainPhysics, TerrainColliderAnchor, TerrainEditor)>();
    let reflected = registry.iter().map(|registration| registration.type_info().type_path());

    let app = app_with(AssetPlugin::default(), default());
    let loaders = ["terrain.ron", "hgt"].map(|extension| {
        let loader = app.get::<AssetServer>().get_asset_loader_with_extension(extension);
        block_on(loader).unwrap().type_path()
    });
    let assets = [TerrainSettingsAsset::type_path(), HeightmapAsset::type_path()];
    let paths = reflected.chain(loaders).chain(assets);
    let ours = paths.filter(|path| path.starts_with("bevy_diamond_square"));
    assert_kept("type-paths.txt", ours.map(str::to_owned));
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
    assert_kept("presets.txt", lines);
}
