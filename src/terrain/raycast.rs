//! Raycasts and line-of-sight tests against the ground and its outcrops. A ray descends a hierarchy of min-max
//! height bounds, and is tested against triangles only in the tiles that it may hit.

use std::ops::Range;

use bevy::math::{DVec3, Dir3, Ray3d, Vec3, Vec3Swizzles};

use super::{
    Terrain,
    cache::{LEVELS_PER_STEP, TILE_BITS, TileId},
    lod_within,
};
use crate::lattice::{HeightRange, LatticeRay};

/// Where a ray meets the ground.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RayHit {
    /// The point that was hit, in `Transform` space.
    pub position: Vec3,
    /// The upward normal of the ground's triangle, or the outward normal of an outcrop's face.
    pub normal: Dir3,
    /// Metres from the start of the ray.
    pub distance: f32,
    /// Whether the ray hit a rock [outcrop](crate::TerrainGenerator::outcrops), and not the ground
    /// that heights describe.
    pub is_outcrop: bool,
}

/// Which parts of the ground a ray passes through without a hit.
#[derive(Clone, Copy)]
struct RaycastFilter {
    holes: bool,
    outcrops: bool,
    /// Whether the ray skips land of an endless world that is not eroded yet, and does not wait for
    /// its erosion.
    unprepared: bool,
}

impl Terrain {
    /// The greatest horizontal length of a ray, in finest cells, so that a ray which skims an
    /// endless world still ends. In an endless world with erosion, a ray also ends after 4,096
    /// cells of the eroded lattice.
    pub const MAX_RAY_CELLS: u32 = 1 << 20;

    /// The first point within `max_distance` (which may be infinite) at which a ray in `Transform`
    /// space crosses the ground, from above or from below, or enters a rock outcrop. Water and holes
    /// do not stop it.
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
        self.cast(
            ray,
            max_distance,
            RaycastFilter { holes: true, outcrops: false, unprepared: false },
        )
    }

    /// Like [`raycast`](Self::raycast), but it passes through outcrops, and so meets the ground that
    /// [`height_at`](Self::height_at) describes.
    pub fn raycast_ground(&self, ray: Ray3d, max_distance: f32) -> Option<RayHit> {
        self.cast(
            ray,
            max_distance,
            RaycastFilter { holes: true, outcrops: true, unprepared: false },
        )
    }

    /// Like [`raycast`](Self::raycast), but it skips land that is not eroded yet, so that picking
    /// never stalls a frame.
    #[cfg(feature = "picking")]
    pub(crate) fn raycast_prepared(&self, ray: Ray3d, max_distance: f32) -> Option<RayHit> {
        self.cast(
            ray,
            max_distance,
            RaycastFilter { holes: true, outcrops: false, unprepared: true },
        )
    }

    /// A raycast for aiming a camera or a brush. It treats holes as solid ground, and skips outcrops
    /// and land that is not eroded yet.
    #[cfg(feature = "mesh")]
    pub(crate) fn raycast_for_aiming(&self, ray: Ray3d, max_distance: f32) -> Option<RayHit> {
        self.cast(
            ray,
            max_distance,
            RaycastFilter { holes: false, outcrops: true, unprepared: true },
        )
    }

    fn cast(&self, ray: Ray3d, max_distance: f32, skips: RaycastFilter) -> Option<RayHit> {
        if self.empty || !ray.origin.is_finite() || max_distance.is_nan() {
            return None;
        }
        let ground = self.cast_at_ground(ray, max_distance.into(), skips);
        let length = ground.map_or(max_distance.into(), |hit| hit.0);
        let rock = (!skips.outcrops).then(|| self.cast_at_outcrops(ray, length, skips.unprepared));
        let (distance, normal) = rock.flatten().or(ground)?;
        let position = (ray.origin.as_dvec3() + ray.direction.as_dvec3() * distance).as_vec3();
        let is_outcrop = rock.flatten().is_some();
        Some(RayHit { position, normal, distance: distance as f32, is_outcrop })
    }

    /// A ray's start in world metres, its path over the lattice, and the distances at which it is
    /// within the world and a range of heights.
    pub(super) fn trace(
        &self,
        ray: Ray3d,
        heights: HeightRange,
        length: f64,
    ) -> Option<(DVec3, LatticeRay, Range<f64>)> {
        let start = self.to_world(ray.origin.xz()).extend(ray.origin.y.into()).xzy();
        let path = LatticeRay::new(start, ray.direction.as_dvec3(), self.cell_size());
        let corners = self.limits().map(|point| point.as_dvec2());
        let mut span = path.within(corners, heights, length)?;
        let most = f64::from(Self::MAX_RAY_CELLS).min(self.max_span() / self.cell_size().x);
        span.end = span.end.min(span.start + most / path.pace.length());
        Some((start, path, span))
    }

    fn cast_at_ground(&self, ray: Ray3d, length: f64, skips: RaycastFilter) -> Option<(f64, Dir3)> {
        let (_, path, span) = self.trace(ray, self.height_bounds(), length)?;
        let cells = (span.end - span.start) * path.pace.abs().max_element();
        // Start at the LOD whose tiles are a few times smaller than the ray is long.
        let lod = lod_within(cells as u64 >> (TILE_BITS + 2));
        self.traverse_tiles(&path, span, lod - lod % LEVELS_PER_STEP, skips)
    }

    /// Whether no ground or outcrop lies between two points in `Transform` space. A point exactly on the
    /// ground can see and be seen, unless it is inside an outcrop. A point under the ground can do so
    /// only through a hole.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// # let terrain = TerrainGenerator::default().build()?;
    /// let (eagle, mole) = (vec3(0.0, 500.0, 0.0), vec3(30.0, -500.0, 0.0));
    /// assert!(!terrain.line_of_sight(eagle, mole));
    /// # Ok::<(), BevyError>(())
    /// ```
    pub fn line_of_sight(&self, from: Vec3, to: Vec3) -> bool {
        // Lift both points by a centimetre, which is more than the rounding error of any height.
        let [from, to] = [from, to].map(|point| point + Vec3::Y * 0.01);
        let is_under =
            |point: Vec3| self.height_at(point.xz()).is_some_and(|ground| ground > point.y);
        let is_in_world = self.locate(self.to_world(to.xz())).is_some();
        let buried = is_under(from) && (is_under(to) || !is_in_world);
        let is_in_rock =
            || self.locate(self.to_world(from.xz())).is_some() && self.is_in_outcrop(from);
        let blocked = Dir3::new_and_length(to - from).is_ok_and(|(direction, length)| {
            self.raycast(Ray3d::new(from, direction), length).is_some()
        });
        from.is_finite() && to.is_finite() && !buried && !blocked && !is_in_rock()
    }

    /// Walks the tiles of `lod` along a ray, and recurses into each tile whose height bounds the
    /// ray enters. Returns the distance and the normal of the first hit.
    fn traverse_tiles(
        &self,
        ray: &LatticeRay,
        span: Range<f64>,
        lod: u8,
        skips: RaycastFilter,
    ) -> Option<(f64, Dir3)> {
        ray.squares(span, TILE_BITS + lod, self.limits()).find_map(|(index, span)| {
            let area = [index, index + 1].map(|corner| corner << (TILE_BITS + lod));
            let is_missed = if !skips.unprepared || self.is_prepared(area) {
                !ray.comes_within(&span, self.bounds(TileId { index, lod }))
            } else {
                // A coarse tile may be partly eroded already, so only fine tiles are skipped.
                lod <= self.lod_above_eroded(0)
            };
            if is_missed {
                None
            } else if lod > 0 {
                self.traverse_tiles(ray, span, lod - LEVELS_PER_STEP, skips)
            } else {
                self.with_tile(index, |tile| {
                    let holes = if skips.holes { tile.holes() } else { &[] };
                    ray.cross_cells(
                        span.clone(),
                        TileId { index, lod }.window(),
                        tile.heights,
                        holes,
                    )
                })
            }
        })
    }
}
