//! Buoyancy with Avian: crates float down a river into a lake, and leave rings where they splash in.

use std::time::Duration;

use avian3d::prelude::*;
use bevy::{prelude::*, time::common_conditions::on_timer};
use bevy_diamond_square::{
    Buoyancy, TerrainInteractor, TerrainPhysicsPlugin, WaterKind, prelude::*,
};

/// The side of a crate, in metres.
const SIDE: f32 = 0.7;
/// The length of the stretch of river above the lake that the scene shows, in metres.
const RIVER_LENGTH: usize = 60;
const MAX_CRATES: usize = 40;

/// The position at which new crates are dropped, and their mesh and material.
#[derive(Resource)]
struct CrateSpawner {
    position: Vec3,
    appearance: (Mesh3d, MeshMaterial3d<StandardMaterial>),
}

fn main() {
    let mut generator = TerrainGenerator::from_preset(Preset::Hills).with_seed(3);
    generator.erosion = generator.erosion.map(|erosion| erosion.with_lakes(1.0));
    let is_due = resource_exists::<CrateSpawner>.and_then(on_timer(Duration::from_secs(3)));
    App::new()
        .add_plugins((DefaultPlugins, TerrainPlugin::default()))
        .add_plugins((TerrainSkyPlugin::default(), TerrainPlantsPlugin::default()))
        .add_plugins((PhysicsPlugins::default(), TerrainPhysicsPlugin::default()))
        .insert_resource(generator)
        .add_observer(start_above_a_lake)
        .add_systems(FixedUpdate, drop_crate.run_if(is_due))
        .run();
}

/// Follows the river's current from `start` in steps of a metre, until the point leaves the river.
fn follow_current(terrain: &Terrain, start: Vec2) -> impl Iterator<Item = Vec2> {
    std::iter::successors(Some(start), |&point| {
        let water = terrain.water_at(point).filter(|water| water.kind == WaterKind::River)?;
        Some(point + water.current.try_normalize()?)
    })
}

fn start_above_a_lake(
    _: On<TerrainStarted>,
    mut commands: Commands,
    mut terrain: ResMut<Terrain>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let lake = terrain.find_viewpoint(Scenery::Lake).expect("this world has a lake");
    terrain.set_origin(lake.position.xz());
    let way_to_a_lake = |start: Vec2| {
        let way: Vec<Vec2> = follow_current(&terrain, start).take(5 * RIVER_LENGTH).collect();
        let end = terrain.water_at(*way.last()?)?;
        (way.len() > RIVER_LENGTH && end.kind == WaterKind::Lake).then_some(way)
    };
    let river = terrain.find_nearest(Vec2::ZERO, 3000.0, 8.0, |ground| {
        ground.water_depth > 0.6 && way_to_a_lake(ground.position.xz()).is_some()
    });
    let way =
        river.and_then(|ground| way_to_a_lake(ground.position.xz())).expect("a river runs into it");
    let over = |metres_upstream: usize, height: f32| {
        let point = way[way.len() - 1 - metres_upstream];
        vec3(point.x, terrain.water_at(point).map_or(0.0, |water| water.surface) + height, point.y)
    };

    let wood = StandardMaterial {
        base_color: Color::srgb(0.55, 0.36, 0.17),
        perceptual_roughness: 0.9,
        ..default()
    };
    let appearance =
        (Mesh3d(meshes.add(Cuboid::from_length(SIDE))), MeshMaterial3d(materials.add(wood)));
    commands.insert_resource(CrateSpawner { position: over(RIVER_LENGTH - 10, 1.0), appearance });
    let eye = Transform::from_translation(over(RIVER_LENGTH, 5.0));
    commands.spawn((Camera3d::default(), eye.looking_at(over(RIVER_LENGTH / 2, 0.0), Vec3::Y)));
}

fn drop_crate(mut commands: Commands, spawner: Res<CrateSpawner>, mut dropped: Local<Vec<Entity>>) {
    if dropped.len() == MAX_CRATES {
        commands.entity(dropped.remove(0)).despawn();
    }
    let place = Transform::from_translation(spawner.position);
    let body = (
        RigidBody::Dynamic,
        Collider::cuboid(SIDE, SIDE, SIDE),
        Buoyancy::default().with_density(0.2),
    );
    let ripples = TerrainInteractor::default().with_radius(SIDE / 2.0).with_height(SIDE);
    dropped.push(commands.spawn((body, ripples, spawner.appearance.clone(), place)).id());
}
