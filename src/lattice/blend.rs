//! Clamping and interpolation functions that auto-vectorise and are bit-identical on all platforms.

/// Clamps `value` to `low..=high`. Unlike `f32::clamp`, this compiles to two SIMD instructions.
#[inline(always)]
pub(crate) fn within(value: f32, low: f32, high: f32) -> f32 {
    let raised = if value > low { value } else { low };
    if raised < high { raised } else { high }
}

/// Clamps `value` to the range from 0 to 1.
#[inline(always)]
pub(crate) fn saturate(value: f32) -> f32 {
    within(value, 0.0, 1.0)
}

/// The smoothstep curve: 0 at or below 0, 1 at or above 1, and with zero slope at both ends.
#[inline(always)]
pub(crate) fn smoothstep(value: f32) -> f32 {
    let t = saturate(value);
    t * t * (3.0 - 2.0 * t)
}

/// A clamped inverse lerp (linearstep): 0 where `value` is `from`, and 1 where it is `to`.
#[cfg(any(feature = "mesh", feature = "weather"))]
pub(crate) fn linear_step([from, to]: [f32; 2], value: f32) -> f32 {
    saturate((value - from) / (to - from))
}

/// Linear interpolation (lerp): `from` where `t` is 0, and `to` where `t` is 1.
#[inline(always)]
pub(crate) fn mix(from: f32, to: f32, t: f32) -> f32 {
    from + (to - from) * t
}

/// A soft clamp (softsign): close to `value` near zero, and approaching ±`limit` without reaching
/// it.
#[inline(always)]
pub(crate) fn soft_clamp(value: f32, limit: f32) -> f32 {
    if limit > 0.0 { value / (1.0 + value.abs() / limit) } else { 0.0 }
}

/// A soft-knee limiter: returns `value` unchanged up to `limit - knee`, then approaches `limit`
/// smoothly. The function is monotonic, so applying it to heights does not change where water
/// flows.
#[inline(always)]
pub(crate) fn soft_min(value: f32, limit: f32, knee: f32) -> f32 {
    let start = limit - knee;
    if value > start { start + soft_clamp(value - start, knee) } else { value }
}

/// 1.5 × 2²³. Adding it to a small `f32` leaves the nearest integer in the mantissa's low bits.
pub(crate) const ROUNDING_BIAS: f32 = 12_582_912.0;

/// Rounds to the nearest integer and returns its low 16 bits. A saturating `as` cast would not
/// vectorise.
#[inline(always)]
pub(crate) fn rounded(value: f32) -> u16 {
    (value + ROUNDING_BIAS).to_bits() as u16
}

/// Catmull-Rom interpolation of four evenly spaced values, from `b` at `t` = 0 to `c` at `t` = 1.
#[inline]
pub(crate) fn catmull_rom([a, b, c, d]: [f32; 4], t: f32) -> f32 {
    let (before, after, beyond) = (a - b, c - b, d - b);
    let cubic = beyond - before - 3.0 * after;
    b + 0.5 * t * (after - before + t * (2.0 * before + 4.0 * after - beyond + t * cubic))
}
