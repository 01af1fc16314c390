//! Reads the first layout of version 6, which has named sections in place of records, and no features.
//!
//! A section has a header of 32 bytes: four letters, a scatter layer's id, two `i64`s that need not be
//! read, and the uncompressed and compressed lengths. Its Deflate data is the settings' text, the ids of
//! removed instances, or tiles as in [older versions](super::old_versions).

use std::collections::BTreeMap;

use super::{
    SAVE_FILE, SavedWorld,
    old_versions::{decoded, read_tiles, unplaced},
};
use crate::{
    formats::FileError,
    generator::TerrainGenerator,
    land::{
        edit::{EditLayers, PaintSample, ScatterDensityEdits},
        scatter::ScatterLayerId,
        world_edits::WorldEdits,
    },
    storage::records::inflate,
};

/// The name of the first section, with which no record starts.
pub(super) const SETTINGS: &[u8; 4] = b"SETS";
/// The most bytes that all sections may unpack to.
const MAX_BYTES: u64 = 3 << 30;

pub(super) fn read(mut body: &[u8]) -> Result<SavedWorld, FileError> {
    let (mut sections, mut total) = (Vec::new(), 0);
    while !body.is_empty() {
        let overrun = || FileError::malformed("its sections do not match its header");
        let header = body.split_off(..32).ok_or_else(overrun)?;
        let word = |at| SAVE_FILE.field(header, at).map(u32::from_le_bytes);
        let packed = body.split_off(..word(28)? as usize).ok_or_else(overrun)?;
        sections.push((
            SAVE_FILE.field::<4>(header, 0)?,
            ScatterLayerId(word(4)?),
            word(24)?,
            packed,
        ));
        total += u64::from(word(24)?);
    }
    if total > MAX_BYTES {
        return Err(FileError::too_large("its sections claim more than a world may have"));
    }
    let (mut settings, mut edits, mut growth) =
        (Vec::new(), EditLayers::default(), BTreeMap::new());
    for (name, layer, length, packed) in sections {
        let bytes = inflate(packed, length as usize)?;
        match &name {
            SETTINGS => settings = bytes,
            b"OFFS" => read_tiles(&mut edits.offsets, &bytes, decoded::<_, 4>)?,
            b"PANT" => read_tiles(&mut edits.paint, &bytes, decoded::<_, { PaintSample::BYTES }>)?,
            b"GROW" => read_tiles(growth.entry(layer).or_default(), &bytes, decoded::<_, 2>)?,
            b"GONE" => edits.removals = unplaced(&bytes),
            b"POND" => read_tiles(&mut edits.ponds, &bytes, decoded::<_, 4>)?,
            b"HOLE" => read_tiles(&mut edits.holes, &bytes, decoded::<_, 1>)?,
            b"REPS" => read_tiles(&mut edits.repeats, &bytes, decoded::<_, 8>)?,
            _ => {
                return Err(FileError::malformed(format!(
                    "it has an unknown section, {}",
                    name.escape_ascii()
                )));
            }
        }
    }
    edits.growth = ScatterDensityEdits::new(growth);
    edits.check_size()?;
    Ok(SavedWorld::new(
        TerrainGenerator::from_ron(settings)?,
        WorldEdits::from(edits).into(),
        false,
    ))
}
