//! The surface of the inland water of a chunk.
//!
//! It is one sheet on the ground's own triangles, so waters join without a seam. Only rivers too narrow
//! for a distant chunk's cells are ribbons instead.

mod sheet;
mod threads;

use bevy::{
    asset::RenderAssetUsages,
    math::{DVec2, Vec2, Vec3, Vec3Swizzles},
    mesh::{Indices, Mesh, MeshVertexAttribute, PrimitiveTopology, VertexFormat},
};

use self::sheet::Sheet;
use crate::{
    lattice::SampleWindow,
    scene::{FIRST_ID, UV_PERIOD},
    terrain::Terrain,
};

/// The current along X and along Z, the depth, and the slope of the surface.
pub(super) const ATTRIBUTE_STREAM: MeshVertexAttribute =
    MeshVertexAttribute::new("Terrain_Stream", FIRST_ID + 32, VertexFormat::Float32x4);
/// The way from the middle of a ribbon along X and along Z, the opacity, and the clearance.
pub(super) const ATTRIBUTE_THREAD: MeshVertexAttribute =
    MeshVertexAttribute::new("Terrain_Thread", FIRST_ID + 33, VertexFormat::Float32x4);

/// The share of a cell that is added to a clearance, for the ground between the points that were measured.
const MARGIN: f32 = 0.1;

#[derive(Clone, Copy, Default)]
struct Vertex {
    position: Vec3,
    gradient: Vec2,
    current: Vec2,
    /// Negative under the ground.
    depth: f32,
    /// From the middle of a ribbon. It is zero on the sheet.
    aside: Vec2,
    opacity: f32,
    /// Metres of ground that may be drawn over it, where cells are too coarse for its bed. It is drawn
    /// near enough to the eye to clear them.
    clearance: f32,
}

#[derive(Default)]
struct Triangles {
    vertices: Vec<Vertex>,
    indices: Vec<u32>,
}

/// The ground of a chunk, in metres from its corner.
pub(crate) struct Bed<'a> {
    /// The samples that are drawn.
    pub window: SampleWindow,
    /// The far corner, where a border may cut the last cells short.
    pub size: Vec2,
    /// Whether any sample has a level above the sea's.
    pub has_inland_levels: bool,
    /// The highest that the ground is drawn at a position.
    pub height: &'a dyn Fn(Vec2) -> f32,
}

pub(crate) fn inland_water(terrain: &Terrain, bed: &Bed) -> Option<Mesh> {
    let rivers = threads::rivers_by(terrain, bed.window);
    if rivers.is_empty() && !bed.has_inland_levels {
        return None;
    }
    let (sheet, mut triangles) = (Sheet::new(terrain, bed), Triangles::default());
    sheet.add_to(&mut triangles);
    if bed.window.lod > 0 {
        threads::add(terrain, bed, &sheet, &rivers, &mut triangles);
    }
    let uv_start = terrain.metres(bed.window.origin).rem_euclid(DVec2::splat(UV_PERIOD));
    (!triangles.indices.is_empty()).then(|| triangles.into_mesh(uv_start.as_vec2()))
}

impl Triangles {
    fn into_mesh(self, uv_start: Vec2) -> Mesh {
        fn each<T>(vertices: &[Vertex], value: impl Fn(&Vertex) -> T) -> Vec<T> {
            vertices.iter().map(value).collect()
        }
        let all = &self.vertices;
        let normal = |vertex: &Vertex| (-vertex.gradient).extend(1.0).xzy().normalize();
        let stream = |v: &Vertex| v.current.extend(v.depth).extend(v.gradient.length());
        Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::default())
            .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, each(all, |v| v.position))
            .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, each(all, normal))
            .with_inserted_attribute(
                Mesh::ATTRIBUTE_UV_0,
                each(all, |v| uv_start + v.position.xz()),
            )
            .with_inserted_attribute(ATTRIBUTE_STREAM, each(all, stream))
            .with_inserted_attribute(
                ATTRIBUTE_THREAD,
                each(all, |v| v.aside.extend(v.opacity).extend(v.clearance)),
            )
            .with_inserted_indices(Indices::U32(self.indices))
    }
}
