//! Squares that tile a finite world, for finding what lies near a window.

use std::ops::Range;

use bevy::math::I64Vec2;

use super::{Extent, SampleWindow, between};

/// A tiling by squares of `2^levels` finest samples.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bins {
    pub(crate) levels: u32,
    extent: Extent,
    count: I64Vec2,
}

/// The samples along one side of a window, grouped by bin.
pub(crate) struct Runs {
    /// Each sample's distance from the start of its bin, in metres.
    pub(crate) offsets: Vec<f32>,
    /// Each bin's share of the index, and its samples.
    pub(crate) runs: Vec<(usize, Range<usize>)>,
}

impl Bins {
    pub(crate) fn new(extent: Extent, levels: u32) -> Self {
        let cells = extent.cells().unwrap_or_default().as_i64vec2();
        let last = if extent.period().is_some() { cells - 1 } else { cells };
        Self { levels, extent, count: (last >> levels) + 1 }
    }

    /// The tiling by squares twice as wide.
    pub(crate) fn doubled(self) -> Self {
        Self::new(self.extent, self.levels + 1)
    }

    pub(crate) fn len(self) -> usize {
        self.count.element_product() as usize
    }

    /// Where a bin is stored. It may lie in any repeat of a wrapping world.
    pub(crate) fn index(self, bin: I64Vec2) -> usize {
        let bin = if self.extent.period().is_some() { bin & (self.count - 1) } else { bin };
        (bin.y * self.count.x + bin.x) as usize
    }

    /// The bin that is stored at `index`.
    pub(crate) fn bin(self, index: usize) -> I64Vec2 {
        I64Vec2::new(index as i64 % self.count.x, index as i64 / self.count.x)
    }

    /// The bins that hold the samples from `first` to `last`.
    pub(crate) fn covering(self, first: I64Vec2, last: I64Vec2) -> impl Iterator<Item = I64Vec2> {
        between([first, last].map(|point| self.extent.clamp(point) >> self.levels))
    }

    /// Groups the window's columns (`axis` 0) or rows (1), whose cells are `cell_size` metres.
    pub(crate) fn runs(self, window: SampleWindow, axis: usize, cell_size: f32) -> Runs {
        let offset = |line| {
            let sample = self.extent.clamp(window.point(line, line))[axis];
            (sample & ((1 << self.levels) - 1)) as f32 * cell_size
        };
        let runs = window.runs(axis, |point| self.extent.clamp(point) >> self.levels).into_iter();
        let runs = runs.map(|(bin, samples)| (self.index(I64Vec2::AXES[axis] * bin), samples));
        Runs { offsets: (0..window.size[axis]).map(offset).collect(), runs: runs.collect() }
    }
}
