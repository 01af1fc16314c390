//! Reads save files of format versions 1 to 5.
//!
//! The version number is followed by these little-endian `u32`s, as far as that version has them:
//!
//! | since version | fields |
//! |---|---|
//! | 1 | the length of the settings, the number of height offset tiles, and the length of the body |
//! | 2 | the number of paint tiles |
//! | 3 | the numbers of scatter layers with painted density, of their tiles, and of removed instances |
//! | 4 | the number of pond tiles |
//! | 5 | the number of hole tiles |
//!
//! The body is one Deflate stream, which holds in order:
//!
//! 1. the text of a settings file;
//! 2. the height offset tiles;
//! 3. the paint tiles, with two biomes for each sample;
//! 4. for each scatter layer with painted density, its id and tile count as `u32`s, then its tiles;
//! 5. the ids of removed scatter instances, as `u64`s;
//! 6. the pond tiles;
//! 7. the hole tiles.
//!
//! A tile is the X and Z of its first sample as `i64`s, then its 32 × 32 samples.

use std::collections::BTreeMap;

use bevy::math::I64Vec2;

use super::{SAVE_FILE, SavedWorld};
use crate::{
    formats::FileError,
    generator::TerrainGenerator,
    land::{
        edit::{
            DensityScale, EditLayers, EncodableTileValue, PaintSample, RemovalBlock,
            RemovedInstances, ScatterDensityEdits, SparseTiles, TileValue, WaterLevel,
        },
        scatter::ScatterLayerId,
        world_edits::WorldEdits,
    },
    lattice::Extent,
    storage::{envelope::PREAMBLE_BYTES, records::inflate, settings},
};

/// The size in bytes of one paint sample in versions 2 to 5.
const PAINT_BYTES: usize = 20;
/// The size in bytes of the header before a scatter layer's tiles: its id and its tile count.
const LAYER_BYTES: usize = 2 * 4;
/// The size in bytes of a tile's position: two `i64`s.
const POSITION_BYTES: usize = 2 * 8;

pub(super) fn read(file: &[u8], version: u32) -> Result<SavedWorld, FileError> {
    let fields = [3, 3, 4, 7, 8, 9][version as usize];
    let (mut header, start) = ([0; 9], PREAMBLE_BYTES);
    for (index, word) in header[..fields].iter_mut().enumerate() {
        *word = u32::from_le_bytes(SAVE_FILE.field(file, start + 4 * index)?) as usize;
    }
    let [text, moved, packed, painted, layers, grown, removed, ponds, holes] = header;
    let packed = SAVE_FILE.body(file, start + 4 * fields, packed as u64)?;

    // For each part of the body: its name for errors, its item count, the largest allowed count,
    // and the bytes per item.
    let parts = [
        ("bytes of settings", text, settings::MAX_BYTES as usize, 1),
        ("edited tiles", moved, f32::MAX_TILES, tile_bytes(4)),
        ("painted tiles", painted, PaintSample::MAX_TILES, tile_bytes(PAINT_BYTES)),
        ("brushed layers", layers, ScatterDensityEdits::MAX_LAYERS, LAYER_BYTES),
        ("tiles of growth", grown, DensityScale::MAX_TILES, tile_bytes(2)),
        ("removed instances", removed, RemovedInstances::MAX, 8),
        ("tiles of ponds", ponds, WaterLevel::MAX_TILES, tile_bytes(4)),
        ("tiles of holes", holes, bool::MAX_TILES, tile_bytes(1)),
    ];
    if let Some((what, count, ..)) = parts.iter().find(|(_, count, most, _)| count > most) {
        return Err(FileError::too_large(format!("it claims {count} {what}")));
    }
    let lengths = parts.map(|(_, count, _, bytes)| count * bytes);
    let bytes = inflate(packed, lengths.into_iter().fold(0, usize::saturating_add))?;
    let [text, offsets, paint, heads, grown, removed, ponds, holes] = lengths;
    let mut rest = &bytes[..];
    let [text, offsets, paint, growth, removed, ponds, holes] =
        [text, offsets, paint, heads + grown, removed, ponds, holes]
            .map(|length| rest.split_off(..length).unwrap_or_default());

    let mut edits = EditLayers {
        growth: read_growth(growth, layers)?,
        removals: unplaced(removed),
        ..EditLayers::default()
    };
    read_tiles(&mut edits.offsets, offsets, decoded::<_, 4>)?;
    let decode_paint = |bytes: &[u8; PAINT_BYTES]| Some(PaintSample::from_bytes(bytes));
    read_tiles(&mut edits.paint, paint, decode_paint)?;
    read_tiles(&mut edits.ponds, ponds, decoded::<_, 4>)?;
    read_tiles(&mut edits.holes, holes, decoded::<_, 1>)?;
    Ok(SavedWorld::new(TerrainGenerator::from_ron(text)?, WorldEdits::from(edits).into(), false))
}

/// Reads the painted density tiles of `count` scatter layers, which must use up all of `bytes`.
fn read_growth(mut bytes: &[u8], count: usize) -> Result<ScatterDensityEdits, FileError> {
    let mismatch = || FileError::malformed("its layers of growth do not match its header");
    let mut layers = BTreeMap::new();
    for _ in 0..count {
        let head = bytes.split_off(..LAYER_BYTES).ok_or_else(mismatch)?;
        let [id, tiles] = [0, 1].map(|word| u32::from_le_bytes(head.as_chunks().0[word]));
        let tiles =
            bytes.split_off(..tile_bytes(2).saturating_mul(tiles as usize)).ok_or_else(mismatch)?;
        read_tiles(layers.entry(ScatterLayerId(id)).or_default(), tiles, decoded::<_, 2>)?;
    }
    if bytes.is_empty() { Ok(ScatterDensityEdits::new(layers)) } else { Err(mismatch()) }
}

/// The size in bytes of a stored tile whose samples take `sample` bytes each.
const fn tile_bytes(sample: usize) -> usize {
    POSITION_BYTES + sample * PaintSample::BLANK.len()
}

/// Removed instances from their ids alone.
pub(super) fn unplaced(ids: &[u8]) -> RemovedInstances {
    let ids = ids.as_chunks().0.iter().copied().map(u64::from_le_bytes);
    ids.map(|id| (RemovalBlock::of(id, None), id)).collect()
}

pub(super) fn decoded<S: EncodableTileValue, const N: usize>(bytes: &[u8; N]) -> Option<S> {
    S::decode(bytes)
}

/// Decodes the consecutive stored tiles in `bytes`, and inserts them into `tiles`.
pub(super) fn read_tiles<S: TileValue, const N: usize>(
    tiles: &mut SparseTiles<S>,
    bytes: &[u8],
    decode: impl Fn(&[u8; N]) -> Option<S>,
) -> Result<(), FileError> {
    if !bytes.len().is_multiple_of(tile_bytes(N)) {
        return Err(FileError::malformed("a tile of its edits is incomplete"));
    }
    for bytes in bytes.chunks(tile_bytes(N)) {
        let (place, samples) = bytes.split_at(POSITION_BYTES);
        let first = I64Vec2::from([0, 1].map(|axis| i64::from_le_bytes(place.as_chunks().0[axis])));
        let samples: Option<Vec<S>> = samples.as_chunks().0.iter().map(&decode).collect();
        let invalid = || FileError::malformed(format!("the edited tile at {first} is invalid"));
        let (window, samples) =
            SparseTiles::<S>::tile_window(first).zip(samples).ok_or_else(invalid)?;
        // Insert the tile as if the world were endless: its coordinates were already wrapped when
        // it was edited, and may lie beyond the border of a finite world.
        *tiles = tiles.with(window, Extent::Endless, &samples);
    }
    Ok(())
}
