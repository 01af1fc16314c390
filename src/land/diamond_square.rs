//! The diamond-square algorithm, evaluated for any window of any world at any level of detail.
//!
//! A point's random offset is a hash of its position, so a height depends only on the settings. A
//! window is subdivided from a slightly larger window of the next coarser level, and so on up to
//! the base lattice. `docs/algorithm.md` explains the method.
//!
//! Level `n` is the lattice of points that are `2^n` finest samples apart.

mod base;
mod bounds;
mod buffer;
mod level;
mod offsets;
mod output;
mod rect;
mod rule;
mod stencil;
#[cfg(test)]
mod tests;
mod tiling;

use std::{cell::Cell, mem};

pub use self::stencil::{Amplitude, Stencil};
pub(crate) use self::{
    base::{BaseLattice, EndlessHeightSource},
    stencil::{FlatLandDamping, amplitudes},
};
use self::{
    buffer::HeightBuffer,
    level::CornerAndCentreHeights,
    offsets::{AnyOffsetSource, CallbackOffsets, HashedOffsets, OffsetCallback, RowColumnHashes},
    output::SubdivisionOutput,
    rect::LevelRect,
};
use crate::lattice::{Extent, RngKey, SampleWindow};

/// A configured diamond-square generator: all the parameters that determine a heightfield.
#[derive(Clone, Debug)]
pub(crate) struct DiamondSquare {
    pub key: RngKey,
    /// The world's size and topology. Each side is a multiple of the base lattice's spacing.
    pub extent: Extent,
    pub stencil: Stencil,
    pub base: BaseLattice,
    /// The displacement amplitudes of each subdivision level in metres, coarsest first. Base
    /// lattice points are `2^amplitudes.len()` finest samples apart.
    pub amplitudes: Vec<Amplitude>,
    pub damping: Option<FlatLandDamping>,
}

impl DiamondSquare {
    /// The maximum number of subdivision levels, which allows features of up to 16 million cells.
    pub(crate) const MAX_LEVELS: u32 = 24;

    /// Creates fractal noise with the smooth stencil. Base values from -1 to 1 lie `2^levels`
    /// samples apart. The displacement starts at `first` and is multiplied by `roughness` at each
    /// level.
    pub fn noise(key: RngKey, extent: Extent, levels: u32, first: f32, roughness: f32) -> Self {
        Self {
            key,
            extent,
            stencil: Stencil::Smooth,
            base: BaseLattice::Seeded { amplitude: 1.0, corners: None },
            amplitudes: amplitudes(Stencil::Smooth, levels, first, roughness),
            damping: None,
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
        window.filled(|window, out| self.fill(window, out))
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

    fn with_pass(&self, given: Option<OffsetCallback>, work: impl FnOnce(&mut DiamondSquareRun)) {
        thread_local!(static SCRATCH: Cell<Option<Box<DiamondSquareScratch>>> = const { Cell::new(None) });
        // The buffers are moved out and not borrowed, because an offset callback or an endless base
        // may itself sample a terrain and so re-enter this function.
        let mut scratch = SCRATCH.take().unwrap_or_default();
        let DiamondSquareScratch { level, finer, keys, nested } = &mut *scratch;
        SCRATCH.set(nested.take());
        let offsets = match given {
            Some(callback) => {
                AnyOffsetSource::Callback(CallbackOffsets::new(callback, self.extent))
            }
            None => AnyOffsetSource::Hashed(HashedOffsets::new(self.key, self.extent, keys)),
        };
        work(&mut DiamondSquareRun { kernel: self, offsets, level, finer });
        *nested = SCRATCH.take();
        SCRATCH.set(Some(scratch));
    }
}

/// Thread-local buffers that are reused between calls. They reserve 3 MB, but because windows are
/// tiled, only about 1 MB is ever written.
#[derive(Default)]
struct DiamondSquareScratch {
    level: CornerAndCentreHeights,
    finer: HeightBuffer,
    keys: RowColumnHashes,
    /// The buffers of a call that was made while these were in use.
    nested: Option<Box<Self>>,
}

/// The state of one diamond-square evaluation: the generator, its offset source and scratch
/// buffers.
struct DiamondSquareRun<'a> {
    kernel: &'a DiamondSquare,
    offsets: AnyOffsetSource<'a>,
    level: &'a mut CornerAndCentreHeights,
    finer: &'a mut HeightBuffer,
}

impl DiamondSquareRun<'_> {
    /// Computes the heights of `target` by recursively subdividing from the base lattice.
    fn heights(&mut self, target: LevelRect) -> &HeightBuffer {
        let kernel = self.kernel;
        if target.level >= kernel.base_level() {
            self.level.corners.cover(target);
            kernel.fill_base(&mut self.offsets, &mut self.level.corners);
        } else {
            self.heights(target.parent(kernel.stencil.reach()));
            self.level.refine(
                kernel,
                &mut self.offsets,
                target,
                SubdivisionOutput::Buffer(self.finer),
            );
            mem::swap(&mut self.level.corners, self.finer);
        }
        &self.level.corners
    }
}
