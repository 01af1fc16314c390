//! Rectangles of one level's points.

use bevy::math::I64Vec2;
use fearless_simd::Simd;

use crate::lattice::simd::steps_of;

/// The widest area that is swept down its columns. Its rows are too short to be worth a loop of their own.
const NARROW: usize = 64;

/// A rectangle of points, in units of its level's spacing. Both ends are included.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Area {
    pub first: I64Vec2,
    pub last: I64Vec2,
    pub level: u8,
}

impl Area {
    #[inline]
    pub fn width(self) -> usize {
        (self.last.x - self.first.x + 1) as usize
    }

    #[inline]
    pub fn depth(self) -> usize {
        (self.last.y - self.first.y + 1) as usize
    }

    #[inline]
    pub fn grown(self, margin: i64) -> Self {
        Self { first: self.first - margin, last: self.last + margin, ..self }
    }

    /// Visits the `(row, column)` at which each of the vectors starts that cover it.
    #[inline(always)]
    pub fn sweep<S: Simd>(self, mut visit: impl FnMut(usize, usize)) {
        if self.width() <= NARROW {
            for column in steps_of::<S>(self.width()) {
                for row in 0..self.depth() {
                    visit(row, column);
                }
            }
        } else {
            for row in 0..self.depth() {
                for column in steps_of::<S>(self.width()) {
                    visit(row, column);
                }
            }
        }
    }

    /// The cells of the level above that its points lie in, each known by its low corner.
    #[inline]
    pub fn cells(self) -> Self {
        Self { first: self.first >> 1, last: self.last >> 1, level: self.level + 1 }
    }

    /// The points of the level above that lie within `reach` of this area.
    #[inline]
    pub fn parent(self, reach: i64) -> Self {
        Self { first: self.first - reach + 1, last: self.last + reach, ..self }.cells()
    }
}
