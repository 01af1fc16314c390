//! Sparse per-sample water levels, for placed ponds and for flooded ground.

use super::tiles::{EditTileValues, SparseTiles, TileValue};

/// A water level for each finest sample, where nearly all samples have no water.
pub(crate) type WaterLevelTiles = SparseTiles<WaterLevel>;

/// The height of the water's surface at one sample, in metres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct WaterLevel(pub f32);

impl WaterLevel {
    /// The level of a sample without water.
    pub const NONE: Self = Self(f32::NEG_INFINITY);
    /// Marks a dry sample that a flood reaches and runs off again, so that a later edit there is
    /// known to affect the flood.
    pub const DRAINED: Self = Self(f32::MIN);
}

impl TileValue for WaterLevel {
    /// Whether any sample has a water level.
    type Summary = bool;
    const BLANK: &'static EditTileValues<Self> = &[Self::NONE; _];

    fn summarise(values: &[Self]) -> bool {
        values.iter().any(|&level| level != Self::NONE)
    }

    fn merge(a: bool, b: bool) -> bool {
        a || b
    }
}
