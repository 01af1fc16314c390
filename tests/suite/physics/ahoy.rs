//! Tests with `bevy_ahoy`, a character controller for Avian.

use std::f32::consts::TAU;

use avian3d::prelude::*;
use bevy::{ecs::schedule::SingleThreadedExecutor, math::FloatOrd, prelude::*, time::Stopwatch};
use bevy_ahoy::{CharacterControllerState, input::AccumulatedInput, prelude::*};
use bevy_diamond_square::{
    AwaitingGround, Preset, Terrain, TerrainCollisionStart, TerrainGenerator, TerrainPhysicsPlugin,
};
use rand::RngExt;

use super::{
    long_walk::{HALF_HEIGHT, LongWalk, RADIUS, SPEED, gap, is_gentle},
    waiting::{continents, far_ground, without_threads},
};
use crate::{harness::*, outcrops::grid};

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

fn app_with_controller(generator: TerrainGenerator) -> App {
    let plugins =
        (PhysicsPlugins::default(), TerrainPhysicsPlugin::default(), AhoyPlugins::default());
    let mut app = app_with(plugins, generator);
    // With so few entities, a multithreaded executor would spend most of its time on overhead.
    for (_, schedule) in app.get_mut::<Schedules>().iter_mut() {
        schedule.set_executor(SingleThreadedExecutor::new());
    }
    app.listen::<TerrainCollisionStart>().settle();
    app
}

fn spawn_walker(app: &mut App, start: Vec3) -> Entity {
    let controller = CharacterController { speed: SPEED, ..default() };
    let walker = (
        controller,
        Collider::capsule(RADIUS, 2.0 * (HALF_HEIGHT - RADIUS)),
        CollisionEventsEnabled,
    );
    app.world_mut().spawn((walker, Transform::from_translation(start))).id()
}

#[test]
fn five_kilometres_over_alpine_and_its_seam_have_no_fall_snag_or_false_landing() {
    let mut app = app_with_controller(LongWalk::generator());
    let (mut long_walk, start) = LongWalk::start(&mut app.get_mut());
    let walker = spawn_walker(&mut app, start);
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

/// The character keeps to ground that it can walk on, but makes for the rock on that ground.
#[test]
fn in_two_kilometres_among_rock_only_what_is_seen_stops_a_character_and_nothing_holds_it() {
    let mut app = app_with_controller(quick(Preset::Canyons));
    let terrain = app.get::<Terrain>().clone();
    let has_rock = |it: Vec2| terrain.outcrop_at(it).is_some();
    let is_good_start = |&it: &Vec2| {
        grid(it, 2, 2.0).all(|it| terrain.ground_at(it).unwrap().slope < 22.0 && !has_rock(it))
            && grid(it, 5, 3.0).filter(|&it| has_rock(it)).count() > 10
    };
    let start = grid(Vec2::ZERO, 100, 29.0).find(is_good_start).unwrap();
    let walker =
        spawn_walker(&mut app, start.extend(terrain.height_at(start).unwrap() + 2.0).xzy());
    let place = |app: &App| app.world().get::<Position>(walker).unwrap().0;
    // Something too steep to walk up that short rays from the capsule's axis hit.
    let obstacle = |middle: Vec3| {
        let ways = (0..9 * 24u8).map(|it| {
            let [turn, pitch] = [f32::from(it / 9) * TAU / 24.0, 0.35 * (f32::from(it % 9) - 4.0)];
            Quat::from_euler(EulerRot::YXZ, turn, pitch, 0.0) * Dir3::Z
        });
        let rays =
            ways.flat_map(|way| [-0.5, 0.0, 0.5].map(|up| Ray3d::new(middle + up * Vec3::Y, way)));
        rays.filter_map(|ray| terrain.raycast(ray, RADIUS + 0.25)).find(|hit| hit.normal.y < 0.8)
    };
    let (mut rng, mut way) = (rng(1), Vec2::X);
    let (mut walked, mut stops_in_a_row, mut stops_by_rock, mut beside_rock) = (0.0, 0, 0, 0.0);
    let mut last_rock = start;
    app.frames(60);
    while walked < 2000.0 {
        let (from, mut lately) = (place(&app), Vec3::ZERO);
        for frame in 0..24 {
            lately = if frame == 20 { place(&app) } else { lately };
            let mut input = app.world_mut().get_mut::<AccumulatedInput>(walker).unwrap();
            input.last_movement = Some(Vec2::new(way.x, -way.y));
            app.update();
        }
        let (to, stride) = (place(&app), (place(&app) - from).xz().length());
        assert!(gap(&terrain, to) > -0.05, "under the ground at {to}");
        walked += stride;
        if grid(to.xz(), 2, 3.0).any(has_rock) {
            (beside_rock, last_rock) = (beside_rock + stride, to.xz());
        }
        stops_in_a_row = if stride < 0.1 { stops_in_a_row + 1 } else { 0 };
        assert!(stops_in_a_row < 12, "held at {to}, after {walked} m");
        if to.distance(lately) < 0.1 * SPEED * 4.0 * FRAME.as_secs_f32() {
            let seen = obstacle(to).unwrap_or_else(|| panic!("nothing is seen at {to}"));
            stops_by_rock += usize::from(seen.is_outcrop);
        }
        let is_open = |way: &Vec2| is_gentle(&terrain, to.xz() + *way, *way, 4);
        if stride < 1.2 || !is_open(&way) || rng.random_bool(0.3) {
            let ways = (0..24).map(|_| Vec2::from_angle(rng.random_range(0.0..TAU)));
            let mut ways: Vec<_> = ways.filter(is_open).collect();
            if to.xz().distance(last_rock) > 4.0 {
                ways.sort_by_key(|way| FloatOrd(way.dot(to.xz() - last_rock)));
            }
            let is_to_rock =
                |way: &&Vec2| (2..12u8).any(|it| has_rock(to.xz() + **way * f32::from(it)));
            let chosen = ways.iter().find(is_to_rock).filter(|_| stride >= 1.2).or(ways.first());
            way = chosen.copied().unwrap_or(Vec2::from_angle(rng.random_range(0.0..TAU)));
        }
    }
    assert!(stops_by_rock > 10 && beside_rock > 1000.0, "{stops_by_rock}, {beside_rock} m");
}
