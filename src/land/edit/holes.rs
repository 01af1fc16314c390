//! Terrain holes: the finest cells whose ground has been cut away.

use bevy::math::I64Vec2;

use super::tiles::{EditTileValues, SparseTiles, TileValue};
use crate::lattice::{Extent, LatticeRect, SampleWindow};

/// Whether each finest cell is a hole. A cell is stored at the sample on its lowest corner.
pub(crate) type HoleTiles = SparseTiles<bool>;

/// How much of a rectangle of ground has been cut away by holes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum HoleCoverage {
    Nothing,
    Part,
    All,
}

impl TileValue for bool {
    /// The number of cells that are holes.
    type Summary = u64;
    const BLANK: &'static EditTileValues<Self> = &[false; _];

    fn summarise(values: &[Self]) -> u64 {
        values.iter().copied().map(u64::from).sum()
    }

    fn merge(a: u64, b: u64) -> u64 {
        a + b
    }
}

impl HoleTiles {
    /// Whether each cell of a window of the finest samples is a hole. Empty if the window has no
    /// hole.
    pub fn in_window(&self, window: SampleWindow, extent: Extent) -> Vec<bool> {
        let mut are_gone = Vec::new();
        self.for_each(window, extent, |index, is_gone| {
            if is_gone {
                are_gone.resize(window.samples(), false);
                are_gone[index] = true;
            }
        });
        are_gone
    }

    /// How much of the ground between two corner samples is holes. Cells beyond the world's border
    /// are ignored.
    pub fn between(&self, corners: LatticeRect, extent: Extent) -> HoleCoverage {
        if self.tile_count() == 0 {
            return HoleCoverage::Nothing;
        }
        let [first, end] = corners.map(|corner| extent.clamp(corner));
        let (first, mut size) = (extent.fold(first), end - first);
        let mut shifts = vec![I64Vec2::ZERO];
        if let Some(period) = extent.period() {
            // A part of the rectangle that crosses the wrapping seam is stored at the start of the
            // first repeat.
            size = size.min(period);
            shifts.extend([period.with_y(0), period.with_x(0), period]);
        }
        let count = |shift: I64Vec2| {
            let [first, end] = [first - shift, first - shift + size];
            let inside = |period| [first.max(I64Vec2::ZERO), end.min(period)];
            let [first, end] = extent.period().map_or([first, end], inside);
            self.summary_of([first, end - 1])
        };
        match shifts.into_iter().map(count).sum() {
            0 => HoleCoverage::Nothing,
            gone if gone == (size.x as u64).saturating_mul(size.y as u64) => HoleCoverage::All,
            _ => HoleCoverage::Part,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::lattice::between;

    #[test]
    fn hole_coverage_agrees_with_checking_every_cell() {
        let (mut rng, mut seen) = (ChaCha8Rng::seed_from_u64(1), Vec::new());
        for extent in
            [Extent::Endless, Extent::wrapping(16), Extent::wrapping(128), Extent::bounded(64)]
        {
            let mut window = || {
                let [x, z] = [0; 2].map(|_| rng.random_range(-80..80));
                SampleWindow::new(rng.random_range(1..40), rng.random_range(1..12)).at(x, z)
            };
            let holes = (0..6).fold(HoleTiles::default(), |holes, _| {
                holes.changed(window(), extent, |_, _| true)
            });
            for window in (0..3000).map(|_| window()) {
                let is_in_world =
                    |cell: &I64Vec2| extent.clamp(*cell + 1) - extent.clamp(*cell) == I64Vec2::ONE;
                let cells = between(window.rect()).filter(is_in_world);
                let cells: Vec<bool> = cells.map(|cell| holes.at(extent.fold(cell))).collect();
                let expected = match (cells.contains(&true), cells.contains(&false)) {
                    (false, _) => HoleCoverage::Nothing,
                    (true, true) => HoleCoverage::Part,
                    (true, false) => HoleCoverage::All,
                };
                assert_eq!(holes.between([window.origin, window.last() + 1], extent), expected);
                seen.push(expected);
            }
        }
        let cases = [HoleCoverage::Nothing, HoleCoverage::Part, HoleCoverage::All];
        assert!(cases.iter().all(|case| seen.contains(case)));
    }
}
