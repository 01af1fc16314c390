//! The LOD of chunks and scatter follows each camera's projection, zoom and render layers.

use std::collections::HashSet;

use bevy::{
    camera::{ScalingMode, visibility::RenderLayers},
    prelude::*,
};
use bevy_diamond_square::{
    Coverage, ScatterLayer, Scattered, TerrainChunk, TerrainPreload, TerrainPreloaded, prelude::*,
};

use crate::harness::*;

pub fn orthographic(height: f32) -> Projection {
    let scaling_mode = ScalingMode::FixedVertical { viewport_height: height };
    OrthographicProjection { scaling_mode, far: 10_000.0, ..OrthographicProjection::default_3d() }
        .into()
}

pub fn perspective(degrees: f32) -> Projection {
    PerspectiveProjection { fov: degrees.to_radians(), ..default() }.into()
}

/// An app at the default quality, with a camera 1,400 m from a forest.
fn over_a_forest(projection: Projection) -> (App, Entity) {
    let mut app = streaming_app(quick(Preset::Hills));
    app.insert_resource(TerrainStreaming::default().with_chunks_per_frame(512));
    let is_forest = |ground: &Ground| ground.terrain_type == TerrainType::Forest;
    let terrain = preset(Preset::Hills);
    let forest =
        terrain.find_nearest(Vec2::splat(3000.0), 5000.0, 50.0, is_forest).unwrap().position;
    let view = Transform::from_translation(forest + Vec3::ONE.normalize() * 1400.0)
        .looking_at(forest, Vec3::Y);
    let camera = app.world_mut().spawn((Camera3d::default(), projection, view)).id();
    app.settle();
    (app, camera)
}

/// The X and Z of the ground seen through a 9 × 9 grid of the camera's pixels, corners included.
fn seen(app: &App, camera: Entity) -> Vec<Vec2> {
    let mut projection = app.world().get::<Projection>(camera).unwrap().clone();
    projection.update(1280.0, 720.0);
    let place = app.world().get::<Transform>(camera).unwrap();
    let world_from_clip = place.to_matrix() * projection.get_clip_from_view().inverse();
    let ground = |index: i32| {
        let pixel = IVec2::new(index % 9, index / 9).as_vec2() / 4.0 - 1.0;
        let [near, far] =
            [1.0, 0.001].map(|depth| world_from_clip.project_point3(pixel.extend(depth)));
        let ray = Ray3d::new(near, Dir3::new(far - near).unwrap());
        app.get::<Terrain>().raycast(ray, f32::INFINITY).unwrap().position.xz()
    };
    (0..81).map(ground).collect()
}

fn lod_at(app: &mut App, point: Vec2) -> Option<u8> {
    let point = app.get::<Terrain>().to_world(point);
    let holds = |chunk: &TerrainChunk| (chunk.min.cmple(point) & chunk.max.cmpgt(point)).all();
    app.shown_chunks()
        .into_iter()
        .find(|(_, chunk)| holds(chunk))
        .map(|(_, chunk)| chunk.window.lod)
}

fn lods_seen(app: &mut App, camera: Entity) -> HashSet<u8> {
    seen(app, camera).into_iter().map(|point| lod_at(app, point).unwrap()).collect()
}

/// Whether every instance of the first scatter layer near the points has an entity. Panics if there
/// are no such instances.
fn is_planted(app: &mut App, points: &[Vec2]) -> bool {
    let spawned: HashSet<u64> =
        app.all::<Scattered>().iter().map(|(_, instance)| instance.placement.id).collect();
    let terrain = app.get::<Terrain>();
    let near = |point: &Vec2| {
        let point = terrain.to_world(*point);
        terrain.scatter(&terrain.generator().scatter[0], point - 8.0, point + 8.0).unwrap()
    };
    let expected: Vec<_> = points.iter().flat_map(near).collect();
    assert!(!expected.is_empty());
    expected.iter().all(|instance| spawned.contains(&instance.id))
}

#[test]
fn a_distant_orthographic_or_zoomed_camera_gets_the_detail_of_any_view_of_that_size() {
    // Each pair of projections shows 60 m of ground at first, and then eight times as much.
    for [near, far] in
        [[orthographic(60.0), orthographic(480.0)], [perspective(2.45), perspective(19.5)]]
    {
        let (mut app, camera) = over_a_forest(near);
        let points = seen(&app, camera);
        assert_eq!(lods_seen(&mut app, camera), [0].into());
        assert!(is_planted(&mut app, &points));
        assert!(
            app.get::<TerrainStatus>().triangles() < 2_500_000,
            "{:?}",
            app.get::<TerrainStatus>()
        );
        assert!(app.all::<Scattered>().len() < 20_000);

        app.world_mut().entity_mut(camera).insert(far);
        app.settle();
        let lods = lods_seen(&mut app, camera);
        assert!(lods.contains(&2) && lods.is_subset(&[1, 2, 3].into()), "{lods:?}");

        app.world_mut().entity_mut(camera).insert(orthographic(5000.0));
        app.settle();
        let finest = app.shown_chunks().iter().map(|(_, chunk)| chunk.window.lod).min();
        assert!(finest.unwrap() >= 5);
        assert_eq!(app.all::<Scattered>(), []);
    }
}

#[test]
fn an_orthographic_view_is_loaded_from_further_back_than_the_view_distance_and_as_it_pans() {
    let (mut app, camera) = over_a_forest(orthographic(60.0));
    app.get_mut::<TerrainStreaming>().coverage = Coverage::Around { view_distance: 300.0 };
    for step in 0..4u8 {
        let mut place = app.world_mut().get_mut::<Transform>(camera).unwrap();
        place.translation.x += 40.0 * f32::from(step);
        // Scaling the camera zooms it too.
        place.scale = Vec3::splat(1.0 + f32::from(step) / 5.0);
        app.settle();
        let points = seen(&app, camera);
        assert!(lods_seen(&mut app, camera) == [0].into() && is_planted(&mut app, &points));
    }
}

#[test]
fn the_default_and_wider_views_get_what_a_plain_viewer_gets() {
    let windows = |projection: Option<Projection>| {
        let mut app = streaming_app(default());
        let mut viewer = app.world_mut().spawn(Transform::from_xyz(3.0, 70.0, 5.0));
        match projection {
            Some(projection) => viewer.insert((Camera3d::default(), projection)),
            None => viewer.insert(TerrainViewer),
        };
        app.settle();
        assert!(!app.shown_chunks().is_empty());
        app.shown_chunks().into_iter().map(|(_, chunk)| chunk.window).collect::<HashSet<_>>()
    };
    assert_eq!(windows(Some(default())), windows(None));
    assert_eq!(windows(Some(perspective(100.0))), windows(None));
}

#[test]
fn a_level_scope_and_a_level_orthographic_view_keep_to_a_budget() {
    for projection in [perspective(0.5), perspective(7.5), orthographic(60.0), orthographic(0.0)] {
        let mut app = streaming_app(
            level().with_scatter([ScatterLayer::new("posts", 110.0).with_distance(700.0)]),
        );
        app.insert_resource(TerrainStreaming::default().with_chunks_per_frame(512));
        let view = Transform::from_xyz(0.0, 2.0, 0.0).looking_to(Vec3::new(1.0, 0.0, 0.6), Vec3::Y);
        app.world_mut().spawn((Camera3d::default(), projection.clone(), view));
        app.settle();
        let (triangles, instances) =
            (app.get::<TerrainStatus>().triangles(), app.all::<Scattered>().len());
        println!("{triangles} triangles, {instances} instances");
        assert!(triangles < 7_000_000 && instances < 100_000, "{projection:?}");
    }
}

fn posts() -> TerrainGenerator {
    level().with_scatter([ScatterLayer::new("posts", 200.0).with_distance(100.0)])
}

fn camera_at(app: &mut App, x: f32) -> Entity {
    app.world_mut().spawn((Camera3d::default(), Transform::from_xyz(x, 2.0, 0.0))).id()
}

#[test]
fn nothing_goes_between_one_camera_and_the_next() {
    let mut app = streaming_app(posts());
    let mut cameras = [0.0, 9000.0].map(|x| camera_at(&mut app, x));
    app.settle();
    let entities = |app: &mut App| -> HashSet<Entity> {
        let instances = app.all::<Scattered>().into_iter().map(|(entity, _)| entity);
        app.all::<TerrainChunk>().into_iter().map(|(entity, _)| entity).chain(instances).collect()
    };
    let before = entities(&mut app);
    assert!(!before.is_empty());
    // Despawn one camera of a split screen for a frame, and then both for as long as a menu is
    // open.
    for (gone, frames) in [(1, 1), (2, 500)] {
        cameras[..gone].iter().for_each(|&camera| assert!(app.world_mut().despawn(camera)));
        app.frames(frames);
        (0..gone).for_each(|i| cameras[i] = camera_at(&mut app, 9000.0 * i as f32));
        app.settle();
        assert_eq!(entities(&mut app), before);
    }
    app.world_mut().despawn(cameras[1]);
    app.until("its land goes in the end", |app| lod_at(app, Vec2::X * 9000.0).is_none());
}

#[test]
fn a_camera_counts_only_on_a_layer_of_the_land() {
    let mut app = streaming_app(posts());
    camera_at(&mut app, 0.0);
    let portrait = camera_at(&mut app, 9000.0);
    app.world_mut().entity_mut(portrait).insert(RenderLayers::layer(2));
    app.settle();
    assert_eq!(lod_at(&mut app, Vec2::X * 9000.0), None);
    app.get_mut::<TerrainStreaming>().render_layers = RenderLayers::from_layers(&[0, 2]);
    app.settle();
    assert_eq!(lod_at(&mut app, Vec2::X * 9000.0), Some(0));
}

#[test]
fn a_preload_tells_when_its_land_is_there_while_the_view_flies_on() {
    let mut app = streaming_app(posts());
    app.listen::<TerrainPreloaded>();
    let camera = camera_at(&mut app, 0.0);
    app.settle();
    let target = Vec2::new(9000.0, 700.0);
    let ahead = app
        .world_mut()
        .spawn((TerrainPreload::default(), Transform::from_xyz(target.x, 2.0, target.y)))
        .id();
    let mut x = 0.0;
    app.until("preloaded", |app| {
        assert!(lod_at(app, Vec2::X * x).is_some());
        x += 0.5;
        app.place(camera, Vec3::new(x, 2.0, 0.0));
        !app.heard::<TerrainPreloaded>().is_empty()
    });
    assert!(lod_at(&mut app, target) == Some(0) && is_planted(&mut app, &[target, target + 60.0]));
    app.settle();
    assert!(
        lod_at(&mut app, Vec2::X * x) == Some(0)
            && app.world().get::<TerrainPreload>(ahead).unwrap().is_loaded()
    );
    assert_eq!(
        app.heard::<TerrainPreloaded>().iter().map(|event| event.entity).collect::<Vec<_>>(),
        [ahead]
    );
}
