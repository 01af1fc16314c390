//! Which colliders exist.

use std::{collections::BTreeMap, marker::PhantomData};

use bevy::{ecs::entity_disabling::Disabled, math::I64Vec2, prelude::*};

use super::{
    engine::{Engine, Solid},
    movers::Movers,
    tiles::{self, tiles_around},
};
use crate::{
    lattice::SampleWindow,
    terrain::{Preparation, Terrain},
};

/// Steps for which a collider outlives the need for it, so that trembling rebuilds nothing.
pub(super) const LINGER: u32 = 64;

/// One static tile of the ground. It keeps its entity through edits, for as long as a body is near.
///
/// Its `Collider` is a shape of this crate's, whose `as_typed_shape` is a heightfield.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "picking", require(Pickable::IGNORE))]
#[non_exhaustive]
pub struct TerrainCollider {
    /// Its samples, which reach a cell into each neighbour.
    pub window: SampleWindow,
}

#[derive(Resource)]
pub(super) struct Tiles<E: Engine> {
    /// What the colliders were built from.
    pub terrain: Terrain,
    /// In a fixed order, since the order in which colliders change decides that of contacts.
    colliders: BTreeMap<[i64; 2], Tile>,
    /// Without it a collider would still come in time, but the step would wait while its land is eroded.
    land: Preparation,
    engine: PhantomData<E>,
}

impl<E: Engine> Default for Tiles<E> {
    fn default() -> Self {
        Self { terrain: default(), colliders: default(), land: default(), engine: PhantomData }
    }
}

struct Tile {
    entity: Entity,
    /// Steps since it was last needed.
    unneeded: u32,
}

impl<E: Engine> Tiles<E> {
    /// The colliders with ground within `reach` of a position along X and Z.
    pub fn around(&self, middle: Vec2, reach: f32) -> impl Iterator<Item = Entity> {
        let tiles = tiles_around(&self.terrain, middle, reach);
        tiles.filter_map(|tile| Some(self.colliders.get(&tile.to_array())?.entity))
    }
}

type Shapes<'w, 's, E> =
    Query<'w, 's, &'static <E as Engine>::Collider, (With<TerrainCollider>, Allow<Disabled>)>;

/// All that puts a tile's collider in its place.
fn placed<E: Engine>(terrain: &Terrain, tile: I64Vec2, collider: E::Collider) -> impl Bundle {
    let window = tiles::window(terrain, tile);
    let middle =
        terrain.to_local(terrain.metres(window.origin + window.last()) / 2.0).extend(0.0).xzy();
    (TerrainCollider { window }, E::standing(Transform::from_translation(middle), collider))
}

/// Gives the colliders the ground and the origin as they are now.
pub(super) fn follow<E: Engine>(
    mut commands: Commands,
    terrain: Res<Terrain>,
    movers: Movers<E>,
    shapes: Shapes<E>,
    mut tiles: ResMut<Tiles<E>>,
) {
    if terrain.is_same_ground(&tiles.terrain) && terrain.origin() == tiles.terrain.origin() {
        return;
    }
    let earlier = std::mem::replace(&mut tiles.terrain, terrain.clone());
    let changes = terrain.moved_since(&earlier);
    let is_stale = |tile| {
        !terrain.has_land_of(&earlier)
            || changes.as_ref().is_some_and(|changes| changes.touch(tiles::window(&earlier, tile)))
    };
    let has_same_tiles = !terrain.is_empty()
        && (terrain.limits(), terrain.cell_size()) == (earlier.limits(), earlier.cell_size());
    tiles.colliders.retain(|&tile, &mut Tile { entity, .. }| {
        let tile = I64Vec2::from(tile);
        let shape = match shapes.get(entity) {
            Ok(_) if has_same_tiles && is_stale(tile) => E::Shape::ground(&terrain, tile).into(),
            Ok(_) if has_same_tiles && terrain.origin() == earlier.origin() => return true,
            Ok(shape) if has_same_tiles => shape.clone(),
            _ => {
                commands.entity(entity).try_despawn();
                return false;
            }
        };
        commands.entity(entity).try_insert(placed::<E>(&terrain, tile, shape));
        true
    });
    movers.wake(&mut commands, |middle, radius| {
        !has_same_tiles || tiles_around(&terrain, middle, radius).any(is_stale)
    });
}

/// Spawns the colliders that are needed, and again those that the game has despawned.
pub(super) fn cover<E: Engine>(
    mut commands: Commands,
    settings: Res<E::Settings>,
    movers: Movers<E>,
    shapes: Shapes<E>,
    mut tiles: ResMut<Tiles<E>>,
) {
    let Tiles { terrain, colliders, land, .. } = &mut *tiles;
    colliders.retain(|_, &mut Tile { entity, .. }| {
        if !shapes.contains(entity) {
            commands.entity(entity).try_despawn();
        } else if settings.is_changed() {
            commands.entity(entity).try_insert(E::material(&settings));
        }
        shapes.contains(entity)
    });
    let needs = movers.needs(terrain, E::rules(&settings).margin);
    land.follow(
        terrain,
        needs.iter().map(|&(middle, _)| terrain.to_world(middle)),
        terrain.lookahead(),
    );
    for (middle, reach) in needs {
        for tile in tiles_around(terrain, middle, reach) {
            let spawn = || {
                let placed = placed::<E>(terrain, tile, E::Shape::ground(terrain, tile).into());
                let entity = commands.spawn((E::fixed(), placed, E::material(&settings))).id();
                Tile { entity, unneeded: 0 }
            };
            colliders.entry(tile.to_array()).or_insert_with(spawn).unneeded = 0;
        }
    }
}

pub(super) fn expire<E: Engine>(mut commands: Commands, mut tiles: ResMut<Tiles<E>>) {
    tiles.colliders.retain(|_, tile| {
        tile.unneeded += 1;
        if tile.unneeded > LINGER {
            commands.entity(tile.entity).try_despawn();
        }
        tile.unneeded <= LINGER
    });
}
