//! The smaller blocks that stand out of a block's faces, in courses along its beds.

use std::f32::consts::TAU;

use bevy::math::{Mat3, Vec3};

use super::{Block, BlockRng};
use crate::lattice::portable::unit;

/// The size of a child as a fraction of its parent's.
const CHILD_SIZE: [f32; 2] = [0.26, 0.5];
/// The height of a course of children, as a fraction of the parent's size.
const COURSE_HEIGHT: [f32; 2] = [0.16, 0.42];
/// The places for a child around one course.
const PLACES: u8 = 11;
/// The fraction of the places that get a child, in the softest and in the hardest course.
const FILLED: [f32; 2] = [0.3, 0.95];
/// The places for a child on a block's top, and under it in case it overhangs.
const PLACES_ON_TOP: usize = 4;
/// A child's half-width and half-depth, as fractions of its size.
const HALF_WIDTH: [f32; 2] = [0.4, 0.75];
const HALF_DEPTH: f32 = 0.36;
/// How far a child's centre lies under its parent's face, as a fraction of its half-depth.
const SUNK: [f32; 2] = [0.15, 0.7];
/// The most that a child is turned from its parent's face, in radians.
const TURN: f32 = 0.3;

impl Block {
    /// The blocks on this block's faces that are at least `least_size` metres across. No child
    /// depends on `least_size`.
    pub fn children(&self, least_size: f32) -> Vec<Self> {
        let (mut rng, mut children) = (BlockRng::new(self.id), Vec::new());
        if self.size * CHILD_SIZE[1] < least_size {
            return children;
        }
        let (half_height, mut top) = (self.axes.y_axis.length(), 0.9);
        while top > -0.7 {
            let height = self.size * rng.between(COURSE_HEIGHT);
            let (filled, phase) = (rng.between(FILLED), rng.share());
            let axis = Vec3::Y * (top - 0.5 * height / half_height);
            for place in 0..PLACES {
                let turns = (f32::from(place) + phase + rng.signed(0.3)) / f32::from(PLACES);
                let (id, is_filled) = (rng.next_id(), rng.share() < filled);
                let outwards = || {
                    let way = unit(TAU * turns);
                    Vec3::new(way.x, 0.0, way.y)
                };
                if is_filled {
                    children.extend(self.child(id, axis, outwards(), height, least_size));
                }
            }
            top -= height / half_height;
        }
        for way in [Vec3::Y, Vec3::NEG_Y].into_iter().cycle().take(2 * PLACES_ON_TOP) {
            let start = Vec3::new(rng.signed(0.7), 0.0, rng.signed(0.7));
            let height = self.size * rng.between(COURSE_HEIGHT);
            children.extend(self.child(rng.next_id(), start, way, height, least_size));
        }
        children
    }

    /// The child where a ray, in the space of the hull, leaves the block. `None` if that child is
    /// too small, is buried, or would stand out of the family's box.
    fn child(&self, id: u32, start: Vec3, way: Vec3, height: f32, least_size: f32) -> Option<Self> {
        let mut rng = BlockRng::new(!id);
        let size = Some(self.size * rng.between(CHILD_SIZE)).filter(|&it| it >= least_size)?;
        let (span, [_, normal]) = self.hull().clip(start, way)?;
        let (on_face, normal) = (self.axes * (start + way * span.end), self.normal(normal));
        if on_face.y + height < self.floor.dot(on_face.with_y(1.0)) {
            return None;
        }

        let (up, to_bed) = (self.axes.y_axis.normalize(), self.normal(Vec3::Y));
        let is_on_bed = way.y != 0.0;
        let facing = if is_on_bed { self.axes.z_axis } else { normal };
        let out = facing.reject_from_normalized(to_bed).try_normalize()?;
        let turn = unit(rng.signed(TURN));
        let out = turn.x * out + turn.y * to_bed.cross(out);
        // The child's sides follow the lean of the face, so that it neither floats nor drowns.
        let lean =
            if is_on_bed { up } else { (up + up.reject_from_normalized(normal)).normalize() };
        let half_depth = size * HALF_DEPTH;
        let half_width = size * rng.between(HALF_WIDTH);
        let half_height = height * rng.between([0.5, 0.8]);
        let axes =
            Mat3::from_cols(to_bed.cross(out) * half_width, lean * half_height, out * half_depth);

        let sunk = rng.between(SUNK) * if is_on_bed { half_height } else { half_depth };
        let offset = on_face - sunk * normal;
        let floor = self.floor.with_y(self.floor.dot(offset.with_y(1.0)) - offset.y);
        let child = Self::new(id, self.centre + offset.as_dvec3(), axes, size, floor, self.surface);
        let is_in_family = |corner| self.to_hull(corner).abs().max_element() <= Self::FAMILY_SCALE;
        child.corners(Self::FAMILY_SCALE).all(is_in_family).then_some(child)
    }
}
