//! What Bevy shows of a terrain, and the systems that keep it up to date.

#[cfg(feature = "render")]
pub(crate) mod appearance;
#[cfg(feature = "mesh")]
mod canopy;
#[cfg(feature = "mesh")]
pub(crate) mod chunk;
#[cfg(feature = "mesh")]
mod convex_volume;
#[cfg(feature = "render")]
pub(crate) mod device_loss;
#[cfg(any(feature = "mesh", feature = "weather", feature = "avian", feature = "rapier"))]
pub(crate) mod error_log;
#[cfg(feature = "mesh")]
pub(crate) mod far_roads;
#[cfg(feature = "render")]
pub(crate) mod far_shadow_material;
#[cfg(feature = "render")]
pub(crate) mod far_shadows;
#[cfg(feature = "render")]
pub(crate) mod first_draw;
#[cfg(feature = "render")]
pub(crate) mod ground;
#[cfg(feature = "render")]
pub(crate) mod interaction;
pub(crate) mod lifecycle;
#[cfg(feature = "render")]
mod material;
#[cfg(feature = "render")]
pub(crate) mod mesh_slabs;
#[cfg(feature = "render")]
pub(crate) mod overlay;
#[cfg(feature = "render")]
mod ownership;
#[cfg(feature = "picking")]
pub(crate) mod picking;
#[cfg(feature = "render")]
mod pipelines;
#[cfg(feature = "mesh")]
pub(crate) mod plants;
#[cfg(feature = "mesh")]
pub(crate) mod quality;
#[cfg(feature = "mesh")]
mod rng;
pub(crate) mod scatter;
#[cfg(feature = "mesh")]
pub(crate) mod shadow_casters;
#[cfg(feature = "render")]
pub(crate) mod shared_uniform;
#[cfg(any(feature = "render", feature = "picking"))]
mod singleton;
#[cfg(feature = "render")]
pub(crate) mod sky;
pub(crate) mod spans;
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
mod vertex_grid;
#[cfg(feature = "mesh")]
pub(crate) mod visibility;
#[cfg(feature = "mesh")]
pub(crate) mod water;
#[cfg(feature = "weather")]
pub(crate) mod weather;

/// Mesh UVs are in metres. Each mesh offsets its UVs by a multiple of this period, which keeps them
/// small enough for `f32` precision.
#[cfg(feature = "mesh")]
const UV_PERIOD: f64 = 1024.0;

/// The UV of a position in world metres, wrapped by [`UV_PERIOD`].
#[cfg(feature = "mesh")]
fn wrapped_uv(position: bevy::math::DVec2) -> bevy::math::Vec2 {
    position.map(|metres| metres.rem_euclid(UV_PERIOD)).as_vec2()
}

/// The wind until a game or the weather sets it: a breeze of 4 m/s.
#[cfg(feature = "mesh")]
const BREEZE: bevy::math::Vec2 = bevy::math::Vec2::new(3.2, 2.4);

/// The id of this crate's first custom vertex attribute. Bevy asks for large, arbitrary ids, so
/// that the attributes of different crates do not collide.
#[cfg(feature = "mesh")]
const FIRST_ATTRIBUTE_ID: u64 = 0x6473_715f_6d6f_7200;
