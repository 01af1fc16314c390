//! Rigid bodies are kept above the ground, and their collision events hide that the ground is made
//! of collider tiles.

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::{
    Shape, TerrainCanBury, TerrainCollisionEnd, TerrainCollisionStart, prelude::*,
};

use super::engine::*;
use crate::harness::*;

with_each_engine!(
    rising_ground_lifts_bodies_of_any_make_awake_or_asleep,
    a_body_is_lifted_however_new_it_is_and_wherever_the_edit_is_made,
    what_opts_out_or_is_meant_to_be_under_the_ground_is_not_lifted,
    a_body_that_waited_for_the_first_world_ends_up_on_it,
    bullets_that_the_engine_would_let_through_stop_at_the_ground,
    a_roll_across_many_tiles_is_one_landing_and_a_jump_is_another,
    a_body_that_stops_being_disabled_or_a_sensor_lands_like_any_other,
    a_body_that_is_frozen_for_a_while_does_not_land_again,
);

const CAPSULE: [BodyProperty; 3] = [Dynamic, PERSON, Upright];

fn raise(game: &mut PhysicsApp, amount: f32) {
    game.edit(Edit::Raise { brush: Brush::new(DVec2::ZERO, 60.0).with_softness(0.2), amount });
}

fn rising_ground_lifts_bodies_of_any_make_awake_or_asleep(engine: &'static dyn PhysicsEngine) {
    let mut game = PhysicsApp::server(engine, level());
    let makes: [(f32, f32, &[BodyProperty]); 6] = [
        (20.0, 0.0, &[Dynamic, Upright]),
        (0.0, 0.9, &CAPSULE),
        (10.0, 0.5, &[Dynamic, Shaped(ColliderShape::Block(vec3(9.0, 1.0, 9.0)))]),
        (30.0, 0.5, &[Dynamic, Shaped(ColliderShape::TwoCubes)]),
        (-10.0, 0.92, &[Kinematic, PERSON]),
        // This block is half buried on purpose, and must stay half buried.
        (-20.0, 0.0, &[Kinematic, Shaped(ColliderShape::Block(Vec3::splat(2.0)))]),
    ];
    let bodies = makes.map(|(x, y, properties)| (game.spawn(vec3(x, y, 0.0), properties), y));
    for x in [-1.0, 1.0] {
        let wheel =
            game.world_mut().spawn((ChildOf(bodies[0].0), Transform::from_xyz(x, 0.5, 0.0))).id();
        game.give(wheel, &[Shaped(ColliderShape::Ball(1.0))]);
    }
    let changes: [fn(&mut PhysicsApp); 5] = [
        |game| raise(game, 3.0),
        |game| {
            game.frames(200);
            raise(game, 0.3);
        },
        |game| {
            raise(game, 40.0);
            raise(game, 2.0);
        },
        |game| {
            let mut saved = game.get::<Terrain>().clone();
            let brush = Brush::new(DVec2::ZERO, 200.0).with_softness(0.1);
            saved.edit(Edit::Raise { brush, amount: 5.0 }).unwrap();
            saved.save().unwrap().apply(game.world_mut());
        },
        |game| {
            let shape = Shape::default().with_sea_share(0.0);
            game.insert_resource(level().with_sea_level(30.0).with_shape(shape));
        },
    ];
    game.frames(20);
    for (index, change) in changes.into_iter().enumerate() {
        change(&mut game);
        for _ in 0..30 {
            game.update();
            for (body, resting) in bodies {
                let found = game.altitude(body);
                assert!(
                    (found - resting).abs() < 0.05,
                    "{found} m up, not {resting}, after change {index}"
                );
            }
        }
    }
}

fn a_body_is_lifted_however_new_it_is_and_wherever_the_edit_is_made(
    engine: &'static dyn PhysicsEngine,
) {
    fn raise_once(mut terrain: ResMut<Terrain>) -> Result {
        Ok(terrain.edit(Edit::Raise { brush: Brush::new(DVec2::ZERO, 60.0), amount: 3.0 })?)
    }
    for (age, is_fixed) in [(0, false), (0, true), (1, false), (100, false), (100, true)] {
        let mut game = PhysicsApp::server(engine, level());
        game.frames(10);
        let bodies = [0.0, 3.0].map(|x| game.spawn(vec3(x, 0.9, 0.0), &CAPSULE));
        game.give(bodies[1], &[Disabled]);
        game.frames(age);
        match is_fixed {
            true => drop(game.add_systems(FixedUpdate, raise_once.run_if(run_once))),
            false => raise(&mut game, 3.0),
        }
        game.frames(30);
        game.release(bodies[1]);
        game.frames(30);
        assert!(
            bodies.iter().all(|&body| (game.altitude(body) - 0.9).abs() < 0.05),
            "{age} {is_fixed}"
        );
    }
}

fn what_opts_out_or_is_meant_to_be_under_the_ground_is_not_lifted(
    engine: &'static dyn PhysicsEngine,
) {
    let mut game = PhysicsApp::server(engine, level());
    game.set(PhysicsSetting::NoGravity);
    let places = [(0.0, 1.0), (3.0, 1.0), (6.0, 1.0), (12.0, -20.0), (15.0, 50.0)];
    let mut bodies = places.map(|(x, y)| game.spawn(vec3(x, y, 0.0), &CAPSULE)).to_vec();
    game.world_mut().entity_mut(bodies[0]).insert(TerrainCanBury);
    game.give(bodies[1], &[Sensor]);
    game.give(bodies[2], &[NoCollisionLayers]);
    bodies.push(game.spawn(vec3(9.0, 1.0, 0.0), &[Static, Shaped(ColliderShape::Ball(2.0))]));
    for is_on in [true, false] {
        game.set(PhysicsSetting::LiftsBodies(is_on));
        game.frames(3);
        let heights = |game: &PhysicsApp| {
            bodies.iter().map(|&body| game.position(body).y).collect::<Vec<_>>()
        };
        let before = heights(&game);
        raise(&mut game, 10.0);
        game.frames(3);
        assert_eq!(heights(&game), before);
        bodies.push(game.spawn(vec3(18.0, 11.0, 0.0), &CAPSULE));
    }
}

fn a_body_that_waited_for_the_first_world_ends_up_on_it(engine: &'static dyn PhysicsEngine) {
    let mut game = PhysicsApp::new(engine, (), level());
    game.world_mut().remove_resource::<TerrainGenerator>();
    let hilltop = preset(Preset::Hills)
        .find_nearest(Vec2::ZERO, 9000.0, 100.0, |ground| ground.position.y > 99.0)
        .unwrap()
        .position;
    let body = game.spawn(hilltop.with_y(0.0), &CAPSULE);
    game.frames(3);
    game.insert_resource(quick(Preset::Hills)).settle();
    game.frames(10);
    assert!((0.85..1.2).contains(&game.altitude(body)));
}

fn bullets_that_the_engine_would_let_through_stop_at_the_ground(
    engine: &'static dyn PhysicsEngine,
) {
    for lifts_bodies in [true, false] {
        let (mut game, mut rng) = (PhysicsApp::server(engine, default()), rng(1));
        game.set(PhysicsSetting::LiftsBodies(lifts_bodies));
        let bullets: Vec<_> =
            (0..50).map(|_| game.ball(point_within(&mut rng, 200.0), 30.0)).collect();
        bullets.iter().for_each(|&bullet| game.give(bullet, &[Moving(vec3(100.0, -400.0, 0.0))]));
        game.set(PhysicsSetting::NoContinuousCollision);
        game.frames(20);
        assert_eq!(bullets.iter().all(|&bullet| game.altitude(bullet) > 0.0), lifts_bodies);
    }
}

fn a_roll_across_many_tiles_is_one_landing_and_a_jump_is_another(
    engine: &'static dyn PhysicsEngine,
) {
    let mut game = PhysicsApp::server(engine, level());
    game.listen::<TerrainCollisionStart>().listen::<TerrainCollisionEnd>();
    let body = game.ball(Vec2::new(-3.0, 1.0), 2.5);
    game.give(body, &[ReportsCollisions, Moving(vec3(14.0, 0.0, 5.0))]);
    game.until("it has rolled 109 m", |app| engine.position(app.world(), body).length() > 109.0);
    let [landing] = *game.heard::<TerrainCollisionStart>() else {
        panic!("{:?}", game.heard::<TerrainCollisionStart>())
    };
    let ground = game.get::<Terrain>().ground_at(landing.position.xz()).unwrap();
    assert_eq!((landing.entity, landing.terrain_type), (body, ground.terrain_type));
    // The ball fell 2 m, which takes 0.64 s.
    assert!(
        (landing.speed - 6.26).abs() < 0.3 && (landing.position.x - 5.9).abs() < 0.5,
        "{landing:?}"
    );
    assert!(game.heard::<TerrainCollisionEnd>().is_empty());

    let leap = engine.velocity(game.world(), body).with_y(4.0);
    game.give(body, &[Moving(leap)]);
    game.frames(100);
    assert_eq!(
        (game.heard::<TerrainCollisionStart>().len(), game.heard::<TerrainCollisionEnd>().len()),
        (2, 1)
    );
}

fn a_body_that_stops_being_disabled_or_a_sensor_lands_like_any_other(
    engine: &'static dyn PhysicsEngine,
) {
    for properties in [&[Disabled][..], &[Sensor, Weightless]] {
        // A nearby hill makes the collider's bounding box contain the ball while it is still in the
        // air.
        let mut game = PhysicsApp::server(engine, level());
        game.edit(Edit::Raise { brush: Brush::new(DVec2::splat(25.0), 4.0), amount: 9.0 });
        let body = game.ball(Vec2::splat(10.0), 2.0);
        game.give(body, properties);
        game.frames(20);
        game.release(body);
        game.give(body, &[Moving(Vec3::X)]);
        game.frames(200);
        assert!((game.altitude(body) - 0.5).abs() < 0.05);
    }
}

fn a_body_that_is_frozen_for_a_while_does_not_land_again(engine: &'static dyn PhysicsEngine) {
    let mut game = PhysicsApp::server(engine, level());
    game.listen::<TerrainCollisionStart>();
    let body = game.ball(Vec2::splat(9.0), 0.6);
    for properties in [&[ReportsCollisions][..], &[Static], &[Dynamic]] {
        game.give(body, properties);
        game.frames(20);
    }
    assert_eq!(game.heard::<TerrainCollisionStart>().len(), 1);
}
