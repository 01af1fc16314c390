//! Reads saves of versions 1 to 5.
//!
//! After the version come these `u32`s, little-endian, as far as the version has them:
//!
//! | from version | what |
//! |---|---|
//! | 1 | the length of the settings, the number of tiles of offsets, and the length of the body |
//! | 2 | the number of tiles of paint |
//! | 3 | the numbers of layers with growth, of their tiles, and of removed things |
//! | 4 | the number of tiles of ponds |
//! | 5 | the number of tiles of holes |
//!
//! The body is deflated as one. It holds the text of a settings file; the tiles of offsets; those of paint, with two biomes
//! to a sample; for each layer with growth, its id and its number of tiles as `u32`s, and those tiles; the removed ids as
//! `u64`s; the tiles of ponds; and those of holes.

use std::collections::BTreeMap;

use super::{
    MAGIC, SavedWorld, body, field, inflate, malformed,
    tiles::{Stored, read_tiles, tile_bytes},
};
use crate::{
    formats::{FileError, FileErrorKind},
    generator::TerrainGenerator,
    land::{
        edit::{Edits, Growth, Level, Pigment, Removals, Sample, Vigour},
        scatter::ScatterLayerId,
    },
    storage::settings,
};

const PAINT_BYTES: usize = 20;
const LAYER_BYTES: usize = 2 * 4;

pub(super) fn read(file: &[u8], version: u32) -> Result<SavedWorld, FileError> {
    let fields = [3, 3, 4, 7, 8, 9][version as usize];
    let (mut header, start) = ([0; 9], MAGIC.len() + 4);
    for (index, word) in header[..fields].iter_mut().enumerate() {
        *word = u32::from_le_bytes(field(file, start + 4 * index)?) as usize;
    }
    let [text, moved, packed, painted, layers, grown, removed, ponds, holes] = header;
    let packed = body(file, start + 4 * fields, packed as u64)?;

    // Each part: how many there are, the most that there may be, and the bytes of each.
    let parts = [
        ("bytes of settings", text, settings::MAX_BYTES as usize, 1),
        ("edited tiles", moved, f32::MAX_TILES, tile_bytes(4)),
        ("painted tiles", painted, Pigment::MAX_TILES, tile_bytes(PAINT_BYTES)),
        ("brushed layers", layers, Growth::MAX_LAYERS, LAYER_BYTES),
        ("tiles of growth", grown, Vigour::MAX_TILES, tile_bytes(2)),
        ("removed things", removed, Removals::MAX, 8),
        ("tiles of ponds", ponds, Level::MAX_TILES, tile_bytes(4)),
        ("tiles of holes", holes, bool::MAX_TILES, tile_bytes(1)),
    ];
    if let Some((what, count, ..)) = parts.iter().find(|(_, count, most, _)| count > most) {
        return Err(FileErrorKind::TooLarge(format!("it claims {count} {what}")).into());
    }
    let lengths = parts.map(|(_, count, _, bytes)| count * bytes);
    let bytes = inflate(packed, lengths.into_iter().fold(0, usize::saturating_add))?;
    let [text, offsets, paint, heads, grown, removed, ponds, holes] = lengths;
    let mut rest = &bytes[..];
    let [text, offsets, paint, growth, removed, ponds, holes] =
        [text, offsets, paint, heads + grown, removed, ponds, holes]
            .map(|length| rest.split_off(..length).unwrap_or_default());

    let mut edits = Edits {
        growth: read_growth(growth, layers)?,
        removals: removed.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect(),
        ..Edits::default()
    };
    read_tiles(&mut edits.offsets, offsets, f32::decode)?;
    read_tiles(&mut edits.paint, paint, |bytes: &[u8; PAINT_BYTES]| {
        Some(Pigment::from_bytes(bytes))
    })?;
    read_tiles(&mut edits.ponds, ponds, Level::decode)?;
    read_tiles(&mut edits.holes, holes, bool::decode)?;
    Ok(SavedWorld { generator: TerrainGenerator::from_ron(text)?, edits })
}

fn read_growth(mut bytes: &[u8], count: usize) -> Result<Growth, FileErrorKind> {
    let mismatch = || malformed("its layers of growth do not match its header");
    let mut layers = BTreeMap::new();
    for _ in 0..count {
        let head = bytes.split_off(..LAYER_BYTES).ok_or_else(mismatch)?;
        let [id, tiles] = [0, 1].map(|word| u32::from_le_bytes(head.as_chunks().0[word]));
        let tiles =
            bytes.split_off(..tile_bytes(2).saturating_mul(tiles as usize)).ok_or_else(mismatch)?;
        read_tiles(layers.entry(ScatterLayerId(id)).or_default(), tiles, Vigour::decode)?;
    }
    if bytes.is_empty() { Ok(Growth::new(layers)) } else { Err(mismatch()) }
}
