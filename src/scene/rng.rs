//! A seeded random number generator, for the procedural textures and plant models.

use std::{f32::consts::TAU, ops::Range};

use bevy::math::{FloatExt, Vec2, Vec3};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub(super) struct SeededRng(ChaCha8Rng);

impl SeededRng {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn between(&mut self, range: Range<f32>) -> f32 {
        range.start.lerp(range.end, self.0.random())
    }

    /// A uniform random number from `-most` to `most`.
    pub fn within(&mut self, most: f32) -> f32 {
        self.between(-most..most)
    }

    /// A random 2D unit vector.
    pub fn direction_2d(&mut self) -> Vec2 {
        Vec2::from_angle(self.between(0.0..TAU))
    }

    /// A random 3D unit vector, uniformly distributed over the sphere.
    pub fn direction(&mut self) -> Vec3 {
        let up = self.within(1.0);
        let level = self.direction_2d() * (1.0 - up * up).sqrt();
        Vec3::new(level.x, up, level.y)
    }

    /// A random size in `range`, from a power law that favours small sizes, as among broken stones.
    #[cfg(feature = "render")]
    pub fn size(&mut self, range: Range<f32>) -> f32 {
        self.between(range.end.powi(-2)..range.start.powi(-2)).sqrt().recip()
    }

    /// A random mix of two adjacent entries of `colors`, made up to 20% lighter or darker.
    #[cfg(feature = "render")]
    pub fn color(&mut self, colors: &[Vec3]) -> Vec3 {
        let first = self.0.random_range(0..colors.len() - 1);
        colors[first].lerp(colors[first + 1], self.0.random()) * self.between(0.8..1.2)
    }
}
