//! The drawn water surface where rivers meet.
//!
//! A bed is carved for a blend of the levels of all nearby segments. At a confluence that blend has
//! dips and ridges, which water would have to climb. So in the larger river's channel, the drawn
//! surface takes the level of that river alone.

use bevy::math::Vec2;

use super::cross_section::{BANK_WIDTH, ChannelSegment, SOFTENING};
use crate::lattice::blend::{mix, saturate, smoothstep};

/// The distances from a river's centre line, in half-widths, between which a tributary's weight
/// fades in.
const TRIBUTARY_FADE: [f32; 2] = [0.9, 1.6];
/// The largest fraction of its depth that water may lose where the drawn surface is below the level
/// that the bed was carved for.
const MAX_DEPTH_LOSS: f32 = 0.8;

/// Whether the drawn surface near `segments` may differ from the level that their bed is carved
/// for. It may if they belong to several rivers, or if one is backed up.
pub(super) fn is_confluence(segments: &[ChannelSegment]) -> bool {
    segments.iter().any(|own| own.stem != segments[0].stem || own.surfaces != own.levels)
}

/// One river segment's contribution to the water surface and the current at a point.
pub(super) struct RiverSegmentSample {
    pub segment: ChannelSegment,
    /// The offset to the point from the nearest point of the segment, in metres.
    pub off: Vec2,
    /// The river's half-width at the segment's nearest point, in metres.
    pub half_width: f32,
    /// The drawn water level at the segment's nearest point, in metres.
    pub level: f32,
    /// The squared distance from the segment to the point, in half-widths.
    pub across: f32,
    /// The segment's weight: 0 in the channel of a larger river, rising to 1 away from any larger
    /// river.
    pub priority: f32,
}

/// The contributions of the river segments that reach one point. The list is reused from point to
/// point, to save allocations.
#[derive(Default)]
pub(super) struct NearbyRiverSamples(pub Vec<RiverSegmentSample>);

impl NearbyRiverSamples {
    /// Refills the list for a `point`, given in metres from the corner of the segments' bin.
    pub fn at(&mut self, segments: &[ChannelSegment], point: Vec2) -> &Self {
        self.0.clear();
        self.0.extend(segments.iter().filter_map(|&segment| {
            let ChannelSegment { start, way, surfaces, half_widths, radius, .. } = segment;
            let along =
                saturate((point - start).dot(way) / way.length_squared().max(f32::MIN_POSITIVE));
            let [level, half_width] =
                [surfaces, half_widths].map(|[start, end]| mix(start, end, along));
            let off = point - start - along * way;
            let across = off.length_squared() / (half_width * half_width);
            let influence =
                RiverSegmentSample { segment, off, half_width, level, across, priority: 1.0 };
            (off.length_squared() < radius * radius).then_some(influence)
        }));
        for index in 0..self.0.len() {
            let larger =
                self.0.iter().filter(|other| other.segment.stem > self.0[index].segment.stem);
            if let Some(across) = larger.map(|other| other.across).reduce(f32::min) {
                let [start, end] = TRIBUTARY_FADE;
                self.0[index].priority = smoothstep((across.sqrt() - start) / (end - start));
            }
        }
        self
    }

    /// The drawn water level at the point. `level` is the level that the bed is carved for, and
    /// `rise` the height of the bed above `level`, in metres.
    pub fn surface(&self, level: f32, rise: f32) -> f32 {
        // Far from a confluence the result must be exactly `level`, or the surface would step from
        // one bin to the next.
        let is_backed_up = |own: &RiverSegmentSample| own.segment.surfaces != own.segment.levels;
        if self.0.iter().all(|own| own.priority == 1.0 && !is_backed_up(own)) {
            return level;
        }
        let (mut total, mut sum) = (0.0, 0.0);
        for &RiverSegmentSample { segment, off, level: own, across, priority, .. } in &self.0 {
            // The weights match those with which `cross_sections` blends the bed's levels.
            let banks = BANK_WIDTH * segment.half_widths[0].max(segment.half_widths[1]);
            let nearness = saturate((segment.radius - off.length()) / (segment.radius - banks))
                / (SOFTENING + across);
            let weight = priority * (nearness * nearness) * (nearness * nearness);
            total += weight;
            sum += weight * (own - level);
        }
        level + (sum / f32::max(total, f32::MIN_POSITIVE)).max(MAX_DEPTH_LOSS * rise.min(0.0))
    }
}
