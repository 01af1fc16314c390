//! The Parry collision shape of one ground tile.
//!
//! The shape wraps Parry's heightfield to fix three faults. That heightfield lets rays slip between
//! its triangles, supports overlap tests only against spheres, and treats its border as a real
//! edge, on which a sliding body would trip (a ghost collision).
//!
//! The engines use different versions of Parry, so each compiles this file against its own.

use std::sync::OnceLock;

use bevy::math::{DVec2, I64Vec2, Isometry3d, Vec3, Vec3Swizzles, bounding::Aabb3d};

use super::parry::{
    bounding_volume::{Aabb, BoundingSphere},
    mass_properties::MassProperties,
    math::Pose,
    partitioning::{Bvh, BvhBuildStrategy},
    query::{
        PointProjection, PointQuery, Ray, RayCast, RayIntersection, contact,
        details::NormalConstraints,
    },
    shape::{
        CompositeShape, FeatureId, HeightField, HeightFieldCellStatus, HeightFieldFlags, Shape,
        ShapeType, SharedShape, TriMeshFlags, TypedShape,
    },
    utils::Array2,
};
use crate::{
    lattice::{HeightRange, LatticeRay, LatticeRect, SampleWindow},
    physics::{engine::ParryShapeOps, tiles},
    terrain::Terrain,
};

/// The cells by which a tile's raycasts extend into its neighbours. Two tiles round a position
/// differently, so a ray could otherwise slip between them.
const RAY_OVERLAP: f64 = 1.0 / 16.0;
/// The distance in metres that point projection reports for a tile that is entirely a hole.
const EMPTY_TILE_DISTANCE: f32 = 1e9;

impl ParryShapeOps for SharedShape {
    fn ground(terrain: &Terrain, tile: I64Vec2) -> Self {
        Self::new(GroundTileShape::new(terrain, tile))
    }

    fn triangles(triangles: Vec<[Vec3; 3]>) -> Option<Self> {
        let indices = (0..triangles.len() as u32).map(|at| [0, 1, 2].map(|corner| 3 * at + corner));
        let (indices, flags) = (indices.collect(), TriMeshFlags::FIX_INTERNAL_EDGES);
        Self::trimesh_with_flags(triangles.into_flattened(), indices, flags).ok()
    }

    fn bounds(&self, pose: Isometry3d) -> Aabb3d {
        let bounds = self.compute_aabb(&to_parry(pose));
        Aabb3d { min: bounds.mins.into(), max: bounds.maxs.into() }
    }

    fn distance_above(&self, pose: Isometry3d, start: Vec3) -> Option<f32> {
        self.cast_ray(&to_parry(pose), &Ray::new(start, Vec3::Y), f32::MAX, true)
    }

    fn contact_with(&self, other: &Self, pose: Isometry3d, gap: f32) -> Option<(f32, Vec3)> {
        let hit = contact(&Pose::IDENTITY, &**self, &to_parry(pose), &**other, gap).ok()??;
        hit.point1.is_finite().then_some((-hit.dist, hit.point1))
    }
}

fn to_parry(pose: Isometry3d) -> Pose {
    Pose::from_parts(pose.translation.into(), pose.rotation)
}

/// One tile's heightfield collision shape. Its local origin is at the centre of its sample window.
#[derive(Clone)]
struct GroundTileShape {
    field: HeightField,
    /// The tile's sample window, moved so that its first sample is at (0, 0).
    window: SampleWindow,
    /// The height of each sample, row by row.
    heights: Vec<f32>,
    /// Whether the cell that starts at each sample is a hole. Empty if the tile has no holes.
    holes: Vec<bool>,
    cell_size: DVec2,
    /// The part of the window that collides. The border around it belongs to the neighbouring
    /// tiles.
    own: LatticeRect,
    /// The ids of the triangles within `own`, and their bounding volume hierarchy (BVH). Built
    /// lazily, since raycasts do not need them.
    triangles: OnceLock<(Vec<u32>, Bvh)>,
}

impl GroundTileShape {
    fn new(terrain: &Terrain, tile: I64Vec2) -> Self {
        let window = tiles::window(terrain, tile);
        let (width, depth) = (window.width(), window.size.y as usize);
        let mut heights = vec![0.0; window.samples()];
        terrain.fill(window, &mut heights);
        // Parry's rows run along Z, and it stores them column by column.
        let columns = (0..width * depth).map(|i| heights[i % depth * width + i / depth]);
        let columns = Array2::new(depth, width, columns.collect());
        let size = terrain.metres(window.last() - window.origin).as_vec2();
        let scale = Vec3::new(size.x, 1.0, size.y);
        let mut field =
            HeightField::with_flags(columns, scale, HeightFieldFlags::FIX_INTERNAL_EDGES);
        let holes = terrain.holes_in(window);
        for (z, row) in holes.chunks(width).take(depth - 1).enumerate() {
            for x in (0..width - 1).filter(|&x| row[x]) {
                field.set_cell_status(z, x, HeightFieldCellStatus::CELL_REMOVED);
            }
        }
        Self {
            field,
            holes,
            window: window.at(0, 0),
            heights,
            cell_size: terrain.cell_size(),
            own: tiles::area(terrain, tile).map(|corner| corner - window.origin),
            triangles: OnceLock::new(),
        }
    }

    fn triangles(&self) -> &(Vec<u32>, Bvh) {
        self.triangles.get_or_init(|| {
            let (mut ids, mut boxes) = (Vec::new(), Vec::new());
            let corner = self.corner();
            self.field.map_elements_in_local_aabb(&self.field.local_aabb(), &mut |id, triangle| {
                let point = (triangle.center().xz().as_dvec2() - corner) / self.cell_size;
                if (point.cmpgt(self.own[0].as_dvec2()) & point.cmplt(self.own[1].as_dvec2())).all()
                {
                    ids.push(id);
                    boxes.push(triangle.local_aabb());
                }
            });
            (ids, Bvh::from_leaves(BvhBuildStrategy::Ploc, &boxes))
        })
    }

    /// Whether holes have removed every triangle of the tile.
    fn is_all_hole(&self) -> bool {
        !self.holes.is_empty() && self.triangles().0.is_empty()
    }

    /// The first sample's X and Z in the shape's local space, in metres.
    fn corner(&self) -> DVec2 {
        -self.window.last().as_dvec2() * self.cell_size / 2.0
    }
}

impl RayCast for GroundTileShape {
    fn cast_local_ray_and_get_normal(
        &self,
        ray: &Ray,
        max_time: f32,
        _: bool,
    ) -> Option<RayIntersection> {
        if !ray.origin.is_finite() || !ray.dir.is_finite() {
            return None;
        }
        let start = ray.origin.as_dvec3() - self.corner().extend(0.0).xzy();
        let path = LatticeRay::new(start, ray.dir.as_dvec3(), self.cell_size);
        let corners = [self.own[0].as_dvec2() - RAY_OVERLAP, self.own[1].as_dvec2() + RAY_OVERLAP];
        let bounds = self.field.local_aabb();
        let span =
            path.within(corners, HeightRange::new(bounds.mins.y, bounds.maxs.y), max_time.into())?;
        let (time, up) = path.cross_cells(span, self.window, &self.heights, &self.holes)?;
        let facing = if up.dot(ray.dir) > 0.0 { -up } else { up };
        Some(RayIntersection::new(time as f32, *facing, FeatureId::Unknown))
    }
}

impl CompositeShape for GroundTileShape {
    fn map_part_at(
        &self,
        part: u32,
        visit: &mut dyn FnMut(Option<&Pose>, &dyn Shape, Option<&dyn NormalConstraints>),
    ) {
        let id = self.triangles().0[part as usize];
        let constraints = self.field.triangle_normal_constraints(id);
        if let Some(triangle) = self.field.triangle_at_id(id) {
            visit(None, &triangle, constraints.as_ref().map(|constraints| constraints as _));
        }
    }

    fn bvh(&self) -> &Bvh {
        &self.triangles().1
    }
}

impl PointQuery for GroundTileShape {
    fn project_local_point_with_max_dist(
        &self,
        point: Vec3,
        solid: bool,
        max_distance: f32,
    ) -> Option<PointProjection> {
        self.field
            .project_local_point_with_max_dist(point, solid, max_distance)
            .filter(|_| !self.is_all_hole())
    }

    fn project_local_point(&self, point: Vec3, solid: bool) -> PointProjection {
        // With no triangle, Parry would give the point itself.
        let far_away = PointProjection::new(false, point - EMPTY_TILE_DISTANCE * Vec3::Y);
        if self.is_all_hole() { far_away } else { self.field.project_local_point(point, solid) }
    }

    fn project_local_point_and_get_feature(&self, point: Vec3) -> (PointProjection, FeatureId) {
        (self.project_local_point(point, false), FeatureId::Unknown)
    }

    fn contains_local_point(&self, point: Vec3) -> bool {
        self.field.contains_local_point(point)
    }
}

impl Shape for GroundTileShape {
    /// `Custom` makes Parry use this type's own queries instead of the heightfield's.
    fn shape_type(&self) -> ShapeType {
        ShapeType::Custom
    }

    /// Exposes the plain heightfield, which debug rendering and navmesh generators read.
    fn as_typed_shape(&self) -> TypedShape<'_> {
        TypedShape::HeightField(&self.field)
    }

    fn as_composite_shape(&self) -> Option<&dyn CompositeShape> {
        Some(self)
    }

    fn clone_dyn(&self) -> Box<dyn Shape> {
        Box::new(self.clone())
    }

    fn compute_local_aabb(&self) -> Aabb {
        self.field.compute_local_aabb()
    }

    fn compute_local_bounding_sphere(&self) -> BoundingSphere {
        self.field.compute_local_bounding_sphere()
    }

    fn scale_dyn(&self, scale: Vec3, subdivisions: u32) -> Option<Box<dyn Shape>> {
        self.field.scale_dyn(scale, subdivisions)
    }

    fn mass_properties(&self, density: f32) -> MassProperties {
        self.field.mass_properties(density)
    }

    fn ccd_thickness(&self) -> f32 {
        self.field.ccd_thickness()
    }

    fn ccd_angular_thickness(&self) -> f32 {
        self.field.ccd_angular_thickness()
    }
}
