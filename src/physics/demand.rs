//! Works out where colliders are needed: around moving bodies and collider anchors.

use bevy::{
    ecs::{entity::EntityHashSet, system::SystemParam},
    prelude::*,
};

use super::engine::{BodyReader, BodyReaderOf, ColliderSnapshot, ParryShapeOps, PhysicsEngine};
use crate::{error::check_range, terrain::Terrain};

/// Colliders cover the distance that a body can travel in this many physics steps.
const STEPS_AHEAD: f32 = 2.0;

/// A body that is this many metres below all nearby ground, as after a fall down a hole, gets no
/// colliders.
const MAX_DEPTH_BELOW_GROUND: f32 = 64.0;

/// Keeps terrain colliders loaded around an entity that is not a moving body, such as one that only
/// does shape casts.
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect)]
#[type_path = "bevy_diamond_square::physics::movers"]
#[reflect(Component)]
#[require(Transform)]
#[non_exhaustive]
pub struct TerrainColliderAnchor {
    /// How far colliders extend from the entity along X and Z, in metres, up to a limit of 720
    /// cells. A negative or NaN radius keeps no colliders, and is logged as an error.
    pub radius: f32,
}

impl TerrainColliderAnchor {
    /// An anchor with this [`radius`](Self::radius).
    pub const fn new(radius: f32) -> Self {
        Self { radius }
    }
}

/// Logs each anchor whose radius cannot be used, once.
pub(super) fn check_anchors(
    anchors: Query<(Entity, &TerrainColliderAnchor)>,
    mut reported: Local<EntityHashSet>,
) {
    let earlier = std::mem::take(&mut *reported);
    for (entity, anchor) in &anchors {
        if let Err(error) = check_range("radius", anchor.radius, 0.0..=f32::INFINITY) {
            reported.insert(entity);
            if !earlier.contains(&entity) {
                error!("the `TerrainColliderAnchor` of {entity} keeps no colliders: {error}");
            }
        }
    }
}

/// Whether all ground within `reach` metres of `place`, along X and Z, is too far above `place` for
/// a body there to touch it soon.
fn is_far_below(terrain: &Terrain, place: Vec3, reach: f32) -> bool {
    let (middle, top) = (terrain.to_world(place.xz()), place.y + reach + MAX_DEPTH_BELOW_GROUND);
    let lowest =
        || terrain.bounds_between(middle - f64::from(reach), middle + f64::from(reach)).min;
    top < terrain.height_bounds().min || middle.is_finite() && top.is_finite() && top < lowest()
}

/// The entities that need colliders around them: moving bodies and [`TerrainColliderAnchor`]s.
#[derive(SystemParam)]
pub(super) struct BodiesAndAnchors<'w, 's, E: PhysicsEngine> {
    bodies: BodyReaderOf<'w, 's, E>,
    anchors: Query<'w, 's, (Entity, &'static TerrainColliderAnchor)>,
    pub transforms: TransformHelper<'w, 's>,
}

impl<E: PhysicsEngine> BodiesAndAnchors<'_, '_, E> {
    /// The squares that need colliders, each as its centre in `Transform` space and half its side
    /// in metres.
    pub fn needed_areas(&self, terrain: &Terrain, margin: f32) -> Vec<(Vec2, f32)> {
        let place =
            |entity| Some(self.transforms.compute_global_transform(entity).ok()?.translation());
        let mut areas = Vec::new();
        for body in self.bodies.all() {
            // A collision can deflect a body in any direction, but does not speed the body up.
            let reach = self.radius(body.entity)
                + margin.max(0.0)
                + body.top_speed * STEPS_AHEAD * self.bodies.step_secs();
            // Cover both the `Transform` and the physics pose, which differ just after a teleport.
            let places = place(body.entity).into_iter().chain([body.pose.translation.into()]);
            let places = places.filter(|&place| !is_far_below(terrain, place, reach));
            areas.extend(places.map(|place| (place.xz(), reach)));
        }
        let anchored = |(entity, anchor): (_, &TerrainColliderAnchor)| {
            Some((place(entity)?.xz(), anchor.radius))
        };
        areas.extend(self.anchors.iter().filter_map(anchored));
        areas.retain(|&(_, reach)| reach >= 0.0);
        areas
    }

    /// Wakes each sleeping body for whose centre and radius `has_changed` returns true. A sleeping
    /// body would otherwise float where the ground under it has gone.
    pub fn wake(&self, commands: &mut Commands, has_changed: impl Fn(Vec2, f32) -> bool) {
        for body in self.bodies.all().filter(|body| body.is_asleep) {
            if has_changed(body.pose.translation.xz(), self.radius(body.entity)) {
                commands.entity(body.entity).queue_silenced(E::wake);
            }
        }
    }

    /// An upper bound on how far a body's colliders reach from its origin, in metres.
    fn radius(&self, body: Entity) -> f32 {
        let reach = |part: ColliderSnapshot<E::Shape>| {
            let bounds = part.shape.bounds(Isometry3d::IDENTITY);
            part.offset.translation.length() + bounds.min.abs().max(bounds.max.abs()).length()
        };
        self.bodies.parts(body).map(reach).fold(0.0, f32::max)
    }
}
