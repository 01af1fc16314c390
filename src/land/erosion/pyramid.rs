//! The resolution pyramid of the map to be eroded, and the domain-warped upsampling between its
//! levels.

use bevy::math::{IVec2, Vec2};

use super::{ErosionGridDims, GuideConstraintGrid, parameters::ErosionParams};
use crate::{
    error::Cancelled,
    job::Job,
    lattice::{
        RngStream,
        blend::{mix, saturate},
        portable::power,
    },
};

/// The minimum number of points along the shorter side of a pyramid level.
const MIN_SIDE: usize = 4;
/// The strength of the first upsampling step's domain warp, in coarse cells. The warp hides the
/// grid's straight lines.
const WARP: f32 = 1.1;
/// The domain warp's features are 2³ fine cells wide, which is wide enough that the warp does not
/// fold over itself.
const WARP_LEVELS: u32 = 3;
/// The roughness of the noise for the domain warp and for the bumps that seed gullies.
const NOISE_ROUGHNESS: f32 = 0.6;
/// The height of the random bumps that upsampling adds to seed new gullies, as a fraction of the
/// rise across a cell.
const BUMPS: f32 = 0.3;
/// A slope that is added when sizing the random bumps, so that plains undulate a little and their
/// streams meander.
const PLAIN_SLOPE: f32 = 0.03;
/// The fraction of the uneroded map's fine detail that upsampling adds back on flat ground.
const FLAT_DETAIL: f32 = 0.1;
/// The slope from which upsampling adds back the uneroded map's fine detail at full strength.
const FULL_DETAIL_SLOPE: f32 = 0.5;
/// The sea depth, as a fraction of the cell size, below which upsampling treats the sea bed as flat
/// silt and adds no bumps.
const SILT_DEPTH: f32 = 0.5;

/// One level of the erosion pyramid: the uneroded map and its constraints at one resolution.
pub(crate) struct ErosionLevel {
    pub grid: ErosionGridDims,
    /// The heights before erosion, relative to sea level.
    pub uneroded: Vec<f32>,
    pub constraints: GuideConstraintGrid,
    /// The number of the erosion pass that runs on this level. It counts up from the coarsest
    /// level.
    pub pass: usize,
    /// The number of finer levels in the pyramid.
    pub finer: usize,
}

/// Builds the pyramid by halving the map until its longer side is at most `coarsest_side` points.
/// The coarsest level comes first, and gets the pass number `first_pass`.
pub(super) fn pyramid(
    finest: ErosionLevel,
    coarsest_side: usize,
    first_pass: usize,
    job: &Job,
) -> Vec<ErosionLevel> {
    let mut levels = vec![finest];
    loop {
        let ErosionLevel { grid: fine, uneroded, constraints, .. } = &levels[0];
        let (shorter, longer) = (fine.width.min(fine.depth), fine.width.max(fine.depth));
        if longer <= coarsest_side || shorter < 2 * MIN_SIDE {
            break;
        }
        let grid = fine.halved();
        let uneroded = grid.by_points(job, |point| uneroded[fine.index(point * 2)]);
        let constraints = constraints.halved(*fine);
        levels
            .insert(0, ErosionLevel { grid, uneroded, constraints, pass: 0, finer: levels.len() });
    }
    (first_pass..).zip(&mut levels).for_each(|(pass, level)| level.pass = pass);
    levels
}

/// Upsamples fields from one pyramid level to the next finer level, with a domain warp.
pub(crate) struct GridUpsampler<'a> {
    coarse: &'a ErosionLevel,
    fine: &'a ErosionLevel,
    job: &'a Job,
    /// The domain warp's offsets along X and along Z for each fine point, in units of `warp` coarse
    /// cells.
    pushes: [Vec<f32>; 2],
    warp: f32,
    detail: f32,
    bumps: Vec<f32>,
}

impl<'a> GridUpsampler<'a> {
    pub(super) fn new(
        coarse: &'a ErosionLevel,
        fine: &'a ErosionLevel,
        (seed, params): (u64, ErosionParams),
        job: &'a Job,
    ) -> Self {
        let [east, south, bumps] =
            [(0, WARP_LEVELS), (1, WARP_LEVELS), (2, 1)].map(|(draw, levels)| {
                // Flipping high bits gives each noise field its own seed, which no nearby world
                // seed shares.
                let seed = seed ^ ((3 * fine.pass + draw) as u64).reverse_bits();
                fine.grid.noise(0, RngStream::Bumps.key(seed), levels, NOISE_ROUGHNESS)
            });
        let warp = WARP * power(params.warp_decay, coarse.pass);
        let mut upsampler =
            Self { coarse, fine, job, pushes: [east, south], warp, detail: params.detail, bumps };
        fine.constraints.warp_mask(fine.grid, job).iter().for_each(|shares| upsampler.damp(shares));
        upsampler
    }

    /// Scales the domain warp at each fine point by the mask `shares`.
    pub fn damp(&mut self, shares: &[f32]) {
        for pushes in &mut self.pushes {
            pushes.iter_mut().zip(shares).for_each(|(push, share)| *push *= share);
        }
    }

    /// Upsamples any field of the coarse grid to the fine grid, through the domain warp.
    pub fn upsample(&self, field: &[f32]) -> Vec<f32> {
        let (grid, [east, south]) = (self.fine.grid, &self.pushes);
        grid.by_points(self.job, |point| {
            let ((corner, part), cell) = (half(point), grid.index(point));
            let push = self.warp * Vec2::new(east[cell], south[cell]);
            self.coarse.grid.sample(field, corner, part + push)
        })
    }

    /// Upsamples eroded heights, and adds fine detail and random bumps from which new gullies can
    /// start.
    pub async fn upsample_heights(&self, heights: &[f32]) -> Result<Vec<f32>, Cancelled> {
        let Self { coarse, fine, job, .. } = *self;
        let (grid, bent) = (fine.grid, self.upsample(heights));
        job.pause().await?;
        let slopes = grid.blur(job, &grid.slopes(job, &bent), 1);
        job.pause().await?;
        let side = grid.cell();
        let heights = grid.by_points(job, |point| {
            let ((corner, part), cell) = (half(point), grid.index(point));
            let detail = fine.uneroded[cell] - coarse.grid.sample(&coarse.uneroded, corner, part);
            let slope =
                (slopes[cell] + PLAIN_SLOPE) * saturate(1.0 + bent[cell] / (SILT_DEPTH * side));
            let kept = mix(FLAT_DETAIL, 1.0, saturate(slope / FULL_DETAIL_SLOPE));
            bent[cell] + self.detail * kept * detail + BUMPS * self.bumps[cell] * slope * side
        });
        job.pause().await?;
        Ok(heights)
    }
}

/// The position of a fine point on the next coarser grid, as a cell and a fraction of that cell.
#[inline]
fn half(point: IVec2) -> (IVec2, Vec2) {
    (point >> 1, (point & 1).as_vec2() * 0.5)
}
