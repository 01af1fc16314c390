//! Random offsets that are computed on the fly from precomputed hashes of each column and row.

use fearless_simd::prelude::*;

use super::{Area, Drawn, Source, Tap, Wrap, coordinate};
use crate::{
    land::diamond_square::rule::CORNER,
    lattice::{
        Extent, Key,
        key::{self, AxisKey},
        simd::{MAX_LANES, load, steps_of, store},
    },
};

/// The capacity of a table of row or column hashes, which exceeds either side of a height buffer.
/// It is a power of two, so that wrapping an index is cheaper than a bounds check.
const MAX_CELLS: usize = 1024;

type Lines = [u32; MAX_CELLS + MAX_LANES];

/// Precomputed hashes of the columns and rows of a rectangle of cells. Indexed by axis, then by
/// whether the line passes through cell corners (0) or cell centres (1).
#[repr(align(64))]
pub(in super::super) struct LineKeys([[Lines; 2]; 2]);

impl Default for LineKeys {
    fn default() -> Self {
        Self([[[0; _]; _]; _])
    }
}

/// The default source of random offsets, which hashes the seed with each point's position.
pub(in super::super) struct Hashed<'a> {
    key: Key,
    wrap: [Wrap; 2],
    lines: &'a mut LineKeys,
}

impl<'a> Hashed<'a> {
    pub fn new(key: Key, extent: Extent, lines: &'a mut LineKeys) -> Self {
        Self { key, wrap: Wrap::of(extent), lines }
    }
}

impl Source for Hashed<'_> {
    #[inline(always)]
    fn draw<S: Simd>(&mut self, simd: S, cells: Area, kinds: &[Tap]) -> impl Drawn {
        let [columns, rows] = &mut self.lines.0;
        let halves = if matches!(kinds, [CORNER]) { 1 } else { 2 };
        write_keys(simd, self.key.columns, self.wrap[0], cells, 0, &mut columns[..halves]);
        write_keys(simd, self.key.rows, self.wrap[1], cells, 1, &mut rows[..halves]);
        &*self.lines
    }
}

impl Drawn for &LineKeys {
    #[inline(always)]
    fn get<S: Simd>(self, simd: S, (x, z): Tap, row: usize, column: usize) -> S::f32s {
        let [columns, rows] = &self.0;
        let columns = load(simd, &columns[x as usize][column % MAX_CELLS..]);
        key::offsets::<S>(columns, rows[z as usize][row % MAX_CELLS])
    }
}

/// Hashes the columns (`axis` 0) or rows (`axis` 1) of `cells`: those through cell corners into
/// `out[0]`, and those through cell centres into `out[1]`, if present.
#[inline(always)]
fn write_keys<S: Simd>(
    simd: S,
    key: AxisKey,
    wrap: Wrap,
    cells: Area,
    axis: usize,
    out: &mut [Lines],
) {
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
