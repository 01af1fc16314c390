//! The tiles of one scatter layer, and the tasks that fill them.

use std::{cmp::Reverse, sync::Arc};

use bevy::{
    math::I64Vec2,
    platform::collections::{HashMap, HashSet},
    prelude::*,
    tasks::{AsyncComputeTaskPool, Task, futures::check_ready},
};

use super::tile::Tile;
use crate::{
    land::scatter::ScatterLayer,
    scene::{
        lifecycle::{Drawn, Sight},
        tiling::LayerTileGrid,
    },
    terrain::{ScatterChanges, ScatterInstances, Terrain},
};

/// Places on a side of a tile, which is what is streamed as one.
const TILE_SIDE: i64 = 12;
/// Tiles that are worked on at once, and so the most that arrive in one frame.
const TILES_PER_FRAME: usize = 16;
/// Entities after which a frame spawns or despawns no further tile.
const ENTITIES_PER_FRAME: usize = 192;
/// A tile stays until it is this much further away than it came, so that trembling costs nothing.
const SLACK: f64 = 1.1;
/// The share of a layer's distance that a viewer moves before its tiles are chosen again.
const STRIDE: f64 = 0.02;
/// If a layer of at least this many things loses all in one frame, the game has cleared its scene.
/// Any other loss is meant, as when a tree is felled.
const CROWD: usize = 8;

pub(super) struct Layer {
    /// Which of the generator's layers it is.
    index: usize,
    name: Arc<str>,
    tiling: LayerTileGrid,
    tiles: HashMap<I64Vec2, Tile>,
    /// What the viewers saw when the tiles were chosen.
    chosen_for: Option<Vec<Sight>>,
    /// Tiles whose things are missing or stale, the most urgent last.
    queue: Vec<I64Vec2>,
    tasks: Vec<(I64Vec2, Task<ScatterInstances>)>,
    /// Tiles that are too far away, and wait their turn to be despawned.
    leaving: Vec<I64Vec2>,
    /// Whether a crowd of its things existed in the last frame.
    had_crowd: bool,
    /// The tiles that were filled in the last frame, whose things the game may not have seen yet.
    newest: Vec<I64Vec2>,
}

impl Layer {
    pub fn new(terrain: &Terrain, index: usize, drawn: Drawn) -> Self {
        let layer = &terrain.generator().scatter[index];
        // A tiny wrapping world packs the places closer than the layer asks.
        let places = terrain.places(layer);
        let furthest = f64::from(ScatterLayer::MAX_PLACES_AWAY) * places.spacing().min_element();
        Self {
            index,
            name: layer.name.as_str().into(),
            tiling: LayerTileGrid {
                side: places.pitch() * TILE_SIDE as f64,
                distance: f64::from(layer.distance).min(furthest),
                view_distance: drawn.distance.into(),
                measures_from_peaks: false,
            },
            tiles: HashMap::new(),
            chosen_for: None,
            queue: Vec::new(),
            tasks: Vec::new(),
            leaving: Vec::new(),
            had_crowd: false,
            newest: Vec::new(),
        }
    }

    pub fn has_places_of(&self, other: &Self) -> bool {
        self.name == other.name && self.tiling.side == other.tiling.side
    }

    /// Takes over the entities of the layer that it replaces. Those that still belong will stay.
    pub fn inherit(&mut self, earlier: Self) {
        (self.tiles, self.had_crowd) = (earlier.tiles, earlier.had_crowd);
        self.place_again(|_| true);
    }

    pub fn despawn(self, commands: &mut Commands) {
        self.tiles.into_values().for_each(|tile| tile.despawn(commands));
    }

    pub fn follow_edits(&mut self, terrain: &Terrain, changes: &ScatterChanges) {
        let reach = terrain.generator().scatter[self.index].widest_clearance();
        let is_stale = |(index, tile): &(&I64Vec2, &Tile)| {
            let area = [**index, **index + 1].map(|corner| corner.as_dvec2() * self.tiling.side);
            // One that is being worked on may turn out to hold any id.
            let is_open = || self.tasks.iter().any(|task| task.0 == **index);
            changes.touch(area, reach)
                || !changes.ids().is_empty() && (tile.has_any(changes.ids()) || is_open())
        };
        let stale: HashSet<_> =
            self.tiles.iter().filter(is_stale).map(|(index, _)| *index).collect();
        self.place_again(|tile| stale.contains(&tile));
    }

    /// Lets the things that the game has despawned come back.
    pub fn forget_despawned(&mut self, exists: impl Fn(Entity) -> bool) {
        self.tiles.values_mut().for_each(|tile| tile.retain(&exists));
        self.place_again(|_| true);
    }

    pub fn restore(&mut self, exists: impl Fn(Entity) -> bool) {
        let newest = std::mem::take(&mut self.newest);
        let older = || self.tiles.iter().filter(|(tile, _)| !newest.contains(tile));
        let entities = || older().flat_map(|(_, tile)| tile.entities());
        let standing = entities().filter(|&entity| exists(entity)).take(CROWD).count();
        let is_cleared = self.had_crowd && standing == 0 && entities().count() >= CROWD;
        self.had_crowd = standing == CROWD;
        if is_cleared {
            self.forget_despawned(exists);
        }
    }

    fn place_again(&mut self, is_stale: impl Fn(I64Vec2) -> bool) {
        let stale: HashSet<I64Vec2> =
            self.tiles.keys().copied().filter(|&tile| is_stale(tile)).collect();
        self.tasks.retain(|(tile, _)| !stale.contains(tile));
        self.queue.retain(|tile| !stale.contains(tile));
        // A tile must not be both queued and leaving, and choosing again sorts that out.
        self.chosen_for.take_if(|_| !stale.is_empty());
        self.queue.extend(stale);
    }

    pub fn pending(&self) -> usize {
        self.queue.len() + self.tasks.len() + self.leaving.len()
    }

    /// Whether every tile that a viewer needs has its things.
    pub fn is_complete_for(&self, terrain: &Terrain, sight: &Sight) -> bool {
        let is_filled = |(tile, _)| self.tiles.get(&tile).is_some_and(Tile::is_filled);
        self.pending() == 0 || self.tiling.seen_by(sight, terrain, 1.0).into_iter().all(is_filled)
    }

    pub fn choose_tiles(&mut self, terrain: &Terrain, viewers: &[Sight], commands: &mut Commands) {
        let distance = self.tiling.distance.min(self.tiling.view_distance);
        let have_stayed =
            |then: &[Sight]| Sight::have_stayed(viewers, then, distance, STRIDE * distance);
        if self.chosen_for.as_deref().is_some_and(have_stayed) {
            return;
        }
        self.chosen_for = Some(viewers.to_vec());

        let tiling = self.tiling;
        let seen =
            |stretch| viewers.iter().flat_map(move |sight| tiling.seen_by(sight, terrain, stretch));
        let mut kept: HashMap<I64Vec2, f64> = HashMap::new();
        for (tile, away) in seen(SLACK) {
            kept.entry(tile).and_modify(|nearest| *nearest = nearest.min(away)).or_insert(away);
        }
        let is_gone = |tile: &I64Vec2| !kept.contains_key(tile);
        let unwanted = self.queue.extract_if(.., |tile| is_gone(tile));
        for tile in
            unwanted.chain(self.tasks.extract_if(.., |task| is_gone(&task.0)).map(|task| task.0))
        {
            // Its things are missing or stale, so it could not be taken back as it is.
            self.tiles.remove(&tile).into_iter().for_each(|tile| tile.despawn(commands));
        }
        self.leaving = self.tiles.keys().copied().filter(is_gone).collect();
        for (tile, _) in seen(1.0).filter(|(tile, _)| !is_gone(tile)) {
            if self.tiles.try_insert(tile, Tile::default()).is_ok() {
                self.queue.push(tile);
            }
        }
        self.queue.sort_by_cached_key(|tile| Reverse(kept[tile].to_bits()));
    }

    pub fn dismiss(&mut self, entities: &mut usize, commands: &mut Commands) {
        // Half the budget, so that what is near need not wait for all that is far.
        while *entities < ENTITIES_PER_FRAME / 2
            && let Some(tile) = self.leaving.pop().and_then(|tile| self.tiles.remove(&tile))
        {
            *entities += tile.entities().len();
            tile.despawn(commands);
        }
    }

    pub fn collect(&mut self, terrain: &Terrain, entities: &mut usize, commands: &mut Commands) {
        self.tasks.retain_mut(|(index, task)| {
            let things = (*entities < ENTITIES_PER_FRAME).then(|| check_ready(task)).flatten();
            let Some((things, tile)) = things.zip(self.tiles.get_mut(index)) else {
                return true;
            };
            *entities += tile.fill(things, &self.name, terrain, commands);
            self.newest.push(*index);
            false
        });
    }

    pub fn start_tasks(&mut self, terrain: &Terrain, drawn: Drawn) {
        while self.tasks.len() < TILES_PER_FRAME
            && let Some(tile) = self.queue.pop()
        {
            let (terrain, index) = (terrain.clone(), self.index);
            let place = async move {
                let places = terrain.places(&terrain.generator().scatter[index]);
                let mut things =
                    terrain.instances_in(&places, tile * TILE_SIDE, (tile + 1) * TILE_SIDE - 1);
                things.standing.retain(|thing| drawn.contains(thing.position.xz()));
                things
            };
            self.tasks.push((tile, AsyncComputeTaskPool::get().spawn(place)));
        }
    }
}
