//! Water rendering: the surfaces of the sea, rivers, lakes and ponds, and underwater fog.

#[cfg(feature = "render")]
mod land_map;
#[cfg(feature = "render")]
mod landlocked;
#[cfg(feature = "render")]
mod material;
mod mesh;
#[cfg(feature = "render")]
mod ripples;
#[cfg(feature = "render")]
mod rivers;
#[cfg(feature = "render")]
mod sea;
#[cfg(feature = "render")]
mod skyline;
#[cfg(feature = "render")]
mod underwater_fog;

use bevy::prelude::*;

pub(super) use self::mesh::{ChunkWaterBed, SPRAY_REACH, inland_water};
#[cfg(feature = "render")]
pub use self::sea::TerrainSea;

/// Marks the child entity of a chunk that holds the mesh of its rivers, lakes and ponds.
///
/// For a material of your own, the mesh has positions, normals, and UVs in metres. The mesh's edges
/// lie under the ground.
#[derive(Component, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TerrainRivers;

/// Marks the child entity of a chunk that holds the spray of its waterfalls. Only the built-in water
/// material can draw that mesh.
#[derive(Component, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TerrainSpray;

#[cfg(feature = "render")]
pub(crate) fn plugin(app: &mut App) {
    app.add_plugins((
        land_map::plugin,
        material::plugin,
        underwater_fog::plugin,
        rivers::plugin,
        sea::plugin,
    ));
}
