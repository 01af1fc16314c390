//! Which colliders exist.

use std::collections::BTreeMap;

use avian3d::prelude::*;
use bevy::{ecs::entity_disabling::Disabled, math::I64Vec2, prelude::*};

use super::{TerrainCollider, TerrainPhysics, collider, movers::Movers};
use crate::{
    physics::tiles::{self, tiles_around},
    terrain::{Preparation, Terrain},
};

/// Steps for which a collider outlives the need for it, so that trembling rebuilds nothing.
pub(super) const LINGER: u32 = 64;

#[derive(Resource, Default)]
pub(super) struct Tiles {
    /// What the colliders were built from.
    pub terrain: Terrain,
    /// In a fixed order, since the order in which colliders change decides that of contacts.
    colliders: BTreeMap<[i64; 2], Tile>,
    /// Without it a collider would still come in time, but the step would wait while its land is eroded.
    land: Preparation,
}

struct Tile {
    entity: Entity,
    /// Steps since it was last needed.
    unneeded: u32,
}

impl Tiles {
    /// The colliders with ground within `reach` of a position along X and Z.
    pub fn around(&self, middle: Vec2, reach: f32) -> impl Iterator<Item = Entity> {
        let tiles = tiles_around(&self.terrain, middle, reach);
        tiles.filter_map(|tile| Some(self.colliders.get(&tile.to_array())?.entity))
    }
}

type Shapes<'w, 's> = Query<'w, 's, &'static Collider, (With<TerrainCollider>, Allow<Disabled>)>;

pub(super) fn is_behind(terrain: Res<Terrain>, tiles: Res<Tiles>) -> bool {
    !terrain.is_same_ground(&tiles.terrain) || terrain.origin() != tiles.terrain.origin()
}

/// Gives the colliders the ground and the origin as they are now.
pub(super) fn follow(
    mut commands: Commands,
    terrain: Res<Terrain>,
    movers: Movers,
    sleepers: Query<(Entity, &Position), With<Sleeping>>,
    shapes: Shapes,
    mut tiles: ResMut<Tiles>,
) {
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
            Ok(_) if has_same_tiles && is_stale(tile) => collider::shape(&terrain, tile),
            Ok(_) if has_same_tiles && terrain.origin() == earlier.origin() => return true,
            Ok(shape) if has_same_tiles => shape.clone(),
            _ => {
                commands.entity(entity).try_despawn();
                return false;
            }
        };
        commands.entity(entity).try_insert(collider::placed(&terrain, tile, shape));
        true
    });
    // A body asleep would stay in the air where its ground has gone.
    for (body, position) in &sleepers {
        if !has_same_tiles
            || tiles_around(&terrain, position.xz(), movers.radius(body)).any(is_stale)
        {
            commands.queue_silenced(WakeBody(body));
        }
    }
}

/// Spawns the colliders that are needed, and again those that the game has despawned.
pub(super) fn cover(
    mut commands: Commands,
    settings: Res<TerrainPhysics>,
    movers: Movers,
    shapes: Shapes,
    mut tiles: ResMut<Tiles>,
) {
    let Tiles { terrain, colliders, land } = &mut *tiles;
    colliders.retain(|_, &mut Tile { entity, .. }| {
        if !shapes.contains(entity) {
            commands.entity(entity).try_despawn();
        } else if settings.is_changed() {
            commands.entity(entity).try_insert(settings.components());
        }
        shapes.contains(entity)
    });
    let needs = movers.needs(settings.margin);
    land.follow(
        terrain,
        needs.iter().map(|&(middle, _)| terrain.to_world(middle)),
        terrain.lookahead(),
    );
    for (middle, reach) in needs {
        for tile in tiles_around(terrain, middle, reach) {
            let spawn = || {
                let placed = collider::placed(terrain, tile, collider::shape(terrain, tile));
                let entity =
                    commands.spawn((RigidBody::Static, placed, settings.components())).id();
                Tile { entity, unneeded: 0 }
            };
            colliders.entry(tile.to_array()).or_insert_with(spawn).unneeded = 0;
        }
    }
}

pub(super) fn expire(mut commands: Commands, mut tiles: ResMut<Tiles>) {
    tiles.colliders.retain(|_, tile| {
        tile.unneeded += 1;
        if tile.unneeded > LINGER {
            commands.entity(tile.entity).try_despawn();
        }
        tile.unneeded <= LINGER
    });
}
