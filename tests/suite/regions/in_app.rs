//! Saving and loading in a running app.

use std::{fs, path::Path, time::Duration};

use avian3d::prelude::*;
use bevy::{ecs::system::RunSystemOnce, mesh::MeshPlugin};
use bevy_diamond_square::{
    AwaitingGround, LoadTerrain, SaveTerrain, TerrainEdited, TerrainFolder, TerrainPhysicsPlugin,
    TerrainSaved, TerrainStorageFailed, WorldFolder, remove_terrain,
};

use super::*;

const FAR: Vec2 = vec2(30_000.0, 200.0);

#[derive(Resource, Default)]
struct Failures(Vec<String>);

fn app_in(folder: TerrainFolder, generator: TerrainGenerator) -> App {
    let mut app = app_with((), generator);
    app.listen::<TerrainSaved>()
        .listen::<TerrainStarted>()
        .listen::<TerrainEdited>()
        .insert_resource(folder);
    app.init_resource::<Failures>().add_observer(
        |failed: On<TerrainStorageFailed>, mut all: ResMut<Failures>| {
            all.0.push(failed.error.to_string());
        },
    );
    app.settle();
    app
}

fn queue(app: &mut App, command: impl Command<Out = ()>) {
    command.apply(app.world_mut());
    app.world_mut().flush();
}

/// Queues a save, and waits for a report of the world as it was then.
fn save(app: &mut App, command: SaveTerrain) {
    let (earlier, fingerprint) =
        (app.heard::<TerrainSaved>().len(), app.get::<Terrain>().fingerprint());
    queue(app, command);
    app.until("saved", |app| {
        app.heard::<TerrainSaved>()[earlier..]
            .iter()
            .any(|it| it.terrain.fingerprint() == fingerprint)
    });
}

fn edit(app: &mut App, place: Vec2) -> u64 {
    app.get_mut::<Terrain>().edit(dig(place.as_dvec2(), 12.0)).unwrap();
    app.get::<Terrain>().fingerprint()
}

fn stored(path: &Path) -> u64 {
    WorldFolder::open(path).unwrap().load().unwrap().unwrap().fingerprint()
}

fn is_loaded(app: &App, place: Vec2) -> bool {
    let terrain = app.get::<Terrain>();
    terrain.loaded_regions().is_none_or(|regions| regions.contains(&terrain.region_at(place)))
}

#[test]
fn regions_go_when_nobody_is_near_and_come_back_without_an_event() {
    let path = tempfile::tempdir().unwrap();
    let mut app = app_in(TerrainFolder::new(path.path()), coast(Extent::Endless));
    let viewer = app.viewer(Vec3::ZERO);
    let fingerprint = [Vec2::ZERO, FAR].map(|place| edit(&mut app, place))[1];
    let expected = survey(app.get(), FAR);
    app.until("the autosave lets the far region go", |app| !is_loaded(app, FAR));
    assert!(is_loaded(&app, Vec2::ZERO) && !app.get::<Terrain>().is_prepared_at(FAR));
    app.place(viewer, vec3(FAR.x, 0.0, FAR.y));
    app.until("the regions follow", |app| is_loaded(app, FAR) && !is_loaded(app, Vec2::ZERO));
    assert_eq!(
        (survey(app.get(), FAR), app.get::<Terrain>().fingerprint()),
        (expected, fingerprint)
    );
    assert_eq!(app.heard::<TerrainEdited>().len(), 2);
    assert!(app.get_mut::<Terrain>().undo() && app.get_mut::<Terrain>().undo());
    assert!(!app.get::<Terrain>().has_edits());
}

#[test]
fn the_folders_world_replaces_the_generator_and_is_saved_however_it_is_left() {
    let leaves: [fn(&mut App); 5] = [
        |_| {},
        |app| app.world_mut().run_system_once(remove_terrain).unwrap(),
        |app| _ = app.world_mut().remove_resource::<TerrainFolder>(),
        |app| _ = app.world_mut().remove_resource::<TerrainGenerator>(),
        |app| app.get_mut::<TerrainGenerator>().seed += 1,
    ];
    let path = tempfile::tempdir().unwrap();
    drop(app_in(TerrainFolder::new(path.path()), coast(Extent::Endless)));
    for (index, leave) in leaves.into_iter().enumerate() {
        let before = stored(path.path());
        let mut app = app_in(TerrainFolder::new(path.path()), default());
        assert_eq!(
            (app.get::<Terrain>().fingerprint(), app.heard::<TerrainStarted>().len()),
            (before, 1)
        );
        let fingerprint = edit(&mut app, FAR * index as f32);
        leave(&mut app);
        app.update();
        // A new game on the same settings must not take the place of the stored one.
        app.insert_resource(coast(Extent::Endless));
        app.frames(if index == 0 { 0 } else { 700 });
        assert_eq!(app.get::<Failures>().0, [""; 0]);
        drop(app);
        assert_eq!(stored(path.path()), fingerprint, "case {index}");
    }
}

#[test]
fn without_autosave_only_the_game_saves_and_it_can_go_back_or_save_elsewhere() {
    let [first, second] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let mut app =
        app_in(TerrainFolder::new(first.path()).with_autosave(None), coast(Extent::Endless));
    let saved = edit(&mut app, FAR);
    save(&mut app, SaveTerrain::to_folder());
    edit(&mut app, -FAR);
    app.until("only the saved region goes", |app| !is_loaded(app, FAR));
    assert!(is_loaded(&app, -FAR));
    queue(&mut app, LoadTerrain::from_folder());
    assert!(app.get::<Terrain>().is_loading());
    app.settle();
    assert_eq!(app.get::<Terrain>().fingerprint(), saved);

    let later = edit(&mut app, Vec2::ZERO);
    app.get_mut::<TerrainFolder>().path = second.path().into();
    save(&mut app, SaveTerrain::to_folder());
    edit(&mut app, Vec2::ZERO);
    drop(app);
    assert_eq!([first.path(), second.path()].map(stored), [saved, later]);
}

#[test]
fn edits_made_while_saves_run_all_arrive() {
    let path = tempfile::tempdir().unwrap();
    let mut app = app_in(
        TerrainFolder::new(path.path()).with_autosave(Duration::ZERO).with_radius(0.0),
        coast(Extent::Endless),
    );
    let (mut whole, mut rng) = (coast(Extent::Endless).build().unwrap(), rng(5));
    let viewer = app.viewer(Vec3::ZERO);
    for step in 0..200 {
        let change =
            if step % 7 == 6 { Change::Undo } else { any_change(&whole, &mut rng, 3000.0) };
        assert_eq!(
            app.get_mut::<Terrain>().apply(change.clone()).is_ok(),
            whole.apply(change).is_ok()
        );
        app.place(viewer, Vec3::X * 2500.0 * (step / 40 % 3) as f32);
        app.frames(rng.random_range(0..25));
    }
    app.update();
    drop(app);
    let loaded = WorldFolder::open(&path).unwrap().load().unwrap().unwrap();
    assert!(loaded.save().unwrap().to_bytes() == whole.save().unwrap().to_bytes());
}

#[test]
fn a_failed_autosave_is_reported_and_tried_again() {
    let path = tempfile::tempdir().unwrap();
    let mut app = app_in(TerrainFolder::new(path.path()), coast(Extent::Endless));
    save(&mut app, SaveTerrain::to_folder());
    let head = path.path().join("terrain.head");
    let writable = fs::metadata(&head).unwrap().permissions();
    let mut locked = writable.clone();
    locked.set_readonly(true);
    fs::set_permissions(&head, locked).unwrap();
    let fingerprint = edit(&mut app, FAR);
    app.until("two failures", |app| app.get::<Failures>().0.len() > 1);
    assert!(app.get::<Failures>().0[0].contains("read-only") && is_loaded(&app, FAR));
    fs::set_permissions(&head, writable).unwrap();
    app.until("saved", |app| {
        app.heard::<TerrainSaved>().last().unwrap().terrain.fingerprint() == fingerprint
    });

    let second = app_in(TerrainFolder::new(path.path()), coast(Extent::Endless));
    assert!(second.get::<Failures>().0[0].contains("open elsewhere"));
    assert!(!second.world().contains_resource::<TerrainFolder>());
}

#[test]
fn colours_may_change_but_other_land_needs_all_regions() {
    let path = tempfile::tempdir().unwrap();
    let mut app = app_in(TerrainFolder::new(path.path()), coast(Extent::Endless));
    let depth = |app: &App| {
        let terrain = app.get::<Terrain>();
        (terrain.generator().build().unwrap().height_at(FAR).unwrap()
            - terrain.height_at(FAR).unwrap())
        .round()
    };
    edit(&mut app, FAR);
    app.until("unloaded", |app| !is_loaded(app, FAR));
    app.get_mut::<TerrainGenerator>().palette.mottling = 0.0;
    app.settle();
    app.get_mut::<TerrainGenerator>().cell_size = 2.0;
    app.settle();
    assert!(app.get::<TerrainStatus>().error().unwrap().to_string().contains("load_all_regions"));
    assert_eq!(depth(&app), 3.0);
    app.get_mut::<Terrain>().load_all_regions().unwrap();
    app.get_mut::<TerrainGenerator>().cell_size = 2.0;
    app.settle();
    drop(app);
    let app = app_in(TerrainFolder::new(path.path()), default());
    let settings = app.get::<Terrain>().generator();
    assert_eq!((settings.cell_size, settings.palette.mottling, depth(&app)), (2.0, 0.0, 3.0));
}

#[test]
fn files_are_saved_and_loaded_in_order_and_a_bad_one_leaves_the_world() {
    let path = tempfile::tempdir().unwrap();
    let file = path.path().join("slot.world");
    let mut app = app_in(TerrainFolder::new(path.path()), coast(Extent::Endless));
    let saved = edit(&mut app, FAR);
    app.until("unloaded", |app| !is_loaded(app, FAR));
    queue(&mut app, SaveTerrain::to_file(&file));
    let edited = edit(&mut app, Vec2::ZERO);
    queue(&mut app, LoadTerrain::from_file(path.path().join("missing.world")));
    app.settle();
    assert!(app.get::<Failures>().0[0].contains("missing.world"));
    assert_eq!(
        (app.get::<Terrain>().fingerprint(), app.get::<Terrain>().can_edit()),
        (edited, true)
    );
    queue(&mut app, LoadTerrain::from_file(&file));
    app.settle();
    assert_eq!(app.get::<Terrain>().fingerprint(), saved);

    // The later of two loads wins, though the earlier is still being read.
    let other = level().build().unwrap();
    queue(&mut app, LoadTerrain::from_file(&file));
    queue(&mut app, other.save().unwrap());
    queue(&mut app, SaveTerrain::to_file(&file));
    app.until("the reading is over", |app| {
        app.heard::<TerrainSaved>().iter().filter(|it| it.path == file).count() == 2
    });
    app.settle();
    assert_eq!(app.get::<Terrain>().fingerprint(), other.fingerprint());
}

#[test]
fn a_file_is_imported_into_an_empty_folder_whichever_is_asked_for_first() {
    let (path, played) = (tempfile::tempdir().unwrap(), played(Extent::Endless, 4));
    let file = path.path().join("old.world");
    played.save().unwrap().write(&file).unwrap();
    for is_file_first in [false, true] {
        let (mut app, folder) =
            (app_with((), default()), path.path().join(is_file_first.to_string()));
        app.update();
        if !is_file_first {
            app.insert_resource(TerrainFolder::new(&folder));
        }
        queue(&mut app, LoadTerrain::from_file(&file));
        app.insert_resource(TerrainFolder::new(&folder));
        app.until("stored", |app| app.get::<Terrain>().loaded_regions().is_some());
        drop(app);
        assert_eq!(stored(&folder), played.fingerprint());
    }
}

#[test]
fn chunks_show_a_large_save_of_the_running_world() {
    let mut app = streaming_app(level());
    app.viewer(Vec3::Y * 20.0);
    app.settle();
    let mut large = app.get::<Terrain>().clone();
    large.edit(Edit::Lower { brush: Brush::new(DVec2::ZERO, 800.0), amount: 9.0 }).unwrap();
    for (save, lowest) in
        [(large.save().unwrap(), -9.0), (app.get::<Terrain>().save().unwrap(), 0.0)]
    {
        queue(&mut app, save);
        app.settle();
        let surfaces = app
            .shown_chunks()
            .into_iter()
            .flat_map(|(chunk, _)| surface_triangles(app.mesh_of(chunk)));
        let found = surfaces.flatten().map(|corner| corner.y).fold(f64::MAX, f64::min);
        assert!((found - lowest).abs() < 0.1, "{found}");
    }
}

#[test]
fn a_body_waits_for_its_region_and_lands_in_the_stored_pit() {
    let path = tempfile::tempdir().unwrap();
    let (mut terrain, pit) =
        (level().with_extent(Extent::Endless).build().unwrap(), vec2(6000.0, 200.0));
    let brush = Brush::new(pit.as_dvec2(), 9.0).with_softness(0.0);
    terrain.edit(Edit::Flatten { brush, height: -5.0, strength: 1.0 }).unwrap();
    WorldFolder::open(&path).unwrap().save(&mut terrain).unwrap();
    let physics = (PhysicsPlugins::default(), TerrainPhysicsPlugin::default());
    let mut app = app_between((AssetPlugin::default(), MeshPlugin), physics, default());
    app.insert_resource(TerrainFolder::new(path.path()).with_radius(500.0));
    app.until("loaded", |app| app.get::<Terrain>().has_edits());
    let ball = (RigidBody::Dynamic, Collider::sphere(0.5), Transform::from_xyz(pit.x, -3.0, pit.y));
    let ball = app.world_mut().spawn(ball).id();
    let is_waiting = |app: &mut App| app.world().entity(ball).contains::<AwaitingGround>();
    app.until("it waits", is_waiting);
    app.until("it goes on", |app| !is_waiting(app));
    app.frames(600);
    let height = app.world().get::<Transform>(ball).unwrap().translation.y;
    assert!((height + 4.5).abs() < 0.05 && is_loaded(&app, pit), "{height}");
}
