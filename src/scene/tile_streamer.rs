//! Streams a grid of tiles around the viewers, nearest first, with hysteresis.
//!
//! Scatter entities and plant meshes both use this. A caller says what a tile's background task
//! builds, spawns the result, and sets the budget of each frame.

use std::time::Duration;

use bevy::{
    math::{DVec2, I64Vec2},
    platform::collections::{HashMap, HashSet},
    prelude::*,
};

use super::{lifecycle::LodView, spawned_tile::SpawnedTile, tiling::LayerTileGrid};
use crate::{
    job::BackgroundTask,
    terrain::{ScatterChanges, Terrain},
};

/// The margins that keep a jittering viewer from loading and unloading the same tiles.
#[derive(Clone, Copy)]
pub(super) struct StreamingHysteresis {
    /// Tiles load within this multiple of the grid's draw distance.
    pub load: f64,
    /// Tiles unload beyond this multiple of the grid's draw distance.
    pub unload: f64,
    /// Tiles are selected again when a viewer has moved by this fraction of the draw distance.
    pub reselect: f64,
}

/// The loaded tiles of one grid. Each entity has a `T`, and each tile's task returns an `Output`.
pub(super) struct TileStreamer<T, Output> {
    pub grid: LayerTileGrid,
    hysteresis: StreamingHysteresis,
    tiles: HashMap<I64Vec2, SpawnedTile<T>>,
    /// The views for which the tiles were last selected.
    selected_for: Option<Vec<LodView>>,
    /// The missing and stale tiles, each with its metres from a viewer, the nearest last. A tile
    /// that became stale while its task was running is both here and in `tasks`.
    queue: Vec<(I64Vec2, f64)>,
    tasks: Vec<(I64Vec2, BackgroundTask<Output>)>,
    /// Up-to-date tiles that are out of range, and wait for their turn to be despawned.
    unloading: Vec<I64Vec2>,
}

impl<T, Output: Send + 'static> TileStreamer<T, Output> {
    pub fn new(grid: LayerTileGrid, hysteresis: StreamingHysteresis) -> Self {
        Self {
            grid,
            hysteresis,
            tiles: HashMap::new(),
            selected_for: None,
            queue: Vec::new(),
            tasks: Vec::new(),
            unloading: Vec::new(),
        }
    }

    pub fn tiles(&self) -> impl Iterator<Item = (I64Vec2, &SpawnedTile<T>)> {
        self.tiles.iter().map(|(&index, tile)| (index, tile))
    }

    /// A tile's low and high corner in world metres.
    pub fn area(&self, index: I64Vec2) -> [DVec2; 2] {
        [index, index + 1].map(|corner| corner.as_dvec2() * self.grid.side)
    }

    pub fn running_tasks(&self) -> usize {
        self.tasks.len()
    }

    /// How many builds and despawns of tiles are still to be done.
    pub fn pending(&self) -> usize {
        self.queue.len() + self.tasks.len() + self.unloading.len()
    }

    /// Whether every tile that a view needs has its entities.
    pub fn is_complete_for(&self, terrain: &Terrain, view: &LodView) -> bool {
        let is_filled = |(index, _)| self.tiles.get(&index).is_some_and(SpawnedTile::is_filled);
        self.pending() == 0 || self.grid.seen_by(view, terrain, 1.0).into_iter().all(is_filled)
    }

    /// Takes over the tiles of a streamer with the same grid. They stay until they are rebuilt.
    pub fn inherit(&mut self, earlier: Self) {
        self.tiles = earlier.tiles;
        self.invalidate(self.tiles.keys().copied().collect());
    }

    pub fn despawn(self, commands: &mut Commands) {
        self.tiles.into_values().for_each(|tile| tile.despawn(commands));
    }

    /// Queues the tiles that have lost an instance, or have an edit within `reach` metres.
    pub fn invalidate_edited(&mut self, changes: &ScatterChanges, reach: f32) {
        let ids = changes.ids();
        let is_stale = |&(index, tile): &(I64Vec2, &SpawnedTile<T>)| {
            // A tile that is being built may turn out to hold any id.
            changes.touch(self.area(index), reach)
                || !ids.is_empty() && (tile.has_any_instance(ids) || self.is_building(index))
        };
        self.invalidate(self.tiles().filter(is_stale).map(|(index, _)| index).collect());
    }

    /// Queues the tiles of which the game has despawned an entity.
    pub fn respawn_lost(&mut self, exists: impl Fn(Entity) -> bool) {
        let tiles = self.tiles.iter_mut();
        let lost =
            tiles.filter_map(|(&index, tile)| tile.forget_despawned(&exists).then_some(index));
        let lost = lost.collect();
        self.invalidate(lost);
    }

    /// Cancels the tasks of tiles that have become stale, whose results would otherwise be spawned
    /// and then replaced.
    pub fn cancel_stale_tasks(&mut self) {
        self.tasks.retain(|(index, _)| self.queue.iter().all(|(queued, _)| queued != index));
    }

    fn invalidate(&mut self, stale: HashSet<I64Vec2>) {
        if !stale.is_empty() {
            self.queue.retain(|(index, _)| !stale.contains(index));
            self.queue.extend(stale.into_iter().map(|index| (index, 0.0)));
            // Selecting again sorts the queue, and drops the stale tiles that are out of range.
            self.selected_for = None;
        }
    }

    fn is_building(&self, index: I64Vec2) -> bool {
        self.tasks.iter().any(|(building, _)| *building == index)
    }

    /// Queues the tiles that have come into range, and marks for unloading those that have left it.
    pub fn select(&mut self, terrain: &Terrain, views: &[LodView], commands: &mut Commands) {
        let (grid, StreamingHysteresis { load, unload, reselect }) = (self.grid, self.hysteresis);
        let distance = grid.distance.min(grid.view_distance);
        let have_stayed =
            |then: &[LodView]| LodView::have_stayed(views, then, distance, reselect * distance);
        if self.selected_for.as_deref().is_some_and(have_stayed) {
            return;
        }
        self.selected_for = Some(views.to_vec());

        let within = |range| views.iter().flat_map(move |view| grid.seen_by(view, terrain, range));
        let mut kept: HashMap<I64Vec2, f64> = HashMap::with_capacity(self.tiles.len());
        for (index, metres) in within(unload) {
            kept.entry(index).and_modify(|least| *least = least.min(metres)).or_insert(metres);
        }
        let is_out_of_range = |index: &I64Vec2| !kept.contains_key(index);
        // An unfinished tile could not be taken back as it is if a viewer returned, so it goes now.
        let queued = self.queue.extract_if(.., |(index, _)| is_out_of_range(index));
        let building = self.tasks.extract_if(.., |(index, _)| is_out_of_range(index));
        let unfinished = queued.map(|(index, _)| index).chain(building.map(|(index, _)| index));
        for tile in unfinished.filter_map(|index| self.tiles.remove(&index)) {
            tile.despawn(commands);
        }
        self.unloading = self.tiles.keys().copied().filter(is_out_of_range).collect();
        for (index, metres) in within(load).filter(|(index, _)| !is_out_of_range(index)) {
            if self.tiles.try_insert(index, default()).is_ok() {
                self.queue.push((index, metres));
            }
        }
        self.queue.iter_mut().for_each(|(index, metres)| *metres = kept[index]);
        self.queue.sort_by(|a, b| b.1.total_cmp(&a.1));
    }

    /// Despawns one tile that is out of range, if any is, and returns how many entities it had.
    pub fn unload_one(&mut self, commands: &mut Commands) -> Option<usize> {
        let tile = self.tiles.remove(&self.unloading.pop()?)?;
        let count = tile.entities.len();
        tile.despawn(commands);
        Some(count)
    }

    /// The nearest queued tile that has no task, and its metres from a viewer. Tiles that already
    /// have entities count only if `may_rebuild`.
    pub fn next_queued(&self, may_rebuild: bool) -> Option<(I64Vec2, f64)> {
        self.queue.iter().copied().rfind(|(index, _)| {
            !self.is_building(*index) && (may_rebuild || !self.tiles[index].is_filled())
        })
    }

    /// Starts the background task that builds a queued tile.
    pub fn start(&mut self, index: I64Vec2, build: impl FnOnce() -> Output + Send + 'static) {
        if let Some(position) = self.queue.iter().rposition(|(queued, _)| *queued == index) {
            self.queue.remove(position);
        }
        self.tasks.push((index, BackgroundTask::start_short(build)));
    }

    /// The output of one finished task, if there is one, with the tile to refill from it.
    pub fn take_finished(&mut self) -> Option<(I64Vec2, Output, &mut SpawnedTile<T>)> {
        let mut tasks = self.tasks.iter_mut().enumerate();
        let (position, output) =
            tasks.find_map(|(position, (_, task))| Some((position, task.poll(Duration::ZERO)?)))?;
        let (index, _) = self.tasks.remove(position);
        Some((index, output, self.tiles.get_mut(&index)?))
    }
}
