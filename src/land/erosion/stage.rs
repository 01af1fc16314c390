//! The rock and the rates that erosion works with on one grid.

use super::{Erosion, Grid, geology::Hillsides, pyramid::Level, temper::Temper};
use crate::{
    job::Job,
    lattice::{
        HeightRange, Stream,
        blend::{ease, mix},
        portable::power,
    },
};

/// The share of the rest of the slope limit that is lost with each halving of the grid.
const SLOPE_DECAY: f32 = 0.6;
/// The lie of the land is its height over this share of the world's longer side.
const LIE_RUN: f32 = 0.1;
/// Cells over which that height is averaged.
const LIE_RADIUS: i32 = 4;
/// What is added to that height at the coast, as a share of the highest land.
const COAST_LIE: f32 = 0.04;
/// The share of the world that a stream of the temper's grade drains: about what drains into a stream's first kilometre in a 32 km world.
const GRADE_AREA: f32 = 0.001;
/// The steepest that a fan of gravel gets, over the lie of the land.
const FAN_SLOPE: f32 = 0.3;
/// The largest bodies of rock are 2³ cells of the first stage wide.
const ROCK_LEVELS: u32 = 3;
/// High, so that small bodies of rock differ nearly as much as large ones.
const ROCK_ROUGHNESS: f32 = 0.8;
/// Scales the noise so that only a little of the rock is as hard or as soft as can be.
const ROCK_CONTRAST: f32 = 0.7;
/// The stage from which there are valley floors to keep.
const FLOOR_STAGE: usize = 2;
/// The slope, over the lie of the land, from which ground is hillside rather than floor.
const HILLSIDE: f32 = 0.8;
/// The finest cells across the finite world that an endless one takes after.
const ENDLESS_SIDE: usize = 1024;

/// One step of the way from coarse to fine. Its processes are in `wear` and `sediment`.
pub(super) struct Stage<'a> {
    pub(super) grid: Grid,
    pub(super) settings: &'a Erosion,
    pub(super) job: &'a Job,
    /// From -1 for the softest rock to 1 for the hardest.
    pub(super) hardness: Vec<f32>,
    /// Only rock with a geology has them.
    pub(super) hillsides: Option<Hillsides>,
    pub(super) temper: Temper,
    /// The share of its district's loss that each cell gets back.
    pub(super) uplift: Vec<f32>,
    /// The steepest slope of average rock, as measured across this grid's cells.
    pub(super) slope_limit: f32,
    /// Multiplies the rate at which water cuts.
    pub(super) rate: f32,
    /// The lie of the land: the slope that a district's height gives its hillsides.
    lie: Vec<f32>,
    /// The graded slope of one cell's water, over the lie of the land.
    first_grade: f32,
}

impl<'a> Stage<'a> {
    pub(super) fn new(
        settings: &'a Erosion,
        (seed, temper): (u64, Temper),
        relief: HeightRange,
        level: &Level,
        heights: &[f32],
        job: &'a Job,
    ) -> Self {
        let Level { grid, stage, finer, .. } = *level;

        // A part of an endless world is worn as it would be in a finite one of a set size.
        let (range, [width, depth]) = match grid.origin {
            Some(_) => (relief, [ENDLESS_SIDE >> finer; 2]),
            None => (HeightRange::of(heights), [grid.width, grid.depth]),
        };
        let foot = range.min.max(0.0);
        let coast = COAST_LIE * (range.max - foot).max(0.0);
        let run = LIE_RUN * width.max(depth) as f32 * grid.cell();
        let mut lie = grid.blur(job, heights, LIE_RADIUS);
        lie.iter_mut().for_each(|lie| *lie = (((*lie - foot).max(0.0) + coast) / run).min(1.0));

        let mut hardness =
            grid.noise(0, Stream::Rock.key(seed), ROCK_LEVELS + stage as u32, ROCK_ROUGHNESS);
        hardness.iter_mut().for_each(|value| *value = (*value * ROCK_CONTRAST).clamp(-1.0, 1.0));

        let mut uplift = vec![1.0; grid.len()];
        if let Some(later) = stage.checked_sub(FLOOR_STAGE) {
            // Valley floors stay down, or their rivers would cut them up again.
            let (slopes, kept) = (grid.slopes(job, heights), power(temper.uplift_decay, later));
            for ((share, slope), lie) in uplift.iter_mut().zip(slopes).zip(&lie) {
                *share = kept * ease(slope / (HILLSIDE * lie));
            }
        }

        let limit = libm::tanf(settings.slope_limit.to_radians());
        Self {
            grid,
            settings,
            job,
            hardness,
            hillsides: None,
            temper,
            uplift,
            slope_limit: limit * mix(temper.coarse_slope, 1.0, power(SLOPE_DECAY, finer)),
            rate: settings.strength * power(temper.rate_decay, stage),
            lie,
            first_grade: temper.grade * (GRADE_AREA * (width * depth) as f32).sqrt(),
        }
    }

    /// The slope at which water just carries its load: the more water, the gentler.
    #[inline]
    pub(super) fn grade(&self, cell: usize, root_area: f32) -> f32 {
        self.lie[cell] * (self.first_grade / root_area).min(FAN_SLOPE)
    }
}
