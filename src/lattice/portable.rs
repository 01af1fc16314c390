//! Cross-platform deterministic maths. The versions of these functions in `std`, glam and Bevy
//! differ between platforms in their last bits.

use bevy::math::Vec2;

/// The unit vector at an angle: a deterministic `Vec2::from_angle`.
pub(crate) fn unit(radians: f32) -> Vec2 {
    Vec2::new(libm::cosf(radians), libm::sinf(radians))
}

/// The angle of a vector in radians: a deterministic `Vec2::to_angle`.
pub(crate) fn angle(way: Vec2) -> f32 {
    libm::atan2f(way.y, way.x)
}

/// `base` raised to an integer power: a deterministic `f32::powi`.
pub(crate) fn power(base: f32, exponent: usize) -> f32 {
    std::iter::repeat_n(base, exponent).product()
}

/// Converts an 8-bit sRGB channel to linear light, from 0 to 1.
pub(crate) fn linear(part: u8) -> f64 {
    match f64::from(f32::from(part) / 255.0) {
        part @ ..=0.04045 => part / 12.92,
        part => libm::pow((part + 0.055) / 1.055, 2.4),
    }
}

#[cfg(test)]
mod tests {
    use bevy::color::Srgba;

    use super::*;

    #[test]
    fn portable_functions_match_the_platforms_within_rounding() {
        for step in 0..=255u8 {
            let radians = (f32::from(step) - 128.0) / 41.0;
            assert!(unit(radians).abs_diff_eq(Vec2::from_angle(radians), 1e-6));
            assert!((angle(3.0 * Vec2::from_angle(radians)) - radians).abs() < 1e-6);
            assert!((power(1.01, step.into()) / 1.01f32.powi(step.into()) - 1.0).abs() < 1e-4);
            let expected = Srgba::gamma_function(f32::from(step) / 255.0);
            assert!((linear(step) as f32 - expected).abs() < 1e-6);
        }
    }
}
