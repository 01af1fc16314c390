//! The plugin copes when a game despawns or hides its entities, or adds components to them.

use std::collections::{BTreeMap, HashSet};

use bevy::prelude::*;
use bevy_diamond_square::{
    ChunkLeaving, Coverage, ScatterLayer, Scattered, TerrainChunk, TerrainRivers, TerrainSea,
    TerrainSurface, prelude::*,
};

use crate::{harness::*, streaming::assert_covered_once};

/// An app with a sea, rivers, and scattered posts that have meshes.
fn game() -> App {
    let posts = ScatterLayer::new("posts", 200.0).with_distance(100.0);
    let mut app = app_without_gpu((), quick(Preset::Hills).with_scatter([posts]));
    app.add_observer(|add: On<Add, Scattered>, mut commands: Commands| {
        commands.entity(add.entity).insert((Mesh3d::default(), Visibility::Inherited));
    });
    let terrain = preset(Preset::Hills);
    let is_river = |ground: &Ground| ground.water_depth > 0.0 && ground.position.y > 20.0;
    let river = terrain.find_nearest(Vec2::ZERO, 4000.0, 8.0, is_river).unwrap().position;
    app.viewer(river + Vec3::Y * 2.0);
    app.settle();
    app
}

fn count_entities(app: &mut App) -> [usize; 5] {
    let meshes = app.all::<Mesh3d>().len();
    let (chunks, rivers) = (app.shown_chunks().len(), app.all::<TerrainRivers>().len());
    [meshes, chunks, rivers, app.all::<TerrainSea>().len(), app.all::<Scattered>().len()]
}

fn instances(app: &mut App) -> BTreeMap<u64, Entity> {
    app.all::<Scattered>()
        .into_iter()
        .map(|(entity, instance)| (instance.placement.id, entity))
        .collect()
}

#[test]
fn entities_that_a_game_despawns_in_bulk_come_back() {
    let mut app = game();
    app.add_observer(|leaving: On<ChunkLeaving>, chunks: Query<&TerrainChunk>| {
        assert!(chunks.contains(leaving.entity));
    });
    let before = count_entities(&mut app);
    assert!(before.iter().all(|&count| count > 0), "{before:?}");
    let sweeps: [fn(&mut App); 6] = [
        App::despawn_all::<Mesh3d>,
        App::despawn_all::<TerrainChunk>,
        App::despawn_all::<TerrainRivers>,
        App::despawn_all::<TerrainSea>,
        App::despawn_all::<Scattered>,
        |app| {
            let (chunk, _) = app.shown_chunks()[7];
            app.world_mut().despawn(chunk);
        },
    ];
    for sweep in sweeps {
        app.frames(2);
        sweep(&mut app);
        app.settle();
        assert_eq!(count_entities(&mut app), before);
        assert_covered_once(&mut app);
    }
    app.despawn_all::<TerrainSurface>();
    app.update();
    assert_eq!(app.all::<TerrainSurface>().len(), 1);
}

#[test]
fn sweeps_in_the_middle_of_flights_edits_and_regeneration_lose_nothing() {
    let (mut app, mut rng) = (streaming_app(default()), rng(1));
    let viewer = app.viewer(Vec3::ZERO);
    for frame in 0..300u16 {
        app.place(viewer, Vec3::X * 3.0 * f32::from(frame));
        app.get_mut::<TerrainGenerator>().seed = (frame / 70).into();
        app.update();
        app.get_mut::<Terrain>().edit(random_edit(&mut rng, 400.0)).unwrap();
        for (chunk, _) in app.all::<TerrainChunk>().into_iter().skip(frame.into()).step_by(37) {
            app.world_mut().despawn(chunk);
        }
    }
    app.settle();
    assert_covered_once(&mut app);
    assert_eq!(app.all::<TerrainChunk>().len(), app.get::<TerrainStatus>().chunks());
}

#[test]
fn instances_that_a_game_despawns_as_they_appear_are_not_respawned() {
    #[derive(Resource, Default)]
    struct SeenIds(HashSet<u64>);

    fn despawn_each(
        instances: Query<(Entity, &Scattered)>,
        mut seen: ResMut<SeenIds>,
        mut commands: Commands,
    ) {
        for (entity, instance) in &instances {
            assert!(seen.0.insert(instance.placement.id), "an instance was spawned twice");
            commands.entity(entity).despawn();
        }
    }

    let mut app = app_with(
        (),
        level().with_scatter([ScatterLayer::new("posts", 200.0).with_distance(100.0)]),
    );
    app.init_resource::<SeenIds>().add_systems(Update, despawn_each);
    app.viewer(Vec3::ZERO);
    app.settle();
    app.frames(20);
    assert!(app.get::<TerrainStatus>().is_ready() && !app.get::<SeenIds>().0.is_empty());
}

#[test]
fn the_land_gets_ready_though_a_game_despawns_rivers_and_chunks_as_they_appear() {
    let mut app = game();
    app.add_observer(|add: On<Add, TerrainRivers>, mut commands: Commands| {
        commands.entity(add.entity).try_despawn()
    });
    app.add_systems(Update, |chunks: Query<(Entity, &TerrainChunk)>, mut commands: Commands| {
        let unwanted = chunks.iter().filter(|(_, chunk)| chunk.window.lod == 1);
        unwanted.for_each(|(entity, _)| commands.entity(entity).despawn());
    });
    app.get_mut::<TerrainGenerator>().palette = Palette::desert();
    let mut calm = 0;
    app.until("it stays ready", |app| {
        calm = if app.get::<TerrainStatus>().is_ready() { calm + 1 } else { 0 };
        calm == 30
    });
    assert!(app.all::<TerrainRivers>().is_empty() && !app.shown_chunks().is_empty());
}

#[test]
fn instances_return_after_a_mass_despawn_that_misses_the_newest() {
    let posts = ScatterLayer::new("posts", 400.0).with_distance(200.0);
    let mut app = app_with((), level().with_scatter([posts]));
    app.add_systems(
        Update,
        |instances: Query<Entity, Added<Scattered>>, mut commands: Commands| {
            instances
                .iter()
                .for_each(|instance| _ = commands.entity(instance).insert(Mesh3d::default()));
        },
    );
    app.viewer(Vec3::ZERO);
    app.until("half way", |app| {
        app.all::<Mesh3d>().len() > 1000 && instances(app).len() > app.all::<Mesh3d>().len()
    });
    let before = instances(&mut app);
    app.despawn_all::<Mesh3d>();
    app.settle();
    let after = instances(&mut app);
    assert!(before.keys().all(|id| after.contains_key(id)));
}

#[test]
fn one_switch_hides_all_and_gives_each_its_own_visibility_back() {
    let mut app = game();
    let visible = |app: &mut App| {
        let mut meshes =
            app.world_mut().query_filtered::<(Entity, &InheritedVisibility), With<Mesh3d>>();
        meshes
            .iter(app.world())
            .filter(|(_, own)| own.get())
            .map(|(entity, _)| entity)
            .collect::<Vec<_>>()
    };
    let mut posts = instances(&mut app).into_values();
    let [early, late] = [(); 2].map(|()| posts.next().unwrap());
    app.world_mut().entity_mut(early).insert(Visibility::Hidden);

    app.get_mut::<TerrainStreaming>().visible = false;
    app.get_mut::<TerrainGenerator>().palette = Palette::desert();
    app.get_mut::<TerrainGenerator>().scatter[0].distance = 150.0;
    app.until("new chunks and posts have come, unseen", |app| {
        assert_eq!(visible(app), []);
        app.get::<TerrainStatus>().is_ready()
    });
    app.world_mut().entity_mut(late).insert(Visibility::Hidden);
    app.update();

    app.get_mut::<TerrainStreaming>().visible = true;
    app.update();
    let shown = visible(&mut app);
    assert!(
        shown.len() + 2 == app.all::<Mesh3d>().len()
            && !shown.contains(&early)
            && !shown.contains(&late)
    );
}

#[test]
fn instances_and_the_sea_keep_their_entities_through_changes_of_settings() {
    let mut app = game();
    let (mut before, sea) = (instances(&mut app), app.all::<TerrainSea>()[0].0);
    let felled = [(); 20].map(|()| before.pop_first().unwrap());
    felled.iter().for_each(|&(_, entity)| assert!(app.world_mut().despawn(entity)));
    let standing = |instances: &BTreeMap<u64, Entity>| {
        felled.iter().filter(|(id, _)| instances.contains_key(id)).count()
    };
    let changes: [fn(&mut App); 6] = [
        |app| {
            app.get_mut::<TerrainStreaming>().coverage = Coverage::Around { view_distance: 700.0 }
        },
        |app| app.get_mut::<TerrainStreaming>().quality = 0.5,
        |app| app.get_mut::<TerrainStreaming>().render_layers = [0, 1].into_iter().collect(),
        |app| app.get_mut::<TerrainGenerator>().palette = Palette::tropical(),
        |app| app.get_mut::<TerrainGenerator>().scatter[0].distance = 160.0,
        |app| app.get_mut::<TerrainGenerator>().scatter.insert(0, ScatterLayer::rocks()),
    ];
    for change in changes {
        change(&mut app);
        app.settle();
        let after = instances(&mut app);
        assert!(before.iter().all(|(id, entity)| after.get(id) == Some(entity)));
        assert_eq!(standing(&after), 0);
        assert_eq!(app.all::<TerrainSea>()[0].0, sea);
    }

    // A new sea level is a new world: its instances stand on the new ground, and the despawned ones
    // return, except for those in its rivers.
    app.get_mut::<TerrainGenerator>().sea_level = 3.0;
    app.settle();
    assert!(standing(&instances(&mut app)) > felled.len() / 2);
    for (entity, _) in app.all::<Scattered>() {
        let place = app.world().get::<Transform>(entity).unwrap().translation;
        assert!((app.get::<Terrain>().height_at(place.xz()).unwrap() - place.y).abs() < 0.01);
    }
}
