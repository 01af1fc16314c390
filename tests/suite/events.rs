//! The terrain's events and run conditions, and how world generation shares threads with a game.

use std::sync::mpsc;

use avian3d::prelude::*;
use bevy::{prelude::*, tasks::AsyncComputeTaskPool};
use bevy_diamond_square::{
    ScatterLayer, Scattered, TerrainBuilding, TerrainChange, TerrainPhysicsPlugin, TerrainSource,
    prelude::*, remove_terrain,
};

use crate::harness::*;

fn listening(mut app: App) -> App {
    app.listen::<TerrainStarted>().listen::<TerrainGenerated>().listen::<TerrainDrawn>();
    app
}

fn changes(app: &App) -> Vec<TerrainChange> {
    app.heard::<TerrainGenerated>().iter().map(|generated| generated.change).collect()
}

#[test]
fn the_start_comes_once_and_each_world_says_what_changed() {
    use TerrainChange::{Land, Look, Save};

    let mut app = listening(app_with((), default()));
    app.settle();
    let saved = app.get::<Terrain>().save().unwrap();
    app.get_mut::<TerrainGenerator>().palette = Palette::desert();
    app.settle();
    app.insert_resource(quick(Preset::Hills));
    app.settle();
    saved.apply(app.world_mut());
    app.settle();
    assert_eq!(changes(&app), [Land, Look, Land, Save]);
    assert_eq!((app.heard::<TerrainStarted>().len(), app.heard::<TerrainDrawn>().len()), (1, 4));

    app.world_mut().run_system_cached(remove_terrain).unwrap();
    app.update();
    assert!(!app.get::<TerrainStatus>().is_loaded() && !app.get::<TerrainStatus>().is_drawn());
    app.init_resource::<TerrainGenerator>().settle();
    assert_eq!(app.heard::<TerrainStarted>().len(), 2);
}

#[test]
fn a_world_that_startup_asks_for_is_the_first_and_counts_as_generating_until_then() {
    let folder = tempfile::tempdir().unwrap();
    let (plain, eroded) = (TerrainGenerator::from_seed(5), quick(Preset::Hills));
    plain.write(folder.path().join("plain.terrain.ron")).unwrap();
    eroded.write(folder.path().join("eroded.terrain.ron")).unwrap();
    std::fs::write(folder.path().join("broken.terrain.ron"), "(").unwrap();
    std::fs::write(folder.path().join("map.r8"), [0, 9, 90, 200]).unwrap();

    fn settings(world: &mut World, name: &str) {
        let handle = world.load_asset(format!("{name}.terrain.ron"));
        world.insert_resource(TerrainSource::Settings(handle));
    }
    type StartupCase = (fn(&mut World), fn(&TerrainGenerator) -> bool);
    let cases: [StartupCase; 7] = [
        (|world| settings(world, "plain"), |built| built.seed == 5),
        (|world| settings(world, "eroded"), |built| built.erosion.is_some()),
        (|world| settings(world, "broken"), |built| *built == default()),
        (|world| settings(world, "missing"), |built| *built == default()),
        (
            |world| world.insert_resource(TerrainSource::Heightmap(world.load_asset("map.r8"))),
            |built| built.base_map.is_some(),
        ),
        (|world| world.insert_resource(quick(Preset::Hills)), |built| built.erosion.is_some()),
        (
            |world| preset(Preset::Hills).save().unwrap().apply(world),
            |built| built.erosion.is_some(),
        ),
    ];
    for (index, (ask, is_wanted)) in cases.into_iter().enumerate() {
        let assets = AssetPlugin { file_path: folder.path().to_str().unwrap().into(), ..default() };
        let mut app = listening(app_with(assets, default()));
        app.add_systems(Startup, ask);
        app.until("started", |app| {
            let is_empty = app.get::<Terrain>().is_empty();
            assert_eq!(app.get::<TerrainStatus>().is_generating(), is_empty, "case {index}");
            !is_empty
        });
        assert!(is_wanted(app.get::<Terrain>().generator()), "case {index}");
        app.frames(20);
        assert_eq!(
            (changes(&app).len(), app.heard::<TerrainStarted>().len()),
            (1, 1),
            "case {index}"
        );
    }
}

#[test]
fn gameplay_that_waits_for_loaded_land_never_skips_a_frame() {
    #[derive(Resource, Default)]
    struct RunCount(u32);

    let mut app = streaming_app(default());
    app.init_resource::<RunCount>()
        .add_systems(Update, (|mut runs: ResMut<RunCount>| runs.0 += 1).run_if(terrain_loaded));
    let viewer = app.viewer(Vec3::ZERO);
    app.settle();
    assert_eq!(app.get::<RunCount>().0, 0);
    let mut unready = 0;
    for frame in 0..300u16 {
        app.place(viewer, Vec3::X * f32::from(frame));
        app.get_mut::<TerrainGenerator>().seed = (frame / 100).into();
        app.update();
        unready += u32::from(!app.get::<TerrainStatus>().is_ready());
    }
    assert!(app.get::<RunCount>().0 == 300 && unready > 0);
}

#[test]
fn physics_and_streaming_go_on_while_a_new_world_is_eroded() {
    let plugins = (
        AssetPlugin::default(),
        bevy::mesh::MeshPlugin,
        PhysicsPlugins::default(),
        TerrainPhysicsPlugin::default(),
    );
    let mut app = app_with(plugins, level());
    app.insert_resource(TerrainBuilding::default().with_threads(1))
        .insert_resource(TerrainStreaming::default().with_quality(0.25).with_chunks_per_frame(256));
    let viewer = app.viewer(Vec3::Y * 300.0);
    app.settle();
    app.world_mut().spawn((
        RigidBody::Dynamic,
        Collider::sphere(0.5),
        Transform::from_xyz(0.0, 500.0, 0.0),
    ));
    // This erosion would take most of a minute. The test ends, and cancels it, long before that.
    let mut alpine = TerrainGenerator::from_preset(Preset::Alpine);
    alpine.erosion = alpine.erosion.map(|erosion| erosion.with_resolution(4096));
    app.insert_resource(alpine).update();

    app.place(viewer, Vec3::Y);
    app.until("the old land refines", |app| {
        app.shown_chunks().iter().any(|(_, chunk)| chunk.window.lod == 0)
    });
    let (done, is_done) = mpsc::channel();
    AsyncComputeTaskPool::get().spawn(async move { done.send(()) }).detach();
    is_done.recv().unwrap();
    app.update();
    assert!(app.get::<TerrainStatus>().is_generating());
}

#[test]
fn any_number_of_threads_or_none_builds_the_same_world() {
    for threads in [0, 1, 3] {
        let mut app = app_with((), quick(Preset::Hills));
        app.insert_resource(TerrainBuilding::default().with_threads(threads));
        app.settle();
        assert_eq!(app.get::<Terrain>().fingerprint(), preset(Preset::Hills).fingerprint());
    }
}

#[test]
fn the_first_world_arrives_though_its_colours_never_rest() {
    let mut app = app_with((), quick(Preset::Hills));
    app.listen::<TerrainStarted>().until("started", |app| {
        let green = &mut app.get_mut::<TerrainGenerator>().into_inner().palette.biomes[0].color[1];
        *green = green.wrapping_add(1);
        !app.heard::<TerrainStarted>().is_empty()
    });
}

#[test]
fn a_restart_within_one_frame_starts_afresh() {
    let generator = level().with_scatter([ScatterLayer::new("posts", 9.0)]);
    let mut app = listening(streaming_app(generator.clone()));
    app.viewer(Vec3::ZERO);
    app.settle();
    let before = app.all::<Scattered>();
    app.world_mut().run_system_cached(remove_terrain).unwrap();
    app.insert_resource(generator);
    assert!(!app.get::<TerrainStatus>().is_loaded());
    app.settle();
    let after = app.all::<Scattered>();
    assert!(
        !after.is_empty()
            && after.len() == before.len()
            && after.iter().all(|instance| !before.contains(instance))
    );
    assert_eq!(app.heard::<TerrainStarted>().len(), 2);
}
