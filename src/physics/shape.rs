//! The shape of one tile of the ground.
//!
//! It is Parry's heightfield with three things mended. That lets rays slip between its triangles,
//! answers no overlap test but a sphere's, and takes its rim for a real edge, on which a sliding body
//! would trip.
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
        ShapeType, SharedShape, TypedShape,
    },
    utils::Array2,
};
use crate::{
    lattice::{HeightRange, LatticeRay, LatticeRect, SampleWindow},
    physics::{engine::Solid, tiles},
    terrain::Terrain,
};

/// Cells by which rays reach into the next tile, since the two positions are rounded differently.
const RAY_OVERLAP: f64 = 1.0 / 16.0;
/// Metres to the nearest point of a tile that has no ground.
const NOWHERE: f32 = 1e9;

impl Solid for SharedShape {
    fn ground(terrain: &Terrain, tile: I64Vec2) -> Self {
        Self::new(GroundShape::new(
            terrain,
            tiles::window(terrain, tile),
            tiles::area(terrain, tile),
        ))
    }

    fn bounds(&self, pose: Isometry3d) -> Aabb3d {
        let bounds = self.compute_aabb(&to_parry(pose));
        Aabb3d { min: bounds.mins.into(), max: bounds.maxs.into() }
    }

    fn distance_above(&self, pose: Isometry3d, start: Vec3) -> Option<f32> {
        self.cast_ray(&to_parry(pose), &Ray::new(start, Vec3::Y), f32::MAX, true)
    }

    fn touch(&self, other: &Self, pose: Isometry3d, gap: f32) -> Option<(f32, Vec3)> {
        let touch = contact(&Pose::IDENTITY, &**self, &to_parry(pose), &**other, gap).ok()??;
        touch.point1.is_finite().then_some((-touch.dist, touch.point1))
    }
}

fn to_parry(pose: Isometry3d) -> Pose {
    Pose::from_parts(pose.translation.into(), pose.rotation)
}

/// It lies around the middle of its window.
#[derive(Clone)]
struct GroundShape {
    field: HeightField,
    /// The samples, which start at zero, and their heights row by row.
    window: SampleWindow,
    heights: Vec<f32>,
    /// For the cell that starts at each, or empty if there are none.
    holes: Vec<bool>,
    cell_size: DVec2,
    /// The part of the window that collides. The rest is its neighbours'.
    own: LatticeRect,
    /// The own triangles, and a tree of their boxes. A tile that only rays meet never needs them.
    triangles: OnceLock<(Vec<u32>, Bvh)>,
}

impl GroundShape {
    fn new(terrain: &Terrain, window: SampleWindow, own: LatticeRect) -> Self {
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
            own: own.map(|corner| corner - window.origin),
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

    /// Whether all of it is a hole.
    fn is_gone(&self) -> bool {
        !self.holes.is_empty() && self.triangles().0.is_empty()
    }

    /// Where the first sample is.
    fn corner(&self) -> DVec2 {
        -self.window.last().as_dvec2() * self.cell_size / 2.0
    }
}

impl RayCast for GroundShape {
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

impl CompositeShape for GroundShape {
    fn map_part_at(
        &self,
        part: u32,
        visit: &mut dyn FnMut(Option<&Pose>, &dyn Shape, Option<&dyn NormalConstraints>),
    ) {
        let id = self.triangles().0[part as usize];
        let bends = self.field.triangle_normal_constraints(id);
        if let Some(triangle) = self.field.triangle_at_id(id) {
            visit(None, &triangle, bends.as_ref().map(|bends| bends as _));
        }
    }

    fn bvh(&self) -> &Bvh {
        &self.triangles().1
    }
}

impl PointQuery for GroundShape {
    fn project_local_point_with_max_dist(
        &self,
        point: Vec3,
        solid: bool,
        max_distance: f32,
    ) -> Option<PointProjection> {
        self.field
            .project_local_point_with_max_dist(point, solid, max_distance)
            .filter(|_| !self.is_gone())
    }

    fn project_local_point(&self, point: Vec3, solid: bool) -> PointProjection {
        // With no triangle, Parry would give the point itself.
        let nowhere = PointProjection::new(false, point - NOWHERE * Vec3::Y);
        if self.is_gone() { nowhere } else { self.field.project_local_point(point, solid) }
    }

    fn project_local_point_and_get_feature(&self, point: Vec3) -> (PointProjection, FeatureId) {
        (self.project_local_point(point, false), FeatureId::Unknown)
    }

    fn contains_local_point(&self, point: Vec3) -> bool {
        self.field.contains_local_point(point)
    }
}

impl Shape for GroundShape {
    /// Makes Parry use the queries above.
    fn shape_type(&self) -> ShapeType {
        ShapeType::Custom
    }

    /// What debug drawing and navigation meshes read.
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
