//! Static colliders for the plain bridges and tunnels.

use bevy::{math::DVec2, prelude::*};

use super::engine::{ParryShapeOps, PhysicsEngine};
use crate::{
    scene::spans::{TerrainSpan, TerrainSpans},
    terrain::Terrain,
};

/// The floating origin for which a span's collider was placed.
#[derive(Component)]
pub(super) struct PlacedForOrigin(DVec2);

type SpanWithCollider<'a, Collider> =
    (Entity, &'a TerrainSpan, Option<(&'a Collider, &'a PlacedForOrigin)>);

/// Gives new spans their colliders, and keeps the others in step with the origin and the settings.
pub(super) fn update<E: PhysicsEngine>(
    mut commands: Commands,
    (terrain, parts, settings): (Res<Terrain>, Res<TerrainSpans>, Res<E::Settings>),
    spans: Query<SpanWithCollider<E::Collider>>,
) {
    for (entity, span, collider) in spans.iter().filter(|it| parts.colliders && it.1.is_built()) {
        let mut entity = commands.entity(entity);
        if collider.is_none() || settings.is_changed() {
            entity.try_insert(E::material(&settings));
        }
        let shape = match collider {
            Some((shape, placed)) => (placed.0 != terrain.origin()).then(|| shape.clone()),
            None => E::Shape::triangles(span.triangles()).map(Into::into),
        };
        if let Some(shape) = shape {
            let placed = E::placed_collider(span.transform(&terrain), shape);
            entity.try_insert((placed, PlacedForOrigin(terrain.origin())));
            entity.try_insert_if_new(E::static_body());
        }
    }
}
