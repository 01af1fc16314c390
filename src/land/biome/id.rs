//! The stable id of a biome, which is a hash of its name.

use bevy::reflect::Reflect;
use serde::{Deserialize, Serialize};

use crate::lattice::FnvHasher;

/// Identifies a [`Biome`](crate::Biome) in paint edits. The id is a hash of the biome's name, so
/// paint keeps its meaning when the palette is reordered. Paint of a biome that the palette lacks
/// is kept, but does not show.
///
/// ```
/// # use {bevy::{math::DVec2, prelude::*}, bevy_diamond_square::{BiomeId, prelude::*}};
/// # let mut terrain = TerrainGenerator::default().with_sea_level(-500.0).build()?;
/// let brush = Brush::new(DVec2::ZERO, 5.0);
/// terrain.edit(Edit::Paint { brush, biome: BiomeId::of("snow"), strength: 1.0 })?;
/// assert_eq!(terrain.ground_at(Vec2::ZERO).unwrap().terrain_type, TerrainType::Snow);
/// # Ok::<(), BevyError>(())
/// ```
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Reflect, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct BiomeId(pub(crate) u32);

impl BiomeId {
    /// The biome "road", which every world has: the palette's own, or else a default of packed
    /// earth.
    pub const ROAD: Self = Self::of("road");
    /// The biome "plot", which every world has: the palette's own, or else a default of bare earth.
    pub const PLOT: Self = Self::of("plot");

    /// Marks an unused biome slot in a painted sample.
    pub(crate) const NONE: Self = Self(0);

    /// The id of the palette's first biome with this name. The id is the same in every release.
    pub const fn of(name: &str) -> Self {
        Self(FnvHasher::short(name.as_bytes()))
    }
}
