//! How far erosion may move the ground that guides have shaped. Heights count from the sea.

use super::{Drainage, Grid};
use crate::{
    job::Job,
    land::guides::{Demand, Guides},
    lattice::{
        SampleWindow,
        blend::{ease, mix, soft_min},
        portable::power,
    },
};

/// The share of its play that the coarsest grids get. Finer ones then have room left for their gullies.
const COARSE_PLAY: f32 = 0.4;
/// The share of the rest that is lost with each halving of the grid.
const PLAY_DECAY: f32 = 0.6;
/// The share of its height that land keeps, and of its depth that the sea keeps, where the shore is held.
const KEPT: [f32; 2] = [0.03, 0.5];
/// The fall of the way out of a floor that lies in a hollow, as rise over run.
const OUTFALL: f32 = 0.001;
/// The mean slope of its sides, and the most cells that they reach.
const GORGE: (f32, f32) = (0.25, 24.0);
/// Cells around claimed ground in which refining does not push the land aside, and how surely.
const CALM: (i32, f32) = (2, 3.0);

/// What guides ask of each point of a grid, or nothing if none reaches it.
#[derive(Clone, Default)]
pub(crate) struct Leeway(Vec<Demand>);

impl Leeway {
    /// Shapes the heights of a window, which do not count from the sea yet.
    pub fn guide(guides: Option<&Guides>, window: SampleWindow, heights: &mut [f32]) -> Self {
        let mut demands = Vec::new();
        if let Some(guides) = guides {
            guides.for_each(window, heights, |demand| {
                demands.push(Demand { height: demand.height - guides.sea_level(), ..demand })
            });
        }
        Self(demands)
    }

    /// That of every other point of a grid.
    pub(super) fn halved(&self, fine: Grid) -> Self {
        let coarse = fine.halved();
        let cells = (0..coarse.len()).map(|cell| fine.index(coarse.point(cell) * 2));
        Self(cells.filter_map(|cell| self.0.get(cell).copied()).collect())
    }

    /// Lets `change` work only on the ground that guides have no claim on.
    pub fn spare(&self, heights: &mut [f32], change: impl FnOnce(&mut [f32])) {
        let before = heights[..self.0.len()].to_vec();
        change(heights);
        for ((height, before), demand) in heights.iter_mut().zip(before).zip(&self.0) {
            *height = mix(*height, before, demand.claim);
        }
    }

    /// From 0 on and beside claimed ground to 1 well away from it, if there is any.
    pub(super) fn freedom(&self, grid: Grid, job: &Job) -> Option<Vec<f32>> {
        let claims: Vec<f32> = self.0.iter().map(|demand| demand.claim).collect();
        (!claims.is_empty()).then(|| grid.clearance(job, &claims, CALM))
    }

    /// Eases the ground back within its limits, on a grid that `finer` ones follow, under a sea that is `ebb` too low.
    pub(super) fn hold(&self, heights: &mut [f32], finer: usize, ebb: f32) {
        let share = mix(COARSE_PLAY, 1.0, power(PLAY_DECAY, finer));
        for (height, demand) in heights.iter_mut().zip(&self.0) {
            let ([below, above], given) = (demand.play.map(|play| share * play), demand.height);
            let mut moved = *height - ebb - given;
            if above.is_finite() {
                moved = soft_min(moved, above, 0.5 * above);
            }
            if below.is_finite() {
                moved = -soft_min(-moved, below, 0.5 * below);
            }
            let free = given + moved;
            let kept =
                if given > 0.0 { free.max(KEPT[0] * given) } else { free.min(KEPT[1] * given) };
            if above.is_finite() || below.is_finite() || demand.shore > 0.0 {
                *height = mix(free, kept, demand.shore) + ebb;
            }
        }
    }

    /// How strong a claim guides have on a cell.
    #[inline]
    pub(super) fn claim(&self, cell: usize) -> f32 {
        self.0.get(cell).map_or(0.0, |demand| demand.claim)
    }

    /// The ground with the sides of valleys made higher than all else, if there are any. Their water then finds its
    /// way out at their mouths, even where a side is lower than the land ahead.
    pub(super) fn walled(&self, heights: &[f32], summit: f32) -> Option<Vec<f32>> {
        let raised = heights.iter().zip(&self.0).map(|(height, at)| height + at.wall * summit);
        self.0.iter().any(|demand| demand.wall > 0.0).then(|| raised.collect())
    }

    /// Cuts a gorge for the water of ground that may not rise, which would otherwise silt up to its brim. It says
    /// whether any was deep enough to turn other water aside.
    pub(super) fn breach(&self, grid: Grid, heights: &mut [f32], drainage: &Drainage) -> bool {
        if self.0.is_empty() {
            return false;
        }
        let held =
            |cell: usize| if self.claim(cell) >= 1.0 { heights[cell] } else { f32::INFINITY };
        let mut ceilings: Vec<f32> = (0..grid.len()).map(held).collect();
        for (cell, receiver) in drainage.downstream() {
            let ceiling = (ceilings[cell] - OUTFALL * drainage.run(cell)).max(0.0);
            ceilings[receiver] = ceilings[receiver].min(ceiling);
        }
        let (before, mut is_deep) = (heights.to_vec(), false);
        for cell in (0..grid.len()).filter(|&cell| ceilings[cell] < before[cell]) {
            let ceiling = ceilings[cell];
            let reach = ((before[cell] - ceiling) / GORGE.0).min(GORGE.1 * grid.cell());
            is_deep |= reach > grid.cell();
            grid.for_each_near(cell, reach, |near, metres| {
                heights[near] = heights[near].min(mix(ceiling, before[near], ease(metres / reach)))
            });
        }
        is_deep
    }
}
