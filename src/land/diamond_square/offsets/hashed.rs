//! Random offsets that are computed on the fly from precomputed hashes of each column and row.

use fearless_simd::prelude::*;

use super::{AxisWrap, JitterTable, LevelRect, OffsetSource, TapOffset, coordinate};
use crate::{
    land::diamond_square::rule::CORNER,
    lattice::{
        Extent, RngKey, key,
        simd::{MAX_LANES, load, steps_of, store},
    },
};

/// The capacity of a table of row or column hashes, which exceeds either side of a height buffer.
/// It is a power of two, so that wrapping an index is cheaper than a bounds check.
const MAX_CELLS: usize = 1024;

type LineHashes = [u32; MAX_CELLS + MAX_LANES];

/// Precomputed hashes of the columns and rows of a rectangle of cells. Indexed by axis, then by
/// whether the line passes through cell corners (0) or cell centres (1).
#[repr(align(64))]
pub(in super::super) struct RowColumnHashes([[LineHashes; 2]; 2]);

impl Default for RowColumnHashes {
    fn default() -> Self {
        Self([[[0; _]; _]; _])
    }
}

/// The default source of random offsets, which hashes the seed with each point's position.
pub(in super::super) struct HashedOffsets<'a> {
    key: RngKey,
    wrap: [AxisWrap; 2],
    lines: &'a mut RowColumnHashes,
}

impl<'a> HashedOffsets<'a> {
    pub fn new(key: RngKey, extent: Extent, lines: &'a mut RowColumnHashes) -> Self {
        Self { key, wrap: AxisWrap::of(extent), lines }
    }
}

impl OffsetSource for HashedOffsets<'_> {
    #[inline(always)]
    fn draw<S: Simd>(
        &mut self,
        simd: S,
        cells: LevelRect,
        kinds: &[TapOffset],
    ) -> impl JitterTable {
        let tables = if matches!(kinds, [CORNER]) { 1 } else { 2 };
        self.hash_lines(simd, cells, 0, tables);
        self.hash_lines(simd, cells, 1, tables);
        &*self.lines
    }
}

impl JitterTable for &RowColumnHashes {
    #[inline(always)]
    fn get<S: Simd>(self, simd: S, (x, z): TapOffset, row: usize, column: usize) -> S::f32s {
        let [columns, rows] = &self.0;
        let columns = load(simd, &columns[x as usize][column % MAX_CELLS..]);
        key::offsets::<S>(columns, rows[z as usize][row % MAX_CELLS])
    }
}

impl HashedOffsets<'_> {
    /// Hashes the columns (`axis` 0) or rows (`axis` 1) through the corners of `cells`, and if
    /// `tables` is 2, those through the cells' centres too.
    #[inline(always)]
    fn hash_lines<S: Simd>(&mut self, simd: S, cells: LevelRect, axis: usize, tables: usize) {
        let (key, wrap) = ([self.key.columns, self.key.rows][axis], self.wrap[axis]);
        let out = &mut self.lines.0[axis][..tables];
        let count = [cells.width(), cells.depth()][axis];
        let at = |cell, halves| coordinate(cells, axis, cell, halves);
        let Some(mask) = wrap.as_mask(at(0, 0), at(count, 0)) else {
            for (halves, out) in (0..).zip(out) {
                for (cell, out) in out[..count].iter_mut().enumerate() {
                    *out = key.line(wrap.apply(at(cell, halves)));
                }
            }
            return;
        };
        let steps = S::u64s::from_fn(simd, |lane| lane as u64) << u32::from(cells.level);
        for cell in steps_of::<S>(count) {
            for (halves, out) in (0..).zip(&mut *out) {
                let low = (steps + at(cell, halves) as u64) & mask as u64;
                let high = (steps + at(cell + S::u64s::LEN, halves) as u64) & mask as u64;
                store(key.lines::<S>([low, high]), &mut out[cell % MAX_CELLS..]);
            }
        }
    }
}
