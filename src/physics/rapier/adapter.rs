//! Implements [`PhysicsEngine`] for Rapier.

use bevy::{math::Affine3A, prelude::*};
use bevy_rapier3d::{
    parry::{math::Pose, shape::SharedShape},
    prelude::*,
    rapier::dynamics,
};

use super::{bodies::RapierBodies, settings::TerrainPhysics};
use crate::physics::{
    buoyancy::BuoyantBodies,
    engine::{BodyMotion, BodySnapshot, CommonPhysicsSettings, PhysicsEngine, SUBDIVISIONS},
};

#[derive(Default)]
pub(super) struct RapierEngine;

impl PhysicsEngine for RapierEngine {
    type Shape = SharedShape;
    type Collider = Collider;
    type Settings = TerrainPhysics;
    type Bodies = RapierBodies<'static, 'static>;

    fn shape(collider: &Collider) -> &SharedShape {
        &collider.raw
    }

    fn common_settings(settings: &TerrainPhysics) -> CommonPhysicsSettings {
        let TerrainPhysics { margin, waits_for_ground, lifts_bodies, .. } = *settings;
        CommonPhysicsSettings { margin, waits_for_ground, lifts_bodies }
    }

    fn static_body() -> impl Bundle {
        RigidBody::Fixed
    }

    fn material(settings: &TerrainPhysics) -> impl Bundle {
        (settings.friction, settings.restitution, settings.groups)
    }

    fn placed_collider(place: Transform, mut collider: Collider) -> impl Bundle {
        collider.set_scale(place.scale, SUBDIVISIONS);
        (place, GlobalTransform::from(place), collider)
    }

    fn wake(body: EntityWorldMut) {
        change(body, |body| body.wake_up(true));
    }

    fn sync_lift(mut entity: EntityWorldMut, body: &BodySnapshot, place: Vec3, metres: f32) {
        // Rapier's transform propagation skips a body that has children and did not move in the
        // last frame.
        if let Some(mut global) = entity.get_mut::<GlobalTransform>() {
            *global = Affine3A { translation: place.into(), ..global.affine() }.into();
        }
        if entity.get() == Some(&RigidBody::KinematicPositionBased) {
            entity.resource_mut::<KinematicLifts>().0.push((body.entity, metres));
        }
    }

    fn reset_motion(body: EntityWorldMut, place: Vec3, velocity: Vec3) {
        change(body, |body| {
            body.set_translation(place, true);
            body.set_linvel(velocity, true);
        });
    }

    fn set_motion(body: EntityWorldMut, motion: BodyMotion) {
        change(body, |body| {
            let pose = Pose::from_parts(motion.pose.translation.into(), motion.pose.rotation);
            body.set_position(pose, true);
            body.set_linvel(motion.linear_velocity, true);
            body.set_angvel(motion.angular_velocity, true);
        });
    }
}

/// Changes Rapier's internal copy of a body, if Rapier has created that copy yet.
fn change(entity: EntityWorldMut, change: impl FnOnce(&mut dynamics::RigidBody)) {
    if let Some(&RapierRigidBodyHandle(handle)) = entity.get()
        && let Some(&RapierContextEntityLink(context)) = entity.get()
        && let Some(mut set) = entity.into_world_mut().get_mut::<RapierRigidBodySet>(context)
        && let Some(body) = set.bodies.get_mut(handle)
    {
        change(body);
    }
}

/// The position-based kinematic bodies that have just been lifted, each with the lift in metres.
#[derive(Resource, Default)]
pub(super) struct KinematicLifts(Vec<(Entity, f32)>);

/// Teleports lifted kinematic bodies upwards by their lift. Rapier would otherwise derive a
/// velocity from the lift, and fling whatever rests on those bodies.
pub(super) fn apply_lifts(
    mut lifts: ResMut<KinematicLifts>,
    mut set: Single<&mut RapierRigidBodySet, With<DefaultRapierContext>>,
) {
    for (entity, metres) in lifts.0.drain(..) {
        let handle = set.entity2body().get(&entity).copied();
        let Some(body) = handle.and_then(|handle| set.bodies.get_mut(handle)) else { continue };
        let next = *body.next_position();
        // A new body was created at its lifted position, so it needs no teleport.
        if next.translation != body.translation() {
            body.set_translation(body.translation() + Vec3::Y * metres, true);
            body.set_next_kinematic_position(next);
        }
    }
}

/// The force and the torque that the game has put on each body that the water acts on in this step.
#[derive(Resource, Default)]
pub(super) struct GameForces(Vec<(dynamics::RigidBodyHandle, Vec3, Vec3)>);

/// Adds the water's forces to the game's, until [`restore_forces`] runs.
pub(super) fn apply_buoyancy(
    (buoyant, mut saved): (Res<BuoyantBodies>, ResMut<GameForces>),
    mut set: Single<&mut RapierRigidBodySet, With<DefaultRapierContext>>,
) {
    for (entity, force, must_wake) in buoyant.forces() {
        let Some(&handle) = set.entity2body().get(&entity) else { continue };
        let Some(body) = set.bodies.get_mut(handle) else { continue };
        saved.0.push((handle, body.user_force(), body.user_torque()));
        body.add_force(body.mass() * force.acceleration, must_wake);
        body.add_torque(body.mass() * force.torque, false);
    }
}

/// Takes the water's forces off again, since Rapier keeps a force from step to step.
pub(super) fn restore_forces(
    mut saved: ResMut<GameForces>,
    mut set: Single<&mut RapierRigidBodySet, With<DefaultRapierContext>>,
) {
    for (handle, force, torque) in saved.0.drain(..) {
        let Some(body) = set.bodies.get_mut(handle) else { continue };
        body.reset_forces(false);
        body.reset_torques(false);
        body.add_force(force, false);
        body.add_torque(torque, false);
    }
}
