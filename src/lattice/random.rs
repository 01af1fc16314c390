//! The independent random number streams that are derived from a world's seed. Stream 0, which
//! generates the base heights, is not listed.

use super::RngKey;

/// Identifies the random number stream of one feature. Saved worlds depend on the discriminants, so
/// they must never change.
#[derive(Clone, Copy, Debug)]
pub(crate) enum RngStream {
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
    #[cfg(feature = "weather")]
    Weather = 22,
    Outcrops = 23,
    #[cfg(feature = "mesh")]
    Spray = 24,
}

impl RngStream {
    pub(crate) fn key(self, seed: u64) -> RngKey {
        RngKey::new(seed, self as u64)
    }
}
