//! Multi-resolution erosion: one pass for each grid, from coarse to fine, which carves the main
//! valleys first, then their branches, then gullies.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{
    BoundaryConditions, Erosion, ErosionGridDims, FlowGraph,
    basins::{self, LakeCarver},
    geology::{BedrockModel, GeologyContext, HillslopeFields},
    parameters::ErosionParams,
    pass::ErosionPass,
    pyramid::{ErosionLevel, GridUpsampler, pyramid},
    sediment::remove_sinks,
    wear::restore_summit,
};
use crate::{
    error::Cancelled,
    job::Job,
    lattice::{HeightRange, RngStream, portable::power},
};

/// The number of erosion iterations in the first, coarsest pass.
const FIRST_ITERATIONS: f32 = 36.0;
/// The ratio of each pass's iteration count to the previous pass's. It keeps the total cost linear
/// in the number of cells.
const ITERATION_DECAY: f32 = 0.62;
/// The most erosion iterations on the finest grid, even if few passes came before.
const LAST_ITERATIONS: f32 = 3.3;
/// The fewest iterations in a pass. A gully needs one iteration to start and another to gather
/// water.
const MIN_ITERATIONS: f32 = 2.0;
/// An endless world runs this many times fewer iterations, each this many times stronger, because
/// it has far more land to erode before anything can be shown.
const ENDLESS_TIME_STEP: f32 = 1.75;
/// How far sea level is lowered while the main valleys are carved, as a fraction of the summit
/// height.
const SEA_DROP: f32 = 0.035;
/// The number of initial passes that carve the main valleys with a lowered sea level.
const LOW_SEA_PASSES: usize = 3;
/// The number of initial passes after which the land is rescaled to its original summit height.
/// Later passes hardly change the summit.
const SUMMIT_PASSES: usize = 4;

/// Erodes one whole map, or one tile of an endless world. Heights are relative to sea level.
pub(crate) struct ErosionSimulation<'a> {
    settings: &'a Erosion,
    seed: u64,
    /// The approximate height range of the world before erosion.
    relief: HeightRange,
    job: &'a Job,
    params: ErosionParams,
    /// For progress reports: the number of cells whose flow has been routed so far, out of `total`.
    done: AtomicUsize,
    total: usize,
}

impl<'a> ErosionSimulation<'a> {
    /// The fraction of a terrain build's progress that erosion accounts for.
    pub const PROGRESS: f32 = 0.85;

    pub fn new(settings: &'a Erosion, seed: u64, relief: HeightRange, job: &'a Job) -> Self {
        let params =
            if settings.geology.is_some() { ErosionParams::GEOLOGIC } else { ErosionParams::PLAIN };
        Self { settings, seed, relief, job, params, done: AtomicUsize::new(0), total: usize::MAX }
    }

    /// Erodes a whole map, and returns its heights and drainage. Every cell of the result drains
    /// downhill, except in lake basins.
    ///
    /// The coarsest grid has at most `coarsest_side` points along its longer side, and its pass
    /// gets the number `first_pass`. Low-numbered passes carve new valleys, and later passes only
    /// add branches to existing valleys.
    pub async fn run(
        mut self,
        mut finest: ErosionLevel,
        (coarsest_side, first_pass): (usize, usize),
    ) -> Result<(Vec<f32>, FlowGraph), Cancelled> {
        let grid = finest.grid;
        self.fold(&mut finest);
        self.job.pause().await?;
        let levels = pyramid(finest, coarsest_side, first_pass, self.job);
        let work = levels.iter().map(|level| level.grid.len() * (iterations(level) + 1));
        self.total = work.sum::<usize>() + grid.len();

        let mut heights =
            self.wear(&levels[0], levels[0].uneroded.clone(), BoundaryConditions::Free).await?;
        for [coarse, fine] in levels.array_windows() {
            self.job.pause().await?;
            let upsampler = self.upsampler(coarse, fine);
            self.job.pause().await?;
            heights = upsampler.upsample_heights(&heights).await?;
            heights = self.wear(fine, heights, BoundaryConditions::Free).await?;
        }
        self.job.pause().await?;
        let finest = &levels[levels.len() - 1];
        let drainage = self.open(finest, &mut heights, BoundaryConditions::Free).await?;
        if self.settings.lakes == 0.0 {
            return Ok((heights, drainage));
        }
        self.job.pause().await?;
        let basins = LakeCarver::new(&drainage, &heights, self.job);
        self.job.pause().await?;
        let (amount, constraints) = (self.settings.lakes, &finest.constraints);
        basins.dig(&mut heights, constraints, &basins::KINDS, amount, self.seed).await?;
        let drainage = self.drain(grid, &heights, BoundaryConditions::Free).await?;
        Ok((heights, drainage))
    }

    pub fn upsampler(&self, coarse: &'a ErosionLevel, fine: &'a ErosionLevel) -> GridUpsampler<'a> {
        GridUpsampler::new(coarse, fine, (self.seed, self.params), self.job)
    }

    fn pass(&self, level: &ErosionLevel, heights: &[f32]) -> ErosionPass<'a> {
        let Self { settings, seed, params, relief, job, .. } = *self;
        ErosionPass::new(settings, (seed, params), relief, level, heights, job)
    }

    /// Adds the geology's folds, if any, to a level's uneroded heights, except where guides fix
    /// the ground.
    pub fn fold(&self, level: &mut ErosionLevel) {
        let context = self.context(level);
        level.constraints.preserve(&mut level.uneroded, |uneroded| {
            context.iter().for_each(|context| context.fold(uneroded));
        });
    }

    fn context(&self, level: &ErosionLevel) -> Option<GeologyContext<'a>> {
        let settings = self.settings.geology.as_ref()?;
        let Self { seed, relief, job, .. } = *self;
        let ErosionLevel { grid, finer, .. } = *level;
        Some(GeologyContext { settings, seed, grid, finer, summit: relief.max, job })
    }

    /// Runs one erosion pass on one pyramid level, and returns the eroded heights.
    pub async fn wear(
        &self,
        level: &ErosionLevel,
        mut heights: Vec<f32>,
        boundary: BoundaryConditions<'_>,
    ) -> Result<Vec<f32>, Cancelled> {
        let (grid, HeightRange { min: deepest, max: summit }) = (level.grid, self.relief);
        // The main valleys are carved towards a lowered sea, which later rises and drowns their
        // mouths.
        let low_sea = level.pass < LOW_SEA_PASSES && level.finer > 0;
        let lowered_by = low_sea.then(|| (SEA_DROP * summit).min(-0.5 * deepest).max(0.0));
        let sea_drop = lowered_by.unwrap_or(0.0);
        heights.iter_mut().for_each(|height| *height += sea_drop);
        let hold = |heights: &mut [f32], sea_drop: f32| {
            level.constraints.hold(heights, level.finer, sea_drop);
            boundary.hold(heights);
        };
        hold(&mut heights, sea_drop);
        if grid.origin.is_some() && HeightRange::of(&heights).max < 0.0 {
            // A tile that is entirely under the sea is not eroded, only smoothed.
            self.pass(level, &heights).finish_coasts(&mut heights, &level.uneroded, lowered_by);
            return Ok(heights);
        }

        let rock = self.context(level).map(BedrockModel::new);
        self.job.pause().await?;
        let mut pass = self.pass(level, &heights);
        self.job.pause().await?;
        pass.hillslopes = rock.as_ref().map(|rock| HillslopeFields::new(rock.context, &heights));
        pass.rate *= time_step(level);
        let start = heights.clone();
        for _ in 0..iterations(level) {
            self.job.pause().await?;
            let drainage = self.drain(grid, &heights, boundary).await?;
            if let Some(rock) = &rock {
                pass.hardness = rock.hardness(&heights);
                self.job.pause().await?;
            }
            pass.cut(&mut heights, &drainage);
            self.job.pause().await?;
            heights = pass.creep(&heights);
            pass.rebound(&mut heights, &start);
            hold(&mut heights, sea_drop);
        }
        self.job.pause().await?;
        // These two steps need statistics of the whole map, which an endless world does not have.
        if grid.origin.is_none() {
            if level.pass < SUMMIT_PASSES {
                restore_summit(&mut heights, summit + sea_drop);
            }
            pass.settle(&mut heights);
        }
        if let Some((rock, hillslopes)) = rock.as_ref().zip(pass.hillslopes.as_ref()) {
            self.job.pause().await?;
            rock.weather(&mut heights, hillslopes);
        }
        hold(&mut heights, sea_drop);

        self.job.pause().await?;
        let drainage = self.open(level, &mut heights, boundary).await?;
        self.job.pause().await?;
        if let Some(rock) = &rock {
            rock.shape_valleys(&mut heights, &drainage, level.pass).await;
        } else {
            pass.widen(&mut heights, &drainage);
            self.job.pause().await?;
            pass.deposit(&mut heights, &drainage);
        }
        self.job.pause().await?;
        pass.finish_coasts(&mut heights, &level.uneroded, lowered_by);
        self.job.pause().await?;
        rock.iter().for_each(|rock| rock.cut_cliffs(&mut heights, boundary));
        hold(&mut heights, 0.0);
        Ok(heights)
    }

    /// Routes the flow and removes depressions, so that every cell drains downhill. Returns the
    /// drainage.
    pub async fn open(
        &self,
        level: &ErosionLevel,
        heights: &mut [f32],
        boundary: BoundaryConditions<'_>,
    ) -> Result<FlowGraph, Cancelled> {
        let ErosionLevel { grid, ref constraints, .. } = *level;
        // Pinned rivers come from a coarser grid, on which their gorges have already been cut.
        let breaches = !matches!(boundary, BoundaryConditions::Pins(_));
        let walled = constraints.walled(heights, self.relief.span()).filter(|_| breaches);
        let mut drainage = self.drain(grid, walled.as_deref().unwrap_or(heights), boundary).await?;
        if breaches && constraints.breach(heights, &drainage) || walled.is_some() {
            drainage = self.drain(grid, heights, boundary).await?;
        }
        remove_sinks(heights, &drainage, constraints);
        Ok(drainage)
    }

    /// Routes the flow over `heights`, and reports progress.
    pub async fn drain(
        &self,
        grid: ErosionGridDims,
        heights: &[f32],
        boundary: BoundaryConditions<'_>,
    ) -> Result<FlowGraph, Cancelled> {
        let done = self.done.fetch_add(grid.len(), Relaxed).min(self.total);
        self.job.report(Self::PROGRESS * done as f32 / self.total as f32)?;
        FlowGraph::new(grid, heights, boundary, RngStream::Runoff.key(self.seed), self.job).await
    }
}

/// The factor by which this level's iterations are fewer and stronger than in a finite world.
fn time_step(level: &ErosionLevel) -> f32 {
    if level.grid.origin.is_some() { ENDLESS_TIME_STEP } else { 1.0 }
}

fn iterations(level: &ErosionLevel) -> usize {
    let by_pass = FIRST_ITERATIONS * power(ITERATION_DECAY, level.pass);
    (by_pass.min(LAST_ITERATIONS / power(ITERATION_DECAY, level.finer)) / time_step(level))
        .max(MIN_ITERATIONS) as usize
}
