//! The save file, which holds a world's settings and edits. `docs/formats.md` specifies the format.

mod old_versions;
mod sections;

use std::{fmt, path::Path, sync::Arc};

use super::{
    envelope::{Envelope, VERSION},
    records::{EntryReader, EntryWriter, Record, RecordKey},
};
use crate::{
    error::{SettingsError, TerrainError},
    formats::{self, FileError},
    generator::TerrainGenerator,
    land::{entries::EditState, feature::PatchGrid},
    terrain::{DetachedEdits, Terrain, regions::Backing},
};

const SAVE_FILE: Envelope = Envelope { magic: b"BDSWORLD", name: "saved world" };
/// The size limit for a save file, in bytes. It exceeds the largest settings plus every kind of
/// edit at its limit.
const MAX_BYTES: u64 = 7 << 30;

/// The settings and the edits of a world, from [`Terrain::save`] or from a file.
///
/// To load it into an `App`, queue it as a command: `commands.queue(saved)`. The current world
/// stays visible until the saved world is built, and [accepts no edits](Terrain::is_loading)
/// meanwhile.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::{SavedWorld, prelude::*}};
/// # let terrain = TerrainGenerator::default().build()?;
/// let bytes = terrain.save()?.to_bytes();
/// let loaded = SavedWorld::from_bytes(&bytes)?.build()?;
/// assert_eq!(loaded.fingerprint(), terrain.fingerprint());
/// # Ok::<(), BevyError>(())
/// ```
#[derive(Clone)]
pub struct SavedWorld(pub(crate) DetachedEdits);

impl Terrain {
    /// Takes a snapshot of the settings and the edits, ready to be written. The origin and the undo
    /// history are not saved.
    ///
    /// While a save [is loading](Self::is_loading), this returns that save. While a world with new
    /// settings is being built, this returns the world that is still running. For a world that is
    /// kept in a folder, it blocks while all other regions are read.
    ///
    /// # Errors
    ///
    /// If the terrain has not been built and no save is loading, which stops an early autosave from
    /// overwriting a real world with an empty one; while a file is being read to replace the world;
    /// or as for [`load_all_regions`](Self::load_all_regions).
    pub fn save(&self) -> Result<SavedWorld, SettingsError> {
        let edits = match &self.loading {
            _ if self.is_reading => {
                return Err(SettingsError::of_terrain("reading a save", "loaded first"));
            }
            Some(loading) => loading.clone(),
            None => self.check_built().map(|()| self.current_edits())?,
        };
        edits.whole().map(SavedWorld)
    }
}

impl SavedWorld {
    /// The world's settings.
    pub fn generator(&self) -> &TerrainGenerator {
        &self.0.generator
    }

    /// Builds the world, with its edits, without an `App`.
    ///
    /// # Errors
    ///
    /// As for [`TerrainGenerator::build`].
    pub fn build(&self) -> Result<Terrain, TerrainError> {
        let mut terrain = self.generator().build()?;
        terrain.adopt_edits(&self.0);
        Ok(terrain)
    }

    /// Encodes the save file in memory, for example to embed it in a game's own save.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = EntryWriter::default();
        out.bytes = Record::of_settings(self.generator());
        if self.0.floods.is_some() {
            out.bytes.extend(Record::encode(RecordKey::Flooded, &[]));
        }
        self.0.state().entries().for_each(|(key, entry)| out.write(key, &entry));
        SAVE_FILE.seal(&out.bytes)
    }

    /// Decodes the bytes of a save file, as made by [`to_bytes`](Self::to_bytes).
    ///
    /// # Errors
    ///
    /// If the bytes are not a saved world, are truncated or corrupt, or come from a newer release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FileError> {
        if let version @ ..VERSION = SAVE_FILE.version(bytes)? {
            return old_versions::read(bytes, version);
        }
        let body = SAVE_FILE.open(bytes)?;
        if body.starts_with(sections::SETTINGS) {
            return sections::read(body);
        }
        let mut records = &Record::split(body)?[..];
        let mut take = |key| {
            records.first().filter(|it| it.key == key).and_then(|_| records.split_off_first())
        };
        let settings =
            take(RecordKey::Settings).ok_or_else(|| FileError::malformed("it has no settings"))?;
        let has_floods = take(RecordKey::Flooded).is_some();
        let generator = TerrainGenerator::from_ron(settings.unpack()?)?;
        let (blank, grid) = (EditState::default(), PatchGrid::new(generator.sample_grid()));
        let state = blank.with(EntryReader::default().read(records, &blank, grid)?, grid)?;
        state.edits.check_size()?;
        Ok(Self::new(generator, state, has_floods))
    }

    fn new(generator: TerrainGenerator, state: EditState, has_floods: bool) -> Self {
        let mut edits = DetachedEdits::new(Arc::new(generator), state, Backing::Memory);
        edits.floods.take_if(|_| !has_floods);
        Self(edits)
    }

    /// Reads a save file from disk, and blocks meanwhile. [`LoadTerrain`](crate::LoadTerrain) does not.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, or as for [`from_bytes`](Self::from_bytes).
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let path = path.as_ref();
        Self::from_bytes(&formats::read_file(path, MAX_BYTES)?).map_err(|error| error.in_file(path))
    }

    /// Writes a save file to disk, and blocks meanwhile. [`SaveTerrain`](crate::SaveTerrain) does not. A
    /// failure leaves any old file intact.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        formats::write_atomically(path.as_ref(), |file| Ok(file.write_all(&self.to_bytes())?))
    }
}

impl fmt::Debug for SavedWorld {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("SavedWorld")
            .field("generator", self.generator())
            .field("has_edits", &!self.0.edits.is_empty())
            .finish_non_exhaustive()
    }
}
