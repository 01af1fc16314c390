//! Implements [`PhysicsEngine`] for Avian.

use avian3d::{collision::collider::EnlargedAabb, parry::shape::SharedShape, prelude::*};
use bevy::prelude::*;

use super::{bodies::AvianBodies, settings::TerrainPhysics};
use crate::physics::{
    buoyancy::BuoyantBodies,
    engine::{BodyMotion, BodySnapshot, CommonPhysicsSettings, PhysicsEngine, SUBDIVISIONS},
};

/// Metres of padding on a static collider's bounding box, so that the box of flat ground has some
/// thickness.
const BOX_MARGIN: f32 = 0.05;

#[derive(Default)]
pub(super) struct AvianEngine;

impl PhysicsEngine for AvianEngine {
    type Shape = SharedShape;
    type Collider = Collider;
    type Settings = TerrainPhysics;
    type Bodies = AvianBodies<'static, 'static>;

    fn shape(collider: &Collider) -> &SharedShape {
        collider.shape_scaled()
    }

    fn common_settings(settings: &TerrainPhysics) -> CommonPhysicsSettings {
        let TerrainPhysics { margin, waits_for_ground, lifts_bodies, .. } = *settings;
        CommonPhysicsSettings { margin, waits_for_ground, lifts_bodies }
    }

    fn static_body() -> impl Bundle {
        RigidBody::Static
    }

    fn material(settings: &TerrainPhysics) -> impl Bundle {
        (settings.friction, settings.restitution, settings.layers)
    }

    /// Includes the collider's bounding box. Avian adds a collider to its broad phase on insertion,
    /// but computes the box only in the next step, and a character controller that moved before
    /// then would pass through the collider.
    fn placed_collider(place: Transform, mut collider: Collider) -> impl Bundle {
        collider.set_scale(place.scale, SUBDIVISIONS);
        let bounds = collider.aabb(place.translation, place.rotation).grow(Vec3::splat(BOX_MARGIN));
        let pose = (Position(place.translation), Rotation(place.rotation));
        (place, pose, bounds, EnlargedAabb::new(bounds), collider)
    }

    fn wake(mut body: EntityWorldMut) {
        let wake = WakeBody(body.id());
        body.world_scope(|world| world.commands().queue_silenced(wake));
    }

    fn sync_lift(mut entity: EntityWorldMut, body: &BodySnapshot, place: Vec3, _: f32) {
        let Some(mut position) = entity.get_mut::<Position>() else { return };
        // A character controller may still move its `Transform` in this step. Avian would discard
        // that move if `Position` were marked as changed, so only dynamic bodies are marked.
        position.bypass_change_detection().0 = place;
        if body.is_dynamic {
            position.set_changed();
        }
    }

    fn reset_motion(mut body: EntityWorldMut, place: Vec3, velocity: Vec3) {
        body.insert((Position(place), LinearVelocity(velocity)));
    }

    fn set_motion(mut body: EntityWorldMut, motion: BodyMotion) {
        body.insert((
            Position(motion.pose.translation.into()),
            Rotation(motion.pose.rotation),
            LinearVelocity(motion.linear_velocity),
            AngularVelocity(motion.angular_velocity),
        ));
    }
}

/// Adds the water's forces to those of the coming step.
pub(super) fn apply_buoyancy(
    buoyant: Res<BuoyantBodies>,
    mut bodies: Query<(Forces, &ComputedMass), Without<RigidBodyDisabled>>,
) {
    for (entity, force, must_wake) in buoyant.forces() {
        let Ok((mut body, mass)) = bodies.get_mut(entity) else { continue };
        match must_wake {
            true => body.apply_linear_acceleration(force.acceleration),
            false => body.non_waking().apply_linear_acceleration(force.acceleration),
        }
        // A body without colliders has an infinite mass.
        if mass.is_finite() {
            body.non_waking().apply_torque(mass.value() * force.torque);
        }
    }
}
