//! A lookup table of colours over two variables, read with bilinear filtering.

use bevy::math::{Vec2, Vec3};

#[derive(Default)]
pub(super) struct Lut {
    /// Samples along X and along Y, at least two each. The first lies at 0 and the last at 1.
    size: [usize; 2],
    /// X changes fastest.
    pub values: Vec<Vec3>,
}

impl Lut {
    pub fn new(size @ [width, height]: [usize; 2], value: impl Fn(Vec2) -> Vec3) -> Self {
        let place = |index: usize| {
            let (x, y) = (index % width, index / width);
            Vec2::new(x as f32 / (width - 1) as f32, y as f32 / (height - 1) as f32)
        };
        Self { size, values: (0..width * height).map(place).map(value).collect() }
    }

    pub fn at(&self, place: Vec2) -> Vec3 {
        let last = Vec2::from(self.size.map(|side| side as f32 - 1.0));
        let place = place.clamp(Vec2::ZERO, Vec2::ONE) * last;
        let corner = place.min(last - 1.0).as_usizevec2();
        let share = place - corner.as_vec2();
        let row = |y: usize| {
            let first = y * self.size[0] + corner.x;
            self.values[first].lerp(self.values[first + 1], share.x)
        };
        row(corner.y).lerp(row(corner.y + 1), share.y)
    }
}

/// Maps 0..1 to -1..1, slowly around the middle, so that a table of sines is finest at the horizon.
pub(super) fn signed_square(place: f32) -> f32 {
    let signed = 2.0 * place - 1.0;
    signed * signed.abs()
}

/// The inverse of [`signed_square`].
pub(super) fn signed_root(sine: f32) -> f32 {
    0.5 + 0.5 * sine.abs().sqrt().copysign(sine)
}
