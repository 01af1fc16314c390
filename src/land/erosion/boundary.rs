//! Boundary conditions for erosion, which make one tile of an endless world agree with its
//! neighbours.

use super::grid::{CENTRE, ErosionGridDims, Neighbourhood3x3};
use crate::{job::Job, lattice::blend::within};

/// The constraints on water flow and ground height during an erosion pass.
#[derive(Clone, Copy)]
pub(crate) enum BoundaryConditions<'a> {
    /// No constraints, as when a whole finite world is eroded.
    Free,
    /// Water may not cross a drainage divide.
    Divide(&'a DrainageDivide),
    /// Rivers and lakes are fixed where a coarser grid placed them.
    Pins(&'a WaterHeightLimits),
}

/// A closed boundary that no water may cross, except into the sea.
pub(crate) struct DrainageDivide {
    pub is_inside: Vec<bool>,
    /// For each cell, a bit mask of the points in its 3 × 3 neighbourhood that lie on the other
    /// side of the divide.
    across: Vec<u16>,
}

impl DrainageDivide {
    /// Creates the divide around the cells whose value in `shares` is over 0.5.
    pub fn new(grid: ErosionGridDims, shares: &[f32], job: &Job) -> Self {
        let across = grid.filter(job, shares, |_, around| {
            let is_across = |place: usize| (around[place] > 0.5) != (around[CENTRE] > 0.5);
            (0..9).map(|place| u16::from(is_across(place)) << place).sum()
        });
        Self { is_inside: shares.iter().map(|&share| share > 0.5).collect(), across }
    }
}

/// Height limits that preserve the rivers and lakes of a coarser grid while a finer grid is eroded.
pub(crate) struct WaterHeightLimits {
    /// The minimum and maximum height of each cell. A cell whose limits are equal is an outlet.
    pub heights: Vec<[f32; 2]>,
    /// The drainage area of each pinned river cell, in cells, including the area beyond the grid.
    pub areas: Vec<f32>,
}

impl WaterHeightLimits {
    pub const FREE: [f32; 2] = [f32::NEG_INFINITY, f32::INFINITY];

    #[inline]
    pub fn is_outlet(&self, cell: usize) -> bool {
        self.heights[cell][0] >= self.heights[cell][1]
    }
}

impl BoundaryConditions<'_> {
    /// Whether a cell is a pinned river or lake, where flow ends as it does in the sea.
    #[inline]
    pub(super) fn is_outlet(self, cell: usize) -> bool {
        matches!(self, Self::Pins(pins) if pins.is_outlet(cell))
    }

    /// Whether a drainage divide separates two neighbouring land cells.
    #[inline]
    pub(super) fn separates(self, near: usize, far: usize, heights: &[f32]) -> bool {
        let Self::Divide(DrainageDivide { is_inside, .. }) = self else { return false };
        is_inside[near] != is_inside[far] && heights[near].min(heights[far]) >= 0.0
    }

    /// Stops flow across a drainage divide, by setting the land neighbours beyond the divide to the
    /// height of the centre cell in `around`.
    #[inline]
    pub(super) fn block_flow(self, cell: usize, around: &mut Neighbourhood3x3) {
        let Self::Divide(DrainageDivide { across, .. }) = self else { return };
        if across[cell] != 0 {
            let here = around[CENTRE];
            for (place, height) in around.iter_mut().enumerate() {
                if across[cell] >> place & 1 == 1 && *height >= 0.0 {
                    *height = here;
                }
            }
        }
    }

    /// Clamps `heights` to the limits of the pinned rivers and lakes, if there are any.
    pub(super) fn hold(self, heights: &mut [f32]) {
        let Self::Pins(pins) = self else { return };
        for (height, &[low, high]) in heights.iter_mut().zip(&pins.heights) {
            *height = within(*height, low, high);
        }
    }
}
