//! Which way is up.

use bevy::math::{BVec2, DVec2, UVec2, Vec2Swizzles};

use super::Raster;
use crate::formats::georeference::Cells;

/// Degrees by which a map may be turned without a word.
const SQUARE: f64 = 1.0;

impl Raster {
    /// Puts north or the top first, and west or the left first in each row.
    pub(super) fn turn_upright(&mut self) {
        let Some(mut cells) = self.geo.cells else {
            let code = self.orientation;
            return self.turn(
                (5..=8).contains(&code),
                BVec2::new([2, 3, 6, 7].contains(&code), [3, 4, 7, 8].contains(&code)),
            );
        };
        // Some tools write this for a map that has no place.
        if cells == (Cells { across: DVec2::X, down: DVec2::Y, corner: Some(DVec2::ZERO) }) {
            return;
        }
        let swaps = cells.across.y.abs() > cells.across.x.abs();
        if swaps {
            (cells.across, cells.down) = (cells.down, cells.across);
        }
        let flips = BVec2::new(cells.across.x < 0.0, cells.down.y > 0.0);
        self.turn(swaps, flips);
        let signs = DVec2::select(flips, -DVec2::ONE, DVec2::ONE);
        let corner = cells.at(DVec2::select(flips, self.size.as_dvec2(), DVec2::ZERO));
        self.geo.cells =
            Some(Cells { across: signs.x * cells.across, down: signs.y * cells.down, corner });

        let degrees = libm::atan(cells.across.y / cells.across.x).to_degrees().abs();
        if degrees > SQUARE {
            self.assumptions.push(format!("the map is turned {degrees:.0}° from north, and was left so; `gdalwarp` can turn it"));
        }
    }

    /// Swaps rows and columns or not, and then reverses either.
    fn turn(&mut self, swaps: bool, flips: BVec2) {
        if swaps {
            let (width, samples) = (self.size.x as usize, std::mem::take(&mut self.samples));
            self.samples =
                (0..width).flat_map(|x| samples.iter().skip(x).step_by(width)).copied().collect();
            self.size = self.size.yx();
        }
        flip(&mut self.samples, self.size, flips);
    }
}

/// Reverses each row, the order of the rows, or both.
pub(super) fn flip(samples: &mut [f32], size: UVec2, flips: BVec2) {
    // Reversing everything flips both ways at once.
    if flips.y {
        samples.reverse();
    }
    if flips.x != flips.y {
        samples.chunks_exact_mut(size.x as usize).for_each(<[f32]>::reverse);
    }
}
