//! A map at ever finer resolutions, and the way from each to the next.

use bevy::math::{IVec2, Vec2};

use super::{Grid, Leeway, temper::Temper};
use crate::{
    error::Cancelled,
    job::Job,
    lattice::{
        Stream,
        blend::{mix, saturate},
        portable::power,
    },
};

/// No grid is halved to fewer points than this across.
const MIN_SIDE: usize = 4;
/// How far the first refining pushes the land sideways, in coarse cells, to bend the grid's lines.
const WARP: f32 = 1.1;
/// The bends are 2³ fine cells long, which is long enough not to fold the land over.
const WARP_LEVELS: u32 = 3;
/// The roughness of the bends and the bumps.
const NOISE_ROUGHNESS: f32 = 0.6;
/// The bumps that refining adds for new gullies to start from, over the rise across a cell.
const BUMPS: f32 = 0.3;
/// Added to the slope for those bumps, so that plains roll a little and their streams wind.
const PLAIN_SLOPE: f32 = 0.03;
/// The share of the given map's own detail that refining puts back on level ground.
const FLAT_DETAIL: f32 = 0.1;
/// The slope from which it puts back all of that detail.
const FULL_DETAIL_SLOPE: f32 = 0.5;
/// The depth, in cells, below which silt hides both bumps and detail.
const SILT_DEPTH: f32 = 0.5;

/// The map as it was given, at one resolution.
pub(crate) struct Level {
    pub grid: Grid,
    pub given: Vec<f32>,
    pub leeway: Leeway,
    /// Counts up from the coarsest level.
    pub stage: usize,
    /// How many finer levels follow.
    pub finer: usize,
}

/// The map at every resolution, coarsest first.
pub(super) fn pyramid(
    grid: Grid,
    (given, leeway): (Vec<f32>, Leeway),
    coarsest_side: usize,
    first_stage: usize,
    job: &Job,
) -> Vec<Level> {
    let mut levels = vec![Level { grid, given, leeway, stage: 0, finer: 0 }];
    loop {
        let Level { grid: fine, given, leeway, .. } = &levels[0];
        let (shorter, longer) = (fine.width.min(fine.depth), fine.width.max(fine.depth));
        if longer <= coarsest_side || shorter < 2 * MIN_SIDE {
            break;
        }
        let grid = fine.halved();
        let given = grid.by_points(job, |point| given[fine.index(point * 2)]);
        let leeway = leeway.halved(*fine);
        levels.insert(0, Level { grid, given, leeway, stage: 0, finer: levels.len() });
    }
    (first_stage..).zip(&mut levels).for_each(|(stage, level)| level.stage = stage);
    levels
}

/// The way from one level to the next finer one.
pub(crate) struct Refinement<'a> {
    coarse: &'a Level,
    fine: &'a Level,
    job: &'a Job,
    /// How far each fine point is pushed along X and along Z, in units of `warp` coarse cells.
    pushes: [Vec<f32>; 2],
    warp: f32,
    detail: f32,
    bumps: Vec<f32>,
}

impl<'a> Refinement<'a> {
    pub(super) fn new(
        coarse: &'a Level,
        fine: &'a Level,
        (seed, temper): (u64, Temper),
        job: &'a Job,
    ) -> Self {
        let [east, south, bumps] =
            [(0, WARP_LEVELS), (1, WARP_LEVELS), (2, 1)].map(|(draw, levels)| {
                // The high bits give each field a seed of its own, far from nearby seeds.
                let seed = seed ^ ((3 * fine.stage + draw) as u64).reverse_bits();
                fine.grid.noise(0, Stream::Bumps.key(seed), levels, NOISE_ROUGHNESS)
            });
        let warp = WARP * power(temper.warp_decay, coarse.stage);
        let mut refinement =
            Self { coarse, fine, job, pushes: [east, south], warp, detail: temper.detail, bumps };
        fine.leeway.freedom(fine.grid, job).iter().for_each(|shares| refinement.damp(shares));
        refinement
    }

    /// Pushes each fine point by only this share of its way.
    pub fn damp(&mut self, shares: &[f32]) {
        for pushes in &mut self.pushes {
            pushes.iter_mut().zip(shares).for_each(|(push, share)| *push *= share);
        }
    }

    /// Any field of the coarse grid, on the fine one.
    pub fn carry(&self, field: &[f32]) -> Vec<f32> {
        let (grid, [east, south]) = (self.fine.grid, &self.pushes);
        grid.by_points(self.job, |point| {
            let ((corner, part), cell) = (half(point), grid.index(point));
            let push = self.warp * Vec2::new(east[cell], south[cell]);
            self.coarse.grid.sample(field, corner, part + push)
        })
    }

    /// Eroded heights on the fine grid, with detail for new gullies to start from.
    pub async fn refine(&self, heights: &[f32]) -> Result<Vec<f32>, Cancelled> {
        let Self { coarse, fine, job, .. } = *self;
        let (grid, bent) = (fine.grid, self.carry(heights));
        job.pause().await?;
        let slopes = grid.blur(job, &grid.slopes(job, &bent), 1);
        job.pause().await?;
        let side = grid.cell();
        let heights = grid.by_points(job, |point| {
            let ((corner, part), cell) = (half(point), grid.index(point));
            let detail = fine.given[cell] - coarse.grid.sample(&coarse.given, corner, part);
            let slope =
                (slopes[cell] + PLAIN_SLOPE) * saturate(1.0 + bent[cell] / (SILT_DEPTH * side));
            let kept = mix(FLAT_DETAIL, 1.0, saturate(slope / FULL_DETAIL_SLOPE));
            bent[cell] + self.detail * kept * detail + BUMPS * self.bumps[cell] * slope * side
        });
        job.pause().await?;
        Ok(heights)
    }
}

/// Where a point lies on the next coarser grid.
#[inline]
fn half(point: IVec2) -> (IVec2, Vec2) {
    (point >> 1, (point & 1).as_vec2() * 0.5)
}
