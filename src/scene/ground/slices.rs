//! What the slices of the ground's arrays hold.

use bevy::math::{BVec4A, Vec4};

use crate::scene::texture::with_mipmaps;

/// What the channels of a slice hold. Light is stored as its square root, which suits 8 bits.
#[derive(Clone, Copy)]
pub(super) enum Content {
    /// Red, green, blue and height.
    Color,
    /// The normal along U and V, roughness and occlusion.
    Surface,
    /// The normal along U and V, lightness and height.
    Relief,
}

/// The bytes of one slice: texels from 0 to 1, row by row, followed by all their mipmaps.
pub(super) fn slice(texels: Vec<Vec4>, content: Content) -> Vec<u8> {
    let is_light = match content {
        Content::Color => BVec4A::new(true, true, true, false),
        Content::Surface => BVec4A::FALSE,
        Content::Relief => BVec4A::new(false, false, true, false),
    };
    with_mipmaps(texels, |texel| {
        Vec4::select(is_light, texel.max(Vec4::ZERO).map(f32::sqrt), texel)
    })
}

/// Shifts and stretches heights so that all layers meet on equal terms, around a half.
pub(super) fn leveller(heights: &[f32]) -> impl Fn(f32) -> f32 + use<> {
    /// The standard deviation of every layer's heights.
    const SPREAD: f64 = 0.2;
    let count = heights.len() as f64;
    let (sum, squares) = heights
        .iter()
        .copied()
        .map(f64::from)
        .fold((0.0, 0.0), |(sum, squares), h| (sum + h, squares + h * h));
    let mean = sum / count;
    let scale = SPREAD / (squares / count - mean * mean).max(1e-10).sqrt();
    move |height| 0.5 + (height - mean as f32) * scale as f32
}
