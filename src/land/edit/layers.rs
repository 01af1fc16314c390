//! The accumulated result of all the edits of a world.

use super::{
    ChangedAreas, HeightOffsetTiles, HoleTiles, PaintTiles, RemovedInstances, ScatterDensityEdits,
    WaterLevelTiles, WorldRepeatTiles,
};
use crate::lattice::Extent;

/// Everything that edits have changed in a world, with one sparse layer for each kind of data. A
/// clone is cheap, since it shares all tiles.
#[derive(Clone, Default)]
pub(crate) struct EditLayers {
    pub offsets: HeightOffsetTiles,
    pub paint: PaintTiles,
    pub growth: ScatterDensityEdits,
    pub removals: RemovedInstances,
    /// The level of each placed pond, over all of its bed.
    pub ponds: WaterLevelTiles,
    pub holes: HoleTiles,
    /// The repeat of a wrapping world in which each tile was edited. It matters only when the world
    /// is resized, so comparisons ignore it.
    pub repeats: WorldRepeatTiles,
}

impl EditLayers {
    pub fn is_empty(&self) -> bool {
        self.is_same(&Self::default())
    }

    /// Whether two versions share all their data. It compares pointers, not values.
    pub fn is_same(&self, other: &Self) -> bool {
        self.offsets.is_same(&other.offsets)
            && self.paint.is_same(&other.paint)
            && self.growth.is_same(&other.growth)
            && self.removals.is_same(&other.removals)
            && self.ponds.is_same(&other.ponds)
            && self.holes.is_same(&other.holes)
    }

    /// The bytes of data that this version does not share with an `earlier` version.
    pub fn changed_bytes(&self, earlier: &Self) -> usize {
        self.offsets.changed_bytes(&earlier.offsets)
            + self.paint.changed_bytes(&earlier.paint)
            + self.growth.changed_bytes(&earlier.growth)
            + self.removals.changed_bytes(&earlier.removals)
            + self.ponds.changed_bytes(&earlier.ponds)
            + self.holes.changed_bytes(&earlier.holes)
    }

    /// The areas in which heights or holes differ from an `earlier` version.
    pub fn moved_since(&self, earlier: &Self, extent: Extent) -> ChangedAreas {
        let moved = self.offsets.changes_since(&earlier.offsets, extent);
        moved.and(self.holes.changes_since(&earlier.holes, extent))
    }

    /// The areas in which heights or ponds differ from an `earlier` version.
    pub fn reshaped_since(&self, earlier: &Self, extent: Extent) -> ChangedAreas {
        let moved = self.offsets.changes_since(&earlier.offsets, extent);
        moved.and(self.ponds.changes_since(&earlier.ponds, extent))
    }
}
