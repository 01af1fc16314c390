//! The height offsets that edits have added to each finest sample.

use super::Edit;
use super::tiles::{EditTileValues, SparseTiles, TileValue};
use crate::lattice::{Extent, HeightRange, SampleWindow};

/// How far edits have raised each finest sample above the generated land, in metres.
pub(crate) type HeightOffsetTiles = SparseTiles<f32>;

impl TileValue for f32 {
    type Summary = HeightRange;
    const BLANK: &'static EditTileValues<Self> = &[0.0; _];

    fn summarise(values: &[Self]) -> HeightRange {
        HeightRange::of(values)
    }

    fn merge(a: HeightRange, b: HeightRange) -> HeightRange {
        a.union(b)
    }

    fn rebased(self, from: Self, to: Self) -> Self {
        let moved = (self + (to - from)).clamp(-Edit::MAX_OFFSET, Edit::MAX_OFFSET);
        if self == from { to } else { moved }
    }
}

impl HeightOffsetTiles {
    /// Adds the offsets of a window's samples to `heights`.
    pub fn add_to(&self, window: SampleWindow, extent: Extent, heights: &mut [f32]) {
        self.for_each(window, extent, |index, offset| heights[index] += offset);
    }

    /// Widens a range of unedited heights so that it holds the edited heights in a window's rectangle.
    pub fn widen_in(&self, window: SampleWindow, extent: Extent, land: HeightRange) -> HeightRange {
        land.plus(self.summary_in(window.rect(), extent))
    }
}
