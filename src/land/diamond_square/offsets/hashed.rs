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

/// Up to this many lines are quicker to hash one by one than as a SIMD vector.
const FEW_LINES: usize = 4;

type LineHashes = [u32; MAX_CELLS + MAX_LANES];

/// Precomputed hashes of the columns and rows of a rectangle of cells.
#[repr(align(64))]
pub(in super::super) struct RowColumnHashes {
    /// Indexed by axis, then by whether the line passes through cell corners (0) or centres (1).
    current: [[LineHashes; 2]; 2],
    /// For each axis, the corner and centre lines in turn: the next finer level's corner lines.
    finer: [LineHashes; 2],
}

impl Default for RowColumnHashes {
    fn default() -> Self {
        Self { current: [[[0; _]; _]; _], finer: [[0; _]; _] }
    }
}

/// The default source of random offsets, which hashes the seed with each point's position.
pub(in super::super) struct HashedOffsets<'a> {
    key: RngKey,
    wrap: [AxisWrap; 2],
    lines: &'a mut RowColumnHashes,
    /// The points whose lines are in [`RowColumnHashes::finer`].
    finer: Option<LevelRect>,
}

impl<'a> HashedOffsets<'a> {
    pub fn new(key: RngKey, extent: Extent, lines: &'a mut RowColumnHashes) -> Self {
        Self { key, wrap: AxisWrap::of(extent), lines, finer: None }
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
        // A level's corners are the points of the level before, so half of the hashes are known.
        let known = self.finer.take().filter(|known| known.contains(cells));
        let has_centres = !matches!(kinds, [CORNER]);
        for axis in 0..2 {
            let count = [cells.width(), cells.depth()][axis];
            if let Some(known) = known {
                let start = (cells.first[axis] - known.first[axis]) as usize;
                let RowColumnHashes { current, finer } = &mut *self.lines;
                for cell in steps_of::<S>(count) {
                    let hashes: S::u32s = load(simd, &finer[axis][(start + cell) % MAX_CELLS..]);
                    store(hashes, &mut current[axis][0][cell % MAX_CELLS..]);
                }
            }
            for halves in usize::from(known.is_some())..1 + usize::from(has_centres) {
                self.hash_lines(simd, cells, axis, halves);
            }
        }
        if has_centres && 2 * cells.width().max(cells.depth()) <= MAX_CELLS {
            self.keep_for_finer_level(simd, cells);
        }
        &*self.lines
    }
}

impl JitterTable for &RowColumnHashes {
    #[inline(always)]
    fn get<S: Simd>(self, simd: S, (x, z): TapOffset, row: usize, column: usize) -> S::f32s {
        let [columns, rows] = &self.current;
        let columns = load(simd, &columns[x as usize][column % MAX_CELLS..]);
        key::offsets::<S>(columns, rows[z as usize][row % MAX_CELLS])
    }
}

impl HashedOffsets<'_> {
    /// Hashes the columns (`axis` 0) or rows (`axis` 1) through the corners (`halves` 0) or the
    /// centres (`halves` 1) of `cells`.
    #[inline(always)]
    fn hash_lines<S: Simd>(&mut self, simd: S, cells: LevelRect, axis: usize, halves: usize) {
        let (key, wrap) = ([self.key.columns, self.key.rows][axis], self.wrap[axis]);
        let out = &mut self.lines.current[axis][halves];
        let count = [cells.width(), cells.depth()][axis];
        let at = |cell| coordinate(cells, axis, cell, halves as i64);
        let Some(mask) = wrap.as_mask(at(0), at(count - 1)).filter(|_| count > FEW_LINES) else {
            for (cell, out) in out[..count].iter_mut().enumerate() {
                *out = key.line(wrap.apply(at(cell)));
            }
            return;
        };
        let steps = S::u64s::from_fn(simd, |lane| lane as u64) << u32::from(cells.level);
        for cell in steps_of::<S>(count) {
            let low = (steps + at(cell) as u64) & mask as u64;
            let high = (steps + at(cell + S::u64s::LEN) as u64) & mask as u64;
            store(key.lines::<S>([low, high]), &mut out[cell % MAX_CELLS..]);
        }
    }

    /// Interleaves the corner and centre lines of `cells`, for the next subdivision step to reuse.
    #[inline(always)]
    fn keep_for_finer_level<S: Simd>(&mut self, simd: S, cells: LevelRect) {
        let RowColumnHashes { current, finer } = &mut *self.lines;
        for (axis, count) in [cells.width(), cells.depth()].into_iter().enumerate() {
            let [corners, centres] = &current[axis];
            for cell in steps_of::<S>(count) {
                let corners: S::u32s = load(simd, &corners[cell % MAX_CELLS..]);
                let centres: S::u32s = load(simd, &centres[cell % MAX_CELLS..]);
                let (left, right) = corners.interleave(centres);
                store(left, &mut finer[axis][2 * cell % MAX_CELLS..]);
                store(right, &mut finer[axis][(2 * cell + S::u32s::LEN) % MAX_CELLS..]);
            }
        }
        let (first, last) = (2 * cells.first, 2 * cells.last + 1);
        self.finer = Some(LevelRect { first, last, level: cells.level - 1 });
    }
}
