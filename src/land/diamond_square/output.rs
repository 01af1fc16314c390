//! The destination of a subdivision step: the next level's buffer, or the caller's output.

use fearless_simd::prelude::*;

use super::{
    buffer::{HeightBuffer, SimdVectorPair, SubdividedSimdCells, store_pair},
    rect::LevelRect,
};
use crate::lattice::simd::{MAX_LANES, steps_of, store};

/// Where a subdivision step writes its heights.
pub(super) enum SubdivisionOutput<'a> {
    /// A padded internal buffer, which the next subdivision step reads.
    Buffer(&'a mut HeightBuffer),
    /// The caller's unpadded output, in rows that start `stride` apart. The rectangle must be at
    /// least [`MIN_WIDTH`](Self::MIN_WIDTH) wide.
    Exact { values: &'a mut [f32], stride: usize },
}

impl SubdivisionOutput<'_> {
    /// The narrowest rectangle that can be written without padding. At this width, no SIMD block
    /// overhangs both sides at once.
    pub const MIN_WIDTH: usize = 2 * MAX_LANES;

    /// Fills `area` with subdivided cells, by calling `block(row, column)` for each vector of
    /// cells.
    #[inline(always)]
    pub fn write<S: Simd>(
        self,
        area: LevelRect,
        block: impl Fn(usize, usize) -> SubdividedSimdCells<S>,
    ) {
        match self {
            Self::Buffer(buffer) => {
                buffer.cover(area);
                buffer.write_blocks::<S>(block);
            }
            Self::Exact { values, stride } => write_exact::<S>(area, values, stride, block),
        }
    }
}

#[inline(always)]
fn write_exact<S: Simd>(
    area: LevelRect,
    values: &mut [f32],
    stride: usize,
    block: impl Fn(usize, usize) -> SubdividedSimdCells<S>,
) {
    let (cells, width) = (area.cells(), area.width());
    // Cells may reach one point beyond the area on any side.
    let [left, top] = (area.first & 1).to_array().map(|points| points as usize);
    let mut lines = values.chunks_mut(stride).take(area.depth()).map(|line| &mut line[..width]);
    for row in 0..cells.depth() {
        let mut upper = if row < top { None } else { lines.next() };
        let mut lower = lines.next();
        for column in steps_of::<S>(cells.width()) {
            // Move the last block back to overlap the previous block, instead of overhanging the
            // row.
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

/// Stores two vectors in `line` from index `start`. The first point (`start` = -1, wrapped) or the
/// last point may lie outside the line, and is then dropped.
#[inline(always)]
fn store_within<S: Simd>((left, right): SimdVectorPair<S>, start: usize, line: &mut [f32]) {
    let lanes = S::f32s::LEN;
    if start <= line.len() - 2 * lanes {
        store_pair::<S>((left, right), &mut line[start..]);
    } else if start == usize::MAX {
        // Rotating by one lane puts the surplus point where the other vector then overwrites it.
        store(left.rotate_elements_left::<1>(), line);
        store(right, &mut line[lanes - 1..]);
    } else {
        store(right.rotate_elements_right::<1>(), &mut line[start + lanes - 1..]);
        store(left, &mut line[start..]);
    }
}
