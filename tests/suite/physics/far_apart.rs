//! One server process with several apps: zones of one world that are far apart, and a second world.

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::{Change, TerrainReady, prelude::*};

use super::engine::*;
use crate::{endless::continents, harness::*};

with_each_engine!(
    zones_500_km_apart_share_their_land_and_changes_and_both_keep_physics_exact,
    a_dungeon_runs_beside_the_overworld_and_closes_without_disturbing_it,
);

const ORIGINS: [DVec2; 2] = [DVec2::splat(9000.0), DVec2::new(509_000.0, 9000.0)];
/// Slow enough that each step's movement is lost to rounding 500 km from the origin.
const STROLL: Vec3 = vec3(0.5, 0.0, 0.0);

/// An app that simulates the part of `world` around `origin`.
fn zone(engine: &'static dyn PhysicsEngine, world: &Terrain, origin: DVec2) -> PhysicsApp {
    let mut terrain = world.clone();
    terrain.set_origin(origin);
    let mut zone = PhysicsApp::new(engine, (), terrain.generator().clone());
    zone.insert_resource(terrain).listen::<TerrainReady>().frames(2);
    assert_eq!(zone.heard::<TerrainReady>().len(), 1);
    zone
}

/// Runs the apps in turn, as a server's loop does.
fn tick(apps: &mut [PhysicsApp], frames: u32) {
    (0..frames).for_each(|_| apps.iter_mut().for_each(|app| app.update()));
}

/// How many metres a weightless body at `place` travels in a second at the speed of [`STROLL`].
fn stroll(zone: &mut PhysicsApp, place: Vec3) -> f32 {
    let body = zone.spawn(place, &BALL);
    zone.give(body, &[Weightless, Moving(STROLL)]);
    zone.wait_for_ground();
    let start = zone.position(body);
    zone.frames(64);
    let end = zone.position(body);
    zone.world_mut().despawn(body);
    end.x - start.x
}

fn zones_500_km_apart_share_their_land_and_changes_and_both_keep_physics_exact(
    engine: &'static dyn PhysicsEngine,
) {
    let world = continents().with_scatter([]).build().unwrap();
    let mut zones = ORIGINS.map(|origin| zone(engine, &world, origin));
    let across = (ORIGINS[1] - ORIGINS[0]).as_vec2();
    assert!(!zones[0].get::<Terrain>().is_prepared_at(across));
    zones[1].anchor(Vec2::ZERO, 30.0);
    zones[1].wait_for_ground();
    assert!(zones[0].get::<Terrain>().is_prepared_at(across), "the erosion is not shared");

    let sky = Vec3::Y * (world.height_bounds().max + 10.0);
    for zone in &mut zones {
        assert!((stroll(zone, sky) - STROLL.x).abs() < 1e-3);
    }
    assert_eq!(stroll(&mut zones[0], sky + Vec3::X * across.x), 0.0, "one origin would do");

    // Each player digs a level pit, and each zone gets both changes.
    let floors = zones.each_ref().map(|zone| zone.get::<Terrain>().height_at(Vec2::ZERO));
    let floors = floors.map(|height| height.unwrap() - 2.0);
    let players = zones.each_mut().map(|zone| zone.ball(Vec2::ZERO, 1.0));
    for (origin, height) in ORIGINS.into_iter().zip(floors) {
        let brush = Brush::new(origin, 12.0).with_softness(0.0);
        let change = Change::Edit(Edit::Flatten { brush, height, strength: 1.0 });
        for zone in &mut zones {
            assert!(zone.get_mut::<Terrain>().apply(change.clone()).unwrap().has_changed);
        }
    }
    tick(&mut zones, 200);
    for ((zone, player), floor) in zones.iter().zip(players).zip(floors) {
        let place = zone.position(player);
        assert!((place.y - floor - 0.5).abs() < 0.05, "{place} over {floor}");
    }
    let late = zone(engine, zones[0].get(), ORIGINS[1]);
    let [first, second, late] =
        [&zones[0], &zones[1], &late].map(|zone| zone.get::<Terrain>().fingerprint());
    assert!(first == second && first == late && first != world.fingerprint());
}

fn a_dungeon_runs_beside_the_overworld_and_closes_without_disturbing_it(
    engine: &'static dyn PhysicsEngine,
) {
    let mut worlds = [level(), level().with_seed(2)].map(|it| PhysicsApp::server(engine, it));
    let brush = Brush::new(DVec2::ZERO, 12.0).with_softness(0.0);
    worlds[1].edit(Edit::Flatten { brush, height: -10.0, strength: 1.0 });
    // Both players start at the same place, each in their own world.
    let players = worlds.each_mut().map(|world| world.spawn(Vec3::Y * 2.0, &BALL));
    tick(&mut worlds, 200);
    let [mut overworld, dungeon] = worlds;
    assert!((overworld.position(players[0]).y - 0.5).abs() < 0.1);
    assert!((dungeon.position(players[1]).y + 9.5).abs() < 0.1);

    drop(dungeon);
    let returned = overworld.spawn(vec3(5.0, 2.0, 0.0), &BALL);
    overworld.frames(100);
    assert!((overworld.altitude(returned) - 0.5).abs() < 0.1);
}
