//! A small tiling texture of waves and foam, which the water's shader reads at several scales.

use std::f32::consts::TAU;

use bevy::{
    image::{ImageAddressMode, ImageSampler, ImageSamplerDescriptor},
    prelude::*,
};

use crate::scene::{dice::Dice, texture};

const SIDE: usize = 256;
/// The waves that are added up. Fewer would show as a weave.
const WAVES: usize = 56;
/// How many times the longest and the shortest of them fit across the texture.
const RIPPLE_COUNTS: [f32; 2] = [3.0, 26.0];
const FOAM_COUNTS: [f32; 2] = [5.0, 30.0];
/// Standard deviations from the middle of a channel to its ends.
const SPREAD: f32 = 3.0;
/// How thin the strands of foam are.
const LACE: f32 = 0.9;

/// Red and green are the slope along X and Z, and alpha is the height, each around a half. Blue is
/// where foam lasts longest.
pub(super) fn image() -> Image {
    let mut dice = Dice::new(0);
    let [ripples, foam, finer_foam] =
        [RIPPLE_COUNTS, FOAM_COUNTS, FOAM_COUNTS.map(|count| 2.0 * count)]
            .map(|counts| waves(&mut dice, counts));
    let texel = |index: usize| {
        let strand = |waves: &[Vec3]| (1.0 - LACE * waves[index].z.abs()).max(0.0);
        let wave = 0.5 + 0.5 * ripples[index] / SPREAD;
        Vec4::new(wave.x, wave.y, 0.6 * strand(&foam) + 0.4 * strand(&finer_foam), wave.z)
    };

    // Mipmaps fade each scale out with distance, so that it never shimmers.
    let bytes = texture::with_mipmaps((0..SIDE * SIDE).map(texel).collect(), |texel| texel);
    let mut image = texture::image(bytes, SIDE as u32, 1);
    image.sampler = ImageSampler::Descriptor(ImageSamplerDescriptor {
        address_mode_u: ImageAddressMode::Repeat,
        address_mode_v: ImageAddressMode::Repeat,
        ..ImageSamplerDescriptor::linear()
    });
    // It is small, and with a copy Bevy can send it to a new GPU device.
    Image { asset_usage: default(), ..image }
}

/// The slope along X and Z and the height of a sum of equally steep waves, each with a standard
/// deviation of about 1.
fn waves(dice: &mut Dice, [fewest, most]: [f32; 2]) -> Vec<Vec3> {
    let turns: Vec<Vec2> =
        (0..SIDE).map(|step| Vec2::from_angle(TAU * step as f32 / SIDE as f32)).collect();
    let (mut sum, mut variance) = (vec![Vec3::ZERO; SIDE * SIDE], Vec3::ZERO);
    for _ in 0..WAVES {
        let counts = (dice.way() * dice.between(fewest.ln()..most.ln()).exp()).round();
        let (size, phase) =
            (counts.extend(1.0) / counts.length(), dice.between(0.0..SIDE as f32) as i32);
        let counts = counts.as_ivec2();
        for (z, row) in (0..).zip(sum.chunks_mut(SIDE)) {
            for (x, sum) in (0..).zip(row) {
                let turn = turns[(phase + counts.x * x + counts.y * z) as usize % SIDE];
                *sum += size * turn.xxy();
            }
        }
        variance += size * size / 2.0;
    }
    let deviation = variance.map(f32::sqrt);
    sum.into_iter().map(|sum| sum / deviation).collect()
}
