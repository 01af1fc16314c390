//! A glTF model drawn as a plant must look as it does when Bevy spawns the same scene.

use std::path::PathBuf;

use base64::{Engine, engine::general_purpose::STANDARD};
use bevy::{
    asset::io::embedded::EmbeddedAssetRegistry,
    camera::{primitives::Aabb, visibility::VisibilityClass},
    core_pipeline::prepass::{DepthPrepass, NormalPrepass},
    gltf::GltfSceneName,
    prelude::*,
};
use bevy_diamond_square::{
    Flora, LayerModels, PlantModel, ScatterLayer, TerrainPlants, prelude::*,
};
use serde_json::{Value, json};

use crate::{
    forests::{look_at, plant_app},
    harness::*,
    offscreen::*,
    plant_settings::all_of,
};

/// A glTF file of one lopsided, leaning triangle, whose vertex alpha fades from 1 at its foot to 0
/// at its tip.
fn gltf(node: Value, material: Value) -> String {
    let positions = [[-1.0f32, 1.0, 0.0], [2.0, 1.0, 0.0], [0.0, 4.0, -3.0]];
    let normals = [[0.0, 1.0, 1.0].map(|part: f32| part / 2f32.sqrt()); 3];
    let colors = [[1.0, 0.2, 0.2, 1.0], [0.2, 1.0, 0.2, 1.0], [0.2, 0.2, 1.0, 0.0]];
    let numbers =
        [positions.as_flattened(), normals.as_flattened(), colors.as_flattened()].concat();
    let bytes: Vec<u8> = numbers.iter().flat_map(|number| number.to_le_bytes()).collect();
    let accessor = |offset, kind| json!({"bufferView": 0, "byteOffset": offset, "componentType": 5126, "count": 3, "type": kind});
    let mut places = accessor(0, "VEC3");
    (places["min"], places["max"]) = (json!([-1, 1, -3]), json!([2, 4, 0]));
    let file = json!({
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [node],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0, "NORMAL": 1, "COLOR_0": 2}, "material": 0}]}],
        "materials": [material],
        "accessors": [places, accessor(36, "VEC3"), accessor(72, "VEC4")],
        "bufferViews": [{"buffer": 0, "byteLength": bytes.len()}],
        "buffers": [{"byteLength": bytes.len(), "uri": format!("data:application/octet-stream;base64,{}", STANDARD.encode(&bytes))}],
    });
    file.to_string()
}

#[test]
#[ignore = "needs a graphics adapter"]
fn mirrored_nodes_two_sides_and_vertex_alpha_look_as_bevy_draws_the_same_scene() {
    let layer = ScatterLayer::new("flags", 400.0).with_distance(0.0);
    let bare = TerrainPlants::default().with_flora(Flora::Bare).with_distance(100.0);
    let mut offscreen = plant_app(all_of(TerrainType::Sand).with_scatter([layer]), bare);
    // Spawning a scene needs these types registered, and the tests lack Bevy's automatic
    // registration.
    offscreen.app.register_type::<(
        (Transform, GlobalTransform, TransformTreeChanged, ChildOf, Children, Name),
        (Visibility, InheritedVisibility, ViewVisibility, VisibilityClass, Aabb),
        (Mesh3d, MeshMaterial3d<StandardMaterial>, GltfSceneName),
    )>();
    // Shadows are turned off, because Bevy's shadow pass ignores the alpha of vertex colours.
    let sun = offscreen.app.all::<DirectionalLight>()[0].0;
    offscreen.app.world_mut().get_mut::<DirectionalLight>(sun).unwrap().shadow_maps_enabled = false;
    look_at(&mut offscreen, vec3(14.0, 12.0, 0.0), Vec3::ZERO);
    let (empty, terrain) = (offscreen.quick_screenshot(), offscreen.app.get::<Terrain>().clone());

    let (plain, mirrored) = (json!({"mesh": 0}), json!({"mesh": 0, "scale": [-1, 1, 1]}));
    let matt = json!({"metallicFactor": 0});
    let cases = [
        ("mirrored", &mirrored, json!({"pbrMetallicRoughness": matt})),
        ("two-sided", &plain, json!({"pbrMetallicRoughness": matt, "doubleSided": true})),
        ("both", &mirrored, json!({"pbrMetallicRoughness": matt, "doubleSided": true})),
        (
            "cut-out",
            &plain,
            json!({"pbrMetallicRoughness": matt, "alphaMode": "MASK", "alphaCutoff": 0.7, "doubleSided": true}),
        ),
    ];
    let (mut planted, mut faults) = (Vec::new(), Vec::new());
    for (name, node, material) in cases {
        let (path, bytes) =
            (PathBuf::from(format!("{name}.gltf")), gltf(node.clone(), material).into_bytes());
        offscreen.app.get::<EmbeddedAssetRegistry>().insert_asset(path.clone(), &path, bytes);
        let server = offscreen.app.get::<AssetServer>().clone();
        let scene = server.load(format!("embedded://{name}.gltf#Scene0"));
        offscreen.app.get_mut::<TerrainPlants>().models.clear();
        offscreen.app.until("it has loaded", |_| server.is_loaded_with_dependencies(&scene));

        for instance in terrain.scatter_near(Vec2::ZERO, 70.0).unwrap() {
            let place = instance.placement.transform(&terrain);
            offscreen.app.world_mut().spawn((WorldAssetRoot(scene.clone()), place));
        }
        let expected = offscreen.quick_screenshot();
        offscreen.app.despawn_all::<WorldAssetRoot>();

        let flags = LayerModels::new("flags", [PlantModel::scene(scene)]).with_distance(1000.0);
        offscreen.app.get_mut::<TerrainPlants>().models.push(flags);
        planted = offscreen.quick_screenshot();
        let [shown, wrong] = [&empty, &planted].map(|picture| difference(picture, &expected));
        if shown < 0.02 || wrong > 0.05 * shown {
            faults.push((name, shown, wrong));
        }
    }
    assert_eq!(faults, []);
    // A prepass must discard the same pixels of the last, alpha-masked model as the main pass does.
    offscreen.app.world_mut().entity_mut(offscreen.camera).insert((DepthPrepass, NormalPrepass));
    let prepassed = offscreen.quick_screenshot();
    assert!(difference(&prepassed, &planted) < 0.002, "{}", difference(&prepassed, &planted));
}
