//! Sample windows: the rectangle of lattice points, and the level of detail, that a request covers.

use std::ops::Range;

use bevy::{
    math::{I64Vec2, UVec2},
    reflect::Reflect,
};

use super::{LatticeRect, between, simd::OVERHANG};
use crate::error::{SettingsError, check_range};

/// A rectangle of samples at one level of detail.
///
/// Positions are counted in finest (LOD 0) samples, so a window does not depend on the cell size.
/// In lattice vectors, `y` runs along the world's Z axis.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
/// // 65 × 65 samples, four cells apart, from cell (1024, -256) on.
/// let window = SampleWindow::new(65, 65).at(1024, -256).with_lod(2);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Reflect)]
pub struct SampleWindow {
    /// The lattice point of the first sample, at the window's minimum corner.
    pub origin: I64Vec2,
    /// The number of samples along X and along Z.
    pub size: UVec2,
    /// The level of detail: samples are `2^lod` finest samples apart.
    pub lod: u8,
}

impl SampleWindow {
    /// The most samples in one window: 16,385², which is 1 GiB of heights.
    pub const MAX_SAMPLES: u64 = 16_385 * 16_385;
    /// The coarsest level of detail.
    pub const MAX_LOD: u8 = 24;
    /// The greatest distance of any sample from the origin along an axis, in finest samples.
    pub const MAX_REACH: i64 = super::Extent::MAX_REACH;

    /// A window of `width` × `depth` samples at full resolution, starting at the origin.
    pub const fn new(width: u32, depth: u32) -> Self {
        Self { origin: I64Vec2::ZERO, size: UVec2::new(width, depth), lod: 0 }
    }

    /// Moves the window so that its first sample is at (`x`, `z`), in finest samples.
    #[must_use]
    pub const fn at(mut self, x: i64, z: i64) -> Self {
        self.origin = I64Vec2::new(x, z);
        self
    }

    /// Sets the level of detail, which spaces the samples `2^lod` finest samples apart.
    #[must_use]
    pub const fn with_lod(mut self, lod: u8) -> Self {
        self.lod = lod;
        self
    }

    /// The finest level of detail that covers `cells` finest cells in at most `steps` steps, for
    /// example to fit a whole world into a minimap. With very few steps, the result may exceed
    /// [`MAX_LOD`](Self::MAX_LOD).
    ///
    /// ```
    /// # use bevy_diamond_square::SampleWindow;
    /// assert_eq!(SampleWindow::lod_to_fit(4096, 256), 4);
    /// assert_eq!(SampleWindow::lod_to_fit(4097, 256), 5);
    /// assert_eq!(SampleWindow::lod_to_fit(100, 256), 0);
    /// ```
    pub fn lod_to_fit(cells: u32, steps: u32) -> u8 {
        u64::from(cells.div_ceil(steps.max(1))).next_power_of_two().ilog2() as u8
    }

    /// The window from lattice point `first` to `last`, both included, at level of detail `lod`.
    pub(crate) fn spanning(first: I64Vec2, last: I64Vec2, lod: u8) -> Self {
        let size = (((last - first) >> lod) + 1).as_uvec2();
        Self { origin: first, size, lod }
    }

    /// The window whose only sample is the lattice point `point`.
    pub(crate) const fn single(point: I64Vec2) -> Self {
        Self::new(1, 1).at(point.x, point.y)
    }

    /// The distance between neighbouring samples, in finest samples.
    pub(crate) const fn step(self) -> i64 {
        1 << self.lod
    }

    pub(crate) const fn width(self) -> usize {
        self.size.x as usize
    }

    pub(crate) const fn samples(self) -> usize {
        self.size.x as usize * self.size.y as usize
    }

    /// The lattice point of the sample in this column and row.
    pub(crate) fn point(self, column: u32, row: u32) -> I64Vec2 {
        self.origin + (UVec2::new(column, row).as_i64vec2() << self.lod)
    }

    /// The lattice points of all the samples, row by row.
    pub(crate) fn points(self) -> impl Iterator<Item = I64Vec2> {
        let steps = between([I64Vec2::ZERO, self.size.as_i64vec2() - 1]);
        steps.map(move |step| self.origin + (step << self.lod))
    }

    /// The lattice point of the sample at a row-major `index`.
    pub(crate) fn point_at(self, index: usize) -> I64Vec2 {
        self.point(index as u32 % self.size.x, index as u32 / self.size.x)
    }

    /// A new buffer with one value for each sample, which `fill` writes row by row. It has the
    /// capacity to be padded for SIMD.
    pub(crate) fn filled(self, fill: impl FnOnce(Self, &mut [f32])) -> Vec<f32> {
        let mut values = vec![0.0; self.samples() + OVERHANG];
        values.truncate(self.samples());
        fill(self, &mut values);
        values
    }

    /// Groups consecutive columns (`axis` 0) or rows (`axis` 1) that lie in the same tile, where
    /// `tile_of` maps a lattice point to a tile. Returns each tile's coordinate and index range.
    pub(crate) fn runs(
        self,
        axis: usize,
        tile_of: impl Fn(I64Vec2) -> I64Vec2,
    ) -> Vec<(i64, Range<usize>)> {
        let mut runs: Vec<(i64, Range<usize>)> = Vec::new();
        for line in 0..self.size[axis] {
            let tile = tile_of(self.point(line, line))[axis];
            match runs.last_mut().filter(|run| run.0 == tile) {
                Some((_, lines)) => lines.end += 1,
                None => runs.push((tile, line as usize..line as usize + 1)),
            }
        }
        runs
    }

    pub(crate) fn last(self) -> I64Vec2 {
        self.point(self.size.x - 1, self.size.y - 1)
    }

    /// The rectangle from the window's first sample to its last.
    pub(crate) fn rect(self) -> LatticeRect {
        [self.origin, self.last()]
    }

    /// The window with `margin` more samples on every side.
    pub(crate) fn grown(self, margin: u32) -> Self {
        let origin = self.origin - i64::from(margin) * self.step();
        Self { origin, size: self.size + 2 * margin, ..self }
    }

    /// The sub-window of `count` rows that starts at row `first`.
    pub(crate) fn rows(self, first: u32, count: u32) -> Self {
        Self { origin: self.point(0, first), size: self.size.with_y(count), lod: self.lod }
    }

    /// Splits the window into horizontal strips of at most `rows` rows.
    pub(crate) fn bands(self, rows: u32) -> impl Iterator<Item = Self> {
        let firsts = (0..self.size.y).step_by(rows as usize);
        firsts.map(move |first| self.rows(first, rows.min(self.size.y - first)))
    }

    pub(crate) fn validate(self) -> Result<(), SettingsError> {
        let size = self.size.as_u64vec2();
        let (square_side, reach) = (Self::MAX_SAMPLES.isqrt(), Self::MAX_REACH);
        // Report the width as the error only if it is too large even for a square window.
        let widest = Self::MAX_SAMPLES / size.y.clamp(1, square_side);
        check_range("window.size.x", size.x, 1..=widest)?;
        check_range("window.size.y", size.y, 1..=Self::MAX_SAMPLES / size.x)?;
        check_range("window.lod", self.lod, 0..=Self::MAX_LOD)?;
        let longest = (2 * reach as u64) >> self.lod;
        check_range("window.size", size.max_element(), 1..=longest)?;
        let span = (self.size - 1).as_i64vec2() << self.lod;
        check_range("window.origin.x", self.origin.x, -reach..=reach - span.x)?;
        check_range("window.origin.y", self.origin.y, -reach..=reach - span.y)
    }
}
