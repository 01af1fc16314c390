//! The sea, rivers, lakes and ponds.

#[cfg(feature = "render")]
mod land_map;
#[cfg(feature = "render")]
mod landlocked;
#[cfg(feature = "render")]
mod material;
mod mesh;
#[cfg(feature = "render")]
mod murk;
#[cfg(feature = "render")]
mod ripples;
#[cfg(feature = "render")]
mod rivers;
#[cfg(feature = "render")]
mod sea;

use bevy::prelude::*;

pub(super) use self::mesh::{Bed, inland_water};
#[cfg(feature = "render")]
pub use self::sea::TerrainSea;

/// The water of the rivers, lakes and ponds of a chunk, on a child of the chunk.
///
/// For a material of your own, its mesh has positions, normals, and UVs in metres. Its edges lie under
/// the ground.
#[derive(Component, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TerrainRivers;

#[cfg(feature = "render")]
pub(crate) fn plugin(app: &mut App) {
    app.add_plugins((
        land_map::plugin,
        material::plugin,
        murk::plugin,
        rivers::plugin,
        sea::plugin,
    ));
}
