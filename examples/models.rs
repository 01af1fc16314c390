//! Scatters a game's own models among the built-in plants. Click at the foot of a crystal or a tree
//! to remove it.
//!
//! To replace the trees too, pass a glTF file under `assets`:
//! `cargo run --example models -- tree.glb`.

use bevy::prelude::*;
use bevy_diamond_square::{
    LayerModels, PlantModel, ScatterLayer, TerrainPlants, TerrainSurface, prelude::*,
};

fn main() {
    // With a distance of 0, the crystals are drawn but get no entities of their own.
    let crystals = ScatterLayer::new("crystals", 25.0)
        .with_terrain_types([TerrainType::Plains])
        .with_clumps(1.0, 60.0)
        .with_scale(0.5, 1.5)
        .with_alignment(1.0)
        .with_clearance("rocks", 4.0)
        .with_distance(0.0);
    let mut generator = TerrainGenerator::from_preset(Preset::Hills).with_seed(3);
    generator.scatter.push(crystals);
    App::new()
        .add_plugins((DefaultPlugins, TerrainPlugin::default()))
        .add_plugins((TerrainSkyPlugin::default(), TerrainPlantsPlugin::default()))
        .insert_resource(generator)
        .add_systems(Startup, (register_models, watch_clicks))
        .add_observer(spawn_camera)
        .run();
}

fn register_models(assets: Res<AssetServer>, mut plants: ResMut<TerrainPlants>) {
    let crystal = |hue: f32| {
        let material = assets.add(StandardMaterial::from(Color::hsl(hue, 0.6, 0.55)));
        let with_sides = |sides| {
            let cone =
                Cone::new(0.7, 4.0).mesh().resolution(sides).build().translated_by(Vec3::Y * 1.9);
            PlantModel::mesh(
                assets.add(cone.with_duplicated_vertices().with_computed_flat_normals()),
                material.clone(),
            )
        };
        with_sides(7).with_simpler(with_sides(5))
    };
    plants.models.push(LayerModels::new("crystals", [crystal(200.0), crystal(290.0)]));

    // Models for a built-in layer, such as "trees", replace that layer's built-in models.
    if let Some(path) = std::env::args().nth(1) {
        let tree = PlantModel::scene(assets.load(GltfAssetLabel::Scene(0).from_asset(path)));
        plants.models.push(LayerModels::new("trees", [tree]).with_sway(0.015));
    }
}

fn watch_clicks(mut commands: Commands, surface: Single<Entity, With<TerrainSurface>>) {
    commands.entity(*surface).observe(
        |click: On<Pointer<Click>>, mut terrain: ResMut<Terrain>| -> Result {
            let Some(place) = click.hit.position else { return Ok(()) };
            // The search also returns ferns, stones and other built-in layers, so filter by layer.
            let near = terrain.scatter_near(place.xz(), 5.0)?;
            let model = near.iter().find(|it| ["crystals", "trees"].contains(&&*it.layer.name));
            if let Some(id) = model.map(|instance| instance.placement.id) {
                terrain.edit(Edit::Remove { id })?;
            }
            Ok(())
        },
    );
}

fn spawn_camera(_: On<TerrainStarted>, mut commands: Commands, mut terrain: ResMut<Terrain>) {
    let view = terrain.find_viewpoint(Scenery::Meadow).expect("this world has a meadow");
    terrain.set_origin(view.position.xz());
    let mut place = view.transform(&terrain);
    place.translation.y += 8.0;
    place.rotate_local_x(-0.25);
    commands.spawn((Camera3d::default(), place));
}
