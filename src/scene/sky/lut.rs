//! A two-dimensional lookup table (LUT) of colours, sampled with bilinear filtering.

use bevy::math::{Vec2, Vec3};

#[derive(Default)]
pub(super) struct AtmosphereLut {
    /// The number of samples along X and Y, at least two each. They span the coordinates 0 to 1.
    size: [usize; 2],
    /// The samples, row by row.
    pub values: Vec<Vec3>,
}

impl AtmosphereLut {
    pub fn new(size @ [width, height]: [usize; 2], value: impl Fn(Vec2) -> Vec3) -> Self {
        let coords = |index: usize| {
            let (x, y) = (index % width, index / width);
            Vec2::new(x as f32 / (width - 1) as f32, y as f32 / (height - 1) as f32)
        };
        Self { size, values: (0..width * height).map(coords).map(value).collect() }
    }

    pub fn at(&self, coords: Vec2) -> Vec3 {
        let last = Vec2::from(self.size.map(|side| side as f32 - 1.0));
        let coords = coords.clamp(Vec2::ZERO, Vec2::ONE) * last;
        let corner = coords.min(last - 1.0).as_usizevec2();
        let fraction = coords - corner.as_vec2();
        let row = |y: usize| {
            let first = y * self.size[0] + corner.x;
            self.values[first].lerp(self.values[first + 1], fraction.x)
        };
        row(corner.y).lerp(row(corner.y + 1), fraction.y)
    }
}

/// Maps a table coordinate in 0..1 to the sine of an elevation in -1..1. The mapping is quadratic,
/// so the table has the most samples near the horizon.
pub(super) fn signed_square(coords: f32) -> f32 {
    let signed = 2.0 * coords - 1.0;
    signed * signed.abs()
}

/// The inverse of [`signed_square`].
pub(super) fn signed_root(sine: f32) -> f32 {
    0.5 + 0.5 * sine.abs().sqrt().copysign(sine)
}
