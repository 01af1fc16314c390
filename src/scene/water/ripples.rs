//! Generates a small tiling texture of wave slopes and foam as a sum of sines. The water shader
//! samples the texture at several scales.

use std::f32::consts::TAU;

use bevy::{prelude::*, render::render_resource::TextureViewDimension};

use crate::scene::{rng::SeededRng, texture};

const SIDE: usize = 256;
/// The number of sine waves that are summed. Fewer would show as a woven pattern.
const WAVES: usize = 56;
/// The lowest and the highest wave frequency, in cycles across the texture.
const RIPPLE_COUNTS: [f32; 2] = [3.0, 26.0];
const FOAM_COUNTS: [f32; 2] = [5.0, 30.0];
/// The number of standard deviations between a channel's middle value and either end of its range.
const CHANNEL_RANGE: f32 = 3.0;
/// Scales the noise whose zero crossings become strands of foam. Larger values give thinner
/// strands.
const FOAM_THINNESS: f32 = 0.9;

/// The ripple texture. Red and green are the slope along X and Z, and alpha is the height, all
/// centred on 0.5. Blue is highest where foam lasts longest.
pub(super) fn image() -> Image {
    let mut rng = SeededRng::new(0);
    let [ripples, foam, finer_foam] =
        [RIPPLE_COUNTS, FOAM_COUNTS, FOAM_COUNTS.map(|count| 2.0 * count)]
            .map(|counts| waves(&mut rng, counts));
    let texel = |index: usize| {
        let strand = |waves: &[Vec3]| (1.0 - FOAM_THINNESS * waves[index].z.abs()).max(0.0);
        let wave = 0.5 + 0.5 * ripples[index] / CHANNEL_RANGE;
        Vec4::new(wave.x, wave.y, 0.6 * strand(&foam) + 0.4 * strand(&finer_foam), wave.z)
    };

    // Mipmaps fade the waves out with distance, so that the water does not shimmer.
    let bytes = texture::with_mipmaps((0..SIDE * SIDE).map(texel).collect(), |texel| texel);
    let image = texture::image(bytes, SIDE as u32, 1, TextureViewDimension::D2);
    // The small CPU copy is kept, so that Bevy can upload it again after losing the GPU device.
    Image { sampler: texture::repeating_sampler(1), ..image }
}

/// For each texel, the X slope, Z slope and height of a sum of equally steep sine waves. Each of
/// the three is normalised to a standard deviation of about 1.
fn waves(rng: &mut SeededRng, [fewest, most]: [f32; 2]) -> Vec<Vec3> {
    let unit_circle: Vec<Vec2> =
        (0..SIDE).map(|step| Vec2::from_angle(TAU * step as f32 / SIDE as f32)).collect();
    let (mut sum, mut variance) = (vec![Vec3::ZERO; SIDE * SIDE], Vec3::ZERO);
    for _ in 0..WAVES {
        let counts = (rng.direction_2d() * rng.between(fewest.ln()..most.ln()).exp()).round();
        let (amplitude, phase) =
            (counts.extend(1.0) / counts.length(), rng.between(0.0..SIDE as f32) as i32);
        let counts = counts.as_ivec2();
        for (z, row) in (0..).zip(sum.chunks_mut(SIDE)) {
            for (x, sum) in (0..).zip(row) {
                let cos_sin = unit_circle[(phase + counts.x * x + counts.y * z) as usize % SIDE];
                *sum += amplitude * cos_sin.xxy();
            }
        }
        variance += amplitude * amplitude / 2.0;
    }
    let deviation = variance.map(f32::sqrt);
    sum.into_iter().map(|sum| sum / deviation).collect()
}
