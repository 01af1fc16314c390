//! The processes of one erosion iteration: stream power incision, thermal erosion, hillslope
//! diffusion and isostatic uplift. Heights are relative to sea level.

use super::{
    FlowGraph, geology::HillslopeFields, grid::CENTRE, parameters::ErosionParams, pass::ErosionPass,
};
use crate::lattice::{
    HeightRange,
    blend::{mix, saturate},
};

/// The stream power coefficient: how strongly one iteration of the first pass lowers a cell with no
/// inflow towards the cell it drains to.
const CUT_RATE: f32 = 0.3;
/// The fraction by which rivers cut faster into the softest rock, and slower into the hardest.
const SOFT_CUT: f32 = 0.72;
/// Rivers cut down to this fraction of their equilibrium slope. Deposition later fills in the rest.
const CUT_GRADE: f32 = 0.5;
/// The fraction by which the slope limit is higher in the hardest rock than in average rock.
const HARD_SLOPE: f32 = 0.45;
/// The fraction of the slope limit that applies far below a crest, which makes hillsides concave.
const FOOT_SLOPE: f32 = 0.7;
/// A cell counts as a crest if the square root of its drainage area, in cells, is at most this.
const CREST_ROOT_AREA: f32 = 1.2;
/// The fraction of the height above the slope limit that thermal erosion removes in one iteration.
/// Removing all of the excess would leave flat facets.
const COLLAPSE: f32 = 0.5;
/// The diffusion rate per iteration on gentle convex ground, which models soil creep.
const CREEP: f32 = 0.25;
/// The slope from which a crest is bare rock, and is sharpened instead of rounded.
const BARE_SLOPE: f32 = 0.6;
/// The radius, in cells, over which isostatic rebound is spread.
const REBOUND_RADIUS: i32 = 8;
/// The largest fraction by which one pass raises the peaks to restore the summit height.
const MAX_STRETCH: f32 = 0.5;

impl ErosionPass<'_> {
    /// Runs one iteration of river incision by the stream power law, and collapses slopes that are
    /// too steep.
    ///
    /// Each cell is updated after the cell it drains to, which solves the law implicitly (Braun and
    /// Willett, 2013), so a time step of any length is stable.
    pub(super) fn cut(&self, heights: &mut [f32], drainage: &FlowGraph) {
        let rate = CUT_RATE * self.rate * self.grid.cell();
        let alignments = || HillslopeFields::alignments(heights, drainage, self.job);
        let hillslopes = self.hillslopes.as_ref().map(|sides| (sides, alignments()));
        // First compute, in memory order, every term that does not depend on the downstream cell's
        // height.
        let cells: Vec<[f32; 3]> = self.grid.by_cells(self.job, |cell| {
            let (run, root_area) = (drainage.run(cell), drainage.areas[cell].sqrt());
            let hardness = self.hardness[cell];
            let footing = mix(FOOT_SLOPE, 1.0, saturate(CREST_ROOT_AREA / root_area));
            let (pace, footing) =
                hillslopes.as_ref().map_or((1.0, footing), |(sides, alignments)| {
                    sides.resist(cell, root_area, hardness, [footing, alignments[cell]])
                });
            let power = rate * root_area * (1.0 - SOFT_CUT * hardness) * pace;
            let steepest = self.slope_limit * (1.0 + HARD_SLOPE * hardness) * footing;
            [power / (run + power), CUT_GRADE * self.grade(cell, root_area) * run, steepest * run]
        });
        for (cell, receiver) in drainage.upstream() {
            let ([pull, graded, steepest], below) = (cells[cell], heights[receiver].max(0.0));
            let height = mix(heights[cell], below + graded, pull);
            heights[cell] = height - COLLAPSE * (height - below - steepest).max(0.0);
        }
    }

    /// Runs one iteration of hillslope diffusion, which fills hollows with scree, rounds gentle
    /// ground and sharpens rocky crests.
    pub(super) fn creep(&self, heights: &[f32]) -> Vec<f32> {
        let pace = self.settings.strength.min(1.0);
        let per_bare = 0.25 / (BARE_SLOPE * self.grid.cell());
        self.grid.filter(self.job, heights, |cell, around| {
            // Treat the sea as flat at height 0, so that the sea neither fills up nor drags its
            // shores down.
            let h = around.map(|height| if height > 0.0 { height } else { 0.0 });
            let (sides, corners) = (h[1] + h[3] + h[5] + h[7], h[0] + h[2] + h[6] + h[8]);
            // These weights make the Laplacian isotropic.
            let hollow = 0.2 * sides + 0.05 * corners - h[CENTRE];
            let step = |place: usize| (h[place] - h[CENTRE]).abs();
            let bareness = saturate((step(1) + step(3) + step(5) + step(7)) * per_bare);
            let ErosionParams { scree, frost, .. } = self.params;
            let rate = if hollow > 0.0 { scree } else { mix(CREEP, -frost, bareness) };
            let rate =
                self.hillslopes.as_ref().map_or(rate, |sides| sides.creep(cell, hollow, rate));
            if h[CENTRE] > 0.0 { h[CENTRE] + pace * rate * hollow } else { around[CENTRE] }
        })
    }

    /// Isostatic rebound: raises each cell by the mean height eroded around it since `start`, so
    /// that ridges grow as valleys deepen.
    pub(super) fn rebound(&self, heights: &mut [f32], start: &[f32]) {
        let lost: Vec<f32> = start.iter().zip(&*heights).map(|(start, now)| start - now).collect();
        let lost = self.grid.blur(self.job, &lost, REBOUND_RADIUS);
        for ((height, lost), share) in heights.iter_mut().zip(lost).zip(&self.uplift) {
            // Limit the uplift to the cell's own height, or every coast would become a cliff.
            *height += (share * lost).min(*height).max(0.0);
        }
    }

    /// Scales down all the land if its mean slope is too steep, as a mountain range sinks under its
    /// own weight.
    pub(super) fn settle(&self, heights: &mut [f32]) {
        let slopes = self.grid.slopes(self.job, heights);
        let on_land = slopes.iter().zip(&*heights).filter(|(_, height)| **height > 0.0);
        let (sum, count) = on_land
            .fold((0.0, 0.0), |(sum, count), (&slope, _)| (sum + f64::from(slope), count + 1.0));
        let bearable = f64::from(self.params.mean_slope * self.slope_limit) * count;
        if sum > bearable {
            let (foot, loss) = (HeightRange::of(heights).min.max(0.0), 1.0 - bearable / sum);
            for height in heights {
                *height -= loss as f32 * (*height - foot).max(0.0);
            }
        }
    }
}

/// Rescales the land so that its highest point returns towards `summit`, the height before erosion.
pub(super) fn restore_summit(heights: &mut [f32], summit: f32) {
    let range = HeightRange::of(heights);
    let foot = range.min.max(0.0);
    if range.max > foot && summit > foot {
        let gain = ((summit - foot) / (range.max - foot) - 1.0).min(MAX_STRETCH);
        for height in heights {
            // Mostly the peaks grow, so that the foothills stay gentle.
            let above = (*height - foot).max(0.0);
            *height += gain * above * if gain > 0.0 { above / (range.max - foot) } else { 1.0 };
        }
    }
}
