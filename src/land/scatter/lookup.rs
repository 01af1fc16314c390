//! Finds the grid square of a scatter instance from the instance's id, by inverting the hash.
//!
//! An id is the FNV-1a hash of a layer, a square's X and Z, and a rank (the instance's index within
//! its square). Each step of FNV-1a can be undone, which allows a meet-in-the-middle search: a
//! table holds the hash after each X, and the id is unwound over each rank and Z. The low byte of Z
//! changes only the low byte of the hash, so that byte is computed and not searched for.

use std::ops::Range;

use bevy::{
    math::{DVec2, I64Vec2},
    platform::collections::HashMap,
};

use super::ScatterGrid;
use crate::lattice::FnvHasher;

/// The grid squares on each side of a lookup's centre that are searched for an id, in a world that does
/// not wrap.
const REACH: i64 = 1 << 14;
/// The most grid squares that are searched along a side of a wrapping world, around its origin.
const MAX_PERIOD: i64 = 1 << 16;

/// A reverse lookup from the instance ids of one scatter layer to their grid squares.
pub(crate) struct InstanceIdLookup {
    /// Maps the upper 56 bits of the hash after each X to that X and the hash's low byte.
    columns: HashMap<u64, (i64, u8)>,
    /// Each Z coordinate to search, with its low byte cleared.
    row_groups: Vec<i64>,
    ranks: usize,
}

impl InstanceIdLookup {
    pub fn new(grid: &ScatterGrid, centre: DVec2) -> Self {
        let centre = grid.square_at(centre.clamp(DVec2::splat(-1e15), DVec2::splat(1e15)));
        let lines = |axis: usize| -> [Range<i64>; 2] {
            let Some(period) = grid.period().map(|period| period[axis]) else {
                return [centre[axis] - REACH..centre[axis], centre[axis]..centre[axis] + REACH];
            };
            let half = period.min(MAX_PERIOD / 2);
            [0..half, half.max(period - half)..period]
        };
        Self::over(grid, [0, 1].map(|axis| lines(axis).into_iter().flatten().collect()))
    }

    /// A small lookup, which is quick to make, for the squares within `reach` metres of `centre`.
    pub fn near(grid: &ScatterGrid, centre: DVec2, reach: f64) -> Self {
        let centre = grid.square_at(centre.clamp(DVec2::splat(-1e15), DVec2::splat(1e15)));
        let reach = (reach / grid.pitch()).as_i64vec2().min(I64Vec2::splat(REACH / 8)) + 1;
        let lines = |axis: usize| {
            let wrap = |line: i64| grid.period().map_or(line, |it| line.rem_euclid(it[axis]));
            (centre[axis] - reach[axis]..=centre[axis] + reach[axis]).map(wrap).collect()
        };
        Self::over(grid, [0, 1].map(lines))
    }

    fn over(grid: &ScatterGrid, [xs, zs]: [Vec<i64>; 2]) -> Self {
        let mut columns = HashMap::with_capacity(xs.len());
        for x in xs {
            let mut hash = grid.id_prefix;
            hash.write(&x.to_le_bytes());
            columns.insert(hash.finish() >> 8, (x, hash.finish() as u8));
        }
        let mut row_groups: Vec<i64> = zs.into_iter().map(|z| z & !0xFF).collect();
        row_groups.dedup();
        Self { columns, row_groups, ranks: grid.ranks() }
    }

    /// The grid square of the instance with this id, and the instance's index within the square.
    /// `None` if the id is not of this layer, or lies beyond the searched squares.
    pub fn find(&self, id: u64) -> Option<(I64Vec2, usize)> {
        (0..self.ranks).find_map(|rank| {
            let after_z =
                if rank > 0 { FnvHasher::undo(id, &(rank as u64).to_le_bytes()) } else { id };
            self.row_groups.iter().find_map(|&group| {
                let hash = FnvHasher::undo(after_z, &group.to_le_bytes());
                let &(x, low) = self.columns.get(&(hash >> 8))?;
                Some((I64Vec2::new(x, group | i64::from(low ^ hash as u8)), rank))
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::land::scatter::ScatterLayer;

    #[test]
    fn every_id_maps_back_to_its_square_and_other_layers_ids_do_not() {
        let (mut rng, layers) =
            (ChaCha8Rng::seed_from_u64(1), [ScatterLayer::trees(), ScatterLayer::rocks()]);
        for period in [None, Some(DVec2::splat(100.0)), Some(DVec2::new(65_536.0, 4096.0))] {
            let [own, other] = layers.each_ref().map(|layer| ScatterGrid::new(layer, 7, period));
            let lookup = InstanceIdLookup::new(&own, DVec2::ZERO);
            for _ in 0..2000 {
                let square = I64Vec2::from([0; 2].map(|_| rng.random_range(-REACH..REACH)));
                let square = own.period().map_or(square, |period| square.rem_euclid(period));
                let rank = rng.random_range(0..own.ranks());
                assert_eq!(lookup.find(own.id(square, rank)), Some((square, rank)));
                assert_eq!(lookup.find(other.id(square, rank)), None);
            }
        }
    }
}
