//! The channel layouts of the slices in the ground's texture arrays, and their encoding as bytes.

use bevy::math::{BVec4A, Vec4};

use crate::scene::texture::with_mipmaps;

/// What the four channels of a texture array slice hold. Colour and lightness are stored as their
/// square roots (gamma 2), which makes better use of 8 bits.
#[derive(Clone, Copy)]
pub(super) enum SliceChannels {
    /// The layer's colour in red, green and blue, and its height in alpha.
    Color,
    /// The normal's U and V components, roughness and ambient occlusion.
    Surface,
    /// A macro texture: the normal's U and V components, lightness and height.
    Macro,
}

/// Encodes a square of texels from 0 to 1 as the RGBA8 bytes of a slice, followed by all its
/// mipmaps.
pub(super) fn slice(texels: Vec<Vec4>, content: SliceChannels) -> Vec<u8> {
    let is_light = match content {
        SliceChannels::Color => BVec4A::new(true, true, true, false),
        SliceChannels::Surface => BVec4A::FALSE,
        SliceChannels::Macro => BVec4A::new(false, false, true, false),
    };
    with_mipmaps(texels, |texel| {
        Vec4::select(is_light, texel.max(Vec4::ZERO).map(f32::sqrt), texel)
    })
}

/// Returns a function that normalises `heights` to a mean of 0.5 and a fixed standard deviation, so
/// that no layer has an advantage in height blending.
pub(super) fn height_normalizer(heights: &[f32]) -> impl Fn(f32) -> f32 + use<> {
    /// The standard deviation of every layer's heights after normalisation.
    const SPREAD: f64 = 0.2;
    let count = heights.len() as f64;
    let values = heights.iter().copied().map(f64::from);
    let (sum, squares) = values.fold((0.0, 0.0), |(sum, squares), h| (sum + h, squares + h * h));
    let mean = sum / count;
    let scale = SPREAD / (squares / count - mean * mean).max(1e-10).sqrt();
    move |height| 0.5 + (height - mean as f32) * scale as f32
}
