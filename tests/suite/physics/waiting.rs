//! A body on land that is not eroded yet waits for its ground, and holds up nothing else.

use std::sync::LazyLock;

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::{
    AwaitingGround, ScatterCollider, TerrainBuilding, TerrainCollider, prelude::*,
};

use super::{engine::*, surface::assert_one_surface};
use crate::{endless::FAR, harness::*};

with_each_engine!(
    only_the_body_that_has_arrived_waits_and_it_keeps_its_velocity,
    a_teleported_body_waits_while_threads_erode_and_a_disabled_body_stays_disabled,
    a_new_world_makes_a_far_body_wait_and_then_lifts_it,
);

/// Beyond all the land that is eroded for the starting area, or for a body in that area.
const FAR_AWAY: Vec2 = vec2(-40_000.0, 3000.0);

/// An endless world in which bodies land on the ground, and not on rock.
pub fn continents() -> TerrainGenerator {
    crate::endless::continents().with_outcrops(0.0)
}

/// The ground at [`FAR_AWAY`], read from a build that no app shares.
pub fn far_ground() -> Vec3 {
    static HEIGHT: LazyLock<f32> =
        LazyLock::new(|| continents().build().unwrap().height_at(FAR_AWAY).unwrap());
    FAR_AWAY.extend(*HEIGHT).xzy()
}

/// A plugin with which erosion advances only a slice in each frame, so that land cannot become
/// eroded in a few frames unless a system blocks on that land.
pub fn without_threads(app: &mut App) {
    app.insert_resource(TerrainBuilding::default().with_threads(0));
}

fn has_colliders_far_away(game: &mut PhysicsApp) -> bool {
    let tiles = game.all::<TerrainCollider>();
    tiles.iter().any(|&(tile, _)| {
        game.world().get::<Transform>(tile).unwrap().translation.xz().distance(FAR_AWAY) < 100.0
    })
}

fn only_the_body_that_has_arrived_waits_and_it_keeps_its_velocity(
    engine: &'static dyn PhysicsEngine,
) {
    let mut game = PhysicsApp::new(engine, without_threads, continents());
    game.set(PhysicsSetting::TreesAndRocks);
    game.settle();
    let (start, velocity) = (far_ground() + Vec3::Y * 2.0, vec3(0.0, -4.0, 0.0));
    let (resident, arrival) = (game.ball(Vec2::splat(9000.0), 50.0), game.spawn(start, &BALL));
    game.give(arrival, &[Moving(velocity)]);
    let anchor = game.anchor(FAR_AWAY, 60.0);
    game.update();
    for _ in 0..3 {
        let height = game.position(resident).y;
        game.update();
        assert!(game.position(resident).y < height && !game.is_waiting(resident));
        assert!(game.is_waiting(arrival) && game.is_waiting(anchor));
        assert!(!game.get::<Terrain>().is_prepared_at(FAR_AWAY));
    }
    assert!(game.all::<ScatterCollider>().iter().all(|(_, it)| it.placement.position.x > 0.0));

    game.until("released", |app| {
        let world = app.world();
        let is_held =
            (engine.position(world, arrival), engine.velocity(world, arrival)) == (start, velocity);
        assert_eq!(is_held, world.entity(arrival).contains::<AwaitingGround>());
        !is_held
    });
    assert!(has_colliders_far_away(&mut game));
    assert!((engine.velocity(game.world(), arrival) - velocity).length() < 0.2);
    game.wait_for_ground();
    let lowest = (0..60).map(|_| {
        game.update();
        game.altitude(arrival)
    });
    let lowest = lowest.fold(f32::MAX, f32::min);
    assert!((0.3..1.0).contains(&lowest), "{lowest}");
}

fn a_teleported_body_waits_while_threads_erode_and_a_disabled_body_stays_disabled(
    engine: &'static dyn PhysicsEngine,
) {
    let mut game = PhysicsApp::server(engine, continents());
    let traveller = game.ball(Vec2::splat(9000.0), 1.0);
    game.frames(5);
    let (start, parked_at) = (far_ground() + Vec3::Y * 2.0, far_ground() + Vec3::Y * 30.0);
    game.place(traveller, start);
    let parked = game.spawn(parked_at, &[Disabled, Dynamic, Shaped(ColliderShape::Ball(1.0))]);
    game.update();
    assert!(game.is_waiting(traveller) && game.is_waiting(parked));
    game.wait_for_ground();
    assert!(game.position(traveller).distance(start) < 0.1);
    game.frames(60);
    assert!((0.3..1.5).contains(&game.altitude(traveller)), "{}", game.altitude(traveller));
    assert_eq!(game.position(parked), parked_at);

    [traveller, parked].into_iter().for_each(|body| _ = game.world_mut().despawn(body));
    // An anchor where four eroded tiles meet waits for all of them.
    game.get_mut::<Terrain>().set_origin(DVec2::new(FAR as f64, -FAR as f64 - 8192.0));
    game.anchor(Vec2::ZERO, 150.0);
    game.wait_for_ground();
    let mut rng = rng(2);
    assert_one_surface(&mut game, (0..500).map(|_| point_within(&mut rng, 150.0)).collect());
}

fn a_new_world_makes_a_far_body_wait_and_then_lifts_it(engine: &'static dyn PhysicsEngine) {
    // The first world is flat, has the grid of the second, and lies below the second.
    let flat = level().with_extent(Extent::Endless).with_cell_size(continents().cell_size);
    let mut game = PhysicsApp::new(engine, without_threads, flat);
    game.settle();
    let brush = Brush::new(FAR_AWAY.as_dvec2(), 30.0).with_softness(0.5);
    game.edit(Edit::Lower { brush, amount: 3000.0 });
    let body = game.ball(FAR_AWAY, 5.0);
    game.give(body, &[Weightless]);
    game.frames(3);
    assert!(has_colliders_far_away(&mut game) && game.position(body).y < far_ground().y);

    game.insert_resource(continents());
    game.until("the new world", |app| app.get::<Terrain>().generator().erosion.is_some());
    game.update();
    assert!(game.is_waiting(body) && !has_colliders_far_away(&mut game));
    assert!(!game.get::<Terrain>().is_prepared_at(FAR_AWAY));
    game.wait_for_ground();
    assert!((0.4..1.5).contains(&game.altitude(body)), "{}", game.altitude(body));
}
