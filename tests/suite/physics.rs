//! Avian's colliders, against the meshes and the queries.

use avian3d::prelude::*;
use bevy::{ecs::system::RunSystemOnce, math::DVec2, prelude::*};
use bevy_diamond_square::{
    BaseMap, Heightmap, TerrainCollider, TerrainColliderAnchor, TerrainPhysics,
    TerrainPhysicsPlugin, prelude::*,
};
use rand::RngExt;

use crate::harness::*;

pub fn server(generator: TerrainGenerator) -> App {
    let mut app = app_with(
        (PhysicsPlugins::default(), TerrainPhysicsPlugin::default()),
        generator.with_scatter([]),
    );
    app.settle();
    app
}

pub fn ball(app: &mut App, point: Vec2, altitude: f32) -> Entity {
    let height = app.get::<Terrain>().height_at(point).unwrap_or_default() + altitude;
    app.world_mut()
        .spawn((
            RigidBody::Dynamic,
            Collider::sphere(0.5),
            Transform::from_xyz(point.x, height, point.y),
        ))
        .id()
}

pub fn altitude(app: &App, body: Entity) -> f32 {
    let position = app.world().get::<Position>(body).unwrap();
    position.y - app.get::<Terrain>().height_at(position.xz()).unwrap()
}

/// Checks the mesh, the height query, the ray cast and Avian's ray cast against each other.
pub fn assert_one_surface(app: &mut App, points: Vec<Vec2>) {
    for point in &points {
        app.world_mut()
            .spawn((TerrainColliderAnchor::new(0.1), Transform::from_xyz(point.x, 0.0, point.y)));
    }
    app.frames(3);
    let check = move |space: SpatialQuery, terrain: Res<Terrain>| {
        for &point in &points {
            let (height, mesh) = (terrain.height_at(point).unwrap(), mesh_height(&terrain, point));
            let ray = Ray3d::new(Vec3::new(point.x, mesh + 8.0, point.y), Dir3::NEG_Y);
            let ours = terrain.raycast(ray, 16.0).unwrap().position.y;
            let avian = space
                .cast_ray(ray.origin, ray.direction, 16.0, true, &default())
                .map(|hit| ray.origin.y - hit.distance);
            let heights = [height, ours, avian.unwrap_or(f32::NAN)];
            assert!(
                heights.iter().all(|height| (height - mesh).abs() <= 1e-3),
                "{heights:?} against {mesh} at {point}"
            );
        }
    };
    app.world_mut().run_system_once(check).unwrap();
}

/// Points around zero, where the wrap seam is: a third of them on the borders of chunks or
/// colliders.
fn points(seed: u64, count: usize, reach: f32) -> Vec<Vec2> {
    let mut rng = rng(seed);
    let point = |index: usize| {
        let mut point = point_within(&mut rng, reach);
        if index.is_multiple_of(3) {
            let side = if index.is_multiple_of(9) { 30.0 } else { 32.0 };
            point[index % 2] = (point[index % 2] / side).round() * side;
        }
        point
    };
    (0..count).map(point).collect()
}

#[test]
fn mesh_query_ray_and_collider_agree_within_a_millimetre() {
    assert_one_surface(&mut server(default()), points(1, 10_000, 500.0));
}

#[test]
fn they_agree_on_every_preset_far_from_zero() {
    for &preset in Preset::ALL {
        let mut app = server(quick(preset));
        let near = |fits: fn(&Ground) -> bool| {
            let found = app.get::<Terrain>().find_nearest(Vec2::splat(3000.0), 9000.0, 100.0, fits);
            found.map(|ground| ground.position)
        };
        let rock = near(|ground| ground.terrain_type == TerrainType::Rock);
        let rock = rock.or_else(|| near(|ground| ground.slope > 10.0)).unwrap();
        app.get_mut::<Terrain>().set_origin(rock.xz().as_dvec2());
        assert_one_surface(&mut app, points(2, 1000, 150.0));
    }
}

#[test]
fn they_agree_after_edits_a_shift_of_the_origin_and_regeneration() {
    let (mut app, mut rng) = (server(default()), rng(3));
    for round in 0..4 {
        match round {
            1 => (0..40)
                .for_each(|_| app.get_mut::<Terrain>().edit(random_edit(&mut rng, 90.0)).unwrap()),
            2 => app.get_mut::<Terrain>().set_origin(DVec2::new(17.0, -40.0)),
            3 => app.get_mut::<TerrainGenerator>().seed = 9,
            _ => {}
        }
        assert_one_surface(&mut app, points(round, 600, 100.0));
    }
}

#[test]
fn they_agree_on_an_odd_sized_map_with_oblong_cells_up_to_its_border() {
    let mut rng = rng(4);
    let map = Heightmap::new(12, 6, (0..72).map(|_| rng.random_range(0.0..5.0)).collect()).unwrap();
    let mut app =
        server(TerrainGenerator::default().with_base_map(BaseMap::new(map, Vec2::new(6.0, 10.0))));
    let inside =
        (0..500).map(|_| Vec2::new(rng.random_range(0.0..66.0), rng.random_range(0.0..50.0)));
    assert_one_surface(&mut app, inside.chain([Vec2::new(65.999, 49.999)]).collect());
}

#[test]
fn none_of_a_thousand_bodies_dropped_over_kilometres_falls_through() {
    let (mut app, mut rng) = (server(quick(Preset::Alpine)), rng(5));
    let bodies: Vec<_> = (0..1000)
        .map(|_| ball(&mut app, point_within(&mut rng, 4000.0), rng.random_range(1.0..20.0)))
        .collect();
    app.frames(200);
    assert!(bodies.iter().all(|&body| altitude(&app, body) > 0.3));
    assert!(bodies.iter().filter(|&&body| altitude(&app, body) < 2.0).count() > 900);
}

#[test]
fn a_body_that_is_teleported_or_very_fast_finds_the_ground() {
    let mut app = server(default());
    let body = ball(&mut app, Vec2::ZERO, 1.0);
    app.frames(5);
    // Each would be far under the ground after the very step in which it arrives.
    for (by_transform, point) in
        [(true, Vec2::new(9000.0, 100.0)), (false, Vec2::new(-700.0, 3000.0))]
    {
        let place =
            Vec3::new(point.x, app.get::<Terrain>().height_at(point).unwrap() + 1.0, point.y);
        let mut entity = app.world_mut().entity_mut(body);
        entity.get_mut::<LinearVelocity>().unwrap().0 = Vec3::Y * -200.0;
        match by_transform {
            true => entity.get_mut::<Transform>().unwrap().translation = place,
            false => entity.get_mut::<Position>().unwrap().0 = place,
        }
        for step in 0..5 {
            app.update();
            assert!(altitude(&app, body) > 0.0, "{} in step {step}", altitude(&app, body));
        }
        assert!(app.world().get::<Position>(body).unwrap().xz().distance(point) < 50.0);
    }

    let shell = ball(&mut app, Vec2::ZERO, 200.0);
    app.world_mut()
        .entity_mut(shell)
        .insert((LinearVelocity(Vec3::new(300.0, -150.0, 40.0)), SweptCcd::LINEAR));
    let lowest = (0..200).map(|_| {
        app.update();
        altitude(&app, shell)
    });
    let lowest = lowest.fold(f32::MAX, f32::min);
    // At five cells a step it may dent the ground for a moment, but it comes out on top.
    assert!((-1.0..3.0).contains(&lowest) && altitude(&app, shell) > 0.0, "{lowest}");
}

#[test]
fn a_sliding_body_keeps_its_speed_across_cells_and_colliders() {
    let level = Heightmap::new(9, 9, vec![0.0; 81]).unwrap();
    let mut app = server(
        TerrainGenerator::default()
            .with_base_map(BaseMap::new(level, Vec2::splat(32.0)))
            .with_detail(0.0),
    );
    let slippery = Friction::ZERO.with_combine_rule(CoefficientCombine::Min);
    app.insert_resource(TerrainPhysics::default().with_friction(slippery));
    let velocity = Vec3::new(30.0, 0.0, 17.0);
    let bodies = [(Collider::cuboid(1.0, 1.0, 1.0), 5.0), (Collider::sphere(0.5), 20.0)].map(
        |(shape, z)| {
            app.world_mut()
                .spawn((
                    RigidBody::Dynamic,
                    shape,
                    Transform::from_xyz(5.0, 0.5, z),
                    LinearVelocity(velocity),
                ))
                .id()
        },
    );
    app.frames(320);
    for body in bodies {
        let found = app.world().get::<LinearVelocity>(body).unwrap().0;
        assert!(
            found.distance(velocity) < 0.3 && (altitude(&app, body) - 0.5).abs() < 0.05,
            "{found}"
        );
    }
}

#[test]
fn a_server_and_a_client_with_meshes_simulate_alike() {
    let physics = || (PhysicsPlugins::default(), TerrainPhysicsPlugin::default());
    let mut client =
        app_with((AssetPlugin::default(), bevy::mesh::MeshPlugin, physics()), default());
    client.viewer(Vec3::splat(900.0));
    let [server, client] = [app_with(physics(), default()), client].map(|mut app| {
        app.update();
        let body = ball(&mut app, Vec2::new(30.0, -2.0), 2.0);
        app.frames(300);
        app.world().get::<Position>(body).unwrap().0
    });
    assert!(
        server == client && server.xz().distance(Vec2::new(30.0, -2.0)) > 1.0,
        "{server} {client}"
    );
}

#[test]
fn nothing_falls_while_the_first_world_is_generated() {
    let mut app = app_with(
        (PhysicsPlugins::default(), TerrainPhysicsPlugin::default()),
        quick(Preset::Hills),
    );
    let body = ball(&mut app, Vec2::ZERO, 5000.0);
    app.until("generated", |app| !app.get::<Terrain>().is_empty());
    assert!(app.world().get::<Position>(body).unwrap().y > 4999.99);
}

#[test]
fn a_sleeping_body_follows_its_ground_down_and_unneeded_colliders_go() {
    let mut app = server(default());
    let plot = |height| Edit::Flatten {
        brush: Brush::new(DVec2::ZERO, 9.0).with_softness(0.0),
        height,
        strength: 1.0,
    };
    app.get_mut::<Terrain>().edit(plot(10.0)).unwrap();
    let body = ball(&mut app, Vec2::splat(3.0), 0.6);
    app.until("asleep", |app| app.world().entity(body).contains::<Sleeping>());
    app.get_mut::<Terrain>().edit(plot(7.0)).unwrap();
    app.frames(100);
    assert!((altitude(&app, body) - 0.5).abs() < 0.05);

    let layers = CollisionLayers::new(0b10, 0b11);
    app.get_mut::<TerrainPhysics>().layers = layers;
    app.frames(2);
    let colliders = app.all::<TerrainCollider>();
    assert!(
        !colliders.is_empty()
            && colliders.iter().all(|(entity, _)| app.world().get(*entity) == Some(&layers))
    );
    app.world_mut().despawn(body);
    app.frames(70);
    assert_eq!(app.all::<TerrainCollider>(), []);
}
