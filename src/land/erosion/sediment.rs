//! Valley floors, fans, beaches and the sea bed. Heights count from the sea.

use super::{Drainage, Leeway, stage::Stage};
use crate::lattice::blend::{ease, mix};

/// A valley floor's width over the square root of its drained area.
const FLOOR_WIDTH: f32 = 0.17;
/// By what share floors are wider in the softest rock, and narrower in the hardest.
const SOFT_FLOOR: f32 = 0.5;
/// Floors narrower than this many cells are left to finer grids.
const MIN_FLOOR: f32 = 1.5;
/// Floors count as no wider than this many cells, so that their edges stay soft.
const MAX_FLOOR: f32 = 14.0;
/// The most cells by which one stage widens a valley on each side.
const FLOOR_RADIUS: i32 = 4;
/// Cells over which gravel and silt spread.
const SPREAD_RADIUS: i32 = 2;
/// The share of a hollow's depth that is notched out of its sill. The rest silts up.
const NOTCH: f32 = 0.7;
/// The least fall of any watercourse, as rise over run.
const MIN_FALL: f32 = 2e-4;
/// The share of its depth that the sea keeps, at least, when it comes back.
const DEPTH_KEPT: f32 = 0.5;
/// How high the surf smooths a shore into beaches, in cells.
const SURF_HEIGHT: f32 = 0.1;

impl Stage<'_> {
    /// Lets rivers wear their valleys wide, as they and their glaciers do by swinging sideways.
    pub(super) fn widen(&self, heights: &mut [f32], drainage: &Drainage) {
        let (grid, job) = (self.grid, self.job);
        let width = FLOOR_WIDTH * self.settings.sediment.sqrt();
        let pulls = grid.by_cells(job, |cell| {
            let floor =
                width * drainage.areas[cell].sqrt() * (1.0 - SOFT_FLOOR * self.hardness[cell]);
            (floor * ease(floor - MIN_FLOOR)).min(MAX_FLOOR)
        });
        // The ratio of the two blurs is the height of the rivers nearby, in any direction alike.
        let levels = grid.by_cells(job, |cell| pulls[cell] * heights[cell].max(0.0));
        let [pulls, levels] = [pulls, levels].map(|field| grid.blur(job, &field, FLOOR_RADIUS));
        for ((height, pull), level) in heights.iter_mut().zip(pulls).zip(levels) {
            if pull > 0.0 {
                *height = mix(*height, (level / pull).min(*height), ease(pull));
            }
        }
    }

    /// Buries whatever lies below the graded slope of its stream, which makes flood plains, and
    /// fans where side valleys join them.
    pub(super) fn deposit(&self, heights: &mut [f32], drainage: &Drainage) {
        let (grid, job) = (self.grid, self.job);
        let rises = grid.by_cells(job, |cell| {
            let grade = self.grade(cell, drainage.areas[cell].sqrt());
            self.settings.sediment * grade * drainage.run(cell)
        });
        let mut filled = heights.to_vec();
        for (cell, receiver) in drainage.upstream() {
            filled[cell] = filled[cell].max(filled[receiver].max(0.0) + rises[cell]);
        }
        // Neighbours that drain by different ways fill to different heights, so gravel spreads.
        let buried = grid.by_cells(job, |cell| f32::from(filled[cell] > heights[cell]));
        let (buried, spread) = (grid.blur(job, &buried, 1), grid.blur(job, &filled, SPREAD_RADIUS));
        for (cell, height) in heights.iter_mut().enumerate() {
            *height = mix(filled[cell], spread[cell], ease(buried[cell]));
        }
    }

    /// Ends a pass: restores the sea level if the pass lowered it by `ebb` metres, and otherwise
    /// smooths the shores into beaches.
    pub(super) fn after_tide(&self, heights: &mut [f32], given: &[f32], ebb: Option<f32>) {
        if let Some(ebb) = ebb {
            heights.iter_mut().for_each(|height| *height -= ebb);
            self.flood(heights, given);
        } else {
            self.wash(heights);
        }
    }

    /// Gives the sea back all that it had in the `given` map, and silts its bed smooth.
    fn flood(&self, heights: &mut [f32], given: &[f32]) {
        for (height, given) in heights.iter_mut().zip(given).filter(|(_, given)| **given < 0.0) {
            *height = height.min(DEPTH_KEPT * given);
        }
        let silted = self.grid.blur(self.job, heights, SPREAD_RADIUS);
        for (height, silted) in heights.iter_mut().zip(silted).filter(|(height, _)| **height < 0.0)
        {
            *height = silted.min(DEPTH_KEPT * *height);
        }
    }

    /// Smooths the sea bed and the foot of the shore into one slope.
    fn wash(&self, heights: &mut [f32]) {
        let washed = self.grid.blur(self.job, heights, 1);
        let per_surf = 1.0 / (SURF_HEIGHT * self.grid.cell());
        for (height, washed) in heights.iter_mut().zip(washed) {
            *height = mix(washed, *height, ease(*height * per_surf));
        }
    }
}

/// Leaves no cell below its receiver.
pub(super) fn open_hollows(heights: &mut [f32], drainage: &Drainage, leeway: &Leeway) {
    let mut notched = heights.to_vec();
    for (cell, receiver) in drainage.downstream() {
        // Behind ground that a guide holds up, all of a hollow silts up.
        let sill = notched[receiver].min(notched[cell]);
        notched[receiver] = if leeway.claim(receiver) > 0.5 { notched[receiver] } else { sill };
    }
    for (cell, receiver) in drainage.upstream() {
        let lowest = heights[receiver].max(0.0) + MIN_FALL * drainage.run(cell);
        heights[cell] = mix(heights[cell], notched[cell], NOTCH).max(lowest);
    }
}
