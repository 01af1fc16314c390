//! Resizes a heightmap: a box filter for downsampling, and Catmull-Rom for upsampling.

use bevy::math::UVec2;

use super::Heightmap;
use crate::{
    error::{SettingsError, check_range},
    lattice::{
        SampleWindow,
        blend::{catmull_rom, mix, within},
    },
};

impl Heightmap {
    /// Resizes the map to `size` samples. The corners stay in place, so the sample spacing is
    /// multiplied by `(self.size() - 1) / (size - 1)`.
    ///
    /// Downsampling averages the heights, and upsampling interpolates them with a smooth curve. No
    /// height leaves the original map's range.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::Heightmap};
    /// let slope = Heightmap::new(5, 2, [0.0, 1.0, 2.0, 3.0, 4.0].repeat(2))?;
    /// assert_eq!(slope.resampled(uvec2(3, 2))?.heights(), [0.0, 2.0, 4.0].repeat(2));
    /// # Ok::<(), BevyError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a side is under 2, or the size is beyond [`SampleWindow::MAX_SAMPLES`].
    pub fn resampled(&self, size: UVec2) -> Result<Self, SettingsError> {
        Self::check_resampled(size)?;
        // Each pass resamples one axis and transposes. Pick the order with the smaller intermediate
        // map.
        let (new, old) = (size.as_u64vec2(), self.size.as_u64vec2());
        if new.x * old.y <= new.y * old.x {
            Ok(self.rows_resampled(size.x).rows_resampled(size.y))
        } else {
            let swapped = |map: &Self| map.rows_resampled(map.size.x);
            Ok(swapped(&swapped(self).rows_resampled(size.y).rows_resampled(size.x)))
        }
    }

    pub(crate) fn check_resampled(size: UVec2) -> Result<(), SettingsError> {
        let most = |other: u32| (SampleWindow::MAX_SAMPLES / u64::from(other.max(2))) as u32;
        let square_side = SampleWindow::MAX_SAMPLES.isqrt() as u32;
        check_range("size.x", size.x, 2..=most(size.y.min(square_side)))?;
        check_range("size.y", size.y, 2..=most(size.x))
    }

    /// Resamples each row to `samples` values, and returns the result transposed.
    fn rows_resampled(&self, samples: u32) -> Self {
        let mut map = Self::zeroed(UVec2::new(self.size.y, samples));
        let (cells, steps) = (f64::from(self.size.x - 1), f64::from(samples - 1).max(1.0));
        for (z, row) in self.heights.chunks(self.size.x as usize).enumerate() {
            let column = map.heights.iter_mut().skip(z).step_by(self.size.y as usize);
            for (x, height) in column.enumerate() {
                let place = x as f64 * cells / steps;
                let reach = ((cells / steps - 1.0) / 2.0).min(place).min(cells - place);
                *height = if reach > 0.0 {
                    mean(row, [place - reach, place + reach])
                } else {
                    interpolate(row, place, cells < steps)
                };
            }
        }
        map
    }
}

/// Interpolates a row at the fractional index `place`: linearly, or if `is_curved` by Catmull-Rom
/// clamped to the two neighbouring samples.
fn interpolate(row: &[f32], place: f64, is_curved: bool) -> f32 {
    let (first, part) = (place as usize, place.fract() as f32);
    let [b, c] = [first, first + 1].map(|at| row[at.min(row.len() - 1)]);
    // Extrapolate linearly beyond the ends of the row.
    let a = first.checked_sub(1).map_or(b + (b - c), |at| row[at]);
    let d = row.get(first + 2).copied().unwrap_or(c + (c - b));
    let height = if is_curved { catmull_rom([a, b, c, d], part) } else { mix(b, c, part) };
    // Avoid `min` and `max`, which may return either +0 or -0, depending on the processor.
    if b < c { within(height, b, c) } else { within(height, c, b) }
}

/// The mean of the linearly interpolated row between two fractional indices (a box filter).
fn mean(row: &[f32], [from, to]: [f64; 2]) -> f32 {
    let piece = |cell: usize| {
        let [start, end] = [from.max(cell as f64), to.min(cell as f64 + 1.0)];
        (end - start) * f64::from(interpolate(row, start.midpoint(end), false))
    };
    ((from as usize..to.ceil() as usize).map(piece).sum::<f64>() / (to - from)) as f32
}
