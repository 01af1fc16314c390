//! Erosion from coarse to fine: great valleys first, then their branches, then gullies.

use bevy::math::{IVec2, Vec2};

use super::{Drainage, Erosion, Grid, processes::Processes};
use crate::{
    diamond_square::{self, Base, Kernel, Key, Stencil},
    error::Cancelled,
    extent::Extent,
    heightmap::HeightRange,
    job::Job,
    land::Stream,
    shape::{mix, saturate},
    window::SampleWindow,
};

/// The coarsest grid has at most this many points along its longer side.
const COARSEST_SIDE: f32 = 96.0;
/// Rounds on the coarsest grid.
const FIRST_ROUNDS: f32 = 24.0;
/// Each grid takes this share of the rounds of the one before, so that the cost stays linear.
const ROUND_DECAY: f32 = 0.62;
const MIN_ROUNDS: f32 = 2.0;
/// Each grid cuts at this share of the rate of the one before.
const RATE_DECAY: f32 = 0.8;
/// The share of the slope limit that holds on the coarsest grid. Finer grids add their own relief
/// on top, so the broad slopes must leave room for it.
const COARSE_SLOPE: f32 = 0.7;
/// How far refining pushes the land sideways, in coarse cells, to bend the coarse grid's lines.
const WARP: f32 = 0.55;
/// The bumps that refining adds for new gullies to start from, over the rise across a cell.
const BUMPS: f32 = 0.45;
/// The share of the given map's own detail that refining puts back on level ground.
const FLAT_DETAIL: f32 = 0.1;
/// The slope from which refining puts back all of that detail.
const FULL_DETAIL_SLOPE: f32 = 0.5;
/// The lie of the land is its height over this share of the world's longer side.
const LIE_RUN: f32 = 0.1;
/// The lie of the lowest land, as a share of that of the highest.
const COAST_LIE: f32 = 0.04;
const ROCK_ROUGH: f32 = 0.8;
const ROCK_AMP: f32 = 0.5;
/// The share of a job's progress that the simulation stands for.
const PROGRESS: f32 = 0.9;

/// Erodes one map.
pub(crate) struct Simulation<'a> {
    pub(crate) settings: &'a Erosion,
    pub(crate) seed: u64,
    pub(crate) job: &'a Job,
}

/// The map as it was given, at one resolution.
struct Level {
    grid: Grid,
    given: Vec<f32>,
}

impl Simulation<'_> {
    /// Erodes heights that count from the sea. In the result, no cell lies below its receiver.
    pub(crate) fn run(
        &self,
        grid: Grid,
        given: Vec<f32>,
    ) -> Result<(Vec<f32>, Drainage), Cancelled> {
        let summit = HeightRange::of(&given).max;
        let levels = self.pyramid(Level { grid, given });
        let rounds =
            |depth: usize| (FIRST_ROUNDS * power(ROUND_DECAY, depth)).max(MIN_ROUNDS) as usize;
        let work = levels.iter().enumerate().map(|(i, level)| level.grid.len() * (rounds(i) + 2));
        let (total, mut done) = (work.sum::<usize>() as f32, 0);
        let key = Key::new(self.seed, Stream::Runoff as _);

        let mut heights = levels[0].given.clone();
        for (depth, level) in levels.iter().enumerate() {
            let mut route = |heights: &[f32]| {
                done += level.grid.len();
                self.job.report(PROGRESS * done as f32 / total)?;
                Ok(Drainage::new(level.grid, heights, key, self.job))
            };
            if depth > 0 {
                heights = self.refine(&levels[depth - 1], &heights, level, depth);
            }
            let processes = self.processes(level.grid, &heights, depth, levels.len() - 1 - depth);
            let start = heights.clone();
            for _ in 0..rounds(depth) {
                let drainage = route(&heights)?;
                processes.cut(&mut heights, &drainage);
                heights = processes.creep(&heights);
                processes.rebound(&mut heights, &start);
            }
            self.restore_summit(&mut heights, summit);
            let drainage = route(&heights)?;
            processes.open_hollows(&mut heights, &drainage);
            processes.deposit(&mut heights, &drainage);
            if depth + 1 == levels.len() {
                let drainage = route(&heights)?;
                processes.open_hollows(&mut heights, &drainage);
                return Ok((heights, drainage));
            }
        }
        unreachable!("the pyramid holds at least the given map")
    }

    /// The map at every resolution, coarsest first.
    fn pyramid(&self, finest: Level) -> Vec<Level> {
        let mut levels = vec![finest];
        loop {
            let Level { grid: fine, given } = &levels[0];
            if fine.width.max(fine.depth) as f32 <= COARSEST_SIDE || fine.width.min(fine.depth) < 8
            {
                return levels;
            }
            let grid = fine.halved();
            let given = grid.by_points(self.job, |point| given[fine.index(point * 2)]);
            levels.insert(0, Level { grid, given });
        }
    }

    fn processes(&self, grid: Grid, heights: &[f32], depth: usize, finer: usize) -> Processes<'_> {
        let range = HeightRange::of(heights);
        let (lowest, longer) = (range.min.max(0.0), grid.width.max(grid.depth) as f32);
        let coast = COAST_LIE * (range.max - lowest).max(0.0);
        let mut lie = grid.blur(self.job, heights, 4);
        for lie in &mut lie {
            *lie = ((*lie - lowest).max(0.0) + coast) / (LIE_RUN * longer * grid.cell());
            *lie = lie.min(1.0);
        }
        let mut hardness = self.noise(grid, Stream::Rock, 0, 3 + depth as u32, ROCK_ROUGH);
        hardness.iter_mut().for_each(|value| *value = (*value * ROCK_AMP).clamp(-1.0, 1.0));
        let limit = libm::tanf(self.settings.slope_limit.to_radians());
        Processes {
            grid,
            settings: self.settings,
            job: self.job,
            hardness,
            lie,
            slope_limit: limit * mix(COARSE_SLOPE, 1.0, power(0.6, finer)),
            rate: power(RATE_DECAY, depth),
        }
    }

    /// Carries eroded heights over to the next finer grid.
    fn refine(&self, coarse: &Level, heights: &[f32], fine: &Level, depth: usize) -> Vec<f32> {
        let (grid, job) = (fine.grid, self.job);
        let [east, south, bumps] = [(0, 2), (1, 2), (2, 1)].map(|(draw, levels)| {
            self.noise(grid, Stream::Bumps, 1 + 3 * depth + draw, levels, 0.5)
        });
        let half = |point: IVec2| (point >> 1, (point & 1).as_vec2() * 0.5);
        let bent = grid.by_points(job, |point| {
            let ((corner, part), index) = (half(point), grid.index(point));
            coarse.grid.sample(heights, corner, part + WARP * Vec2::new(east[index], south[index]))
        });
        let slopes = grid.blur(job, &grid.slopes(job, &bent), 1);
        grid.by_points(job, |point| {
            let ((corner, part), index) = (half(point), grid.index(point));
            let detail = fine.given[index] - coarse.grid.sample(&coarse.given, corner, part);
            let kept = mix(FLAT_DETAIL, 1.0, saturate(slopes[index] / FULL_DETAIL_SLOPE));
            bent[index] + kept * detail + BUMPS * bumps[index] * slopes[index] * grid.cell()
        })
    }

    /// Stretches the land, as far as there is uplift, to the height that it was given with.
    fn restore_summit(&self, heights: &mut [f32], summit: f32) {
        let range = HeightRange::of(heights);
        let foot = range.min.max(0.0);
        if range.max > foot && summit > foot {
            let stretch = ((summit - foot) / (range.max - foot)).min(1.5);
            let gain = (stretch - 1.0) * self.settings.uplift;
            heights.iter_mut().for_each(|height| *height += gain * (*height - foot).max(0.0));
        }
    }

    /// Diamond-square of about ±1, with features `2^levels` cells wide, different for each `draw`.
    fn noise(
        &self,
        grid: Grid,
        stream: Stream,
        draw: usize,
        levels: u32,
        roughness: f32,
    ) -> Vec<f32> {
        let (width, depth) = (grid.width as u32, grid.depth as u32);
        let levels = if grid.wraps { levels.min(width.min(depth).ilog2()) } else { levels };
        let kernel = Kernel {
            key: Key::new(self.seed.wrapping_add((draw as u64) << 48), stream as _),
            extent: if grid.wraps { Extent::Wrapping { width, depth } } else { Extent::Endless },
            stencil: Stencil::Smooth,
            base: Base::Seeded { amplitude: 1.0, corners: None },
            amplitudes: diamond_square::amplitudes(Stencil::Smooth, levels, roughness, roughness),
            relief: None,
        };
        let mut field = vec![0.0; grid.len()];
        kernel.fill(SampleWindow::new(width, depth), &mut field);
        field
    }
}

/// `base` to a whole power, with the same rounding everywhere, which `powi` does not promise.
fn power(base: f32, exponent: usize) -> f32 {
    std::iter::repeat_n(base, exponent).product()
}
