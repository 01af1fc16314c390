//! Tiling diamond-square noise, which every built-in texture starts from.

use bevy::math::IVec2;

use super::canvas::{SIDE, index};
use crate::{
    land::diamond_square::DiamondSquare,
    lattice::{Extent, RngKey, SampleWindow},
};

/// Three tiling noise fields of different feature sizes, each with mean 0 and standard deviation 1.
pub(super) struct NoiseTextureSet {
    /// Noise whose largest features are a quarter of the texture wide.
    pub broad: NoiseTexture,
    /// Noise whose largest features are a sixteenth of the texture wide.
    pub medium: NoiseTexture,
    /// Noise whose largest features are a few texels wide.
    pub fine: NoiseTexture,
}

pub(super) struct NoiseTexture(Vec<f32>);

impl NoiseTextureSet {
    pub fn new() -> Self {
        Self {
            broad: NoiseTexture::new(7, 0.52),
            medium: NoiseTexture::new(5, 0.62),
            fine: NoiseTexture::new(2, 0.9),
        }
    }
}

impl NoiseTexture {
    fn new(levels: u32, roughness: f32) -> Self {
        let (side, mut values) = (SIDE as u32, vec![0.0; SIDE * SIDE]);
        let key = RngKey::new(levels.into(), 0);
        let kernel =
            DiamondSquare::noise(key, Extent::wrapping(side), levels, roughness, roughness);
        kernel.fill(SampleWindow::new(side, side), &mut values);
        let mean = values.iter().sum::<f32>() / values.len() as f32;
        let squares: f32 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let scale = (values.len() as f32 / squares).sqrt();
        values.iter_mut().for_each(|value| *value = (*value - mean) * scale);
        Self(values)
    }

    /// The noise at a texel. Each `variant` reads at a different offset, so variants look
    /// uncorrelated.
    #[inline]
    pub fn at(&self, texel: IVec2, variant: i32) -> f32 {
        self.0[index(texel + variant * IVec2::new(197, 331))]
    }
}
