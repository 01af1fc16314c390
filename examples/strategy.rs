//! An orthographic camera, as in a strategy game. W A S D pan, Q and E turn, and the wheel zooms.
//!
//! The terrain needs no extra set-up: the LOD of the ground and the trees follows the zoom. One
//! overlay draws a grid, and a fog of war that lifts around the middle of the view.

use bevy::{
    camera::ScalingMode,
    input::mouse::AccumulatedMouseScroll,
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat},
};
use bevy_diamond_square::{OverlayBlend, OverlayGrid, TerrainOverlay, prelude::*};

/// Metres from the camera to the ground that it looks at: far enough to clear every hill.
const DISTANCE: f32 = 3000.0;
/// The camera's downward tilt, in radians.
const PITCH: f32 = 0.62;
/// The pixels along a side of the fog of war's image, and the metres that each covers.
const FOG_PIXELS: u32 = 256;
const FOG_PIXEL_SIZE: f32 = 8.0;
/// How far the player sees, in metres.
const SIGHT: f32 = 110.0;
/// The brightness of land that has been explored but is out of sight, out of 255.
const REMEMBERED: u8 = 70;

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
        .add_systems(
            Update,
            (steer, place_camera, lift_fog).chain().run_if(resource_exists::<CameraFocus>),
        )
        .run();
}

fn start_at_a_forest_edge(
    _: On<TerrainStarted>,
    mut commands: Commands,
    terrain: Res<Terrain>,
    mut images: ResMut<Assets<Image>>,
) {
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

    let size = Extent3d { width: FOG_PIXELS, height: FOG_PIXELS, depth_or_array_layers: 1 };
    let unexplored =
        Image::new_fill(size, TextureDimension::D2, &[0], TextureFormat::R8Unorm, default());
    let (centre, half) =
        (terrain.to_world(position.xz()), f64::from(FOG_PIXELS as f32 * FOG_PIXEL_SIZE / 2.0));
    let overlay = TerrainOverlay::new(images.add(unexplored), centre - half, centre + half)
        .with_blend(OverlayBlend::Darken)
        .with_outside(Color::BLACK)
        .with_grid(
            OverlayGrid::default().with_spacing(16.0).with_color(Color::WHITE.with_alpha(0.3)),
        );
    commands.insert_resource(overlay);
}

/// Brightens the pixels in sight, and dims those that have gone out of sight.
fn lift_fog(
    (focus, terrain, overlay): (Res<CameraFocus>, Res<Terrain>, Res<TerrainOverlay>),
    mut images: ResMut<Assets<Image>>,
) {
    let Some(mut image) = overlay.image.as_ref().and_then(|image| images.get_mut(image)) else {
        return;
    };
    let scout = focus.position.xz() - terrain.to_local(overlay.min);
    for (index, pixel) in (0..).zip(image.data.iter_mut().flatten()) {
        let place =
            (uvec2(index % FOG_PIXELS, index / FOG_PIXELS).as_vec2() + 0.5) * FOG_PIXEL_SIZE;
        let seen = (255.0 * (SIGHT - place.distance(scout)) / (3.0 * FOG_PIXEL_SIZE)) as u8;
        *pixel = seen.max((*pixel).min(REMEMBERED));
    }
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
