//! What wears the land down, and what raises it again. Heights count from the sea.

use super::{Drainage, geology::Hillsides, grid::HERE, stage::Stage};
use crate::lattice::{
    HeightRange,
    blend::{mix, saturate},
};

/// How strongly one round of the first stage draws a cell with no donors down to its receiver.
const CUT_RATE: f32 = 0.3;
/// By what share the softest rock is cut faster than average rock, and the hardest more slowly.
const SOFT_CUT: f32 = 0.72;
/// The share of its graded slope that a river keeps while it cuts. Gravel fills in the rest.
const CUT_GRADE: f32 = 0.5;
/// By what share the hardest rock stands steeper than average rock.
const HARD_SLOPE: f32 = 0.45;
/// The share of the slope limit that holds far below a crest, which makes slopes concave.
const FOOT_SLOPE: f32 = 0.7;
/// Cells count as crest up to this square root of their drained area.
const CREST_ROOT_AREA: f32 = 1.2;
/// The share of the excess over the slope limit that falls in one round. Taking it all would
/// leave flat facets.
const COLLAPSE: f32 = 0.5;
/// How far one round rounds off gentle ground, where soil creeps.
const CREEP: f32 = 0.25;
/// The slope from which a crest is bare.
const BARE_SLOPE: f32 = 0.6;
/// Cells over which the crust spreads its rebound.
const REBOUND_RADIUS: i32 = 8;
/// The most that one stage stretches the peaks by.
const MAX_STRETCH: f32 = 0.5;

impl Stage<'_> {
    /// Lets water cut by the stream power law, and slopes that are too steep give way.
    ///
    /// Receivers go first, which solves the law implicitly (Braun and Willett, 2013), so a step of
    /// any length is stable.
    pub(super) fn cut(&self, heights: &mut [f32], drainage: &Drainage) {
        let rate = CUT_RATE * self.rate * self.grid.cell();
        let alignments = || Hillsides::alignments(self.grid, heights, drainage, self.job);
        let hillsides = self.hillsides.as_ref().map(|sides| (sides, alignments()));
        // All that does not depend on the receiver is worked out first, in the order of memory.
        let cells: Vec<[f32; 3]> = self.grid.by_cells(self.job, |cell| {
            let (run, root_area) = (drainage.run(cell), drainage.areas[cell].sqrt());
            let hardness = self.hardness[cell];
            let footing = mix(FOOT_SLOPE, 1.0, saturate(CREST_ROOT_AREA / root_area));
            let (pace, footing) =
                hillsides.as_ref().map_or((1.0, footing), |(sides, alignments)| {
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

    /// Gathers scree in hollows, rounds off gentle ground and sharpens rocky crests.
    pub(super) fn creep(&self, heights: &[f32]) -> Vec<f32> {
        let pace = self.settings.strength.min(1.0);
        let per_bare = 0.25 / (BARE_SLOPE * self.grid.cell());
        self.grid.filter(self.job, heights, |cell, around| {
            // The sea neither fills up nor drags its shores down.
            let h = around.map(|height| if height > 0.0 { height } else { 0.0 });
            let (sides, corners) = (h[1] + h[3] + h[5] + h[7], h[0] + h[2] + h[6] + h[8]);
            // These weights make the curvature the same in every direction.
            let hollow = 0.2 * sides + 0.05 * corners - h[HERE];
            let step = |place: usize| (h[place] - h[HERE]).abs();
            let bareness = saturate((step(1) + step(3) + step(5) + step(7)) * per_bare);
            let rate = if hollow > 0.0 {
                self.temper.scree
            } else {
                mix(CREEP, -self.temper.frost, bareness)
            };
            let rate =
                self.hillsides.as_ref().map_or(rate, |sides| sides.creep(cell, hollow, rate));
            if h[HERE] > 0.0 { h[HERE] + pace * rate * hollow } else { around[HERE] }
        })
    }

    /// Raises each district by what it has lost since `start`, so ridges grow as valleys deepen.
    pub(super) fn rebound(&self, heights: &mut [f32], start: &[f32]) {
        let lost: Vec<f32> = start.iter().zip(&*heights).map(|(start, now)| start - now).collect();
        let lost = self.grid.blur(self.job, &lost, REBOUND_RADIUS);
        for ((height, lost), share) in heights.iter_mut().zip(lost).zip(&self.uplift) {
            // The shore stays put, or every coast would be a cliff.
            *height += (share * lost).min(*height).max(0.0);
        }
    }

    /// Lowers land that is too steep on the whole, as a range sinks under its own weight.
    pub(super) fn settle(&self, heights: &mut [f32]) {
        let slopes = self.grid.slopes(self.job, heights);
        let on_land = slopes.iter().zip(&*heights).filter(|(_, height)| **height > 0.0);
        let (sum, count) = on_land
            .fold((0.0, 0.0), |(sum, count), (&slope, _)| (sum + f64::from(slope), count + 1.0));
        let bearable = f64::from(self.temper.mean_slope * self.slope_limit) * count;
        if sum > bearable {
            let (foot, loss) = (HeightRange::of(heights).min.max(0.0), 1.0 - bearable / sum);
            for height in heights {
                *height -= loss as f32 * (*height - foot).max(0.0);
            }
        }
    }
}

/// Stretches the land to the height that it was given with.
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
