//! Samples the underside of a body, to find how far it must rise out of ground that has buried it.

use bevy::math::{UVec2, Vec2, Vec3, Vec3Swizzles, bounding::Aabb3d};

use crate::terrain::Terrain;

/// The minimum and maximum number of grid steps across a body when its underside is sampled. Within
/// that range, there is one step for each terrain cell.
const GRID_STEPS: [u32; 2] = [8, 32];
/// The depth in metres of a body that has been lifted clear. The gap is about what character
/// controllers keep.
pub(super) const CLEAR_OF_GROUND: f32 = -0.02;

/// Points on the underside of a body, in `Transform` space.
pub(super) struct BodyUnderside {
    points: Vec<Vec3>,
    /// The height of the top of the body's bounding box.
    top: f32,
}

impl BodyUnderside {
    /// Samples a grid over `bounds`. `lowest` returns the height of the body's lowest point at a
    /// horizontal position, or `None` if the body does not cover that position.
    pub fn new(terrain: &Terrain, bounds: Aabb3d, lowest: impl Fn(Vec2) -> Option<f32>) -> Self {
        let (min, size) = (bounds.min.xz(), (bounds.max - bounds.min).xz());
        let cells = (size.as_dvec2() / terrain.cell_size()).as_uvec2();
        // An even number of steps puts one point at the centre, where a round body is lowest.
        let steps = cells.clamp(UVec2::splat(GRID_STEPS[0]), UVec2::splat(GRID_STEPS[1])) & !1;
        let grid = (0..=steps.y).flat_map(|z| (0..=steps.x).map(move |x| UVec2::new(x, z)));
        let point = |step: UVec2| {
            // Just inside the box, or a boxy body's edges would be missed.
            let position = min + size * (0.001 + 0.998 * step.as_vec2() / steps.as_vec2());
            Some(Vec3::new(position.x, lowest(position)?, position.y))
        };
        Self { points: grid.filter_map(point).collect(), top: bounds.max.y }
    }

    /// How many metres deep the body may stay in changed ground: as deep as it was in `before`.
    ///
    /// `None` for a body that was entirely below the surface of `before`, as in a cellar or under a
    /// hole, which is assumed to belong there.
    pub fn allowed_depth(&self, before: &Terrain) -> Option<f32> {
        (!self.is_wholly_under(before)).then(|| self.depth_in(before).max(CLEAR_OF_GROUND))
    }

    /// The metres by which the body must rise to be at most `allowed_depth` metres deep.
    pub fn lift(&self, terrain: &Terrain, allowed_depth: f32) -> f32 {
        (self.depth_in(terrain) - allowed_depth).max(0.0)
    }

    fn is_wholly_under(&self, terrain: &Terrain) -> bool {
        let heights = self
            .points
            .iter()
            .filter_map(|point| terrain.height_in_world(terrain.to_world(point.xz())));
        heights.reduce(f32::min).is_some_and(|lowest| lowest > self.top)
    }

    /// The metres by which the underside's deepest point is below the ground. Negative if it is
    /// above.
    fn depth_in(&self, terrain: &Terrain) -> f32 {
        let heights = terrain.heights_at(self.points.iter().map(|point| point.xz()));
        let depths =
            heights.zip(&self.points).filter_map(|(ground, point)| Some(ground? - point.y));
        depths.fold(f32::NEG_INFINITY, f32::max)
    }
}
