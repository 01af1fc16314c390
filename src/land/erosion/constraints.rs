//! Limits how far erosion may move the ground that guides have shaped. Heights are relative to sea
//! level.

use super::{ErosionGridDims, FlowGraph};
use crate::{
    job::Job,
    land::guides::{FittedGuides, HeightConstraint},
    lattice::{
        SampleWindow,
        blend::{mix, smoothstep, soft_min},
        portable::power,
    },
};

/// The fraction of a constraint's height tolerance that the coarsest grids may use. The rest is
/// saved for the gullies of finer grids.
const COARSE_TOLERANCE: f32 = 0.4;
/// With each coarser grid, the usable height tolerance above the coarsest grids' fraction is
/// multiplied by this.
const TOLERANCE_DECAY: f32 = 0.6;
/// Where a guide fixes the shoreline: the minimum fraction of its height that land keeps, and of
/// its depth that the sea keeps.
const KEPT: [f32; 2] = [0.03, 0.5];
/// The slope, as rise over run, of the gorge that drains a guide's floor out of a depression.
const OUTFALL: f32 = 0.001;
/// The mean slope of a drainage gorge's sides (`.0`), and their maximum width in cells (`.1`).
const GORGE: (f32, f32) = (0.25, 24.0);
/// The radius in cells (`.0`) and the gain (`.1`) of the mask that suppresses the domain warp
/// around ground that guides fix.
const WARP_MASK: (i32, f32) = (2, 3.0);

/// The guides' height constraint at each point of an erosion grid. It is empty if no guide reaches
/// the grid.
pub(crate) struct GuideConstraintGrid(Vec<HeightConstraint>);

impl GuideConstraintGrid {
    /// Applies `guides` to the heights of a window, and records their constraints. `heights` are
    /// absolute, and the recorded constraints are relative to sea level.
    pub fn guide(guides: Option<&FittedGuides>, window: SampleWindow, heights: &mut [f32]) -> Self {
        let mut constraints = Vec::new();
        if let Some(guides) = guides {
            guides.for_each(window, heights, |mut constraint| {
                constraint.height -= guides.context.sea_level;
                constraints.push(constraint);
            });
        }
        Self(constraints)
    }

    /// Downsamples the constraints of the grid `fine` to half the resolution.
    pub(super) fn halved(&self, fine: ErosionGridDims) -> Self {
        let coarse = fine.halved();
        let cells = (0..coarse.len()).map(|cell| fine.index(coarse.point(cell) * 2));
        Self(cells.filter_map(|cell| self.0.get(cell).copied()).collect())
    }

    /// Runs `change` on the heights, then blends the old heights back in wherever guides fix them.
    pub fn preserve(&self, heights: &mut [f32], change: impl FnOnce(&mut [f32])) {
        let before = heights[..self.0.len()].to_vec();
        change(heights);
        for ((height, before), constraint) in heights.iter_mut().zip(before).zip(&self.0) {
            *height = mix(*height, before, constraint.firmness);
        }
    }

    /// A mask for the domain warp: 0 on and beside ground that guides fix, and 1 well away from
    /// such ground. Returns `None` if no guide reaches the grid.
    pub(super) fn warp_mask(&self, grid: ErosionGridDims, job: &Job) -> Option<Vec<f32>> {
        let firmness: Vec<f32> = self.0.iter().map(|constraint| constraint.firmness).collect();
        (!firmness.is_empty()).then(|| grid.clearance(job, &firmness, WARP_MASK))
    }

    /// Softly clamps `heights` to the constraints' tolerances. `finer` is the number of finer grids
    /// still to come, and `sea_drop` is the metres by which sea level is temporarily lowered.
    pub(super) fn hold(&self, heights: &mut [f32], finer: usize, sea_drop: f32) {
        let share = mix(COARSE_TOLERANCE, 1.0, power(TOLERANCE_DECAY, finer));
        for (height, constraint) in heights.iter_mut().zip(&self.0) {
            let [below, above] = constraint.tolerance.map(|metres| share * metres);
            let target = constraint.height;
            let mut moved = *height - sea_drop - target;
            if above.is_finite() {
                moved = soft_min(moved, above, 0.5 * above);
            }
            if below.is_finite() {
                moved = -soft_min(-moved, below, 0.5 * below);
            }
            let free = target + moved;
            let kept =
                if target > 0.0 { free.max(KEPT[0] * target) } else { free.min(KEPT[1] * target) };
            if above.is_finite() || below.is_finite() || constraint.shore > 0.0 {
                *height = mix(free, kept, constraint.shore) + sea_drop;
            }
        }
    }

    /// How firmly guides fix the height of a cell, from 0 to 1.
    #[inline]
    pub(super) fn firmness(&self, cell: usize) -> f32 {
        self.0.get(cell).map_or(0.0, |constraint| constraint.firmness)
    }

    /// A copy of `heights` for flow routing, with the sides of valley guides raised above all other
    /// ground, or `None` if there are no such sides. A valley then drains through its mouth, even
    /// where a side is lower than the land ahead.
    pub(super) fn walled(&self, heights: &[f32], summit: f32) -> Option<Vec<f32>> {
        let raised = heights.iter().zip(&self.0).map(|(height, at)| height + at.wall * summit);
        self.0.iter().any(|constraint| constraint.wall > 0.0).then(|| raised.collect())
    }

    /// Cuts a gorge downstream of ground whose height a guide fixes. Otherwise, a guide in a
    /// depression would be buried when the depression is filled. Returns whether any gorge was deep
    /// enough to divert other streams.
    pub(super) fn breach(&self, heights: &mut [f32], drainage: &FlowGraph) -> bool {
        if self.0.is_empty() {
            return false;
        }
        let held =
            |cell: usize| if self.firmness(cell) >= 1.0 { heights[cell] } else { f32::INFINITY };
        let mut ceilings: Vec<f32> = (0..heights.len()).map(held).collect();
        for (cell, receiver) in drainage.downstream() {
            let ceiling = (ceilings[cell] - OUTFALL * drainage.run(cell)).max(0.0);
            ceilings[receiver] = ceilings[receiver].min(ceiling);
        }
        let (grid, before, mut is_deep) = (drainage.grid, heights.to_vec(), false);
        for cell in (0..grid.len()).filter(|&cell| ceilings[cell] < before[cell]) {
            let ceiling = ceilings[cell];
            let reach = ((before[cell] - ceiling) / GORGE.0).min(GORGE.1 * grid.cell());
            is_deep |= reach > grid.cell();
            grid.for_each_near(cell, reach, |near, metres| {
                heights[near] =
                    heights[near].min(mix(ceiling, before[near], smoothstep(metres / reach)))
            });
        }
        is_deep
    }
}
