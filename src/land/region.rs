//! Regions: the large squares by which a world's edits are stored, loaded and sent.

use bevy::{math::I64Vec2, reflect::Reflect};
use serde::{Deserialize, Serialize};

use crate::lattice::{Extent, LatticeRect, between};

/// A region: a square of [`SIDE`](Self::SIDE) cells whose edits are stored, loaded and sent
/// together. A wrapping world has regions only in its first repeat.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Reflect, Serialize, Deserialize,
)]
pub struct RegionId {
    /// The region's index along X. Region 0 starts at zero.
    pub x: i32,
    /// The region's index along Z.
    pub z: i32,
}

impl RegionId {
    /// The cells along a side of a region.
    pub const SIDE: i64 = 1024;

    /// The region with these indices.
    pub const fn new(x: i32, z: i32) -> Self {
        Self { x, z }
    }

    /// The region of a sample that is already wrapped into the world's first repeat.
    pub(crate) fn at(sample: I64Vec2) -> Self {
        let index = sample.div_euclid(I64Vec2::splat(Self::SIDE));
        Self::new(index.x as i32, index.y as i32)
    }

    pub(crate) fn rect(self) -> LatticeRect {
        let first = I64Vec2::new(self.x.into(), self.z.into()) * Self::SIDE;
        [first, first + (Self::SIDE - 1)]
    }

    /// The regions of a world that a rectangle of samples overlaps, each once.
    pub(crate) fn overlapping(area: LatticeRect, extent: Extent) -> impl Iterator<Item = Self> {
        let ([low, high], side) = (extent.limits(), I64Vec2::splat(Self::SIDE));
        let [first, last] = area.map(|corner| corner.clamp(low, high).div_euclid(side));
        let last = extent.period().map_or(last, |period| last.min(first + (period - 1) / side));
        between([first, last]).map(move |index| Self::at(extent.fold(index * side)))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn the_regions_of_an_area_are_those_of_its_samples() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let uneven = Extent::Wrapping { width: 256, depth: 4096 };
        for extent in [Extent::Endless, Extent::bounded(2048), Extent::wrapping(2048), uneven] {
            for _ in 0..200 {
                let first = I64Vec2::from([0; 2].map(|_| rng.random_range(-20..20)));
                let last = first + I64Vec2::from([0; 2].map(|_| rng.random_range(0..20)));
                let samples = between([first, last]).map(|point| extent.fold(point * 256));
                let expected: BTreeSet<_> = samples.map(RegionId::at).collect();
                let mut found: Vec<_> =
                    RegionId::overlapping([first * 256, last * 256], extent).collect();
                found.sort();
                assert_eq!(found, Vec::from_iter(expected));
            }
        }
    }
}
