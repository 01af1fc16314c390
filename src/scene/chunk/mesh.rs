//! Heights to Bevy meshes.

mod cover;
mod flat;
mod grid;
mod holes;
mod morph;
pub(crate) mod narrow;
mod skirt;
mod vertex;

use std::ops::Add;

use bevy::{
    asset::RenderAssetUsages,
    camera::primitives::Aabb,
    ecs::resource::Resource,
    math::{DVec2, I64Vec2, UVec2, Vec2, Vec3},
    mesh::{Indices, Mesh, PrimitiveTopology, VertexAttributeValues},
};

pub(crate) use self::cover::{ATTRIBUTE_CONDITION, ATTRIBUTES_OF_LAYERS};
pub use self::morph::{ATTRIBUTE_MORPH_COLOR, ATTRIBUTE_MORPH_HEIGHT, ATTRIBUTE_MORPH_NORMAL};
pub(crate) use self::skirt::has_short_skirt;
use self::{cover::Cover, grid::Grid, holes::Cut, morph::Morph, vertex::Vertex};
use crate::{
    error::{SettingsError, check_range},
    job::Job,
    land::biome::Shading,
    lattice::{HeightRange, LatticeRect, SampleWindow, TrianglePoint, simd::vectorised},
    scene::{
        UV_PERIOD,
        water::{ChunkGround, inland_water},
    },
    terrain::{RawSamples, SurfaceSamples, Terrain},
};

impl Terrain {
    /// The most samples on a side of one [`chunk_mesh`](Self::chunk_mesh).
    pub const MAX_MESH_SIDE: u32 = 2049;

    /// The mesh of a window, as the plugin would build it for a chunk, but without the attributes
    /// that only the plugin's own material reads.
    ///
    /// X and Z start from zero at the window's first sample, and Y is the height. The first
    /// vertices are the samples, row by row (unless shading is flat); a skirt follows, and then the rims
    /// of holes. Colours are linear. UVs count metres, and suit any texture whose size divides 1,024 m.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// # let terrain = TerrainGenerator::default().build()?;
    /// let mesh = terrain.chunk_mesh(SampleWindow::new(65, 65).at(128, 0))?;
    /// let place = Transform::from_xyz(128.0, 0.0, 0.0);
    /// # Ok::<(), BevyError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a side of the window is not an odd number from 3 to
    /// [`MAX_MESH_SIDE`](Self::MAX_MESH_SIDE), or the window starts where there is no ground.
    pub fn chunk_mesh(&self, window: SampleWindow) -> Result<Mesh, SettingsError> {
        for (field, side) in [("window.size.x", window.size.x), ("window.size.y", window.size.y)] {
            check_range(field, side, 3..=Self::MAX_MESH_SIDE)?;
            if side.is_multiple_of(2) {
                return Err(SettingsError::new(field, side, "odd", side + 1));
            }
        }
        self.check_window(window)?;
        let [first, last] = self.limits();
        check_range("window.origin.x", window.origin.x, first.x..=last.x - 1)?;
        check_range("window.origin.y", window.origin.y, first.y..=last.y - 1)?;
        let _held = self.prepare_now(window.grown(2 * ChunkMesh::MARGIN), &Job::default());
        let (vertices, _) = Vertices::new(self, window, self.limits());
        Ok(vertices.into_mesh(self.generator().shading))
    }
}

/// How the normals and colours of new chunks are stored.
#[derive(Resource, Clone, Copy, Default, PartialEq)]
pub(crate) enum ChunkFormat {
    /// As [`Terrain::chunk_mesh`] has them, which a game with a material of its own can count on.
    #[default]
    Wide,
    Narrow,
}

/// All that streaming needs of one chunk.
pub(crate) struct ChunkMesh {
    pub ground: Mesh,
    pub rivers: Option<Mesh>,
    /// Holds the ground, its skirt and all that it morphs into.
    pub bounds: Aabb,
    /// Of the surface alone.
    pub heights: HeightRange,
}

impl ChunkMesh {
    /// Samples around a chunk that its normals and those of its parent level depend on.
    pub const MARGIN: u32 = 2;

    /// All the finest samples that the mesh of a window reads.
    pub fn reach(terrain: &Terrain, window: SampleWindow) -> LatticeRect {
        terrain.sky_visibility_area(SampleWindow::spanning(
            window.origin,
            window.last(),
            window.lod + 1,
        ))
    }

    /// `outline` is the first and the last lattice point that any chunk covers.
    pub fn new(terrain: &Terrain, window: SampleWindow, outline: [I64Vec2; 2]) -> Self {
        let (vertices, [own, parent]) = Vertices::new(terrain, window, outline);
        let cover = (!terrain.generator().is_plain()).then(|| {
            Cover::new(terrain, &own, &parent)
                .with_copies(&vertices.skirt_tops)
                .with_blends(&vertices.spots)
        });
        let morphed = HeightRange::of(&vertices.morph.heights).union(vertices.heights);
        let far = vertices.grid.position(vertices.grid.cells);
        let bed = ChunkGround {
            window: SampleWindow { size: vertices.grid.cells + 1, ..window },
            size: far,
            has_inland_levels: own.water_levels.iter().any(|&level| level != terrain.sea_level()),
            height: &|position| vertices.drawn_height(position),
        };
        let mut chunk = Self {
            rivers: inland_water(terrain, &bed),
            bounds: Aabb::from_min_max(Vec3::Y * morphed.min, Vec3::new(far.x, morphed.max, far.y)),
            heights: vertices.heights,
            ground: vertices.into_mesh(terrain.generator().shading),
        };
        let cover = cover.unwrap_or_else(|| {
            let is_landlocked = own.water_levels.iter().any(|&level| level < terrain.sea_level());
            Cover::plain(chunk.ground.count_vertices(), is_landlocked)
        });
        cover.insert_into(&mut chunk.ground);
        // Queries and picking read heights, so nothing needs a copy in main memory.
        for mesh in [Some(&mut chunk.ground), chunk.rivers.as_mut()].into_iter().flatten() {
            mesh.asset_usage = RenderAssetUsages::RENDER_WORLD;
        }
        chunk
    }

    #[must_use]
    pub fn in_format(mut self, format: ChunkFormat) -> Self {
        if format == ChunkFormat::Narrow {
            narrow::convert(&mut self.ground);
        }
        self
    }

    pub fn triangles(&self) -> usize {
        let corners = |mesh: &Mesh| mesh.indices().map_or(0, Indices::len);
        (corners(&self.ground) + self.rivers.as_ref().map_or(0, corners)) / 3
    }
}

/// The attributes of a chunk's vertices: the grid row by row, the foot of the skirt, and those around holes.
struct Vertices {
    grid: Grid,
    heights: HeightRange,
    positions: Vec<[f32; 3]>,
    normals: Vec<[f32; 3]>,
    uvs: Vec<[f32; 2]>,
    colors: Vec<[f32; 4]>,
    morph: Morph,
    /// The corners of the skirt's triangles.
    skirt: Vec<u32>,
    /// The vertex above each one of the skirt's foot.
    skirt_tops: Vec<usize>,
    cut: Cut,
    /// Where each vertex around a hole lies on the grid.
    spots: Vec<TrianglePoint>,
}

impl Vertices {
    /// Also gives the surfaces that they were made from: their own and their parent's.
    fn new(
        terrain: &Terrain,
        window: SampleWindow,
        outline: [I64Vec2; 2],
    ) -> (Self, [SurfaceSamples; 2]) {
        let grid = Grid::new(terrain, window);
        let capacity = grid.window.grown(1).samples();
        let fields = RawSamples::new(terrain, grid.window, ChunkMesh::MARGIN);
        let parent = fields.coarser(terrain).into_surface(terrain);
        let morph = Morph::towards(terrain, &parent, capacity);
        let surface = fields.into_surface(terrain);
        let heights = &surface.heights[..grid.window.samples()];

        let uv_start = terrain.metres(window.origin).rem_euclid(DVec2::splat(UV_PERIOD)).as_vec2();
        let xs: Vec<f32> = (0..grid.window.size.x).map(|x| grid.position(UVec2::X * x).x).collect();
        let (mut positions, mut uvs) = (Vec::with_capacity(capacity), Vec::with_capacity(capacity));
        for (row, heights) in (0..).zip(heights.chunks(xs.len())) {
            let z = grid.position(UVec2::Y * row).y;
            positions.extend(xs.iter().zip(heights).map(|(&x, &height)| [x, height, z]));
            uvs.extend(xs.iter().map(|x| [uv_start.x + x, uv_start.y + z]));
        }
        let range = vectorised(
            #[inline(always)]
            || HeightRange::of(heights),
        );

        let mut vertices = Self {
            grid,
            heights: range,
            positions,
            normals: surface.normals(),
            uvs,
            colors: surface.colors(terrain),
            morph,
            skirt: Vec::new(),
            skirt_tops: Vec::with_capacity(capacity - heights.len()),
            cut: Cut::default(),
            spots: Vec::new(),
        };
        vertices.add_skirt(terrain, outline);
        vertices.cut_holes(terrain);
        (vertices, [surface, parent])
    }

    /// The higher of the chunk's surface and the one that it morphs into, at or nearest to a position.
    fn drawn_height(&self, position: Vec2) -> f32 {
        let grid = self.grid;
        let point = (position / grid.spacing).as_dvec2().clamp(DVec2::ZERO, grid.cells.as_dvec2());
        let cell = point.as_uvec2().min(grid.cells - UVec2::ONE);
        let spot =
            TrianglePoint::new(grid.index(cell), grid.window.width(), point - cell.as_dvec2());
        let highest = |index: usize| self.positions[index][1].max(self.morph.heights[index]);
        (0..3).map(|i| highest(spot.corners[i]) * spot.weights[i] as f32).sum()
    }

    fn indices<I: Copy + Add<Output = I>>(&self, narrow: impl Fn(u32) -> I) -> Vec<I> {
        let mut indices = self.grid.indices(self.skirt.len(), &narrow);
        if !self.cut.is_empty() {
            let cells = indices.as_chunks::<6>().0.iter().zip(self.grid.all_cells());
            let whole =
                cells.filter(|(_, cell)| !self.cut.has(*cell)).flat_map(|(corners, _)| *corners);
            let rest = self.cut.triangles.iter().flat_map(|(_, corners)| corners.map(&narrow));
            indices = whole.chain(rest).collect();
        }
        indices.extend(self.skirt.iter().copied().map(narrow));
        indices
    }

    fn into_mesh(self, shading: Shading) -> Mesh {
        let vertices = if shading == Shading::Flat { self.into_facets() } else { self };
        let count = vertices.positions.len() as u32;
        let indices = match shading {
            Shading::Flat => Indices::U32((0..count).collect()),
            _ if count < u16::MAX.into() => Indices::U16(vertices.indices(|i| i as u16)),
            _ => Indices::U32(vertices.indices(|i| i)),
        };
        vertices.into_attributes().with_inserted_indices(indices)
    }

    fn into_attributes(self) -> Mesh {
        use VertexAttributeValues::{Snorm16x4, Unorm16x4};
        Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::default())
            .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, self.positions)
            .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, self.normals)
            .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, self.uvs)
            .with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, self.colors)
            .with_inserted_attribute(ATTRIBUTE_MORPH_HEIGHT, self.morph.heights)
            .with_inserted_attribute(ATTRIBUTE_MORPH_NORMAL, Snorm16x4(self.morph.normals))
            .with_inserted_attribute(ATTRIBUTE_MORPH_COLOR, Unorm16x4(self.morph.colors))
    }
}
