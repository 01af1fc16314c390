//! The tests' `PhysicsEngine` trait, implemented for Avian.

use avian3d::prelude::*;
use bevy::{ecs::system::RunSystemOnce, prelude::*};
use bevy_diamond_square::{ScatterShapes, TerrainPhysics, TerrainPhysicsPlugin};

use super::engine::{BodyProperty, ColliderShape, PhysicsEngine, PhysicsSetting};
use crate::harness::TestAppExt;

pub struct Avian;

fn collider(form: ColliderShape) -> Collider {
    match form {
        ColliderShape::Ball(width) => Collider::sphere(width / 2.0),
        ColliderShape::Capsule { width, height } => Collider::capsule(width / 2.0, height - width),
        ColliderShape::Cylinder { width, height } => Collider::cylinder(width / 2.0, height),
        ColliderShape::Block(size) => Collider::cuboid(size.x, size.y, size.z),
        ColliderShape::TwoCubes => {
            let cube = |z| (Vec3::Z * z, Quat::IDENTITY, collider(ColliderShape::Block(Vec3::ONE)));
            Collider::compound(vec![cube(-1.0), cube(1.0)])
        }
    }
}

impl PhysicsEngine for Avian {
    fn add_plugins(&self, app: &mut App) {
        app.add_plugins((PhysicsPlugins::default(), TerrainPhysicsPlugin::default()));
    }

    fn add_picking(&self, app: &mut App) {
        app.add_plugins(PhysicsPickingPlugin);
    }

    fn set(&self, world: &mut World, setting: PhysicsSetting) {
        match setting {
            PhysicsSetting::Paused => world.resource_mut::<Time<Physics>>().pause(),
            PhysicsSetting::NoGravity => world.insert_resource(Gravity::ZERO),
            PhysicsSetting::NoContinuousCollision => {
                let mut bodies = world.query_filtered::<Entity, With<RigidBody>>();
                let margins: Vec<_> =
                    bodies.iter(world).map(|body| (body, SpeculativeMargin::ZERO)).collect();
                world.insert_batch(margins);
            }
            PhysicsSetting::NoFriction => {
                world.resource_mut::<TerrainPhysics>().friction =
                    Friction::ZERO.with_combine_rule(CoefficientCombine::Min);
            }
            PhysicsSetting::LiftsBodies(lifts) => {
                world.resource_mut::<TerrainPhysics>().lifts_bodies = lifts
            }
            PhysicsSetting::GroundLayers(layers) => {
                world.resource_mut::<TerrainPhysics>().layers =
                    CollisionLayers::new(layers, LayerMask::ALL);
            }
            PhysicsSetting::TreesAndRocks => {
                world.insert_resource(ScatterShapes::trees_and_rocks())
            }
            PhysicsSetting::Scatter(layer, form) => {
                world.insert_resource(ScatterShapes::default().with(layer, collider(form)));
            }
        }
    }

    fn give(&self, entity: &mut EntityWorldMut, given: BodyProperty) {
        match given {
            BodyProperty::Dynamic => entity.insert(RigidBody::Dynamic),
            BodyProperty::Kinematic => entity.insert(RigidBody::Kinematic),
            BodyProperty::Static => entity.insert(RigidBody::Static),
            BodyProperty::Shaped(form) => entity.insert(collider(form)),
            BodyProperty::Upright => entity.insert(LockedAxes::ROTATION_LOCKED),
            BodyProperty::Sensor => entity.insert(Sensor),
            BodyProperty::Disabled => entity.insert(RigidBodyDisabled),
            BodyProperty::Weightless => entity.insert(GravityScale(0.0)),
            BodyProperty::NoCollisionLayers => entity.insert(CollisionLayers::NONE),
            BodyProperty::ReportsCollisions => entity.insert(CollisionEventsEnabled),
            BodyProperty::Moving(velocity) => entity.insert(LinearVelocity(velocity)),
            BodyProperty::ContinuousCollision => entity.insert(SweptCcd::LINEAR),
            BodyProperty::NonlinearContinuousCollision => entity.insert(SweptCcd::NON_LINEAR),
        };
    }

    fn release(&self, entity: &mut EntityWorldMut) {
        entity.remove::<(RigidBodyDisabled, Sensor, GravityScale)>();
    }

    fn teleport(&self, world: &mut World, body: Entity, place: Vec3) {
        world.get_mut::<Position>(body).unwrap().0 = place;
    }

    fn position(&self, world: &World, body: Entity) -> Vec3 {
        world.get::<Position>(body).unwrap().0
    }

    fn velocity(&self, world: &World, body: Entity) -> Vec3 {
        world.get::<LinearVelocity>(body).unwrap().0
    }

    fn is_asleep(&self, world: &World, body: Entity) -> bool {
        world.entity(body).contains::<Sleeping>()
    }

    fn layers(&self, world: &World, collider: Entity) -> u32 {
        world.get::<CollisionLayers>(collider).unwrap().memberships.0
    }

    fn bvh_address(&self, world: &World, collider: Entity) -> usize {
        let shape = world.get::<Collider>(collider).unwrap().shape_scaled();
        std::ptr::from_ref(shape.as_composite_shape().unwrap().bvh()).addr()
    }

    fn cast(&self, world: &mut World, rays: Vec<Ray3d>, reach: f32) -> Vec<Option<(f32, Vec3)>> {
        let cast = move |space: SpatialQuery| -> Vec<_> {
            let hits = rays
                .iter()
                .map(|ray| space.cast_ray(ray.origin, ray.direction, reach, true, &default()));
            hits.map(|hit| hit.map(|hit| (hit.distance, hit.normal))).collect()
        };
        world.run_system_once(cast).unwrap()
    }

    fn overlaps(&self, world: &mut World, form: ColliderShape, place: Vec3) -> bool {
        let overlaps = move |space: SpatialQuery| {
            !space
                .shape_intersections(&collider(form), place, Quat::IDENTITY, &default())
                .is_empty()
        };
        world.run_system_once(overlaps).unwrap()
    }

    fn despawners(&self) -> [fn(&mut App); 2] {
        [App::despawn_all::<RigidBody>, App::despawn_all::<Collider>]
    }
}
