//! What all the edits of a world add up to.

use super::{growth::Growth, offsets::Offsets, paint::Paint, removals::Removals, tiles::Changes};
use crate::lattice::Extent;

#[derive(Clone, Default)]
pub(crate) struct Edits {
    pub offsets: Offsets,
    pub paint: Paint,
    pub growth: Growth,
    pub removals: Removals,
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
    }

    pub fn changed_bytes(&self, earlier: &Self) -> usize {
        self.offsets.changed_bytes(&earlier.offsets)
            + self.paint.changed_bytes(&earlier.paint)
            + self.growth.changed_bytes(&earlier.growth)
            + self.removals.changed_bytes(&earlier.removals)
    }

    /// Where heights or paint differ from those of another version.
    pub fn changes_since(&self, earlier: &Self, extent: Extent) -> Changes {
        let moved = self.offsets.changes_since(&earlier.offsets, extent);
        moved.and(self.paint.changes_since(&earlier.paint, extent))
    }
}
