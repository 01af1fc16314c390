//! How fast rivers run, and which way.

use bevy::math::Vec2;

use super::{
    cross_section::{NEAR, Segment, depth},
    surface::{Influence, Influences},
};
use crate::lattice::blend::{mix, saturate};

/// Metres a second in the middle of a level river, and of one that falls by [`STEEPEST`] or more.
const SPEEDS: [f32; 2] = [0.8, 3.5];
const STEEPEST: f32 = 0.2;
/// Half-widths from the middle at which the current ends. That is on the bank, so that it has some
/// pace left at the water's edge.
const REACH: f32 = 1.6;
/// How strongly it draws towards the middle at the water's edge, which keeps what floats off the banks.
const CENTRING: f32 = 0.25;

/// What the rivers make of one sample. All of it is zero away from them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Current {
    /// In metres a second.
    pub velocity: Vec2,
    pub half_width: f32,
    /// How deep the river is in its middle.
    pub depth: f32,
}

impl Current {
    /// The speed in the middle of a river that falls by `slope`.
    pub fn speed(slope: f32) -> f32 {
        mix(SPEEDS[0], SPEEDS[1], saturate(slope / STEEPEST).sqrt())
    }

    pub(super) fn of(influences: &Influences, freeboard: f32) -> Self {
        let (mut total, mut velocity, mut width, mut nearest) = (0.0, Vec2::ZERO, 0.0, f32::MAX);
        for &Influence { segment, off, half_width, across, say, .. } in &influences.0 {
            let Segment { way, levels, .. } = segment;
            let Some(ahead) = way.try_normalize() else { continue };
            let weight = say / ((NEAR + across) * (NEAR + across));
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
