//! The colliders of rock outcrops.

use bevy::prelude::*;
use bevy_diamond_square::{TerrainCollisionStart, prelude::*};

use super::{
    engine::*,
    waiting::{far_ground, without_threads},
};
use crate::{
    endless::continents,
    harness::*,
    outcrops::{crags, grid, rocky_place},
};

with_each_engine!(
    colliders_are_where_rays_meet_rock_through_edits_and_a_new_origin,
    a_body_that_is_spawned_or_buried_in_rock_is_lifted_on_top,
    a_landing_on_rock_is_reported_with_its_place_and_its_normal,
    a_body_waits_for_the_land_of_its_rock_and_is_then_lifted_on_top,
);

fn colliders_are_where_rays_meet_rock_through_edits_and_a_new_origin(
    engine: &'static dyn PhysicsEngine,
) {
    let mut game = PhysicsApp::server(engine, crags(2));
    let mut place = rocky_place(game.get());
    let anchor = game.anchor(place, 50.0);
    let mut counts = Vec::new();
    for step in 0..4 {
        let middle = game.get::<Terrain>().to_world(place);
        match step {
            1 => game.edit(Edit::Lower { brush: Brush::new(middle, 5.0), amount: 1.0 }),
            2 => assert!(game.get_mut::<Terrain>().undo()),
            3 => {
                game.get_mut::<Terrain>().set_origin(middle);
                place = Vec2::ZERO;
                game.place(anchor, Vec3::ZERO);
            }
            _ => {}
        }
        game.frames(4);
        let (terrain, way) =
            (game.get::<Terrain>().clone(), Dir3::new(vec3(0.1, -1.0, 0.07)).unwrap());
        let above =
            |point: Vec2| point.extend(terrain.height_at(point).unwrap()).xzy() - 90.0 * way;
        let rays: Vec<_> = grid(place, 10, 2.1).map(|it| Ray3d::new(above(it), way)).collect();
        let mut on_rock = 0;
        for (ray, hit) in rays.iter().zip(game.cast(rays.clone(), 100.0)) {
            let expected = terrain.raycast(*ray, 100.0).unwrap();
            assert!((hit.unwrap().0 - expected.distance).abs() < 0.05, "{hit:?} for {expected:?}");
            on_rock += usize::from(expected.is_outcrop);
        }
        counts.push(on_rock);
    }
    assert!(counts[0] > 150 && counts[1] < counts[0] && counts[2] == counts[0], "{counts:?}");
}

fn a_body_that_is_spawned_or_buried_in_rock_is_lifted_on_top(engine: &'static dyn PhysicsEngine) {
    let mut game = PhysicsApp::server(engine, crags(2));
    let terrain = game.get::<Terrain>().clone();
    let depth = |it: Vec2| Some(terrain.outcrop_at(it)? - terrain.height_at(it)?);
    let mut places = grid(rocky_place(&terrain), 10, 2.0);
    let place = places.find(|&it| grid(it, 1, 2.0).all(|it| depth(it) > Some(4.0))).unwrap();
    let (start, top) =
        (terrain.height_at(place).unwrap() + 2.0, terrain.outcrop_at(place).unwrap());
    let spawn = |game: &mut PhysicsApp| {
        let body = game.spawn(place.extend(start).xzy(), &[Kinematic, PERSON]);
        game.frames(4);
        body
    };
    let first = spawn(&mut game);
    assert!((top..top + 3.0).contains(&game.position(first).y));

    game.edit(Edit::Lower { brush: Brush::new(place.as_dvec2(), 6.0), amount: 0.5 });
    let second = spawn(&mut game);
    assert_eq!(game.position(second).y, start);
    assert!(game.get_mut::<Terrain>().undo());
    game.frames(4);
    assert!((top..top + 3.0).contains(&game.position(second).y));
}

fn a_body_waits_for_the_land_of_its_rock_and_is_then_lifted_on_top(
    engine: &'static dyn PhysicsEngine,
) {
    let mut game = PhysicsApp::new(engine, without_threads, continents());
    game.settle();
    let body = game.spawn(far_ground() + Vec3::Y, &[Kinematic, PERSON]);
    game.frames(3);
    assert!(game.is_waiting(body) && !game.get::<Terrain>().is_prepared_at(far_ground().xz()));
    game.wait_for_ground();
    game.frames(3);
    let top = game.get::<Terrain>().outcrop_at(far_ground().xz()).unwrap();
    assert!((top..top + 3.0).contains(&game.position(body).y), "{} on {top}", game.position(body));
}

fn a_landing_on_rock_is_reported_with_its_place_and_its_normal(engine: &'static dyn PhysicsEngine) {
    let mut game = PhysicsApp::server(engine, crags(2));
    game.listen::<TerrainCollisionStart>();
    let terrain = game.get::<Terrain>().clone();
    let top = |it: Vec2| terrain.raycast(Ray3d::new(it.extend(2000.0).xzy(), Dir3::NEG_Y), 4000.0);
    let is_on_a_ledge = |&it: &Vec2| {
        let normal = top(it).unwrap().normal;
        let mut around = grid(it, 2, 0.4).filter_map(top);
        normal.y > 0.8 && around.all(|hit| hit.is_outcrop && hit.normal.dot(*normal) > 0.999)
    };
    let ledge = top(grid(rocky_place(&terrain), 30, 1.5).find(is_on_a_ledge).unwrap()).unwrap();
    let ball = game.spawn(ledge.position + 2.0 * Vec3::Y, &BALL);
    game.give(ball, &[ReportsCollisions]);
    game.frames(60);
    let landing = game.heard::<TerrainCollisionStart>()[0];
    assert!(landing.position.distance(ledge.position) < 0.5 && landing.speed > 3.0, "{landing:?}");
    assert!(landing.normal.dot(*ledge.normal) > 0.99 && landing.terrain_type == TerrainType::Rock);
}
