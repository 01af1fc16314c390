//! The uses of a seed, besides the heights' own, which is stream 0.

use super::Key;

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
    Lakes = 11,
    Geology = 12,
    Warmth = 13,
    Rain = 14,
    Patches = 16,
    Viewpoints = 17,
    #[cfg(feature = "mesh")]
    Stands = 18,
    #[cfg(feature = "mesh")]
    Hues = 19,
    #[cfg(feature = "mesh")]
    Thinning = 20,
    Guides = 21,
}

impl Stream {
    pub(crate) fn key(self, seed: u64) -> Key {
        Key::new(seed, self as u64)
    }
}
