//! When chunk entities are spawned, kept and despawned, and which components they get.

use bevy::{camera::visibility::RenderLayers, light::NotShadowCaster};
use bevy_diamond_square::{ChunkArrived, ChunkLeaving};

use super::*;

#[derive(Resource, Default)]
struct ChunkEventLog {
    spawned: usize,
    shown: HashSet<Entity>,
}

fn counted(mut app: App) -> App {
    app.init_resource::<ChunkEventLog>()
        .add_observer(|_: On<Add, TerrainChunk>, mut log: ResMut<ChunkEventLog>| log.spawned += 1)
        .add_observer(|arrived: On<ChunkArrived>, mut log: ResMut<ChunkEventLog>| {
            assert!(log.shown.insert(arrived.entity))
        })
        .add_observer(
            |leaving: On<ChunkLeaving>,
             chunks: Query<&TerrainChunk>,
             mut log: ResMut<ChunkEventLog>| {
                assert!(chunks.contains(leaving.entity) && log.shown.remove(&leaving.entity));
            },
        );
    app
}

#[test]
fn a_trembling_viewer_rebuilds_nothing() {
    let mut app = counted(streaming_app(default()));
    let viewer = app.viewer(Vec3::ZERO);
    // These positions lie exactly at distances where chunks split, which tests the LOD hysteresis.
    for middle in [0.0, 8.0, 40.0, 48.0] {
        let mut tremble = |times: u32| {
            for side in (0..times).map(|time| if time % 2 == 0 { 0.3 } else { -0.3 }) {
                app.place(viewer, Vec3::new(middle + side, 0.0, side));
                app.settle();
            }
            app.get::<ChunkEventLog>().spawned
        };
        assert_eq!(tremble(2), tremble(20));
    }
}

#[test]
fn spawning_keeps_to_its_budget_and_observers_see_what_is_shown() {
    let mut app = counted(streaming_app(default()));
    app.get_mut::<TerrainStreaming>().chunks_per_frame = 6;
    app.viewer(Vec3::ZERO);
    for seed in 0..2 {
        app.get_mut::<TerrainGenerator>().seed = seed;
        app.until("ready", |app| {
            assert!(std::mem::take(&mut app.get_mut::<ChunkEventLog>().spawned) <= 6);
            let shown: HashSet<Entity> =
                app.shown_chunks().into_iter().map(|(entity, _)| entity).collect();
            assert_eq!(shown, app.get::<ChunkEventLog>().shown);
            app.get::<TerrainStatus>().is_ready()
        });
    }
    assert!(app.get::<ChunkEventLog>().shown.len() > 100);
}

#[test]
fn entities_and_assets_level_off_over_a_long_flight_and_many_regenerations() {
    let mut app = streaming_app(TerrainGenerator::default().with_extent(Extent::Endless));
    let viewer = app.viewer(Vec3::ZERO);
    let mut counts = Vec::new();
    for lap in 0..30u8 {
        for step in 0..16u8 {
            app.place(viewer, Vec3::X * (4096.0 * f32::from(lap) + 256.0 * f32::from(step)));
            app.update();
        }
        app.get_mut::<TerrainGenerator>().seed = lap.into();
        app.settle();
        app.update();
        assert_eq!(app.get::<Assets<Mesh>>().len(), app.shown_chunks().len());
        counts.push(app.all::<Transform>().len());
    }
    assert!(
        counts[15..].iter().max().unwrap() * 10 <= counts[..15].iter().max().unwrap() * 12,
        "{counts:?}"
    );
}

#[test]
fn shifting_the_origin_moves_chunks_without_rebuilding_them() {
    let mut app = counted(streaming_app(TerrainGenerator::default().with_extent(Extent::Endless)));
    let far = DVec2::new(1e7, -1e7);
    app.get_mut::<Terrain>().set_origin(far);
    let viewer = app.viewer(Vec3::new(900.0, 20.0, 0.25));
    app.settle();
    let (spawned, height) = (
        app.get::<ChunkEventLog>().spawned,
        app.get::<Terrain>().height_at(Vec2::new(900.0, 0.25)),
    );

    app.get_mut::<Terrain>().set_origin(far + DVec2::new(900.0, 0.25));
    app.place(viewer, Vec3::Y * 20.0);
    app.update();
    assert!(app.get::<TerrainStatus>().is_ready() && app.get::<ChunkEventLog>().spawned == spawned);
    assert_eq!(app.get::<Terrain>().height_at(Vec2::ZERO), height);
    assert!(!app.shown_chunks().is_empty());
    for (entity, chunk) in app.shown_chunks() {
        let place = app.world().get::<GlobalTransform>(entity).unwrap().translation();
        assert_eq!(place.xz().as_dvec2(), chunk.min - far - DVec2::new(900.0, 0.25));
        assert_eq!(positions(app.mesh_of(entity))[0][0], 0.0);
    }
}

#[test]
fn pausing_freezes_the_chunks_and_layers_and_shadows_reach_them_all() {
    let mut app = streaming_app(default());
    let viewer = app.viewer(Vec3::ZERO);
    app.settle();
    let chunks: HashSet<Entity> =
        app.shown_chunks().into_iter().map(|(entity, _)| entity).collect();
    let mut streaming = app.get_mut::<TerrainStreaming>();
    (streaming.paused, streaming.casts_shadows, streaming.render_layers) =
        (true, false, RenderLayers::layer(3));
    app.place(viewer, Vec3::X * 700.0);
    (0..20).for_each(|_| app.update());
    assert_eq!(
        app.all::<TerrainChunk>().into_iter().map(|(entity, _)| entity).collect::<HashSet<_>>(),
        chunks
    );

    app.get_mut::<TerrainStreaming>().paused = false;
    app.settle();
    assert!(app.shown_chunks().iter().any(|(entity, _)| !chunks.contains(entity)));
    for (entity, _) in app.shown_chunks() {
        let chunk = app.world().entity(entity);
        assert!(
            chunk.contains::<NotShadowCaster>() && chunk.get() == Some(&RenderLayers::layer(3))
        );
    }
}
