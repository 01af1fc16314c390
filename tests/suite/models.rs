//! A game's own models, from meshes and from glTF files.

use std::{f32::consts::FRAC_PI_2, fs, path::Path};

use base64::{Engine, engine::general_purpose::STANDARD};
use bevy::{
    asset::RenderAssetUsages,
    log::LogPlugin,
    mesh::PrimitiveTopology,
    prelude::*,
    render::{RenderPlugin, settings::WgpuSettings, sync_world::SyncWorldPlugin},
    winit::WinitPlugin,
};
use bevy_diamond_square::{
    Flora, LayerModels, PlantModel, ScatterLayer, TerrainPlants, prelude::*,
};
use serde_json::json;

use crate::{
    batches::{assert_shown, batches, clusters, drawn, vertices},
    harness::*,
    plant_settings::all_of,
};

/// An app with its assets in `folder`, one scatter layer, and no built-in plants.
fn game(folder: &Path, layer: ScatterLayer) -> App {
    let assets = AssetPlugin {
        file_path: folder.to_str().unwrap().into(),
        watch_for_changes_override: Some(true),
        ..default()
    };
    let renderer = RenderPlugin {
        render_creation: WgpuSettings { backends: None, ..default() }.into(),
        ..default()
    };
    let mut app = App::new();
    app.add_plugins(
        DefaultPlugins.set(assets).set(renderer).disable::<WinitPlugin>().disable::<LogPlugin>(),
    )
    .add_plugins((SyncWorldPlugin, TerrainPlugin::default(), TerrainPlantsPlugin::default()))
    .insert_resource(all_of(TerrainType::Plains).with_scatter([layer.with_distance(0.0)]))
    .insert_resource(TerrainStreaming::default().with_quality(0.25).with_chunks_per_frame(256))
    .insert_resource(TerrainPlants::default().with_flora(Flora::Bare).with_distance(500.0));
    app.finish();
    app.cleanup();
    app.viewer(Vec3::Y);
    app
}

fn posts() -> ScatterLayer {
    ScatterLayer::new("posts", 30.0)
}

pub fn model(app: &mut App, mesh: impl Into<Mesh>, color: Color) -> PlantModel {
    let world = app.world_mut();
    PlantModel::mesh(world.add_asset(mesh.into()), world.add_asset(StandardMaterial::from(color)))
}

fn plant(app: &mut App, models: LayerModels) -> Vec<String> {
    app.get_mut::<TerrainPlants>().models = vec![models];
    app.frames(2);
    app.settle();
    app.get::<TerrainStatus>().model_errors().to_vec()
}

/// The rounded height of the highest vertex in the LOD band that ends at `end` metres.
fn top(app: &mut App, end: u32) -> f32 {
    let mut batches = batches(app);
    batches.retain(|&batch| clusters(app, batch)[0].far == end as f32);
    batches
        .iter()
        .flat_map(|&batch| vertices(app, batch))
        .map(|position| position[1])
        .fold(f32::MIN, f32::max)
        .round()
}

/// A glTF file of a triangle 1 m high. Its node has a scale of 2, and its parent node is `lift`
/// metres up.
fn gltf(lift: f32) -> String {
    let numbers = [
        [-1.0f32, 0.0, 0.0],
        [1.0, 0.0, 0.0],
        [0.0, 1.0, 0.0],
        [0.0, 0.0, 1.0],
        [0.0, 0.0, 1.0],
        [0.0, 0.0, 1.0],
    ];
    let bytes: Vec<u8> =
        numbers.as_flattened().iter().flat_map(|number| number.to_le_bytes()).collect();
    let accessor = |offset| json!({"bufferView": 0, "byteOffset": offset, "componentType": 5126, "count": 3, "type": "VEC3", "min": [-1, 0, 0], "max": [1, 1, 1]});
    let file = json!({
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}, {"nodes": [2]}],
        "nodes": [{"translation": [0, lift, 0], "children": [1]}, {"mesh": 0, "scale": [2, 2, 2]}, {"name": "empty"}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0, "NORMAL": 1}, "material": 0}]}],
        "materials": [{"pbrMetallicRoughness": {"baseColorFactor": [1, 0, 0, 1]}}],
        "accessors": [accessor(0), accessor(36)],
        "bufferViews": [{"buffer": 0, "byteLength": 72}],
        "buffers": [{"byteLength": 72, "uri": format!("data:application/octet-stream;base64,{}", STANDARD.encode(bytes))}],
    });
    file.to_string()
}

#[test]
fn a_gltf_scene_is_planted_with_its_transforms_reloaded_and_kept_when_the_next_is_wrong() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("flag.gltf"), gltf(3.0)).unwrap();
    let mut app = game(folder.path(), posts());
    let scene = |app: &App, path: &'static str| {
        LayerModels::new("posts", [PlantModel::scene(app.get::<AssetServer>().load(path))])
    };
    let flag = scene(&app, "flag.gltf#Scene0");
    assert_eq!(plant(&mut app, flag), [""; 0]);
    assert_shown(&mut app, "posts", Vec3::Y, &[120, 320]);
    assert_eq!(top(&mut app, 120), 5.0);

    fs::write(folder.path().join("flag.gltf"), gltf(7.0)).unwrap();
    app.until("it is reloaded", |app| top(app, 120) == 9.0);
    for (path, cause) in [("flag.gltf#Scene1", "has no mesh"), ("flog.gltf#Scene0", "did not load")]
    {
        let wrong = scene(&app, path);
        let errors = plant(&mut app, wrong);
        assert!(
            errors.len() == 1 && errors[0].contains(path) && errors[0].contains(cause),
            "{errors:?}"
        );
        assert_eq!(top(&mut app, 120), 9.0);
    }
}

#[test]
fn a_model_in_centimetres_is_planted_by_its_layers_scale_or_by_its_own_transform() {
    let lying = Mesh::from(Cuboid::new(100.0, 100.0, 1800.0)).translated_by(Vec3::Z * 900.0);
    let upright = Transform::from_rotation(Quat::from_rotation_x(-FRAC_PI_2));
    for (layer_scale, own_scale) in [(0.01, 1.0), (1.0, 0.01)] {
        let mut app = game(Path::new("."), posts().with_scale(layer_scale, layer_scale));
        let post = model(&mut app, lying.clone(), Color::WHITE)
            .with_transform(upright)
            .with_transform(Transform::from_scale(Vec3::splat(own_scale)));
        assert_eq!(plant(&mut app, LayerModels::new("posts", [post])), [""; 0]);
        assert_eq!(top(&mut app, 120), 18.0);
    }
}

#[test]
fn variants_share_a_layer_and_lods_hand_over_to_impostors() {
    let mut app = game(Path::new("."), posts());
    let [fine, simple, low] = [8.0, 6.0, 2.0]
        .map(|height| model(&mut app, Cuboid::new(1.0, 2.0 * height, 1.0), Color::WHITE));
    assert_eq!(
        plant(&mut app, LayerModels::new("posts", [fine.with_simpler(simple), low])),
        [""; 0]
    );
    assert_shown(&mut app, "posts", Vec3::Y, &[50, 120, 320]);
    assert_eq!([50, 120].map(|end| top(&mut app, end)), [8.0, 6.0]);
    assert!(drawn(&mut app).iter().all(|post| post.is_impostor == (post.end > 120)));

    let heights = batches(&mut app)
        .into_iter()
        .flat_map(|batch| vertices(&app, batch))
        .map(|position| position[1].round());
    let (tall, short): (Vec<_>, Vec<_>) =
        heights.filter(|height| [6.0, 2.0].contains(height)).partition(|&height| height == 6.0);
    assert!((0.5..1.1).contains(&(tall.len() as f32 / short.len() as f32)));

    app.get_mut::<TerrainPlants>().models.clear();
    app.settle();
    assert!(batches(&mut app).is_empty());
}

#[test]
fn plants_stay_while_models_are_added_and_while_a_material_changes_in_every_frame() {
    let mut app = game(Path::new("."), posts());
    let world = app.world_mut();
    let material = world.add_asset(StandardMaterial::default());
    let post =
        PlantModel::mesh(world.add_asset(Mesh::from(Cuboid::from_length(3.0))), material.clone());
    plant(&mut app, LayerModels::new("posts", [post.clone()]));
    let count = batches(&mut app).len();

    app.get_mut::<TerrainPlants>().models[0].variants.push(post);
    app.until("the new variant is planted", |app| {
        app.get_mut::<Assets<StandardMaterial>>().get_mut(&material).unwrap().metallic += 1e-4;
        assert_eq!(batches(app).len(), count);
        app.get::<TerrainStatus>().is_ready()
    });
}

#[test]
fn a_model_that_cannot_be_planted_says_why() {
    let mut app = game(Path::new("."), ScatterLayer::new("posts", 5000.0));
    let cube = || Mesh::from(Cuboid::default());
    let mut unreadable = cube();
    unreadable.asset_usage = RenderAssetUsages::RENDER_WORLD;
    let gone = unreadable.take_gpu_data().map(|_| unreadable).unwrap();
    for (layer, mesh, cause) in [
        ("pasts", cube(), "no layer of that name"),
        ("posts", Sphere::new(1.0).mesh().uv(100, 100), "at its density"),
        ("posts", cube().scaled_by(Vec3::splat(1000.0)), "are its units metres?"),
        ("posts", cube().translated_by(Vec3::NAN), "from its origin"),
        ("posts", cube().with_removed_attribute(Mesh::ATTRIBUTE_NORMAL), "positions and normals"),
        ("posts", Mesh::new(PrimitiveTopology::LineList, default()), "list of triangles"),
        (
            "posts",
            cube().with_inserted_indices(bevy::mesh::Indices::U16(vec![0, 1, 99])),
            "an index beyond",
        ),
        ("posts", gone, "MAIN_WORLD"),
    ] {
        let model = model(&mut app, mesh, Color::WHITE);
        let errors = plant(&mut app, LayerModels::new(layer, [model]));
        assert!(
            errors.iter().any(|error| error.contains(layer) && error.contains(cause)),
            "{cause}: {errors:?}"
        );
    }
    let none = TerrainPlants::default().with_models([LayerModels::new("posts", [])]);
    assert!(none.validate().unwrap_err().to_string().contains("models[0].variants.len()"));
}
