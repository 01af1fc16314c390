//! Streams the entities of one scatter layer, within a budget of entities for each frame.

use std::sync::Arc;

use bevy::{math::I64Vec2, prelude::*};

use super::entity::refill;
use crate::{
    land::scatter::{Placement, ScatterLayer},
    scene::{
        lifecycle::{DrawLimits, LodView},
        tile_streamer::{StreamingHysteresis, TileStreamer},
        tiling::LayerTileGrid,
    },
    terrain::{ScatterChanges, ScatterInstances, Terrain},
};

/// Cells of the layer's placement grid along the side of a tile.
const TILE_SIDE: i64 = 12;
/// The most tiles of a layer that are built at once, and so the most that arrive in one frame.
const MAX_TASKS: usize = 16;
/// Once a frame has spawned or despawned this many entities, it handles no further tile.
const ENTITIES_PER_FRAME: usize = 192;
const HYSTERESIS: StreamingHysteresis =
    StreamingHysteresis { load: 1.0, unload: 1.1, reselect: 0.02 };
/// If a layer with at least this many entities loses them all in one frame, the game has cleared
/// its scene, and they are respawned. Any other loss is deliberate, as when a tree is felled.
const MIN_CLEARED_ENTITIES: usize = 8;

pub(super) struct ScatterLayerStreamer {
    /// The layer's index in `TerrainGenerator::scatter`.
    index: usize,
    name: Arc<str>,
    pub tiles: TileStreamer<Placement, ScatterInstances>,
    /// Whether at least [`MIN_CLEARED_ENTITIES`] of the layer's entities existed last frame.
    was_populated: bool,
    /// The tiles that were filled last frame, whose entities the game may not have seen yet.
    just_filled: Vec<I64Vec2>,
}

impl ScatterLayerStreamer {
    pub fn new(terrain: &Terrain, index: usize, draw_limits: DrawLimits) -> Self {
        let layer = &terrain.generator().scatter[index];
        // A tiny wrapping world packs the instances closer than the layer asks.
        let sites = terrain.places(layer);
        let furthest = f64::from(ScatterLayer::MAX_PLACES_AWAY) * sites.spacing().min_element();
        let grid = LayerTileGrid {
            side: sites.pitch() * TILE_SIDE as f64,
            distance: f64::from(layer.distance).min(furthest),
            view_distance: draw_limits.distance.into(),
            measures_from_peaks: false,
        };
        Self {
            index,
            name: layer.name.as_str().into(),
            tiles: TileStreamer::new(grid, HYSTERESIS),
            was_populated: false,
            just_filled: Vec::new(),
        }
    }

    /// Whether both layers put their instances on the same grid, given the same seed.
    pub fn has_same_grid(&self, other: &Self) -> bool {
        self.name == other.name && self.tiles.grid.side == other.tiles.grid.side
    }

    /// Takes over the entities of the layer that this one replaces. Those that still belong stay.
    pub fn inherit(&mut self, earlier: Self) {
        self.was_populated = earlier.was_populated;
        self.tiles.inherit(earlier.tiles);
    }

    pub fn invalidate_edited(&mut self, terrain: &Terrain, changes: &ScatterChanges) {
        let reach = terrain.generator().scatter[self.index].widest_clearance();
        self.tiles.invalidate_edited(changes, reach);
        // Or a game would see an instance appear that it has just removed.
        self.tiles.cancel_stale_tasks();
    }

    /// Respawns the layer if the game has despawned all of its entities since the last frame.
    pub fn respawn_if_cleared(&mut self, exists: impl Fn(Entity) -> bool) {
        let just_filled = std::mem::take(&mut self.just_filled);
        let older = || self.tiles.tiles().filter(|(index, _)| !just_filled.contains(index));
        let entities = || older().flat_map(|(_, tile)| &tile.entities);
        let alive = entities().filter(|(_, entity)| exists(*entity));
        let alive = alive.take(MIN_CLEARED_ENTITIES).count();
        if self.was_populated && alive == 0 && entities().count() >= MIN_CLEARED_ENTITIES {
            self.tiles.respawn_lost(exists);
        }
        self.was_populated = alive == MIN_CLEARED_ENTITIES;
    }

    /// Does one frame's streaming. `spent` counts the entities that all layers have spawned, moved
    /// or despawned in this frame.
    pub fn stream(
        &mut self,
        terrain: &Terrain,
        (views, draw_limits): (&[LodView], DrawLimits),
        spent: &mut usize,
        commands: &mut Commands,
    ) {
        self.tiles.select(terrain, views, commands);
        // Unloading gets half the budget, so that near tiles need not wait for all the far ones.
        while *spent < ENTITIES_PER_FRAME / 2
            && let Some(despawned) = self.tiles.unload_one(commands)
        {
            *spent += despawned;
        }
        while *spent < ENTITIES_PER_FRAME
            && let Some((index, instances, tile)) = self.tiles.take_finished()
        {
            *spent += refill(tile, instances, &self.name, terrain, commands);
            self.just_filled.push(index);
        }
        while self.tiles.running_tasks() < MAX_TASKS
            && let Some((tile, _)) = self.tiles.next_queued(true)
        {
            let (terrain, index) = (terrain.clone(), self.index);
            self.tiles.start(tile, move || {
                let sites = terrain.places(&terrain.generator().scatter[index]);
                let mut instances =
                    terrain.instances_in(&sites, tile * TILE_SIDE, (tile + 1) * TILE_SIDE - 1);
                instances.standing.retain(|instance| draw_limits.contains(instance.position.xz()));
                instances
            });
        }
    }
}
