//! The interpolation stencils and displacement amplitudes of diamond-square subdivision.

use bevy::reflect::Reflect;
use fearless_simd::prelude::*;
use serde::{Deserialize, Serialize};

/// How diamond-square interpolates a new point from its neighbours, before displacing it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Reflect, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Stencil {
    /// Cubic interpolation of twelve neighbours, which hides the grid artefacts.
    #[default]
    Smooth,
    /// The mean of four neighbours, as in the textbook. It leaves spikes on the points of the
    /// coarse levels, and faint creases between them.
    Classic,
    /// The older midpoint displacement, where an edge point is the mean of the edge's two ends.
    /// It leaves strong creases along both axes.
    Midpoint,
}

impl Stencil {
    /// The distance along an axis from a new edge point to the furthest cell centre that the
    /// stencil reads, in points of the new level.
    pub(super) const fn reach_to_centres(self) -> i64 {
        match self {
            Self::Smooth => 2,
            Self::Classic => 1,
            Self::Midpoint => 0,
        }
    }

    /// The distance along an axis from a new point to the furthest coarse-level point that affects
    /// it, directly or through a cell centre, in points of the new level.
    pub(super) const fn reach(self) -> i64 {
        self.reach_to_centres() + if matches!(self, Self::Smooth) { 3 } else { 1 }
    }
}

/// The maximum random displacements at one subdivision level of diamond-square.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Amplitude {
    /// The largest offset of a cell's centre.
    pub centre: f32,
    /// The largest offset of the midpoint of a cell's edge.
    pub edge: f32,
}

/// The amplitudes of `levels` subdivision steps, coarsest first: a geometric series that starts at
/// `first` and has the ratio `roughness`.
pub(crate) fn amplitudes(
    stencil: Stencil,
    levels: u32,
    first: f32,
    roughness: f32,
) -> Vec<Amplitude> {
    // Edge points are closer to their neighbours than centres are, and lowering their amplitude
    // trades creases for spikes. The eighth root keeps both faint; the square root, which
    // geometry suggests, makes spikes stand out. Square roots round alike on every platform.
    let half_step = if stencil == Stencil::Smooth { roughness.sqrt().sqrt().sqrt() } else { 1.0 };
    std::iter::successors(Some(first), |centre| Some(centre * roughness))
        .map(|centre| Amplitude { centre, edge: centre * half_step })
        .take(levels as usize)
        .collect()
}

/// Damps the random displacement on flat land, to keep it smooth: offsets are multiplied by `min(1,
/// floor + per_slope * steepness)`.
///
/// Steepness is in height units per finest sample. Neither field is negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FlatLandDamping {
    pub floor: f32,
    pub per_slope: f32,
}

impl FlatLandDamping {
    /// The displacement multiplier for the slope that two opposite pairs of neighbours give. The
    /// points of a pair are `1 / per_distance` finest samples apart.
    #[inline(always)]
    pub(super) fn factor<S: Simd>(self, [a, b, c, d]: [S::f32s; 4], per_distance: f32) -> S::f32s {
        let rise = ((a - b) * (a - b) + (c - d) * (c - d)).sqrt();
        (rise * (self.per_slope * per_distance) + self.floor).min_precise(1.0)
    }
}

/// An (x, z) offset in points of the new, finer level: from a new point to a neighbour, or from a
/// cell's corner to a new point.
pub(super) type TapOffset = (i64, i64);

/// The positions of the neighbours that a stencil reads to interpolate one new point.
pub(super) struct StencilTapOffsets {
    /// The four nearest neighbours, as two opposite pairs.
    pub near: [TapOffset; 4],
    /// The next eight neighbours, which only the smooth stencil reads.
    pub far: [TapOffset; 8],
}

impl StencilTapOffsets {
    /// The taps for a cell's centre (the diamond step), which are all cell corners.
    pub const CENTRE: Self = Self {
        near: [(-1, -1), (1, 1), (1, -1), (-1, 1)],
        far: [(-1, -3), (1, -3), (-3, -1), (3, -1), (-3, 1), (3, 1), (-1, 3), (1, 3)],
    };
    /// The taps for an edge's midpoint (the square step): the centre's pattern rotated by 45°,
    /// which reads both corners and centres.
    pub const EDGE: Self = Self {
        near: [(-1, 0), (1, 0), (0, -1), (0, 1)],
        far: [(-1, -2), (1, -2), (-2, -1), (2, -1), (-2, 1), (2, 1), (-1, 2), (1, 2)],
    };
}

/// The mean of the four nearest neighbours.
#[inline(always)]
pub(super) fn mean<S: Simd>(near: [S::f32s; 4]) -> S::f32s {
    sum::<S>(near) * 0.25
}

/// Cubic interpolation with weights of 5/16 for each near neighbour and -1/32 for each far one. It
/// is computed as a correction to the mean, so that flat ground stays exactly flat.
#[inline(always)]
pub(super) fn cubic<S: Simd>(
    near: [S::f32s; 4],
    [a, b, c, d, e, f, g, h]: [S::f32s; 8],
) -> S::f32s {
    let far = sum::<S>([a, b, c, d]) + sum::<S>([e, f, g, h]);
    mean::<S>(near) + (sum::<S>(near) * 2.0 - far) * (1.0 / 32.0)
}

#[inline(always)]
fn sum<S: Simd>([a, b, c, d]: [S::f32s; 4]) -> S::f32s {
    (a + b) + (c + d)
}
