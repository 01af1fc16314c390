//! Precomputed bounds and samples that speed up coarse windows, in a world that has a base lattice
//! (a base map or the result of erosion).

use super::GeneratedLand;
use crate::{
    error::Cancelled,
    job::Job,
    land::{diamond_square::BaseLattice, erosion::ErosionDomain},
    lattice::{BinGridLayout, HeightRange, MinMaxPyramid, SampleWindow},
};

/// Height bounds are stored for square blocks of `2^BLOCK_LEVELS` base lattice cells a side.
const BLOCK_LEVELS: u32 = 4;
/// Blocks whose height bounds one parallel task computes.
const BLOCKS_PER_TASK: usize = 256;
/// Rows of the eroded lattice that one parallel task samples.
const ROWS_PER_TASK: usize = 32;

/// A min-max pyramid of heights. Without it, bounding a large rectangle would read every point of
/// the base lattice under the rectangle.
pub(super) struct HeightBoundsPyramid {
    pub(super) ranges: MinMaxPyramid,
    /// The pyramid's smallest blocks are `2^levels` finest samples wide.
    levels: u32,
}

impl HeightBoundsPyramid {
    /// Builds the pyramid, or gives `None` for land without a stored base lattice, whose bounds are
    /// cheap at any size.
    pub(super) async fn new(land: &GeneratedLand, job: &Job) -> Result<Option<Self>, Cancelled> {
        let kernel = &land.height_fn.kernel;
        let BaseLattice::Lattice(_) = kernel.base else { return Ok(None) };
        let (lod, side) = (kernel.amplitudes.len() as u8, (1 << BLOCK_LEVELS) + 1);
        let bins = BinGridLayout::new(kernel.extent, u32::from(lod) + BLOCK_LEVELS);
        let mut ranges = vec![HeightRange::EMPTY; bins.len()];
        job.for_each_pausing(ranges.chunks_mut(BLOCKS_PER_TASK).enumerate(), |(task, ranges)| {
            for (index, range) in (task * BLOCKS_PER_TASK..).zip(ranges) {
                let corner = bins.bin(index) << bins.levels;
                *range =
                    land.bounds(SampleWindow::new(side, side).at(corner.x, corner.y).with_lod(lod));
            }
        })
        .await?;
        Ok(Some(Self { ranges: MinMaxPyramid::new(bins, ranges), levels: bins.levels }))
    }

    /// Height bounds for a large window. Gives `None` for a small window, whose bounds are cheap to
    /// compute directly, and tighter that way.
    pub(super) fn over(&self, window: SampleWindow) -> Option<HeightRange> {
        let is_large = (window.last() - window.origin).max_element() >> self.levels > 2;
        is_large.then(|| self.ranges.over(window.rect()))
    }
}

/// The final heights and river levels at every point of the eroded lattice, computed once.
///
/// Without them, a coarse window would visit thousands of river segments, each of which affects
/// only a sample or two.
pub(super) struct CoarseSampleCache {
    lattice: ErosionDomain,
    pub(super) heights: Vec<f32>,
    pub(super) river_levels: Vec<f32>,
}

impl CoarseSampleCache {
    pub(super) async fn new(
        land: &GeneratedLand,
        lattice: ErosionDomain,
        job: &Job,
    ) -> Result<Self, Cancelled> {
        let [mut heights, mut river_levels] = [(); 2].map(|()| vec![0.0; lattice.grid.len()]);
        let (width, band) = (lattice.grid.width, ROWS_PER_TASK * lattice.grid.width);
        let bands = heights.chunks_mut(band).zip(river_levels.chunks_mut(band)).enumerate();
        job.for_each_pausing(bands, |(task, (heights, river_levels))| {
            let (first, count) = (task * ROWS_PER_TASK, heights.len() / width);
            let window = lattice.window().rows(first as u32, count as u32);
            land.fill(window, heights);
            land.fill_river_level(window, river_levels);
        })
        .await?;
        Ok(Self { lattice, heights, river_levels })
    }

    /// Whether every sample of the window is a point of the eroded lattice, and so is stored here.
    pub(super) fn covers(&self, window: SampleWindow) -> bool {
        let alignment = (window.origin.x | window.origin.y | window.step()).trailing_zeros();
        alignment >= self.lattice.levels
    }

    /// Copies a window of `field`, which is `heights` or `river_levels`, wrapping or clamping at
    /// the world's edge.
    pub(super) fn copy(&self, field: &[f32], window: SampleWindow, out: &mut [f32]) {
        let ErosionDomain { grid, levels, .. } = self.lattice;
        let fold = |sample: i64, side: usize| {
            let (point, last) = (sample >> levels, side as i64 - 1);
            (if grid.wraps { point & last } else { point.clamp(0, last) }) as usize
        };
        let columns: Vec<_> =
            (0..window.size.x).map(|x| fold(window.point(x, 0).x, grid.width)).collect();
        for (z, out) in (0..).zip(out.chunks_exact_mut(window.width())) {
            let row = &field[fold(window.point(0, z).y, grid.depth) * grid.width..];
            out.iter_mut().zip(&columns).for_each(|(out, &column)| *out = row[column]);
        }
    }
}
