//! A 2D grid of heights, with bilinear and bicubic sampling.

mod resampling;
pub(crate) mod stored;

use std::fmt;

use bevy::math::{BVec2, DVec2, UVec2, Vec2};
use serde::{Deserialize, Serialize};

use super::{
    SampleWindow,
    blend::{catmull_rom, mix},
};
use crate::error::{SettingsError, check_range, check_sample_count};

/// The minimum and maximum of a set of heights.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct HeightRange {
    /// The lowest height.
    pub min: f32,
    /// The highest height.
    pub max: f32,
}

impl HeightRange {
    /// The range that holds no height. Its union with any range is that range.
    pub(crate) const EMPTY: Self = Self::new(f32::INFINITY, f32::NEG_INFINITY);

    /// The range from `min` to `max`.
    pub const fn new(min: f32, max: f32) -> Self {
        Self { min, max }
    }

    /// The size of the range: `max - min`.
    pub fn span(self) -> f32 {
        self.max - self.min
    }

    /// The range of `heights`, ignoring NaN. An empty slice gives the empty range, from +∞ to -∞.
    #[inline(always)] // Into the caller's SIMD variants.
    pub(crate) fn of(heights: &[f32]) -> Self {
        // The compiler vectorises integer min and max, but not float min and max. Inverting the
        // magnitude bits of negative floats makes the bit patterns sort like the values, and doing
        // so twice restores them.
        let flip = |bits: i32| bits ^ ((bits >> 31) & i32::MAX);
        let [bottom, top] =
            [f32::NEG_INFINITY, f32::INFINITY].map(|end| flip(end.to_bits() as i32));
        let (mut min, mut max) = (top, bottom);
        for height in heights {
            let rank = flip(height.to_bits() as i32);
            min = min.min(if height.is_nan() { top } else { rank });
            max = max.max(if height.is_nan() { bottom } else { rank });
        }
        Self::new(f32::from_bits(flip(min) as u32), f32::from_bits(flip(max) as u32))
    }

    /// The range with both ends moved outwards by `metres`.
    pub(crate) fn widened(self, metres: f32) -> Self {
        Self::new(self.min - metres, self.max + metres)
    }

    /// The range with both ends moved up by `metres`.
    pub(crate) fn raised(self, metres: f32) -> Self {
        Self::new(self.min + metres, self.max + metres)
    }

    /// The range of the sums of a height in this range and an offset in another.
    pub(crate) fn plus(self, offsets: Self) -> Self {
        Self::new(self.min + offsets.min, self.max + offsets.max)
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self::new(self.min.min(other.min), self.max.max(other.max))
    }
}

/// A rectangle of heights, stored row by row with X running fastest.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::Heightmap};
/// let map = Heightmap::new(2, 2, vec![0.0, 10.0, 20.0, 30.0])?;
/// assert_eq!(map.sample(vec2(0.5, 0.5)), Some(15.0));
/// # Ok::<(), BevyError>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Heightmap {
    size: UVec2,
    heights: Vec<f32>,
}

impl Heightmap {
    /// Creates a map from `width × depth` heights in row-major order.
    ///
    /// # Errors
    ///
    /// If a side is zero, the size is beyond [`SampleWindow::MAX_SAMPLES`], or the number of
    /// heights does not match it.
    pub fn new(width: u32, depth: u32, heights: Vec<f32>) -> Result<Self, SettingsError> {
        let window = SampleWindow::new(width, depth);
        window.validate()?;
        check_sample_count("heights.len()", heights.len(), window.samples())?;
        Ok(Self { size: window.size, heights })
    }

    /// Creates a map by calling `height` with the column and row of each sample.
    ///
    /// # Errors
    ///
    /// If a side is zero, or the size is beyond [`SampleWindow::MAX_SAMPLES`].
    pub fn from_fn(
        size: UVec2,
        mut height: impl FnMut(UVec2) -> f32,
    ) -> Result<Self, SettingsError> {
        let window = SampleWindow::new(size.x, size.y);
        window.validate()?;
        let mut heights = Vec::with_capacity(window.samples());
        heights.extend(window.points().map(|point| height(point.as_uvec2())));
        Ok(Self { size, heights })
    }

    /// Returns an error for the first height that is NaN or outside `-most..=most`.
    pub(crate) fn check_heights(&self, most: f32) -> Result<(), SettingsError> {
        // A pass without an early exit is vectorised.
        if self.heights.iter().fold(true, |all, height| all & (height.abs() <= most)) {
            return Ok(());
        }
        match self.heights.iter().position(|height| !(-most..=most).contains(height)) {
            Some(at) => check_range(&format!("heights[{at}]"), self.heights[at], -most..=most),
            None => Ok(()),
        }
    }

    /// Creates a map of zeros. The caller must have validated `size`.
    pub(crate) fn zeroed(size: UVec2) -> Self {
        Self { size, heights: vec![0.0; size.x as usize * size.y as usize] }
    }

    /// The number of samples along X and along Z.
    pub fn size(&self) -> UVec2 {
        self.size
    }

    /// The number of samples along X.
    pub fn width(&self) -> u32 {
        self.size.x
    }

    /// The number of samples along Z.
    pub fn depth(&self) -> u32 {
        self.size.y
    }

    /// All heights, row by row.
    pub fn heights(&self) -> &[f32] {
        &self.heights
    }

    /// Mutable access to all heights, row by row.
    pub fn heights_mut(&mut self) -> &mut [f32] {
        &mut self.heights
    }

    /// Consumes the map and returns its heights, row by row.
    pub fn into_heights(self) -> Vec<f32> {
        self.heights
    }

    /// The sample in column `x` of row `z`, or `None` outside the map.
    pub fn get(&self, x: u32, z: u32) -> Option<f32> {
        (x < self.size.x && z < self.size.y).then(|| self.at(x, z))
    }

    /// The sample at (`x`, `z`), with both coordinates wrapped as if the map were tiled.
    pub fn get_wrapped(&self, x: i64, z: i64) -> f32 {
        let size = self.size.as_i64vec2();
        self.at(x.rem_euclid(size.x) as u32, z.rem_euclid(size.y) as u32)
    }

    pub(crate) fn at(&self, x: u32, z: u32) -> f32 {
        self.heights[z as usize * self.size.x as usize + x as usize]
    }

    /// Interpolates bilinearly at a position counted in samples, or gives `None` outside the map.
    pub fn sample(&self, position: Vec2) -> Option<f32> {
        let inside = position.cmpge(Vec2::ZERO) & position.cmple((self.size - 1).as_vec2());
        inside.all().then(|| self.sample_wrapped(position))
    }

    /// Interpolates bilinearly at a position counted in samples, wrapping as if the map were tiled.
    pub fn sample_wrapped(&self, position: Vec2) -> f32 {
        let floor = position.floor();
        let part = position - floor;
        let cell = floor.as_i64vec2().rem_euclid(self.size.as_i64vec2());
        let row = |z| mix(self.get_wrapped(cell.x, z), self.get_wrapped(cell.x + 1, z), part.x);
        mix(row(cell.y), row(cell.y + 1), part.y)
    }

    /// Interpolates bicubically (Catmull-Rom), which leaves no creases, at a position counted in
    /// samples. Coordinates wrap along the axes set in `wraps`, and are clamped to the edge along
    /// the others.
    pub(crate) fn smoothly_at(&self, position: DVec2, wraps: BVec2) -> f32 {
        let (cell, part) = (position.floor().as_i64vec2(), position.fract_gl().as_vec2());
        let [columns, rows] = [0, 1].map(|axis| {
            let side = i64::from(self.size[axis]);
            [-1, 0, 1, 2].map(|step| match cell[axis] + step {
                line if wraps.test(axis) => line.rem_euclid(side) as u32,
                line => line.clamp(0, side - 1) as u32,
            })
        });
        catmull_rom(rows.map(|z| catmull_rom(columns.map(|x| self.at(x, z)), part.x)), part.y)
    }

    /// The lowest and the highest sample.
    pub fn range(&self) -> HeightRange {
        HeightRange::of(&self.heights)
    }

    /// Rescales the heights so that the lowest is 0 and the highest 1. A flat map becomes all 0.
    pub fn normalize(&mut self) {
        let range = self.range();
        let (min, span) = (f64::from(range.min), f64::from(range.max) - f64::from(range.min));
        for height in &mut self.heights {
            *height = if span > 0.0 { ((f64::from(*height) - min) / span) as f32 } else { 0.0 };
        }
    }

    /// The heights as a one-channel `R32Float` texture, unscaled.
    #[cfg(feature = "mesh")]
    pub fn to_image(&self) -> bevy::image::Image {
        use wgpu_types::{Extent3d, TextureDimension, TextureFormat};

        bevy::image::Image::new(
            Extent3d { width: self.size.x, height: self.size.y, depth_or_array_layers: 1 },
            TextureDimension::D2,
            self.heights.iter().flat_map(|height| height.to_le_bytes()).collect(),
            TextureFormat::R32Float,
            bevy::asset::RenderAssetUsages::default(),
        )
    }
}

impl fmt::Debug for Heightmap {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Heightmap({} × {})", self.size.x, self.size.y)
    }
}
