//! Sediment deposition: valley floors, alluvial fans, beaches and the sea bed. Heights are relative
//! to sea level.

use super::{FlowGraph, GuideConstraintGrid, pass::ErosionPass};
use crate::lattice::blend::{mix, smoothstep};

/// A valley floor's width divided by the square root of its drainage area.
const FLOOR_WIDTH: f32 = 0.17;
/// The fraction by which valley floors are wider in the softest rock, and narrower in the hardest.
const SOFT_FLOOR: f32 = 0.5;
/// Valley floors narrower than this many cells are not widened until a finer grid resolves them.
const MIN_FLOOR: f32 = 1.5;
/// The cap on a valley floor's width in cells, which keeps the edges of wide floors smooth.
const MAX_FLOOR: f32 = 14.0;
/// The most cells by which one erosion pass widens a valley on each side.
const FLOOR_RADIUS: i32 = 4;
/// The radius, in cells, of the blur that spreads gravel and silt.
const SPREAD_RADIUS: i32 = 2;
/// The fraction of a depression's depth that is removed by breaching its rim. The rest is filled
/// with sediment.
const NOTCH: f32 = 0.7;
/// The minimum slope of any watercourse, as rise over run.
const MIN_FALL: f32 = 2e-4;
/// The minimum fraction of its original depth that the sea keeps when sea level is restored.
const DEPTH_KEPT: f32 = 0.5;
/// The height up to which waves smooth a shore into beaches, as a fraction of the cell size.
const SURF_HEIGHT: f32 = 0.1;

impl ErosionPass<'_> {
    /// Widens valley floors by lowering the ground towards the height of nearby rivers. This models
    /// the lateral erosion of rivers and glaciers.
    pub(super) fn widen(&self, heights: &mut [f32], drainage: &FlowGraph) {
        let (grid, job) = (self.grid, self.job);
        let width = FLOOR_WIDTH * self.settings.sediment.sqrt();
        let pulls = grid.by_cells(job, |cell| {
            let floor =
                width * drainage.areas[cell].sqrt() * (1.0 - SOFT_FLOOR * self.hardness[cell]);
            (floor * smoothstep(floor - MIN_FLOOR)).min(MAX_FLOOR)
        });
        // Dividing the two blurred fields gives an isotropic weighted mean of the nearby rivers'
        // heights.
        let levels = grid.by_cells(job, |cell| pulls[cell] * heights[cell].max(0.0));
        let [pulls, levels] = [pulls, levels].map(|field| grid.blur(job, &field, FLOOR_RADIUS));
        for ((height, pull), level) in heights.iter_mut().zip(pulls).zip(levels) {
            if pull > 0.0 {
                *height = mix(*height, (level / pull).min(*height), smoothstep(pull));
            }
        }
    }

    /// Fills the ground up to each stream's graded (equilibrium) slope. This makes flood plains,
    /// and alluvial fans where side valleys join them.
    pub(super) fn deposit(&self, heights: &mut [f32], drainage: &FlowGraph) {
        let (grid, job) = (self.grid, self.job);
        let rises = grid.by_cells(job, |cell| {
            let grade = self.grade(cell, drainage.areas[cell].sqrt());
            self.settings.sediment * grade * drainage.run(cell)
        });
        let mut filled = heights.to_vec();
        for (cell, receiver) in drainage.upstream() {
            filled[cell] = filled[cell].max(filled[receiver].max(0.0) + rises[cell]);
        }
        // Neighbouring cells on different flow paths fill to different heights, so blur the
        // deposits.
        let buried = grid.by_cells(job, |cell| f32::from(filled[cell] > heights[cell]));
        let (buried, spread) = (grid.blur(job, &buried, 1), grid.blur(job, &filled, SPREAD_RADIUS));
        for (cell, height) in heights.iter_mut().enumerate() {
            *height = mix(filled[cell], spread[cell], smoothstep(buried[cell]));
        }
    }

    /// Ends a pass: restores the sea level if the pass lowered it by `sea_drop` metres, and
    /// otherwise smooths the shores into beaches.
    pub(super) fn finish_coasts(
        &self,
        heights: &mut [f32],
        uneroded: &[f32],
        sea_drop: Option<f32>,
    ) {
        if let Some(sea_drop) = sea_drop {
            heights.iter_mut().for_each(|height| *height -= sea_drop);
            self.flood(heights, uneroded);
        } else {
            self.wash(heights);
        }
    }

    /// Turns every cell that was sea in the `uneroded` map back into sea, and smooths the sea bed.
    fn flood(&self, heights: &mut [f32], uneroded: &[f32]) {
        for (height, uneroded) in
            heights.iter_mut().zip(uneroded).filter(|(_, uneroded)| **uneroded < 0.0)
        {
            *height = height.min(DEPTH_KEPT * uneroded);
        }
        let silted = self.grid.blur(self.job, heights, SPREAD_RADIUS);
        for (height, silted) in heights.iter_mut().zip(silted).filter(|(height, _)| **height < 0.0)
        {
            *height = silted.min(DEPTH_KEPT * *height);
        }
    }

    /// Blurs the sea bed and the lowest part of the shore into one smooth slope.
    fn wash(&self, heights: &mut [f32]) {
        let washed = self.grid.blur(self.job, heights, 1);
        let per_surf = 1.0 / (SURF_HEIGHT * self.grid.cell());
        for (height, washed) in heights.iter_mut().zip(washed) {
            *height = mix(washed, *height, smoothstep(*height * per_surf));
        }
    }
}

/// Removes depressions, partly by breaching and partly by filling, so that every cell is higher
/// than the cell it drains to.
pub(super) fn remove_sinks(
    heights: &mut [f32],
    drainage: &FlowGraph,
    constraints: &GuideConstraintGrid,
) {
    let mut notched = heights.to_vec();
    for (cell, receiver) in drainage.downstream() {
        // Never breach ground whose height a guide fixes. A depression behind such ground is filled
        // instead.
        if constraints.firmness(receiver) <= 0.5 {
            notched[receiver] = notched[receiver].min(notched[cell]);
        }
    }
    for (cell, receiver) in drainage.upstream() {
        let lowest = heights[receiver].max(0.0) + MIN_FALL * drainage.run(cell);
        heights[cell] = mix(heights[cell], notched[cell], NOTCH).max(lowest);
    }
}
