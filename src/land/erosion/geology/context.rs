//! The geology settings bound to one erosion grid, and the noise fields that vary the geology by
//! region.

use super::Geology;
use crate::{
    job::Job,
    land::{diamond_square::DiamondSquare, erosion::ErosionGridDims},
    lattice::{
        RngStream,
        blend::{mix, saturate, smoothstep},
    },
};

/// The number of folds in the rock strata between the centre and the edge of a dome.
const FOLDS: f32 = 2.0;
/// How far noise shifts a fold sideways, as a fraction of the fold's wavelength.
const FOLD_WARP: f32 = 0.05;
/// The fraction of its height by which the crest of a fold raises the land.
const FOLD_GAIN: f32 = 0.3;
/// The dip, in degrees, from which folds raise the land by the full amount.
const FULL_FOLD_DIP: f32 = 25.0;
/// The strength of the strata in the least layered rock, relative to the most layered rock.
const MASSIVE: f32 = 0.1;
/// The bias of the regional noise that decides how layered the rock is: its value in the median
/// region.
const BEDDED: f32 = 0.3;
/// The gain of the regional noise that decides how layered the rock is.
const BEDDED_CONTRAST: f32 = 1.6;

/// Describes a noise field of about ±1: an id that selects its seed, the width of its largest
/// features in metres, and its roughness.
#[derive(Clone, Copy)]
pub(super) struct NoiseParams(pub u64, pub f32, pub f32);

#[rustfmt::skip] // This is a table. The numbers are a part of every world.
impl NoiseParams {
    pub const DOMES: Self = Self(1, 16_384.0, 0.3);
    pub const WARP: Self = Self(2, 2048.0, 0.55);
    pub const BEDDING: Self = Self(3, 8192.0, 0.5);
    pub const BODIES: Self = Self(4, 8192.0, 0.75);
    pub const GULLIES: Self = Self(5, 8192.0, 0.6);
    pub const AGE: Self = Self(6, 16_384.0, 0.4);
    pub const RUGGEDNESS: Self = Self(7, 8192.0, 0.6);
    pub const SNOW: Self = Self(8, 16_384.0, 0.4);
    pub const GRAVEL: Self = Self(9, 8192.0, 0.5);
    pub const FLOOR_WIDTH: Self = Self(10, 8192.0, 0.5);
    pub const STORMS: Self = Self(11, 8192.0, 0.4);
    pub const JOINTS: Self = Self(12, 1024.0, 0.55);
    /// The id of the rocky bump noise on the finest grid. Each coarser grid uses the next id.
    pub const KNOBS: u64 = 16;
}

impl NoiseParams {
    /// The noise on the lattice that is `2^finer` times as fine as `grid`.
    pub fn kernel(self, seed: u64, grid: ErosionGridDims, finer: u32) -> DiamondSquare {
        let (Self(number, metres, roughness), finest) = (self, grid.cell() / (1 << finer) as f32);
        let levels =
            ((std::f32::consts::SQRT_2 * metres / finest) as u32).clamp(1, 1 << 20).ilog2();
        let key = RngStream::Geology.key(seed ^ number.reverse_bits());
        grid.noise_kernel(finer, key, levels, roughness)
    }
}

/// The geology settings, with the grid and the seed that they are applied to. Heights are relative
/// to sea level.
#[derive(Clone, Copy)]
pub(in crate::land::erosion) struct GeologyContext<'a> {
    pub settings: &'a Geology,
    pub seed: u64,
    pub grid: ErosionGridDims,
    /// The finest erosion grid is `2^finer` times as fine as `grid`.
    pub finer: usize,
    pub summit: f32,
    pub job: &'a Job,
}

impl GeologyContext<'_> {
    /// Evaluates a noise field on the grid. A world position gets the same value at every grid
    /// resolution.
    pub(super) fn noise(self, params: NoiseParams) -> Vec<f32> {
        let finer = self.finer as u32;
        params.kernel(self.seed, self.grid, finer).heights(self.grid.window(finer))
    }

    /// How strongly layered the rock is at each cell, from 0 (uniform) to 1 (distinct strata).
    pub(super) fn bedding(self) -> Vec<f32> {
        let bedding = |region: f32| {
            self.settings.strata * mix(MASSIVE, 1.0, smoothstep(BEDDED + BEDDED_CONTRAST * region))
        };
        self.noise(NoiseParams::BEDDING).into_iter().map(bedding).collect()
    }

    /// Raises the land along the crests of geological folds and lowers it along their troughs,
    /// before erosion.
    pub fn fold(self, heights: &mut [f32]) {
        let (domes, warp, bedding) =
            (self.noise(NoiseParams::DOMES), self.noise(NoiseParams::WARP), self.bedding());
        let gain = FOLD_GAIN * saturate(self.settings.dip / FULL_FOLD_DIP);
        for (cell, height) in heights.iter_mut().enumerate() {
            *height += gain * bedding[cell] * fold(domes[cell], warp[cell]) * height.max(0.0);
        }
    }
}

/// The profile of geological folds, from -1 in a trough to 1 on a crest. Folds follow the contours
/// of the dome noise, and so run parallel to each other.
#[inline]
pub(super) fn fold(dome: f32, warp: f32) -> f32 {
    /// Makes the phase positive, so that truncation can replace `floor`, which is slow on baseline
    /// x86-64.
    const BIAS: f32 = 16.0;
    let turns = BIAS + FOLDS * dome + FOLD_WARP * warp;
    2.0 * smoothstep(2.0 * (turns - turns as i32 as f32 - 0.5).abs()) - 1.0
}
