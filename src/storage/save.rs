//! A world's settings and edits in one file.
//!
//! | bytes | what (little-endian) |
//! |---|---|
//! | 8 | `BDSWORLD` |
//! | 4 | the version |
//! | 4 | the length of the settings |
//! | 4 | the number of tiles of offsets |
//! | 4 | the length of the body |
//! | 4 | from version 2: the number of tiles of paint |
//! | 4 | from version 3: the number of layers with growth |
//! | 4 | from version 3: the number of their tiles |
//! | 4 | from version 3: the number of removed things |
//! | 4 | from version 4: the number of tiles of ponds |
//! | 4 | from version 5: the number of tiles of holes |
//! | | the body, deflated: the text of a settings file, and then the edits as [`edits`] lays them out |
//! | 4 | the CRC-32 of all before it |

mod edits;

use std::{fmt, path::Path};

use miniz_oxide::{deflate::compress_to_vec, inflate::decompress_to_vec_with_limit};

use self::edits::Counts;
use super::settings;
use crate::{
    error::{SettingsError, TerrainError},
    formats::{self, FileError, FileErrorKind},
    generator::TerrainGenerator,
    land::edit::Edits,
    terrain::Terrain,
};

const MAGIC: &[u8; 8] = b"BDSWORLD";
const VERSION: u32 = 5;
/// Offsets hardly compress beyond their runs of zeros, which the quickest level finds.
const COMPRESSION: u8 = 1;

/// The settings and the edits of a world, from [`Terrain::save`] or from a file.
///
/// To open it in an `App`, queue it as a command: `commands.queue(saved)`. The running world stays
/// until the saved one is built.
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
    pub(crate) generator: TerrainGenerator,
    pub(crate) edits: Edits,
}

impl Terrain {
    /// The settings and the edits, ready to be written. The origin and the undo history are left
    /// out. While another world is being built, this is still the old one.
    ///
    /// # Errors
    ///
    /// If the terrain is empty, so that an early autosave cannot overwrite a real world with
    /// nothing.
    pub fn save(&self) -> Result<SavedWorld, SettingsError> {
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
        terrain.load_edits(self.edits.clone());
        Ok(terrain)
    }

    /// The bytes of the file, to keep inside a game's own save.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut body = self.generator.to_ron().into_bytes();
        let (settings_bytes, counts) = (body.len(), Counts::of(&self.edits));
        edits::write(&self.edits, &mut body);
        let body = compress_to_vec(&body, COMPRESSION);

        let Counts { moved, painted, layers, grown, removed, ponds, holes } = counts;
        let header = [
            VERSION as usize,
            settings_bytes,
            moved,
            body.len(),
            painted,
            layers,
            grown,
            removed,
            ponds,
            holes,
        ]
        .map(|word| word as u32);
        let mut bytes = [MAGIC, header.map(u32::to_le_bytes).as_flattened(), &body].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// Reads what [`to_bytes`](Self::to_bytes) gave.
    ///
    /// # Errors
    ///
    /// If the bytes are no saved world, are cut short or damaged, or come from a newer release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, FileError> {
        let Contents { settings_bytes, counts, body } = unwrap_body(bytes)?;
        if settings_bytes as u64 > settings::MAX_BYTES || !counts.is_possible() {
            let claim = format!("it claims {settings_bytes} bytes of settings, {counts}");
            return Err(FileErrorKind::TooLarge(claim).into());
        }
        let length = settings_bytes.saturating_add(counts.bytes());
        // The buffer doubles as it fills.
        formats::check_room(length as u64 + length as u64 / 2)?;
        let body =
            decompress_to_vec_with_limit(body, length).ok().filter(|body| body.len() == length);
        let body = body.ok_or_else(|| malformed("its contents do not match its header"))?;

        let (settings, edits) = body.split_at(settings_bytes);
        Ok(Self {
            generator: TerrainGenerator::from_ron(settings)?,
            edits: edits::read(edits, counts)?,
        })
    }

    /// Reads a file.
    ///
    /// # Errors
    ///
    /// If it cannot be read, or as for [`from_bytes`](Self::from_bytes).
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let path = path.as_ref();
        let limit = settings::MAX_BYTES + Counts::MAX.bytes() as u64;
        Self::from_bytes(&formats::read_file(path, limit)?).map_err(|error| error.in_file(path))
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
            .field("edits", &Counts::of(&self.edits))
            .finish()
    }
}

fn malformed(cause: impl Into<String>) -> FileErrorKind {
    FileErrorKind::Malformed(cause.into())
}

/// What the header says, and the deflated body.
struct Contents<'a> {
    settings_bytes: usize,
    counts: Counts,
    body: &'a [u8],
}

/// Checks the header and the checksum.
fn unwrap_body(bytes: &[u8]) -> Result<Contents<'_>, FileErrorKind> {
    if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
        return Err(malformed("it is not a saved world"));
    }
    let cut_short =
        || malformed(format!("the saved world is cut short, after {} bytes", bytes.len()));
    let word = |at: usize| {
        bytes.get(at..).and_then(|rest| rest.first_chunk()).map(|word| u32::from_le_bytes(*word))
    };
    let field = |index: usize| word(MAGIC.len() + 4 * index).ok_or_else(cut_short);

    let found = field(0)?;
    if found > VERSION {
        return Err(FileErrorKind::NewerVersion { found, supported: VERSION });
    }
    let fields = match found {
        ..=1 => 4,
        2 => 5,
        3 => 8,
        4 => 9,
        _ => 10,
    };
    let start = MAGIC.len() + 4 * fields;
    let end = start.saturating_add(field(3)? as usize);
    let checksum = word(end).ok_or_else(cut_short)?;
    if bytes.len() != end + 4 || checksum != crc32fast::hash(&bytes[..end]) {
        return Err(malformed("the saved world is damaged: its checksum does not match"));
    }
    let count = |index| field(index).ok().filter(|_| index < fields).unwrap_or(0) as usize;
    let [moved, painted, layers, grown, removed, ponds, holes] = [2, 4, 5, 6, 7, 8, 9].map(count);
    let counts = Counts { moved, painted, layers, grown, removed, ponds, holes };
    Ok(Contents { settings_bytes: count(1), counts, body: &bytes[start..end] })
}
