//! Random offsets for the points of whole areas of cells, from the key or from the caller.

mod given;
mod hashed;

use bevy::math::I64Vec2;
use fearless_simd::prelude::*;

pub(super) use self::{
    given::Given,
    hashed::{Hashed, LineKeys},
};
use super::{area::Area, stencil::Tap};
use crate::lattice::Extent;

/// A caller's function that returns the random offset of the lattice point (x, z).
pub(super) type OffsetCallback<'a> = &'a mut dyn FnMut(i64, i64) -> f32;

/// The offsets of one call.
pub(super) enum Offsets<'a> {
    Hashed(Hashed<'a>),
    Given(Given<'a>),
}

pub(super) trait Source {
    /// Prepares the offsets of the given `kinds` of point (corner, centre, edge) in all of `cells`.
    fn draw<S: Simd>(&mut self, simd: S, cells: Area, kinds: &[Tap]) -> impl Drawn;
}

pub(super) trait Drawn: Copy {
    /// Those of one kind, in the vector of cells that starts so many rows and columns into the area.
    fn get<S: Simd>(self, simd: S, kind: Tap, row: usize, column: usize) -> S::f32s;
}

/// How coordinates along one axis are brought into the world.
#[derive(Clone, Copy)]
enum Wrap {
    /// A wrapping world; or, with all bits set, an endless one.
    Mask(i64),
    /// A bounded world. The smooth stencil reads a few points beyond the border. They borrow the
    /// offsets of the far side, so that the border is exactly as rough as the middle.
    Border(i64),
}

impl Wrap {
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

    /// A mask that does the same as [`apply`](Self::apply) from `first` to `last`, if any does.
    #[inline(always)]
    fn as_mask(self, first: i64, last: i64) -> Option<i64> {
        match self {
            Self::Mask(mask) => Some(mask),
            Self::Border(border) => (first >= 0 && last <= border).then_some(!0),
        }
    }
}

/// In finest samples, where the line along an axis lies that is so many halves into one of `cells`.
#[inline(always)]
fn coordinate(cells: Area, axis: usize, cell: usize, halves: i64) -> i64 {
    ((cells.first[axis] + cell as i64) << cells.level) + (halves << cells.level >> 1)
}
