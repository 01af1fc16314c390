//! A height of water for each finest sample, where nearly all have none.

use super::tiles::{Sample, Tile, Tiles};

pub(crate) type Levels = Tiles<Level>;

/// In metres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Level(pub f32);

impl Level {
    pub const NONE: Self = Self(f32::NEG_INFINITY);
    /// Marks a sample that a flood reaches and runs off again, so that an edit there is known to matter.
    pub const DRAINED: Self = Self(f32::MIN);
}

impl Default for Level {
    fn default() -> Self {
        Self::NONE
    }
}

impl Sample for Level {
    /// Whether there is any.
    type Summary = bool;
    const BLANK: &'static Tile<Self> = &[Self::NONE; _];

    fn summarise(values: &[Self]) -> bool {
        values.iter().any(|&level| level != Self::NONE)
    }

    fn merge(a: bool, b: bool) -> bool {
        a || b
    }
}
