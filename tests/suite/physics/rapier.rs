//! The tests' `PhysicsEngine` trait, implemented for Rapier.

use bevy::{ecs::system::RunSystemOnce, prelude::*};
use bevy_diamond_square::rapier::{ScatterShapes, TerrainPhysics, TerrainPhysicsPlugin};
use bevy_rapier3d::{prelude::*, rapier::dynamics};

use super::engine::{BodyProperty, ColliderShape, PhysicsEngine, PhysicsSetting};
use crate::harness::TestAppExt;

pub struct Rapier;

fn collider(form: ColliderShape) -> Collider {
    match form {
        ColliderShape::Ball(width) => Collider::ball(width / 2.0),
        ColliderShape::Capsule { width, height } => {
            Collider::capsule_y((height - width) / 2.0, width / 2.0)
        }
        ColliderShape::Cylinder { width, height } => Collider::cylinder(height / 2.0, width / 2.0),
        ColliderShape::Block(size) => Collider::cuboid(size.x / 2.0, size.y / 2.0, size.z / 2.0),
        ColliderShape::TwoCubes => {
            let cube = |z| (Vec3::Z * z, Quat::IDENTITY, collider(ColliderShape::Block(Vec3::ONE)));
            Collider::compound(vec![cube(-1.0), cube(1.0)])
        }
    }
}

/// The rigid body that Rapier's simulation keeps for an entity.
fn simulated_body(world: &World, body: Entity) -> Option<&dynamics::RigidBody> {
    let set = world.get::<RapierRigidBodySet>(world.get::<RapierContextEntityLink>(body)?.0)?;
    set.bodies.get(world.get::<RapierRigidBodyHandle>(body)?.0)
}

fn context<C: Component<Mutability = bevy::ecs::component::Mutable>>(
    world: &mut World,
) -> Mut<'_, C> {
    world.query::<&mut C>().single_mut(world).unwrap()
}

impl PhysicsEngine for Rapier {
    fn add_plugins(&self, app: &mut App) {
        app.add_plugins((
            RapierPhysicsPlugin::<NoUserData>::default(),
            TerrainPhysicsPlugin::default(),
        ));
    }

    fn add_picking(&self, app: &mut App) {
        app.add_plugins(RapierPickingPlugin);
    }

    fn set(&self, world: &mut World, setting: PhysicsSetting) {
        match setting {
            PhysicsSetting::Paused => {
                context::<RapierConfiguration>(world).physics_pipeline_active = false
            }
            PhysicsSetting::NoGravity => context::<RapierConfiguration>(world).gravity = Vec3::ZERO,
            PhysicsSetting::NoContinuousCollision => {
                context::<RapierContextSimulation>(world).integration_parameters.max_ccd_substeps =
                    0;
            }
            PhysicsSetting::NoFriction => {
                world.resource_mut::<TerrainPhysics>().friction =
                    Friction { coefficient: 0.0, combine_rule: CoefficientCombineRule::Min };
            }
            PhysicsSetting::LiftsBodies(lifts) => {
                world.resource_mut::<TerrainPhysics>().lifts_bodies = lifts
            }
            PhysicsSetting::GroundLayers(layers) => {
                world.resource_mut::<TerrainPhysics>().groups =
                    CollisionGroups::new(Group::from_bits_retain(layers), Group::ALL);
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
            BodyProperty::Kinematic => entity.insert(RigidBody::KinematicPositionBased),
            BodyProperty::Static => entity.insert(RigidBody::Fixed),
            BodyProperty::Shaped(form) => entity.insert(collider(form)),
            BodyProperty::Upright => entity.insert(LockedAxes::ROTATION_LOCKED),
            BodyProperty::Sensor => entity.insert(Sensor),
            BodyProperty::Disabled => entity.insert(RigidBodyDisabled),
            BodyProperty::Weightless => entity.insert(GravityScale(0.0)),
            BodyProperty::NoCollisionLayers => {
                entity.insert(CollisionGroups::new(Group::NONE, Group::NONE))
            }
            BodyProperty::ReportsCollisions => entity.insert(ActiveEvents::COLLISION_EVENTS),
            BodyProperty::Moving(velocity) => entity.insert(Velocity::linear(velocity)),
            BodyProperty::ContinuousCollision | BodyProperty::NonlinearContinuousCollision => {
                entity.insert(Ccd::enabled())
            }
        };
    }

    fn release(&self, entity: &mut EntityWorldMut) {
        // Rapier takes no notice when a `GravityScale` is removed.
        entity.remove::<(RigidBodyDisabled, Sensor)>().insert(GravityScale(1.0));
    }

    fn teleport(&self, world: &mut World, body: Entity, place: Vec3) {
        let handle = world.get::<RapierRigidBodyHandle>(body).unwrap().0;
        context::<RapierRigidBodySet>(world).bodies[handle].set_translation(place, true);
    }

    fn position(&self, world: &World, body: Entity) -> Vec3 {
        world.get::<Transform>(body).unwrap().translation
    }

    fn velocity(&self, world: &World, body: Entity) -> Vec3 {
        simulated_body(world, body).unwrap().linvel()
    }

    fn is_asleep(&self, world: &World, body: Entity) -> bool {
        simulated_body(world, body).is_some_and(|body| body.is_sleeping())
    }

    fn layers(&self, world: &World, collider: Entity) -> u32 {
        world.get::<CollisionGroups>(collider).unwrap().memberships.bits()
    }

    fn bvh_address(&self, world: &World, collider: Entity) -> usize {
        let shape = &world.get::<Collider>(collider).unwrap().raw;
        std::ptr::from_ref(shape.as_composite_shape().unwrap().bvh()).addr()
    }

    fn cast(&self, world: &mut World, rays: Vec<Ray3d>, reach: f32) -> Vec<Option<(f32, Vec3)>> {
        let cast = move |context: ReadRapierContext| -> Vec<_> {
            let context = context.single().unwrap();
            let hits = rays.iter().map(|ray| {
                context.cast_ray_and_get_normal(ray.origin, *ray.direction, reach, true, default())
            });
            hits.map(|hit| hit.map(|(_, hit)| (hit.time_of_impact, hit.normal))).collect()
        };
        world.run_system_once(cast).unwrap()
    }

    fn overlaps(&self, world: &mut World, form: ColliderShape, place: Vec3) -> bool {
        let overlaps = move |context: ReadRapierContext| {
            let (context, shape, mut found) = (context.single().unwrap(), collider(form), false);
            context.intersect_shape(place, Quat::IDENTITY, &*shape.raw, default(), |_| {
                found = true;
                false
            });
            found
        };
        world.run_system_once(overlaps).unwrap()
    }

    fn despawners(&self) -> [fn(&mut App); 2] {
        [App::despawn_all::<RigidBody>, App::despawn_all::<Collider>]
    }
}
