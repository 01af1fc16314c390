//! Physics with Avian: balls roll downhill on the terrain's colliders. Press Space to drop more.

mod common {
    pub mod capture;
    pub mod cli;
}

use avian3d::prelude::*;
use bevy::prelude::*;
use bevy_diamond_square::{TerrainPhysics, TerrainPhysicsPlugin, prelude::*};
use common::{
    capture::{self, ScreenshotCapture},
    cli,
};

/// Balls are dropped in a square grid with this many rows and columns.
const ROWS: i32 = 12;
const RADIUS: f32 = 1.0;

/// The X and Z of the hillside on which the balls are dropped.
#[derive(Resource)]
struct BallDropPoint(Vec2);

fn main() -> AppExit {
    let capture: ScreenshotCapture = cli::parse();
    capture::require_window();
    App::new()
        .add_plugins((
            capture,
            DefaultPlugins,
            TerrainSkyPlugin::default(),
            PhysicsPlugins::default(),
        ))
        .add_plugins((TerrainPlugin::default(), TerrainPhysicsPlugin::default()))
        .insert_resource(TerrainGenerator::from_seed(3).with_palette(Palette::lowland()))
        .insert_resource(TerrainPhysics::default().with_friction(Friction::new(0.8)))
        .add_systems(Startup, find_hillside)
        .add_systems(Update, drop_balls)
        .run()
}

fn find_hillside(mut commands: Commands, terrain: Res<Terrain>) {
    // High ground that falls away to the south, towards the camera and the sun.
    let hillside = terrain.find_nearest(Vec2::ZERO, 4000.0, 30.0, |ground| {
        let below = terrain.height_at(ground.position.xz() + Vec2::Y * 80.0);
        below.is_some_and(|below| below > 5.0 && ground.position.y - below > 28.0)
    });
    let top = hillside.map_or(Vec3::ZERO, |ground| ground.position);
    commands.insert_resource(BallDropPoint(top.xz()));
    let eye = Transform::from_translation(top + Vec3::new(50.0, 20.0, 115.0));
    commands
        .spawn((Camera3d::default(), eye.looking_at(top + Vec3::new(0.0, -8.0, 25.0), Vec3::Y)));
}

fn drop_balls(
    mut commands: Commands,
    keys: Res<ButtonInput<KeyCode>>,
    hillside: Res<BallDropPoint>,
    terrain: Res<Terrain>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    if !hillside.is_added() && !keys.just_pressed(KeyCode::Space) {
        return;
    }
    let mesh = meshes.add(Sphere::new(RADIUS));
    for row in 0..ROWS {
        let material = materials.add(Color::hsl(360.0 * row as f32 / ROWS as f32, 0.8, 0.5));
        for column in 0..ROWS {
            let place = hillside.0 + IVec2::new(column - ROWS / 2, row).as_vec2() * 4.0 * RADIUS;
            let height = terrain.height_at(place).unwrap_or_default() + 5.0;
            commands.spawn((
                (RigidBody::Dynamic, Collider::sphere(RADIUS), AngularDamping(0.3)),
                (Mesh3d(mesh.clone()), MeshMaterial3d(material.clone())),
                Transform::from_xyz(place.x, height, place.y),
            ));
        }
    }
}
