//! Files by path.

use std::path::{Path, PathBuf};

use super::Purpose;
pub(super) use crate::formats::write_atomically as store;
use crate::{
    formats::{self, FileError, ImportOptions, Imported},
    generator::TerrainGenerator,
    storage::SavedWorld,
};

pub(super) const PATH_TIP: &str =
    "A saved world, a .terrain.ron file, a heightmap or a folder of tiles";
/// The most cells along a side of an export.
pub(super) const MOST_CELLS: u32 = 8192;

/// What the user wants opened.
pub(super) struct Chosen(PathBuf);

impl Chosen {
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

#[derive(Default)]
pub(super) struct Chooser(Option<(Chosen, Purpose)>);

impl Chooser {
    pub fn choose(&mut self, typed: &Path, purpose: Purpose) {
        // Of several that are dropped at once, the first counts.
        self.0.get_or_insert((Chosen(typed.to_owned()), purpose));
    }

    pub fn take(&mut self) -> Option<(Chosen, Purpose)> {
        self.0.take()
    }
}
