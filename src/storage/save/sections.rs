//! The body of a current save file: a sequence of named sections, each compressed separately with
//! Deflate. Each kind of edit has one section for every square region of the world that it touches.

use std::collections::BTreeMap;

use bevy::math::I64Vec2;
use miniz_oxide::deflate::compress_to_vec;

use super::{
    SavedWorld, features, field, inflate,
    tiles::{EncodableTileValue, read_tiles, tile_bytes, write_tile},
};
use crate::{
    formats::{self, FileError},
    generator::TerrainGenerator,
    land::{
        edit::{
            DensityScale, DrawnRiverSample, EditLayers, PaintSample, RemovedInstances,
            ScatterDensityEdits, SparseTiles, TILE_SIDE, WaterLevel, WorldRepeat,
        },
        feature::FeatureStore,
        history::WorldEdits,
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
const RIVERS: SectionName = *b"RIVR";
const FEATURES: SectionName = *b"FEAT";
const STAMP_HEIGHTS: SectionName = *b"HMAP";
const LATER_STROKES: SectionName = *b"LATE";

/// For each section name, the most bytes that all sections of that name may decompress to.
const LIMITS: [(SectionName, u64); 12] = [
    (SETTINGS, settings::MAX_BYTES),
    (OFFSETS, max_bytes::<f32, _>()),
    (PAINT, max_bytes::<PaintSample, _>()),
    (GROWTH, max_bytes::<DensityScale, _>()),
    (REMOVALS, 8 * RemovedInstances::MAX as u64),
    (PONDS, max_bytes::<WaterLevel, _>()),
    (HOLES, max_bytes::<bool, _>()),
    (RIVERS, max_bytes::<DrawnRiverSample, _>()),
    (FEATURES, features::MAX_TEXT_BYTES),
    (STAMP_HEIGHTS, 8 * FeatureStore::MAX_STAMP_SAMPLES as u64),
    (LATER_STROKES, max_bytes::<f32, _>()),
    (REPEATS, max_bytes::<WorldRepeat, _>()),
];

/// The sections that hold one value for each sample.
const LAYERS: [SectionName; 6] = [OFFSETS, PAINT, GROWTH, PONDS, RIVERS, HOLES];

/// The name of the section that holds a layer as it would be without features.
fn under(name: SectionName) -> SectionName {
    name.map(|letter| letter.to_ascii_lowercase())
}

const fn max_bytes<S: EncodableTileValue<N>, const N: usize>() -> u64 {
    S::MAX_TILES as u64 * tile_bytes(N) as u64
}

pub(super) fn write(SavedWorld { generator, edits }: &SavedWorld) -> Vec<u8> {
    let mut out = SectionWriter(Vec::new());
    out.section(SETTINGS, 0, [0; 2], generator.to_ron().as_bytes());
    out.layers(edits, |name| name);
    let removals: Vec<u8> = edits.removals.ids().flat_map(u64::to_le_bytes).collect();
    out.section(REMOVALS, 0, [0; 2], &removals);
    out.regions(REPEATS, 0, &edits.repeats, REGION_SIDE / TILE_SIDE);
    let store = &edits.features;
    out.section(FEATURES, 0, [0; 2], features::encode(store).as_bytes());
    for heightmap in store.heightmaps() {
        out.section(STAMP_HEIGHTS, 0, [0; 2], &features::encode_heightmap(heightmap));
    }
    out.layers(&store.under, under);
    for (index, (id, _)) in (0..).zip(store.all()) {
        out.regions(LATER_STROKES, index, &store.later_strokes(id), REGION_SIDE);
    }
    out.0
}

struct SectionWriter(Vec<u8>);

impl SectionWriter {
    fn layers(&mut self, edits: &EditLayers, named: fn(SectionName) -> SectionName) {
        self.regions(named(OFFSETS), 0, &edits.offsets, REGION_SIDE);
        self.regions(named(PAINT), 0, &edits.paint, REGION_SIDE);
        for (layer, tiles) in edits.growth.layers() {
            // Write an empty section for a layer without tiles. Such a layer overrides the density
            // painted for all layers, whereas an absent layer inherits it.
            if tiles.tile_count() == 0 {
                self.section(named(GROWTH), layer.0, [0; 2], &[]);
            }
            self.regions(named(GROWTH), layer.0, tiles, REGION_SIDE);
        }
        self.regions(named(PONDS), 0, &edits.ponds, REGION_SIDE);
        self.regions(named(RIVERS), 0, &edits.rivers, REGION_SIDE);
        self.regions(named(HOLES), 0, &edits.holes, REGION_SIDE);
    }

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
    budgets.extend(
        LIMITS
            .into_iter()
            .filter(|it| LAYERS.contains(&it.0))
            .map(|(name, most)| (under(name), most)),
    );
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
    let (mut generator, mut removals, mut text, mut heightmaps) =
        (None, Vec::new(), None, Vec::new());
    // The layers with features baked in, and then the layers under the features.
    let (mut both, mut growths) = <([EditLayers; 2], [BTreeMap<_, _>; 2])>::default();
    let mut later_strokes = BTreeMap::<_, SparseTiles<f32>>::new();
    let sections = split(body)?;
    formats::check_allocation(sections.iter().map(|section| u64::from(section.length)).sum())?;
    for SaveSection { name, layer, length, packed } in sections {
        let (bytes, which) = (inflate(packed, length as usize)?, usize::from(name == under(name)));
        let (edits, growth) = (&mut both[which], &mut growths[which]);
        match name.map(|letter| letter.to_ascii_uppercase()) {
            SETTINGS => generator = Some(TerrainGenerator::from_ron(&bytes)?),
            OFFSETS => read_tiles(&mut edits.offsets, &bytes, f32::decode)?,
            PAINT => read_tiles(&mut edits.paint, &bytes, PaintSample::decode)?,
            GROWTH => read_tiles(growth.entry(layer).or_default(), &bytes, DensityScale::decode)?,
            REMOVALS => {
                removals.extend(bytes.as_chunks().0.iter().map(|id| u64::from_le_bytes(*id)))
            }
            PONDS => read_tiles(&mut edits.ponds, &bytes, WaterLevel::decode)?,
            RIVERS => read_tiles(&mut edits.rivers, &bytes, DrawnRiverSample::decode)?,
            HOLES => read_tiles(&mut edits.holes, &bytes, bool::decode)?,
            REPEATS => read_tiles(&mut edits.repeats, &bytes, WorldRepeat::decode)?,
            FEATURES => text = Some(bytes),
            STAMP_HEIGHTS => heightmaps.push(features::decode_heightmap(&bytes)?),
            LATER_STROKES => {
                read_tiles(later_strokes.entry(layer.0).or_default(), &bytes, f32::decode)?
            }
            _ => unreachable!("`split` refuses other names"),
        }
    }
    for (edits, growth) in both.iter_mut().zip(growths) {
        edits.growth = ScatterDensityEdits::new(growth);
        edits.check_size()?;
    }
    let [layers, under] = both;
    let mut edits = WorldEdits::from(layers);
    (edits.features.under, edits.layers.removals) = (under, removals.into_iter().collect());
    let generator = generator.ok_or_else(|| FileError::malformed("it has no settings"))?;
    if let Some(text) = text {
        let ids =
            features::decode(&text, &heightmaps, generator.sample_grid(), &mut edits.features)?;
        for (index, id) in (0..).zip(ids) {
            edits.features.set_later_strokes(id, later_strokes.remove(&index).unwrap_or_default());
        }
    }
    Ok(SavedWorld { generator, edits })
}
