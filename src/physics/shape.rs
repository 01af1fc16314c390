//! The Parry collision shape of one ground tile.
//!
//! The shape wraps Parry's heightfield to fix three faults. That heightfield lets rays slip between
//! its triangles, supports overlap tests only against spheres, and treats its border as a real
//! edge, on which a sliding body would trip (a ghost collision).
//!
//! The engines use different versions of Parry, so each compiles this file against its own.

use bevy::math::{DVec2, I64Vec2, Isometry3d, Vec2Swizzles, Vec3, Vec3Swizzles, bounding::Aabb3d};

use super::{
    parry::{
        bounding_volume::{Aabb, BoundingSphere},
        mass_properties::MassProperties,
        math::Pose,
        partitioning::Bvh,
        query::{
            PointProjection, PointQuery, Ray, RayCast, RayIntersection, contact,
            details::NormalConstraints,
        },
        shape::{
            CompositeShape, FeatureId, HeightField, HeightFieldCellStatus, HeightFieldFlags, Shape,
            ShapeType, SharedShape, TriMeshFlags, TypedShape,
        },
        utils::Array2,
    },
    shape_bvh::TileBvh,
};
use crate::{
    lattice::{HeightRange, LatticeRay, LatticeRect, SampleWindow, between},
    physics::{
        engine::{ConvexMesh, ParryShapeOps},
        tiles,
    },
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

    fn set_tight_bvh(&self, is_tight: bool) {
        if let Some(tile) = self.as_shape::<GroundTileShape>() {
            tile.bvh.set_tight(is_tight);
        }
    }

    fn triangles(triangles: Vec<[Vec3; 3]>) -> Option<Self> {
        let indices = (0..triangles.len() as u32).map(|at| [0, 1, 2].map(|corner| 3 * at + corner));
        let (indices, flags) = (indices.collect(), TriMeshFlags::FIX_INTERNAL_EDGES);
        Self::trimesh_with_flags(triangles.into_flattened(), indices, flags).ok()
    }

    fn convex_hulls(hulls: Vec<ConvexMesh>) -> Option<Self> {
        let parts = hulls.into_iter().filter_map(|ConvexMesh { centre, vertices, triangles }| {
            Some((Pose::from_translation(centre), Self::convex_mesh(vertices, triangles)?))
        });
        Some(parts.collect::<Vec<_>>()).filter(|parts| !parts.is_empty()).map(Self::compound)
    }

    fn bounds(&self, pose: Isometry3d) -> Aabb3d {
        let bounds = self.compute_aabb(&to_parry(pose));
        Aabb3d { min: bounds.mins.into(), max: bounds.maxs.into() }
    }

    fn pieces(&self) -> Vec<(Isometry3d, Self)> {
        let Some(compound) = self.as_compound() else {
            return vec![(Isometry3d::IDENTITY, self.clone())];
        };
        let piece = |(pose, shape): &(Pose, Self)| {
            (Isometry3d::new(pose.translation, pose.rotation), shape.clone())
        };
        compound.shapes().iter().map(piece).collect()
    }

    fn encloses(&self, point: Vec3) -> bool {
        !self.is_convex() || self.contains_local_point(point)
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
    /// Whether the cell that starts at each sample is a hole, column by column as `field` stores its
    /// heights. Empty if the tile has no holes.
    holes: Vec<bool>,
    /// Whether holes have removed every triangle of the tile.
    is_all_hole: bool,
    cell_size: DVec2,
    /// The part of the heightfield that collides. The border around it belongs to the neighbouring
    /// tiles.
    own: LatticeRect,
    bvh: TileBvh,
}

impl GroundTileShape {
    fn new(terrain: &Terrain, tile: I64Vec2) -> Self {
        let window = tiles::window(terrain, tile);
        let (width, depth) = (window.width(), window.size.y as usize);
        let heights = window.filled(|window, out| terrain.fill(window, out));
        // Parry's rows run along Z, and it stores them column by column.
        let columns = Array2::new(depth, width, transposed(&heights, width));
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
        let own = tiles::area(terrain, tile).map(|corner| corner - window.origin);
        let is_hole = |at: I64Vec2| holes.get(at.y as usize * width + at.x as usize) == Some(&true);
        Self {
            is_all_hole: between([own[0], own[1] - 1]).all(is_hole),
            holes: transposed(&holes, width),
            cell_size: terrain.cell_size(),
            own,
            bvh: TileBvh::new(&field, own),
            field,
        }
    }
}

/// Turns rows that are `width` long into columns.
fn transposed<T: Copy>(rows: &[T], width: usize) -> Vec<T> {
    let depth = rows.len() / width;
    (0..rows.len()).map(|i| rows[i % depth * width + i / depth]).collect()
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
        // The heights are stored column by column, so X and Z are swapped for the cast. The swap
        // leaves each cell's diagonal in place.
        let (heights, cell_size) = (self.field.heights(), self.cell_size.yx());
        let window = SampleWindow::new(heights.nrows() as u32, heights.ncols() as u32);
        let corner = -window.last().as_dvec2() * cell_size / 2.0;
        let start = ray.origin.zyx().as_dvec3() - corner.extend(0.0).xzy();
        let path = LatticeRay::new(start, ray.dir.zyx().as_dvec3(), cell_size);
        let [first, last] = self.own.map(|corner| corner.as_dvec2().yx());
        let corners = [first - RAY_OVERLAP, last + RAY_OVERLAP];
        let bounds = self.field.local_aabb();
        let span =
            path.within(corners, HeightRange::new(bounds.mins.y, bounds.maxs.y), max_time.into())?;
        let (time, up) = path.cross_cells(span, window, heights.data(), &self.holes)?;
        let up = up.zyx();
        let facing = if up.dot(ray.dir) > 0.0 { -up } else { up };
        Some(RayIntersection::new(time as f32, facing, FeatureId::Unknown))
    }
}

impl CompositeShape for GroundTileShape {
    fn map_part_at(
        &self,
        part: u32,
        visit: &mut dyn FnMut(Option<&Pose>, &dyn Shape, Option<&dyn NormalConstraints>),
    ) {
        let id = self.bvh.triangle_id(part);
        let constraints = self.field.triangle_normal_constraints(id);
        if let Some(triangle) = self.field.triangle_at_id(id) {
            visit(None, &triangle, constraints.as_ref().map(|constraints| constraints as _));
        }
    }

    fn bvh(&self) -> &Bvh {
        self.bvh.get(&self.field)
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
            .filter(|_| !self.is_all_hole)
    }

    fn project_local_point(&self, point: Vec3, solid: bool) -> PointProjection {
        // With no triangle, Parry would give the point itself.
        let far_away = PointProjection::new(false, point - EMPTY_TILE_DISTANCE * Vec3::Y);
        if self.is_all_hole { far_away } else { self.field.project_local_point(point, solid) }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        generator::TerrainGenerator,
        land::edit::{Edit, Footprint},
    };

    #[test]
    fn both_bvhs_give_the_contacts_of_a_test_of_every_triangle() {
        let mut terrain = TerrainGenerator::default().build().unwrap();
        let footprint = Footprint::circle(DVec2::new(9.0, 20.0), 5.0);
        terrain.edit(Edit::Hole { footprint }).unwrap();
        // Another tile builds the shared BVH.
        let [_other, tile] = [7, 0].map(|at| SharedShape::ground(&terrain, I64Vec2::splat(at)));
        let field = &tile.as_shape::<GroundTileShape>().unwrap().field;
        let (ball, mut counts) = (SharedShape::ball(0.5), [0; 2]);
        for cell in between([I64Vec2::ONE, I64Vec2::splat(28)]).step_by(5) {
            let place = cell.as_vec2() + 0.3;
            let height = terrain.height_at(place).or(terrain.hole_at(place)).unwrap();
            let pose = Isometry3d::from_translation((place - 15.0).extend(height + 0.4).xzy());
            let depth = |shape: &SharedShape| Some(shape.contact_with(&ball, pose, 0.0)?.0);
            let depths = field.triangles().filter_map(|it| depth(&SharedShape::new(it)));
            let expected = depths.reduce(f32::max);
            for is_tight in [false, true] {
                tile.set_tight_bvh(is_tight);
                assert_eq!(depth(&tile), expected, "at {place}");
            }
            counts[usize::from(expected.is_some())] += 1;
        }
        assert!(counts.iter().all(|&count| count > 3), "{counts:?}");
    }
}
