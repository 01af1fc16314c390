//! The body of a save: named sections, each deflated alone. A kind of edit has one for each region that it touches.

use std::collections::BTreeMap;

use bevy::math::I64Vec2;
use miniz_oxide::deflate::compress_to_vec;

use super::{
    SavedWorld, field, inflate, malformed,
    tiles::{Stored, read_tiles, tile_bytes, write_tile},
};
use crate::{
    formats::{self, FileError, FileErrorKind},
    generator::TerrainGenerator,
    land::{
        edit::{Edits, Growth, Level, Pigment, Removals, Repeat, TILE_SIDE, Tiles, Vigour},
        scatter::ScatterLayerId,
    },
    storage::settings,
};

/// Finest samples along a side of a region.
const REGION_SIDE: i64 = 1024;
/// Offsets hardly compress beyond their runs of zeros, which the quickest level finds.
const COMPRESSION: u8 = 1;
const HEADER_BYTES: usize = 32;

type Name = [u8; 4];
const SETTINGS: Name = *b"SETS";
const OFFSETS: Name = *b"OFFS";
const PAINT: Name = *b"PANT";
const GROWTH: Name = *b"GROW";
const REMOVALS: Name = *b"GONE";
const PONDS: Name = *b"POND";
const HOLES: Name = *b"HOLE";
const REPEATS: Name = *b"REPS";

/// Each name, and the most bytes that its sections may unpack to together.
const LIMITS: [(Name, u64); 8] = [
    (SETTINGS, settings::MAX_BYTES),
    (OFFSETS, most_bytes::<f32, _>()),
    (PAINT, most_bytes::<Pigment, _>()),
    (GROWTH, most_bytes::<Vigour, _>()),
    (REMOVALS, 8 * Removals::MAX as u64),
    (PONDS, most_bytes::<Level, _>()),
    (HOLES, most_bytes::<bool, _>()),
    (REPEATS, most_bytes::<Repeat, _>()),
];

const fn most_bytes<S: Stored<N>, const N: usize>() -> u64 {
    S::MAX_TILES as u64 * tile_bytes(N) as u64
}

pub(super) fn write(SavedWorld { generator, edits }: &SavedWorld) -> Vec<u8> {
    let mut out = Writer(Vec::new());
    out.section(SETTINGS, 0, [0; 2], generator.to_ron().as_bytes());
    out.regions(OFFSETS, 0, &edits.offsets, REGION_SIDE);
    out.regions(PAINT, 0, &edits.paint, REGION_SIDE);
    for (layer, tiles) in edits.growth.layers() {
        // A layer without tiles differs from one that follows all layers.
        if tiles.tile_count() == 0 {
            out.section(GROWTH, layer.0, [0; 2], &[]);
        }
        out.regions(GROWTH, layer.0, tiles, REGION_SIDE);
    }
    let removals: Vec<u8> = edits.removals.ids().flat_map(u64::to_le_bytes).collect();
    out.section(REMOVALS, 0, [0; 2], &removals);
    out.regions(PONDS, 0, &edits.ponds, REGION_SIDE);
    out.regions(HOLES, 0, &edits.holes, REGION_SIDE);
    out.regions(REPEATS, 0, &edits.repeats, REGION_SIDE / TILE_SIDE);
    out.0
}

struct Writer(Vec<u8>);

impl Writer {
    fn section(&mut self, name: Name, layer: u32, region: [i64; 2], contents: &[u8]) {
        let packed = compress_to_vec(contents, COMPRESSION);
        self.0.extend(name.into_iter().chain(layer.to_le_bytes()));
        self.0.extend(region.into_iter().flat_map(i64::to_le_bytes));
        self.0.extend(
            [contents.len() as u32, packed.len() as u32].into_iter().flat_map(u32::to_le_bytes),
        );
        self.0.extend(packed);
    }

    /// Writes a section for each square of `side` samples that has tiles. Those of a square follow each other.
    fn regions<S: Stored<N>, const N: usize>(
        &mut self,
        name: Name,
        layer: u32,
        tiles: &Tiles<S>,
        side: i64,
    ) {
        let region = |first: I64Vec2| first.to_array().map(|sample| sample.div_euclid(side));
        for tiles in tiles.tiles().chunk_by(|a, b| region(a.0) == region(b.0)) {
            let mut contents = Vec::with_capacity(tiles.len() * tile_bytes(N));
            tiles.iter().for_each(|&(first, samples)| write_tile(first, samples, &mut contents));
            self.section(name, layer, region(tiles[0].0), &contents);
        }
    }
}

struct Section<'a> {
    name: Name,
    layer: ScatterLayerId,
    /// The bytes that it unpacks to.
    length: u32,
    packed: &'a [u8],
}

/// Finds the sections of a body, and checks their names and sizes before any is unpacked.
fn split(mut body: &[u8]) -> Result<Vec<Section<'_>>, FileErrorKind> {
    let (mut sections, mut room) = (Vec::new(), BTreeMap::from(LIMITS));
    while !body.is_empty() {
        let overrun = || malformed("its sections do not match its header");
        let header = body.split_off(..HEADER_BYTES).ok_or_else(overrun)?;
        let word = |at| field(header, at).map(u32::from_le_bytes);
        let (name, layer, length) = (field(header, 0)?, ScatterLayerId(word(4)?), word(24)?);
        let unknown = || malformed(format!("it has an unknown section, {}", name.escape_ascii()));
        let room = room.get_mut(&name).ok_or_else(unknown)?;
        let excess = || {
            FileErrorKind::TooLarge(format!(
                "its sections {} claim more than a world may have",
                name.escape_ascii()
            ))
        };
        *room = room.checked_sub(length.into()).ok_or_else(excess)?;
        let packed = body.split_off(..word(28)? as usize).ok_or_else(overrun)?;
        sections.push(Section { name, layer, length, packed });
    }
    Ok(sections)
}

pub(super) fn read(body: &[u8]) -> Result<SavedWorld, FileError> {
    let (mut generator, mut edits) = (None, Edits::default());
    let (mut layers, mut removals) = (BTreeMap::new(), Vec::new());
    let sections = split(body)?;
    formats::check_room(sections.iter().map(|section| u64::from(section.length)).sum())?;
    for Section { name, layer, length, packed } in sections {
        let bytes = &inflate(packed, length as usize)?;
        match name {
            SETTINGS => generator = Some(TerrainGenerator::from_ron(bytes)?),
            OFFSETS => read_tiles(&mut edits.offsets, bytes, f32::decode)?,
            PAINT => read_tiles(&mut edits.paint, bytes, Pigment::decode)?,
            GROWTH => read_tiles(layers.entry(layer).or_default(), bytes, Vigour::decode)?,
            REMOVALS => {
                removals.extend(bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes))
            }
            PONDS => read_tiles(&mut edits.ponds, bytes, Level::decode)?,
            HOLES => read_tiles(&mut edits.holes, bytes, bool::decode)?,
            REPEATS => read_tiles(&mut edits.repeats, bytes, Repeat::decode)?,
            _ => unreachable!("`split` refuses other names"),
        }
    }
    (edits.growth, edits.removals) = (Growth::new(layers), removals.into_iter().collect());
    edits.growth.check_size()?;
    Ok(SavedWorld { generator: generator.ok_or_else(|| malformed("it has no settings"))?, edits })
}
