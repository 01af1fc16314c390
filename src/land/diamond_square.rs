//! The diamond-square algorithm, evaluated for any window of any world at any level of detail.
//!
//! A point's random offset is a hash of its position, so a height depends only on the settings. A
//! window is subdivided from a slightly larger window of the next coarser level, and so on up to
//! the base lattice. `docs/algorithm.md` explains the method.
//!
//! Level `n` is the lattice of points that are `2^n` finest samples apart.

mod area;
mod base;
mod bounds;
mod level;
mod offsets;
mod plane;
mod rows;
mod rule;
mod stencil;
#[cfg(test)]
mod tests;
mod tiling;

use std::{cell::Cell, mem};

pub use self::stencil::{Amplitude, Stencil};
use self::{
    area::Area,
    level::Level,
    offsets::{Given, Hashed, LineKeys, OffsetCallback, Offsets},
    plane::Plane,
    rows::Rows,
};
pub(crate) use self::{
    base::{Base, EndlessLattice},
    stencil::{Relief, amplitudes},
};
use crate::lattice::{Extent, Key, SampleWindow};

/// A configured diamond-square generator: all the parameters that determine a heightfield.
#[derive(Clone, Debug)]
pub(crate) struct Kernel {
    pub key: Key,
    /// The world's size and topology. Each side is a multiple of the base lattice's spacing.
    pub extent: Extent,
    pub stencil: Stencil,
    pub base: Base,
    /// The displacement amplitudes of each subdivision level in metres, coarsest first. Base
    /// lattice points are `2^amplitudes.len()` finest samples apart.
    pub amplitudes: Vec<Amplitude>,
    pub relief: Option<Relief>,
}

impl Kernel {
    /// The maximum number of subdivision levels, which allows features of up to 16 million cells.
    pub(crate) const MAX_LEVELS: u32 = 24;

    /// Creates fractal noise with the smooth stencil. Base values from -1 to 1 lie `2^levels`
    /// samples apart. The displacement starts at `first` and is multiplied by `roughness` at each
    /// level.
    pub(crate) fn noise(key: Key, extent: Extent, levels: u32, first: f32, roughness: f32) -> Self {
        Self {
            key,
            extent,
            stencil: Stencil::Smooth,
            base: Base::Seeded { amplitude: 1.0, corners: None },
            amplitudes: amplitudes(Stencil::Smooth, levels, first, roughness),
            relief: None,
        }
    }

    /// Writes the heights of `window` to `out`, row by row.
    ///
    /// Points outside a bounded world take the height of the nearest point of its border.
    pub(crate) fn fill(&self, window: SampleWindow, out: &mut [f32]) {
        self.with_pass(None, |pass| pass.fill(window, out));
    }

    /// The heights of `window`, row by row, in a new buffer.
    pub(crate) fn heights(&self, window: SampleWindow) -> Vec<f32> {
        let mut heights = vec![0.0; window.samples()];
        self.fill(window, &mut heights);
        heights
    }

    /// Like [`fill`](Self::fill), but takes the random offsets from a callback instead of the seed.
    ///
    /// `offsets` receives coordinates that are already wrapped into the world, and may be called
    /// more than once for a point.
    pub(crate) fn fill_with(&self, window: SampleWindow, offsets: OffsetCallback, out: &mut [f32]) {
        self.with_pass(Some(offsets), |pass| pass.fill(window, out));
    }

    fn base_level(&self) -> u8 {
        self.amplitudes.len() as u8
    }

    /// The amplitudes of the subdivision steps from `level` down to level 0, coarsest first.
    fn amplitudes_below(&self, level: u8) -> &[Amplitude] {
        &self.amplitudes[usize::from(self.base_level() - level)..]
    }

    fn with_pass(&self, given: Option<OffsetCallback>, work: impl FnOnce(&mut Pass)) {
        thread_local!(static SCRATCH: Cell<Option<Box<Scratch>>> = const { Cell::new(None) });
        // The buffers are moved out and not borrowed, because an offset callback may itself sample
        // a terrain and so re-enter this function.
        let mut scratch = SCRATCH.take().unwrap_or_default();
        let Scratch { level, finer, keys } = &mut *scratch;
        let offsets = match given {
            Some(ask) => Offsets::Given(Given::new(ask, self.extent)),
            None => Offsets::Hashed(Hashed::new(self.key, self.extent, keys)),
        };
        work(&mut Pass { kernel: self, offsets, level, finer });
        SCRATCH.set(Some(scratch));
    }
}

/// Thread-local buffers that are reused between calls. They reserve 3 MB, but because windows are
/// tiled, only about 1 MB is ever written.
#[derive(Default)]
struct Scratch {
    level: Level,
    finer: Plane,
    keys: LineKeys,
}

/// The state of one diamond-square evaluation: the generator, its offset source and scratch
/// buffers.
struct Pass<'a> {
    kernel: &'a Kernel,
    offsets: Offsets<'a>,
    level: &'a mut Level,
    finer: &'a mut Plane,
}

impl Pass<'_> {
    /// Computes the heights of `target` by recursively subdividing from the base lattice.
    fn heights(&mut self, target: Area) -> &Plane {
        let kernel = self.kernel;
        if target.level >= kernel.base_level() {
            self.level.corners.cover(target);
            kernel.fill_base(&mut self.offsets, &mut self.level.corners);
        } else {
            self.heights(target.parent(kernel.stencil.reach()));
            self.level.refine(kernel, &mut self.offsets, target, Rows::Plane(self.finer));
            mem::swap(&mut self.level.corners, self.finer);
        }
        &self.level.corners
    }

    /// Computes the heights of `target`, which must be finer than the base level, and writes the
    /// last subdivision directly to `out`.
    fn write_heights(&mut self, target: Area, out: Rows) {
        self.heights(target.parent(self.kernel.stencil.reach()));
        self.level.refine(self.kernel, &mut self.offsets, target, out);
    }
}
