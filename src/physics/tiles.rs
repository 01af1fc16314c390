//! The grid of square tiles in which colliders are streamed around moving bodies.
//!
//! Ground colliders and scatter colliders share the grid and the bookkeeping. Unlike meshes, they are
//! built at once and not in the background, since the next physics step needs them.

use std::{collections::BTreeMap, marker::PhantomData};

use bevy::{
    math::{DVec2, I64Vec2},
    prelude::*,
};

use super::engine::PhysicsEngine;
use crate::{
    lattice::{LatticeRect, SampleWindow, between},
    scene::spawned_tile::SpawnedTile,
    terrain::{Terrain, TrackedTerrain},
};

/// Cells along the side of a tile.
const TILE_CELLS: i64 = 30;
/// The most tiles along one side of the ground under one body, however large or fast the body is.
const MAX_TILES_ACROSS: i64 = 48;
/// The cells beyond a tile that are read to build its colliders: a square of the query cache, and
/// the neighbours from which slopes and water are computed.
const READ_MARGIN: i64 = 32;
/// Physics steps for which a tile is kept after it was last needed. This hysteresis keeps a
/// jittering body from rebuilding colliders.
const KEEP_STEPS: u32 = 64;

/// The tiles that have colliders of the engine `E`. Each collider's entity is stored with a `T`.
#[derive(Resource)]
pub(super) struct ColliderTiles<E: PhysicsEngine, T: Send + Sync + 'static> {
    pub terrain: TrackedTerrain,
    /// Each tile, with the steps since it was last needed. The map is ordered because the order in
    /// which colliders change decides the order of contacts, which must be deterministic.
    tiles: BTreeMap<[i64; 2], (SpawnedTile<T>, u32)>,
    engine: PhantomData<E>,
}

impl<E: PhysicsEngine, T: Send + Sync> Default for ColliderTiles<E, T> {
    fn default() -> Self {
        Self { terrain: default(), tiles: default(), engine: PhantomData }
    }
}

impl<E: PhysicsEngine, T: Send + Sync> ColliderTiles<E, T> {
    pub fn is_empty(&self) -> bool {
        self.tiles.is_empty()
    }

    /// Marks the tiles within `reach` metres of a position as needed. New tiles start unfilled.
    pub fn require(&mut self, centre: Vec2, reach: f32) {
        for index in tiles_around(&self.terrain, centre, reach) {
            self.tiles.entry(index.to_array()).or_default().1 = 0;
        }
    }

    /// Each tile with its index, and the terrain that its colliders are built from.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&Terrain, I64Vec2, &mut SpawnedTile<T>)> {
        self.tiles.iter_mut().map(|(&index, (tile, _))| (&*self.terrain, index.into(), tile))
    }

    /// The colliders of the tiles within `reach` metres of a position.
    pub fn around(&self, centre: Vec2, reach: f32) -> impl Iterator<Item = Entity> {
        let indices = tiles_around(&self.terrain, centre, reach);
        let tiles = indices.filter_map(|index| self.tiles.get(&index.to_array()));
        tiles.flat_map(|(tile, _)| &tile.entities).map(|&(_, entity)| entity)
    }

    pub fn clear(&mut self, commands: &mut Commands) {
        std::mem::take(&mut self.tiles).into_values().for_each(|(tile, _)| tile.despawn(commands));
    }

    /// Despawns the tiles whose land is not eroded, as in a new endless world. Rebuilding them would
    /// block.
    pub fn drop_unprepared(&mut self, commands: &mut Commands) {
        let terrain = &self.terrain;
        let is_missing = |index: [i64; 2]| !terrain.is_prepared(land_of([I64Vec2::from(index); 2]));
        let missing = self.tiles.extract_if(.., |&index, _| is_missing(index));
        missing.for_each(|(_, (tile, _))| tile.despawn(commands));
    }

    /// Counts one physics step, and despawns the tiles that are long unneeded.
    pub fn expire(&mut self, commands: &mut Commands) {
        self.tiles.values_mut().for_each(|(_, unneeded)| *unneeded += 1);
        let expired = self.tiles.extract_if(.., |_, (_, unneeded)| *unneeded > KEEP_STEPS);
        expired.for_each(|(_, (tile, _))| tile.despawn(commands));
    }
}

/// The first and the last sample of a tile's own ground.
pub(super) fn area(terrain: &Terrain, tile: I64Vec2) -> LatticeRect {
    [tile * TILE_CELLS, ((tile + 1) * TILE_CELLS).min(terrain.limits()[1])]
}

/// The samples of a tile's heightfield. They overlap each neighbour by a cell, which tells the
/// engine how the ground bends at the tile's edge.
pub(super) fn window(terrain: &Terrain, tile: I64Vec2) -> SampleWindow {
    let ([first, last], [low, high]) = (area(terrain, tile), terrain.limits());
    SampleWindow::spanning((first - 1).max(low), (last + 1).min(high), 0)
}

/// The tiles that have ground within `reach` metres, along X and Z, of a position.
pub(super) fn tiles_around(
    terrain: &Terrain,
    centre: Vec2,
    reach: f32,
) -> impl Iterator<Item = I64Vec2> {
    tile_range(terrain, centre, reach).into_iter().flat_map(between)
}

/// The samples that are read to build the colliders within `reach` metres, along X and Z, of a
/// position. `None` if there is no ground.
pub(super) fn land_under(terrain: &Terrain, centre: Vec2, reach: f32) -> Option<LatticeRect> {
    tile_range(terrain, centre, reach).map(land_of)
}

/// The samples that are read to build the colliders of the tiles from `low` to `high`.
fn land_of([low, high]: [I64Vec2; 2]) -> LatticeRect {
    [low * TILE_CELLS - READ_MARGIN, (high + 1) * TILE_CELLS + READ_MARGIN]
}

/// The first and the last of the [`tiles_around`] a position, if there are any.
fn tile_range(terrain: &Terrain, centre: Vec2, reach: f32) -> Option<[I64Vec2; 2]> {
    let side = terrain.metres(I64Vec2::splat(TILE_CELLS));
    let reach = (f64::from(reach) / side).min(DVec2::splat(MAX_TILES_ACROSS as f64 / 2.0));
    let exists = !terrain.is_empty() && centre.is_finite();
    let centre = terrain.to_world(centre) / side;
    let [first, last] = terrain.limits();
    let low = (centre - reach).floor().as_i64vec2().max(first / TILE_CELLS);
    let high = (centre + reach).floor().as_i64vec2().min((last - 1) / TILE_CELLS);
    (exists && low.cmple(high).all()).then_some([low, high])
}
