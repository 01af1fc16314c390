//! The cross-section of a river: a parabolic bed, level banks, and a blend into the land.

use bevy::math::Vec2;

use crate::{
    land::erosion::ErosionDomain,
    lattice::{
        blend::{mix, saturate, smoothstep},
        simd::vectorised,
    },
};

/// A distance from a river's centre line, in half-widths, that is sure to lie on the bank.
pub(super) const ON_THE_BANK: f32 = 1.25;
/// The distance from a river's centre line to the outer edge of the bank's top, in half-widths.
pub(crate) const BANK_WIDTH: f32 = 1.8;
/// The width over which a river's bank blends into the land, as the sum of this many half-widths
/// and this many cells of the eroded grid.
const BLEND_WIDTH: (f32, f32) = (1.5, 0.3);
/// The height of a river's banks above the water, in cell widths of the eroded grid.
const FREEBOARD: f32 = 0.015;
/// The depth that a river gains for each metre of half-width, on top of a base depth equal to the
/// height of its banks.
const DEPTH_PER_HALF_WIDTH: f32 = 0.12;
/// Added to a squared distance in half-widths, so that a segment's inverse-distance weight stays
/// finite on its own centre line.
pub(super) const SOFTENING: f32 = 0.1;
/// The number of samples of a row that are processed together with SIMD.
pub(super) const LANES: usize = 8;

/// The height of a river's banks above the water (the freeboard), in metres.
pub(crate) fn freeboard(lattice: ErosionDomain) -> f32 {
    FREEBOARD * lattice.bank_cell
}

/// The depth of a river on its centre line, in metres.
#[inline(always)]
pub(super) fn depth(freeboard: f32, half_width: f32) -> f32 {
    freeboard + DEPTH_PER_HALF_WIDTH * half_width
}

/// The distance from a river's centre line to where its banks have blended into the land, in
/// metres.
pub(super) fn radius(lattice: ErosionDomain, half_width: f32) -> f32 {
    (BANK_WIDTH + BLEND_WIDTH.0) * half_width + BLEND_WIDTH.1 * lattice.bank_cell
}

/// A river segment as a bin of the spatial index stores it, in metres from the bin's corner.
#[derive(Clone, Copy, Debug)]
pub(super) struct ChannelSegment {
    pub(super) start: Vec2,
    /// The offset from the segment's start to its end.
    pub(super) way: Vec2,
    /// The water levels that the bed is carved for, at the segment's start and end.
    pub(super) levels: [f32; 2],
    /// The drawn water levels at the segment's start and end.
    pub(super) surfaces: [f32; 2],
    pub(super) half_widths: [f32; 2],
    /// The catchment at the end of the segment's river, which ranks rivers where they overlap.
    pub(super) stem: f32,
    /// The distance from the segment at which it stops shaping the ground, in metres.
    pub(super) radius: f32,
}

/// The combined cross-sections of the nearby river segments, at [`LANES`] samples of a row.
#[derive(Clone, Copy, Default)]
pub(super) struct RiverCrossSection {
    /// The total weight of the segments. Where it is 0, no river reaches the sample.
    pub(super) weights: [f32; LANES],
    /// The water level, in metres.
    pub(super) levels: [f32; LANES],
    /// The height of the bed (negative) or the bank (positive) above the water, in metres.
    pub(super) rises: [f32; LANES],
    /// The weight with which the river overrides the land's height: 1 on the bed and the top of the
    /// bank, falling to 0 further away.
    pub(super) holds: [f32; LANES],
}

/// Combines the cross-sections of `segments` on a grid of points, and writes one row to `out` for
/// each of the `zs`. Only the first `used` of the `xs` are needed.
///
/// A segment has no effect beyond its radius, so culling it there leaves every bit the same.
pub(super) fn cross_sections(
    segments: &[ChannelSegment],
    (xs, used): ([f32; LANES], usize),
    zs: &[f32],
    freeboard: f32,
    out: &mut [RiverCrossSection],
) {
    vectorised(
        #[inline(always)]
        move || {
            out.fill(RiverCrossSection { rises: [freeboard; LANES], ..Default::default() });
            for &ChannelSegment { start, way, levels, half_widths, radius, .. } in segments {
                let (middle, margin) = (start + 0.5 * way, 0.5 * way.abs() + 1.01 * radius);
                if xs[0] > middle.x + margin.x || xs[used - 1] < middle.x - margin.x {
                    continue;
                }
                let per_way = way * (1.0 / way.length_squared().max(f32::MIN_POSITIVE));
                let widest = half_widths[0].max(half_widths[1]);
                let per_blend = 1.0 / (radius - BANK_WIDTH * widest);
                for (sum, z) in out.iter_mut().zip(zs) {
                    if (z - middle.y).abs() > margin.y {
                        continue;
                    }
                    let dz = z - start.y;
                    for (lane, x) in xs.iter().enumerate() {
                        let dx = x - start.x;
                        let t = saturate(dx * per_way.x + dz * per_way.y);
                        let (off_x, off_z) = (dx - t * way.x, dz - t * way.y);
                        let squared = off_x * off_x + off_z * off_z;
                        let half_width = mix(half_widths[0], half_widths[1], t);
                        let hold = saturate((radius - squared.sqrt()) * per_blend);
                        // The bed is a parabola that meets the water at one half-width.
                        let across = squared / (half_width * half_width);
                        let rise = depth(freeboard, half_width) * (across - 1.0);
                        // A steep inverse-distance weight lets the nearest segment dominate the
                        // level, with no step between two segments.
                        let nearness = hold / (SOFTENING + across);
                        let weight = (nearness * nearness) * (nearness * nearness);
                        sum.weights[lane] += weight;
                        sum.levels[lane] += weight * mix(levels[0], levels[1], t);
                        sum.rises[lane] = sum.rises[lane].min(rise);
                        sum.holds[lane] = sum.holds[lane].max(hold);
                    }
                }
            }
            for sum in out {
                for lane in 0..LANES {
                    sum.levels[lane] /= sum.weights[lane];
                    sum.holds[lane] = smoothstep(sum.holds[lane]);
                }
            }
        },
    )
}
