//! Collider streaming: the ground has colliders wherever a body needs them, and nowhere else.

use std::collections::BTreeSet;

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::{ScatterCollider, TerrainCollider, TerrainSurface, prelude::*};
use rand::RngExt;

use super::engine::*;
use crate::{
    growth::{instances, orchard},
    harness::*,
    holes::square,
};

with_each_engine!(
    none_of_a_thousand_bodies_dropped_over_kilometres_falls_through,
    tiles_share_one_bvh_except_under_a_large_or_nonlinearly_swept_body,
    a_body_that_is_teleported_or_very_fast_finds_the_ground,
    a_server_and_a_client_with_meshes_simulate_alike,
    nothing_falls_while_the_first_world_is_generated,
    a_sleeping_body_follows_its_ground_down_and_unneeded_colliders_go,
    colliders_do_not_pile_up_while_physics_is_paused,
    the_ground_is_back_before_the_next_step_and_keeps_its_entities_through_edits,
    on_a_server_a_post_holds_a_ball_up_until_it_is_removed,
    on_a_server_every_built_in_tree_and_boulder_is_solid,
    a_body_that_falls_down_a_hole_and_an_anchor_of_no_radius_keep_no_colliders,
    clicks_reach_the_surface_past_the_engines_picking_unless_the_land_is_hidden,
);

fn none_of_a_thousand_bodies_dropped_over_kilometres_falls_through(
    engine: &'static dyn PhysicsEngine,
) {
    let (mut game, mut rng) = (PhysicsApp::server(engine, quick(Preset::Alpine)), rng(5));
    let bodies: Vec<_> = (0..1000)
        .map(|_| game.ball(point_within(&mut rng, 4000.0), rng.random_range(1.0..20.0)))
        .collect();
    game.frames(200);
    assert!(bodies.iter().all(|&body| game.altitude(body) > 0.3));
    assert!(bodies.iter().filter(|&&body| game.altitude(body) < 2.0).count() > 900);
}

fn tiles_share_one_bvh_except_under_a_large_or_nonlinearly_swept_body(
    engine: &'static dyn PhysicsEngine,
) {
    let mut game = PhysicsApp::server(engine, level());
    let bvhs_after = |game: &mut PhysicsApp, frames| {
        game.frames(frames);
        let tiles = game.all::<TerrainCollider>();
        assert_eq!(tiles.len(), 4);
        BTreeSet::from_iter(tiles.iter().map(|tile| engine.bvh_address(game.world(), tile.0))).len()
    };
    // Each body is in the middle of a tile.
    for x in [15.0, 315.0, 615.0] {
        game.ball(vec2(x, 15.0), 0.5);
    }
    let barrel = Shaped(ColliderShape::Cylinder { width: 1.0, height: 1.0 });
    let fast = [Dynamic, barrel, Moving(Vec3::NEG_Y * 40.0), NonlinearContinuousCollision];
    let barrel = game.spawn(vec3(915.0, 6.0, 15.0), &fast);
    assert_eq!(bvhs_after(&mut game, 3), 2);
    game.frames(30);
    assert!((0.0..2.0).contains(&game.altitude(barrel)), "{}", game.altitude(barrel));
    game.world_mut().despawn(barrel);
    assert_eq!(bvhs_after(&mut game, 2), 1);
    game.spawn(vec3(915.0, 6.0, 15.0), &[Dynamic, Shaped(ColliderShape::Ball(12.0))]);
    assert_eq!(bvhs_after(&mut game, 2), 2);
}

fn a_body_that_is_teleported_or_very_fast_finds_the_ground(engine: &'static dyn PhysicsEngine) {
    let mut game = PhysicsApp::server(engine, default());
    let body = game.ball(Vec2::ZERO, 1.0);
    game.frames(5);
    // The body moves so fast that, without a collider, it would be far underground one step after
    // each teleport.
    for (by_transform, point) in [(true, vec2(9000.0, 100.0)), (false, vec2(-700.0, 3000.0))] {
        let place = point.extend(game.get::<Terrain>().height_at(point).unwrap() + 1.0).xzy();
        game.give(body, &[Moving(Vec3::Y * -200.0)]);
        match by_transform {
            true => game.place(body, place),
            false => engine.teleport(game.world_mut(), body, place),
        }
        for step in 0..5 {
            game.update();
            assert!(game.altitude(body) > 0.0, "{} in step {step}", game.altitude(body));
        }
        assert!(game.position(body).xz().distance(point) < 50.0);
    }

    let shell = game.ball(Vec2::ZERO, 200.0);
    game.give(shell, &[Moving(vec3(300.0, -150.0, 40.0)), ContinuousCollision]);
    let lowest = (0..200).map(|_| {
        game.update();
        game.altitude(shell)
    });
    let lowest = lowest.fold(f32::MAX, f32::min);
    // At five cells a step the shell may sink into the ground briefly, but must end up above it.
    assert!((-1.0..3.0).contains(&lowest) && game.altitude(shell) > 0.0, "{lowest}");
}

fn a_server_and_a_client_with_meshes_simulate_alike(engine: &'static dyn PhysicsEngine) {
    let mut client =
        PhysicsApp::new(engine, (AssetPlugin::default(), bevy::mesh::MeshPlugin), default());
    client.viewer(Vec3::splat(900.0));
    let [server, client] = [PhysicsApp::new(engine, (), default()), client].map(|mut game| {
        // Spawn the ground's colliders a frame before the ball. Rapier numbers one frame's new
        // colliders by archetype, whose order differs from app to app.
        game.anchor(vec2(30.0, -2.0), 3.0);
        game.update();
        let body = game.ball(vec2(30.0, -2.0), 2.0);
        game.frames(300);
        game.position(body)
    });
    assert!(server == client && server.xz().distance(vec2(30.0, -2.0)) > 1.0, "{server} {client}");
}

fn nothing_falls_while_the_first_world_is_generated(engine: &'static dyn PhysicsEngine) {
    let mut game = PhysicsApp::new(engine, (), quick(Preset::Hills));
    let body = game.ball(Vec2::ZERO, 5000.0);
    game.until("generated", |app| !app.get::<Terrain>().is_empty());
    assert!(game.position(body).y > 4999.99);
}

fn a_sleeping_body_follows_its_ground_down_and_unneeded_colliders_go(
    engine: &'static dyn PhysicsEngine,
) {
    let mut game = PhysicsApp::server(engine, default());
    let plot = |height| Edit::Flatten {
        brush: Brush::new(DVec2::ZERO, 9.0).with_softness(0.0),
        height,
        strength: 1.0,
    };
    game.edit(plot(10.0));
    let body = game.ball(Vec2::splat(3.0), 0.6);
    game.wait_until_asleep(body);
    game.edit(plot(7.0));
    game.frames(100);
    assert!((game.altitude(body) - 0.5).abs() < 0.05);

    game.set(PhysicsSetting::GroundLayers(0b10));
    game.frames(2);
    let colliders = game.all::<TerrainCollider>();
    assert!(!colliders.is_empty());
    assert!(colliders.iter().all(|&(entity, _)| engine.layers(game.world(), entity) == 0b10));
    game.world_mut().despawn(body);
    game.frames(70);
    assert_eq!(game.all::<TerrainCollider>(), []);
}

fn colliders_do_not_pile_up_while_physics_is_paused(engine: &'static dyn PhysicsEngine) {
    let mut game = PhysicsApp::server(engine, level());
    game.set(PhysicsSetting::Paused);
    let anchor = game.anchor(Vec2::ZERO, 1.0);
    for step in 0..300u16 {
        game.place(anchor, Vec3::new(30.0 * f32::from(step) + 9.0, 0.0, 9.0));
        game.update();
    }
    assert!((1..70).contains(&game.all::<TerrainCollider>().len()));
}

fn the_ground_is_back_before_the_next_step_and_keeps_its_entities_through_edits(
    engine: &'static dyn PhysicsEngine,
) {
    let mut game = PhysicsApp::server(engine, level());
    game.ball(Vec2::splat(5.0), 0.5);
    game.frames(10);
    for sweep in engine.despawners() {
        sweep(&mut game);
        let body = game.ball(Vec2::splat(5.0), 0.5);
        for _ in 0..60 {
            game.update();
            assert!(game.altitude(body) > 0.49);
        }
    }
    let before = game.all::<TerrainCollider>();
    assert!(!before.is_empty());
    game.edit(Edit::Lower { brush: Brush::new(DVec2::splat(5.0), 9.0), amount: 0.5 });
    game.get_mut::<TerrainGenerator>().seed = 2;
    game.frames(3);
    assert_eq!(game.all::<TerrainCollider>(), before);
}

fn on_a_server_a_post_holds_a_ball_up_until_it_is_removed(engine: &'static dyn PhysicsEngine) {
    let mut game = PhysicsApp::new(engine, (), orchard());
    game.set(PhysicsSetting::Scatter("posts", ColliderShape::Block(vec3(1.5, 6.0, 1.5))));
    game.settle();
    assert!(game.all::<ScatterCollider>().is_empty());
    let post = instances(game.get(), "posts", 20.0)[0];
    let body = game.ball(post.position.xz().as_vec2(), 4.0);
    game.frames(200);
    assert!((game.position(body).y - 3.5).abs() < 0.1, "{}", game.position(body));
    let colliders = game.all::<ScatterCollider>();
    assert!(colliders.iter().all(|(_, instance)| &*instance.layer == "posts"
        && instance.placement.position.distance(post.position) < 120.0));

    game.edit(Edit::Remove { id: post.id });
    game.frames(200);
    assert!((game.position(body).y - 0.5).abs() < 0.1, "{}", game.position(body));
    assert_eq!(game.all::<ScatterCollider>().len(), colliders.len() - 1);
    game.world_mut().despawn(body);
    game.until("the colliders go", |app| app.all::<ScatterCollider>().is_empty());
}

fn on_a_server_every_built_in_tree_and_boulder_is_solid(engine: &'static dyn PhysicsEngine) {
    for generator in [TerrainGenerator::default(), quick(Preset::Highlands)] {
        let mut game = PhysicsApp::new(engine, (), generator);
        game.set(PhysicsSetting::TreesAndRocks);
        game.settle();
        let terrain = game.get::<Terrain>().clone();
        let instances = terrain.scatter_near(Vec2::ZERO, 1200.0).unwrap();
        for layer in ["trees", "groves", "saplings", "rocks"] {
            let instance =
                instances.iter().find(|instance| instance.layer.name == layer).expect(layer);
            let foot = instance.placement.position.as_vec3();
            game.anchor(foot.xz(), 2.0);
            game.frames(4);
            let colliders = game.all::<ScatterCollider>();
            assert!(
                colliders.iter().any(|(_, solid)| solid.placement == instance.placement),
                "{layer}"
            );
            let trunk = foot + Vec3::Y * instance.placement.scale;
            assert!(layer == "rocks" || game.overlaps(ColliderShape::Ball(0.1), trunk), "{layer}");
        }
    }
}

fn a_body_that_falls_down_a_hole_and_an_anchor_of_no_radius_keep_no_colliders(
    engine: &'static dyn PhysicsEngine,
) {
    let mut game = PhysicsApp::server(engine, level());
    game.edit(Edit::Hole { footprint: square(DVec2::ZERO, 8.0) });
    let body = game.ball(Vec2::ZERO, 1.0);
    game.anchor(Vec2::splat(500.0), f32::NAN);
    game.anchor(Vec2::splat(900.0), -1.0);
    game.frames(5);
    assert!((1..=4).contains(&game.all::<TerrainCollider>().len()));
    game.frames(1000);
    assert!(game.position(body).y < -500.0 && game.all::<TerrainCollider>().is_empty());
    game.give(body, &[Moving(Vec3::Y * -5000.0)]);
    game.frames(5);
    assert!(game.all::<TerrainCollider>().is_empty());
}

fn clicks_reach_the_surface_past_the_engines_picking_unless_the_land_is_hidden(
    engine: &'static dyn PhysicsEngine,
) {
    let physics = move |app: &mut App| {
        engine.add_plugins(app);
        engine.add_picking(app);
    };
    let mut game = PhysicsApp { app: app_without_gpu(physics, level()), engine };
    game.listen::<Pointer<Click>>();
    game.world_mut().spawn((
        Camera3d::default(),
        Transform::from_xyz(9.0, 9.0, 9.0).looking_at(Vec3::ZERO, Vec3::Y),
    ));
    game.settle();
    game.ball(Vec2::new(2.0, -2.0), 0.5);
    let targets = |app: &mut App| {
        let surface = app.all::<TerrainSurface>()[0].0;
        let colliders = app.all::<TerrainCollider>();
        let clicks = app.heard::<Pointer<Click>>();
        assert!(
            colliders.len() == 4
                && clicks.iter().all(|click| colliders.iter().all(|tile| tile.0 != click.entity))
        );
        clicks.iter().filter(|click| click.entity == surface).count()
    };
    (0..8u8).for_each(|step| game.click(Vec2::new(600.0 + 7.0 * f32::from(step), 400.0)));
    assert_eq!(targets(&mut game), 8);
    game.get_mut::<TerrainStreaming>().visible = false;
    game.click(Vec2::new(640.0, 400.0));
    assert_eq!(targets(&mut game), 8);
}
