//! Click-to-move with ground queries and no physics engine. Cliffs block the way, and so does deep
//! water until you press B for a boat.

mod common {
    pub mod capture;
    pub mod cli;
}

use bevy::prelude::*;
use bevy_diamond_square::{TerrainInteractor, TerrainSurface, prelude::*};
use bevy_egui::{EguiContexts, EguiPlugin, EguiPrimaryContextPass, egui};
use common::{
    capture::{self, ScreenshotCapture},
    cli,
};

/// The walking speed, in metres a second.
const SPEED: f32 = 9.0;
/// The longest step in metres. A slow frame takes several steps, so that none skips over a cliff.
const MAX_STEP: f32 = 0.25;
/// The steepest ground that can be walked, in degrees.
const MAX_SLOPE: f32 = 40.0;
/// The deepest water that can be waded, in metres.
const WADING_DEPTH: f32 = 0.5;

#[derive(Component, Default)]
struct Walker {
    goal: Option<Vec2>,
    has_boat: bool,
    message: String,
}

#[derive(Component)]
struct Boat;

fn main() -> AppExit {
    let capture: ScreenshotCapture = cli::parse();
    capture::require_window();
    App::new()
        .add_plugins((
            capture,
            DefaultPlugins,
            EguiPlugin::default(),
            TerrainPlugin::default(),
            TerrainSkyPlugin::default(),
            TerrainPlantsPlugin::default(),
        ))
        .insert_resource(TerrainGenerator::from_preset(Preset::Archipelago).with_seed(1))
        .insert_resource(TerrainStreaming::default().with_chunks_per_frame(128))
        .add_systems(Startup, watch_clicks)
        .add_observer(land_on_the_shore)
        .add_observer(|_: On<TerrainReady>| info!("the land is ready"))
        .add_systems(Update, (take_boat, walk, follow).chain())
        .add_systems(EguiPrimaryContextPass, caption)
        .run()
}

fn watch_clicks(mut commands: Commands, surface: Single<Entity, With<TerrainSurface>>) {
    commands.spawn(Camera3d::default());
    commands.entity(*surface).observe(
        |click: On<Pointer<Click>>, terrain: Res<Terrain>, mut walker: Single<&mut Walker>| {
            let Some(ground) = click.hit.position.and_then(|point| terrain.ground_at(point.xz()))
            else {
                return;
            };
            walker.goal = Some(ground.position.xz());
            walker.show_message(format!(
                "walking to {} at {:.1}",
                ground.terrain_type, ground.position
            ));
        },
    );
}

fn land_on_the_shore(
    _: On<TerrainStarted>,
    mut commands: Commands,
    terrain: Res<Terrain>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    // A beach with the sea behind it, where the camera will be, and rising land ahead.
    let is_landing = |ground: &Ground| {
        let south = |metres: f32| terrain.ground_at(ground.position.xz() + Vec2::Y * metres);
        ground.terrain_type == TerrainType::Sand
            && ground.slope < 15.0
            && south(12.0).is_some_and(|sea| sea.water_depth > 1.5 * WADING_DEPTH)
            && south(-70.0).is_some_and(|land| land.terrain_type == TerrainType::Forest)
    };
    let start = terrain
        .find_nearest(Vec2::ZERO, 12_000.0, 25.0, is_landing)
        .map_or(Vec3::ZERO, |ground| ground.position);
    let mut part = |mesh: Mesh, color: Color, height: f32| {
        (
            Mesh3d(meshes.add(mesh)),
            MeshMaterial3d(materials.add(color)),
            Transform::from_xyz(0.0, height, 0.0),
        )
    };
    let body = part(Capsule3d::new(0.35, 1.1).into(), Color::srgb(0.85, 0.2, 0.1), 0.9);
    let boat = part(Cuboid::new(1.4, 0.5, 3.2).into(), Color::srgb(0.45, 0.3, 0.15), 0.1);
    let interactor = TerrainInteractor::default().with_radius(0.5).with_height(2.0);
    let walker = Walker { message: "click the ground to walk there".into(), ..default() };
    commands.spawn((
        walker,
        Transform::from_translation(start),
        Visibility::default(),
        children![(body, interactor), (boat, Boat, Visibility::Hidden)],
    ));
}

impl Walker {
    fn show_message(&mut self, message: String) {
        info!("{message}");
        self.message = message;
    }

    fn obstacle(&self, ground: &Ground) -> Option<&'static str> {
        match ground.water_depth > WADING_DEPTH {
            true => (!self.has_boat).then_some("the water is too deep: press B to take a boat"),
            false => (ground.slope > MAX_SLOPE).then_some("a cliff blocks the way"),
        }
    }
}

fn take_boat(keys: Res<ButtonInput<KeyCode>>, mut walker: Single<&mut Walker>) {
    if keys.just_pressed(KeyCode::KeyB) && !walker.has_boat {
        walker.has_boat = true;
        walker.show_message("you have a boat".into());
    }
}

fn walk(
    time: Res<Time>,
    terrain: Res<Terrain>,
    walker: Single<(&mut Walker, &mut Transform)>,
    mut boat: Single<&mut Visibility, With<Boat>>,
) {
    let (mut walker, mut transform) = walker.into_inner();
    let distance = SPEED * time.delta_secs();
    let steps = (distance / MAX_STEP).ceil();
    for _ in 0..steps as u32 {
        let Some(goal) = walker.goal else { return };
        let next = transform.translation.xz().move_towards(goal, distance / steps);
        let Some(ground) = terrain.ground_at(next) else { return };
        if let Some(message) = walker.obstacle(&ground).or((next == goal).then_some("arrived")) {
            walker.goal = None;
            return walker.show_message(message.into());
        }
        let is_afloat = ground.water_depth > WADING_DEPTH;
        **boat = if is_afloat { Visibility::Inherited } else { Visibility::Hidden };
        transform.translation =
            ground.position + Vec3::Y * if is_afloat { ground.water_depth } else { 0.0 };
        transform.look_to((goal - next).extend(0.0).xzy(), Vec3::Y);
    }
}

fn follow(
    terrain: Res<Terrain>,
    walker: Single<&Transform, With<Walker>>,
    mut camera: Single<&mut Transform, (With<Camera3d>, Without<Walker>)>,
) {
    let mut eye = walker.translation + Vec3::new(0.0, 11.0, 32.0);
    eye.y = eye.y.max(terrain.height_at(eye.xz()).unwrap_or(f32::MIN) + 4.0);
    **camera =
        Transform::from_translation(eye).looking_at(walker.translation + Vec3::Y * 3.0, Vec3::Y);
}

fn caption(
    mut contexts: EguiContexts,
    walker: Option<Single<&Walker>>,
    status: Res<TerrainStatus>,
) -> Result {
    egui::Window::new("Walk").resizable(false).show(contexts.ctx_mut()?, |ui| match walker {
        Some(walker) => ui.strong(&walker.message),
        None => ui.add(egui::ProgressBar::new(status.progress()).desired_width(160.0)),
    });
    Ok(())
}
