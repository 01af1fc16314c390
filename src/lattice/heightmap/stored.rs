//! Serialises a heightmap as little-endian `f32`s in Base64, which is lossless and far smaller than
//! a list of decimal numbers.

use std::{error::Error, sync::Arc};

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::Heightmap;

pub(crate) fn encode(map: &Heightmap) -> String {
    let bytes: Vec<u8> = map.heights.iter().flat_map(|height| height.to_le_bytes()).collect();
    STANDARD.encode(bytes)
}

pub(crate) fn decode(width: u32, depth: u32, text: &str) -> Result<Heightmap, Box<dyn Error>> {
    let bytes = STANDARD.decode(text)?;
    let heights = bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes).collect();
    Ok(Heightmap::new(width, depth, heights)?)
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Heightmap", deny_unknown_fields)]
struct Base64Heightmap {
    width: u32,
    depth: u32,
    heights: String,
}

/// Serialises a shared heightmap. Together with [`deserialize`], this supports `#[serde(with)]`.
pub(crate) fn serialize<S: Serializer>(map: &Arc<Heightmap>, to: S) -> Result<S::Ok, S::Error> {
    Base64Heightmap { width: map.width(), depth: map.depth(), heights: encode(map) }.serialize(to)
}

pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Arc<Heightmap>, D::Error> {
    let Base64Heightmap { width, depth, heights } = Base64Heightmap::deserialize(from)?;
    decode(width, depth, &heights).map(Arc::new).map_err(de::Error::custom)
}
