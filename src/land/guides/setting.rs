//! What guides need to know of their world.

use bevy::math::DVec2;

use crate::lattice::{Extent, HeightRange};

/// The world that guides are put into.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Setting {
    pub seed: u64,
    pub extent: Extent,
    pub cell_size: DVec2,
    /// Metres between the points of the eroded lattice, or 0.
    pub eroded_cell: f32,
    pub sea_level: f32,
    /// About its deepest and its highest ground, without guides.
    pub relief: HeightRange,
}

impl Setting {
    pub(super) fn period(&self) -> Option<DVec2> {
        self.extent.period().map(|cells| cells.as_dvec2() * self.cell_size)
    }

    /// The height of the lowest land.
    pub(super) fn lowland(&self) -> f32 {
        self.sea_level.max(self.relief.min)
    }
}
