//! What the shared systems do to Avian.

use avian3d::{collision::collider::EnlargedAabb, parry::shape::SharedShape, prelude::*};
use bevy::prelude::*;

use super::{bodies::AvianBodies, settings::TerrainPhysics};
use crate::physics::engine::{Body, Engine, Rules, SUBDIVISIONS};

/// Metres around a tile that count as its box, so that level ground has a box with some thickness.
const BOX_MARGIN: f32 = 0.05;

pub(super) struct Avian;

impl Engine for Avian {
    type Shape = SharedShape;
    type Collider = Collider;
    type Settings = TerrainPhysics;
    type Bodies = AvianBodies<'static, 'static>;

    fn shape(collider: &Collider) -> &SharedShape {
        collider.shape_scaled()
    }

    fn rules(settings: &TerrainPhysics) -> Rules {
        let TerrainPhysics { margin, waits_for_ground, lifts_bodies, .. } = *settings;
        Rules { margin, waits_for_ground, lifts_bodies }
    }

    fn fixed() -> impl Bundle {
        RigidBody::Static
    }

    fn material(settings: &TerrainPhysics) -> impl Bundle {
        (settings.friction, settings.restitution, settings.layers)
    }

    /// Avian files a collider under its box when it is inserted, but would work that box out only in the
    /// next step. A character controller that moves before then would pass through it.
    fn standing(place: Transform, mut collider: Collider) -> impl Bundle {
        collider.set_scale(place.scale, SUBDIVISIONS);
        let bounds = collider.aabb(place.translation, place.rotation).grow(Vec3::splat(BOX_MARGIN));
        let pose = (Position(place.translation), Rotation(place.rotation));
        (place, pose, bounds, EnlargedAabb::new(bounds), collider)
    }

    fn wake(mut body: EntityWorldMut) {
        let wake = WakeBody(body.id());
        body.world_scope(|world| world.commands().queue_silenced(wake));
    }

    fn raised(mut entity: EntityWorldMut, body: &Body, place: Vec3, _: f32) {
        let Some(mut position) = entity.get_mut::<Position>() else { return };
        // A controller has yet to move its character's `Transform` in this step, which Avian would
        // throw away for a `Position` that counts as changed.
        position.bypass_change_detection().0 = place;
        if body.is_dynamic {
            position.set_changed();
        }
    }

    fn put_back(mut body: EntityWorldMut, place: Vec3, velocity: Vec3) {
        body.insert((Position(place), LinearVelocity(velocity)));
    }
}
