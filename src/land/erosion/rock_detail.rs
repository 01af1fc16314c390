//! Adds rock ribs and ledges to steep slopes, which diamond-square alone would leave rounded.

use bevy::math::I64Vec2;

use super::ErosionDomain;
use crate::{
    job::Job,
    land::diamond_square::DiamondSquare,
    lattice::{
        Extent, RngStream, SampleWindow,
        blend::{saturate, smoothstep},
        pool,
        simd::vectorised,
    },
};

/// The slope at which rock starts to break through the soil.
const OUTCROP_SLOPE: f32 = 0.6;
/// The slope from which the ground is entirely bare rock.
const FACE_SLOPE: f32 = 1.15;
/// The weight of curvature in rock exposure: crests are barer, and hollows are covered by scree.
const CREST_BIAS: f32 = 2.0;
/// The height of rock ribs, as a fraction of the erosion grid's cell size.
const RIB_HEIGHT: f32 = 0.4;
/// The vertical distance between rock ledges, as a multiple of the erosion grid's cell size.
const LEDGE_SPACING: f32 = 2.0;
/// How far a rock ledge stands out, as a fraction of the vertical distance between ledges.
const LEDGE_DEPTH: f32 = 0.14;
/// The fraction of the height between two ledges that is steepened into a wall.
const WALL_SHARE: f32 = 0.25;
/// How far noise shifts the ledges vertically, in ledge spacings, so that no ledge stays level for
/// long.
const LEDGE_BEND: f32 = 1.5;
/// The features of the rock detail noise are 2² erosion cells wide.
const NOISE_LEVELS: u32 = 2;
/// The first displacement amplitude of the rock detail noise, relative to base values of ±1.
const NOISE_AMPLITUDE: f32 = 0.8;
/// The roughness of the rock detail noise. It is a little higher than the terrain's, so that rock
/// looks broken from nearby too.
const NOISE_ROUGHNESS: f32 = 0.55;

/// Sharp rock detail (ribs and ledges) that is added point by point where an eroded world is steep.
pub(crate) struct RockDetailNoise {
    /// Interpolates the rock exposure, from 0 on soil to 1 on bare rock faces.
    rock: DiamondSquare,
    noise: DiamondSquare,
    /// The number of ledges per metre of height.
    per_ledge: f32,
    /// The unit of the rib and ledge heights, in metres: the erosion cell size times the `detail`
    /// setting.
    scale: f32,
    /// The distance from a bounded world's border over which the detail fades in, in finest
    /// samples.
    fade: i64,
}

impl RockDetailNoise {
    /// The rock exposure at each point of the erosion grid, from 0 (soil) to 1 (bare rock).
    pub(crate) fn exposure(lattice: ErosionDomain, heights: &[f32], job: &Job) -> Vec<f32> {
        let (grid, slopes) = (lattice.grid, lattice.grid.slopes(job, heights));
        let per_cell = CREST_BIAS / grid.cell();
        let exposure = grid.filter(job, heights, |cell, h| {
            let crest = (h[4] - 0.25 * (h[1] + h[3] + h[5] + h[7])) * per_cell;
            smoothstep((slopes[cell] + crest - OUTCROP_SLOPE) / (FACE_SLOPE - OUTCROP_SLOPE))
        });
        grid.blur(job, &exposure, 1)
    }

    /// Creates the rock detail of one world. `rock` must interpolate the
    /// [`exposure`](Self::exposure).
    pub(crate) fn new(seed: u64, detail: f32, lattice: ErosionDomain, rock: DiamondSquare) -> Self {
        let period = lattice.extent.period();
        let most = period.map_or(u32::MAX, |period| period.min_element().ilog2());
        let levels = (lattice.levels + NOISE_LEVELS).min(most).min(DiamondSquare::MAX_LEVELS);
        // An imported map's sides need not be multiples of the feature size, so a bounded world
        // uses endless noise.
        let extent = if period.is_some() { lattice.extent } else { Extent::Endless };
        let key = RngStream::Crags.key(seed);
        let noise = DiamondSquare::noise(key, extent, levels, NOISE_AMPLITUDE, NOISE_ROUGHNESS);
        let cell = lattice.grid.cell();
        let per_ledge = 1.0 / (LEDGE_SPACING * cell);
        Self { rock, noise, per_ledge, scale: detail * cell, fade: 1 << lattice.levels }
    }

    pub(crate) fn add(&self, window: SampleWindow, heights: &mut [f32]) {
        let [mut rock, mut noise] = [(); 2].map(|()| pool::take(window.samples()));
        self.rock.fill(window, &mut rock);
        self.fade_at_border(window, &mut rock);
        // Unlike `any`, counting has no early exit, and so vectorises.
        if rock.iter().map(|&rock| u32::from(rock > 0.0)).sum::<u32>() > 0 {
            self.noise.fill(window, &mut noise);
            add(heights, &rock, &noise, self.per_ledge, self.scale);
        }
        [rock, noise].into_iter().for_each(pool::recycle);
    }

    /// Fades the rock exposure to zero at a bounded world's border. Heights beyond the border must
    /// repeat the border's, but the noise keeps varying there.
    fn fade_at_border(&self, window: SampleWindow, rock: &mut [f32]) {
        let Some(border) = self.rock.extent.border() else { return };
        let inset = |point: I64Vec2| point.min(border - point).min_element();
        if inset(window.origin).min(inset(window.last())) >= self.fade {
            return;
        }
        for (rock, point) in rock.iter_mut().zip(window.points()) {
            *rock *= saturate(inset(point) as f32 / self.fade as f32);
        }
    }

    /// The most that the rock detail raises or lowers a height, in metres, within the window's
    /// rectangle or, without a window, anywhere.
    pub(crate) fn reach(&self, window: Option<SampleWindow>) -> f32 {
        let rock = window.map_or(1.0, |window| saturate(self.rock.bounds(window).max));
        rock * self.scale * 0.5 * (RIB_HEIGHT + LEDGE_DEPTH * LEDGE_SPACING)
    }
}

fn add(heights: &mut [f32], rock: &[f32], noise: &[f32], per_ledge: f32, scale: f32) {
    vectorised(
        #[inline(always)]
        move || {
            for ((height, &rock), &noise) in heights.iter_mut().zip(rock).zip(noise) {
                let rib = 0.5 - saturate(noise.abs());
                let strata = *height * per_ledge + LEDGE_BEND * noise;
                let part = strata - strata.floor();
                let ledge = saturate((part - 0.5) * (1.0 / WALL_SHARE) + 0.5) - part;
                let offset = RIB_HEIGHT * rib + LEDGE_DEPTH * LEDGE_SPACING * ledge;
                *height =
                    if rock > 0.0 { *height + saturate(rock) * scale * offset } else { *height };
            }
        },
    )
}
