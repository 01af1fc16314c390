//! Split screen: two players side by side, under one UI camera. W A S D move the left player, and
//! the arrow keys move the right.
//!
//! The terrain needs no extra set-up: chunks load around both cameras, and both get the same sky.

use bevy::{camera::Viewport, prelude::*};
use bevy_diamond_square::prelude::*;

/// The walking speed, in metres a second.
const SPEED: f32 = 8.0;
/// The turning speed, in radians a second.
const TURN_SPEED: f32 = 1.5;
/// The camera's height above the ground, in metres.
const EYE_HEIGHT: f32 = 1.8;

#[derive(Component)]
struct Player {
    /// The player's half of the screen: 0 for the left, and 1 for the right.
    side: u32,
    /// The keys for forward, turn left, back and turn right.
    keys: [KeyCode; 4],
}

fn main() {
    App::new()
        .add_plugins((DefaultPlugins, TerrainPlugin::default()))
        .add_plugins((TerrainSkyPlugin::default(), TerrainPlantsPlugin::default()))
        .insert_resource(TerrainGenerator::from_preset(Preset::Alpine).with_seed(9052))
        .add_observer(spawn_players)
        .add_systems(Startup, spawn_ui)
        .add_systems(Update, (fit_viewports, walk.run_if(terrain_loaded)))
        .run();
}

/// Cameras on one window draw to the same target, so only the first camera may clear it.
fn camera(order: u32) -> Camera {
    let clear_color = if order == 0 { ClearColorConfig::Default } else { ClearColorConfig::None };
    Camera { order: order as isize, clear_color, ..default() }
}

fn spawn_players(_: On<TerrainStarted>, mut commands: Commands, mut terrain: ResMut<Terrain>) {
    use KeyCode::*;
    let meadow = terrain.find_viewpoint(Scenery::Meadow).expect("this world has a meadow");
    terrain.set_origin(meadow.position.xz());
    let keys = [[KeyW, KeyA, KeyS, KeyD], [ArrowUp, ArrowLeft, ArrowDown, ArrowRight]];
    for (side, keys) in (0..).zip(keys) {
        // The players start back to back.
        let mut place = meadow.transform(&terrain);
        place.rotate_y(side as f32 * std::f32::consts::PI);
        commands.spawn((Player { side, keys }, Camera3d::default(), camera(side), place));
    }
}

fn spawn_ui(mut commands: Commands) {
    commands.spawn((Camera2d, camera(2), IsDefaultUiCamera));
    for (side, text) in [(0.0, "Player 1: W A S D"), (50.0, "Player 2: arrow keys")] {
        let half = Node {
            position_type: PositionType::Absolute,
            left: percent(side),
            width: percent(50),
            height: percent(100),
            border: UiRect::all(px(2)),
            padding: UiRect::all(px(12)),
            ..default()
        };
        commands.spawn((
            half,
            BorderColor::all(Color::BLACK),
            children![(Text::new(text), TextShadow { offset: Vec2::ONE, ..default() })],
        ));
    }
}

fn fit_viewports(window: Single<&Window>, players: Query<(&Player, &mut Camera)>) {
    // Bevy cannot draw a viewport of no size.
    let physical_size = (window.physical_size() / uvec2(2, 1)).max(UVec2::ONE);
    for (player, mut camera) in players {
        let physical_position = uvec2(player.side * physical_size.x, 0);
        camera.viewport = Some(Viewport { physical_position, physical_size, ..default() });
    }
}

fn walk(
    keys: Res<ButtonInput<KeyCode>>,
    time: Res<Time>,
    terrain: Res<Terrain>,
    players: Query<(&Player, &mut Transform)>,
) {
    for (player, mut transform) in players {
        let [forward, left, back, right] = player.keys.map(|key| f32::from(keys.pressed(key)));
        transform.rotate_y((left - right) * TURN_SPEED * time.delta_secs());
        let way = transform.forward().xz().normalize_or_zero();
        let place = transform.translation.xz() + way * (forward - back) * SPEED * time.delta_secs();
        if let Some(ground) = terrain.ground_at(place).filter(|_| forward != back) {
            transform.translation = ground.position + Vec3::Y * (ground.water_depth + EYE_HEIGHT);
        }
    }
}
