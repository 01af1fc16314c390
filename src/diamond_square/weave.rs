//! Interleaves a level's corners, edge points and centres into the rows of the next level.

use bevy::math::I64Vec2;

use super::{
    area::{Area, Plane},
    simd::vectorised,
};

/// Writes `target` to rows `stride` apart in `out`. `planes[z % 2][x % 2]` holds the point
/// (x, z), and covers the cells of `area`.
pub(super) fn weave(
    planes: [[&Plane; 2]; 2],
    area: Area,
    target: Area,
    out: &mut [f32],
    stride: usize,
) {
    vectorised(
        out,
        #[inline(always)]
        |out| match target.width() {
            32.. => weave_in_blocks::<16>(planes, area, target, out, stride),
            16.. => weave_in_blocks::<8>(planes, area, target, out, stride),
            8.. => weave_in_blocks::<4>(planes, area, target, out, stride),
            _ => weave_in_blocks::<0>(planes, area, target, out, stride),
        },
    );
}

#[inline(always)]
fn weave_in_blocks<const PAIRS: usize>(
    planes: [[&Plane; 2]; 2],
    area: Area,
    target: Area,
    out: &mut [f32],
    stride: usize,
) {
    let width = target.width();
    let pairs = width / 2;
    for (row, z) in (target.first.y..target.last.y + 1).enumerate() {
        let every_other = |x: i64, len| {
            planes[z as usize & 1][x as usize & 1].run(area.index(I64Vec2::new(x, z) >> 1), len)
        };
        let left = every_other(target.first.x, width.div_ceil(2));
        let right = every_other(target.first.x + 1, pairs);
        let out = &mut out[row * stride..][..width];
        if width % 2 == 1 {
            out[width - 1] = left[pairs];
        }
        let out = out.as_chunks_mut().0;
        if PAIRS == 0 {
            zip(left, right, out);
            continue;
        }
        // The last block overlaps the one before it, which is faster than a scalar tail.
        for block in 0..pairs.div_ceil(PAIRS) {
            let at = (block * PAIRS).min(pairs - PAIRS);
            zip(&left[at..][..PAIRS], &right[at..][..PAIRS], &mut out[at..][..PAIRS]);
        }
    }
}

#[inline(always)]
fn zip(left: &[f32], right: &[f32], out: &mut [[f32; 2]]) {
    for ((out, &left), &right) in out.iter_mut().zip(left).zip(right) {
        *out = [left, right];
    }
}
