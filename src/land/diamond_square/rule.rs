//! The height of a new point, a vector at a time.

use std::f32::consts::FRAC_1_SQRT_2;

use fearless_simd::prelude::*;

use super::{
    plane::Patch,
    stencil::{Amplitude, Neighbours, Relief, Stencil, Tap, cubic, mean},
};

// Where each kind of new point lies in its cell, whose corner is at (0, 0).
pub(super) const CORNER: Tap = (0, 0);
pub(super) const CENTRE: Tap = (1, 1);
pub(super) const X_EDGE: Tap = (1, 0);
pub(super) const Z_EDGE: Tap = (0, 1);

/// How the new points of one level get their heights.
#[derive(Clone, Copy)]
pub(super) struct Rule {
    pub stencil: Stencil,
    pub amplitude: Amplitude,
    pub relief: Option<Relief>,
    /// The level of the corners.
    pub level: u8,
}

impl Rule {
    /// The blend of each point's neighbours plus its scaled offset. `around` is the corners
    /// and the centres.
    #[inline(always)]
    pub fn heights<S: Simd>(
        self,
        simd: S,
        kind: Tap,
        around: [Patch; 2],
        offsets: S::f32s,
    ) -> S::f32s {
        let (Neighbours { mut near, far }, amplitude) = match kind {
            CENTRE => (Neighbours::CENTRE, self.amplitude.centre),
            _ => (Neighbours::EDGE, self.amplitude.edge),
        };
        let ends_only = self.stencil == Stencil::Midpoint && kind != CENTRE;
        if ends_only {
            // Counting each end twice makes the mean of four the mean of two.
            let (start, end) = ((-kind.0, -kind.1), kind);
            near = [start, end, start, end];
        }
        let near = neighbours(simd, kind, around, near);
        let blend = match self.stencil {
            Stencil::Smooth => cubic::<S>(near, neighbours(simd, kind, around, far)),
            Stencil::Classic | Stencil::Midpoint => mean::<S>(near),
        };
        let Some(relief) = self.relief else { return blend + offsets * amplitude };
        // A diagonal is √2 longer than a side, and a rise counted twice comes out √2 larger.
        let shortening = if kind == CENTRE || ends_only { FRAC_1_SQRT_2 } else { 1.0 };
        let per_distance = shortening / (1 << self.level) as f32;
        blend + offsets * (relief.factor::<S>(near, per_distance) * amplitude)
    }
}

/// For each of a vector of new points, the corners or centres at `taps` from it.
#[inline(always)]
fn neighbours<S: Simd, const N: usize>(
    simd: S,
    kind: Tap,
    [corners, centres]: [Patch; 2],
    taps: [Tap; N],
) -> [S::f32s; N] {
    let mut neighbours = [S::f32s::splat(simd, 0.0); N];
    for (neighbour, tap) in neighbours.iter_mut().zip(taps) {
        let (x, z) = (kind.0 + tap.0, kind.1 + tap.1);
        *neighbour = (if x & 1 == 0 { corners } else { centres }).shifted(simd, x >> 1, z >> 1);
    }
    neighbours
}
