//! Follows the world of the open folder, so that it can be saved even after it has stopped running.

use std::{path::PathBuf, sync::Arc, time::Duration};

use bevy::prelude::*;

use crate::{
    generator::TerrainGenerator,
    scene::lifecycle::{folder::TerrainFolder, machine::ReadTicket},
    terrain::Terrain,
};

/// The folder of the [`TerrainFolder`] resource, as the main thread knows it.
pub(super) struct OpenFolder {
    pub path: PathBuf,
    pub autosave: Option<Duration>,
    /// The reading that opens the folder, until it has finished.
    pub opening: Option<ReadTicket>,
    /// The settings of the folder's world, if it has or has been given one.
    pub world: Option<Arc<TerrainGenerator>>,
    /// The settings of the last terrain seen, and whether that is of the folder's world.
    seen: Option<(Arc<TerrainGenerator>, bool)>,
    /// The latest state of the folder's world, which may no longer be running.
    pub latest: Option<Terrain>,
    /// Whether `latest` may differ from what was last saved.
    pub is_dirty: bool,
    /// When the next autosave is due, in real time.
    pub due: Duration,
}

impl OpenFolder {
    pub fn new(TerrainFolder { path, autosave, .. }: &TerrainFolder, opening: ReadTicket) -> Self {
        let (world, seen, latest, is_dirty, due) = Default::default();
        Self {
            path: path.clone(),
            autosave: *autosave,
            opening: Some(opening),
            world,
            seen,
            latest,
            is_dirty,
            due,
        }
    }

    pub fn has_world(&self) -> bool {
        self.world.is_some()
    }

    /// Gives a folder without a world that of `terrain`, if the game's settings, whose building is
    /// `finished`, describe that world too.
    pub fn claim(&mut self, terrain: &Terrain, finished: Option<&TerrainGenerator>) {
        let is_unclaimed = self.opening.is_none() && self.world.is_none() && terrain.can_edit();
        if is_unclaimed && finished.is_some_and(|it| it.is_same_world(terrain.generator())) {
            self.world = Some(terrain.current_edits().generator);
        }
    }

    /// Whether a terrain is of the folder's world, and ready to be saved.
    pub fn holds(&mut self, terrain: &Terrain) -> bool {
        let is_ready = terrain.can_edit() && terrain.replica().is_none();
        let Some(world) = self.world.as_ref().filter(|_| is_ready) else { return false };
        self.seen.take_if(|(seen, _)| !std::ptr::eq(&**seen, terrain.generator()));
        let compare = || {
            let is_same = world.is_same_world(terrain.generator());
            if !is_same && self.autosave.is_some() {
                warn!("this world is not being saved: {} holds another", self.path.display());
            }
            (terrain.current_edits().generator, is_same)
        };
        self.seen.get_or_insert_with(compare).1
    }

    pub fn track(&mut self, terrain: &Terrain) {
        let is_known =
            |it: &Terrain| it.is_same_ground(terrain) && it.backing.is_same(&terrain.backing);
        if self.holds(terrain) && !self.latest.as_ref().is_some_and(is_known) {
            // Paging changes the edits in memory too. The save finds out that nothing is to be written.
            self.is_dirty |= !self
                .latest
                .as_ref()
                .is_some_and(|it| it.is_same_ground(terrain) && !terrain.backing.is_memory());
            self.latest = Some(terrain.clone());
        }
    }
}
