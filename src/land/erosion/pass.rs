//! The rock hardness, uplift and rates that one erosion pass uses.

use super::{
    Erosion, ErosionGridDims, geology::HillslopeFields, parameters::ErosionParams,
    pyramid::ErosionLevel,
};
use crate::{
    job::Job,
    lattice::{
        HeightRange, RngStream,
        blend::{mix, smoothstep},
        portable::power,
    },
};

/// With each coarser grid, the part of the slope limit above the `coarse_slope` fraction is
/// multiplied by this.
const SLOPE_DECAY: f32 = 0.6;
/// The regional slope is the regional height divided by this fraction of the world's longer side.
const REGIONAL_RUN: f32 = 0.1;
/// The radius, in cells, of the blur that gives the regional height.
const REGIONAL_RADIUS: i32 = 4;
/// A height that is added to the regional height, as a fraction of the highest land, so that the
/// regional slope is not zero at the coast.
const COAST_HEIGHT: f32 = 0.04;
/// The drainage area of the reference stream whose slope is the `grade` parameter, as a fraction of
/// the world. That is about one square kilometre in a 32 km world.
const GRADE_AREA: f32 = 0.001;
/// The maximum slope of an alluvial fan, as a fraction of the regional slope.
const FAN_SLOPE: f32 = 0.3;
/// The largest features of the rock hardness noise are 2³ cells of the first pass wide.
const ROCK_LEVELS: u32 = 3;
/// The roughness of the rock hardness noise. It is high, so that small bodies of rock differ nearly
/// as much as large ones.
const ROCK_ROUGHNESS: f32 = 0.8;
/// Scales the hardness noise so that only a little of the rock is clamped to the hardest or softest
/// value.
const ROCK_CONTRAST: f32 = 0.7;
/// The number of the first erosion pass in which valley floors exist and are excluded from uplift.
const FLOOR_PASS: usize = 2;
/// The slope, as a fraction of the regional slope, from which ground counts as hillside and not as
/// valley floor.
const HILLSIDE: f32 = 0.8;
/// An endless world is eroded with the parameters of a finite world that is this many erosion cells
/// wide.
const ENDLESS_SIDE: usize = 1024;

/// The state of one erosion pass, on one level of the pyramid. The `wear` and `sediment` modules
/// implement its processes.
pub(super) struct ErosionPass<'a> {
    pub(super) grid: ErosionGridDims,
    pub(super) settings: &'a Erosion,
    pub(super) job: &'a Job,
    /// The rock hardness of each cell, from -1 (softest) to 1 (hardest).
    pub(super) hardness: Vec<f32>,
    /// The hillslope model, which only a world with a geology has.
    pub(super) hillslopes: Option<HillslopeFields>,
    pub(super) params: ErosionParams,
    /// For each cell, the fraction of the locally eroded height that isostatic rebound restores.
    pub(super) uplift: Vec<f32>,
    /// The steepest stable slope of average rock at this grid's resolution, as rise over run.
    pub(super) slope_limit: f32,
    /// The multiplier on the rate of river incision.
    pub(super) rate: f32,
    /// The regional slope of each cell: a typical hillside slope, estimated from the blurred
    /// height.
    regional_slope: Vec<f32>,
    /// The equilibrium slope of a stream that drains one cell, as a multiple of the regional slope.
    first_grade: f32,
}

impl<'a> ErosionPass<'a> {
    pub(super) fn new(
        settings: &'a Erosion,
        (seed, params): (u64, ErosionParams),
        relief: HeightRange,
        level: &ErosionLevel,
        heights: &[f32],
        job: &'a Job,
    ) -> Self {
        let ErosionLevel { grid, pass, finer, .. } = *level;

        // A tile of an endless world is eroded as it would be in a finite world of a fixed size.
        let (range, [width, depth]) = match grid.origin {
            Some(_) => (relief, [ENDLESS_SIDE >> finer; 2]),
            None => (HeightRange::of(heights), [grid.width, grid.depth]),
        };
        let foot = range.min.max(0.0);
        let coast = COAST_HEIGHT * (range.max - foot).max(0.0);
        let run = REGIONAL_RUN * width.max(depth) as f32 * grid.cell();
        let mut regional_slope = grid.blur(job, heights, REGIONAL_RADIUS);
        for value in &mut regional_slope {
            *value = (((*value - foot).max(0.0) + coast) / run).min(1.0);
        }

        let mut hardness =
            grid.noise(0, RngStream::Rock.key(seed), ROCK_LEVELS + pass as u32, ROCK_ROUGHNESS);
        hardness.iter_mut().for_each(|value| *value = (*value * ROCK_CONTRAST).clamp(-1.0, 1.0));

        let mut uplift = vec![1.0; grid.len()];
        if let Some(later) = pass.checked_sub(FLOOR_PASS) {
            // Valley floors get no uplift, or their rivers would cut into them again.
            let (slopes, kept) = (grid.slopes(job, heights), power(params.uplift_decay, later));
            for ((share, slope), typical) in uplift.iter_mut().zip(slopes).zip(&regional_slope) {
                *share = kept * smoothstep(slope / (HILLSIDE * typical));
            }
        }

        let limit = libm::tanf(settings.slope_limit.to_radians());
        Self {
            grid,
            settings,
            job,
            hardness,
            hillslopes: None,
            params,
            uplift,
            slope_limit: limit * mix(params.coarse_slope, 1.0, power(SLOPE_DECAY, finer)),
            rate: settings.strength * power(params.rate_decay, pass),
            regional_slope,
            first_grade: params.grade * (GRADE_AREA * (width * depth) as f32).sqrt(),
        }
    }

    /// The graded (equilibrium) slope at which a stream neither erodes nor deposits. It decreases
    /// with `root_area`, the square root of the drainage area in cells.
    #[inline]
    pub(super) fn grade(&self, cell: usize, root_area: f32) -> f32 {
        self.regional_slope[cell] * (self.first_grade / root_area).min(FAN_SLOPE)
    }
}
