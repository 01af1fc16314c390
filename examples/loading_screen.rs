//! A loading screen with a progress bar, shown while a world is eroded and its chunks are built.
//! Press R to load another world.

use bevy::prelude::*;
use bevy_diamond_square::prelude::*;

#[derive(States, Clone, Debug, Default, PartialEq, Eq, Hash)]
enum AppState {
    #[default]
    Loading,
    Game,
}

#[derive(Component)]
struct ProgressBar;

fn main() {
    App::new()
        .add_plugins((DefaultPlugins, TerrainPlugin::default()))
        // Scatter is turned off: this example gives it no meshes, and loading would wait for it.
        .insert_resource(TerrainGenerator::from_preset(Preset::Hills).with_scatter([]))
        .insert_resource(ClearColor(Color::srgb(0.6, 0.75, 0.9)))
        .init_state::<AppState>()
        .add_systems(Startup, spawn_camera_and_light)
        .add_systems(OnEnter(AppState::Loading), (spawn_loading_screen, set_chunk_budget(512)))
        .add_systems(
            OnEnter(AppState::Game),
            set_chunk_budget(TerrainStreaming::default().chunks_per_frame),
        )
        .add_systems(Update, fill_bar.run_if(in_state(AppState::Loading)))
        .add_systems(Update, load_another.run_if(in_state(AppState::Game)))
        .add_observer(rise_above_the_land)
        .add_observer(|_: On<TerrainDrawn>, mut screen: ResMut<NextState<AppState>>| {
            screen.set(AppState::Game);
        })
        .run();
}

/// A system that sets the chunk budget per frame. Behind a loading screen, slow frames do no harm.
fn set_chunk_budget(chunks_per_frame: u32) -> impl Fn(ResMut<TerrainStreaming>) {
    move |mut streaming| streaming.chunks_per_frame = chunks_per_frame
}

/// Chunks load around the camera, so the camera must exist while the loading screen is shown.
fn spawn_camera_and_light(mut commands: Commands) {
    let view = Transform::default().looking_to(vec3(1.0, -0.2, 0.3), Vec3::Y);
    commands.spawn((Camera3d::default(), view));
    let sun = Transform::default().looking_to(vec3(1.0, -0.8, -0.6), Vec3::Y);
    commands.spawn((DirectionalLight::default(), sun));
}

fn spawn_loading_screen(mut commands: Commands) {
    let screen = Node {
        width: percent(100),
        height: percent(100),
        flex_direction: FlexDirection::Column,
        justify_content: JustifyContent::Center,
        align_items: AlignItems::Center,
        row_gap: px(16),
        ..default()
    };
    let track = Node { width: percent(40), height: px(12), ..default() };
    commands.spawn((
        DespawnOnExit(AppState::Loading),
        (screen, BackgroundColor(Color::srgb(0.05, 0.07, 0.12))),
        children![
            Text::new("Shaping the land"),
            (
                (track, BackgroundColor(Color::srgb(0.15, 0.2, 0.3))),
                children![(ProgressBar, Node::default(), BackgroundColor(Color::WHITE))],
            ),
        ],
    ));
}

fn fill_bar(status: Res<TerrainStatus>, mut bar: Single<&mut Node, With<ProgressBar>>) {
    // Progress runs from 0 to 1 twice: once for erosion, and once for building the chunks.
    let first_half = if status.is_generating() { 0.0 } else { 50.0 };
    bar.width = percent(first_half + 50.0 * status.progress());
}

fn rise_above_the_land(
    _: On<TerrainGenerated>,
    terrain: Res<Terrain>,
    mut camera: Single<&mut Transform, With<Camera3d>>,
) {
    let ground = terrain.height_at(camera.translation.xz()).unwrap_or_default();
    camera.translation.y = ground.max(terrain.sea_level()) + 250.0;
}

fn load_another(
    keys: Res<ButtonInput<KeyCode>>,
    mut generator: ResMut<TerrainGenerator>,
    mut screen: ResMut<NextState<AppState>>,
) {
    if keys.just_pressed(KeyCode::KeyR) {
        generator.seed += 1;
        screen.set(AppState::Loading);
    }
}
