//! Height queries, ray casts and searches, checked against the chunk meshes.

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::prelude::*;
use rand::RngExt;

use crate::harness::*;

#[test]
fn oblique_rays_agree_with_a_search_of_every_triangle() {
    let (mut rng, mut hits) = (rng(1), 0);
    for (preset, terrain) in presets() {
        // The mesh is long and narrow, so that rays cross several sizes of bounding square while
        // the brute-force search stays quick.
        let mesh = terrain.chunk_mesh(SampleWindow::new(513, 17).at(3000, 4000)).unwrap();
        let (triangles, cell) = (surface_triangles(&mesh), terrain.cell_size().as_vec2());
        let mut terrain = terrain.clone();
        terrain.set_origin(DVec2::new(3000.0, 4000.0) * terrain.cell_size());
        for _ in 0..60 {
            let [from, to] = [(); 2].map(|()| {
                let point =
                    Vec2::new(rng.random_range(0.0..512.0), rng.random_range(0.0..16.0)) * cell;
                Vec3::new(
                    point.x,
                    terrain.height_at(point).unwrap() + rng.random_range(-1.0..4.0),
                    point.y,
                )
            });
            let ray = Ray3d::new(from, Dir3::new(to - from).unwrap());
            let expected =
                brute_force_raycast(&triangles, from.as_dvec3(), ray.direction.as_dvec3());
            let expected = expected.filter(|&distance| distance <= from.distance(to).into());
            let found = terrain.raycast_ground(ray, from.distance(to));
            assert_eq!(found.is_some(), expected.is_some(), "{preset}: {from} to {to}");
            if let Some((found, expected)) = found.zip(expected) {
                assert!(
                    (f64::from(found.distance) - expected).abs() < 1e-3,
                    "{preset}: {from} to {to}"
                );
                hits += 1;
            }
        }
    }
    assert!((100..340).contains(&hits), "{hits} hits");
}

#[test]
fn long_rays_stop_where_small_steps_first_go_under_the_ground() {
    let mut rng = rng(2);
    for (preset, terrain) in presets() {
        for _ in 0..8 {
            let start = point_within(&mut rng, 8000.0).abs();
            let origin = Vec3::new(
                start.x,
                terrain.height_at(start).unwrap() + rng.random_range(5.0..300.0),
                start.y,
            );
            let direction = Vec2::from_angle(rng.random_range(0.0..7.0))
                .extend(rng.random_range(-0.1..0.03))
                .xzy();
            let ray = Ray3d::new(origin, Dir3::new(direction).unwrap());
            let hit = terrain.raycast_ground(ray, 10_000.0);
            let clearance =
                |point: Vec3| terrain.height_at(point.xz()).map_or(1.0, |ground| point.y - ground);
            let clear = hit.map_or(10_000.0, |hit| hit.distance);
            assert!(
                (0..clear as u32).all(|metres| clearance(ray.get_point(metres as f32)) > -0.01),
                "{preset}"
            );
            assert!(hit.is_none_or(|hit| clearance(hit.position).abs() < 0.01), "{preset}");
        }
    }
}

#[test]
fn a_long_ray_never_misses_a_ridge_one_sample_thin() {
    let mut terrain = TerrainGenerator::default().with_extent(Extent::Endless).build().unwrap();
    let spike = Brush::new(DVec2::new(-40_001.0, 777.0), 0.5);
    terrain.edit(Edit::Flatten { brush: spike, height: 1000.0, strength: 1.0 }).unwrap();
    let ray = |height| Ray3d::new(Vec3::new(0.0, height, 777.0), Dir3::NEG_X);
    assert!((terrain.raycast(ray(999.0), f32::INFINITY).unwrap().distance - 40_001.0).abs() < 0.01);
    assert_eq!(terrain.raycast(ray(1000.5), f32::INFINITY), None);
    assert!(!terrain.line_of_sight(ray(500.0).origin, ray(500.0).get_point(50_000.0)));
    assert!(terrain.line_of_sight(ray(500.0).origin, ray(500.0).get_point(39_000.0)));
}

#[test]
fn rays_into_the_sky_and_rays_that_are_no_rays_find_nothing() {
    let terrain = preset(Preset::Endless);
    let above = Vec3::Y * (terrain.height_at(Vec2::ZERO).unwrap() + 2.0);
    for (ray, distance) in [
        (Ray3d::new(above, Dir3::Y), f32::INFINITY),
        (Ray3d::new(above, Dir3::from_xyz(1.0, 5.0, 0.0).unwrap()), f32::INFINITY),
        (Ray3d::new(Vec3::Y * 1e6, Dir3::X), f32::INFINITY),
        (Ray3d::new(Vec3::NAN, Dir3::NEG_Y), 10.0),
        (Ray3d::new(Vec3::splat(1e30), Dir3::NEG_Y), f32::INFINITY),
        (Ray3d::new(above, Dir3::NEG_Y), f32::NAN),
        (Ray3d::new(above, Dir3::NEG_Y), 1.9),
    ] {
        assert_eq!(terrain.raycast(ray, distance), None, "{ray:?}");
    }
    let ground = above - Vec3::Y * 2.0;
    assert!(terrain.line_of_sight(ground, above) && terrain.line_of_sight(above, ground));
    assert!(!terrain.line_of_sight(ground - Vec3::Y, ground - Vec3::Y * 2.0));
}

#[test]
fn a_bounded_world_is_right_up_to_its_last_sample_and_nothing_beyond() {
    let generator = TerrainGenerator::default()
        .with_extent(Extent::Bounded { width: 64, depth: 32 })
        .with_feature_size(32);
    let terrain = generator
        .with_height_scale(1.0)
        .with_cell_size(0.3)
        .with_corners([1.0, 2.0, 3.0, 4.0])
        .build()
        .unwrap();
    let far = Vec2::new(64.0, 32.0) * 0.3;
    assert_eq!(
        [Vec2::ZERO, far.with_y(0.0), far.with_x(0.0), far].map(|corner| terrain.height_at(corner)),
        [1.0, 2.0, 3.0, 4.0].map(Some)
    );
    for outside in
        [Vec2::new(-0.01, 1.0), far + Vec2::X * 0.01, far + Vec2::Y, Vec2::NAN, Vec2::INFINITY]
    {
        assert_eq!(
            (terrain.height_at(outside), terrain.normal_at(outside), terrain.ground_at(outside)),
            (None, None, None)
        );
    }
    let from_outside =
        Ray3d::new(Vec3::new(-50.0, 55.0, 5.0), Dir3::from_xyz(1.0, -0.9, 0.0).unwrap());
    assert!(
        terrain
            .raycast(from_outside, f32::INFINITY)
            .is_some_and(|hit| (0.0..far.x).contains(&hit.position.x))
    );
}

#[test]
fn normals_and_slopes_are_those_of_the_meshs_triangles() {
    let terrain =
        TerrainGenerator::default().with_cell_size(2.0).with_feature_size(16).build().unwrap();
    for [a, b, c] in surface_triangles(&terrain.chunk_mesh(SampleWindow::new(21, 21)).unwrap()) {
        let (point, normal) =
            (((a + b + c) / 3.0).as_vec3(), (b - a).cross(c - a).normalize().as_vec3());
        let (ground, hit) = (
            terrain.ground_at(point.xz()).unwrap(),
            terrain.raycast_ground(Ray3d::new(point + Vec3::Y, Dir3::NEG_Y), 2.0).unwrap(),
        );
        for found in [ground.normal, hit.normal, terrain.normal_at(point.xz()).unwrap()] {
            assert!(found.abs_diff_eq(normal, 1e-5));
        }
        assert!((ground.slope - normal.angle_between(Vec3::Y).to_degrees()).abs() < 0.05);
    }
}

#[test]
fn batches_and_other_threads_get_the_same_answers_though_the_cache_overflows() {
    let (terrain, mut rng) =
        (TerrainGenerator::default().with_extent(Extent::Endless).build().unwrap(), rng(3));
    let points: Vec<Vec2> = (0..9000)
        .map(|i| point_within(&mut rng, if i % 3 == 0 { 9.0 } else { 1e5 }))
        .chain([Vec2::NAN])
        .collect();
    let batch: Vec<_> = terrain.heights_at(points.iter().copied()).collect();
    // The second time, the heights come from the cache. The iterator makes a query of its own.
    let asking = points.iter().copied().inspect(|&point| _ = terrain.normal_at(point + 500.0));
    assert!(terrain.heights_at(asking).eq(batch.iter().copied()));
    let mut terrain = terrain;
    terrain.set_query_memory(1 << 20);
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                assert!(
                    points.iter().map(|&point| terrain.height_at(point)).eq(batch.iter().copied())
                )
            });
        }
    });
}

#[test]
fn the_search_finds_the_nearest_grid_point_that_fits() {
    let (terrain, mut rng) = (TerrainGenerator::default().build().unwrap(), rng(4));
    for _ in 0..6 {
        let (from, level) = (point_within(&mut rng, 2000.0).round(), rng.random_range(0.0..60.0));
        let fits =
            |ground: &bevy_diamond_square::Ground| ground.position.y > level && ground.slope < 12.0;
        let grid =
            (-20..=20).flat_map(|x| (-20..=20).map(move |z| Vec2::new(x as f32, z as f32) * 20.0));
        let fitting = grid.filter(|&offset| {
            offset.length() <= 400.0 && fits(&terrain.ground_at(from + offset).unwrap())
        });
        let found = terrain.find_nearest(from, 400.0, 20.0, fits);
        assert_eq!(
            found.map(|ground| ground.position.xz().distance(from)),
            fitting.map(Vec2::length).reduce(f32::min)
        );
    }
    assert_eq!(terrain.find_nearest(Vec2::ZERO, 50.0, 10.0, |_| false), None);
}

#[test]
fn water_flows_only_in_eroded_worlds_and_gathers_in_rivers() {
    assert_eq!(preset(Preset::Endless).flow_at(Vec2::ZERO), None);
    let terrain = preset(Preset::Alpine);
    let catchment = |fits: fn(&bevy_diamond_square::Ground) -> bool| {
        let ground = terrain.find_nearest(Vec2::ZERO, 15_000.0, 30.0, fits).unwrap();
        terrain.flow_at(ground.position.xz()).unwrap().catchment
    };
    let river = catchment(|ground| ground.water_depth > 0.0 && ground.position.y > 20.0);
    assert!(river > 5.0 * catchment(|ground| ground.terrain_type == TerrainType::Snow));
}

#[test]
fn the_query_memory_outlasts_edits_new_worlds_and_removal() {
    let mut app = app_with((), level());
    app.get_mut::<Terrain>().set_query_memory(0);
    app.settle();
    let raise = Edit::Raise { brush: Brush::new(DVec2::ZERO, 5.0), amount: 2.0 };
    app.get_mut::<Terrain>().edit(raise).unwrap();
    assert_eq!(app.get::<Terrain>().height_at(Vec2::ZERO).map(f32::round), Some(2.0));
    app.world_mut().remove_resource::<TerrainGenerator>();
    app.until("the terrain is empty", |app| app.get::<Terrain>().is_empty());
    app.insert_resource(level().with_seed(9));
    app.until("the world is new", |app| !app.get::<Terrain>().is_empty());
    assert_eq!(app.get::<Terrain>().query_memory(), 0);
}
