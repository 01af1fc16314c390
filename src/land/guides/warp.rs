//! Fractal gradient noise (fBm) that distorts the outlines of guides, so that they are not perfect
//! circles and lines.
//!
//! The noise is evaluated relative to the guide and not to the lattice, so it is the same in every
//! repeat of a wrapping world and at every grid resolution.

use bevy::math::{BVec2, Vec2};

use crate::lattice::{
    RngKey,
    blend::{mix, smoothstep, within},
};

const OCTAVES: usize = 6;
/// The rotation and scale from one octave to the next, as a complex number. It doubles the
/// frequency, and rotates so that the octaves' grids do not line up.
const TURN: Vec2 = Vec2::new(1.6, 1.2);
/// The amplitude of the first octave.
const STRENGTH: f32 = 2.0;
/// The ratio of each octave's amplitude to the previous octave's (persistence).
const ROUGHNESS: f32 = 0.45;

#[derive(Clone, Copy, Debug)]
pub(super) struct WarpNoise(pub RngKey);

impl WarpNoise {
    /// The noise at `point`, from -1 to 1, with features about 1 unit wide. It is 0 at the origin.
    pub fn at(self, mut point: Vec2) -> f32 {
        let (mut sum, mut strength) = (0.0, STRENGTH);
        for _ in 0..OCTAVES {
            sum += strength * self.octave(point);
            (point, strength) = (TURN.rotate(point), strength * ROUGHNESS);
        }
        within(sum, -1.0, 1.0)
    }

    /// Noise that tiles with `period` along the axes set in `wraps`. `point` must lie within half a
    /// period of the origin.
    pub fn tiling(self, point: Vec2, period: Vec2, wraps: BVec2) -> f32 {
        /// The fraction of the period over which the noise cross-fades into its next repeat.
        const SEAM: f32 = 0.1;
        let Some(axis) = (0..2).find(|&axis| wraps.test(axis)) else { return self.at(point) };
        let (mut others, mut next) = (wraps, point);
        others.set(axis, false);
        next[axis] -= period[axis].copysign(point[axis]);
        let own = self.tiling(point, period, others);
        match smoothstep(0.5 + ((point[axis] / period[axis]).abs() - 0.5) / SEAM) {
            0.0 => own,
            share => mix(own, self.tiling(next, period, others), share),
        }
    }

    /// One octave of gradient (Perlin-style) noise.
    fn octave(self, point: Vec2) -> f32 {
        let (cell, part) = (point.floor().as_i64vec2(), point - point.floor());
        let corner = |x: i64, z: i64| {
            let bits = self.0.hash(cell.x.wrapping_add(x), cell.y.wrapping_add(z));
            let gradient =
                Vec2::new(f32::from(bits as i16), f32::from((bits >> 16) as i16)) / 32_768.0;
            gradient.dot(part - Vec2::new(x as f32, z as f32))
        };
        let row = |z| mix(corner(0, z), corner(1, z), smoothstep(part.x));
        mix(row(0), row(1), smoothstep(part.y))
    }
}
