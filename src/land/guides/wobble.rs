//! Noise that keeps the outlines of guides from being circles and lines.
//!
//! It belongs to the guide and not to the lattice, so it is the same in every repeat and on every grid.

use bevy::math::{BVec2, Vec2};

use crate::lattice::{
    Key,
    blend::{ease, mix, within},
};

const OCTAVES: usize = 6;
/// From each octave's coordinates to the next one's: twice as fine, and turned so that their grids differ.
const TURN: Vec2 = Vec2::new(1.6, 1.2);
/// The strength of the first octave, and the share of it that each hands on.
const STRENGTH: f32 = 2.0;
const ROUGHNESS: f32 = 0.45;

#[derive(Clone, Copy, Debug)]
pub(super) struct Wobble(pub Key);

impl Wobble {
    /// From -1 to 1, with features about 1 wide. It is 0 at zero.
    pub fn at(self, mut point: Vec2) -> f32 {
        let (mut sum, mut strength) = (0.0, STRENGTH);
        for _ in 0..OCTAVES {
            sum += strength * self.octave(point);
            (point, strength) = (TURN.rotate(point), strength * ROUGHNESS);
        }
        within(sum, -1.0, 1.0)
    }

    /// The same for a point within half a `period` of zero, so that it has no seam along the axes that wrap.
    pub fn tiling(self, point: Vec2, period: Vec2, wraps: BVec2) -> f32 {
        /// The share of the period over which it blends into the next repeat's.
        const SEAM: f32 = 0.1;
        let Some(axis) = (0..2).find(|&axis| wraps.test(axis)) else { return self.at(point) };
        let (mut others, mut next) = (wraps, point);
        others.set(axis, false);
        next[axis] -= period[axis].copysign(point[axis]);
        let own = self.tiling(point, period, others);
        match ease(0.5 + ((point[axis] / period[axis]).abs() - 0.5) / SEAM) {
            0.0 => own,
            share => mix(own, self.tiling(next, period, others), share),
        }
    }

    /// Gradient noise.
    fn octave(self, point: Vec2) -> f32 {
        let (cell, part) = (point.floor().as_i64vec2(), point - point.floor());
        let corner = |x: i64, z: i64| {
            let bits = self.0.hash(cell.x.wrapping_add(x), cell.y.wrapping_add(z));
            let gradient =
                Vec2::new(f32::from(bits as i16), f32::from((bits >> 16) as i16)) / 32_768.0;
            gradient.dot(part - Vec2::new(x as f32, z as f32))
        };
        let row = |z| mix(corner(0, z), corner(1, z), ease(part.x));
        mix(row(0), row(1), ease(part.y))
    }
}
