//! Saves and loads worlds in the background, and keeps a [`TerrainFolder`] up to date.

mod open_folder;
mod queue;

use std::{path::PathBuf, time::Duration};

use bevy::prelude::*;

use self::queue::{FinishedJob, StorageJob, StorageQueue};
use super::{
    TerrainSystems,
    folder::{TerrainFolder, TerrainSaved, TerrainStorageFailed},
    machine::WorldLifecycle,
    paging::RegionDemand,
    regeneration::{GenerateSet, add_settings_system, open_world},
};
use crate::{
    error::SettingsError, generator::TerrainGenerator, storage::SavedWorld, terrain::Terrain,
};

/// A command that saves the world in the background, and then triggers [`TerrainSaved`] or
/// [`TerrainStorageFailed`]. Saves and loads run in the order in which they are queued, and an `App`
/// that is dropped waits for those saves that are not behind a load.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::SaveTerrain};
/// fn save(mut commands: Commands) {
///     commands.queue(SaveTerrain::to_file("slot1.world"));
/// }
/// ```
#[derive(Clone, Debug)]
pub struct SaveTerrain(Option<PathBuf>);

impl SaveTerrain {
    /// Writes the whole world, as it is now, to a single [file](crate::SavedWorld).
    pub fn to_file(path: impl Into<PathBuf>) -> Self {
        Self(Some(path.into()))
    }

    /// Writes what has changed to the [`TerrainFolder`].
    pub fn to_folder() -> Self {
        Self(None)
    }
}

/// A command that reads a world in the background, and then loads it like a
/// [`SavedWorld`](crate::SavedWorld). The terrain [is loading](Terrain::is_loading) from the start.
/// On an error, [`TerrainStorageFailed`] is triggered and the running world stays.
#[derive(Clone, Debug)]
pub struct LoadTerrain(Option<PathBuf>);

impl LoadTerrain {
    /// Loads a save file.
    pub fn from_file(path: impl Into<PathBuf>) -> Self {
        Self(Some(path.into()))
    }

    /// Goes back to the last save in the [`TerrainFolder`], if it has any.
    pub fn from_folder() -> Self {
        Self(None)
    }
}

impl Command for SavedWorld {
    type Out = ();

    fn apply(self, world: &mut World) {
        let running = world.get_resource_or_init::<Terrain>().clone();
        world
            .get_resource_or_init::<StorageQueue>()
            .folder
            .iter_mut()
            .for_each(|open| open.track(&running));
        open_world(world, self.0);
    }
}

impl Command for SaveTerrain {
    type Out = ();

    fn apply(self, world: &mut World) {
        _ = world.run_system_cached(follow_folder);
        let terrain = world.get_resource_or_init::<Terrain>().clone();
        world.get_resource_or_init::<StorageQueue>().push(match self.0 {
            Some(path) => StorageJob::SaveFile(path, (!terrain.is_reading).then_some(terrain)),
            None => StorageJob::SaveFolder,
        });
        _ = world.run_system_cached(run_jobs);
    }
}

impl Command for LoadTerrain {
    type Out = ();

    fn apply(self, world: &mut World) {
        _ = world.run_system_cached(follow_folder);
        if self.0.is_none() && world.get_resource_or_init::<StorageQueue>().is_opening() {
            return;
        }
        world.init_resource::<WorldLifecycle>();
        let ticket = world.resource_scope(|world, mut lifecycle: Mut<WorldLifecycle>| {
            lifecycle.start_reading(&mut world.get_resource_or_init::<Terrain>())
        });
        world.get_resource_or_init::<StorageQueue>().push(match self.0 {
            Some(path) => StorageJob::LoadFile(path, ticket),
            None => StorageJob::LoadFolder(None, ticket),
        });
    }
}

pub(super) fn plugin(app: &mut App) {
    // The earlier passes see a world before settings or a server replace it, and the last sees the
    // frame's edits.
    app.add_systems(PostUpdate, follow_folder.before(TerrainSystems::Sync));
    app.init_resource::<StorageQueue>().add_systems(Last, (follow_folder, run_jobs).chain());
    add_settings_system(app, GenerateSet::Read, follow_folder);
}

/// Closes and removes the [`TerrainFolder`], whose world may be the `removed` terrain.
pub(super) fn close_folder(world: &mut World, removed: &Terrain) {
    let mut queue = world.get_resource_or_init::<StorageQueue>();
    if let Some(open) = &mut queue.folder {
        open.track(removed);
        queue.close_folder();
        world.remove_resource::<TerrainFolder>();
    }
}

/// Opens and closes the folder as the resource says, and notes the latest state of its world.
fn follow_folder(
    mut commands: Commands,
    (wanted, generator): (Option<Res<TerrainFolder>>, Option<Res<TerrainGenerator>>),
    (mut terrain, mut lifecycle): (ResMut<Terrain>, ResMut<WorldLifecycle>),
    mut queue: ResMut<StorageQueue>,
) {
    if let Some(open) = &mut queue.folder {
        open.claim(&terrain, generator.as_deref().filter(|_| lifecycle.progress().is_none()));
        open.track(&terrain);
        // The folder's edits are lost from memory, so a later save would wipe them from the folder.
        let is_lost = open.has_world() && generator.is_none()
            || terrain.replica().is_some()
                && !terrain.is_loading()
                && !terrain.is_offline_replica();
        if is_lost && wanted.as_ref().is_some_and(|it| it.path == open.path) {
            queue.close_folder();
            return commands.remove_resource::<TerrainFolder>();
        }
    }
    match (wanted, &mut queue.folder) {
        (Some(wanted), Some(open)) if wanted.path == open.path => open.autosave = wanted.autosave,
        (wanted, _) => {
            queue.close_folder();
            // A file that is being read is loaded first, so that an empty folder gets its world.
            let awaits_file = lifecycle.reading.is_some() && lifecycle.reading == queue.last_file;
            if let Some(wanted) = wanted.filter(|_| !awaits_file) {
                queue.open_folder(&wanted, lifecycle.start_reading(&mut terrain));
            }
        }
    }
}

/// Takes the result of the running job, and starts the next.
fn run_jobs(
    mut commands: Commands,
    (mut terrain, mut lifecycle): (ResMut<Terrain>, ResMut<WorldLifecycle>),
    (demand, time): (Res<RegionDemand>, Option<Res<Time<Real>>>),
    generator: Option<Res<TerrainGenerator>>,
    mut queue: ResMut<StorageQueue>,
) {
    match queue.poll() {
        None => {}
        Some(FinishedJob::Saved(path, saved, receipt)) => {
            // The game may have loaded all regions for the sake of the world that is being built.
            let is_needed = terrain.backing.is_memory() && lifecycle.progress().is_some();
            if let Some(receipt) = receipt.filter(|_| !is_needed) {
                receipt.redeem(&mut terrain, demand.all());
                queue.folder.iter_mut().for_each(|open| open.track(&terrain));
            }
            commands.trigger(TerrainSaved { path, terrain: *saved });
        }
        Some(FinishedJob::NotSaved(error)) => TerrainStorageFailed::report(&mut commands, error),
        Some(FinishedJob::Read { ticket, result, is_first }) => {
            let is_wanted = lifecycle.finish_reading(&ticket);
            terrain.is_reading = lifecycle.reading.is_some();
            let is_usable = result.as_ref().is_ok_and(|edits| is_wanted || edits.is_none());
            let world = result.as_ref().ok().and_then(|it| Some(it.as_ref()?.generator.clone()));
            if is_first && !queue.finish_opening(&ticket, is_usable, world) {
                commands.remove_resource::<TerrainFolder>();
                if result.is_ok() {
                    let overtaken = "closed, since another world was loaded while it was opening";
                    let error = SettingsError::new("TerrainFolder", overtaken, "open first", "");
                    TerrainStorageFailed::report(&mut commands, error.into());
                }
            }
            match result {
                Ok(Some(edits)) if is_wanted => {
                    // No job may see the old world as editable before the command has run.
                    terrain.is_reading = true;
                    return commands.queue(|world: &mut World| open_world(world, *edits));
                }
                Ok(_) => {}
                Err(error) => TerrainStorageFailed::report(&mut commands, error),
            }
        }
    }
    if let Some(open) = &mut queue.folder {
        open.claim(&terrain, generator.as_deref().filter(|_| lifecycle.progress().is_none()));
    }
    queue.autosave(time.map_or(Duration::ZERO, |time| time.elapsed()));
    if let Err(error) = queue.start_next(&terrain, lifecycle.progress().is_some()) {
        TerrainStorageFailed::report(&mut commands, error.into());
    }
}
