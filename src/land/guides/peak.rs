//! The shape of a summit.

use std::f32::consts::FRAC_1_SQRT_2;

use bevy::math::Vec2;

use super::{Setting, demand::Demand, wobble::Wobble};
use crate::lattice::blend::{ease, mix, saturate, soft_min, squeezed};

/// In radii: the ring over which higher ground is let back up, and the share by which it wobbles.
const COLLAR: [f32; 2] = [0.9, 2.0];
const COLLAR_WOBBLE: f32 = 0.15;
/// The least that a summit stands above the land around: a share of its height, unless that is more than a
/// share of its radius. A summit in the sea has at least the second share.
const PROMINENCE: f32 = 0.35;
const PROMINENCE_IN_RADII: [f32; 2] = [0.02, 0.25];
/// How steep a ridge is beside the plain cone, and how much steeper the hollows between ridges are.
const RIDGE: f32 = 0.7;
const HOLLOW: f32 = 0.55;
/// The share of the way up to the top that the seed's own bumps, and then erosion, may go.
const BUMPS: f32 = 0.5;
/// How much further erosion may go down.
const GULLIES: f32 = 2.5;
/// The share of its prominence by which erosion may move the very top.
const SLACK: f32 = 0.04;

#[derive(Debug)]
pub(super) struct Peak {
    radius: f32,
    /// Metres within which its top is level, so that a point of the eroded lattice has the whole height.
    blunt: f32,
    pub height: f32,
    pub prominence: f32,
    /// The ground at its middle, as it was.
    middle: f32,
}

impl Peak {
    pub fn new(radius: f32, height: f32, setting: &Setting, ground: impl Fn(Vec2) -> f32) -> Self {
        let [least, most] = PROMINENCE_IN_RADII.map(|share| share * radius);
        let prominence = (PROMINENCE * (height - setting.lowland())).clamp(least, most);
        let blunt = (FRAC_1_SQRT_2 * setting.eroded_cell).min(0.5 * radius);
        Self { radius, blunt, height, prominence, middle: ground(Vec2::ZERO) }
    }

    pub fn reach(&self) -> Vec2 {
        Vec2::splat(self.blunt + self.radius * COLLAR[1] / (1.0 - COLLAR_WOBBLE))
    }

    fn lowered(&self, ground: f32) -> f32 {
        soft_min(ground, self.height - self.prominence, self.prominence)
    }

    pub fn at(&self, offset: Vec2, ground: f32, wobble: Wobble) -> Demand {
        let away = (offset.length() - self.blunt).max(0.0) / self.radius;
        let noise = wobble.at(offset / self.radius);
        let collar =
            ease((COLLAR[1] - away * (1.0 + COLLAR_WOBBLE * noise)) / (COLLAR[1] - COLLAR[0]));
        let lowered = self.lowered(ground);
        let up = saturate(1.0 - away * (RIDGE + HOLLOW * noise.abs()));
        let cone = up * up.sqrt();
        let smooth = mix(mix(ground, lowered, collar), self.height, cone);
        let bumps = squeezed(lowered - self.lowered(self.middle), BUMPS * (self.height - smooth));
        let (height, near) = (smooth + cone * bumps, ease(1.0 - away));

        let room = BUMPS * (self.height - height).abs();
        let play = [GULLIES * room, room]
            .map(|play| (play + SLACK * self.prominence) / ease(COLLAR[1] - 1.5 * away));
        Demand { height, claim: near, play, ..Demand::none(ground) }
    }
}
