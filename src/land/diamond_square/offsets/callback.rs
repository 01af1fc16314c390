//! Random offsets that come from the caller's closure.
//!
//! The closure is called ahead of the SIMD loops, so that the order of the calls does not depend on
//! the processor's vector width, and a seeded RNG gives the same map on every machine.

use fearless_simd::prelude::*;

use super::{
    AxisWrap, JitterTable, LevelRect, OffsetCallback, OffsetSource, TapOffset, coordinate,
};
use crate::lattice::{
    Extent,
    simd::{MAX_LANES, load},
};

/// A source of random offsets that calls the user's closure and buffers the results.
pub(in super::super) struct CallbackOffsets<'a> {
    callback: OffsetCallback<'a>,
    wrap: [AxisWrap; 2],
    /// The buffered offsets, indexed by the point's z and x position within its cell (0 or 1). Each
    /// buffer is row-major and `width` cells wide.
    answers: [[Vec<f32>; 2]; 2],
    width: usize,
}

impl<'a> CallbackOffsets<'a> {
    pub fn new(callback: OffsetCallback<'a>, extent: Extent) -> Self {
        Self { callback, wrap: AxisWrap::of(extent), answers: Default::default(), width: 0 }
    }
}

impl OffsetSource for CallbackOffsets<'_> {
    fn draw<S: Simd>(&mut self, _: S, cells: LevelRect, kinds: &[TapOffset]) -> impl JitterTable {
        self.width = cells.width();
        for &(dx, dz) in kinds {
            let answers = &mut self.answers[dz as usize][dx as usize];
            answers.resize(cells.width() * cells.depth() + MAX_LANES, 0.0);
            for (row, out) in answers.chunks_mut(self.width).take(cells.depth()).enumerate() {
                let z = self.wrap[1].apply(coordinate(cells, 1, row, dz));
                for (column, out) in out.iter_mut().enumerate() {
                    *out = (self.callback)(self.wrap[0].apply(coordinate(cells, 0, column, dx)), z);
                }
            }
        }
        &*self
    }
}

impl JitterTable for &CallbackOffsets<'_> {
    #[inline(always)]
    fn get<S: Simd>(self, simd: S, (x, z): TapOffset, row: usize, column: usize) -> S::f32s {
        load(simd, &self.answers[z as usize][x as usize][row * self.width + column..])
    }
}
