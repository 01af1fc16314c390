//! The flythrough's free camera and key bindings, shared by the desktop and browser builds.

use bevy::{
    camera_controller::free_camera::{FreeCamera, FreeCameraState},
    diagnostic::{DiagnosticsStore, FrameTimeDiagnosticsPlugin},
    math::DVec2,
    prelude::*,
};
use bevy_diamond_square::{TerrainEditor, WeatherClock, prelude::*};
use bevy_egui::{EguiContexts, EguiPrimaryContextPass, egui};

/// How far the camera may get from the floating origin, in metres, before the origin is moved to
/// the camera. Within this distance an `f32` still resolves millimetres.
const ORIGIN_SHIFT_DISTANCE: f32 = 2048.0;
/// The least height of the camera above the ground, in metres.
const CLEARANCE: f32 = 1.7;

/// The plugin that controls the app's single `FreeCamera`. Its fields say where the camera starts.
#[derive(Resource, Clone, Copy, Default)]
pub struct FlyCameraPlugin {
    /// The kind of viewpoint to start at. Default: a vista from the air.
    pub scenery: Option<Scenery>,
    /// The X and Z to start above, in world metres. It applies only to the first world generated.
    pub at: Option<DVec2>,
}

impl Plugin for FlyCameraPlugin {
    fn build(&self, app: &mut App) {
        app.insert_resource(*self)
            .add_plugins(FrameTimeDiagnosticsPlugin::default())
            .add_systems(Update, (new_seed, follow_ground, shift_origin).chain())
            .add_systems(EguiPrimaryContextPass, show_keys)
            .add_observer(move_to_viewpoint)
            .add_observer(announce);
    }
}

/// Moves the camera to a scenic viewpoint when the seed, heightmap or preset changes. The camera
/// stays where it is when an editor slider only tunes the current world.
fn move_to_viewpoint(
    _: On<TerrainGenerated>,
    (flight, clock): (Res<FlyCameraPlugin>, Res<WeatherClock>),
    mut terrain: ResMut<Terrain>,
    camera: Single<(&mut Transform, &mut FreeCameraState)>,
    mut last: Local<Option<TerrainGenerator>>,
) {
    let now = terrain.generator().clone();
    let is_preset =
        |preset: &Preset| TerrainGenerator::from_preset(*preset).with_seed(now.seed) == now;
    let is_another = |last: &TerrainGenerator| {
        (last.seed, &last.base_map) != (now.seed, &now.base_map)
            || last.shape != now.shape && Preset::ALL.iter().any(is_preset)
    };
    let last = last.replace(now.clone());
    if !last.as_ref().is_none_or(is_another) {
        return;
    }

    let wanted = flight.scenery.and_then(|scenery| terrain.find_viewpoint(scenery));
    let Some(view) = wanted.or_else(|| terrain.find_viewpoint(Scenery::Vista)) else { return };
    terrain.set_origin(view.position.xz());
    let altitude = if flight.scenery == Some(Scenery::Meadow) {
        CLEARANCE
    } else {
        view.position.y as f32 - surface(&terrain, Vec2::ZERO)
    };
    if let Some(at) = flight.at.filter(|_| last.is_none()) {
        terrain.set_origin(at);
    }
    let height =
        under_the_clouds(&terrain, &clock, Vec3::Y * (surface(&terrain, Vec2::ZERO) + altitude));
    let (mut transform, mut state) = camera.into_inner();
    *transform = Transform::from_xyz(0.0, height, 0.0).with_rotation(view.rotation);
    (state.yaw, state.pitch, _) = view.rotation.to_euler(EulerRot::YXZ);
}

fn announce(_: On<TerrainReady>, terrain: Res<Terrain>, status: Res<TerrainStatus>) {
    let (seed, chunks, triangles) = (terrain.generator().seed, status.chunks(), status.triangles());
    info!("seed {seed} is ready: {chunks} chunks, {triangles} triangles");
}

fn new_seed(keys: Res<ButtonInput<KeyCode>>, mut generator: ResMut<TerrainGenerator>) {
    if keys.just_pressed(KeyCode::KeyR) {
        generator.seed = rand::random::<u32>().into();
    }
}

/// The height in metres of the ground or the sea at a position, whichever is higher.
pub fn surface(terrain: &Terrain, position: Vec2) -> f32 {
    terrain
        .height_at(position)
        .or_else(|| terrain.hole_at(position))
        .unwrap_or(f32::MIN)
        .max(terrain.sea_level())
}

/// The height of a viewpoint, lowered to just under the clouds if the land leaves room for that.
pub fn under_the_clouds(terrain: &Terrain, clock: &WeatherClock, eye: Vec3) -> f32 {
    const MARGIN: f32 = 200.0;
    let base = terrain.weather_at(eye, clock).map_or(f32::MAX, |weather| weather.cloud_layer.min);
    eye.y.min((base - MARGIN).max(surface(terrain, eye.xz()) + MARGIN))
}

/// Keeps the camera above the ground, and makes it faster the higher it is.
fn follow_ground(terrain: Res<Terrain>, camera: Single<(&mut Transform, &mut FreeCamera)>) {
    let (mut transform, mut controls) = camera.into_inner();
    // In an endless world, a height query on land that is not eroded yet would block the frame.
    if !terrain.is_prepared_at(transform.translation.xz()) {
        return;
    }
    let ground = surface(&terrain, transform.translation.xz());
    transform.translation.y = transform.translation.y.max(ground + CLEARANCE);
    controls.walk_speed = (8.0 + 0.5 * (transform.translation.y - ground)).min(1500.0);
    controls.run_speed = 5.0 * controls.walk_speed;
}

/// Keeps the floating origin near the camera, so that `f32` positions stay precise.
fn shift_origin(
    mut terrain: ResMut<Terrain>,
    mut camera: Single<&mut Transform, With<FreeCamera>>,
) {
    let away = camera.translation.xz();
    if away.length() > ORIGIN_SHIFT_DISTANCE {
        let origin = terrain.to_world(away);
        terrain.set_origin(origin);
        camera.translation -= Vec3::new(away.x, 0.0, away.y);
    }
}

fn show_keys(
    mut contexts: EguiContexts,
    editor: Res<TerrainEditor>,
    diagnostics: Res<DiagnosticsStore>,
) {
    let Some(context) = contexts.ctx_mut().ok().filter(|_| editor.visible) else { return };
    egui::Window::new("Keys")
        .anchor(egui::Align2::RIGHT_TOP, [-8.0, 8.0])
        .resizable(false)
        .default_width(160.0)
        .show(context, |ui| {
            egui::Grid::new("keys").spacing([8.0, 0.0]).show(ui, |ui| {
                for (keys, action) in [
                    ("W A S D, Q E", "fly"),
                    ("Right button", "look"),
                    ("Shift, wheel", "speed"),
                    ("R", "new world"),
                    ("F1", "hide panels"),
                ] {
                    ui.strong(keys);
                    ui.label(action);
                    ui.end_row();
                }
            });
            let times = diagnostics.get(&FrameTimeDiagnosticsPlugin::FRAME_TIME);
            if let Some((times, mean)) = times.and_then(|times| Some((times, times.average()?))) {
                let longest = times.values().copied().fold(0.0, f64::max);
                ui.separator();
                ui.label(format!("{mean:.1} ms a frame, {longest:.0} at most")).on_hover_text(
                    "Over the last 120 frames. The display's rate is the least that it can be",
                );
            }
        });
}
