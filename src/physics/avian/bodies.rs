//! Reads Avian's bodies and colliders for the shared systems.

use avian3d::{parry::shape::SharedShape, prelude::*, schedule::LastPhysicsTick};
use bevy::{
    ecs::{
        query::QueryData,
        system::{SystemChangeTick, SystemParam},
    },
    prelude::*,
};

use super::settings::TerrainPhysics;
use crate::physics::engine::{BodyMotion, BodyReader, BodySnapshot, ColliderSnapshot};

#[derive(QueryData)]
struct BodyQuery {
    entity: Entity,
    kind: Ref<'static, RigidBody>,
    position: Ref<'static, Position>,
    rotation: &'static Rotation,
    centre: &'static ComputedCenterOfMass,
    velocity: &'static LinearVelocity,
    angular_velocity: &'static AngularVelocity,
    is_asleep: Has<Sleeping>,
}

#[derive(QueryData)]
struct ColliderQuery {
    entity: Entity,
    collider: &'static Collider,
    offset: &'static ColliderTransform,
    layers: &'static CollisionLayers,
    margin: Option<&'static CollisionMargin>,
    is_sensor: Has<Sensor>,
    is_disabled: Has<ColliderDisabled>,
}

type WantsCollisionEvents = (With<CollisionEventsEnabled>, Without<ColliderDisabled>);

#[derive(SystemParam)]
pub(super) struct AvianBodies<'w, 's> {
    bodies: Query<'w, 's, BodyQuery>,
    colliders: Query<'w, 's, &'static RigidBodyColliders>,
    parts: Query<'w, 's, ColliderQuery>,
    swept: Query<'w, 's, &'static SweptCcd>,
    listeners: Query<'w, 's, (ColliderQuery, &'static ColliderOf), WantsCollisionEvents>,
    gravity_scales: Query<'w, 's, &'static GravityScale>,
    gravity: Res<'w, Gravity>,
    settings: Res<'w, TerrainPhysics>,
    unit: Res<'w, PhysicsLengthUnit>,
    time: Res<'w, Time>,
    last_step: Res<'w, LastPhysicsTick>,
    now: SystemChangeTick,
}

impl AvianBodies<'_, '_> {
    fn body(&self, body: BodyQueryItem) -> Option<BodySnapshot> {
        let BodyQueryItem { kind, position, rotation, velocity, .. } = body;
        (!kind.is_static()).then(|| BodySnapshot {
            entity: body.entity,
            is_dynamic: kind.is_dynamic(),
            is_asleep: body.is_asleep,
            is_new: kind.is_added(),
            pose: Isometry3d::new(position.0, rotation.0),
            // Avian uses whichever of `Transform` and `Position` the game has changed since the
            // last step, and `Position` if both have changed.
            keeps_pose: position
                .last_changed()
                .is_newer_than(self.last_step.0, self.now.this_run()),
            centre_of_mass: position.0 + rotation * body.centre.0,
            velocity: velocity.0,
            top_speed: velocity.length(),
        })
    }

    fn part(&self, part: ColliderQueryItem) -> ColliderSnapshot<SharedShape> {
        ColliderSnapshot {
            entity: part.entity,
            shape: part.collider.shape_scaled().clone(),
            offset: Isometry3d::new(part.offset.translation, part.offset.rotation.0),
            margin: part.margin.map_or(0.0, |margin| margin.0),
            hits_ground: !part.is_disabled && part.layers.interacts_with(self.settings.layers),
            is_sensor: part.is_sensor,
            is_disabled: part.is_disabled,
        }
    }
}

impl BodyReader<SharedShape> for AvianBodies<'_, '_> {
    fn all(&self) -> impl Iterator<Item = BodySnapshot> {
        self.bodies.iter().filter_map(|body| self.body(body))
    }

    fn get(&self, body: Entity) -> Option<BodySnapshot> {
        self.body(self.bodies.get(body).ok()?)
    }

    fn motion(&self, body: Entity) -> Option<BodyMotion> {
        let body = self.bodies.get(body).ok()?;
        Some(BodyMotion {
            pose: Isometry3d::new(body.position.0, body.rotation.0),
            linear_velocity: body.velocity.0,
            angular_velocity: body.angular_velocity.0,
        })
    }

    fn parts(&self, body: Entity) -> impl Iterator<Item = ColliderSnapshot<SharedShape>> {
        let colliders = self.colliders.get(body).into_iter().flat_map(|parts| parts.iter());
        self.parts.iter_many(colliders).map(|part| self.part(part))
    }

    fn is_swept_nonlinearly(&self, body: &BodySnapshot) -> bool {
        self.swept.get(body.entity).is_ok_and(|ccd| ccd.mode == SweepMode::NonLinear)
    }

    fn listeners(&self) -> impl Iterator<Item = (ColliderSnapshot<SharedShape>, Entity)> {
        self.listeners.iter().map(|(part, of)| (self.part(part), of.body))
    }

    fn gravity(&self, body: Entity) -> f32 {
        -self.gravity.0.y * self.gravity_scales.get(body).map_or(1.0, |scale| scale.0)
    }

    fn step_secs(&self) -> f32 {
        self.time.delta_secs()
    }

    fn length_unit(&self) -> f32 {
        self.unit.0
    }
}
