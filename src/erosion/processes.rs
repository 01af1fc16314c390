//! What wears the land down and builds it up, on one grid. Heights count from the sea.

use super::{
    Drainage, Erosion,
    grid::{Grid, HERE},
};
use crate::{
    job::Job,
    shape::{ease, mix, saturate},
};

/// How far one round takes a cell with no donors towards its receiver's height.
const CUT_RATE: f32 = 0.04;
/// How many times more easily the softest rock is cut than average rock.
const SOFT_CUT: f32 = 0.6;
/// By what share the hardest rock stands steeper than average rock.
const HARD_SLOPE: f32 = 0.45;
/// The share of the excess over the slope limit that falls in one round. Taking it all would
/// leave flat facets.
const COLLAPSE: f32 = 0.5;
/// The slope of a stream that drains one part in `GRADE_AREA` of the world, over the lie of the land.
const GRADE: f32 = 0.12;
const GRADE_AREA: f32 = 1000.0;
/// The steepest that a fan of gravel gets, over the lie of the land.
const FAN_SLOPE: f32 = 0.3;
/// The share of the graded slope that a river keeps while it cuts.
const CUT_GRADE: f32 = 0.25;
/// How far one round smooths a hollow, where scree gathers.
const SCREE: f32 = 0.25;
/// How far one round rounds off gentle ground, where soil creeps.
const CREEP: f32 = 0.25;
/// The slope from which bare rock keeps its edges.
const BARE_SLOPE: f32 = 0.6;
/// Cells over which the crust spreads its rebound.
const REBOUND_RADIUS: i32 = 8;
/// The least fall of any watercourse, as rise over run.
const MIN_FALL: f32 = 2e-4;

/// The rock and the settings of one level of the simulation.
pub(super) struct Processes<'a> {
    pub(super) grid: Grid,
    pub(super) settings: &'a Erosion,
    pub(super) job: &'a Job,
    /// From -1 for the softest rock to 1 for the hardest.
    pub(super) hardness: Vec<f32>,
    /// The lie of the land: the slope that the district's height gives its hillsides.
    pub(super) lie: Vec<f32>,
    /// The steepest slope of average rock, as measured across this level's cells.
    pub(super) slope_limit: f32,
    /// Multiplies the rate at which water cuts.
    pub(super) rate: f32,
}

impl Processes<'_> {
    /// The slope at which water just carries its load: the more water, the gentler.
    #[inline]
    fn grade(&self, cell: usize, root_area: f32) -> f32 {
        let reference = GRADE * (self.grid.len() as f32 / GRADE_AREA).sqrt();
        self.lie[cell] * (reference / root_area).min(FAN_SLOPE)
    }

    /// Lets water cut by the stream power law, and slopes that are too steep give way.
    ///
    /// Receivers go first, which solves the law implicitly (Braun and Willett, 2013), so a step of
    /// any length is stable.
    pub(super) fn cut(&self, heights: &mut [f32], drainage: &Drainage) {
        let rate = CUT_RATE * self.rate * self.settings.strength * self.grid.cell();
        for (cell, receiver) in drainage.upstream() {
            let (run, root_area) = (drainage.run(cell), drainage.areas[cell].sqrt());
            let (below, hardness) = (heights[receiver].max(0.0), self.hardness[cell]);
            let graded = below + CUT_GRADE * self.grade(cell, root_area) * run;
            let power = rate * root_area * (1.0 - SOFT_CUT * hardness);
            let height = mix(heights[cell], graded, power / (run + power));
            let steepest = below + self.slope_limit * (1.0 + HARD_SLOPE * hardness) * run;
            heights[cell] = height - COLLAPSE * (height - steepest).max(0.0);
        }
    }

    /// Gathers scree in hollows and rounds off gentle ground, but leaves rocky crests sharp.
    pub(super) fn creep(&self, heights: &[f32]) -> Vec<f32> {
        let per_bare = 1.0 / (BARE_SLOPE * self.grid.cell());
        self.grid.filter(self.job, heights, |_, h| {
            let (sides, corners) = (h[1] + h[3] + h[5] + h[7], h[0] + h[2] + h[6] + h[8]);
            let hollow = 0.2 * sides + 0.05 * corners - h[HERE];
            let steepness = 0.25 * [1, 3, 5, 7].map(|i| (h[i] - h[HERE]).abs()).iter().sum::<f32>();
            let rate =
                if hollow > 0.0 { SCREE } else { CREEP * saturate(1.0 - steepness * per_bare) };
            h[HERE] + rate * hollow
        })
    }

    /// Raises each district by what it has lost since `start`, so ridges grow as valleys deepen.
    pub(super) fn rebound(&self, heights: &mut [f32], start: &[f32]) {
        let lost: Vec<f32> = start.iter().zip(&*heights).map(|(start, now)| start - now).collect();
        let lost = self.grid.blur(self.job, &lost, REBOUND_RADIUS);
        for (height, lost) in heights.iter_mut().zip(lost) {
            // The shore stays put, or every coast would be a cliff.
            *height += (self.settings.uplift * lost).min(*height).max(0.0);
        }
    }

    /// Buries whatever lies below the graded slope of its stream, which makes valley floors, and
    /// fans where side valleys join them.
    pub(super) fn deposit(&self, heights: &mut [f32], drainage: &Drainage) {
        let mut filled = heights.to_vec();
        for (cell, receiver) in drainage.upstream() {
            let grade = self.settings.sediment * self.grade(cell, drainage.areas[cell].sqrt());
            let surface = filled[receiver].max(0.0) + grade * drainage.run(cell);
            filled[cell] = filled[cell].max(surface);
        }
        // Neighbours that drain by different ways fill to different heights. Gravel spreads.
        let buried = filled.iter().zip(&*heights).map(|(new, old)| f32::from(new > old));
        let buried = self.grid.blur(self.job, &buried.collect::<Vec<_>>(), 1);
        let spread = self.grid.blur(self.job, &filled, 2);
        for (cell, height) in heights.iter_mut().enumerate() {
            *height = mix(filled[cell], spread[cell], ease(buried[cell]));
        }
    }

    /// Leaves no cell below its receiver: notches each sill half-way, and silts up the rest.
    pub(super) fn open_hollows(&self, heights: &mut [f32], drainage: &Drainage) {
        let mut notched = heights.to_vec();
        for (cell, receiver) in drainage.downstream() {
            notched[receiver] = notched[receiver].min(notched[cell]);
        }
        for (cell, receiver) in drainage.upstream() {
            let lowest = heights[receiver].max(0.0) + MIN_FALL * drainage.run(cell);
            heights[cell] = mix(heights[cell], notched[cell], NOTCH).max(lowest);
        }
    }
}
const NOTCH: f32 = 0.7;
