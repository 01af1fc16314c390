//! The water of drawn rivers at each finest sample.

use bevy::math::Vec2;

use super::tiles::{EditTileValues, SparseTiles, TileValue};

pub(crate) type DrawnRiverTiles = SparseTiles<DrawnRiverSample>;

/// The surface and the current of a drawn river, at a sample on its bed or its bank.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct DrawnRiverSample {
    /// The height of the water's surface, in metres.
    pub level: f32,
    /// The velocity along X and Z, in metres a second.
    pub velocity: Vec2,
    pub half_width: f32,
}

impl DrawnRiverSample {
    pub const NONE: Self = Self { level: f32::NEG_INFINITY, velocity: Vec2::ZERO, half_width: 0.0 };
}

impl TileValue for DrawnRiverSample {
    /// Whether any sample belongs to a river.
    type Summary = bool;
    const BLANK: &'static EditTileValues<Self> = &[Self::NONE; _];

    fn summarise(values: &[Self]) -> bool {
        values.iter().any(|&sample| sample != Self::NONE)
    }

    fn merge(a: bool, b: bool) -> bool {
        a || b
    }
}
