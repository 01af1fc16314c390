//! What ties a part of an endless world to the rest.

use super::grid::{Around, Grid, HERE};
use crate::{job::Job, lattice::blend::within};

/// What water and ground must keep to on one grid.
#[derive(Clone, Copy)]
pub(crate) enum Confines<'a> {
    /// Nothing, as on a map of a whole world.
    Free,
    Divide(&'a Divide),
    /// Rivers and lakes are given.
    Pins(&'a Pins),
}

/// A border that no water crosses, unless into the sea.
pub(crate) struct Divide {
    pub is_inside: Vec<bool>,
    /// For each cell, a bit for each place around it that is on the other side.
    across: Vec<u16>,
}

impl Divide {
    /// The one around the cells whose `shares` are over a half.
    pub fn new(grid: Grid, shares: &[f32], job: &Job) -> Self {
        let across = grid.filter(job, shares, |_, around| {
            let is_across = |place: usize| (around[place] > 0.5) != (around[HERE] > 0.5);
            (0..9).map(|place| u16::from(is_across(place)) << place).sum()
        });
        Self { is_inside: shares.iter().map(|&share| share > 0.5).collect(), across }
    }
}

/// The ground in and beside the rivers and lakes that a coarser grid has settled.
pub(crate) struct Pins {
    /// The least and the greatest height of each cell. One that has no choice is an outlet.
    pub heights: Vec<[f32; 2]>,
    /// The cells that drain through each outlet from beyond the grid.
    pub areas: Vec<f32>,
}

impl Pins {
    pub const FREE: [f32; 2] = [f32::NEG_INFINITY, f32::INFINITY];

    #[inline]
    pub fn is_outlet(&self, cell: usize) -> bool {
        self.heights[cell][0] >= self.heights[cell][1]
    }
}

impl Confines<'_> {
    /// Whether water ends in a cell, as it does in the sea.
    #[inline]
    pub(super) fn is_outlet(self, cell: usize) -> bool {
        matches!(self, Self::Pins(pins) if pins.is_outlet(cell))
    }

    /// Whether two neighbours lie on either side of a divide.
    #[inline]
    pub(super) fn parts(self, near: usize, far: usize, heights: &[f32]) -> bool {
        let Self::Divide(Divide { is_inside, .. }) = self else { return false };
        is_inside[near] != is_inside[far] && heights[near].min(heights[far]) >= 0.0
    }

    /// Levels the ground around a cell that its water may not run to.
    #[inline]
    pub(super) fn bar(self, cell: usize, around: &mut Around) {
        let Self::Divide(Divide { across, .. }) = self else { return };
        if across[cell] != 0 {
            let here = around[HERE];
            for (place, height) in around.iter_mut().enumerate() {
                if across[cell] >> place & 1 == 1 && *height >= 0.0 {
                    *height = here;
                }
            }
        }
    }

    /// Puts the ground back where it is pinned.
    pub(super) fn hold(self, heights: &mut [f32]) {
        let Self::Pins(pins) = self else { return };
        for (height, &[low, high]) in heights.iter_mut().zip(&pins.heights) {
            *height = within(*height, low, high);
        }
    }
}
