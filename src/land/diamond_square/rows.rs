//! The destination of a refinement: the next level's plane, or the caller's buffer.

use fearless_simd::prelude::*;

use super::{
    area::Area,
    plane::{Block, Pair, Plane, store_pair},
};
use crate::lattice::simd::{MAX_LANES, steps_of, store};

/// Where the rows of a refined area go.
pub(super) enum Rows<'a> {
    Plane(&'a mut Plane),
    /// Exactly the points of an area that is at least [`MIN_WIDTH`](Self::MIN_WIDTH) wide, in rows that
    /// start `stride` apart.
    Exact {
        values: &'a mut [f32],
        stride: usize,
    },
}

impl Rows<'_> {
    /// So no block overhangs both sides.
    pub const MIN_WIDTH: usize = 2 * MAX_LANES;

    /// Fills `area` with the block that starts at each `(row, column)` of its cells.
    #[inline(always)]
    pub fn write<S: Simd>(self, area: Area, block: impl Fn(usize, usize) -> Block<S>) {
        match self {
            Self::Plane(plane) => {
                plane.cover(area);
                plane.write_blocks::<S>(block);
            }
            Self::Exact { values, stride } => write_exact::<S>(area, values, stride, block),
        }
    }
}

#[inline(always)]
fn write_exact<S: Simd>(
    area: Area,
    values: &mut [f32],
    stride: usize,
    block: impl Fn(usize, usize) -> Block<S>,
) {
    let (cells, width) = (area.cells(), area.width());
    // Cells may reach one point beyond the area on any side.
    let [left, top] = (area.first & 1).to_array().map(|points| points as usize);
    let mut lines = values.chunks_mut(stride).take(area.depth()).map(|line| &mut line[..width]);
    for row in 0..cells.depth() {
        let mut upper = if row < top { None } else { lines.next() };
        let mut lower = lines.next();
        for column in steps_of::<S>(cells.width()) {
            // The last block overlaps the one before it, rather than the side.
            let column = column.min(cells.width() - S::f32s::LEN);
            let ([above, below], start) = (block(row, column), (2 * column).wrapping_sub(left));
            if let Some(line) = &mut upper {
                store_within::<S>(above, start, line);
            }
            if let Some(line) = &mut lower {
                store_within::<S>(below, start, line);
            }
        }
    }
}

/// Writes points from `start` on, of which the first or the last may lie outside the line.
#[inline(always)]
fn store_within<S: Simd>((left, right): Pair<S>, start: usize, line: &mut [f32]) {
    let lanes = S::f32s::LEN;
    if start <= line.len() - 2 * lanes {
        store_pair::<S>((left, right), &mut line[start..]);
    } else if start == usize::MAX {
        // Turned by one, the stray point lands where the other vector then goes.
        store(left.rotate_elements_left::<1>(), line);
        store(right, &mut line[lanes - 1..]);
    } else {
        store(right.rotate_elements_right::<1>(), &mut line[start + lanes - 1..]);
        store(left, &mut line[start..]);
    }
}
