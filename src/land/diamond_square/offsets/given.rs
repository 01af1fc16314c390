//! Offsets that the caller chooses.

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
    fn draw<S: Simd>(&mut self, _: S, cells: Area, kinds: &[Tap]) -> impl Drawn {
        self.width = cells.width();
        for &(x, z) in kinds {
            let answers = &mut self.answers[z as usize][x as usize];
            answers.clear();
            for row in 0..cells.depth() {
                let z = self.wrap[1].apply(coordinate(cells, 1, row, z));
                let xs = (0..self.width).map(|column| coordinate(cells, 0, column, x));
                answers.extend(xs.map(|x| (self.ask)(self.wrap[0].apply(x), z)));
            }
            answers.extend([0.0; MAX_LANES]);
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
