//! Multi-resolution erosion: one pass for each grid, from coarse to fine, which carves the main
//! valleys first, then their branches, then gullies.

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

/// The number of erosion iterations in the first, coarsest pass.
const FIRST_ROUNDS: f32 = 36.0;
/// The ratio of each pass's iteration count to the previous pass's. It keeps the total cost linear
/// in the number of cells.
const ROUND_DECAY: f32 = 0.62;
/// The most erosion iterations on the finest grid, even if few passes came before.
const LAST_ROUNDS: f32 = 3.3;
/// The fewest iterations in a pass. A gully needs one iteration to start and another to gather
/// water.
const MIN_ROUNDS: f32 = 2.0;
/// An endless world runs this many times fewer iterations, each this many times stronger, because
/// it has far more land to erode before anything can be shown.
const ENDLESS_HASTE: f32 = 1.75;
/// How far sea level is lowered while the main valleys are carved, as a fraction of the summit
/// height.
const EBB: f32 = 0.035;
/// The number of initial passes that carve the main valleys with a lowered sea level.
const EBB_STAGES: usize = 3;
/// The number of initial passes after which the land is rescaled to its original summit height.
/// Later passes hardly change the summit.
const SUMMIT_STAGES: usize = 4;

/// Erodes one whole map, or one tile of an endless world. Heights are relative to sea level.
pub(crate) struct Simulation<'a> {
    settings: &'a Erosion,
    seed: u64,
    /// The approximate height range of the world before erosion.
    relief: HeightRange,
    job: &'a Job,
    temper: Temper,
    /// For progress reports: the number of cells whose flow has been routed so far, out of `total`.
    done: AtomicUsize,
    total: usize,
}

impl<'a> Simulation<'a> {
    /// The fraction of a terrain build's progress that erosion accounts for.
    pub const PROGRESS: f32 = 0.85;

    pub fn new(settings: &'a Erosion, seed: u64, relief: HeightRange, job: &'a Job) -> Self {
        let temper = if settings.geology.is_some() { Temper::GEOLOGIC } else { Temper::PLAIN };
        Self { settings, seed, relief, job, temper, done: AtomicUsize::new(0), total: usize::MAX }
    }

    /// Erodes a whole map, and returns its heights and drainage. Every cell of the result drains
    /// downhill, except in lake basins.
    ///
    /// The coarsest grid has at most `coarsest_side` points along its longer side, and its pass
    /// gets the number `first_stage`. Low-numbered passes carve new valleys, and later passes only
    /// add branches to existing valleys.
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

    /// Adds the geology's folds, if any, to the uneroded heights `given`, on a grid that is
    /// `2^finer` times as coarse as the finest.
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

    /// Runs one erosion pass on one pyramid level, and returns the eroded heights.
    pub async fn wear(
        &self,
        level: &Level,
        mut heights: Vec<f32>,
        confines: Confines<'_>,
    ) -> Result<Vec<f32>, Cancelled> {
        let (grid, HeightRange { min: deepest, max: summit }) = (level.grid, self.relief);
        // The main valleys are carved towards a lowered sea, which later rises and drowns their
        // mouths.
        let ebbs = level.stage < EBB_STAGES && level.finer > 0;
        let ebb = if ebbs { (EBB * summit).min(-0.5 * deepest).max(0.0) } else { 0.0 };
        heights.iter_mut().for_each(|height| *height += ebb);
        let hold = |heights: &mut [f32], ebb: f32| {
            level.leeway.hold(heights, level.finer, ebb);
            confines.hold(heights);
        };
        hold(&mut heights, ebb);
        if grid.origin.is_some() && HeightRange::of(&heights).max < 0.0 {
            // A tile that is entirely under the sea is not eroded, only smoothed.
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
        // These two steps need statistics of the whole map, which an endless world does not have.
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

    /// Routes the flow and removes depressions, so that every cell drains downhill. Returns the
    /// drainage.
    pub async fn open(
        &self,
        level: &Level,
        heights: &mut [f32],
        confines: Confines<'_>,
    ) -> Result<Drainage, Cancelled> {
        let Level { grid, ref leeway, .. } = *level;
        // Pinned rivers come from a coarser grid, on which their gorges have already been cut.
        let breaches = !matches!(confines, Confines::Pins(_));
        let walled = leeway.walled(heights, self.relief.span()).filter(|_| breaches);
        let mut drainage = self.drain(grid, walled.as_deref().unwrap_or(heights), confines).await?;
        if breaches && leeway.breach(grid, heights, &drainage) || walled.is_some() {
            drainage = self.drain(grid, heights, confines).await?;
        }
        open_hollows(heights, &drainage, leeway);
        Ok(drainage)
    }

    /// Routes the flow over `heights`, and reports progress.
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

/// The factor by which this level's iterations are fewer and stronger than in a finite world.
fn haste(level: &Level) -> f32 {
    if level.grid.origin.is_some() { ENDLESS_HASTE } else { 1.0 }
}

fn rounds(level: &Level) -> usize {
    let by_stage = FIRST_ROUNDS * power(ROUND_DECAY, level.stage);
    (by_stage.min(LAST_ROUNDS / power(ROUND_DECAY, level.finer)) / haste(level)).max(MIN_ROUNDS)
        as usize
}
