//! The colliders of features: bridges, tunnels and planted instances.

use bevy::{math::dvec2, prelude::*};
use bevy_diamond_square::{FeatureId, Plant, ScatterCollider, TerrainSpans, prelude::*};

use super::engine::*;
use crate::{
    features::spans::{make_gorge_and_hill, spanning_road},
    growth::orchard,
    harness::*,
};

with_each_engine!(
    a_ball_sleeps_on_a_bridge_and_falls_when_the_road_is_removed,
    a_ball_rolls_through_a_tunnel_and_is_never_lifted_on_to_the_hill,
    span_colliders_can_be_turned_off_and_on,
    a_planted_post_is_solid_wherever_it_is_moved,
);

fn game_with_spans(engine: &'static dyn PhysicsEngine) -> (PhysicsApp, FeatureId) {
    let mut game = PhysicsApp::server(engine, level());
    make_gorge_and_hill(&mut game.get_mut());
    let road = game.get_mut::<Terrain>().add_feature(spanning_road(0.0)).unwrap();
    game.frames(3);
    (game, road)
}

fn a_ball_sleeps_on_a_bridge_and_falls_when_the_road_is_removed(
    engine: &'static dyn PhysicsEngine,
) {
    let (mut game, road) = game_with_spans(engine);
    let ball = game.spawn(vec3(-150.3, 1.0, 0.4), &BALL);
    game.frames(300);
    assert!((game.position(ball).y - 0.5).abs() < 0.2, "{}", game.position(ball));
    assert!(engine.is_asleep(game.world(), ball));
    game.get_mut::<Terrain>().remove_feature(road).unwrap();
    game.frames(300);
    assert!(game.position(ball).y < -35.0 && game.altitude(ball) > 0.0, "{}", game.position(ball));
}

fn a_ball_rolls_through_a_tunnel_and_is_never_lifted_on_to_the_hill(
    engine: &'static dyn PhysicsEngine,
) {
    let (mut game, _) = game_with_spans(engine);
    let ball = game.spawn(vec3(70.0, 0.6, 0.3), &BALL);
    game.frames(4);
    for _ in 0..80 {
        let fall = engine.velocity(game.world(), ball).y.min(0.0);
        game.give(ball, &[Moving(vec3(15.0, fall, 0.0))]);
        game.frames(10);
        let place = game.position(ball);
        assert!((0.0..2.0).contains(&place.y), "{place}");
        // Rising ground lifts the bodies that stand on it, but not those in a tunnel under it.
        if (140.0..160.0).contains(&place.x) {
            game.edit(Edit::Raise { brush: Brush::new(dvec2(150.0, 0.0), 20.0), amount: 0.2 });
        }
    }
    assert!(game.position(ball).x > 220.0, "stuck at {}", game.position(ball));
}

fn span_colliders_can_be_turned_off_and_on(engine: &'static dyn PhysicsEngine) {
    let (mut game, _) = game_with_spans(engine);
    for is_solid in [false, true, false] {
        game.insert_resource(TerrainSpans::default().with_colliders(is_solid));
        game.frames(4);
        let rays = [-150.3, 150.3].map(|x| Ray3d::new(vec3(x, 2.0, 0.4), Dir3::NEG_Y));
        assert!(game.cast(rays, 4.0).iter().all(|hit| hit.is_some() == is_solid), "{is_solid}");
    }
}

fn a_planted_post_is_solid_wherever_it_is_moved(engine: &'static dyn PhysicsEngine) {
    let mut game = PhysicsApp::new(engine, (), orchard());
    game.set(PhysicsSetting::Scatter("posts", ColliderShape::Block(vec3(0.5, 6.0, 0.5))));
    game.settle();
    game.anchor(Vec2::ZERO, 60.0);
    game.frames(4);
    let is_solid =
        |game: &mut PhysicsApp, x| game.overlaps(ColliderShape::Ball(0.1), vec3(x, 1.0, 5.0));
    let places = [-20.5, 30.25];
    assert_eq!(places.map(|x| is_solid(&mut game, x)), [false; 2]);
    let [first, second] = places.map(|x| Plant::new("posts", dvec2(x.into(), 5.0)));
    let id = game.get_mut::<Terrain>().add_feature(first).unwrap();
    game.frames(4);
    assert_eq!(places.map(|x| is_solid(&mut game, x)), [true, false]);
    game.get_mut::<Terrain>().set_feature(id, second).unwrap();
    game.frames(4);
    assert_eq!(places.map(|x| is_solid(&mut game, x)), [false, true]);
    let colliders = game.all::<ScatterCollider>();
    assert_eq!(colliders.iter().filter(|(_, it)| it.placement.id == id.instance_id()).count(), 1);
}
