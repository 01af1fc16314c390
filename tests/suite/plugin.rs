//! `TerrainPlugin` in an app: regenerating the world, refusing bad settings, triggering events and
//! removing the terrain.

use bevy::{diagnostic::DiagnosticsStore, prelude::*, state::app::StatesPlugin};
use bevy_diamond_square::{Scattered, TerrainChunk, prelude::*, remove_terrain};

use crate::harness::*;

#[derive(Resource, Default, PartialEq, Debug)]
struct EventCounts {
    generated: u32,
    ready: u32,
}

fn watched(mut app: App) -> App {
    app.init_resource::<EventCounts>()
        .add_observer(|_: On<TerrainGenerated>, mut counts: ResMut<EventCounts>| {
            counts.generated += 1
        })
        .add_observer(|_: On<TerrainReady>, mut counts: ResMut<EventCounts>| counts.ready += 1);
    app.viewer(Vec3::Y * 100.0);
    app.settle();
    assert!(!app.shown_chunks().is_empty());
    app
}

#[test]
fn changing_the_resource_regenerates_and_a_change_that_alters_nothing_does_not() {
    let mut app = watched(streaming_app(default()));
    let (chunks, height) = (app.shown_chunks(), app.get::<Terrain>().height_at(Vec2::ZERO));
    app.get_mut::<TerrainGenerator>().seed = 0;
    app.get_mut::<TerrainStreaming>().set_changed();
    app.update();
    assert!(app.get::<TerrainStatus>().is_ready() && app.all::<TerrainChunk>() == chunks);
    assert_eq!(*app.get::<EventCounts>(), EventCounts { generated: 1, ready: 1 });

    app.get_mut::<TerrainGenerator>().seed = 1;
    app.settle();
    assert_ne!(app.get::<Terrain>().height_at(Vec2::ZERO), height);
    assert!(app.shown_chunks().iter().all(|chunk| !chunks.contains(chunk)));
    assert_eq!(*app.get::<EventCounts>(), EventCounts { generated: 2, ready: 2 });
}

#[test]
fn bad_settings_are_readable_and_leave_the_land() {
    let mut app = watched(streaming_app(default()));
    let chunks = app.shown_chunks();
    app.get_mut::<TerrainGenerator>().roughness = f32::NAN;
    app.get_mut::<TerrainStreaming>().quality = f32::NAN;
    app.settle();
    assert_eq!(app.get::<TerrainStatus>().error().unwrap().field, "roughness");
    assert_eq!(app.shown_chunks(), chunks);

    app.get_mut::<TerrainGenerator>().roughness = 0.5;
    app.settle();
    assert_eq!((app.get::<TerrainStatus>().error(), app.get::<EventCounts>().generated), (None, 1));
}

#[test]
fn startup_systems_can_query_a_world_without_erosion() {
    #[derive(Resource)]
    struct Found(Option<f32>);

    let mut app = app_with((), TerrainGenerator::from_seed(4));
    app.add_systems(Startup, |mut commands: Commands, terrain: Res<Terrain>| {
        commands.insert_resource(Found(terrain.height_at(Vec2::ONE)));
    });
    app.update();
    let expected = TerrainGenerator::from_seed(4).build().unwrap().height_at(Vec2::ONE).unwrap();
    assert_eq!(app.get::<Found>().0, Some(expected));
}

#[test]
fn a_plugin_that_starts_empty_waits_for_a_generator() {
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, TerrainPlugin::default().with_starts_empty(true)));
    app.update();
    assert!(app.get::<Terrain>().is_empty());
    app.init_resource::<TerrainGenerator>().update();
    assert!(app.get::<TerrainStatus>().is_ready());
}

#[test]
fn erosion_runs_in_the_background_and_the_last_settings_win() {
    let mut app = app_with((), TerrainGenerator::from_preset(Preset::Alpine));
    app.update();
    assert!(app.get::<TerrainStatus>().is_generating());
    assert_eq!(app.get::<Terrain>().height_at(Vec2::ZERO), None);
    for seed in 20..=30 {
        app.insert_resource(quick(Preset::Hills).with_seed(seed));
        app.update();
    }
    app.settle();
    assert_eq!(
        app.get::<Terrain>().fingerprint(),
        quick(Preset::Hills).with_seed(30).build().unwrap().fingerprint()
    );

    // A new palette needs no new erosion, so it applies within a frame.
    app.get_mut::<TerrainGenerator>().palette = Palette::desert();
    app.update();
    assert_eq!(app.get::<Terrain>().generator().palette, Palette::desert());
}

#[test]
fn fingerprints_match_exactly_when_worlds_do() {
    let fingerprint = |generator: TerrainGenerator| generator.build().unwrap().fingerprint();
    let mut terrain = TerrainGenerator::default().build().unwrap();
    let plain = terrain.fingerprint();
    assert_eq!(fingerprint(TerrainGenerator::default()), plain);
    assert_ne!(fingerprint(TerrainGenerator::default().with_palette(Palette::bands())), plain);
    assert_ne!(fingerprint(TerrainGenerator::from_seed(1)), plain);
    assert_ne!(fingerprint(TerrainGenerator::default().with_cell_size(2.0)), plain);
    terrain.edit(random_edit(&mut rng(1), 3000.0)).unwrap();
    assert_ne!(terrain.fingerprint(), plain);
}

#[test]
fn leaving_a_state_removes_everything_and_entering_it_again_brings_it_back() {
    #[derive(States, Clone, Debug, Default, PartialEq, Eq, Hash)]
    enum AppState {
        #[default]
        Game,
        Menu,
    }

    let generator = || TerrainGenerator::default().with_sea_level(-200.0).with_scatter([default()]);
    let mut app =
        app_with((AssetPlugin::default(), bevy::mesh::MeshPlugin, StatesPlugin), default());
    app.init_state::<AppState>()
        .add_systems(OnEnter(AppState::Game), move |mut commands: Commands| {
            commands.insert_resource(generator())
        })
        .add_systems(OnExit(AppState::Game), remove_terrain);
    let mut app = watched(app);
    let counts = |app: &mut App| {
        [
            app.all::<TerrainChunk>().len(),
            app.all::<Scattered>().len(),
            app.get::<Assets<Mesh>>().len(),
        ]
    };
    let before = counts(&mut app);
    assert!(before.iter().all(|&count| count > 0));

    app.get_mut::<NextState<AppState>>().set(AppState::Menu);
    (0..3).for_each(|_| app.update());
    assert_eq!(counts(&mut app), [0; 3]);
    assert!(app.get::<Terrain>().is_empty() && !app.get::<TerrainStatus>().is_ready());

    app.get_mut::<NextState<AppState>>().set(AppState::Game);
    app.settle();
    assert_eq!(counts(&mut app)[..2], before[..2]);
}

#[test]
fn the_status_and_the_diagnostics_count_the_real_meshes() {
    let mut app = watched(streaming_app(default()));
    let chunks = app.all::<TerrainChunk>();
    let triangles: usize =
        chunks.iter().map(|(chunk, _)| app.mesh_of(*chunk).indices().unwrap().len() / 3).sum();
    let status = app.get::<TerrainStatus>();
    assert_eq!(
        (status.chunks(), status.triangles(), status.progress()),
        (chunks.len(), triangles, 1.0)
    );
    let measured =
        app.get::<DiagnosticsStore>().get_measurement(&TerrainStatus::TRIANGLES).unwrap();
    assert_eq!(measured.value, triangles as f64);
}

#[test]
fn the_signals_wait_for_startup_and_for_a_viewer_and_come_again_after_a_quick_load() {
    let mut app = streaming_app(default());
    app.add_systems(Startup, |mut commands: Commands| {
        commands.init_resource::<EventCounts>();
        commands.add_observer(|_: On<TerrainGenerated>, mut counts: ResMut<EventCounts>| {
            counts.generated += 1
        });
        commands
            .add_observer(|_: On<TerrainReady>, mut counts: ResMut<EventCounts>| counts.ready += 1);
    });
    (0..5).for_each(|_| app.update());
    assert_eq!(*app.get::<EventCounts>(), EventCounts { generated: 1, ready: 0 });
    app.viewer(Vec3::Y * 900.0);
    app.settle();

    let saved = app.get::<Terrain>().save().unwrap();
    saved.apply(app.world_mut());
    app.settle();
    assert_eq!(*app.get::<EventCounts>(), EventCounts { generated: 2, ready: 2 });
}

#[test]
fn an_empty_terrain_gives_no_save_heights_or_mesh() {
    let (terrain, window) = (Terrain::default(), SampleWindow::new(3, 3));
    assert!(
        terrain.save().is_err()
            && terrain.heightmap(window).is_err()
            && terrain.chunk_mesh(window).is_err()
    );
}
