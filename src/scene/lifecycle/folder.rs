//! The resource that keeps a world in a folder, and the events of saving and loading.

use std::{path::PathBuf, time::Duration};

use bevy::prelude::*;

use crate::{builders::builders, formats::FileError, terrain::Terrain};

/// Keeps the world in a folder: it is saved in the background, only what has changed is written, and
/// only the edits near viewers, bodies and clients are in memory.
///
/// If the folder holds a world, that world is loaded, like a [save](crate::SavedWorld). Otherwise the
/// folder is created, and gets the world of the [`TerrainGenerator`](crate::TerrainGenerator). A
/// folder never takes [another world](crate::TerrainGenerator::is_same_world) than its own. If it
/// cannot be opened, [`TerrainStorageFailed`] is triggered and this resource is removed.
///
/// ```no_run
/// # use {bevy::prelude::*, bevy_diamond_square::{TerrainFolder, prelude::*}};
/// App::new()
///     .add_plugins((DefaultPlugins, TerrainPlugin::default()))
///     .insert_resource(TerrainGenerator::from_preset(Preset::Continents))
///     .insert_resource(TerrainFolder::new("saves/home"))
///     .run();
/// ```
#[derive(Resource, Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TerrainFolder {
    /// The folder. Changing it closes the old folder, and opens the new one.
    pub path: PathBuf,
    /// The real time between saves. The world is also saved when the folder is closed and when the
    /// `App` is dropped. With `None`, only [`SaveTerrain`](crate::SaveTerrain) saves. Default: 10 s.
    pub autosave: Option<Duration>,
    /// The metres around each viewer within which edits are in memory, and so are drawn; at most 32
    /// regions. Default: `None`, which is the view distance, or 2 km in an app without chunks.
    pub radius: Option<f32>,
}

impl TerrainFolder {
    /// The folder at this path, with the default settings.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), autosave: Some(Duration::from_secs(10)), radius: None }
    }

    /// Sets [`autosave`](Self::autosave).
    #[must_use]
    pub fn with_autosave(self, autosave: impl Into<Option<Duration>>) -> Self {
        Self { autosave: autosave.into(), ..self }
    }

    builders! {
        with_radius(radius: f32);
    }
}

/// Triggered when a save that ran in the background is safely on the disk.
#[derive(Event, Clone, Debug)]
#[non_exhaustive]
pub struct TerrainSaved {
    /// The file or the folder.
    pub path: PathBuf,
    /// The world as it was saved. The game may have edited it since.
    pub terrain: Terrain,
}

/// Triggered when a file or a folder cannot be read or written in the background. The error is also
/// logged. What was saved before is intact, and an autosave is tried again.
#[derive(Event, Debug)]
#[non_exhaustive]
pub struct TerrainStorageFailed {
    /// The cause, and the path.
    pub error: FileError,
}

impl TerrainStorageFailed {
    pub(super) fn report(commands: &mut Commands, error: FileError) {
        error!("the terrain's storage has failed: {error}");
        commands.trigger(Self { error });
    }
}
