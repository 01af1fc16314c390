//! Which chunks exist, frame by frame.

use std::collections::HashSet;

use bevy::{
    camera::visibility::RenderLayers,
    light::NotShadowCaster,
    math::{DVec2, DVec3},
    prelude::*,
};
use bevy_diamond_square::{
    ATTRIBUTE_MORPH_HEIGHT, ChunkArrived, ChunkLeaving, Coverage, TerrainChunk, prelude::*,
};
use rand::RngExt;

use crate::{harness::*, meshes::attribute};

const VIEW: f64 = 2000.0;

/// Checks that no shown chunks overlap, and that they leave no gap within the view of any viewer.
pub fn assert_covered_once(app: &mut App) {
    let chunks: Vec<TerrainChunk> =
        app.shown_chunks().into_iter().map(|(_, chunk)| chunk).collect();
    let (terrain, viewers) = (app.get::<Terrain>().clone(), app.all::<TerrainViewer>());
    let keys: HashSet<_> =
        chunks.iter().map(|chunk| (chunk.window.origin, chunk.window.lod)).collect();
    assert_eq!(keys.len(), chunks.len(), "a chunk is shown twice");
    let Some(cells) = chunks.first().map(|chunk| i64::from(chunk.window.size.x - 1)) else {
        panic!("nothing is shown")
    };
    let layers = |point: DVec2| {
        let point = (point / terrain.cell_size()).floor().as_i64vec2();
        (0..16).filter(|&lod| keys.contains(&(point & !((cells << lod) - 1), lod))).count()
    };

    let viewers: Vec<DVec2> = viewers
        .iter()
        .map(|(entity, _)| {
            terrain.to_world(app.world().get::<Transform>(*entity).unwrap().translation.xz())
        })
        .collect();
    let is_needed = |point: DVec2| {
        viewers.iter().any(|viewer| viewer.distance(point) < VIEW)
            && terrain.height_at(terrain.to_local(point)).is_some()
    };
    // A gap has a chunk at its rim, and holds a point beside that chunk's edge.
    for chunk in &chunks {
        let (middle, half) = (chunk.min.midpoint(chunk.max), (chunk.max - chunk.min) / 2.0);
        assert_eq!(layers(middle), 1, "{chunk:?} lies under another");
        for point in
            [DVec2::X, DVec2::Y, -DVec2::X, -DVec2::Y].map(|way| middle + way * (half + 0.5))
        {
            assert!(layers(point) == 1 || !is_needed(point), "a hole at {point}");
        }
    }
    assert!(viewers.iter().all(|&viewer| layers(viewer) == 1 || !is_needed(viewer)));
}

fn first_cover(app: &mut App) {
    app.until("the first cover", |app| !app.shown_chunks().is_empty());
}

/// The seeds whose heights the shown chunks have, among `candidates`.
fn seeds_shown(app: &mut App, candidates: &[Terrain]) -> HashSet<u64> {
    let seed = |(entity, chunk): &(Entity, TerrainChunk)| {
        let (height, point) = (positions(app.mesh_of(*entity))[0][1], chunk.min.as_vec2());
        candidates
            .iter()
            .rfind(|terrain| terrain.height_at(point) == Some(height))
            .unwrap()
            .generator()
            .seed
    };
    let chunks = app
        .world()
        .try_query::<(Entity, &TerrainChunk, &Visibility)>()
        .unwrap()
        .iter(app.world())
        .filter(|chunk| chunk.2 != Visibility::Hidden)
        .map(|chunk| (chunk.0, chunk.1.clone()))
        .step_by(5)
        .collect::<Vec<_>>();
    chunks.iter().map(seed).collect()
}

#[test]
fn flights_teleports_and_regeneration_never_leave_a_hole_or_mix_worlds() {
    for (seed, extent) in [
        (1, Extent::wrapping(4096)),
        (2, Extent::Endless),
        (3, Extent::Bounded { width: 8192, depth: 2048 }),
    ] {
        let (mut rng, mut generator) = (rng(seed), TerrainGenerator::default().with_extent(extent));
        let (mut app, mut worlds) =
            (streaming_app(generator.clone()), vec![generator.build().unwrap()]);
        let mut flights =
            [(); 2].map(|()| (app.viewer(Vec3::ZERO), Vec3::new(100.0, 50.0, 100.0), Vec3::ZERO));
        first_cover(&mut app);
        let mut seen = Vec::new();
        for frame in 0..500 {
            for (viewer, position, velocity) in &mut flights {
                match rng.random_range(0..100) {
                    0 => {
                        *position =
                            point_within(&mut rng, if seed == 3 { 1000.0 } else { 50_000.0 })
                                .abs()
                                .extend(30.0)
                                .xzy()
                    }
                    1..5 => {
                        *velocity = point_within(&mut rng, if seed == 3 { 2.0 } else { 20.0 })
                            .extend(rng.random_range(-1.0..2.0))
                            .xzy()
                    }
                    _ => *position += *velocity,
                }
                app.place(*viewer, *position);
            }
            if frame % 150 == 40 || frame % 150 == 43 {
                generator.seed += 1;
                worlds.push(generator.build().unwrap());
                app.insert_resource(generator.clone());
            }
            app.update();
            std::thread::sleep(std::time::Duration::from_micros(500));
            assert_covered_once(&mut app);
            let seeds = seeds_shown(&mut app, &worlds);
            assert_eq!(seeds.len(), 1, "worlds are mixed");
            seen.extend(seeds);
            // However busy the machine is, each pair of changes is shown before the next.
            if frame % 150 == 149 || frame == 499 {
                app.settle();
                seen.extend(seeds_shown(&mut app, &worlds));
            }
        }
        assert!(seen.is_sorted(), "an older world came back");
        assert!((0..=4).all(|pair| seen.contains(&(2 * pair))), "a world was never shown");
    }
}

#[test]
fn dragging_a_slider_shows_results_while_it_lasts() {
    let mut app = streaming_app(default());
    app.viewer(Vec3::Y * 50.0);
    app.settle();
    let mut heights = HashSet::new();
    app.until("four worlds are seen during one drag", |app| {
        app.get_mut::<TerrainGenerator>().height_scale += 0.01;
        assert_covered_once(app);
        let (chunk, _) =
            app.shown_chunks().into_iter().find(|(_, chunk)| chunk.min == DVec2::ZERO).unwrap();
        heights.insert(positions(app.mesh_of(chunk))[0][1].to_bits());
        heights.len() == 4
    });
}

#[test]
fn detail_follows_distance_in_three_dimensions_and_quality() {
    let finest_and_triangles = |height: f32, quality: f32| {
        let mut app = streaming_app(TerrainGenerator::default().with_height_scale(1.0));
        app.get_mut::<TerrainStreaming>().quality = quality;
        app.viewer(Vec3::Y * height);
        app.settle();
        (
            app.shown_chunks().iter().map(|(_, chunk)| chunk.window.lod).min().unwrap(),
            app.get::<TerrainStatus>().triangles(),
        )
    };
    let [low, high, better] = [(2.0, 0.25), (400.0, 0.25), (400.0, 0.5)]
        .map(|(height, quality)| finest_and_triangles(height, quality));
    assert_eq!([low.0, high.0, better.0], [0, 4, 3]);
    assert!(better.1 > 2 * high.1);
}

#[test]
fn with_no_viewer_the_active_3d_cameras_count() {
    let mut app = streaming_app(TerrainGenerator::default().with_height_scale(1.0));
    for (x, is_active) in [(10_000.0, true), (-10_000.0, false)] {
        app.world_mut().spawn((
            Camera3d::default(),
            Camera { is_active, ..default() },
            Transform::from_xyz(x, 0.0, 0.0),
        ));
    }
    app.settle();
    assert!(
        app.shown_chunks().iter().map(|(_, chunk)| chunk.min.x).reduce(f64::min).unwrap() > 5000.0
    );
    app.viewer(Vec3::ZERO);
    app.settle();
    assert!(
        app.shown_chunks().iter().map(|(_, chunk)| chunk.min.x).reduce(f64::max).unwrap() < 5000.0
    );
}

/// The heights at which a chunk's vertices are drawn, by the shader's rule.
fn drawn(app: &App, (entity, chunk): &(Entity, TerrainChunk), viewer: Vec3) -> Mesh {
    let mesh = app.mesh_of(*entity);
    let corner = chunk.min.as_vec2().extend(0.0).xzy();
    let blend = |(&own, parent): (&[f32; 3], Vec4)| {
        let (own, parent) = (corner + Vec3::from(own), corner + Vec3::from(own).with_y(parent.y));
        let share = f32::inverse_lerp(chunk.morph.start, chunk.morph.end, parent.distance(viewer))
            .clamp(0.0, 1.0);
        own.lerp(parent, share * share * (3.0 - 2.0 * share))
    };
    let points: Vec<Vec3> =
        positions(mesh).iter().zip(attribute(mesh, ATTRIBUTE_MORPH_HEIGHT)).map(blend).collect();
    mesh.clone().with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, points)
}

#[test]
fn nothing_pops_when_chunks_split_and_merge() {
    let mut app = streaming_app(default());
    let mut position = Vec3::new(3.0, 60.0, 7.0);
    let viewer = app.viewer(position);
    app.settle();
    let mut compared = 0;
    for _ in 0..400 {
        position += Vec3::new(0.5, 0.0, 0.2);
        let before: Vec<_> = app
            .shown_chunks()
            .into_iter()
            .map(|chunk| (app.mesh_of(chunk.0).clone(), chunk))
            .collect();
        let before: Vec<_> =
            before.into_iter().map(|(_, chunk)| (drawn(&app, &chunk, position), chunk)).collect();
        app.place(viewer, position);
        app.settle();
        for new in app.shown_chunks().iter().filter(|new| before.iter().all(|old| old.1.0 != new.0))
        {
            let overlaps = |old: &&(Mesh, (Entity, TerrainChunk))| {
                old.1.1.min.cmplt(new.1.max).all() && new.1.min.cmplt(old.1.1.max).all()
            };
            let old: Vec<[DVec3; 3]> =
                before.iter().filter(overlaps).flat_map(|old| surface_triangles(&old.0)).collect();
            for [a, b, c] in surface_triangles(&drawn(&app, new, position))
                .into_iter()
                .step_by(9)
                .filter(|_| !old.is_empty())
            {
                let middle = (a + b + c) / 3.0;
                let jump = (height_on(&old, middle.xz()).unwrap() - middle.y).abs();
                assert!(jump < 1e-3, "a jump of {jump} m in {:?}", new.1);
                compared += 1;
            }
        }
    }
    assert!(compared > 1000);
}

#[derive(Resource, Default)]
struct Traffic {
    spawned: usize,
    shown: HashSet<Entity>,
}

fn counted(mut app: App) -> App {
    app.init_resource::<Traffic>()
        .add_observer(|_: On<Add, TerrainChunk>, mut traffic: ResMut<Traffic>| traffic.spawned += 1)
        .add_observer(|arrived: On<ChunkArrived>, mut traffic: ResMut<Traffic>| {
            assert!(traffic.shown.insert(arrived.entity))
        })
        .add_observer(
            |leaving: On<ChunkLeaving>,
             chunks: Query<&TerrainChunk>,
             mut traffic: ResMut<Traffic>| {
                assert!(chunks.contains(leaving.entity) && traffic.shown.remove(&leaving.entity));
            },
        );
    app
}

#[test]
fn a_trembling_viewer_rebuilds_nothing() {
    let mut app = counted(streaming_app(default()));
    let viewer = app.viewer(Vec3::ZERO);
    // Whole numbers lie right on the distances at which chunks split.
    for middle in [0.0, 8.0, 40.0, 48.0] {
        let mut tremble = |times: u32| {
            for side in (0..times).map(|time| if time % 2 == 0 { 0.3 } else { -0.3 }) {
                app.place(viewer, Vec3::new(middle + side, 0.0, side));
                app.settle();
            }
            app.get::<Traffic>().spawned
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
            assert!(std::mem::take(&mut app.get_mut::<Traffic>().spawned) <= 6);
            let shown: HashSet<Entity> =
                app.shown_chunks().into_iter().map(|(entity, _)| entity).collect();
            assert_eq!(shown, app.get::<Traffic>().shown);
            app.get::<TerrainStatus>().is_ready()
        });
    }
    assert!(app.get::<Traffic>().shown.len() > 100);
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
    let (spawned, height) =
        (app.get::<Traffic>().spawned, app.get::<Terrain>().height_at(Vec2::new(900.0, 0.25)));

    app.get_mut::<Terrain>().set_origin(far + DVec2::new(900.0, 0.25));
    app.place(viewer, Vec3::Y * 20.0);
    app.update();
    assert!(app.get::<TerrainStatus>().is_ready() && app.get::<Traffic>().spawned == spawned);
    assert_eq!(app.get::<Terrain>().height_at(Vec2::ZERO), height);
    assert!(!app.shown_chunks().is_empty());
    for (entity, chunk) in app.shown_chunks() {
        let place = app.world().get::<GlobalTransform>(entity).unwrap().translation();
        assert_eq!(place.xz().as_dvec2(), chunk.min - far - DVec2::new(900.0, 0.25));
        assert_eq!(positions(app.mesh_of(entity))[0][0], 0.0);
    }
}

#[test]
fn a_bounded_world_and_a_fixed_area_are_covered_exactly() {
    let area = |app: &mut App| {
        app.shown_chunks()
            .iter()
            .map(|(_, chunk)| (chunk.max - chunk.min).element_product())
            .sum::<f64>()
    };
    for (width, depth) in [(512, 128), (4, 1)] {
        let mut app = streaming_app(
            TerrainGenerator::default()
                .with_extent(Extent::Bounded { width, depth })
                .with_feature_size(depth),
        );
        app.viewer(Vec3::X * -1000.0);
        app.settle();
        assert_eq!(area(&mut app), f64::from(width * depth));
    }

    let mut app = streaming_app(default());
    app.get_mut::<TerrainStreaming>().coverage =
        Coverage::Fixed { min: DVec2::splat(-256.0), max: DVec2::new(256.0, 100.0), lod: 1 };
    app.settle();
    assert_eq!(area(&mut app), 512.0 * 384.0);
    assert!(app.shown_chunks().iter().all(|(_, chunk)| chunk.window.lod == 1));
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
