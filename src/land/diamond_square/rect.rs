//! Rectangles of points on one subdivision level.

use bevy::math::I64Vec2;
use fearless_simd::Simd;

use crate::lattice::simd::steps_of;

/// Rectangles up to this many points wide are traversed column by column, because their rows are
/// too short to be worth an inner loop.
const NARROW: usize = 64;

/// A rectangle of points on one subdivision level, in units of that level's spacing. Both corners
/// are included.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LevelRect {
    pub first: I64Vec2,
    pub last: I64Vec2,
    pub level: u8,
}

impl LevelRect {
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

    /// Whether `other` is on the same level, and lies within this rectangle.
    #[inline]
    pub fn contains(self, other: Self) -> bool {
        self.level == other.level
            && (self.first.cmple(other.first) & self.last.cmpge(other.last)).all()
    }

    /// Covers the rectangle with SIMD vectors, and calls `visit` with the `(row, column)` at which
    /// each vector starts.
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

    /// The cells of the next coarser level that contain this rectangle's points. A cell is
    /// identified by its minimum corner.
    #[inline]
    pub fn cells(self) -> Self {
        Self { first: self.first >> 1, last: self.last >> 1, level: self.level + 1 }
    }

    /// The points of the next coarser level that lie within `reach` points of this rectangle.
    #[inline]
    pub fn parent(self, reach: i64) -> Self {
        Self { first: self.first - reach + 1, last: self.last + reach, ..self }.cells()
    }
}
