//! The save file, which holds a world's settings and edits. `docs/files.md` specifies the format.
//!
//! Every version of the format starts with `BDSWORLD` and the version number, and ends with the
//! CRC-32 of all preceding bytes.

mod features;
mod old_versions;
mod sections;
mod tiles;

use std::{fmt, path::Path, sync::Arc};

use crate::{
    error::{SettingsError, TerrainError},
    formats::{self, FileError, FileErrorKind},
    generator::TerrainGenerator,
    land::history::WorldEdits,
    terrain::{DetachedEdits, Terrain},
};

const MAGIC: &[u8; 8] = b"BDSWORLD";
const VERSION: u32 = 6;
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
pub struct SavedWorld {
    generator: TerrainGenerator,
    edits: WorldEdits,
}

impl Terrain {
    /// Takes a snapshot of the settings and the edits, ready to be written. The origin and the undo
    /// history are not saved.
    ///
    /// While a save [is loading](Self::is_loading), this returns that save. While a world with new
    /// settings is being built, this returns the world that is still running.
    ///
    /// # Errors
    ///
    /// If the terrain has not been built and no save is loading. This stops an early autosave from
    /// overwriting a real world with an empty one.
    pub fn save(&self) -> Result<SavedWorld, SettingsError> {
        if let Some(DetachedEdits { generator, edits, .. }) = &self.loading {
            return Ok(SavedWorld { generator: (**generator).clone(), edits: edits.clone() });
        }
        self.check_built()?;
        Ok(SavedWorld { generator: self.generator().clone(), edits: self.edits().clone() })
    }
}

impl SavedWorld {
    /// The world's settings.
    pub fn generator(&self) -> &TerrainGenerator {
        &self.generator
    }

    /// Builds the world, with its edits, without an `App`.
    ///
    /// # Errors
    ///
    /// As for [`TerrainGenerator::build`].
    pub fn build(&self) -> Result<Terrain, TerrainError> {
        let mut terrain = self.generator.build()?;
        terrain.adopt_edits(&self.clone().into_kept());
        Ok(terrain)
    }

    pub(crate) fn into_kept(self) -> DetachedEdits {
        DetachedEdits {
            generator: Arc::new(self.generator),
            edits: self.edits,
            history: Arc::default(),
        }
    }

    /// Encodes the save file in memory, for example to embed it in a game's own save.
    pub fn to_bytes(&self) -> Vec<u8> {
        let sections = sections::write(self);
        let mut bytes =
            [&MAGIC[..], &VERSION.to_le_bytes(), &(sections.len() as u64).to_le_bytes(), &sections]
                .concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// Decodes the bytes of a save file, as made by [`to_bytes`](Self::to_bytes).
    ///
    /// # Errors
    ///
    /// If the bytes are not a saved world, are truncated or corrupt, or come from a newer release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FileError> {
        if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
            return Err(FileError::malformed("it is not a saved world"));
        }
        match u32::from_le_bytes(field(bytes, MAGIC.len())?) {
            version @ ..VERSION => old_versions::read(bytes, version),
            VERSION => {
                let length = u64::from_le_bytes(field(bytes, MAGIC.len() + 4)?);
                sections::read(body(bytes, MAGIC.len() + 12, length)?)
            }
            found => Err(FileErrorKind::NewerVersion { found, supported: VERSION }.into()),
        }
    }

    /// Reads a save file from disk.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, or as for [`from_bytes`](Self::from_bytes).
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let path = path.as_ref();
        Self::from_bytes(&formats::read_file(path, MAX_BYTES)?).map_err(|error| error.in_file(path))
    }

    /// Writes a save file to disk. A failure leaves any old file intact.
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
            .field("generator", &self.generator)
            .field("has_edits", &!self.edits.is_empty())
            .finish_non_exhaustive()
    }
}

/// Returns the `N` bytes at offset `at` in a save file, or an error if the file ends before them.
fn field<const N: usize>(file: &[u8], at: usize) -> Result<[u8; N], FileError> {
    let message = || format!("the saved world is cut short, after {} bytes", file.len());
    let bytes = file.get(at..).and_then(<[u8]>::first_chunk);
    bytes.copied().ok_or_else(|| FileError::malformed(message()))
}

/// Verifies a save file's length and checksum, and returns its body: the `length` bytes from offset
/// `start`, between the header and the checksum.
fn body(file: &[u8], start: usize, length: u64) -> Result<&[u8], FileError> {
    let end = start.saturating_add(length.try_into().unwrap_or(usize::MAX));
    let checksum = u32::from_le_bytes(field(file, end)?);
    if file.len() != end + 4 || checksum != crc32fast::hash(&file[..end]) {
        return Err(FileError::malformed(
            "the saved world is damaged: its checksum does not match",
        ));
    }
    Ok(&file[start..end])
}

/// Decompresses Deflate data, and fails unless the result has exactly `length` bytes.
fn inflate(packed: &[u8], length: usize) -> Result<Vec<u8>, FileError> {
    // The output buffer grows by doubling, so the old and the new buffer briefly need 1.5 times the
    // length.
    formats::check_allocation(length as u64 + length as u64 / 2)?;
    let bytes = miniz_oxide::inflate::decompress_to_vec_with_limit(packed, length).ok();
    let mismatch = || FileError::malformed("its contents do not match its header");
    bytes.filter(|bytes| bytes.len() == length).ok_or_else(mismatch)
}
