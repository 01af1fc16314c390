//! Rapier colliders on a server with no other feature.

use std::time::Duration;

use bevy::{prelude::*, time::TimeUpdateStrategy};
use bevy_diamond_square::{prelude::*, rapier::TerrainPhysicsPlugin};
use bevy_rapier3d::prelude::*;

#[test]
fn a_crate_comes_to_rest_on_a_server_with_no_other_feature() {
    let mut app = App::new();
    app.add_plugins((
        MinimalPlugins,
        TransformPlugin,
        RapierPhysicsPlugin::<NoUserData>::default(),
    ))
    .add_plugins((TerrainPlugin::default(), TerrainPhysicsPlugin::default()))
    .insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_millis(16)))
    .insert_resource(TerrainGenerator::default().with_height_scale(0.01));
    let body =
        (RigidBody::Dynamic, Collider::cuboid(0.5, 0.5, 0.5), Transform::from_xyz(9.0, 5.0, 9.0));
    let body = app.world_mut().spawn(body).id();
    (0..200).for_each(|_| app.update());
    let place = app.world().get::<Transform>(body).unwrap().translation;
    let ground = app.world().resource::<Terrain>().height_at(place.xz()).unwrap();
    assert!((place.y - ground - 0.5).abs() < 0.05, "{place}");
}
