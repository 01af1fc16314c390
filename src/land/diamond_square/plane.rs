//! Buffers for the heights of an area.

use std::ops::{Index, IndexMut};

use bevy::math::I64Vec2;
use fearless_simd::prelude::*;

use super::area::Area;
use crate::lattice::simd::{MAX_LANES, load, store};

/// The widest area that a plane holds: a tile and its margins.
const MAX_WIDTH: usize = 33 * MAX_LANES;
/// Values from one row to the next.
///
/// It is a constant so that all of a point's neighbours are at fixed distances from one address,
/// and an odd number of cache lines so that the rows do not compete for the same cache sets.
pub(super) const STRIDE: usize = MAX_LANES + MAX_WIDTH + 3 * MAX_LANES;
/// How many cells away a stencil can read.
const REACH: usize = 2;
/// Values from the first that a vector of cells can read to the last.
const PATCH: usize = 2 * REACH * (STRIDE + 1) + MAX_LANES;
/// More values than the deepest area has. It is a power of two, so that taking an index modulo this is
/// cheaper than checking it.
const ROOM: usize = 1 << 18;

/// One value for each point of an [`Area`].
///
/// There is slack on every side, so that loops can run over whole vectors of whole cells. What they
/// compute from it lands on points that nobody reads.
pub(super) struct Plane {
    area: Area,
    values: Box<[f32; ROOM + PATCH]>,
    /// Where the first row of slack starts, which is on a cache line.
    start: usize,
}

impl Default for Plane {
    fn default() -> Self {
        // Unlike an array, this is never on the stack, and takes no memory until it is written to.
        let values = vec![0.0; ROOM + PATCH];
        let start = values.as_ptr().align_offset(size_of::<[f32; MAX_LANES]>()) % MAX_LANES;
        Self { area: Area::default(), values: values.try_into().expect("it has that many"), start }
    }
}

impl Plane {
    #[inline]
    pub fn area(&self) -> Area {
        self.area
    }

    /// Makes the plane cover `area`, with stale values.
    #[inline]
    pub fn cover(&mut self, area: Area) {
        debug_assert!(area.width() <= MAX_WIDTH && (area.depth() + 2 * REACH + 1) * STRIDE < ROOM);
        self.area = area;
    }

    /// The rows of `part`.
    #[inline(always)]
    pub fn rows(&self, part: Area) -> impl Iterator<Item = &[f32]> {
        let rows = self.values[self.index_of(part.first)..].chunks(STRIDE);
        rows.take(part.depth()).map(move |row| &row[..part.width()])
    }

    /// The values from `point` on, in rows [`STRIDE`] apart.
    #[inline(always)]
    pub fn starting_at(&mut self, point: I64Vec2) -> &mut [f32] {
        let index = self.index_of(point);
        &mut self.values[index..]
    }

    /// Fills `part` with the vector that starts at each `(row, column)` of it.
    #[inline(always)]
    pub fn write<S: Simd>(&mut self, _: S, part: Area, vector: impl Fn(usize, usize) -> S::f32s) {
        let (start, values) = (self.index_of(part.first), &mut *self.values);
        part.sweep::<S>(
            #[inline(always)]
            |row, column| {
                store(vector(row, column), &mut values[(start + row * STRIDE + column) % ROOM..]);
            },
        );
    }

    /// Fills the whole area with the block that starts at each `(row, column)` of its cells.
    #[inline(always)]
    pub fn write_blocks<S: Simd>(&mut self, block: impl Fn(usize, usize) -> Block<S>) {
        let cells = self.area.cells();
        let (start, values) = (self.index_of(2 * cells.first), &mut *self.values);
        cells.sweep::<S>(
            #[inline(always)]
            |row, column| {
                let out = &mut values[(start + 2 * (row * STRIDE + column)) % ROOM..];
                let [upper, lower] = block(row, column);
                store_pair::<S>(upper, out);
                store_pair::<S>(lower, &mut out[STRIDE..]);
            },
        );
    }

    /// What stencils can read around the cells from `first` on.
    #[inline(always)]
    pub fn band(&self, first: I64Vec2) -> Band<'_> {
        Band { values: &self.values, start: self.index_of(first) - REACH * STRIDE - REACH }
    }

    #[inline(always)]
    fn index_of(&self, point: I64Vec2) -> usize {
        // Counting from an even column puts whole cells of the level above on whole vectors.
        let column = point.x - (self.area.first.x & !1);
        let row = point.y - self.area.first.y + REACH as i64;
        self.start + row as usize * STRIDE + (column + MAX_LANES as i64) as usize
    }
}

/// The two rows of points, each two vectors long, that a vector of cells has in the finer level.
pub(super) type Block<S> = [Pair<S>; 2];
pub(super) type Pair<S> = (<S as Simd>::f32s, <S as Simd>::f32s);

#[inline(always)]
pub(super) fn store_pair<S: Simd>((left, right): Pair<S>, out: &mut [f32]) {
    store(left, out);
    store(right, &mut out[S::f32s::LEN..]);
}

impl Index<I64Vec2> for Plane {
    type Output = f32;

    fn index(&self, point: I64Vec2) -> &f32 {
        &self.values[self.index_of(point)]
    }
}

impl IndexMut<I64Vec2> for Plane {
    fn index_mut(&mut self, point: I64Vec2) -> &mut f32 {
        &mut self.starting_at(point)[0]
    }
}

/// Cells from some first one on, and what lies around them.
#[derive(Clone, Copy)]
pub(super) struct Band<'a> {
    values: &'a [f32; ROOM + PATCH],
    start: usize,
}

impl<'a> Band<'a> {
    /// The surroundings of the vector of cells that starts so many rows and columns on.
    #[inline(always)]
    pub fn patch(self, row: usize, column: usize) -> Patch<'a> {
        let values = &self.values[(self.start + row * STRIDE + column) % ROOM..];
        Patch(values.first_chunk().expect("a plane has room for a last patch"))
    }
}

/// One vector of cells and their surroundings, which can be read without further checks.
#[derive(Clone, Copy)]
pub(super) struct Patch<'a>(&'a [f32; PATCH]);

impl Patch<'_> {
    /// For each of the cells, the value `dx` and `dz` cells away.
    #[inline(always)]
    pub fn shifted<S: Simd>(self, simd: S, dx: i64, dz: i64) -> S::f32s {
        let at = (dz + REACH as i64) as usize * STRIDE + (dx + REACH as i64) as usize;
        load(simd, &self.0[at..])
    }
}
