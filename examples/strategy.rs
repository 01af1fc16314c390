//! An orthographic camera, as in a strategy game. W A S D pan, Q and E turn, and the wheel zooms.
//!
//! The terrain needs no extra set-up: the LOD of the ground and the trees follows the zoom.

use bevy::{camera::ScalingMode, input::mouse::AccumulatedMouseScroll, prelude::*};
use bevy_diamond_square::prelude::*;

/// Metres from the camera to the ground that it looks at: far enough to clear every hill.
const DISTANCE: f32 = 3000.0;
/// The camera's downward tilt, in radians.
const PITCH: f32 = 0.62;

/// The point on the ground that the camera looks at, with the camera's heading and zoom.
#[derive(Resource)]
struct CameraFocus {
    position: Vec3,
    heading: f32,
    /// Metres from the bottom of the view to the top.
    height: f32,
}

fn main() {
    App::new()
        .add_plugins((DefaultPlugins, TerrainPlugin::default(), TerrainPlantsPlugin::default()))
        .insert_resource(TerrainGenerator::from_preset(Preset::Hills))
        .insert_resource(GlobalAmbientLight { brightness: 600.0, ..default() })
        .add_observer(start_at_a_forest_edge)
        .add_systems(Update, (steer, place_camera).chain().run_if(resource_exists::<CameraFocus>))
        .run();
}

fn start_at_a_forest_edge(_: On<TerrainStarted>, mut commands: Commands, terrain: Res<Terrain>) {
    let edge = terrain.find_nearest(Vec2::ZERO, 5000.0, 40.0, |ground| {
        let beside = terrain.ground_at(ground.position.xz() + 40.0);
        ground.terrain_type == TerrainType::Forest
            && beside.is_some_and(|beside| beside.terrain_type == TerrainType::Plains)
    });
    let position = edge.map_or(Vec3::ZERO, |ground| ground.position);
    commands.insert_resource(CameraFocus { position, heading: 0.8, height: 150.0 });
    commands.spawn(Camera3d::default());
    let sun = Transform::default().looking_to(vec3(1.0, -0.8, -0.6), Vec3::Y);
    commands.spawn((DirectionalLight::default(), sun));
}

fn steer(
    keys: Res<ButtonInput<KeyCode>>,
    wheel: Res<AccumulatedMouseScroll>,
    time: Res<Time>,
    terrain: Res<Terrain>,
    mut focus: ResMut<CameraFocus>,
) {
    let axis = |less, more| f32::from(keys.pressed(more)) - f32::from(keys.pressed(less));
    let pan = vec3(axis(KeyCode::KeyA, KeyCode::KeyD), 0.0, axis(KeyCode::KeyW, KeyCode::KeyS));
    let step = Quat::from_rotation_y(focus.heading) * pan * focus.height * time.delta_secs();
    focus.position += step;
    focus.heading += axis(KeyCode::KeyQ, KeyCode::KeyE) * time.delta_secs();
    focus.height =
        (focus.height * 0.85f32.powf(wheel.delta.y.clamp(-3.0, 3.0))).clamp(20.0, 2500.0);
    let ground = terrain.height_at(focus.position.xz()).unwrap_or_default();
    focus.position.y.smooth_nudge(&ground, 3.0, time.delta_secs());
}

fn place_camera(focus: Res<CameraFocus>, camera: Single<(&mut Transform, &mut Projection)>) {
    let (mut transform, mut projection) = camera.into_inner();
    transform.rotation = Quat::from_euler(EulerRot::YXZ, focus.heading, -PITCH, 0.0);
    transform.translation = focus.position + transform.back() * DISTANCE;
    *projection = Projection::from(OrthographicProjection {
        scaling_mode: ScalingMode::FixedVertical { viewport_height: focus.height },
        far: 3.0 * DISTANCE,
        ..OrthographicProjection::default_3d()
    });
}
