//! Finds the closed depressions (pits) of the eroded grid, by depression filling and a flood fill.

use bevy::math::IVec2;

use crate::land::erosion::{ErosionGridDims, FlowGraph};

/// A connected set of grid points that all lie below the height at which water spills out of them.
pub(super) struct Depression {
    /// The depression's grid points. They are not wrapped at the seam of a wrapping world, so that
    /// they stay contiguous.
    pub points: Vec<IVec2>,
    /// The spill height: that of the lowest grid point around the depression.
    pub sill: f32,
    /// The index of the depression's deepest cell, whose water drains over the spill point.
    pub bottom: usize,
}

/// Finds every depression of the grid. `brims` lists the outlet cells that are depressions
/// themselves, each with the height to which it fills.
pub(super) fn depressions(
    grid: ErosionGridDims,
    heights: &[f32],
    drainage: &FlowGraph,
    brims: &[(usize, f32)],
) -> Vec<Depression> {
    let mut filled = heights.to_vec();
    brims.iter().for_each(|&(cell, brim)| filled[cell] = brim);
    for (cell, receiver) in drainage.upstream() {
        filled[cell] = filled[cell].max(filled[receiver]);
    }
    let is_under = |cell: usize| filled[cell] > heights[cell];

    let (mut depressions, mut is_taken) = (Vec::new(), vec![false; grid.len()]);
    for first in (0..grid.len()).filter(|&cell| is_under(cell)) {
        if std::mem::replace(&mut is_taken[first], true) {
            continue;
        }
        let mut depression = Depression { points: Vec::new(), sill: f32::INFINITY, bottom: first };
        let mut unvisited = vec![grid.point(first)];
        while let Some(point) = unvisited.pop() {
            depression.points.push(point);
            for next in grid.around(point) {
                let cell = grid.index(next);
                if !is_under(cell) {
                    depression.sill = depression.sill.min(heights[cell]);
                } else if !std::mem::replace(&mut is_taken[cell], true) {
                    unvisited.push(next);
                    if heights[cell] < heights[depression.bottom] {
                        depression.bottom = cell;
                    }
                }
            }
        }
        depressions.push(depression);
    }
    depressions
}
