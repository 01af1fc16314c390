//! The random offsets that displace new points. They come from the seed or from a user's callback.

mod callback;
mod hashed;

use bevy::math::I64Vec2;
use fearless_simd::prelude::*;

pub(super) use self::{
    callback::CallbackOffsets,
    hashed::{HashedOffsets, RowColumnHashes},
};
use super::{rect::LevelRect, stencil::TapOffset};
use crate::lattice::Extent;

/// A caller's function that returns the random offset of the lattice point (x, z).
pub(super) type OffsetCallback<'a> = &'a mut dyn FnMut(i64, i64) -> f32;

/// The source of random offsets for one diamond-square evaluation.
pub(super) enum AnyOffsetSource<'a> {
    Hashed(HashedOffsets<'a>),
    Callback(CallbackOffsets<'a>),
}

/// Produces random offsets for a whole rectangle of cells at a time.
pub(super) trait OffsetSource {
    /// Prepares the offsets of the given `kinds` of point (corner, centre, edge) in all of `cells`.
    fn draw<S: Simd>(&mut self, simd: S, cells: LevelRect, kinds: &[TapOffset])
    -> impl JitterTable;
}

/// Read access to the random offsets that were prepared for a rectangle of cells.
pub(super) trait JitterTable: Copy {
    /// The offsets of one `kind` of point, for the vector of cells that starts at `row` and
    /// `column` of the prepared rectangle.
    fn get<S: Simd>(self, simd: S, kind: TapOffset, row: usize, column: usize) -> S::f32s;
}

/// Offsets of zero, for a kernel that only interpolates.
#[derive(Clone, Copy)]
pub(super) struct NoOffsets;

impl OffsetSource for NoOffsets {
    #[inline(always)]
    fn draw<S: Simd>(&mut self, _: S, _: LevelRect, _: &[TapOffset]) -> impl JitterTable {
        Self
    }
}

impl JitterTable for NoOffsets {
    #[inline(always)]
    fn get<S: Simd>(self, simd: S, _: TapOffset, _: usize, _: usize) -> S::f32s {
        S::f32s::splat(simd, 0.0)
    }
}

/// How a coordinate along one axis is wrapped into the world before its offset is looked up.
#[derive(Clone, Copy)]
enum AxisWrap {
    /// The bit mask of a wrapping world. With all bits set, it leaves an endless world's
    /// coordinates unchanged.
    Mask(i64),
    /// The last coordinate of a bounded world. The smooth stencil reads a few points beyond the
    /// border. These reuse the offsets of the opposite side, so that the border is exactly as rough
    /// as the middle.
    Border(i64),
}

impl AxisWrap {
    fn of(extent: Extent) -> [Self; 2] {
        match extent.border() {
            Some(border) => border.to_array().map(Self::Border),
            None => (extent.period().unwrap_or(I64Vec2::ZERO) - 1).to_array().map(Self::Mask),
        }
    }

    #[inline(always)]
    fn apply(self, coordinate: i64) -> i64 {
        match self {
            Self::Mask(mask) => coordinate & mask,
            Self::Border(border) if (0..=border).contains(&coordinate) => coordinate,
            Self::Border(border) => coordinate.rem_euclid(border),
        }
    }

    /// A bit mask that is equivalent to [`apply`](Self::apply) for coordinates from `first` to
    /// `last`, if there is one.
    #[inline(always)]
    fn as_mask(self, first: i64, last: i64) -> Option<i64> {
        match self {
            Self::Mask(mask) => Some(mask),
            Self::Border(border) => (first >= 0 && last <= border).then_some(!0),
        }
    }
}

/// The coordinate along `axis`, in finest samples, of the corner (`halves` = 0) or the centre
/// (`halves` = 1) of the cell at index `cell` in `cells`.
#[inline(always)]
fn coordinate(cells: LevelRect, axis: usize, cell: usize, halves: i64) -> i64 {
    ((cells.first[axis] + cell as i64) << cells.level) + (halves << cells.level >> 1)
}
