//! The uncompressed bytes of each kind of entry, and the checks on those that come from outside.

use std::sync::Arc;

use bevy::math::I64Vec2;

use crate::{
    formats::FileError,
    land::{
        edit::{HeightOffsetTiles, RemovalBlock},
        entries::{Entry, EntryKey},
        feature::{Feature, FeatureId, LaidFeature, PatchGrid},
    },
    lattice::Heightmap,
};

/// Finds the heightmap of a stamp by its hash.
type HeightmapLookup<'a> = dyn Fn(u64) -> Result<Arc<Heightmap>, FileError> + 'a;

pub(in crate::storage) fn encode_entry(entry: &Entry) -> Vec<u8> {
    let words = |words: &[u64]| words.iter().flat_map(|word| word.to_le_bytes()).collect();
    match entry {
        Entry::Counters(counters) => words(counters),
        Entry::Removals(ids) => words(ids),
        Entry::Tile(tile) => tile.to_bytes(),
        Entry::Feature(laid) => ron::to_string(&*laid.without_heightmap())
            .expect("a feature is plain data")
            .into_bytes(),
    }
}

pub(in crate::storage) fn decode_entry(
    key: EntryKey,
    bytes: &[u8],
    grid: PatchGrid,
    heightmap: &HeightmapLookup,
) -> Result<Entry, FileError> {
    let words = || {
        let (words, []) = bytes.as_chunks() else { return None };
        Some(words.iter().copied().map(u64::from_le_bytes).collect::<Vec<_>>())
    };
    let starts_tile =
        |first: [i64; 2]| HeightOffsetTiles::tile_window(I64Vec2::from(first)).is_some();
    let entry = match key {
        EntryKey::Counters => {
            let counters = words().filter(|words| words.iter().all(|&it| it < FeatureId::MAX));
            counters.and_then(|it| it.try_into().ok()).map(Entry::Counters)
        }
        EntryKey::Removals(RemovalBlock::At(first))
            if !starts_tile(first) || first.iter().any(|it| it % RemovalBlock::SIDE != 0) =>
        {
            None
        }
        EntryKey::Removals(_) => {
            let ids = words().filter(|ids| !ids.is_empty() && ids.is_sorted_by(|a, b| a < b));
            ids.map(|ids| Entry::Removals(ids.into()))
        }
        EntryKey::Tile(layer, first) => {
            (layer.codec().decode)(bytes).filter(|_| starts_tile(first)).map(Entry::Tile)
        }
        EntryKey::Feature(id) => {
            let unreadable =
                |error| FileError::malformed(format!("its {id} cannot be read: {error}"));
            let mut laid: LaidFeature = ron::de::from_bytes(bytes).map_err(unreadable)?;
            if let Feature::Stamp(stamp) = &mut laid.feature {
                stamp.heights = heightmap(laid.heightmap)?;
            }
            (id.0.max(laid.rank) < FeatureId::MAX && laid.is_sound(grid))
                .then(|| Entry::Feature(Arc::new(laid)))
        }
    };
    entry.ok_or_else(|| FileError::malformed(format!("its entry {key:?} is invalid")))
}

/// The heightmap of a stamp, with its hash.
pub(in crate::storage) fn heightmap_of(entry: &Entry) -> Option<(u64, &Arc<Heightmap>)> {
    let Entry::Feature(laid) = entry else { return None };
    let Feature::Stamp(stamp) = &laid.feature else { return None };
    Some((laid.heightmap, &stamp.heights))
}

/// A heightmap as its width, a `u32`, and its heights, all little-endian.
pub(in crate::storage) fn encode_heightmap(heightmap: &Heightmap) -> Vec<u8> {
    let heights = heightmap.heights().iter().flat_map(|height| height.to_le_bytes());
    heightmap.width().to_le_bytes().into_iter().chain(heights).collect()
}

pub(in crate::storage) fn decode_heightmap(bytes: &[u8]) -> Result<Arc<Heightmap>, FileError> {
    let damaged = || FileError::malformed("the heightmap of a stamp is invalid");
    let (width, heights) = bytes.as_chunks().0.split_first().ok_or_else(damaged)?;
    let (width, heights) =
        (u32::from_le_bytes(*width), heights.iter().copied().map(f32::from_le_bytes));
    let depth = (heights.len() as u32).checked_div(width).ok_or_else(damaged)?;
    Ok(Arc::new(Heightmap::new(width, depth, heights.collect())?))
}
