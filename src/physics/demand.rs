//! Works out where colliders are needed: around moving bodies and collider anchors.

use std::collections::BTreeSet;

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

/// The side, in cells, of the smallest squares for which the terrain has height bounds.
const BOUNDS_CELLS: f64 = 64.0;

/// A body whose radius is over this many cells covers enough triangles to gain by a tight BVH.
const LARGE_BODY_CELLS: f64 = 8.0;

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

/// A square around a moving body or an anchor that needs colliders.
pub(super) struct ColliderArea {
    pub entity: Entity,
    /// X and Z in `Transform` space.
    pub centre: Vec2,
    /// Half the square's side, in metres.
    pub reach: f32,
    /// The height of a body. `None` for an anchor, which keeps colliders at any height.
    pub body_height: Option<f32>,
    /// An upper bound on the body's radius in metres, or 0 for an anchor.
    pub radius: f32,
    /// Whether the engine may sweep the body against the ground with a nonlinear shape cast.
    pub is_swept: bool,
}

impl ColliderArea {
    /// Whether the tiles of the square should spend the memory for BVHs of their own.
    pub fn needs_tight_bvh(&self, terrain: &Terrain) -> bool {
        self.is_swept
            || f64::from(self.radius) > LARGE_BODY_CELLS * terrain.cell_size().max_element()
    }

    /// Whether the body is too far below ground of this height to touch that ground soon.
    pub fn is_far_below(&self, ground: f32) -> bool {
        self.body_height.is_some_and(|height| height + self.reach + MAX_DEPTH_BELOW_GROUND < ground)
    }

    /// Whether the body is known to be far below all the ground of the square.
    pub fn is_deep_underground(&self, terrain: &Terrain) -> bool {
        let (middle, reach) = (terrain.to_world(self.centre), f64::from(self.reach));
        // Bounds are read in aligned squares, which may overhang this square by its whole side.
        let read = 3.0 * reach + BOUNDS_CELLS * terrain.cell_size().max_element();
        middle.is_finite()
            && self.is_far_below(terrain.height_bounds().max)
            && terrain.is_prepared(terrain.samples_around(middle, read))
            && self.is_far_below(terrain.bounds_between(middle - reach, middle + reach).min)
    }
}

/// What moving bodies and anchors need for the next physics step.
#[derive(Resource, Default)]
pub(super) struct ColliderDemand {
    /// The squares that get colliders. Their land is eroded.
    pub areas: Vec<ColliderArea>,
    /// The bodies and anchors whose land is still being eroded.
    pub waiting: BTreeSet<Entity>,
}

/// The entities that need colliders around them: moving bodies and [`TerrainColliderAnchor`]s.
#[derive(SystemParam)]
pub(super) struct BodiesAndAnchors<'w, 's, E: PhysicsEngine> {
    bodies: BodyReaderOf<'w, 's, E>,
    anchors: Query<'w, 's, (Entity, &'static TerrainColliderAnchor)>,
    pub transforms: TransformHelper<'w, 's>,
}

impl<E: PhysicsEngine> BodiesAndAnchors<'_, '_, E> {
    /// The square around each anchor, and around each body with `margin` metres to spare.
    pub fn areas(&self, margin: f32) -> Vec<ColliderArea> {
        let place =
            |entity| Some(self.transforms.compute_global_transform(entity).ok()?.translation());
        let mut areas = Vec::new();
        for body in self.bodies.all() {
            let radius = self.radius(body.entity);
            // A collision can deflect a body in any direction, but does not speed the body up.
            let reach = radius + margin + body.top_speed * STEPS_AHEAD * self.bodies.step_secs();
            // Cover both the `Transform` and the physics pose, which differ just after a teleport.
            let posed = Vec3::from(body.pose.translation);
            let places = place(body.entity).filter(|&it| it != posed).into_iter().chain([posed]);
            let is_swept = self.bodies.is_swept_nonlinearly(&body);
            areas.extend(places.map(|place| ColliderArea {
                entity: body.entity,
                centre: place.xz(),
                reach,
                body_height: Some(place.y),
                radius,
                is_swept,
            }));
        }
        let anchored = |(entity, anchor): (_, &TerrainColliderAnchor)| {
            let (centre, reach) = (place(entity)?.xz(), anchor.radius);
            Some(ColliderArea {
                entity,
                centre,
                reach,
                body_height: None,
                radius: 0.0,
                is_swept: false,
            })
        };
        areas.extend(self.anchors.iter().filter_map(anchored));
        areas.retain(|area| area.reach >= 0.0);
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
