//! A world's settings and edits in one file. `docs/files.md` has the format.
//!
//! Every version starts with `BDSWORLD` and its number, and ends with the CRC-32 of all before that.

mod old_versions;
mod sections;
mod tiles;

use std::{fmt, path::Path, sync::Arc};

use crate::{
    error::{SettingsError, TerrainError},
    formats::{self, FileError, FileErrorKind},
    generator::TerrainGenerator,
    land::edit::Edits,
    terrain::{KeptEdits, Terrain},
};

const MAGIC: &[u8; 8] = b"BDSWORLD";
const VERSION: u32 = 6;
/// More than the largest settings and all edits at their limits.
const MAX_BYTES: u64 = 7 << 30;

/// The settings and the edits of a world, from [`Terrain::save`] or from a file.
///
/// To open it in an `App`, queue it as a command: `commands.queue(saved)`. The running world stays
/// until the saved one is built, and [takes no edits](Terrain::is_loading) meanwhile.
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
    edits: Edits,
}

impl Terrain {
    /// The settings and the edits, ready to be written. The origin and the undo history are left
    /// out. While a save [is loading](Self::is_loading), it gives that save. While new settings are being built, it gives the
    /// running world.
    ///
    /// # Errors
    ///
    /// If the terrain is empty and no save is loading, so that an early autosave cannot overwrite a real world with
    /// nothing.
    pub fn save(&self) -> Result<SavedWorld, SettingsError> {
        if let Some(KeptEdits { generator, edits, .. }) = self.loading() {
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
        terrain.adopt(&self.clone().into_kept());
        Ok(terrain)
    }

    pub(crate) fn into_kept(self) -> KeptEdits {
        KeptEdits {
            generator: Arc::new(self.generator),
            edits: self.edits,
            history: Arc::default(),
        }
    }

    /// The bytes of the file, to keep inside a game's own save.
    pub fn to_bytes(&self) -> Vec<u8> {
        let sections = sections::write(self);
        let mut bytes =
            [&MAGIC[..], &VERSION.to_le_bytes(), &(sections.len() as u64).to_le_bytes(), &sections]
                .concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// Reads what [`to_bytes`](Self::to_bytes) gave.
    ///
    /// # Errors
    ///
    /// If the bytes are no saved world, are cut short or damaged, or come from a newer release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FileError> {
        if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
            return Err(malformed("it is not a saved world").into());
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

    /// Reads a file.
    ///
    /// # Errors
    ///
    /// If it cannot be read, or as for [`from_bytes`](Self::from_bytes).
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let path = path.as_ref();
        Self::from_bytes(&formats::read_file(path, MAX_BYTES)?).map_err(|error| error.in_file(path))
    }

    /// Writes a file. A failure leaves any old file whole.
    ///
    /// # Errors
    ///
    /// If it cannot be written.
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

fn malformed(cause: impl Into<String>) -> FileErrorKind {
    FileErrorKind::Malformed(cause.into())
}

/// The bytes at a place in a file.
fn field<const N: usize>(file: &[u8], at: usize) -> Result<[u8; N], FileErrorKind> {
    let cut_short =
        || malformed(format!("the saved world is cut short, after {} bytes", file.len()));
    file.get(at..).and_then(<[u8]>::first_chunk).copied().ok_or_else(cut_short)
}

/// All between a file's header and its checksum, if that matches.
fn body(file: &[u8], start: usize, length: u64) -> Result<&[u8], FileErrorKind> {
    let end = start.saturating_add(length.try_into().unwrap_or(usize::MAX));
    let checksum = u32::from_le_bytes(field(file, end)?);
    if file.len() != end + 4 || checksum != crc32fast::hash(&file[..end]) {
        return Err(malformed("the saved world is damaged: its checksum does not match"));
    }
    Ok(&file[start..end])
}

/// Unpacks deflated bytes that are said to hold so many.
fn inflate(packed: &[u8], length: usize) -> Result<Vec<u8>, FileError> {
    // The buffer doubles as it fills.
    formats::check_room(length as u64 + length as u64 / 2)?;
    let bytes = miniz_oxide::inflate::decompress_to_vec_with_limit(packed, length).ok();
    let mismatch = || malformed("its contents do not match its header").into();
    bytes.filter(|bytes| bytes.len() == length).ok_or_else(mismatch)
}
