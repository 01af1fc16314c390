//! Erosion from coarse to fine: great valleys first, then their branches, then gullies.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{
    Confines, Drainage, Erosion, Grid, Leeway,
    basins::{self, Basins},
    geology::{Bedrock, Hillsides, Site},
    pyramid::{Level, Refinement, pyramid},
    sediment::open_hollows,
    stage::Stage,
    temper::Temper,
    wear::restore_summit,
};
use crate::{
    error::Cancelled,
    job::Job,
    lattice::{HeightRange, Stream, portable::power},
};

/// Rounds of the first stage.
const FIRST_ROUNDS: f32 = 36.0;
/// Each stage takes this share of the rounds of the one before, so that the cost stays linear.
const ROUND_DECAY: f32 = 0.62;
/// The most rounds on the finest grid, however early its stage.
const LAST_ROUNDS: f32 = 3.3;
/// A gully needs one round to start and one to gather its water.
const MIN_ROUNDS: f32 = 2.0;
/// An endless world has far more land to erode before it can be seen, so it takes fewer and longer rounds.
const ENDLESS_HASTE: f32 = 1.75;
/// How far the sea is lowered while the great valleys are cut, as a share of the summit's height.
const EBB: f32 = 0.035;
/// The stages that cut those valleys.
const EBB_STAGES: usize = 3;
/// The stages that end with the summit as high as it was given. Later ones hardly change it.
const SUMMIT_STAGES: usize = 4;

/// Erodes one map, or one part of an endless world. Heights count from the sea.
pub(crate) struct Simulation<'a> {
    settings: &'a Erosion,
    seed: u64,
    /// About the deepest and the highest ground of the world, as it was given.
    relief: HeightRange,
    job: &'a Job,
    temper: Temper,
    /// The cells that have been drained so far, and those that will be in all.
    done: AtomicUsize,
    total: usize,
}

impl<'a> Simulation<'a> {
    /// The share of the job's progress that the simulation stands for.
    pub const PROGRESS: f32 = 0.85;

    pub fn new(settings: &'a Erosion, seed: u64, relief: HeightRange, job: &'a Job) -> Self {
        let temper = if settings.geology.is_some() { Temper::GEOLOGIC } else { Temper::PLAIN };
        Self { settings, seed, relief, job, temper, done: AtomicUsize::new(0), total: usize::MAX }
    }

    /// Erodes a whole map. In the result, no cell lies below its receiver but in the basins of lakes.
    ///
    /// The coarsest grid has at most `coarsest_side` points along its longer side, and is of `first_stage`.
    /// Early stages make new valleys, and later ones only branch those that are there.
    pub async fn run(
        mut self,
        grid: Grid,
        (mut given, leeway): (Vec<f32>, Leeway),
        (coarsest_side, first_stage): (usize, usize),
    ) -> Result<(Vec<f32>, Drainage), Cancelled> {
        leeway.spare(&mut given, |given| self.fold(grid, 0, given));
        self.job.pause().await?;
        let levels = pyramid(grid, (given, leeway), coarsest_side, first_stage, self.job);
        let work = levels.iter().map(|level| level.grid.len() * (rounds(level) + 1));
        self.total = work.sum::<usize>() + grid.len();

        let mut heights = self.wear(&levels[0], levels[0].given.clone(), Confines::Free).await?;
        for [coarse, fine] in levels.array_windows() {
            self.job.pause().await?;
            let refinement = self.refinement(coarse, fine);
            self.job.pause().await?;
            heights = refinement.refine(&heights).await?;
            heights = self.wear(fine, heights, Confines::Free).await?;
        }
        self.job.pause().await?;
        let finest = &levels[levels.len() - 1];
        let drainage = self.open(finest, &mut heights, Confines::Free).await?;
        if self.settings.lakes == 0.0 {
            return Ok((heights, drainage));
        }
        self.job.pause().await?;
        let basins = Basins::new(grid, &drainage, &heights, self.job);
        self.job.pause().await?;
        let (amount, leeway) = (self.settings.lakes, &finest.leeway);
        basins.dig(&mut heights, leeway, &basins::KINDS, amount, self.seed).await?;
        let drainage = self.drain(grid, &heights, Confines::Free).await?;
        Ok((heights, drainage))
    }

    pub fn refinement<'l>(&'l self, coarse: &'l Level, fine: &'l Level) -> Refinement<'l> {
        Refinement::new(coarse, fine, (self.seed, self.temper), self.job)
    }

    /// Gives the land its grain, on a grid that is `2^finer` times as coarse as the finest.
    pub fn fold(&self, grid: Grid, finer: usize, given: &mut [f32]) {
        self.site(grid, finer).iter().for_each(|site| site.fold(given));
    }

    fn stage(&self, level: &Level, heights: &[f32]) -> Stage<'a> {
        Stage::new(self.settings, (self.seed, self.temper), self.relief, level, heights, self.job)
    }

    fn site(&self, grid: Grid, finer: usize) -> Option<Site<'a>> {
        let settings = self.settings.geology.as_ref()?;
        let Self { seed, relief, job, .. } = *self;
        Some(Site { settings, seed, grid, finer, summit: relief.max, job })
    }

    /// One stage.
    pub async fn wear(
        &self,
        level: &Level,
        mut heights: Vec<f32>,
        confines: Confines<'_>,
    ) -> Result<Vec<f32>, Cancelled> {
        let (grid, HeightRange { min: deepest, max: summit }) = (level.grid, self.relief);
        // The great valleys are cut towards a lower sea, which then drowns their mouths.
        let ebbs = level.stage < EBB_STAGES && level.finer > 0;
        let ebb = if ebbs { (EBB * summit).min(-0.5 * deepest).max(0.0) } else { 0.0 };
        heights.iter_mut().for_each(|height| *height += ebb);
        let hold = |heights: &mut [f32], ebb: f32| {
            level.leeway.hold(heights, level.finer, ebb);
            confines.hold(heights);
        };
        hold(&mut heights, ebb);
        if grid.origin.is_some() && HeightRange::of(&heights).max < 0.0 {
            // Under the sea, only the silt settles.
            self.stage(level, &heights).after_tide(&mut heights, &level.given, ebbs.then_some(ebb));
            return Ok(heights);
        }

        let rock = self.site(grid, level.finer).map(Bedrock::new);
        self.job.pause().await?;
        let mut stage = self.stage(level, &heights);
        self.job.pause().await?;
        stage.hillsides = rock.as_ref().map(|rock| Hillsides::new(rock.site, &heights));
        stage.rate *= haste(level);
        let start = heights.clone();
        for _ in 0..rounds(level) {
            self.job.pause().await?;
            let drainage = self.drain(grid, &heights, confines).await?;
            if let Some(rock) = &rock {
                stage.hardness = rock.hardness(&heights);
                self.job.pause().await?;
            }
            stage.cut(&mut heights, &drainage);
            self.job.pause().await?;
            heights = stage.creep(&heights);
            stage.rebound(&mut heights, &start);
            hold(&mut heights, ebb);
        }
        self.job.pause().await?;
        // These look at the whole map, which an endless world does not have.
        if grid.origin.is_none() {
            if level.stage < SUMMIT_STAGES {
                restore_summit(&mut heights, summit + ebb);
            }
            stage.settle(&mut heights);
        }
        if let Some((rock, hillsides)) = rock.as_ref().zip(stage.hillsides.as_ref()) {
            self.job.pause().await?;
            rock.weather(&mut heights, hillsides);
        }
        hold(&mut heights, ebb);

        self.job.pause().await?;
        let drainage = self.open(level, &mut heights, confines).await?;
        self.job.pause().await?;
        if let Some(rock) = &rock {
            rock.shape_valleys(&mut heights, &drainage, level.stage == 0).await;
        } else {
            stage.widen(&mut heights, &drainage);
            self.job.pause().await?;
            stage.deposit(&mut heights, &drainage);
        }
        self.job.pause().await?;
        stage.after_tide(&mut heights, &level.given, ebbs.then_some(ebb));
        self.job.pause().await?;
        rock.iter().for_each(|rock| rock.cut_cliffs(&mut heights, confines));
        hold(&mut heights, 0.0);
        Ok(heights)
    }

    /// Leaves no cell below its receiver.
    pub async fn open(
        &self,
        level: &Level,
        heights: &mut [f32],
        confines: Confines<'_>,
    ) -> Result<Drainage, Cancelled> {
        let Level { grid, ref leeway, .. } = *level;
        // Rivers that are given have been cut deep enough already.
        let breaches = !matches!(confines, Confines::Pins(_));
        let walled = leeway.walled(heights, self.relief.span()).filter(|_| breaches);
        let mut drainage = self.drain(grid, walled.as_deref().unwrap_or(heights), confines).await?;
        if breaches && leeway.breach(grid, heights, &drainage) || walled.is_some() {
            drainage = self.drain(grid, heights, confines).await?;
        }
        open_hollows(heights, &drainage, leeway);
        Ok(drainage)
    }

    pub async fn drain(
        &self,
        grid: Grid,
        heights: &[f32],
        confines: Confines<'_>,
    ) -> Result<Drainage, Cancelled> {
        let done = self.done.fetch_add(grid.len(), Relaxed).min(self.total);
        self.job.report(Self::PROGRESS * done as f32 / self.total as f32)?;
        Drainage::new(grid, heights, confines, Stream::Runoff.key(self.seed), self.job).await
    }
}

/// How many rounds each one stands for.
fn haste(level: &Level) -> f32 {
    if level.grid.origin.is_some() { ENDLESS_HASTE } else { 1.0 }
}

fn rounds(level: &Level) -> usize {
    let by_stage = FIRST_ROUNDS * power(ROUND_DECAY, level.stage);
    (by_stage.min(LAST_ROUNDS / power(ROUND_DECAY, level.finer)) / haste(level)).max(MIN_ROUNDS)
        as usize
}
