//! Where ground is needed.

use bevy::{
    ecs::{entity::EntityHashSet, system::SystemParam},
    prelude::*,
};

use super::engine::{Bodies, BodiesOf, Engine, Part, Solid};
use crate::{error::check_range, terrain::Terrain};

/// Steps of a body's travel that are covered ahead of it.
const STEPS_AHEAD: f32 = 2.0;

/// Metres under the lowest ground around it from which a body needs no colliders, as when it has fallen down a hole.
const OUT_OF_REACH: f32 = 64.0;

/// Keeps colliders around an entity that is no moving body, such as one that only casts shapes.
#[derive(Component, Clone, Copy, Debug, PartialEq, Reflect)]
#[type_path = "bevy_diamond_square::physics::movers"]
#[reflect(Component)]
#[require(Transform)]
#[non_exhaustive]
pub struct TerrainColliderAnchor {
    /// Metres along X and Z. At most 720 cells count. One that is negative or NaN keeps nothing, and is logged as an
    /// error.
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

/// Whether all ground within `reach` metres of a place along X and Z lies too far above it to be touched soon.
fn is_far_below(terrain: &Terrain, place: Vec3, reach: f32) -> bool {
    let (middle, top) = (terrain.to_world(place.xz()), place.y + reach + OUT_OF_REACH);
    let lowest =
        || terrain.bounds_between(middle - f64::from(reach), middle + f64::from(reach)).min;
    top < terrain.height_bounds().min || middle.is_finite() && top.is_finite() && top < lowest()
}

/// Whatever needs ground under it.
#[derive(SystemParam)]
pub(super) struct Movers<'w, 's, E: Engine> {
    bodies: BodiesOf<'w, 's, E>,
    anchors: Query<'w, 's, (Entity, &'static TerrainColliderAnchor)>,
    transforms: TransformHelper<'w, 's>,
}

impl<E: Engine> Movers<'_, '_, E> {
    /// Squares that need ground, each as its middle and half its side in `Transform` space.
    pub fn needs(&self, terrain: &Terrain, margin: f32) -> Vec<(Vec2, f32)> {
        let place =
            |entity| Some(self.transforms.compute_global_transform(entity).ok()?.translation());
        let mut needs = Vec::new();
        for body in self.bodies.all() {
            // A collision can send a body any way at all, but not faster than it came.
            let reach = self.radius(body.entity)
                + margin.max(0.0)
                + body.top_speed * STEPS_AHEAD * self.bodies.step();
            // The game may have teleported it, and the engine has yet to reconcile the two.
            let places = place(body.entity).into_iter().chain([body.pose.translation.into()]);
            let places = places.filter(|&place| !is_far_below(terrain, place, reach));
            needs.extend(places.map(|place| (place.xz(), reach)));
        }
        let anchored = |(entity, anchor): (_, &TerrainColliderAnchor)| {
            Some((place(entity)?.xz(), anchor.radius))
        };
        needs.extend(self.anchors.iter().filter_map(anchored));
        needs.retain(|&(_, reach)| reach >= 0.0);
        needs
    }

    /// Wakes the bodies for whose middle and radius `has_changed` holds. Asleep, one would stay in the
    /// air where what it lay on has gone.
    pub fn wake(&self, commands: &mut Commands, has_changed: impl Fn(Vec2, f32) -> bool) {
        for body in self.bodies.all().filter(|body| body.is_asleep) {
            if has_changed(body.pose.translation.xz(), self.radius(body.entity)) {
                commands.entity(body.entity).queue_silenced(E::wake);
            }
        }
    }

    /// How far a body's colliders reach from its origin.
    fn radius(&self, body: Entity) -> f32 {
        let reach = |part: Part<E::Shape>| {
            let bounds = part.shape.bounds(Isometry3d::IDENTITY);
            part.offset.translation.length() + bounds.min.abs().max(bounds.max.abs()).length()
        };
        self.bodies.parts(body).map(reach).fold(0.0, f32::max)
    }
}
