//! Builds a chunk's Bevy mesh: a grid of heights with geomorph targets, a skirt, holes cut out,
//! and the blocks of outcrops.

mod flat;
mod holes;
mod morph;
mod outcrops;
mod padding;
pub(crate) mod quantise;
mod skirt;
mod splat;
mod upsample;
mod vertex;

use std::ops::Add;

use bevy::{
    asset::RenderAssetUsages,
    camera::primitives::Aabb,
    ecs::resource::Resource,
    math::{UVec2, Vec2, Vec3},
    mesh::{Indices, Mesh, PrimitiveTopology, VertexAttributeValues},
};

pub use self::morph::{ATTRIBUTE_MORPH_COLOR, ATTRIBUTE_MORPH_HEIGHT, ATTRIBUTE_MORPH_NORMAL};
pub(crate) use self::skirt::has_short_skirt;
pub(crate) use self::splat::{ATTRIBUTE_CONDITION, ATTRIBUTES_OF_LAYERS, splat_weights};
use self::{
    holes::CellsAroundHoles, morph::MorphTargets, outcrops::OutcropMesh, splat::SplatAttributes,
    vertex::ChunkVertex,
};
use crate::{
    error::{SettingsError, check_range},
    job::Job,
    land::biome::Shading,
    lattice::{HeightRange, LatticeRect, SampleWindow, TrianglePoint, simd::vectorised, union},
    scene::{
        far_roads,
        vertex_grid::VertexGrid,
        water::{ChunkWaterBed, inland_water},
        wrapped_uv,
    },
    terrain::{BaseSurfaceSamples, SurfaceSamples, Terrain},
};

impl Terrain {
    /// The most samples on a side of one [`chunk_mesh`](Self::chunk_mesh).
    pub const MAX_MESH_SIDE: u32 = 2049;

    /// The mesh of a window, as the plugin would build it for a chunk, but without outcrops, without
    /// the attributes that only the plugin's own material reads, and without the unused vertices and empty triangles
    /// that pad a streamed chunk.
    ///
    /// X and Z start from zero at the window's first sample, and Y is the height. The first
    /// vertices are the samples, row by row (unless shading is flat). The skirt follows, and then
    /// the rims of holes. Colours are linear. UVs are in metres, and suit any texture whose size
    /// divides 1,024 m.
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
        let (vertices, surfaces) =
            ChunkVertices::new(&self.covering(window.rect()), window, self.limits());
        surfaces.into_iter().for_each(SurfaceSamples::recycle);
        Ok(vertices.into_mesh(self.generator().shading))
    }
}

/// The vertex format of the normals and colours of newly built chunks.
#[derive(Resource, Clone, Copy, Default, PartialEq)]
pub(crate) enum ChunkVertexFormat {
    /// The formats of [`Terrain::chunk_mesh`], which a game with its own material can rely on.
    #[default]
    Full,
    /// Quantised to four bytes each, for the built-in material.
    Quantised,
}

/// The output of a chunk's background task: its meshes and their bounds.
pub(crate) struct ChunkMesh {
    pub ground: Mesh,
    pub rivers: Option<Mesh>,
    pub spray: Option<Mesh>,
    pub roads: Option<Mesh>,
    /// Encloses the ground, its skirt, its outcrops and their geomorph targets.
    pub bounds: Aabb,
    /// The height range of the surface, without the skirt or geomorph targets.
    pub heights: HeightRange,
    /// The triangles of all the meshes, without padding.
    pub triangles: usize,
}

impl ChunkMesh {
    /// The samples beyond each edge of a chunk that its normals and its parent LOD's depend on.
    pub const MARGIN: u32 = 2;

    /// The rectangle of finest samples that meshing a window reads.
    pub fn input_area(terrain: &Terrain, window: SampleWindow) -> LatticeRect {
        let parent = SampleWindow::spanning(window.origin, window.last(), window.lod + 1);
        union(terrain.sky_visibility_area(parent), terrain.outcrop_inputs(window.rect()))
    }

    /// Meshes a window. `outline` bounds all chunks, and the skirt becomes a wall along it.
    pub fn new(
        terrain: &Terrain,
        window: SampleWindow,
        outline: LatticeRect,
        format: ChunkVertexFormat,
    ) -> Self {
        let (mut vertices, [own, parent]) = ChunkVertices::new(terrain, window, outline);
        vertices.pad();
        let has_layers = !terrain.generator().is_plain();
        let splat = has_layers.then(|| SplatAttributes::new(terrain, &own, &parent, &vertices));
        let (heights, morphed) = vectorised(
            #[inline(always)]
            || {
                let heights = HeightRange::of(&own.heights);
                (heights, HeightRange::of(&vertices.morph.heights).union(heights))
            },
        );
        let far = vertices.grid.position(vertices.grid.cells);
        let drawn = SampleWindow { size: vertices.grid.cells + 1, ..window };
        let bed = ChunkWaterBed {
            grid: VertexGrid { window: drawn, ..vertices.grid },
            has_inland_levels: own.water_levels.iter().any(|&level| level != terrain.sea_level()),
            height: &|position| vertices.drawn_height(position),
        };
        let outcrops = OutcropMesh::new(terrain, &vertices, &own).finish();
        let (rivers, spray) = inland_water(terrain, &bed).map(|it| (it.surface, it.spray)).unzip();
        let mut chunk = Self {
            rivers,
            spray: spray.flatten(),
            roads: far_roads::ribbons(terrain, drawn, bed.height),
            bounds: Aabb::from_min_max(Vec3::Y * morphed.min, Vec3::new(far.x, morphed.max, far.y)),
            heights,
            triangles: 0,
            ground: vertices.into_mesh(terrain.generator().shading),
        };
        let splat = splat.unwrap_or_else(|| {
            let is_landlocked = own.water_levels.iter().any(|&level| level < terrain.sea_level());
            SplatAttributes::plain(chunk.ground.count_vertices(), is_landlocked)
        });
        [own, parent].into_iter().for_each(SurfaceSamples::recycle);
        let groups = splat.groups();
        splat.insert_into(&mut chunk.ground);
        if let Some(outcrops) = outcrops {
            let [a, b] = [chunk.bounds, outcrops.bounds];
            chunk.bounds =
                Aabb::from_min_max(a.min().min(b.min()).into(), a.max().max(b.max()).into());
            outcrops.merge_into(&mut chunk.ground, groups);
        }
        // Queries and picking read the terrain's heights, so meshes need no copy in main memory.
        for mesh in [Some(&mut chunk.ground), chunk.rivers.as_mut()].into_iter().flatten() {
            mesh.asset_usage = RenderAssetUsages::RENDER_WORLD;
        }
        let meshes = [&chunk.ground].into_iter().chain(&chunk.rivers).chain(&chunk.roads);
        chunk.triangles = meshes.filter_map(Mesh::indices).map(|it| it.len() / 3).sum();
        if format == ChunkVertexFormat::Quantised {
            quantise::convert(&mut chunk.ground);
            padding::pad_indices(&mut chunk.ground);
        }
        chunk
    }
}

/// A chunk's vertex attributes, as a struct of arrays. The grid comes first, row by row, then the
/// skirt's bottom edge, then the rims of holes, then any padding.
struct ChunkVertices {
    grid: VertexGrid,
    positions: Vec<[f32; 3]>,
    normals: Vec<[f32; 3]>,
    uvs: Vec<[f32; 2]>,
    colors: Vec<[f32; 4]>,
    morph: MorphTargets,
    /// The indices of the skirt's triangles.
    skirt: Vec<u32>,
    /// For each vertex of the skirt's bottom edge, the index of the grid vertex above it.
    skirt_tops: Vec<usize>,
    cut: CellsAroundHoles,
    /// For each vertex added at a hole's rim, its barycentric position on the grid.
    rim_points: Vec<TrianglePoint>,
}

impl ChunkVertices {
    fn empty(grid: VertexGrid) -> Self {
        let (positions, normals, uvs, colors, morph) = Default::default();
        let (skirt, skirt_tops, cut, rim_points) = Default::default();
        Self { grid, positions, normals, uvs, colors, morph, skirt, skirt_tops, cut, rim_points }
    }

    /// Builds the vertices. Also returns the surface samples at the chunk's LOD and at its
    /// parent's.
    fn new(
        terrain: &Terrain,
        window: SampleWindow,
        outline: LatticeRect,
    ) -> (Self, [SurfaceSamples; 2]) {
        let grid = VertexGrid::new(terrain, window);
        let capacity = grid.window.grown(2).samples();
        let fields = BaseSurfaceSamples::new(terrain, grid.window, ChunkMesh::MARGIN);
        let (coarser, surface) = (fields.coarser(terrain), fields.into_surface(terrain));
        let (normals, colors) = (surface.normals(), surface.colors(terrain));
        let heights = &surface.heights[..grid.window.samples()];

        let uv_start = wrapped_uv(terrain.metres(window.origin));
        let xs: Vec<f32> = (0..grid.window.size.x).map(|x| grid.position(UVec2::X * x).x).collect();
        let (mut positions, mut uvs) = (Vec::with_capacity(capacity), Vec::with_capacity(capacity));
        for (row, heights) in (0..).zip(heights.chunks(xs.len())) {
            let z = grid.position(UVec2::Y * row).y;
            positions.extend(xs.iter().zip(heights).map(|(&x, &height)| [x, height, z]));
            uvs.extend(xs.iter().map(|x| [uv_start.x + x, uv_start.y + z]));
        }
        let parent = coarser.into_surface(terrain);

        let mut vertices = Self {
            grid,
            positions,
            normals,
            uvs,
            colors,
            morph: MorphTargets::towards(terrain, &parent, capacity),
            skirt: Vec::new(),
            skirt_tops: Vec::new(),
            cut: CellsAroundHoles::default(),
            rim_points: Vec::new(),
        };
        vertices.add_skirt(terrain, outline);
        vertices.cut_holes(terrain);
        (vertices, [surface, parent])
    }

    /// The height at (or nearest to) a position in the chunk. Each vertex counts at the higher of
    /// its own height and its geomorph target.
    fn drawn_height(&self, position: Vec2) -> f32 {
        let spot = self.grid.locate(position);
        let highest = |index: usize| self.positions[index][1].max(self.morph.heights[index]);
        (0..3).map(|i| highest(spot.corners[i]) * spot.weights[i] as f32).sum()
    }

    /// The index buffer, in the index type that `narrow` converts to.
    fn indices<I: Copy + Default + Add<Output = I>>(&self, narrow: impl Fn(u32) -> I) -> Vec<I> {
        let mut indices = self.grid.indices(self.skirt.len(), &narrow);
        if !self.cut.cells.is_empty() {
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
        let mut mesh = Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::default());
        mesh.insert_attribute(Mesh::ATTRIBUTE_POSITION, self.positions);
        mesh.insert_attribute(Mesh::ATTRIBUTE_NORMAL, self.normals);
        mesh.insert_attribute(Mesh::ATTRIBUTE_UV_0, self.uvs);
        mesh.insert_attribute(Mesh::ATTRIBUTE_COLOR, self.colors);
        mesh.insert_attribute(ATTRIBUTE_MORPH_HEIGHT, self.morph.heights);
        mesh.insert_attribute(ATTRIBUTE_MORPH_NORMAL, Snorm16x4(self.morph.normals));
        mesh.insert_attribute(ATTRIBUTE_MORPH_COLOR, Unorm16x4(self.morph.colors));
        mesh
    }
}
