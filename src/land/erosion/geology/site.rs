//! A geology on one grid, and the noise that makes it vary.

use super::Geology;
use crate::{
    job::Job,
    land::erosion::Grid,
    lattice::{
        Stream,
        blend::{ease, mix, saturate},
    },
};

/// Folds across a dome of the beds, from its middle to its edge.
const FOLDS: f32 = 2.0;
/// The share of a fold by which it wobbles.
const FOLD_WOBBLE: f32 = 0.05;
/// The share of its height by which a fold raises the land, where the beds dip by so many degrees or more.
const GRAIN: f32 = 0.3;
const GRAIN_DIP: f32 = 25.0;
/// How bedded the most massive rock is, beside the most bedded.
const MASSIVE: f32 = 0.1;
/// The bedding of the median region, and how sharply regions differ.
const BEDDED: f32 = 0.3;
const BEDDED_CONTRAST: f32 = 1.6;

/// A field of about ±1: its number, the metres across its largest features, and its roughness.
#[derive(Clone, Copy)]
pub(super) struct Noise(pub u64, pub f32, pub f32);

#[rustfmt::skip] // This is a table. The numbers are a part of every world.
impl Noise {
    pub const DOMES: Self = Self(1, 16_384.0, 0.3);
    pub const WOBBLE: Self = Self(2, 2048.0, 0.55);
    pub const BEDDING: Self = Self(3, 8192.0, 0.5);
    pub const BODIES: Self = Self(4, 8192.0, 0.75);
    pub const GULLIES: Self = Self(5, 8192.0, 0.6);
    pub const AGE: Self = Self(6, 16_384.0, 0.4);
    pub const RUGGEDNESS: Self = Self(7, 8192.0, 0.6);
    pub const SNOW: Self = Self(8, 16_384.0, 0.4);
    pub const GRAVEL: Self = Self(9, 8192.0, 0.5);
    pub const ROOM: Self = Self(10, 8192.0, 0.5);
    pub const STORMS: Self = Self(11, 8192.0, 0.4);
    pub const JOINTS: Self = Self(12, 1024.0, 0.55);
    /// Knobs have one for each grid, from this number on.
    pub const KNOBS: u64 = 16;
}

/// Heights count from the sea.
#[derive(Clone, Copy)]
pub(in crate::land::erosion) struct Site<'a> {
    pub settings: &'a Geology,
    pub seed: u64,
    pub grid: Grid,
    /// The finest grid is `2^finer` times as fine.
    pub finer: usize,
    pub summit: f32,
    pub job: &'a Job,
}

impl Site<'_> {
    /// A point has the same value on every grid.
    pub(super) fn noise(self, Noise(number, metres, roughness): Noise) -> Vec<f32> {
        let finest = self.grid.cell() / (1 << self.finer) as f32;
        let levels =
            ((std::f32::consts::SQRT_2 * metres / finest) as u32).clamp(1, 1 << 20).ilog2();
        let key = Stream::Geology.key(self.seed ^ number.reverse_bits());
        self.grid.noise(self.finer as u32, key, levels, roughness)
    }

    /// From 0 in massive rock to 1 where it is bedded.
    pub(super) fn bedding(self) -> Vec<f32> {
        let bedding = |region: f32| {
            self.settings.strata * mix(MASSIVE, 1.0, ease(BEDDED + BEDDED_CONTRAST * region))
        };
        self.noise(Noise::BEDDING).into_iter().map(bedding).collect()
    }

    /// Raises the crests of the folds and lowers their troughs, before erosion.
    pub fn fold(self, heights: &mut [f32]) {
        let (domes, wobble, bedding) =
            (self.noise(Noise::DOMES), self.noise(Noise::WOBBLE), self.bedding());
        let gain = GRAIN * saturate(self.settings.dip / GRAIN_DIP);
        for (cell, height) in heights.iter_mut().enumerate() {
            *height += gain * bedding[cell] * fold(domes[cell], wobble[cell]) * height.max(0.0);
        }
    }
}

/// From -1 in the trough of a fold to 1 on its crest. Folds run round the domes, and so side by side.
#[inline]
pub(super) fn fold(dome: f32, wobble: f32) -> f32 {
    /// Makes the turns positive, since truncation is much cheaper than `floor` on baseline x86-64.
    const BIAS: f32 = 16.0;
    let turns = BIAS + FOLDS * dome + FOLD_WOBBLE * wobble;
    2.0 * ease(2.0 * (turns - turns as i32 as f32 - 0.5).abs()) - 1.0
}
