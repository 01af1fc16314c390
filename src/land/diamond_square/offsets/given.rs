//! Offsets that the caller chooses.
//!
//! The order in which they are asked for decides what a caller's random generator makes, so it must stay.

use fearless_simd::prelude::*;

use super::{Area, Drawn, Source, Tap, Wrap, coordinate};
use crate::lattice::{
    Extent,
    simd::{MAX_LANES, load},
};

pub(in super::super) struct Given<'a> {
    ask: &'a mut dyn FnMut(i64, i64) -> f32,
    wrap: [Wrap; 2],
    /// For each place in a cell, rows of `width`.
    answers: [[Vec<f32>; 2]; 2],
    width: usize,
}

impl<'a> Given<'a> {
    pub fn new(ask: &'a mut dyn FnMut(i64, i64) -> f32, extent: Extent) -> Self {
        Self { ask, wrap: Wrap::of(extent), answers: Default::default(), width: 0 }
    }
}

impl Source for Given<'_> {
    fn draw<S: Simd, const N: usize>(
        &mut self,
        _: S,
        cells: Area,
        needed: [(Tap, Area); N],
    ) -> impl Drawn {
        self.width = cells.width();
        for ((x, z), part) in needed {
            let answers = &mut self.answers[z as usize][x as usize];
            answers.resize(cells.width() * cells.depth() + MAX_LANES, 0.0);
            let skipped = (part.first - cells.first).as_usizevec2();
            for row in 0..part.depth() {
                let z = self.wrap[1].apply(coordinate(part, 1, row, z));
                let out = &mut answers[(skipped.y + row) * self.width + skipped.x..];
                for (column, out) in out[..part.width()].iter_mut().enumerate() {
                    *out = (self.ask)(self.wrap[0].apply(coordinate(part, 0, column, x)), z);
                }
            }
        }
        &*self
    }
}

impl Drawn for &Given<'_> {
    #[inline(always)]
    fn get<S: Simd>(self, simd: S, (x, z): Tap, row: usize, column: usize) -> S::f32s {
        load(simd, &self.answers[z as usize][x as usize][row * self.width + column..])
    }
}
