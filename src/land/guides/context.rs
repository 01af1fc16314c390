//! The properties of a world that guides are fitted to.

use bevy::math::DVec2;

use crate::lattice::{Extent, HeightRange};

/// The properties of the world in which guides are placed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GuideContext {
    pub seed: u64,
    pub extent: Extent,
    pub cell_size: DVec2,
    /// The spacing of the erosion grid in metres, or 0 without erosion.
    pub eroded_cell: f32,
    pub sea_level: f32,
    /// The approximate height range of the world without guides.
    pub relief: HeightRange,
}

impl GuideContext {
    pub(super) fn period(&self) -> Option<DVec2> {
        self.extent.period().map(|cells| cells.as_dvec2() * self.cell_size)
    }
}
