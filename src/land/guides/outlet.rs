//! The channel that leads from a valley guide's mouth to lower ground, or from a bay's to the sea.

use bevy::math::{FloatOrd, Vec2};

use super::warp::WarpNoise;
use crate::lattice::blend::{mix, saturate, smoothstep};

/// The number of distances from the mouth at which the search looks for lower ground.
const STEPS: u8 = 12;
/// The directions in which the search looks for lower ground, as rotations from straight ahead.
const TURNS: [Vec2; 7] = [
    Vec2::X,
    Vec2::new(0.96, 0.28),
    Vec2::new(0.96, -0.28),
    Vec2::new(0.8, 0.6),
    Vec2::new(0.8, -0.6),
    Vec2::new(0.28, 0.96),
    Vec2::new(0.28, -0.96),
];
/// The amplitude (`.0`) and wavelength (`.1`) of the channel's meanders, as fractions of its
/// length.
const WINDING: (f32, f32) = (0.15, 0.5);

/// A channel that drains a valley or bay guide. The channel only ever lowers the ground, and does
/// not constrain erosion.
pub(super) struct GuideDrainChannel {
    ends: [Vec2; 2],
    /// The height of the channel's floor at its start and at its end.
    pub heights: [f32; 2],
    half_width: f32,
    bank: f32,
}

impl GuideDrainChannel {
    /// Finds a channel from `mouth`, whose floor is at `height`, to the nearest lower ground in
    /// roughly the direction `way`. If none is lower within a few bank widths, the channel leads to
    /// the lowest ground found.
    pub fn find(
        [mouth, way]: [Vec2; 2],
        height: f32,
        [half_width, bank]: [f32; 2],
        ground: impl Fn(Vec2) -> f32,
    ) -> Self {
        let steps = (1..=STEPS).map(|step| f32::from(step) * (half_width + 0.5 * bank));
        let places = steps.flat_map(|metres| TURNS.map(|turn| mouth + turn.rotate(way) * metres));
        let end = places.min_by_key(|&place| FloatOrd(ground(place).max(height))).unwrap_or(mouth);
        let heights = [height, ground(end).min(height)];
        Self { ends: [mouth, end], heights, half_width, bank }
    }

    /// The half extents, around the guide's centre, of the rectangle in which the channel changes
    /// the ground, in metres.
    pub fn reach(&self) -> Vec2 {
        let [mouth, end] = self.ends;
        mouth.abs().max(end.abs()) + WINDING.0 * mouth.distance(end) + self.half_width + self.bank
    }

    pub fn cut(&self, offset: Vec2, ground: f32, warp: WarpNoise) -> f32 {
        let [mouth, end] = self.ends;
        let (way, length) = (end - mouth, mouth.distance(end));
        let bend = WINDING.0 * warp.at((offset - mouth) / (WINDING.1 * length));
        let along = saturate((offset - mouth).dot(way) / length / length);
        let middle = mouth + way * along + way.perp() * bend * smoothstep(4.0 * along);
        let up = saturate((offset.distance(middle) - self.half_width) / self.bank);
        ground.min(mix(mix(self.heights[0], self.heights[1], along), ground, up * (2.0 - up)))
    }
}
