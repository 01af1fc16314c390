//! Rays against the ground.

use std::ops::Range;

use bevy::math::{Dir3, Ray3d, Vec3, Vec3Swizzles};

use super::{
    Terrain,
    cache::{LEVELS_PER_STEP, TILE_BITS, TileId},
};
use crate::lattice::LatticeRay;

/// Where a ray meets the ground.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RayHit {
    /// The point, in `Transform` space.
    pub position: Vec3,
    /// The upward normal of the triangle.
    pub normal: Dir3,
    /// Metres from the start of the ray.
    pub distance: f32,
}

/// What a ray passes through, besides water.
#[derive(Clone, Copy)]
struct Passes {
    holes: bool,
    /// Land of an endless world that is not eroded yet, and that it would otherwise wait for.
    unprepared: bool,
}

impl Terrain {
    /// The most finest cells that a ray travels sideways, so that one that skims an endless world
    /// ends. In one with erosion, it also ends after 4,096 cells of the eroded lattice.
    pub const MAX_RAY_CELLS: u32 = 1 << 20;

    /// The first point within `max_distance` (which may be infinite) at which a ray in `Transform`
    /// space crosses the ground, from above or from below. Water and holes do not stop it.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// # let terrain = TerrainGenerator::default().build()?;
    /// let shot = Ray3d::new(vec3(0.0, 200.0, 0.0), Dir3::new(vec3(1.0, -1.0, 0.0))?);
    /// let hit = terrain.raycast(shot, 1000.0).expect("it points at the ground");
    /// assert!((terrain.height_at(hit.position.xz()).unwrap() - hit.position.y).abs() < 0.001);
    /// # Ok::<(), BevyError>(())
    /// ```
    pub fn raycast(&self, ray: Ray3d, max_distance: f32) -> Option<RayHit> {
        self.cast(ray, max_distance, Passes { holes: true, unprepared: false })
    }

    /// The same for a ray of the pointer, which must never hold up a frame.
    #[cfg(feature = "picking")]
    pub(crate) fn raycast_prepared(&self, ray: Ray3d, max_distance: f32) -> Option<RayHit> {
        self.cast(ray, max_distance, Passes { holes: true, unprepared: true })
    }

    /// The same for what a camera or a brush is aimed at, which may be a hole.
    #[cfg(feature = "mesh")]
    pub(crate) fn aimed_at(&self, ray: Ray3d, max_distance: f32) -> Option<RayHit> {
        self.cast(ray, max_distance, Passes { holes: false, unprepared: true })
    }

    fn cast(&self, ray: Ray3d, max_distance: f32, passes: Passes) -> Option<RayHit> {
        if self.empty || !ray.origin.is_finite() || max_distance.is_nan() {
            return None;
        }
        let start = self.to_world(ray.origin.xz()).extend(ray.origin.y.into()).xzy();
        let path = LatticeRay::new(start, ray.direction.as_dvec3(), self.cell_size());
        let corners = self.limits().map(|point| point.as_dvec2());
        let mut span = path.within(corners, self.height_bounds(), max_distance.into())?;
        let most = f64::from(Self::MAX_RAY_CELLS).min(self.max_span() / self.cell_size().x);
        span.end = span.end.min(span.start + most / path.pace.length());
        let cells = (span.end - span.start) * path.pace.abs().max_element();
        // Squares a few times smaller than the ray is long.
        let lod = (cells as u64 >> (TILE_BITS + 2)).max(1).ilog2() as u8;
        let (distance, normal) =
            self.cross_squares(&path, span, lod - lod % LEVELS_PER_STEP, passes)?;
        let position = ray.origin.as_dvec3() + ray.direction.as_dvec3() * distance;
        Some(RayHit { position: position.as_vec3(), normal, distance: distance as f32 })
    }

    /// Whether no ground lies between two points in `Transform` space. A point on the ground itself
    /// can see and be seen; one under it only through a hole.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// # let terrain = TerrainGenerator::default().build()?;
    /// let (eagle, mole) = (vec3(0.0, 500.0, 0.0), vec3(30.0, -500.0, 0.0));
    /// assert!(!terrain.line_of_sight(eagle, mole));
    /// # Ok::<(), BevyError>(())
    /// ```
    pub fn line_of_sight(&self, from: Vec3, to: Vec3) -> bool {
        // A centimetre is more than the rounding of any height.
        let [from, to] = [from, to].map(|point| point + Vec3::Y * 0.01);
        let is_under =
            |point: Vec3| self.height_at(point.xz()).is_some_and(|ground| ground > point.y);
        let is_in_world = self.locate(self.to_world(to.xz())).is_some();
        let buried = is_under(from) && (is_under(to) || !is_in_world);
        let blocked = Dir3::new_and_length(to - from).is_ok_and(|(direction, length)| {
            self.raycast(Ray3d::new(from, direction), length).is_some()
        });
        from.is_finite() && to.is_finite() && !buried && !blocked
    }

    /// Looks into each square of level `lod` whose heights the ray comes within.
    fn cross_squares(
        &self,
        ray: &LatticeRay,
        span: Range<f64>,
        lod: u8,
        passes: Passes,
    ) -> Option<(f64, Dir3)> {
        ray.squares(span, TILE_BITS + lod, self.limits()).find_map(|(index, span)| {
            let area = [index, index + 1].map(|corner| corner << (TILE_BITS + lod));
            let is_missed = if !passes.unprepared || self.is_prepared(area) {
                !ray.comes_within(&span, self.bounds(TileId { index, lod }))
            } else {
                // A part of a large one may be there.
                lod <= self.endless_lod(0)
            };
            if is_missed {
                None
            } else if lod > 0 {
                self.cross_squares(ray, span, lod - LEVELS_PER_STEP, passes)
            } else {
                let tile = self.tile(index);
                let holes = if passes.holes { &tile.holes[..] } else { &[] };
                ray.cross_cells(span, tile.id.window(), &tile.heights, holes)
            }
        })
    }
}
