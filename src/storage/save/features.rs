//! Encodes a world's features for a save file: their descriptions and fitted heights as RON, and
//! each distinct heightmap of their stamps once.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{
    formats::FileError,
    land::{
        edit::WorldResolution,
        feature::{Feature, FeatureId, FeatureStore, LaidFeature, PatchGrid},
    },
    lattice::Heightmap,
};

/// The most bytes of text. A feature's text is under eight times its size in memory.
pub(super) const MAX_TEXT_BYTES: u64 = 8 * FeatureStore::MAX_BYTES as u64;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredFeatures {
    last_id: u64,
    /// Each feature, with the index of its heightmap if it is a stamp. The stamp's own heightmap is
    /// then a placeholder.
    features: Vec<(FeatureId, LaidFeature, Option<usize>)>,
}

pub(super) fn encode(store: &FeatureStore) -> String {
    let features = store.without_heightmaps();
    ron::to_string(&StoredFeatures { last_id: store.last_id, features })
        .expect("features are plain data")
}

/// A heightmap as its width, a `u32`, and its heights, all little-endian.
pub(super) fn encode_heightmap(heightmap: &Heightmap) -> Vec<u8> {
    let heights = heightmap.heights().iter().flat_map(|height| height.to_le_bytes());
    heightmap.width().to_le_bytes().into_iter().chain(heights).collect()
}

pub(super) fn decode_heightmap(bytes: &[u8]) -> Result<Arc<Heightmap>, FileError> {
    let (width, heights) = bytes.as_chunks().0.split_first().ok_or_else(damaged)?;
    let (width, heights) =
        (u32::from_le_bytes(*width), heights.iter().copied().map(f32::from_le_bytes));
    let depth = (heights.len() as u32).checked_div(width).ok_or_else(damaged)?;
    Ok(Arc::new(Heightmap::new(width, depth, heights.collect())?))
}

/// Adds the features in `text` to `store`, and returns their ids in the order of the file.
pub(super) fn decode(
    text: &[u8],
    heightmaps: &[Arc<Heightmap>],
    resolution: WorldResolution,
    store: &mut FeatureStore,
) -> Result<Vec<FeatureId>, FileError> {
    let unreadable = |error| FileError::malformed(format!("its features cannot be read: {error}"));
    let StoredFeatures { last_id, features } = ron::de::from_bytes(text).map_err(unreadable)?;
    let (grid, mut ids) = (PatchGrid::new(resolution), Vec::new());
    store.last_id = last_id;
    for (id, mut laid, index) in features {
        if let Feature::Stamp(stamp) = &mut laid.feature {
            stamp.heights =
                index.and_then(|index| heightmaps.get(index)).ok_or_else(damaged)?.clone();
        }
        let is_numbered = id.0 <= last_id && last_id.max(laid.rank) < FeatureId::MAX;
        if !is_numbered || ids.last() >= Some(&id) || !laid.is_sound(grid) {
            return Err(damaged());
        }
        store.set(id, Some(laid), grid)?;
        ids.push(id);
    }
    Ok(ids)
}

fn damaged() -> FileError {
    FileError::malformed("one of its features is invalid")
}
