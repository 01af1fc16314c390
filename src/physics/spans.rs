//! Static colliders for the plain bridges and tunnels.

use bevy::prelude::*;

use super::engine::{ParryShapeOps, PhysicsEngine};
use crate::{
    scene::spans::{TerrainSpan, TerrainSpans},
    terrain::Terrain,
};

pub(super) fn add_colliders<E: PhysicsEngine>(
    mut commands: Commands,
    (terrain, parts, settings): (Res<Terrain>, Res<TerrainSpans>, Res<E::Settings>),
    spans: Query<(Entity, Ref<TerrainSpan>, &Transform)>,
) {
    for (entity, span, place) in
        spans.iter().filter(|(_, span, _)| parts.colliders && span.is_built())
    {
        if span.is_added() {
            let triangles = span.triangles(terrain.cell_size().max_element() as f32);
            let Some(shape) = E::Shape::triangles(triangles) else { continue };
            commands
                .entity(entity)
                .try_insert((E::static_body(), E::placed_collider(*place, shape.into())));
        }
        if span.is_added() || settings.is_changed() {
            commands.entity(entity).try_insert(E::material(&settings));
        }
    }
}
