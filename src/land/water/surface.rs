//! The surface of rivers where they meet.
//!
//! A bed is cut for a blend of the levels of all segments nearby. At a confluence that blend has dips and ridges, which
//! water would have to climb. So in the larger river's own channel, the drawn water is that river's alone.

use bevy::math::Vec2;

use super::cross_section::{BANK_WIDTH, NEAR, Segment};
use crate::lattice::blend::{ease, mix, saturate};

/// The half-widths from its middle over which a river gives way to a tributary.
const YIELDING: [f32; 2] = [0.9, 1.6];
/// The most of its depth that water loses where its bed was cut for a higher level.
const MOST_LOSS: f32 = 0.8;

/// Whether the water of some segments may differ from the level that their bed is cut for.
pub(super) fn is_confluence(segments: &[Segment]) -> bool {
    segments.iter().any(|own| own.stem != segments[0].stem || own.surfaces != own.levels)
}

/// How one segment bears on a point.
pub(super) struct Influence {
    pub segment: Segment,
    /// The metres from its nearest point, and its half-width and drawn level there.
    pub off: Vec2,
    pub half_width: f32,
    pub level: f32,
    /// The square of that distance in half-widths.
    pub across: f32,
    /// From 0 in the channel of a larger river to 1 away from any.
    pub say: f32,
}

/// The segments that reach a point. It is kept from point to point for its memory.
#[derive(Default)]
pub(super) struct Influences(pub Vec<Influence>);

impl Influences {
    /// At a point in metres from the corner of the segments' bin.
    pub fn at(&mut self, segments: &[Segment], point: Vec2) -> &Self {
        self.0.clear();
        self.0.extend(segments.iter().filter_map(|&segment| {
            let Segment { start, way, surfaces, half_widths, radius, .. } = segment;
            let along =
                saturate((point - start).dot(way) / way.length_squared().max(f32::MIN_POSITIVE));
            let [level, half_width] =
                [surfaces, half_widths].map(|[start, end]| mix(start, end, along));
            let off = point - start - along * way;
            let across = off.length_squared() / (half_width * half_width);
            let influence = Influence { segment, off, half_width, level, across, say: 1.0 };
            (off.length_squared() < radius * radius).then_some(influence)
        }));
        for index in 0..self.0.len() {
            let larger =
                self.0.iter().filter(|other| other.segment.stem > self.0[index].segment.stem);
            if let Some(across) = larger.map(|other| other.across).reduce(f32::min) {
                self.0[index].say =
                    ease((across.sqrt() - YIELDING[0]) / (YIELDING[1] - YIELDING[0]));
            }
        }
        self
    }

    /// The drawn water over a bed that is cut for `level`, and that lies `rise` metres above that.
    pub fn surface(&self, level: f32, rise: f32) -> f32 {
        // Far from a confluence the result must be `level` itself, or it would step from one bin to the next.
        if self.0.iter().all(|own| own.say == 1.0 && own.segment.surfaces == own.segment.levels) {
            return level;
        }
        let (mut total, mut sum) = (0.0, 0.0);
        for &Influence { segment, off, level: own, across, say, .. } in &self.0 {
            // The weights are those of the bed's cross-section.
            let banks = BANK_WIDTH * segment.half_widths[0].max(segment.half_widths[1]);
            let nearness = saturate((segment.radius - off.length()) / (segment.radius - banks))
                / (NEAR + across);
            let weight = say * (nearness * nearness) * (nearness * nearness);
            total += weight;
            sum += weight * (own - level);
        }
        level + (sum / f32::max(total, f32::MIN_POSITIVE)).max(MOST_LOSS * rise.min(0.0))
    }
}
