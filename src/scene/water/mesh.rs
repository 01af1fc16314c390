//! Builds the mesh of a chunk's inland water: its rivers, lakes and ponds.
//!
//! The mesh reuses the ground's grid of triangles, so bodies of water join without seams. Only
//! rivers too narrow for a distant chunk's cells are drawn as ribbons (strips of quads) instead.

mod grid;
mod ribbons;
mod spray;

use bevy::{
    asset::RenderAssetUsages,
    math::{Vec2, Vec3, Vec3Swizzles},
    mesh::{Indices, Mesh, MeshVertexAttribute, PrimitiveTopology, VertexFormat},
};

use self::grid::WaterVertexGrid;
pub(crate) use self::spray::SPRAY_REACH;
use crate::{
    scene::{FIRST_ATTRIBUTE_ID, vertex_grid::VertexGrid, wrapped_uv},
    terrain::Terrain,
};

/// The water's velocity along X and Z, its depth, and the slope of its surface.
pub(super) const ATTRIBUTE_FLOW: MeshVertexAttribute =
    MeshVertexAttribute::new("Terrain_Stream", FIRST_ATTRIBUTE_ID + 32, VertexFormat::Float32x4);
/// The X and Z offset from a river ribbon's centre line, the opacity, and the depth clearance.
pub(super) const ATTRIBUTE_RIBBON: MeshVertexAttribute =
    MeshVertexAttribute::new("Terrain_Thread", FIRST_ATTRIBUTE_ID + 33, VertexFormat::Float32x4);
/// Takes the place of [`ATTRIBUTE_FLOW`] for spray, and gives the direction downstream. Spray's
/// [`ATTRIBUTE_RIBBON`] is the offset of a puff's corner on the screen in metres, -1, and its phase.
/// Bevy tells pipelines apart by their vertex formats, so the format differs too.
pub(super) const ATTRIBUTE_DRIFT: MeshVertexAttribute =
    MeshVertexAttribute::new("Terrain_Drift", FIRST_ATTRIBUTE_ID + 34, VertexFormat::Float32x2);

/// A fraction of a cell that is added to each vertex's depth clearance, to allow for higher ground
/// between the points that were measured.
const CLEARANCE_MARGIN: f32 = 0.1;

#[derive(Clone, Copy, Default)]
struct WaterVertex {
    position: Vec3,
    gradient: Vec2,
    current: Vec2,
    /// The depth of the water in metres, which is negative where the surface is under the ground.
    depth: f32,
    /// The vertex's offset from its river ribbon's centre line. Zero for vertices of the grid.
    side_offset: Vec2,
    opacity: f32,
    /// How many metres of ground may cover the vertex where the cells are too coarse to show the
    /// river bed. The shader pulls the vertex towards the camera by enough to clear that ground.
    clearance: f32,
}

#[derive(Default)]
struct WaterMeshBuilder {
    vertices: Vec<WaterVertex>,
    indices: Vec<u32>,
}

/// The ground under a chunk's water. Positions are in metres from the chunk's minimum corner.
pub(crate) struct ChunkWaterBed<'a> {
    /// The vertices that the chunk's mesh draws.
    pub grid: VertexGrid,
    /// Whether the water level at any sample differs from sea level.
    pub has_inland_levels: bool,
    /// Gives the greatest height at which the ground is drawn at a position, however it morphs.
    pub height: &'a dyn Fn(Vec2) -> f32,
}

/// The meshes of a chunk's inland water.
pub(crate) struct InlandWater {
    /// Rivers, lakes and ponds.
    pub surface: Mesh,
    pub spray: Option<Mesh>,
}

/// `None` if the chunk has no inland water.
pub(crate) fn inland_water(terrain: &Terrain, ground: &ChunkWaterBed) -> Option<InlandWater> {
    let window = ground.grid.window;
    let rivers = ribbons::rivers_near(terrain, window);
    if rivers.is_empty() && !ground.has_inland_levels {
        return None;
    }
    let (grid, mut builder) = (WaterVertexGrid::new(terrain, ground), WaterMeshBuilder::default());
    grid.add_to(&mut builder);
    if window.lod > 0 {
        ribbons::add(terrain, ground, &grid, &rivers, &mut builder);
    }
    let uv_start = wrapped_uv(terrain.metres(window.origin));
    (!builder.indices.is_empty()).then(|| InlandWater {
        surface: builder.into_mesh(uv_start),
        spray: spray::mesh(terrain, ground.grid, &rivers),
    })
}

impl WaterMeshBuilder {
    fn into_mesh(self, uv_start: Vec2) -> Mesh {
        fn each<T>(vertices: &[WaterVertex], value: impl Fn(&WaterVertex) -> T) -> Vec<T> {
            vertices.iter().map(value).collect()
        }
        let all = &self.vertices;
        let normal = |vertex: &WaterVertex| (-vertex.gradient).extend(1.0).xzy().normalize();
        let uv = |vertex: &WaterVertex| uv_start + vertex.position.xz();
        let flow = |v: &WaterVertex| v.current.extend(v.depth).extend(v.gradient.length());
        let ribbon = |v: &WaterVertex| v.side_offset.extend(v.opacity).extend(v.clearance);
        Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::default())
            .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, each(all, |v| v.position))
            .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, each(all, normal))
            .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, each(all, uv))
            .with_inserted_attribute(ATTRIBUTE_FLOW, each(all, flow))
            .with_inserted_attribute(ATTRIBUTE_RIBBON, each(all, ribbon))
            .with_inserted_indices(Indices::U32(self.indices))
    }
}
