//! A uniform grid of square bins over a finite world: a spatial index for finding what lies near a
//! sample window.

use std::ops::Range;

use bevy::math::I64Vec2;

use super::{Extent, LatticeRect, SampleWindow, between};

/// The layout of a uniform spatial grid whose square bins are `2^levels` finest samples wide.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BinGridLayout {
    pub(crate) levels: u32,
    extent: Extent,
    count: I64Vec2,
}

/// The columns or the rows of a sample window, grouped by the spatial bin that they fall in.
pub(crate) struct LinesByBin {
    /// Each sample's distance from the start of its bin, in metres.
    pub(crate) offsets: Vec<f32>,
    /// For each bin crossed: this axis's term of the bin's index (add a column's and a row's to get
    /// the index), and the range of the window's samples in the bin.
    pub(crate) runs: Vec<(usize, Range<usize>)>,
}

impl BinGridLayout {
    pub(crate) fn new(extent: Extent, levels: u32) -> Self {
        let cells = extent.cells().unwrap_or_default().as_i64vec2();
        let last = if extent.period().is_some() { cells - 1 } else { cells };
        Self { levels, extent, count: (last >> levels) + 1 }
    }

    /// The layout with bins twice as wide.
    pub(crate) fn doubled(self) -> Self {
        Self::new(self.extent, self.levels + 1)
    }

    pub(crate) fn len(self) -> usize {
        self.count.element_product() as usize
    }

    /// The row-major index of a bin. In a wrapping world, the bin's coordinates are wrapped first.
    pub(crate) fn index(self, bin: I64Vec2) -> usize {
        let bin = if self.extent.period().is_some() { bin & (self.count - 1) } else { bin };
        (bin.y * self.count.x + bin.x) as usize
    }

    /// The coordinates of the bin at a row-major `index`.
    pub(crate) fn bin(self, index: usize) -> I64Vec2 {
        I64Vec2::new(index as i64 % self.count.x, index as i64 / self.count.x)
    }

    /// The bins that overlap a rectangle of lattice points.
    pub(crate) fn covering(self, area: LatticeRect) -> impl Iterator<Item = I64Vec2> {
        between(area.map(|point| self.extent.clamp(point) >> self.levels))
    }

    /// Groups the window's columns (`axis` 0) or rows (`axis` 1) by bin. `cell_size` is in metres.
    pub(crate) fn runs(self, window: SampleWindow, axis: usize, cell_size: f32) -> LinesByBin {
        let offset = |line| {
            let sample = self.extent.clamp(window.point(line, line))[axis];
            (sample & ((1 << self.levels) - 1)) as f32 * cell_size
        };
        let runs = window.runs(axis, |point| self.extent.clamp(point) >> self.levels).into_iter();
        let runs = runs.map(|(bin, samples)| (self.index(I64Vec2::AXES[axis] * bin), samples));
        LinesByBin { offsets: (0..window.size[axis]).map(offset).collect(), runs: runs.collect() }
    }
}
