//! Clamps and blends that vectorise, and give the same bits everywhere.

/// `f32::clamp` in the form that compiles to two vector instructions.
#[inline(always)]
pub(crate) fn within(value: f32, low: f32, high: f32) -> f32 {
    let raised = if value > low { value } else { low };
    if raised < high { raised } else { high }
}

/// `value` held between 0 and 1.
#[inline(always)]
pub(crate) fn saturate(value: f32) -> f32 {
    within(value, 0.0, 1.0)
}

/// Rises from 0 to 1 as `value` does, and is level at both ends and beyond them.
#[inline(always)]
pub(crate) fn ease(value: f32) -> f32 {
    let t = saturate(value);
    t * t * (3.0 - 2.0 * t)
}

/// `from` where `t` is 0, and `to` where it is 1.
#[inline(always)]
pub(crate) fn mix(from: f32, to: f32, t: f32) -> f32 {
    from + (to - from) * t
}

/// About `value` while that is small, but always nearer to 0 than `limit`.
#[inline(always)]
pub(crate) fn squeezed(value: f32, limit: f32) -> f32 {
    if limit > 0.0 { value / (1.0 + value.abs() / limit) } else { 0.0 }
}

/// `value` until it comes within `knee` of `limit`, and from there ever closer to that. It keeps the order of
/// heights, so water runs the same way.
#[inline(always)]
pub(crate) fn soft_min(value: f32, limit: f32, knee: f32) -> f32 {
    let start = limit - knee;
    if value > start { start + squeezed(value - start, knee) } else { value }
}

/// The low 16 bits of the nearest integer. A saturating `as` would not vectorise, but adding
/// 1.5 × 2²³ leaves that integer in the low bits of the mantissa.
#[inline(always)]
pub(crate) fn rounded(value: f32) -> u16 {
    (value + 12_582_912.0).to_bits() as u16
}

/// The curve through four evenly spaced values, `t` of the way from the second to the third.
#[inline]
pub(crate) fn catmull_rom([a, b, c, d]: [f32; 4], t: f32) -> f32 {
    let (before, after, beyond) = (a - b, c - b, d - b);
    let cubic = beyond - before - 3.0 * after;
    b + 0.5 * t * (after - before + t * (2.0 * before + 4.0 * after - beyond + t * cubic))
}
