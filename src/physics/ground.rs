//! Heightfield colliders for the ground, streamed in tiles around moving bodies.

use std::collections::BTreeSet;

use bevy::{ecs::entity_disabling::Disabled, math::I64Vec2, prelude::*};

use super::{
    demand::{BodiesAndAnchors, ColliderDemand},
    engine::{ParryShapeOps, PhysicsEngine},
    tiles::{self, ColliderTiles, tiles_around},
};
use crate::{lattice::SampleWindow, terrain::Terrain};

/// The static collider of one square tile of ground. The tile keeps its entity through edits, for as
/// long as a body is near.
///
/// The entity's `Collider` is a custom shape, whose `as_typed_shape` is a heightfield.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "picking", require(Pickable::IGNORE))]
#[non_exhaustive]
pub struct TerrainCollider {
    /// The heightfield's samples, which overlap each neighbouring tile by a cell.
    pub window: SampleWindow,
}

/// Tiles with one heightfield collider each.
pub(super) type GroundColliderTiles<E> = ColliderTiles<E, ()>;

/// A query for the shapes of the ground's colliders.
pub(super) type GroundShapeQuery<'w, 's, E> = Query<
    'w,
    's,
    &'static <E as PhysicsEngine>::Collider,
    (With<TerrainCollider>, Allow<Disabled>),
>;

/// The components that put a tile's collider in its place.
fn placed<E: PhysicsEngine>(terrain: &Terrain, tile: I64Vec2, shape: E::Collider) -> impl Bundle {
    let window = tiles::window(terrain, tile);
    let centre =
        terrain.to_local(terrain.metres(window.origin + window.last()) / 2.0).extend(0.0).xzy();
    (TerrainCollider { window }, E::placed_collider(Transform::from_translation(centre), shape))
}

/// Applies edits, a new world or a new origin to the existing colliders, and wakes the bodies whose
/// ground has changed.
pub(super) fn follow_terrain<E: PhysicsEngine>(
    commands: &mut Commands,
    terrain: &Terrain,
    demand: &BodiesAndAnchors<E>,
    shapes: &GroundShapeQuery<E>,
    colliders: &mut GroundColliderTiles<E>,
) {
    let diff = colliders.terrain.catch_up(terrain);
    if diff.is_empty() {
        return;
    }
    let (earlier, edits) = (diff.earlier(), diff.height_edits());
    let is_stale = |index| {
        diff.has_new_land()
            || edits.as_ref().is_some_and(|edits| edits.touch(tiles::window(earlier, index)))
    };
    let has_same_grid = !terrain.is_empty()
        && (terrain.limits(), terrain.cell_size()) == (earlier.limits(), earlier.cell_size());
    if !has_same_grid {
        colliders.clear(commands);
    } else if diff.has_new_ground() {
        colliders.drop_unprepared(commands);
    }
    for (_, index, tile) in colliders.iter_mut() {
        for &((), entity) in &tile.entities {
            let shape = match shapes.get(entity) {
                Ok(_) if is_stale(index) => E::Shape::ground(terrain, index).into(),
                Ok(shape) if diff.has_new_origin() => shape.clone(),
                _ => continue,
            };
            commands.entity(entity).try_insert(placed::<E>(terrain, index, shape));
        }
    }
    // A body on a bridge or in a tunnel rests on a road, though no ground there may have changed.
    let changed = terrain.edits().features.changes_since(&earlier.edits().features);
    let is_by_changed_feature = |centre| {
        let mut near =
            earlier.edits().features.stacks.near(terrain.to_world(centre), earlier.patch_grid());
        near.any(|(id, _)| changed.binary_search(&id).is_ok())
    };
    demand.wake(commands, |centre, radius| {
        !has_same_grid
            || tiles_around(terrain, centre, radius).any(is_stale)
            || is_by_changed_feature(centre)
    });
}

/// Spawns the colliders that moving bodies need, and respawns any that the game has despawned.
pub(super) fn stream<E: PhysicsEngine>(
    mut commands: Commands,
    settings: Res<E::Settings>,
    demand: Res<ColliderDemand>,
    shapes: GroundShapeQuery<E>,
    mut colliders: ResMut<GroundColliderTiles<E>>,
) {
    demand.areas.iter().for_each(|area| colliders.require(area.centre, area.reach));
    let tight = demand.areas.iter().filter(|area| area.needs_tight_bvh(&colliders.terrain));
    let tight = tight.flat_map(|area| tiles_around(&colliders.terrain, area.centre, area.reach));
    let tight: BTreeSet<_> = tight.map(|index| index.to_array()).collect();

    for (terrain, index, tile) in colliders.iter_mut() {
        let is_tight = tight.contains(&index.to_array());
        if let Some(&((), entity)) = tile.entities.first()
            && let Ok(collider) = shapes.get(entity)
        {
            E::shape(collider).set_tight_bvh(is_tight);
            if settings.is_changed() {
                commands.entity(entity).try_insert(E::material(&settings));
            }
        } else {
            tile.refill(Vec::new()).despawn(&mut commands);
            let shape = E::Shape::ground(terrain, index);
            shape.set_tight_bvh(is_tight);
            let placed = placed::<E>(terrain, index, shape.into());
            let bundle = (E::static_body(), placed, E::material(&settings));
            tile.entities.push(((), commands.spawn(bundle).id()));
        }
    }
}
