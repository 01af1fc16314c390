//! The cross-section of a river: its bed, its banks, and their blend into the land.

use bevy::math::Vec2;

use crate::{
    land::erosion::ErodedLattice,
    lattice::{
        blend::{mix, saturate},
        simd::vectorised,
    },
};

/// Half-widths from the middle of a river to a point that is surely on its bank.
pub(super) const ON_THE_BANK: f32 = 1.25;
/// Where the top of the bank ends, in half-widths of the water.
pub(crate) const BANK_WIDTH: f32 = 1.8;
/// How far beyond that the bank blends into the land: in half-widths, plus cells of the grid.
const BLEND_WIDTH: (f32, f32) = (1.5, 0.3);
/// The height of the banks over the water, in cells of the grid.
const FREEBOARD: f32 = 0.015;
/// A river's depth is the freeboard and this share of its half-width.
const DEPTH_PER_HALF_WIDTH: f32 = 0.12;
/// Keeps the weight of a segment finite on its own centre line, in squared half-widths.
pub(super) const NEAR: f32 = 0.1;
/// Samples that are worked on together.
pub(super) const LANES: usize = 8;

/// Metres from the water up to the top of its banks.
pub(crate) fn freeboard(lattice: ErodedLattice) -> f32 {
    FREEBOARD * lattice.bank_cell
}

/// Metres from the water down to the middle of its bed.
#[inline(always)]
pub(super) fn depth(freeboard: f32, half_width: f32) -> f32 {
    freeboard + DEPTH_PER_HALF_WIDTH * half_width
}

/// Metres from the middle of a river to where its banks have blended into the land.
pub(super) fn radius(lattice: ErodedLattice, half_width: f32) -> f32 {
    (BANK_WIDTH + BLEND_WIDTH.0) * half_width + BLEND_WIDTH.1 * lattice.bank_cell
}

/// A river segment as one bin sees it, in metres from the bin's corner.
#[derive(Clone, Copy, Debug)]
pub(super) struct Segment {
    pub(super) start: Vec2,
    pub(super) way: Vec2,
    /// At the start and at the end.
    pub(super) levels: [f32; 2],
    pub(super) surfaces: [f32; 2],
    pub(super) half_widths: [f32; 2],
    pub(super) stem: f32,
    /// The distance at which it stops shaping the ground.
    pub(super) radius: f32,
}

/// What the segments nearby add up to, at [`LANES`] samples of a row.
#[derive(Default)]
pub(super) struct CrossSection {
    pub(super) weights: [f32; LANES],
    pub(super) weighted_levels: [f32; LANES],
    /// The height of the bed or the bank over the water.
    pub(super) rises: [f32; LANES],
    /// How far the river sets the height: 1 up to the top of the bank, and 0 far away.
    pub(super) holds: [f32; LANES],
}

/// Sums up the segments at the points (`xs`, `z`), of which the first `used` matter.
///
/// A segment changes nothing from its radius on, so skipping it there leaves every bit the same.
pub(super) fn cross_section(
    segments: &[Segment],
    xs: &[f32; LANES],
    used: usize,
    z: f32,
    freeboard: f32,
) -> CrossSection {
    vectorised(
        #[inline(always)]
        move || {
            let mut sum = CrossSection { rises: [freeboard; LANES], ..Default::default() };
            for &Segment { start, way, levels, half_widths, radius, .. } in segments {
                let (middle, margin) = (start + 0.5 * way, 0.5 * way.abs() + 1.01 * radius);
                let beside = xs[0] > middle.x + margin.x || xs[used - 1] < middle.x - margin.x;
                if beside || (z - middle.y).abs() > margin.y {
                    continue;
                }
                let (per_way, dz) =
                    (way * (1.0 / way.length_squared().max(f32::MIN_POSITIVE)), z - start.y);
                let widest = half_widths[0].max(half_widths[1]);
                let per_blend = 1.0 / (radius - BANK_WIDTH * widest);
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
                    // The nearest segment all but decides the level, yet there is no step between
                    // two.
                    let nearness = hold / (NEAR + across);
                    let weight = (nearness * nearness) * (nearness * nearness);
                    sum.weights[lane] += weight;
                    sum.weighted_levels[lane] += weight * mix(levels[0], levels[1], t);
                    sum.rises[lane] = if rise < sum.rises[lane] { rise } else { sum.rises[lane] };
                    sum.holds[lane] = if hold > sum.holds[lane] { hold } else { sum.holds[lane] };
                }
            }
            sum
        },
    )
}
