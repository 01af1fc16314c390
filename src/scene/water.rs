//! The sea and the rivers.

#[cfg(feature = "render")]
mod grain;
#[cfg(feature = "render")]
mod material;
mod ribbons;
#[cfg(feature = "render")]
mod rivers;
#[cfg(feature = "render")]
mod sea;

use bevy::prelude::*;

pub(super) use self::ribbons::ribbons;
#[cfg(feature = "render")]
pub use self::sea::TerrainSea;

/// The water of the rivers of a chunk, on a child of the chunk.
#[derive(Component, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TerrainRivers;

#[cfg(feature = "render")]
pub(crate) fn plugin(app: &mut App) {
    app.add_plugins((grain::plugin, material::plugin, rivers::plugin, sea::plugin));
}
