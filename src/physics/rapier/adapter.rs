//! What the shared systems do to Rapier.

use bevy::{math::Affine3A, prelude::*};
use bevy_rapier3d::{parry::shape::SharedShape, prelude::*, rapier::dynamics};

use super::{bodies::RapierBodies, settings::TerrainPhysics};
use crate::physics::engine::{Body, Engine, Rules, SUBDIVISIONS};

pub(super) struct Rapier;

impl Engine for Rapier {
    type Shape = SharedShape;
    type Collider = Collider;
    type Settings = TerrainPhysics;
    type Bodies = RapierBodies<'static, 'static>;

    fn shape(collider: &Collider) -> &SharedShape {
        &collider.raw
    }

    fn rules(settings: &TerrainPhysics) -> Rules {
        let TerrainPhysics { margin, waits_for_ground, lifts_bodies, .. } = *settings;
        Rules { margin, waits_for_ground, lifts_bodies }
    }

    fn fixed() -> impl Bundle {
        RigidBody::Fixed
    }

    fn material(settings: &TerrainPhysics) -> impl Bundle {
        (settings.friction, settings.restitution, settings.groups)
    }

    fn standing(place: Transform, mut collider: Collider) -> impl Bundle {
        collider.set_scale(place.scale, SUBDIVISIONS);
        (place, GlobalTransform::from(place), collider)
    }

    fn wake(body: EntityWorldMut) {
        change(body, |body| body.wake_up(true));
    }

    fn raised(mut entity: EntityWorldMut, body: &Body, place: Vec3, metres: f32) {
        // Rapier's own propagation skips a body with children that was still in the last frame.
        if let Some(mut global) = entity.get_mut::<GlobalTransform>() {
            *global = Affine3A { translation: place.into(), ..global.affine() }.into();
        }
        if entity.get() == Some(&RigidBody::KinematicPositionBased) {
            entity.resource_mut::<Raised>().0.push((body.entity, metres));
        }
    }

    fn put_back(body: EntityWorldMut, place: Vec3, velocity: Vec3) {
        change(body, |body| {
            body.set_translation(place, true);
            body.set_linvel(velocity, true);
        });
    }
}

/// Changes Rapier's own copy of a body, if it has one yet.
fn change(entity: EntityWorldMut, change: impl FnOnce(&mut dynamics::RigidBody)) {
    if let Some(&RapierRigidBodyHandle(handle)) = entity.get()
        && let Some(&RapierContextEntityLink(context)) = entity.get()
        && let Some(mut set) = entity.into_world_mut().get_mut::<RapierRigidBodySet>(context)
        && let Some(body) = set.bodies.get_mut(handle)
    {
        change(body);
    }
}

/// The bodies that follow their `Transform` and have just been lifted, with the metres.
#[derive(Resource, Default)]
pub(super) struct Raised(Vec<(Entity, f32)>);

/// Takes the lift out of their motion. Rapier would make a speed of it, and fling what lies on them.
pub(super) fn move_raised(
    mut raised: ResMut<Raised>,
    mut set: Single<&mut RapierRigidBodySet, With<DefaultRapierContext>>,
) {
    for (entity, metres) in raised.0.drain(..) {
        let handle = set.entity2body().get(&entity).copied();
        let Some(body) = handle.and_then(|handle| set.bodies.get_mut(handle)) else { continue };
        let next = *body.next_position();
        // A body that is new was made at its lifted place, and has no way to go.
        if next.translation != body.translation() {
            body.set_translation(body.translation() + Vec3::Y * metres, true);
            body.set_next_kinematic_position(next);
        }
    }
}
