//! Doubles the resolution of a grid of vertex attributes, by interpolating on its triangles.
//!
//! Each function takes a grid that is `width` values wide, and returns a list with room for
//! `capacity` values.

use std::iter::zip;

use fearless_simd::prelude::*;

use crate::lattice::simd::{OVERHANG, load, with_simd};

pub(super) fn heights(values: &[f32], width: usize, capacity: usize) -> Vec<f32> {
    #[inline(always)]
    fn mean<S: Simd>(_: S, a: S::f32s, b: S::f32s) -> S::f32s {
        (a + b) * 0.5
    }
    let mut coarse = Vec::with_capacity(values.len() + OVERHANG);
    coarse.extend_from_slice(values.as_chunks::<1>().0);
    with_simd!(simd => upsample(simd, coarse, width, capacity, #[inline(always)] |a, b| {
        mean(simd, a, b)
    }))
    .into_flattened()
}

pub(super) fn normals(values: Vec<[i16; 4]>, width: usize, capacity: usize) -> Vec<[i16; 4]> {
    #[inline(always)]
    fn mean<S: Simd>(_: S, a: S::i16s, b: S::i16s) -> S::i16s {
        (a >> 1) + (b >> 1)
    }
    with_simd!(simd => upsample(simd, values, width, capacity, #[inline(always)] |a, b| {
        mean(simd, a, b)
    }))
}

pub(super) fn colors(values: Vec<[u16; 4]>, width: usize, capacity: usize) -> Vec<[u16; 4]> {
    #[inline(always)]
    fn mean<S: Simd>(_: S, a: S::u16s, b: S::u16s) -> S::u16s {
        midpoint::<S, _>(a, b)
    }
    with_simd!(simd => upsample(simd, values, width, capacity, #[inline(always)] |a, b| {
        mean(simd, a, b)
    }))
}

/// Upsamples values of four or eight bytes, byte by byte.
pub(super) fn bytes<const N: usize>(
    values: Vec<[u8; N]>,
    width: usize,
    capacity: usize,
) -> Vec<[u8; N]> {
    #[inline(always)]
    fn mean<S: Simd>(_: S, a: S::u8s, b: S::u8s) -> S::u8s {
        midpoint::<S, _>(a, b)
    }
    with_simd!(simd => upsample(simd, values, width, capacity, #[inline(always)] |a, b| {
        mean(simd, a, b)
    }))
}

/// The mean of two integers, rounded down, without overflow.
#[inline(always)]
fn midpoint<S: Simd, V: SimdInt<S>>(a: V, b: V) -> V {
    (a & b) + ((a ^ b) >> 1)
}

/// Gives each triangle edge a midpoint, which is the component-wise `mean` of the edge's ends.
#[inline(always)]
fn upsample<S: Simd, V: SimdBase<S, Element: Default, ByteVector = S::u8s>, const N: usize>(
    simd: S,
    mut values: Vec<[V::Element; N]>,
    width: usize,
    capacity: usize,
    mean: impl Fn(V, V) -> V,
) -> Vec<[V::Element; N]> {
    let (fine_width, fine_depth) = (2 * width - 1, 2 * (values.len() / width) - 1);
    let blank = [V::Element::default(); N];
    values.extend([blank; OVERHANG]);
    let values = values.as_flattened();
    let mut fine = Vec::with_capacity(capacity.max(fine_width * fine_depth + 2 * V::LEN / N));
    let span = (N * width).next_multiple_of(V::LEN);
    let vectors = |start: usize| values[N * start..][..span].chunks_exact(V::LEN);
    for row in 0..fine_depth {
        // On an even row, `north` and `south` are the same coarse row.
        let (north, south) = (row / 2 * width, row.div_ceil(2) * width);
        for (south_west, (north_west, north_east)) in
            zip(vectors(south), zip(vectors(north), vectors(north + 1)))
        {
            let south_west = load(simd, south_west);
            let pair = [
                mean(load(simd, north_west), south_west),
                mean(load(simd, north_east), south_west),
            ];
            let points = match size_of_val(&blank) {
                4 => interleaved::<S, V, S::u32s>(pair),
                8 => interleaved::<S, V, S::u64s>(pair),
                _ => unreachable!("every attribute has four or eight bytes"),
            };
            // The assertion rules out growing the list, so the loop keeps its state in registers.
            for vector in &points {
                assert!(fine.capacity() - fine.len() >= V::LEN / N);
                fine.extend_from_slice(vector.as_slice().as_chunks().0);
            }
        }
        // The row's last vectors may have overhung it.
        fine.truncate((row + 1) * fine_width);
    }
    fine
}

/// Interleaves two vectors in units as large as the lanes of `Unit`.
#[inline(always)]
fn interleaved<S: Simd, V: SimdBase<S>, Unit: SimdBase<S, ByteVector = V::ByteVector>>(
    [even, odd]: [V; 2],
) -> [V; 2] {
    let (left, right) = even.bitcast::<Unit>().interleave(odd.bitcast::<Unit>());
    [left.bitcast(), right.bitcast()]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lattice::simd::assert_same_on_every_instruction_set;

    #[test]
    fn each_new_value_is_the_mean_of_its_edges_ends_at_every_width() {
        for (width, depth) in (2..40).map(|width| (width, 2 + width % 3)) {
            let coarse: Vec<[u16; 4]> = (0..(width * depth) as u16)
                .map(|index| [3, 977, 20_011, 65_521].map(|factor| index.wrapping_mul(factor)))
                .collect();
            let fine = colors(coarse.clone(), width, 0);
            assert_eq!(fine.len(), (2 * width - 1) * (2 * depth - 1));
            for (index, found) in fine.iter().enumerate() {
                let (x, z) = (index % (2 * width - 1), index / (2 * width - 1));
                let a = coarse[z / 2 * width + x.div_ceil(2)];
                let b = coarse[z.div_ceil(2) * width + x / 2];
                assert_eq!(*found, [0, 1, 2, 3].map(|part| a[part].midpoint(b[part])));
            }
            let narrow: Vec<_> = coarse.iter().map(|value| value.map(|part| part as u8)).collect();
            assert_same_on_every_instruction_set(width, || {
                (colors(coarse.clone(), width, 0), bytes(narrow.clone(), width, 0))
            });
        }
    }
}
