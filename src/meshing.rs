//! Adaptive triangulation: turns any area of ground into a simplified, crack-free mesh within an
//! error tolerance, for other physics engines and export. Navmeshes are baked here too.

mod partition;
mod stitching;
mod walkable;

use std::fmt;

use bevy::{
    color::LinearRgba,
    math::{DVec2, IVec2, UVec2, Vec3},
    reflect::{Reflect, std_traits::ReflectDefault},
    tasks::futures_lite::future::block_on,
};
use serde::{Deserialize, Serialize};

pub use self::walkable::{Walkability, WalkableMesh};
use self::{partition::PlanarRectSplitter, stitching::RectTriangulator};
use crate::{
    builders::builders,
    error::{SettingsError, TerrainError, check_range},
    job::Job,
    lattice::{SampleWindow, points_between},
    terrain::{BaseSurfaceSamples, Terrain, WeakTerrainSnapshot},
};

/// Cells along a side of the blocks that are triangulated one at a time.
const BLOCK: u32 = 256;

/// How closely [`Terrain::triangulate`] follows the ground, and what it leaves out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Default)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Triangulation {
    /// The greatest vertical error anywhere, in metres, against the full mesh of the window's
    /// samples. Default: 0.
    pub tolerance: f32,
    /// The greatest error in each channel of the linear colour, so that a road across a flat plain
    /// keeps its vertices. Default: none, so colours are ignored.
    pub color_tolerance: Option<f32>,
    /// Cells with a corner under more metres of water than this are left out. Default: none.
    pub max_water_depth: Option<f32>,
    /// Whether every sample on the window's outline is a vertex, so that the meshes of adjacent
    /// windows meet without a crack. Default: false.
    pub seamless: bool,
}

/// The ground of a window as triangles, without cracks or skirts: for a navigation mesh, another
/// physics engine or a file. It comes from [`Terrain::triangulate`].
#[derive(Clone)]
#[non_exhaustive]
pub struct GroundMesh {
    /// X and Z of the window's first sample, in world metres.
    pub origin: DVec2,
    /// The vertex positions in metres. X and Z are relative to `origin`, and Y is the height.
    pub positions: Vec<Vec3>,
    /// The unit normal of each vertex.
    pub normals: Vec<Vec3>,
    /// The unlit colour of each vertex.
    pub colors: Vec<LinearRgba>,
    /// The vertex indices of each triangle, anticlockwise from above.
    pub triangles: Vec<[u32; 3]>,
    window: SampleWindow,
    /// The version of the terrain that the mesh was made from.
    version: WeakTerrainSnapshot,
}

impl Triangulation {
    /// The most samples on a side of the window.
    pub const MAX_SIDE: u32 = 4097;

    /// Settings that keep the triangles within `tolerance` metres of the ground.
    pub fn within(tolerance: f32) -> Self {
        Self { tolerance, ..Self::default() }
    }

    builders! {
        with_tolerance(tolerance: f32);
        with_color_tolerance(color_tolerance: impl Into<Option<f32>>);
        with_max_water_depth(max_water_depth: impl Into<Option<f32>>);
        with_seamless(seamless: bool);
    }

    fn validate(&self, window: SampleWindow) -> Result<(), SettingsError> {
        check_range("window.size.x", window.size.x, 2..=Self::MAX_SIDE)?;
        check_range("window.size.y", window.size.y, 2..=Self::MAX_SIDE)?;
        check_range("tolerance", self.tolerance, 0.0..=1e6)?;
        check_range("color_tolerance", self.color_tolerance.unwrap_or_default(), 0.0..=1.0)?;
        check_range("max_water_depth", self.max_water_depth.unwrap_or_default(), 0.0..=1e6)
    }
}

impl Terrain {
    /// The ground of a window as triangles, with edits. Cells that lie beyond a bounded world or
    /// have a hole in them are left out.
    ///
    /// ```
    /// # use {bevy::{math::dvec2, prelude::*}, bevy_diamond_square::{Job, Triangulation, prelude::*}};
    /// # let mut terrain = TerrainGenerator::default().build()?;
    /// let wadeable = Triangulation::within(0.25).with_max_water_depth(0.6);
    /// let mesh = terrain.triangulate(SampleWindow::new(257, 257), &wadeable, &Job::default())?;
    ///
    /// terrain.edit(Edit::Raise { brush: Brush::new(dvec2(80.0, 80.0), 10.0), amount: 3.0 })?;
    /// assert!(mesh.is_stale(&terrain));
    /// # Ok::<(), BevyError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a setting or the window is invalid, a side of it is not from 2 to
    /// [`Triangulation::MAX_SIDE`], the terrain is empty, or the job is cancelled.
    pub fn triangulate(
        &self,
        window: SampleWindow,
        settings: &Triangulation,
        job: &Job,
    ) -> Result<GroundMesh, TerrainError> {
        block_on(self.triangulate_in_steps(window, settings, job))
    }

    /// Like [`triangulate`](Self::triangulate), as a future that yields often.
    pub(crate) async fn triangulate_in_steps(
        &self,
        window: SampleWindow,
        settings: &Triangulation,
        job: &Job,
    ) -> Result<GroundMesh, TerrainError> {
        settings.validate(window).and(self.check_window(window))?;
        let terrain = &*self.covering(window.rect());
        let blocks = points_between(IVec2::ZERO, ((window.size - 2) / BLOCK).as_ivec2());
        let blocks: Vec<UVec2> = blocks.map(|block| block.as_uvec2() * BLOCK).collect();
        // A block's edge needs a vertex wherever its neighbour has a corner, so all blocks are
        // partitioned in a first pass, and stitched in a second.
        let blocks = &blocks;
        let surface = |pass: usize, index: usize| async move {
            job.report((pass * blocks.len() + index) as f32 / (2 * blocks.len()) as f32)?;
            let (first, size) =
                (blocks[index], (window.size - blocks[index]).min(UVec2::splat(BLOCK + 1)));
            let block = SampleWindow { origin: window.point(first.x, first.y), size, ..window };
            let _held = terrain.prepare_in_steps(block.grown(1), job).await?;
            let surface = BaseSurfaceSamples::new(terrain, block, 1).into_surface(terrain);
            job.pause().await.map(|()| surface)
        };

        let mut stitcher = RectTriangulator::new(window.size, settings.seamless);
        let mut parts = Vec::with_capacity(blocks.len());
        for (index, &first) in blocks.iter().enumerate() {
            let rectangles =
                PlanarRectSplitter::new(terrain, &surface(0, index).await?, settings).rectangles();
            stitcher.mark(first, &rectangles);
            parts.push(rectangles);
        }

        let (positions, normals, colors, triangles) = Default::default();
        let (origin, version) = (terrain.metres(window.origin), terrain.version());
        let mut mesh =
            GroundMesh { origin, positions, normals, colors, triangles, window, version };
        for (index, rectangles) in
            parts.into_iter().enumerate().filter(|(_, part)| !part.is_empty())
        {
            let (surface, first) = (surface(1, index).await?, blocks[index]);
            let (normals, colors) = (surface.normals(), surface.colors(terrain));
            stitcher.join(first, &rectangles, &mut mesh.triangles, |sample| {
                let at = (sample.y * surface.window.size.x + sample.x) as usize;
                let place = terrain.metres((first + sample).as_i64vec2() << window.lod).as_vec2();
                let [red, green, blue, _] = colors[at];
                mesh.positions.push(Vec3::new(place.x, surface.heights[at], place.y));
                mesh.normals.push(normals[at].into());
                mesh.colors.push(LinearRgba::rgb(red, green, blue));
            });
        }
        job.report(1.0)?;
        Ok(mesh)
    }
}

impl GroundMesh {
    /// Whether the mesh's ground may be different in `terrain`: in height, holes, water or colour,
    /// through edits or regeneration. It costs next to nothing while there are no new edits.
    pub fn is_stale(&self, terrain: &Terrain) -> bool {
        terrain.has_changed_since(&self.version, self.window.grown(1))
    }

    /// Converts the triangles to a Bevy mesh. Put it at [`Terrain::to_local`] of its
    /// [`origin`](Self::origin).
    #[cfg(feature = "mesh")]
    pub fn to_mesh(&self) -> bevy::mesh::Mesh {
        use bevy::{
            color::ColorToComponents,
            mesh::{Indices, Mesh, PrimitiveTopology},
        };

        let colors: Vec<_> = self.colors.iter().map(|color| color.to_f32_array()).collect();
        Mesh::new(PrimitiveTopology::TriangleList, Default::default())
            .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, self.positions.clone())
            .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, self.normals.clone())
            .with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colors)
            .with_inserted_indices(Indices::U32(self.triangles.as_flattened().to_vec()))
    }
}

impl fmt::Debug for GroundMesh {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("GroundMesh")
            .field("window", &self.window)
            .field("vertices", &self.positions.len())
            .field("triangles", &self.triangles.len())
            .finish()
    }
}
