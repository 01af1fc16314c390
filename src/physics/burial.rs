//! How far a body must rise to be out of ground that has closed over it.

use bevy::math::{UVec2, Vec2, Vec3, Vec3Swizzles, bounding::Aabb3d};

use crate::terrain::Terrain;

/// The fewest and the most steps across a body at which its underside is measured. In between,
/// there is one for each cell.
const STEPS: [u32; 2] = [8, 32];
/// Metres that are left under a lifted body, which is about what character controllers keep.
const CLEARANCE: f32 = 0.02;

/// Points on the underside of a body, in `Transform` space.
pub(super) struct Underside {
    points: Vec<Vec3>,
    top: f32,
}

impl Underside {
    /// `lowest` gives the height at which the body starts over a position, if it is there at all.
    pub fn new(terrain: &Terrain, bounds: Aabb3d, lowest: impl Fn(Vec2) -> Option<f32>) -> Self {
        let (min, size) = (bounds.min.xz(), (bounds.max - bounds.min).xz());
        let cells = (size.as_dvec2() / terrain.cell_size()).as_uvec2();
        // An even number, so that one point is in the middle, where a round body is lowest.
        let steps = cells.clamp(UVec2::splat(STEPS[0]), UVec2::splat(STEPS[1])) & !1;
        let grid = (0..=steps.y).flat_map(|z| (0..=steps.x).map(move |x| UVec2::new(x, z)));
        let point = |step: UVec2| {
            // Just inside the box, or a boxy body's edges would be missed.
            let position = min + size * (0.001 + 0.998 * step.as_vec2() / steps.as_vec2());
            Some(Vec3::new(position.x, lowest(position)?, position.y))
        };
        Self { points: grid.filter_map(point).collect(), top: bounds.max.y }
    }

    /// The metres by which the body must rise to be no deeper in `now` than it was in `before`.
    ///
    /// One that was wholly under the ground or under a hole, as in a cellar, is meant to be there and stays.
    pub fn lift(&self, before: Option<&Terrain>, now: &Terrain) -> f32 {
        if before.is_some_and(|before| self.is_wholly_under(before)) {
            return 0.0;
        }
        let was = before.map_or(f32::NEG_INFINITY, |before| self.depth_in(before));
        (self.depth_in(now) - was.max(-CLEARANCE)).max(0.0)
    }

    fn is_wholly_under(&self, terrain: &Terrain) -> bool {
        let heights = self
            .points
            .iter()
            .filter_map(|point| terrain.height_in_world(terrain.to_world(point.xz())));
        heights.reduce(f32::min).is_some_and(|lowest| lowest > self.top)
    }

    /// How far its deepest point is under the ground.
    fn depth_in(&self, terrain: &Terrain) -> f32 {
        let heights = terrain.heights_at(self.points.iter().map(|point| point.xz()));
        let depths =
            heights.zip(&self.points).filter_map(|(ground, point)| Some(ground? - point.y));
        depths.fold(f32::NEG_INFINITY, f32::max)
    }
}
