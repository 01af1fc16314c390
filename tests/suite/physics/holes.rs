//! Holes in the colliders.

use bevy::{
    math::{DVec2, DVec3, dvec2},
    prelude::*,
};
use bevy_diamond_square::{Job, Triangulation, prelude::*};
use rand::RngExt;

use super::engine::*;
use crate::{
    harness::*,
    holes::{area, punch_random_holes, square},
};

with_each_engine!(
    mesh_triangles_query_ray_and_collider_agree_on_where_the_ground_is_gone,
    bodies_fall_or_roll_into_a_cellar_and_are_left_there_when_it_is_filled_and_built_over,
);

fn mesh_triangles_query_ray_and_collider_agree_on_where_the_ground_is_gone(
    engine: &'static dyn PhysicsEngine,
) {
    let bounded = TerrainGenerator::default().with_extent(Extent::bounded(512));
    for (seed, generator) in (0..).zip([default(), quick(Preset::Alpine), bounded]) {
        let (mut game, mut rng) = (PhysicsApp::server(engine, generator), rng(seed));
        game.anchor(Vec2::ZERO, 90.0);
        game.frames(3);
        punch_random_holes(&mut game.get_mut(), seed);
        game.frames(3);
        let terrain = game.get::<Terrain>().clone();
        let first =
            terrain.height_at(-Vec2::ONE).or(terrain.hole_at(-Vec2::ONE)).map_or(0, |_| -32);
        let window = SampleWindow::new(65, 65).at(first, first);
        let corner = DVec3::new(first as f64, 0.0, first as f64);
        let chunk = surface_triangles(&terrain.chunk_mesh(window).unwrap());
        let exported = terrain.triangulate(window, &Triangulation::within(0.0), &Job::default());
        let exported = surface_triangles(&exported.unwrap().to_mesh());
        assert_eq!(area(&chunk), area(&exported));
        let mut counts = [0; 2];
        for _ in 0..600 {
            let point = point_within(&mut rng, 26.0) + 32.0 + first as f32;
            let (height, hole) = (terrain.height_at(point), terrain.hole_at(point));
            let mesh = height_on(&exported, point.as_dvec2() - corner.xz());
            let (normal, ground) = (terrain.normal_at(point), terrain.ground_at(point));
            assert_eq!(
                [height.is_some(), normal.is_some(), ground.is_some(), hole.is_none()],
                [mesh.is_some(); 4]
            );
            assert_eq!(terrain.heights_at([point]).next(), Some(height));
            counts[usize::from(mesh.is_some())] += 1;

            // Cast a slanted ray through the point, from above or from below.
            let way = point_within(&mut rng, 1.0).extend(rng.random_range(-1.0..0.5)).xzy();
            let way = Dir3::new(way).unwrap();
            let ray = Ray3d::new(point.extend(height.or(hole).unwrap()).xzy() - 2.0 * way, way);
            let expected =
                brute_force_raycast(&chunk, ray.origin.as_dvec3() - corner, way.as_dvec3())
                    .filter(|&metres| metres <= 6.0);
            let ours = terrain.raycast(ray, 6.0).map(|hit| hit.distance);
            let theirs = game.cast([ray], 6.0)[0].map(|(distance, _)| distance);
            for found in [ours, theirs] {
                assert!(
                    (found.unwrap_or(9.0) - expected.unwrap_or(9.0) as f32).abs() < 0.02,
                    "{ours:?} and {theirs:?} for {expected:?}"
                );
            }
            if (point.fract_gl() - 0.5).abs().max_element() < 0.48 {
                assert_eq!(
                    game.overlaps(ColliderShape::Ball(0.02), ray.get_point(2.0)),
                    hole.is_none()
                );
            }
        }
        assert!(counts.iter().all(|&count| count > 30), "{counts:?}");
    }
}

fn bodies_fall_or_roll_into_a_cellar_and_are_left_there_when_it_is_filled_and_built_over(
    engine: &'static dyn PhysicsEngine,
) {
    let mut game = PhysicsApp::server(engine, level());
    game.spawn(Vec3::Y * -4.5, &[Static, Shaped(ColliderShape::Block(vec3(400.0, 1.0, 400.0)))]);
    let balls =
        [vec2(1.0, 2.0), vec2(-9.0, -2.0), vec2(50.0, 45.0)].map(|point| game.ball(point, 0.5));
    let [asleep, rolling, fast] = balls;
    game.frames(200);
    assert!(engine.is_asleep(game.world(), asleep));
    // The second hole removes a whole collider tile.
    let footprints = [square(DVec2::ZERO, 8.0), square(dvec2(45.0, 45.0), 40.0)];
    footprints.into_iter().for_each(|footprint| game.edit(Edit::Hole { footprint }));
    game.give(rolling, &[Moving(Vec3::X * 6.0)]);
    game.give(fast, &[Moving(Vec3::NEG_Y * 40.0)]);
    let assert_in_cellar = |game: &mut PhysicsApp| {
        game.frames(300);
        let heights = balls.map(|body| game.position(body).y);
        assert!(heights.iter().all(|height| (height + 3.5).abs() < 0.1), "{heights:?}");
    };
    assert_in_cellar(&mut game);
    assert!(!game.overlaps(ColliderShape::Ball(2.0), vec3(45.0, 0.0, 45.0)));

    // This post stands in the first hole, so filling the hole must lift it.
    let post = game.spawn(
        vec3(-2.0, 0.0, 2.0),
        &[Kinematic, Shaped(ColliderShape::Block(vec3(1.0, 2.0, 1.0)))],
    );
    game.frames(3);
    footprints.into_iter().for_each(|footprint| game.edit(Edit::Fill { footprint }));
    assert_in_cellar(&mut game);
    assert!((game.altitude(post) - 1.0).abs() < 0.1);
    game.edit(Edit::Raise { brush: Brush::new(DVec2::ZERO, 200.0), amount: 5.0 });
    assert_in_cellar(&mut game);
}
