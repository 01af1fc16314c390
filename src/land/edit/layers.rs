//! The accumulated result of all the edits of a world.

use super::{
    ChangedAreas, DrawnRiverTiles, HeightOffsetTiles, HoleTiles, PaintTiles, RemovedInstances,
    ScatterDensityEdits, WaterLevelTiles, WorldRepeatTiles,
};
use crate::{
    error::SettingsError,
    lattice::{Extent, SampleWindow},
};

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
    pub rivers: DrawnRiverTiles,
    pub holes: HoleTiles,
    /// The repeat of a wrapping world in which each tile was edited. It matters only when the world
    /// is resized, so comparisons ignore it.
    pub repeats: WorldRepeatTiles,
}

impl EditLayers {
    /// Copies every per-sample value within a window from `source`.
    pub fn copy_window(&mut self, source: &Self, window: SampleWindow, extent: Extent) {
        self.offsets = self.offsets.with_window_of(&source.offsets, window, extent);
        self.ponds = self.ponds.with_window_of(&source.ponds, window, extent);
        self.rivers = self.rivers.with_window_of(&source.rivers, window, extent);
        self.copy_surface(source, window, extent);
    }

    /// Copies the paint, the holes and the scatter density within a window from `source`.
    pub fn copy_surface(&mut self, source: &Self, window: SampleWindow, extent: Extent) {
        self.paint = self.paint.with_window_of(&source.paint, window, extent);
        self.holes = self.holes.with_window_of(&source.holes, window, extent);
        self.growth =
            self.growth.merged(&source.growth, &|own, new| own.with_window_of(new, window, extent));
    }

    /// Refuses layers that are over their memory limits.
    pub fn check_size(&self) -> Result<(), SettingsError> {
        self.offsets.check_size("edited tiles")?;
        self.paint.check_size("painted tiles")?;
        self.ponds.check_size("tiles of ponds")?;
        self.rivers.check_size("tiles of rivers")?;
        self.holes.check_size("tiles of holes")?;
        self.growth.check_size()
    }

    /// Whether two versions share all their data. It compares pointers, not values.
    pub fn is_same(&self, other: &Self) -> bool {
        self.offsets.is_same(&other.offsets)
            && self.paint.is_same(&other.paint)
            && self.growth.is_same(&other.growth)
            && self.removals.is_same(&other.removals)
            && self.ponds.is_same(&other.ponds)
            && self.rivers.is_same(&other.rivers)
            && self.holes.is_same(&other.holes)
    }

    /// The areas in which heights or holes differ from an `earlier` version.
    pub fn moved_since(&self, earlier: &Self, extent: Extent) -> ChangedAreas {
        let moved = self.offsets.changes_since(&earlier.offsets, extent);
        moved.and(self.holes.changes_since(&earlier.holes, extent))
    }

    /// The areas in which heights, ponds or drawn rivers differ from an `earlier` version.
    pub fn reshaped_since(&self, earlier: &Self, extent: Extent) -> ChangedAreas {
        let moved = self.offsets.changes_since(&earlier.offsets, extent);
        let moved = moved.and(self.rivers.changes_since(&earlier.rivers, extent));
        moved.and(self.ponds.changes_since(&earlier.ponds, extent))
    }
}
