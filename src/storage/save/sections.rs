//! The body of a current save file: a sequence of named sections, each compressed separately with
//! Deflate. Each kind of edit has one section for every square region of the world that it touches.

use std::collections::BTreeMap;

use bevy::math::I64Vec2;
use miniz_oxide::deflate::compress_to_vec;

use super::{
    SavedWorld, field, inflate,
    tiles::{EncodableTileValue, read_tiles, tile_bytes, write_tile},
};
use crate::{
    formats::{self, FileError},
    generator::TerrainGenerator,
    land::{
        edit::{
            DensityScale, EditLayers, PaintSample, RemovedInstances, ScatterDensityEdits,
            SparseTiles, TILE_SIDE, WaterLevel, WorldRepeat,
        },
        scatter::ScatterLayerId,
    },
    storage::settings,
};

/// The side of the square region that one section covers, in full-resolution samples.
const REGION_SIDE: i64 = 1024;
/// The Deflate level. Height offsets hardly compress apart from their runs of zeros, which the
/// fastest level finds.
const COMPRESSION: u8 = 1;
/// The size of a section's header: its name, scatter layer, region, and uncompressed and compressed
/// lengths.
const HEADER_BYTES: usize = 32;

/// The four ASCII letters that say what a section holds.
type SectionName = [u8; 4];
const SETTINGS: SectionName = *b"SETS";
const OFFSETS: SectionName = *b"OFFS";
const PAINT: SectionName = *b"PANT";
const GROWTH: SectionName = *b"GROW";
const REMOVALS: SectionName = *b"GONE";
const PONDS: SectionName = *b"POND";
const HOLES: SectionName = *b"HOLE";
const REPEATS: SectionName = *b"REPS";

/// For each section name, the most bytes that all sections of that name may decompress to.
const LIMITS: [(SectionName, u64); 8] = [
    (SETTINGS, settings::MAX_BYTES),
    (OFFSETS, max_bytes::<f32, _>()),
    (PAINT, max_bytes::<PaintSample, _>()),
    (GROWTH, max_bytes::<DensityScale, _>()),
    (REMOVALS, 8 * RemovedInstances::MAX as u64),
    (PONDS, max_bytes::<WaterLevel, _>()),
    (HOLES, max_bytes::<bool, _>()),
    (REPEATS, max_bytes::<WorldRepeat, _>()),
];

const fn max_bytes<S: EncodableTileValue<N>, const N: usize>() -> u64 {
    S::MAX_TILES as u64 * tile_bytes(N) as u64
}

pub(super) fn write(SavedWorld { generator, edits }: &SavedWorld) -> Vec<u8> {
    let mut out = SectionWriter(Vec::new());
    out.section(SETTINGS, 0, [0; 2], generator.to_ron().as_bytes());
    out.regions(OFFSETS, 0, &edits.offsets, REGION_SIDE);
    out.regions(PAINT, 0, &edits.paint, REGION_SIDE);
    for (layer, tiles) in edits.growth.layers() {
        // Write an empty section for a layer without tiles. Such a layer overrides the density
        // painted for all layers, whereas an absent layer inherits it.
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

struct SectionWriter(Vec<u8>);

impl SectionWriter {
    fn section(&mut self, name: SectionName, layer: u32, region: [i64; 2], contents: &[u8]) {
        let packed = compress_to_vec(contents, COMPRESSION);
        self.0.extend(name.into_iter().chain(layer.to_le_bytes()));
        self.0.extend(region.into_iter().flat_map(i64::to_le_bytes));
        self.0.extend((contents.len() as u32).to_le_bytes());
        self.0.extend((packed.len() as u32).to_le_bytes());
        self.0.extend(packed);
    }

    /// Writes one section for each square region, `side` samples wide, that has edited tiles. It
    /// relies on `tiles` listing the tiles of each region consecutively.
    fn regions<S: EncodableTileValue<N>, const N: usize>(
        &mut self,
        name: SectionName,
        layer: u32,
        tiles: &SparseTiles<S>,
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

/// One section of a save file, still compressed.
struct SaveSection<'a> {
    name: SectionName,
    layer: ScatterLayerId,
    /// The uncompressed length in bytes.
    length: u32,
    packed: &'a [u8],
}

/// Splits the body of a save file into sections, and validates their names and sizes before any is
/// decompressed.
fn split(mut body: &[u8]) -> Result<Vec<SaveSection<'_>>, FileError> {
    let (mut sections, mut budgets) = (Vec::new(), BTreeMap::from(LIMITS));
    while !body.is_empty() {
        let overrun = || FileError::malformed("its sections do not match its header");
        let header = body.split_off(..HEADER_BYTES).ok_or_else(overrun)?;
        let word = |at| field(header, at).map(u32::from_le_bytes);
        let (name, layer, length) = (field(header, 0)?, ScatterLayerId(word(4)?), word(24)?);
        let label = name.escape_ascii();
        let unknown = || FileError::malformed(format!("it has an unknown section, {label}"));
        let budget = budgets.get_mut(&name).ok_or_else(unknown)?;
        let excess = || {
            FileError::too_large(format!("its sections {label} claim more than a world may have"))
        };
        *budget = budget.checked_sub(length.into()).ok_or_else(excess)?;
        let packed = body.split_off(..word(28)? as usize).ok_or_else(overrun)?;
        sections.push(SaveSection { name, layer, length, packed });
    }
    Ok(sections)
}

pub(super) fn read(body: &[u8]) -> Result<SavedWorld, FileError> {
    let (mut generator, mut edits) = (None, EditLayers::default());
    let (mut layers, mut removals) = (BTreeMap::new(), Vec::new());
    let sections = split(body)?;
    formats::check_allocation(sections.iter().map(|section| u64::from(section.length)).sum())?;
    for SaveSection { name, layer, length, packed } in sections {
        let bytes = &inflate(packed, length as usize)?;
        match name {
            SETTINGS => generator = Some(TerrainGenerator::from_ron(bytes)?),
            OFFSETS => read_tiles(&mut edits.offsets, bytes, f32::decode)?,
            PAINT => read_tiles(&mut edits.paint, bytes, PaintSample::decode)?,
            GROWTH => read_tiles(layers.entry(layer).or_default(), bytes, DensityScale::decode)?,
            REMOVALS => {
                removals.extend(bytes.as_chunks().0.iter().map(|id| u64::from_le_bytes(*id)))
            }
            PONDS => read_tiles(&mut edits.ponds, bytes, WaterLevel::decode)?,
            HOLES => read_tiles(&mut edits.holes, bytes, bool::decode)?,
            REPEATS => read_tiles(&mut edits.repeats, bytes, WorldRepeat::decode)?,
            _ => unreachable!("`split` refuses other names"),
        }
    }
    (edits.growth, edits.removals) =
        (ScatterDensityEdits::new(layers), removals.into_iter().collect());
    edits.growth.check_size()?;
    let generator = generator.ok_or_else(|| FileError::malformed("it has no settings"))?;
    Ok(SavedWorld { generator, edits })
}
