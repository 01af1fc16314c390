//! Colliders for rock outcrops: one compound of convex blocks for each tile around moving bodies.

use bevy::{ecs::entity_disabling::Disabled, math::I64Vec2, prelude::*};

use super::{
    demand::{BodiesAndAnchors, ColliderDemand},
    engine::{ConvexMesh, ParryShapeOps, PhysicsEngine},
    lifting::LiftableBodies,
    tiles::{self, ColliderTiles, tiles_around},
};
use crate::{scene::spawned_tile::SpawnedTile, terrain::Terrain};

/// The static collider of the rock [outcrops](crate::TerrainGenerator::outcrops) on one tile of
/// ground. It has the friction and the collision layers of `TerrainPhysics`.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "picking", require(Pickable::IGNORE))]
#[non_exhaustive]
pub struct OutcropCollider;

pub(super) type OutcropColliderTiles<E> = ColliderTiles<E, OutcropCollider>;

type WithOutcropCollider<C> = (With<OutcropCollider>, With<C>, Allow<Disabled>);

/// Spawns the colliders that moving bodies need, and keeps them up to date with edits. A body that
/// finds itself in rock is lifted on top of it.
pub(super) fn stream<E: PhysicsEngine>(
    mut commands: Commands,
    (terrain, settings, demand): (Res<Terrain>, Res<E::Settings>, Res<ColliderDemand>),
    (bodies, liftable): (BodiesAndAnchors<E>, LiftableBodies<E>),
    existing: Query<(), WithOutcropCollider<E::Collider>>,
    mut colliders: ResMut<OutcropColliderTiles<E>>,
) {
    let diff = colliders.terrain.catch_up(&terrain);
    let edits =
        (!diff.is_rebuilt() && !colliders.is_empty()).then(|| diff.outcrop_edits()).flatten();
    if diff.is_rebuilt() || diff.has_new_origin() || settings.is_changed() {
        colliders.clear(&mut commands);
    }
    if terrain.has_outcrops() {
        demand.areas.iter().for_each(|area| colliders.require(area.centre, area.reach));
    }
    let (mut filled, mut edited) = (Vec::new(), Vec::new());
    for (terrain, index, tile) in colliders.iter_mut() {
        let has_lost = tile.forget_despawned(|entity| existing.contains(entity));
        let is_stale = edits.as_ref().is_some_and(|it| it.touch(tiles::window(terrain, index)));
        if !tile.is_filled() || is_stale || has_lost {
            refill::<E>(tile, index, terrain, &settings, &mut commands);
            filled.extend((!tile.entities.is_empty()).then_some(index));
        }
        edited.extend(is_stale.then_some(index));
    }
    let is_on = |tiles: &[I64Vec2], centre, radius| {
        !tiles.is_empty() && tiles_around(&terrain, centre, radius).any(|it| tiles.contains(&it))
    };
    if diff.is_rebuilt() || !edited.is_empty() {
        bodies.wake(&mut commands, |centre, radius| {
            diff.is_rebuilt() || is_on(&edited, centre, radius)
        });
    }
    liftable.lift_onto_outcrops(&mut commands, &terrain, &bodies.transforms, |body| {
        let centre = body.pose.translation.xz();
        is_on(&filled, centre, 0.0) || body.is_new && colliders.around(centre, 0.0).next().is_some()
    });
}

/// Gives a tile a compound of all the blocks that reach into it, if there are any.
fn refill<E: PhysicsEngine>(
    tile: &mut SpawnedTile<OutcropCollider>,
    index: I64Vec2,
    terrain: &Terrain,
    settings: &E::Settings,
    commands: &mut Commands,
) {
    tile.refill(Vec::new()).despawn(commands);
    let (area, mut hulls) = (tiles::area(terrain, index), Vec::new());
    terrain.for_each_block(area, 0.0, &mut |block, _| {
        let centre = block.centre - terrain.metres(area[0]).extend(0.0).xzy();
        hulls.push(ConvexMesh {
            centre: centre.as_vec3(),
            vertices: block.vertices(block.centre).collect(),
            triangles: &block.hull().triangles,
        });
    });
    if let Some(shape) = E::Shape::convex_hulls(hulls) {
        let corner = terrain.to_local(terrain.metres(area[0])).extend(0.0).xzy();
        let placed = E::placed_collider(Transform::from_translation(corner), shape.into());
        let bundle = (OutcropCollider, E::static_body(), placed, E::material(settings));
        tile.entities.push((OutcropCollider, commands.spawn(bundle).id()));
    }
}
