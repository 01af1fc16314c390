//! Padded, cache-aligned height buffers for the SIMD subdivision loops.

use std::ops::{Index, IndexMut};

use bevy::math::I64Vec2;
use fearless_simd::prelude::*;

use super::rect::LevelRect;
use crate::lattice::simd::{MAX_LANES, load, store};

/// The widest rectangle that a buffer can hold, in points: one tile plus its margins.
const MAX_WIDTH: usize = 33 * MAX_LANES;
/// The number of values from one buffer row to the next.
///
/// The stride is a constant, so that all of a point's neighbours are at fixed distances from one
/// address. It is an odd number of cache lines, so that rows do not compete for the same cache
/// sets.
pub(super) const STRIDE: usize = MAX_LANES + MAX_WIDTH + 3 * MAX_LANES;
/// The furthest that a stencil reads from a cell, in cells.
const REACH: usize = 2;
/// The length of the slice that holds everything a stencil can read around one vector of cells.
const NEIGHBOURHOOD_LEN: usize = 2 * REACH * (STRIDE + 1) + MAX_LANES;
/// A buffer's capacity in values, which exceeds what the largest tile needs. It is a power of two,
/// so that wrapping an index is cheaper than a bounds check.
const CAPACITY: usize = 1 << 18;

/// A 2D buffer with one height for each point of a [`LevelRect`].
///
/// It is padded on every side, so that loops can process whole SIMD vectors of whole cells. Values
/// that are computed from the padding end up only at points that are never read.
pub(super) struct HeightBuffer {
    area: LevelRect,
    values: Box<[f32; CAPACITY + NEIGHBOURHOOD_LEN]>,
    /// The index of the first padding row, chosen to align with a cache line.
    start: usize,
}

impl Default for HeightBuffer {
    fn default() -> Self {
        // Unlike an array, a zeroed `Vec` is never on the stack, and uses no physical memory until
        // written.
        let values = vec![0.0; CAPACITY + NEIGHBOURHOOD_LEN];
        let start = values.as_ptr().align_offset(size_of::<[f32; MAX_LANES]>()) % MAX_LANES;
        let values = values.try_into().expect("the vector has the array's length");
        Self { area: LevelRect::default(), values, start }
    }
}

impl HeightBuffer {
    #[inline]
    pub fn area(&self) -> LevelRect {
        self.area
    }

    /// Assigns the buffer to `area` without clearing the old values.
    #[inline]
    pub fn cover(&mut self, area: LevelRect) {
        debug_assert!(area.width() <= MAX_WIDTH);
        debug_assert!((area.depth() + 2 * REACH + 1) * STRIDE < CAPACITY);
        self.area = area;
    }

    /// Iterates over the rows of heights in the sub-rectangle `part`.
    #[inline(always)]
    pub fn rows(&self, part: LevelRect) -> impl Iterator<Item = &[f32]> {
        let rows = self.values[self.index_of(part.first)..].chunks(STRIDE);
        rows.take(part.depth()).map(move |row| &row[..part.width()])
    }

    /// The buffer's values from `point` onwards, in rows [`STRIDE`] apart.
    #[inline(always)]
    pub fn starting_at(&mut self, point: I64Vec2) -> &mut [f32] {
        let index = self.index_of(point);
        &mut self.values[index..]
    }

    /// Fills the sub-rectangle `part` with SIMD vectors, by calling `vector(row, column)` for each.
    #[inline(always)]
    pub fn write<S: Simd>(
        &mut self,
        _: S,
        part: LevelRect,
        vector: impl Fn(usize, usize) -> S::f32s,
    ) {
        let (start, values) = (self.index_of(part.first), &mut *self.values);
        part.sweep::<S>(
            #[inline(always)]
            |row, column| {
                let index = (start + row * STRIDE + column) % CAPACITY;
                store(vector(row, column), &mut values[index..]);
            },
        );
    }

    /// Fills the buffer with subdivided cells, by calling `block(row, column)` for each vector of
    /// cells of the next coarser level.
    #[inline(always)]
    pub fn write_blocks<S: Simd>(
        &mut self,
        block: impl Fn(usize, usize) -> SubdividedSimdCells<S>,
    ) {
        let cells = self.area.cells();
        let (start, values) = (self.index_of(2 * cells.first), &mut *self.values);
        cells.sweep::<S>(
            #[inline(always)]
            |row, column| {
                let out = &mut values[(start + 2 * (row * STRIDE + column)) % CAPACITY..];
                let [upper, lower] = block(row, column);
                store_pair::<S>(upper, out);
                store_pair::<S>(lower, &mut out[STRIDE..]);
            },
        );
    }

    /// A read-only view for stencils, with its origin at the cell `first`.
    #[inline(always)]
    pub fn view(&self, first: I64Vec2) -> HeightView<'_> {
        HeightView { values: &self.values, start: self.index_of(first) - REACH * STRIDE - REACH }
    }

    #[inline(always)]
    fn index_of(&self, point: I64Vec2) -> usize {
        // Starting at an even column aligns the cells of the next coarser level with whole vectors.
        let column = point.x - (self.area.first.x & !1);
        let row = point.y - self.area.first.y + REACH as i64;
        self.start + row as usize * STRIDE + (column + MAX_LANES as i64) as usize
    }
}

/// The result of subdividing one SIMD vector of cells: two rows of points, each two vectors long.
pub(super) type SubdividedSimdCells<S> = [SimdVectorPair<S>; 2];
pub(super) type SimdVectorPair<S> = (<S as Simd>::f32s, <S as Simd>::f32s);

#[inline(always)]
pub(super) fn store_pair<S: Simd>((left, right): SimdVectorPair<S>, out: &mut [f32]) {
    store(left, out);
    store(right, &mut out[S::f32s::LEN..]);
}

impl Index<I64Vec2> for HeightBuffer {
    type Output = f32;

    fn index(&self, point: I64Vec2) -> &f32 {
        &self.values[self.index_of(point)]
    }
}

impl IndexMut<I64Vec2> for HeightBuffer {
    fn index_mut(&mut self, point: I64Vec2) -> &mut f32 {
        &mut self.starting_at(point)[0]
    }
}

/// A read-only view of a height buffer, in which rows and columns count from a chosen cell.
#[derive(Clone, Copy)]
pub(super) struct HeightView<'a> {
    values: &'a [f32; CAPACITY + NEIGHBOURHOOD_LEN],
    start: usize,
}

impl<'a> HeightView<'a> {
    /// The neighbourhood of the vector of cells that starts at `row` and `column` of this view.
    #[inline(always)]
    pub fn around(self, row: usize, column: usize) -> SimdNeighbourhood<'a> {
        let values = &self.values[(self.start + row * STRIDE + column) % CAPACITY..];
        SimdNeighbourhood(values.first_chunk().expect("a buffer has room for a last neighbourhood"))
    }
}

/// The heights around one SIMD vector of cells. The fixed size lets stencils read them without
/// bounds checks.
#[derive(Clone, Copy)]
pub(super) struct SimdNeighbourhood<'a>(&'a [f32; NEIGHBOURHOOD_LEN]);

impl SimdNeighbourhood<'_> {
    /// Loads, for each cell of the vector, the height that lies `dx` and `dz` cells away.
    #[inline(always)]
    pub fn shifted<S: Simd>(self, simd: S, dx: i64, dz: i64) -> S::f32s {
        let at = (dz + REACH as i64) as usize * STRIDE + (dx + REACH as i64) as usize;
        load(simd, &self.0[at..])
    }
}
