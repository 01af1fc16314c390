//! Erosion from coarse to fine: great valleys first, then their branches, then gullies.

use super::{
    Drainage, Erosion, Grid,
    basins::Basins,
    pyramid::{Level, power, pyramid, refine},
    sediment::open_hollows,
    stage::Stage,
    wear::restore_summit,
};
use crate::{
    error::Cancelled,
    job::Job,
    lattice::{HeightRange, Stream},
};

/// Rounds of the first stage.
const FIRST_ROUNDS: f32 = 36.0;
/// Each stage takes this share of the rounds of the one before, so that the cost stays linear.
const ROUND_DECAY: f32 = 0.62;
/// The most rounds on the finest grid, however early its stage.
const LAST_ROUNDS: f32 = 3.3;
/// A gully needs one round to start and one to gather its water.
const MIN_ROUNDS: f32 = 2.0;
/// How far the sea is lowered while the great valleys are cut, as a share of the summit's height.
const EBB: f32 = 0.035;
/// The stages that cut those valleys.
const EBB_STAGES: usize = 3;
/// The stages that end with the summit as high as it was given. Later ones hardly change it.
const SUMMIT_STAGES: usize = 4;

/// Erodes one map.
pub(crate) struct Simulation<'a> {
    pub(crate) settings: &'a Erosion,
    pub(crate) seed: u64,
    /// The coarsest grid has at most this many points along its longer side.
    pub(crate) coarsest_side: usize,
    /// The stage of the coarsest grid. Early stages make new valleys, and later ones only branch
    /// those that are there.
    pub(crate) first_stage: usize,
    pub(crate) job: &'a Job,
}

impl Simulation<'_> {
    /// The share of the job's progress that the simulation stands for.
    pub(crate) const PROGRESS: f32 = 0.85;

    /// Erodes heights that count from the sea. In the result, no cell lies below its receiver
    /// but in the basins of lakes.
    pub(crate) async fn run(
        &self,
        grid: Grid,
        given: Vec<f32>,
    ) -> Result<(Vec<f32>, Drainage), Cancelled> {
        let HeightRange { min: deepest, max: summit } = HeightRange::of(&given);
        let levels = pyramid(grid, given, self.coarsest_side, self.first_stage, self.job);
        let work = levels.iter().map(|level| level.grid.len() * (rounds(level) + 1));
        let (total, mut done) = ((work.sum::<usize>() + grid.len()) as f32, 0);
        let key = Stream::Runoff.key(self.seed);
        let mut advance = |grid: Grid| {
            done += grid.len();
            self.job.report(Self::PROGRESS * (done - grid.len()) as f32 / total)
        };

        let mut heights = levels[0].given.clone();
        for (index, level) in levels.iter().enumerate() {
            if index > 0 {
                heights = refine(&levels[index - 1], &heights, level, self.seed, self.job).await?;
                self.job.pause().await?;
            }
            // The great valleys are cut towards a lower sea, which then drowns their mouths.
            let ebbs = level.stage < EBB_STAGES && level.finer > 0;
            let ebb = if ebbs { (EBB * summit).min(-0.5 * deepest).max(0.0) } else { 0.0 };
            heights.iter_mut().for_each(|height| *height += ebb);

            let stage = Stage::new(self.settings, self.seed, self.job, level, &heights);
            let start = heights.clone();
            for _ in 0..rounds(level) {
                advance(level.grid)?;
                let drainage = Drainage::new(level.grid, &heights, key, self.job).await?;
                stage.cut(&mut heights, &drainage);
                self.job.pause().await?;
                heights = stage.creep(&heights);
                stage.rebound(&mut heights, &start);
            }
            if level.stage < SUMMIT_STAGES {
                restore_summit(&mut heights, summit + ebb);
            }
            stage.settle(&mut heights);

            advance(level.grid)?;
            let drainage = Drainage::new(level.grid, &heights, key, self.job).await?;
            open_hollows(&mut heights, &drainage);
            self.job.pause().await?;
            stage.widen(&mut heights, &drainage);
            self.job.pause().await?;
            stage.deposit(&mut heights, &drainage);
            self.job.pause().await?;
            if ebbs {
                heights.iter_mut().for_each(|height| *height -= ebb);
                stage.flood(&mut heights, &level.given);
            } else {
                stage.wash(&mut heights);
            }
        }
        advance(grid)?;
        let drainage = Drainage::new(grid, &heights, key, self.job).await?;
        open_hollows(&mut heights, &drainage);
        if self.settings.lakes == 0.0 {
            return Ok((heights, drainage));
        }
        let basins = Basins { grid, drainage: &drainage, job: self.job };
        basins.dig(&mut heights, self.settings.lakes, self.seed).await?;
        let drainage = Drainage::new(grid, &heights, key, self.job).await?;
        Ok((heights, drainage))
    }
}

fn rounds(level: &Level) -> usize {
    let by_stage = FIRST_ROUNDS * power(ROUND_DECAY, level.stage);
    by_stage.min(LAST_ROUNDS / power(ROUND_DECAY, level.finer)).max(MIN_ROUNDS) as usize
}
