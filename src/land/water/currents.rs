//! The speed and the direction of river currents.

use bevy::math::Vec2;

use super::{
    cross_section::{ChannelSegment, SOFTENING, depth},
    surface::{NearbyRiverSamples, RiverSegmentSample},
};
use crate::lattice::blend::{mix, saturate};

/// The speed on the centre line of a level river, and of a river whose gradient is [`STEEPEST`] or
/// more, in metres per second.
const SPEEDS: [f32; 2] = [0.8, 3.5];
/// The gradient (fall over run) at which a river reaches its top speed.
const STEEPEST: f32 = 0.2;
/// The distance from a river's centre line, in half-widths, at which the current falls to zero.
/// That lies on the bank, so the water still moves at its edge.
const REACH: f32 = 1.6;
/// The sideways pull towards a river's centre line at the water's edge, as a fraction of the speed.
/// It keeps floating objects off the banks.
const CENTRING: f32 = 0.25;

/// The current, the width and the depth of the river at one sample. All are zero away from rivers.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RiverCurrent {
    /// The water's velocity along X and Z, in metres per second.
    pub velocity: Vec2,
    pub half_width: f32,
    /// The river's depth on its centre line, in metres.
    pub depth: f32,
}

impl RiverCurrent {
    /// The speed on the centre line of a river whose gradient is `slope`, in metres per second.
    pub fn speed(slope: f32) -> f32 {
        mix(SPEEDS[0], SPEEDS[1], saturate(slope / STEEPEST).sqrt())
    }

    /// Blends the currents of the segments that reach a point, weighted by inverse distance.
    pub(super) fn of(influences: &NearbyRiverSamples, freeboard: f32) -> Self {
        let (mut total, mut velocity, mut width, mut nearest) = (0.0, Vec2::ZERO, 0.0, f32::MAX);
        for &RiverSegmentSample { segment, off, half_width, across, priority, .. } in &influences.0
        {
            let ChannelSegment { way, levels, .. } = segment;
            let Some(ahead) = way.try_normalize() else { continue };
            let weight = priority / ((SOFTENING + across) * (SOFTENING + across));
            let aside = (off.dot(ahead.perp()) / half_width).clamp(-1.0, 1.0);
            let speed = Self::speed((levels[0] - levels[1]) / way.length());
            velocity += weight * speed * (ahead - CENTRING * aside * ahead.perp());
            width += weight * half_width;
            total += weight;
            nearest = nearest.min(across);
        }
        if total == 0.0 {
            return Self::default();
        }
        Self {
            velocity: velocity / total * saturate(1.0 - nearest / (REACH * REACH)),
            half_width: width / total,
            depth: depth(freeboard, width / total),
        }
    }
}
