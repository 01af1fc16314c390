//! Tests for Rapier alone: its character controller, its schedules and its contexts.

use bevy::{
    ecs::schedule::{ScheduleLabel, SingleThreadedExecutor},
    math::DVec2,
    prelude::*,
};
use bevy_diamond_square::{
    TerrainCollider, TerrainCollisionStart, prelude::*, rapier::TerrainPhysicsPlugin,
};
use bevy_rapier3d::prelude::*;

use super::{
    engine::{
        BALL, ColliderShape, Dynamic, Kinematic, PERSON, PhysicsApp, ReportsCollisions, Shaped,
    },
    long_walk::{LongWalk, SPEED, gap},
    rapier::Rapier,
};
use crate::harness::*;

/// The velocity that is passed to a character's controller, in metres a second.
#[derive(Component, Default)]
struct DesiredVelocity(Vec3);

fn walk(
    mut walkers: Query<(
        &mut DesiredVelocity,
        &mut KinematicCharacterController,
        Option<&KinematicCharacterControllerOutput>,
    )>,
    time: Res<Time>,
) {
    for (mut stride, mut controller, last) in &mut walkers {
        if stride.0.y <= 0.0 && last.is_some_and(|last| last.grounded) {
            stride.0.y = 0.0;
        }
        stride.0.y -= 20.0 * time.delta_secs();
        controller.translation = Some(stride.0 * time.delta_secs());
    }
}

fn character() -> impl Bundle {
    (KinematicCharacterController::default(), DesiredVelocity::default())
}

#[test]
fn five_kilometres_over_alpine_and_its_seam_have_no_fall_snag_or_false_landing() {
    let mut game = PhysicsApp::new(&Rapier, (), LongWalk::generator());
    game.add_systems(Update, walk);
    // With so few entities, a multithreaded executor would spend most of its time on overhead.
    for (_, schedule) in game.get_mut::<Schedules>().iter_mut() {
        schedule.set_executor(SingleThreadedExecutor::new());
    }
    game.listen::<TerrainCollisionStart>().settle();
    let (mut long_walk, start) = LongWalk::start(&mut game.get_mut());
    let walker = game.spawn(start, &[Kinematic, PERSON, ReportsCollisions]);
    game.world_mut().entity_mut(walker).insert(character());
    game.frames(60);

    let mut is_jumping = false;
    while !long_walk.is_over() || is_jumping {
        let place = game.position(walker);
        let (way, moved) = long_walk.next(&mut game.get_mut(), place);
        moved.into_iter().for_each(|place| game.place(walker, place));
        let stride =
            &mut game.world_mut().get_mut::<DesiredVelocity>(walker).unwrap().into_inner().0;
        *stride = (SPEED * way).extend(if long_walk.jumps_now() { 8.0 } else { stride.y }).xzy();
        is_jumping |= long_walk.jumps_now();
        let landings = game.heard::<TerrainCollisionStart>().len();
        game.update();
        long_walk.check(game.get(), game.position(walker));
        if game.heard::<TerrainCollisionStart>().len() > landings {
            assert!(std::mem::take(&mut is_jumping), "landed without a jump: {long_walk}");
        }
    }
    // The extra event is the landing after the character is dropped at the start.
    assert_eq!(game.heard::<TerrainCollisionStart>().len(), long_walk.jumps() + 1);
}

#[test]
fn a_character_without_a_body_waits_for_the_world_walks_on_it_and_is_lifted() {
    for has_collider in [true, false] {
        let mut game = PhysicsApp::new(&Rapier, (), quick(Preset::Hills).with_scatter([]));
        game.add_systems(Update, walk);
        let hills = preset(Preset::Hills);
        let is_level = |ground: &Ground| ground.position.y > 9.0 && ground.slope < 3.0;
        let start = hills.find_nearest(Vec2::ZERO, 9000.0, 50.0, is_level).unwrap().position
            + 3.0 * Vec3::Y;
        let walker = game.spawn(start, &[PERSON]);
        let mut entity = game.world_mut().entity_mut(walker);
        entity.insert(character());
        if !has_collider {
            // Rapier links only bodies and colliders to a context, so this entity is linked by
            // hand.
            let shape = entity.take::<Collider>().unwrap();
            entity.get_mut::<KinematicCharacterController>().unwrap().custom_shape =
                Some((shape, Vec3::ZERO, Quat::IDENTITY));
            game.update();
            let link = RapierContextEntityLink(game.all::<DefaultRapierContext>()[0].0);
            game.world_mut().entity_mut(walker).insert(link);
        }
        while game.get::<Terrain>().is_empty() {
            assert_eq!(game.position(walker), start);
            game.world_mut().get_mut::<DesiredVelocity>(walker).unwrap().0 = Vec3::X * SPEED;
            game.update();
        }
        game.frames(100);
        game.edit(Edit::Raise { brush: Brush::new(start.xz().as_dvec2(), 300.0), amount: 6.0 });
        game.frames(100);
        let place = game.position(walker);
        let gap = gap(game.get(), place);
        assert!(
            (-0.02..0.15).contains(&gap) && place.distance(start) > 12.0,
            "{gap} m up at {place}"
        );
    }
}

#[test]
fn a_platform_that_is_lifted_does_not_fling_its_load() {
    let mut game = PhysicsApp::server(&Rapier, level());
    game.spawn(Vec3::Y * 0.25, &[Kinematic, Shaped(ColliderShape::Block(vec3(4.0, 0.5, 4.0)))]);
    let load = game.spawn(Vec3::Y, &[Dynamic, Shaped(ColliderShape::Block(Vec3::ONE))]);
    game.frames(10);
    game.edit(Edit::Raise { brush: Brush::new(DVec2::ZERO, 200.0), amount: 0.4 });
    for _ in 0..100 {
        game.update();
        assert!(game.altitude(load) < 1.1, "{}", game.altitude(load));
    }
    assert!((game.altitude(load) - 1.0).abs() < 0.05);
}

#[test]
fn a_scaled_body_has_ground_and_is_lifted_from_its_first_step() {
    let mut game = PhysicsApp::server(&Rapier, level());
    game.frames(2);
    let boulder = game.spawn(vec3(15.0, 40.0, 15.0), &BALL);
    game.world_mut().get_mut::<Transform>(boulder).unwrap().scale = Vec3::splat(80.0);
    game.edit(Edit::Raise { brush: Brush::new(DVec2::splat(15.0), 500.0), amount: 3.0 });
    game.update();
    assert!(
        (game.altitude(boulder) - 40.0).abs() < 0.1 && game.all::<TerrainCollider>().len() >= 9
    );
}

#[test]
fn the_plugin_follows_rapier_into_any_schedule_and_timestep() {
    let dt = FRAME.as_secs_f32();
    let fixed = TimestepMode::Fixed { dt, substeps: 2 };
    let interpolated = TimestepMode::Interpolated { dt: 3.0 * dt, time_scale: 1.0, substeps: 1 };
    for (mode, schedule) in [(fixed, FixedUpdate.intern()), (interpolated, PostUpdate.intern())] {
        let plugins = (
            move |app: &mut App| _ = app.insert_resource(mode),
            RapierPhysicsPlugin::<NoUserData>::default().in_schedule(schedule),
            TerrainPhysicsPlugin::new(schedule),
        );
        let mut game = PhysicsApp { app: app_with(plugins, level()), engine: &Rapier };
        game.listen::<TerrainCollisionStart>().settle();
        let ball = game.ball(Vec2::ZERO, 2.0);
        game.world_mut().entity_mut(ball).insert(TransformInterpolation::default());
        game.give(ball, &[ReportsCollisions]);
        game.frames(100);
        game.edit(Edit::Raise { brush: Brush::new(DVec2::ZERO, 200.0), amount: 3.0 });
        game.frames(100);
        assert!((game.altitude(ball) - 0.5).abs() < 0.05, "{mode:?}");
        assert_eq!(game.heard::<TerrainCollisionStart>().len(), 1, "{mode:?}");
    }
}

#[test]
fn bodies_of_another_context_are_left_alone() {
    let mut game = PhysicsApp::server(&Rapier, level());
    let configuration =
        RapierConfiguration { gravity: Vec3::ZERO, ..RapierConfiguration::new(1.0) };
    let elsewhere =
        game.world_mut().spawn((RapierContextSimulation::default(), configuration)).id();
    let ball = game.ball(Vec2::ZERO, 1.0);
    game.world_mut().entity_mut(ball).insert(RapierContextEntityLink(elsewhere));
    let before = game.position(ball);
    game.frames(3);
    game.edit(Edit::Raise { brush: Brush::new(DVec2::ZERO, 60.0), amount: 3.0 });
    game.frames(3);
    assert_eq!((game.position(ball), game.all::<TerrainCollider>()), (before, vec![]));
}

#[test]
fn a_character_whose_time_is_paused_needs_no_more_ground() {
    let mut game = PhysicsApp::server(&Rapier, level());
    game.insert_resource(TimestepMode::Fixed { dt: FRAME.as_secs_f32(), substeps: 1 });
    game.add_systems(Update, walk.run_if(|time: Res<Time<Virtual>>| !time.is_paused()));
    let walker = game.spawn(vec3(15.0, 1.0, 15.0), &[Kinematic, PERSON]);
    game.world_mut()
        .entity_mut(walker)
        .insert((KinematicCharacterController::default(), DesiredVelocity(Vec3::X * SPEED)));
    game.frames(20);
    game.get_mut::<Time<Virtual>>().pause();
    game.frames(5);
    assert_eq!(game.all::<TerrainCollider>().len(), 1);
}
