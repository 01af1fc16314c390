//! The editor's file access on native platforms, where files are read and written by path.

use std::path::{Path, PathBuf};

use super::OpenFileAs;
pub(super) use crate::formats::write_atomically as store;
use crate::{
    formats::{self, FileError, ImportOptions, Imported},
    generator::TerrainGenerator,
    storage::SavedWorld,
};

pub(super) const PATH_TIP: &str =
    "A saved world, a .terrain.ron file, a heightmap or a folder of tiles";
/// The most cells along a side of an exported heightmap, image or mesh.
pub(super) const MAX_EXPORT_CELLS: u32 = 8192;

/// The path of the file or folder that the user wants to open.
pub(super) struct PickedFiles(PathBuf);

impl PickedFiles {
    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn world(&self) -> Result<SavedWorld, FileError> {
        SavedWorld::read(&self.0)
    }

    pub fn settings(&self) -> Result<TerrainGenerator, FileError> {
        TerrainGenerator::read(&self.0)
    }

    pub fn heightmap(&self, options: &ImportOptions) -> Result<Imported, FileError> {
        formats::import(&self.0, options)
    }
}

/// Holds the path that the user typed or dropped, until the editor starts to load it.
#[derive(Default)]
pub(super) struct FilePicker(Option<(PickedFiles, OpenFileAs)>);

impl FilePicker {
    pub fn choose(&mut self, typed: &Path, purpose: OpenFileAs) {
        // If several files are dropped at once, only the first is opened.
        self.0.get_or_insert((PickedFiles(typed.to_owned()), purpose));
    }

    pub fn take(&mut self) -> Option<(PickedFiles, OpenFileAs)> {
        self.0.take()
    }
}
