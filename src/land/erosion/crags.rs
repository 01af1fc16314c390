//! Ribs and ledges on bare rock, which diamond-square alone leaves lumpy.

use bevy::math::I64Vec2;

use super::ErodedLattice;
use crate::{
    job::Job,
    land::diamond_square::Kernel,
    lattice::{
        Extent, HeightRange, SampleWindow, Stream,
        blend::{ease, saturate},
        simd::vectorised,
    },
};

/// The slope at which rock starts to break through the soil.
const OUTCROP_SLOPE: f32 = 0.6;
/// The slope from which a face is all rock.
const FACE_SLOPE: f32 = 1.15;
/// How strongly hollows, which fill with scree, count against rock and crests count for it.
const CREST_BIAS: f32 = 2.0;
/// The height of ribs, in cells of the eroded grid.
const RIB_HEIGHT: f32 = 0.4;
/// The height from one ledge to the next, in cells of the eroded grid.
const LEDGE_SPACING: f32 = 2.0;
/// How far a ledge stands out, as a share of that spacing.
const LEDGE_DEPTH: f32 = 0.14;
/// The share of the spacing that the wall under a ledge is made from.
const WALL_SHARE: f32 = 0.25;
/// By how many ledges the noise bends the strata, so that none runs level for long.
const LEDGE_BEND: f32 = 1.5;
/// The noise's features are 2² cells of the eroded grid wide.
const NOISE_LEVELS: u32 = 2;
/// Its first offsets, beside seeded values of 1.
const NOISE_AMPLITUDE: f32 = 0.8;
/// A little rougher than the land, so that rock looks broken from nearby too.
const NOISE_ROUGHNESS: f32 = 0.55;

/// Sharp detail that is added point by point where an eroded world is steep.
#[derive(Debug)]
pub(crate) struct Crags {
    /// From 0 on soil to 1 on bare faces.
    rock: Kernel,
    noise: Kernel,
    /// Ledges in a metre of height.
    per_ledge: f32,
    /// Metres that a size of one cell stands for.
    scale: f32,
    /// Finest samples in a cell of the eroded grid.
    fade: i64,
}

impl Crags {
    /// How bare each point of the eroded grid is.
    pub(crate) fn exposure(lattice: ErodedLattice, heights: &[f32], job: &Job) -> Vec<f32> {
        let (grid, slopes) = (lattice.grid, lattice.grid.slopes(job, heights));
        let per_cell = CREST_BIAS / grid.cell();
        let exposure = grid.filter(job, heights, |cell, h| {
            let crest = (h[4] - 0.25 * (h[1] + h[3] + h[5] + h[7])) * per_cell;
            ease((slopes[cell] + crest - OUTCROP_SLOPE) / (FACE_SLOPE - OUTCROP_SLOPE))
        });
        grid.blur(job, &exposure, 1)
    }

    /// `rock` interpolates the [`exposure`](Self::exposure).
    pub(crate) fn new(seed: u64, detail: f32, lattice: ErodedLattice, rock: Kernel) -> Self {
        let period = lattice.extent.period();
        let most = period.map_or(u32::MAX, |period| period.min_element().ilog2());
        let levels = (lattice.levels + NOISE_LEVELS).min(most).min(Kernel::MAX_LEVELS);
        // A base map's sides are no multiples of the feature size, so its noise is endless.
        let extent = if period.is_some() { lattice.extent } else { Extent::Endless };
        let key = Stream::Crags.key(seed);
        let noise = Kernel::noise(key, extent, levels, NOISE_AMPLITUDE, NOISE_ROUGHNESS);
        let cell = lattice.grid.cell();
        let per_ledge = 1.0 / (LEDGE_SPACING * cell);
        Self { rock, noise, per_ledge, scale: detail * cell, fade: 1 << lattice.levels }
    }

    pub(crate) fn add(&self, window: SampleWindow, heights: &mut [f32]) {
        let mut rock = self.rock.heights(window);
        self.fade_at_border(window, &mut rock);
        if HeightRange::of(&rock).max <= 0.0 {
            return;
        }
        add(heights, &rock, &self.noise.heights(window), self.per_ledge, self.scale);
    }

    /// The noise runs on past the border of a bounded world, so crags must end there.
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

    /// The most that a height moves either way, in the window's rectangle or else anywhere.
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
