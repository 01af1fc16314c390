//! The SIMD computation of new points: interpolate the neighbours, then add a random displacement.

use std::f32::consts::FRAC_1_SQRT_2;

use fearless_simd::prelude::*;

use super::{
    buffer::SimdNeighbourhood,
    stencil::{Amplitude, FlatLandDamping, Stencil, StencilTapOffsets, TapOffset, cubic, mean},
};

// The position of each kind of point within its cell, in half cells from the minimum corner.
pub(super) const CORNER: TapOffset = (0, 0);
pub(super) const CENTRE: TapOffset = (1, 1);
pub(super) const X_EDGE: TapOffset = (1, 0);
pub(super) const Z_EDGE: TapOffset = (0, 1);

/// The parameters for interpolating and displacing the new points of one subdivision step.
#[derive(Clone, Copy)]
pub(super) struct SubdivisionStepParams {
    pub stencil: Stencil,
    pub amplitude: Amplitude,
    pub damping: Option<FlatLandDamping>,
    /// The level that is being subdivided, to which the cell corners belong.
    pub level: u8,
}

impl SubdivisionStepParams {
    /// The heights of a vector of new points of one `kind`: the interpolated neighbours plus the
    /// scaled random `offsets`. `around` holds the surrounding cell corners and cell centres.
    #[inline(always)]
    pub fn heights<S: Simd>(
        self,
        simd: S,
        kind: TapOffset,
        around: [SimdNeighbourhood; 2],
        offsets: S::f32s,
    ) -> S::f32s {
        let (StencilTapOffsets { mut near, far }, amplitude) = match kind {
            CENTRE => (StencilTapOffsets::CENTRE, self.amplitude.centre),
            _ => (StencilTapOffsets::EDGE, self.amplitude.edge),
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
        let Some(damping) = self.damping else { return blend + offsets * amplitude };
        // A diagonal is √2 longer than a side, and a rise counted twice comes out √2 larger.
        let shortening = if kind == CENTRE || ends_only { FRAC_1_SQRT_2 } else { 1.0 };
        let per_distance = shortening / (1 << self.level) as f32;
        blend + offsets * (damping.factor::<S>(near, per_distance) * amplitude)
    }
}

/// Loads the corner or centre heights at each of `taps`, for a vector of new points of one `kind`.
#[inline(always)]
fn neighbours<S: Simd, const N: usize>(
    simd: S,
    kind: TapOffset,
    [corners, centres]: [SimdNeighbourhood; 2],
    taps: [TapOffset; N],
) -> [S::f32s; N] {
    let mut neighbours = [S::f32s::splat(simd, 0.0); N];
    for (neighbour, tap) in neighbours.iter_mut().zip(taps) {
        let (x, z) = (kind.0 + tap.0, kind.1 + tap.1);
        *neighbour = (if x & 1 == 0 { corners } else { centres }).shifted(simd, x >> 1, z >> 1);
    }
    neighbours
}
