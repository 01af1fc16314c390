//! Tests with `bevy_ahoy`, a character controller for Avian.

use avian3d::prelude::*;
use bevy::{ecs::schedule::SingleThreadedExecutor, prelude::*, time::Stopwatch};
use bevy_ahoy::{CharacterControllerState, input::AccumulatedInput, prelude::*};
use bevy_diamond_square::{AwaitingGround, TerrainCollisionStart, TerrainPhysicsPlugin};

use super::{
    long_walk::{HALF_HEIGHT, LongWalk, RADIUS, SPEED, gap},
    waiting::{far_ground, without_threads},
};
use crate::{endless::continents, harness::*};

#[test]
fn a_character_does_not_fall_while_it_waits_for_its_ground() {
    let physics =
        (PhysicsPlugins::default(), TerrainPhysicsPlugin::default(), AhoyPlugins::default());
    let mut app = app_with((physics, without_threads), continents());
    app.settle();
    let start = far_ground() + Vec3::Y * 2.0;
    let walker =
        (CharacterController::default(), Collider::capsule(RADIUS, 2.0 * (HALF_HEIGHT - RADIUS)));
    let walker = app.world_mut().spawn((walker, Transform::from_translation(start))).id();
    let place = |app: &App| app.world().get::<Position>(walker).unwrap().0;
    let is_waiting = |app: &App| app.world().entity(walker).contains::<AwaitingGround>();
    app.frames(2);
    assert!(is_waiting(&app));
    app.until("released", |app| {
        assert!(place(app).distance(start) < 0.1, "{}", place(app));
        !is_waiting(app)
    });
    // The ground there is steep, so the character lands and then slides off.
    let gaps = (0..40).map(|_| {
        app.update();
        gap(app.get(), place(&app))
    });
    let least = gaps.fold(f32::MAX, f32::min);
    assert!((-0.05..0.1).contains(&least), "{least}");
}

#[test]
fn five_kilometres_over_alpine_and_its_seam_have_no_fall_snag_or_false_landing() {
    let plugins =
        (PhysicsPlugins::default(), TerrainPhysicsPlugin::default(), AhoyPlugins::default());
    let mut app = app_with(plugins, LongWalk::generator());
    // With so few entities, a multithreaded executor would spend most of its time on overhead.
    for (_, schedule) in app.get_mut::<Schedules>().iter_mut() {
        schedule.set_executor(SingleThreadedExecutor::new());
    }
    app.listen::<TerrainCollisionStart>().settle();

    let (mut long_walk, start) = LongWalk::start(&mut app.get_mut());
    let controller = CharacterController { speed: SPEED, ..default() };
    let walker = (
        controller,
        Collider::capsule(RADIUS, 2.0 * (HALF_HEIGHT - RADIUS)),
        CollisionEventsEnabled,
    );
    let walker = app.world_mut().spawn((walker, Transform::from_translation(start))).id();
    app.frames(60);

    let place = |app: &App| app.world().get::<Position>(walker).unwrap().0;
    let (mut was_grounded, mut is_jumping, mut landings) = (true, false, 0);
    while !long_walk.is_over() || is_jumping {
        let before = place(&app);
        let (way, moved) = long_walk.next(&mut app.get_mut(), before);
        let mut entity = app.world_mut().entity_mut(walker);
        if let Some(moved) = moved {
            entity.insert((Transform::from_translation(moved), Position(moved)));
        }
        let mut input = entity.get_mut::<AccumulatedInput>().unwrap();
        input.last_movement = Some(Vec2::new(way.x, -way.y));
        if long_walk.jumps_now() {
            (input.jumped, is_jumping) = (Some(Stopwatch::new()), true);
        }

        app.update();
        long_walk.check(app.get(), place(&app));
        let is_grounded =
            app.world().get::<CharacterControllerState>(walker).unwrap().grounded.is_some();
        assert!(
            !is_grounded || gap(app.get(), place(&app)) < 0.15,
            "stands on nothing: {long_walk}"
        );
        if is_grounded && !was_grounded {
            assert!(std::mem::take(&mut is_jumping), "landed without a jump: {long_walk}");
            landings += 1;
        }
        was_grounded = is_grounded;
    }
    // The extra event is the landing after the character is dropped at the start.
    let heard = app.heard::<TerrainCollisionStart>().len();
    assert_eq!((landings, heard), (long_walk.jumps(), long_walk.jumps() + 1));
}
