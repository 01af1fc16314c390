//! Reading and comparing screenshots.

use bevy::prelude::*;

/// The width of every off-screen render target, in pixels.
pub const WIDTH: usize = 480;
/// The height of every off-screen render target, in pixels.
pub const HEIGHT: usize = 270;
pub const SIZE: UVec2 = UVec2::new(WIDTH as u32, HEIGHT as u32);
/// The clear colour, which shows wherever nothing is drawn.
pub const MAGENTA: [u8; 4] = [255, 0, 255, 255];

/// A screenshot's sRGB pixels, row by row from the top.
pub type RgbaPixels = Vec<[u8; 4]>;

/// A pixel's red, green and blue as stored, from 0 to 255.
pub fn srgb(pixel: [u8; 4]) -> Vec3 {
    Vec4::from(pixel.map(f32::from)).xyz()
}

/// A pixel's red, green and blue in linear light, from 0 to 1.
pub fn linear([red, green, blue, _]: [u8; 4]) -> Vec3 {
    LinearRgba::from(Srgba::rgb_u8(red, green, blue)).to_vec3()
}

/// The red, green and blue of a screenshot's pixel, from 0 to 255.
pub fn pixel(picture: &RgbaPixels, at: UVec2) -> Vec3 {
    srgb(picture[(at.y * SIZE.x + at.x) as usize])
}

/// The mean colour of some pixels, in the colour space of `decode`: [`srgb`] or [`linear`].
pub fn mean(pixels: &[[u8; 4]], decode: fn([u8; 4]) -> Vec3) -> Vec3 {
    pixels.iter().copied().map(decode).sum::<Vec3>() / pixels.len() as f32
}

/// The share of the pixels that differ visibly between two screenshots, from 0 to 1.
pub fn difference(a: &[[u8; 4]], b: &[[u8; 4]]) -> f64 {
    let differs = |(a, b): &(&[u8; 4], &[u8; 4])| (0..3).any(|i| a[i].abs_diff(b[i]) > 6);
    a.iter().zip(b).filter(differs).count() as f64 / a.len() as f64
}

/// The mean absolute difference of a colour channel between two screenshots, from 0 to 255.
pub fn distance(a: &[[u8; 4]], b: &[[u8; 4]]) -> f64 {
    let channels = a.as_flattened().iter().zip(b.as_flattened());
    channels.map(|(a, b)| f64::from(a.abs_diff(*b))).sum::<f64>() / (3 * a.len()) as f64
}
