//! The edits in a save, in this order and little-endian:
//!
//! 1. the tiles of offsets, as `f32`s;
//! 2. the tiles of paint, as [`Pigment::to_bytes`] gives it;
//! 3. for each layer with growth, its id and its number of tiles as `u32`s, and its tiles, as `i16`s;
//! 4. the ids of the removed things, as `u64`s;
//! 5. the tiles of the ponds' levels, as `f32`s that are minus infinity where there is none;
//! 6. the tiles of holes, as bytes that are 1 where the cell that starts at the sample is gone.
//!
//! A tile is the X and Z of its first lattice point as `i64`s, then 32 × 32 samples.

use std::{collections::BTreeMap, fmt};

use bevy::math::I64Vec2;

use crate::{
    formats::FileErrorKind,
    land::{
        edit::{
            Edit, Edits, Growth, Holes, Level, Levels, Offsets, Paint, Pigment, Removals, Sample,
            Tiles, Vigour,
        },
        scatter::ScatterLayerId,
    },
    lattice::Extent,
};

const PLACE_BYTES: usize = 2 * 8;
const LAYER_BYTES: usize = 2 * 4;

/// The bytes of a tile whose samples take so many each.
const fn tile_bytes(sample: usize) -> usize {
    PLACE_BYTES + sample * Pigment::BLANK.len()
}

/// How much there is of each kind of edit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Counts {
    /// Tiles of offsets.
    pub moved: usize,
    /// Tiles of paint.
    pub painted: usize,
    /// Layers with growth, and the tiles of them all.
    pub layers: usize,
    pub grown: usize,
    pub removed: usize,
    /// Tiles of ponds.
    pub ponds: usize,
    /// Tiles of holes.
    pub holes: usize,
}

impl Counts {
    pub const MAX: Self = Self {
        moved: Offsets::MAX_TILES,
        painted: Paint::MAX_TILES,
        layers: Growth::MAX_LAYERS,
        grown: Tiles::<Vigour>::MAX_TILES,
        removed: Removals::MAX,
        ponds: Levels::MAX_TILES,
        holes: Holes::MAX_TILES,
    };

    pub fn of(edits: &Edits) -> Self {
        Self {
            moved: edits.offsets.tile_count(),
            painted: edits.paint.tile_count(),
            layers: edits.growth.layers().len(),
            grown: edits.growth.tile_count(),
            removed: edits.removals.count(),
            ponds: edits.ponds.tile_count(),
            holes: edits.holes.tile_count(),
        }
    }

    pub fn is_possible(self) -> bool {
        let all = |Self { moved, painted, layers, grown, removed, ponds, holes }| {
            [moved, painted, layers, grown, removed, ponds, holes]
        };
        all(self).into_iter().zip(all(Self::MAX)).all(|(count, most)| count <= most)
    }

    /// The lengths of the six parts, for counts that are possible.
    fn parts(self) -> [usize; 6] {
        [
            self.moved * tile_bytes(size_of::<f32>()),
            self.painted * tile_bytes(Pigment::BYTES),
            self.layers * LAYER_BYTES + self.grown * tile_bytes(size_of::<Vigour>()),
            self.removed * size_of::<u64>(),
            self.ponds * tile_bytes(size_of::<Level>()),
            self.holes * tile_bytes(size_of::<bool>()),
        ]
    }

    pub fn bytes(self) -> usize {
        self.parts().iter().sum()
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { moved, painted, layers, grown, removed, ponds, holes } = self;
        write!(
            f,
            "{moved} edited tiles, {painted} painted ones, {grown} of growth in {layers} layers, {ponds} of ponds, {holes} of holes, and {removed} removed things"
        )
    }
}

pub(super) fn write(edits: &Edits, body: &mut Vec<u8>) {
    write_tiles(&edits.offsets, f32::to_le_bytes, body);
    write_tiles(&edits.paint, Pigment::to_bytes, body);
    for (layer, tiles) in edits.growth.layers() {
        body.extend([layer.0, tiles.tile_count() as u32].into_iter().flat_map(u32::to_le_bytes));
        write_tiles(tiles, |vigour| vigour.0.to_le_bytes(), body);
    }
    body.extend(edits.removals.ids().flat_map(u64::to_le_bytes));
    write_tiles(&edits.ponds, |level| level.0.to_le_bytes(), body);
    write_tiles(&edits.holes, |is_gone| [is_gone.into()], body);
}

/// `bytes` are as many as `counts` says.
pub(super) fn read(mut bytes: &[u8], counts: Counts) -> Result<Edits, FileErrorKind> {
    let [offsets, paint, growth, removed, ponds, holes] =
        counts.parts().map(|length| bytes.split_off(..length).unwrap_or_default());
    let offset = |bytes: &[u8; 4]| {
        Some(f32::from_le_bytes(*bytes)).filter(|offset| offset.abs() <= Edit::MAX_OFFSET)
    };
    let level = |bytes: &[u8; 4]| {
        offset(bytes).map(Level).or((*bytes == Level::NONE.0.to_le_bytes()).then_some(Level::NONE))
    };
    Ok(Edits {
        offsets: read_tiles(offsets, offset)?,
        paint: read_tiles(paint, |bytes| Some(Pigment::from_bytes(bytes)))?,
        growth: read_growth(growth, counts.layers)?,
        removals: removed.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect(),
        ponds: read_tiles(ponds, level)?,
        holes: read_tiles(holes, |&[byte]| byte.try_into().ok())?,
    })
}

fn read_growth(mut bytes: &[u8], count: usize) -> Result<Growth, FileErrorKind> {
    let mismatch =
        || FileErrorKind::Malformed("its layers of growth do not match its header".into());
    let mut layers = BTreeMap::new();
    for _ in 0..count {
        let head = bytes.split_off(..LAYER_BYTES).ok_or_else(mismatch)?;
        let [id, tiles] = [0, 1].map(|word| u32::from_le_bytes(head.as_chunks().0[word]));
        let length = tile_bytes(size_of::<Vigour>()).saturating_mul(tiles as usize);
        let tiles = bytes.split_off(..length).ok_or_else(mismatch)?;
        layers.insert(
            ScatterLayerId(id),
            read_tiles(tiles, |bytes| Some(Vigour(i16::from_le_bytes(*bytes))))?,
        );
    }
    if bytes.is_empty() { Ok(Growth::new(layers)) } else { Err(mismatch()) }
}

fn write_tiles<S: Sample, const N: usize>(
    tiles: &Tiles<S>,
    encode: fn(S) -> [u8; N],
    body: &mut Vec<u8>,
) {
    for (first, samples) in tiles.tiles() {
        body.extend(first.to_array().into_iter().flat_map(i64::to_le_bytes));
        body.extend(samples.iter().copied().flat_map(encode));
    }
}

fn read_tiles<S: Sample + Default, const N: usize>(
    bytes: &[u8],
    decode: impl Fn(&[u8; N]) -> Option<S>,
) -> Result<Tiles<S>, FileErrorKind> {
    bytes.chunks(tile_bytes(N)).try_fold(Tiles::default(), |tiles, bytes| {
        let (place, samples) = bytes.split_at(PLACE_BYTES);
        let first = I64Vec2::from([0, 1].map(|axis| i64::from_le_bytes(place.as_chunks().0[axis])));
        let samples: Option<Vec<S>> = samples.as_chunks().0.iter().map(&decode).collect();
        let invalid = || FileErrorKind::Malformed(format!("the edited tile at {first} is invalid"));
        let (window, samples) = Tiles::<S>::tile_window(first).zip(samples).ok_or_else(invalid)?;
        // Points were wrapped when they were edited, and must stay put even if the world has shrunk.
        Ok(tiles.with(window, Extent::Endless, &samples))
    })
}
