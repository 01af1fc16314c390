//! What Bevy shows of a terrain, and the systems that keep it up to date.

#[cfg(feature = "render")]
pub(crate) mod appearance;
#[cfg(feature = "mesh")]
pub(crate) mod chunk;
#[cfg(feature = "render")]
pub(crate) mod device_loss;
#[cfg(feature = "render")]
pub(crate) mod ground;
#[cfg(feature = "mesh")]
pub(crate) mod hiding;
pub(crate) mod lifecycle;
#[cfg(feature = "render")]
mod material;
#[cfg(feature = "render")]
pub(crate) mod on_screen;
#[cfg(feature = "picking")]
pub(crate) mod picking;
#[cfg(feature = "render")]
mod pipelines;
#[cfg(feature = "mesh")]
pub(crate) mod plants;
#[cfg(feature = "mesh")]
mod refusal;
#[cfg(feature = "mesh")]
mod rng;
pub(crate) mod scatter;
#[cfg(feature = "render")]
pub(crate) mod shared_uniform;
#[cfg(any(feature = "render", feature = "picking"))]
mod singleton;
#[cfg(feature = "render")]
pub(crate) mod sky;
#[cfg(feature = "render")]
pub(crate) mod slabs;
pub(crate) mod spawned_tile;
#[cfg(feature = "mesh")]
pub(crate) mod streaming;
#[cfg(feature = "render")]
mod texture;
mod tile_streamer;
mod tiling;
#[cfg(feature = "render")]
pub(crate) mod uploads;
#[cfg(feature = "mesh")]
pub(crate) mod water;

/// UVs count metres, and jump by a multiple of this between meshes so that they stay precise.
#[cfg(feature = "mesh")]
const UV_PERIOD: f64 = 1024.0;

/// Where the ids of our vertex attributes start. Bevy asks for large, arbitrary ones, to keep apart the
/// attributes of different crates.
#[cfg(feature = "mesh")]
const FIRST_ID: u64 = 0x6473_715f_6d6f_7200;
