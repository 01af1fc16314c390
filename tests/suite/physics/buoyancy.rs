//! Bodies float as Archimedes says, and drift with the current.

use bevy::prelude::*;
use bevy_diamond_square::{Buoyancy, WaterKind, prelude::*};

use super::engine::*;
use crate::harness::*;

with_each_engine!(
    each_shape_displaces_the_share_of_its_volume_that_its_density_names,
    a_post_falls_over_a_raft_bears_its_load_and_a_stone_sinks,
    a_sleeping_body_follows_changes_of_the_water_and_of_its_buoyancy,
    a_crate_drifts_down_a_river_at_the_speed_of_its_current,
    a_waterlogged_compound_still_rises_and_a_boat_floats_beyond_the_border,
);

/// The surface of a sea that is 10 m deep.
const SURFACE: f32 = 10.0;
const CUBE: ColliderShape = ColliderShape::Block(Vec3::ONE);

fn sea(engine: &'static dyn PhysicsEngine) -> PhysicsApp {
    PhysicsApp::server(engine, level().with_sea_level(SURFACE))
}

fn float(game: &mut PhysicsApp, place: Vec3, shape: ColliderShape, density: f32) -> Entity {
    let body = game.spawn(place, &[Dynamic, Shaped(shape)]);
    game.world_mut().entity_mut(body).insert(Buoyancy::default().with_density(density)).id()
}

fn each_shape_displaces_the_share_of_its_volume_that_its_density_names(
    engine: &'static dyn PhysicsEngine,
) {
    let mut game = sea(engine);
    // Each shape has its height, and the share of its volume below a fraction of that height.
    let [prism, cap]: [fn(f32) -> f32; 2] = [|t| t, |t| t * t * (3.0 - 2.0 * t)];
    let shapes = [
        (ColliderShape::Ball(1.0), 1.0, cap),
        (ColliderShape::Ball(0.3), 0.3, cap),
        (ColliderShape::Block(vec3(3.0, 0.5, 4.0)), 0.5, prism),
        (ColliderShape::Cylinder { width: 3.0, height: 1.0 }, 1.0, prism),
    ];
    let cases = shapes.into_iter().flat_map(|shape| [0.2, 0.5, 0.85].map(|it| (shape, it)));
    let mut bodies = Vec::new();
    for (((shape, height, share), density), x) in cases.zip(0u8..) {
        let body = float(&mut game, vec3(8.0 * f32::from(x), SURFACE + 1.0, 0.0), shape, density);
        bodies.push((body, height, share, density));
    }
    // A sheet of foam is the hardest case for a fixed time step, and starts deep under water.
    let sheet = ColliderShape::Block(vec3(1.0, 0.02, 1.0));
    let sheet = float(&mut game, vec3(0.0, 6.0, 20.0), sheet, 0.01);
    game.frames(900);
    for (body, height, share, density) in bodies {
        let displaced = share(0.5 + (SURFACE - game.position(body).y) / height);
        assert!((displaced - density).abs() < 0.04, "{displaced} for {density} at {height} m");
    }
    assert!((game.position(sheet).y - SURFACE).abs() < 0.05, "{}", game.position(sheet));
    assert!(engine.velocity(game.world(), sheet).length() < 0.05);
}

fn a_post_falls_over_a_raft_bears_its_load_and_a_stone_sinks(engine: &'static dyn PhysicsEngine) {
    let mut game = sea(engine);
    let post = ColliderShape::Block(vec3(0.4, 4.0, 0.4));
    let post = float(&mut game, vec3(20.0, SURFACE, 0.0), post, 0.5);
    game.world_mut().get_mut::<Transform>(post).unwrap().rotate_x(0.05);
    let raft = ColliderShape::Block(vec3(4.0, 0.5, 4.0));
    let raft = float(&mut game, Vec3::Y * SURFACE, raft, 0.4);
    let load = game.spawn(Vec3::Y * (SURFACE + 0.8), &[Dynamic, Shaped(CUBE)]);
    let stone = float(&mut game, vec3(-20.0, SURFACE, 0.0), CUBE, 2.5);
    let invalid = float(&mut game, vec3(-30.0, SURFACE, 0.0), CUBE, f32::NAN);
    game.frames(900);
    assert!(game.world().get::<Transform>(post).unwrap().up().y.abs() < 0.1);
    // The load has an eighth of the raft's mass, and pushes it down by an eighth of its draught.
    let draught = SURFACE + 0.25 - game.position(raft).y;
    assert!((draught - 0.2 * 1.125).abs() < 0.01, "{draught}");
    assert!(game.position(load).y > SURFACE + 0.5);
    assert!(game.altitude(stone) < 0.6 && game.altitude(invalid) < 0.6);
}

fn a_sleeping_body_follows_changes_of_the_water_and_of_its_buoyancy(
    engine: &'static dyn PhysicsEngine,
) {
    let mut game = sea(engine);
    let ball = float(&mut game, Vec3::Y * SURFACE, ColliderShape::Ball(1.0), 0.5);
    let settles_at = |game: &mut PhysicsApp, height: f32| {
        game.frames(10);
        game.wait_until_asleep(ball);
        assert!((game.position(ball).y - height).abs() < 0.05, "{}", game.position(ball));
    };
    settles_at(&mut game, SURFACE);
    game.insert_resource(level().with_sea_level(6.0).with_scatter([])).settle();
    settles_at(&mut game, 6.0);
    game.world_mut().entity_mut(ball).remove::<Buoyancy>();
    settles_at(&mut game, 0.5);
    game.world_mut().entity_mut(ball).insert(Buoyancy::default());
    settles_at(&mut game, 6.0);
}

fn a_waterlogged_compound_still_rises_and_a_boat_floats_beyond_the_border(
    engine: &'static dyn PhysicsEngine,
) {
    let island = level().with_sea_level(SURFACE).with_extent(Extent::bounded(512));
    let mut game = PhysicsApp::server(engine, island);
    let log = float(&mut game, vec3(50.0, SURFACE - 1.5, 50.0), ColliderShape::TwoCubes, 0.98);
    let boat = float(&mut game, vec3(-200.0, SURFACE, 50.0), ColliderShape::Ball(1.0), 0.5);
    game.frames(1200);
    assert!((game.position(log).y - (SURFACE - 0.48)).abs() < 0.05, "{}", game.position(log));
    assert!((game.position(boat).y - SURFACE).abs() < 0.05, "{}", game.position(boat));
}

fn a_crate_drifts_down_a_river_at_the_speed_of_its_current(engine: &'static dyn PhysicsEngine) {
    let mut game = PhysicsApp::server(engine, quick(Preset::Hills));
    let terrain = game.get::<Terrain>().clone();
    let is_midstream = |ground: &Ground| {
        let water = terrain.water_at(ground.position.xz());
        water.is_some_and(|it| {
            it.kind == WaterKind::River && it.depth > 0.7 && it.current.length() > 0.6
        })
    };
    let start = terrain.find_nearest(Vec2::ZERO, 6000.0, 6.0, is_midstream).unwrap();
    let place = start.position + Vec3::Y * start.water_depth;
    let body = float(&mut game, place, ColliderShape::Block(Vec3::splat(0.4)), 0.4);
    game.frames(180);
    let (mut travelled, mut flowed) = (Vec2::ZERO, Vec2::ZERO);
    for _ in 0..900 {
        game.frames(1);
        let (place, velocity) = (game.position(body), engine.velocity(game.world(), body));
        let water = terrain.water_at(place.xz()).unwrap();
        assert!((place.y - water.surface).abs() < 0.2);
        (travelled, flowed) = (travelled + velocity.xz(), flowed + water.current);
    }
    assert!(travelled.distance(flowed) < 0.05 * flowed.length(), "{travelled} and {flowed}");
    assert!(game.position(body).distance(place) > 5.0);
}
