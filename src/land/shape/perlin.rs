//! Two-dimensional Perlin noise, split by axis so that the points of a grid share most of the work.

use std::f64::consts::SQRT_2;

use bevy::math::DVec2;

use crate::lattice::key::hash_of_words;

/// The four diagonal gradients.
const GRADIENTS: [DVec2; 4] =
    [DVec2::new(1.0, 1.0), DVec2::new(-1.0, 1.0), DVec2::new(1.0, -1.0), DVec2::new(-1.0, -1.0)];
/// The factor that scales the noise to the range from -1 to 1.
const SCALE: f64 = 2.0 / SQRT_2;

/// The part of Perlin noise that depends on only one coordinate: a column or a row.
#[derive(Clone, Copy)]
pub(super) struct PerlinLine {
    /// The random words of the cell boundaries before and after the line.
    words: [u64; 2],
    /// The line's position within its cell, from 0 to 1.
    inside: f64,
    /// `inside` after the quintic fade curve.
    faded: f64,
}

impl PerlinLine {
    /// The line at a coordinate in cells. `word` gives the random word of a cell boundary.
    #[inline(always)]
    pub fn new(at: f64, word: impl Fn(i64) -> u64) -> Self {
        // Truncating is one instruction, where `floor` is a library call on baseline x86-64.
        let cell = at as i32 - i32::from(at <= 0.0);
        let t = at - f64::from(cell);
        Self {
            words: [word(cell.into()), word(i64::from(cell) + 1)],
            inside: t,
            faded: t * t * t * (t * (t * 6.0 - 15.0) + 10.0),
        }
    }

    /// Interpolates between the values at the cell boundaries before and after the line.
    #[inline(always)]
    fn mix(self, before: f64, after: f64) -> f64 {
        after * self.faded + before * (1.0 - self.faded)
    }
}

/// Perlin noise from -1 to 1, where a column and a row cross. The two bits of a corner's hash from
/// `first_bit` upwards pick its gradient.
#[inline(always)]
pub(super) fn perlin(column: PerlinLine, row: PerlinLine, first_bit: usize) -> f64 {
    let mut sides = [0.0; 2];
    for (x, side) in sides.iter_mut().enumerate() {
        let mut corners = [0.0; 2];
        for (z, corner) in corners.iter_mut().enumerate() {
            let bits = hash_of_words(column.words[x], row.words[z]) >> first_bit;
            let away = DVec2::new(column.inside - x as f64, row.inside - z as f64);
            *corner = GRADIENTS[bits as usize % GRADIENTS.len()].dot(away);
        }
        *side = row.mix(corners[0], corners[1]);
    }
    (column.mix(sides[0], sides[1]) * SCALE).clamp(-1.0, 1.0)
}

#[cfg(test)]
mod tests {
    use bevy::math::I64Vec2;
    use noise::{Vector2, core::perlin::perlin_2d, permutationtable::NoiseHasher};

    use super::*;
    use crate::lattice::{RngKey, between};

    struct GradientHasher(RngKey);

    impl NoiseHasher for GradientHasher {
        fn hash(&self, cell: &[isize]) -> usize {
            self.0.hash(cell[0] as i64, cell[1] as i64) as usize
        }
    }

    #[test]
    fn perlin_noise_has_the_bits_of_the_noise_crates() {
        let key = RngKey::new(1, 0);
        for point in between([I64Vec2::splat(-60), I64Vec2::splat(60)]) {
            let at = point.as_dvec2() / 15.0;
            let expected = perlin_2d(Vector2::new(at.x, at.y), &GradientHasher(key));
            let column = PerlinLine::new(at.x, |x| key.columns.word(x));
            let found = perlin(column, PerlinLine::new(at.y, |z| key.rows.word(z)), 0);
            assert_eq!(found.to_bits(), expected.to_bits(), "{at}");
        }
    }
}
