//! The uses of a seed, besides the heights' own, which is stream 0.

use crate::{
    diamond_square::{self, Base, Kernel, Key, Stencil},
    extent::Extent,
};

/// An independent stream of random numbers. The numbers are part of every saved world.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stream {
    Regions = 1,
    Crests = 2,
    Spurs = 3,
    Runoff = 4,
    Rock = 5,
    Bumps = 6,
    Detail = 7,
    Climate = 8,
    Crags = 9,
    Ribs = 10,
    Patches = 16,
}

impl Stream {
    pub(crate) fn key(self, seed: u64) -> Key {
        Key::new(seed, self as u64)
    }

    /// Smooth diamond-square, seeded from -1 to 1 every `2^levels` samples, whose `first` offsets
    /// shrink by `roughness` at each level.
    pub(crate) fn noise(
        self,
        seed: u64,
        extent: Extent,
        levels: u32,
        first: f32,
        roughness: f32,
    ) -> Kernel {
        Kernel {
            key: self.key(seed),
            extent,
            stencil: Stencil::Smooth,
            base: Base::Seeded { amplitude: 1.0, corners: None },
            amplitudes: diamond_square::amplitudes(Stencil::Smooth, levels, first, roughness),
            relief: None,
        }
    }
}
