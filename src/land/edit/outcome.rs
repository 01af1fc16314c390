//! What all the edits of a world add up to.

use super::{Changes, Growth, Holes, Levels, Offsets, Paint, Removals, Repeats};
use crate::lattice::Extent;

#[derive(Clone, Default)]
pub(crate) struct Edits {
    pub offsets: Offsets,
    pub paint: Paint,
    pub growth: Growth,
    pub removals: Removals,
    /// The level of each placed pond, over all of its bed.
    pub ponds: Levels,
    pub holes: Holes,
    /// It changes nothing in this world, and so counts in no comparison.
    pub repeats: Repeats,
}

impl Edits {
    pub fn is_empty(&self) -> bool {
        self.is_same(&Self::default())
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.offsets.is_same(&other.offsets)
            && self.paint.is_same(&other.paint)
            && self.growth.is_same(&other.growth)
            && self.removals.is_same(&other.removals)
            && self.ponds.is_same(&other.ponds)
            && self.holes.is_same(&other.holes)
    }

    pub fn changed_bytes(&self, earlier: &Self) -> usize {
        self.offsets.changed_bytes(&earlier.offsets)
            + self.paint.changed_bytes(&earlier.paint)
            + self.growth.changed_bytes(&earlier.growth)
            + self.removals.changed_bytes(&earlier.removals)
            + self.ponds.changed_bytes(&earlier.ponds)
            + self.holes.changed_bytes(&earlier.holes)
    }

    /// Where heights or holes differ from those of another version.
    pub fn moved_since(&self, earlier: &Self, extent: Extent) -> Changes {
        let moved = self.offsets.changes_since(&earlier.offsets, extent);
        moved.and(self.holes.changes_since(&earlier.holes, extent))
    }

    /// Where heights or ponds differ from those of another version.
    pub fn reshaped_since(&self, earlier: &Self, extent: Extent) -> Changes {
        let moved = self.offsets.changes_since(&earlier.offsets, extent);
        moved.and(self.ponds.changes_since(&earlier.ponds, extent))
    }
}
