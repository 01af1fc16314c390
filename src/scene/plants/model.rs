//! The geometry of a plant model and its levels of detail (LODs), on the CPU.

mod cluster_geometry;

use std::sync::{Arc, OnceLock};

use bevy::math::{Vec2, Vec3, Vec3Swizzles};

pub(super) use self::cluster_geometry::{ClusterGeometry, UploadedVertices};
use super::species::PlantSpecies;

/// Identifies the material of a submesh, and so the pipeline that draws the submesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum MaterialKey {
    /// Built-in leaves and bark.
    Foliage,
    Grass,
    /// Boulders, which are drawn with the terrain's ground material.
    Stone,
    /// The one material that all impostors share.
    Impostors,
    /// A material of one of the game's custom models.
    #[cfg(feature = "render")]
    Custom(bevy::asset::AssetId<bevy::pbr::StandardMaterial>),
}

#[derive(Clone, Copy)]
pub(super) struct ModelVertex {
    pub position: Vec3,
    pub normal: Vec3,
    pub uv: Vec2,
    /// A linear vertex colour that multiplies the texture. Each channel is at most 4.
    pub color: Vec3,
    /// Multiplies the texture's alpha.
    pub alpha: f32,
    /// How far a breeze (4 m/s) moves the vertex, in metres.
    pub sway: f32,
    /// Baked ambient occlusion: the fraction of the sky that the vertex sees, from 0 to 1.
    pub ambient: f32,
    /// Whether the vertex flutters in the wind. On built-in models, leaves are also translucent and
    /// take the instance's tint.
    pub is_leaf: bool,
    /// The fraction of a built-in plant's leaves that have fallen when this one does. At 0 it stays.
    pub fall_order: f32,
}

impl ModelVertex {
    /// A white, opaque vertex with no wind sway and no ambient occlusion.
    pub fn new(position: Vec3, normal: Vec3, uv: Vec2) -> Self {
        let color = Vec3::ONE;
        Self {
            position,
            normal,
            uv,
            color,
            alpha: 1.0,
            sway: 0.0,
            ambient: 1.0,
            is_leaf: false,
            fall_order: 0.0,
        }
    }
}

/// The triangles of a model's LOD that share one material.
pub(super) struct Submesh {
    pub material_key: MaterialKey,
    pub vertices: Vec<ModelVertex>,
    pub indices: Vec<u32>,
    /// Set when the submesh is first batched. Holds `None` if the instance buffer was full.
    pub geometry: OnceLock<Option<Arc<ClusterGeometry>>>,
}

impl Submesh {
    pub fn new(material_key: MaterialKey) -> Self {
        Self { material_key, vertices: Vec::new(), indices: Vec::new(), geometry: OnceLock::new() }
    }

    /// A copy in which each triangle has its own vertices, and its own normal on the side
    /// that the old normals faced.
    pub fn faceted(&self) -> Self {
        let mut flat = Self::new(self.material_key);
        for indices in self.indices.as_chunks::<3>().0 {
            let [a, b, c] = indices.map(|index| self.vertices[index as usize]);
            let Some(face) =
                (b.position - a.position).cross(c.position - a.position).try_normalize()
            else {
                continue;
            };
            let normal = face * face.dot(a.normal + b.normal + c.normal).signum();
            let (color, ambient) =
                ((a.color + b.color + c.color) / 3.0, (a.ambient + b.ambient + c.ambient) / 3.0);
            flat.vertices.extend([a, b, c].map(|corner| ModelVertex {
                normal,
                color,
                ambient,
                ..corner
            }));
        }
        flat.indices = (0..flat.vertices.len() as u32).collect();
        flat
    }

    /// Adds a grid of vertices, in rows of `width`, and two triangles for each of its quads.
    pub fn add_grid(&mut self, width: usize, vertices: impl IntoIterator<Item = ModelVertex>) {
        let first = self.vertices.len();
        self.vertices.extend(vertices);
        let has_quad = |index: &usize| (index - first) % width + 1 < width;
        let quad = [0, 1, width + 1, 0, width + 1, width];
        for corner in (first..self.vertices.len() - width).filter(has_quad) {
            self.indices.extend(quad.map(|step| (corner + step) as u32));
        }
    }
}

/// The species of a built-in model, and the mean linear colours of its leaves and its bark.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "render"), expect(dead_code))]
pub(super) struct NaturalColors {
    pub species: PlantSpecies,
    pub leaves: Vec3,
    pub bark: Vec3,
}

/// A plant model with its levels of detail. The model stands on its origin, with Y up.
pub(super) struct ModelWithLods {
    /// The submeshes of each level of detail, finest first. There is at least one level.
    pub levels: Vec<Vec<Submesh>>,
    /// The height of a bounding cylinder around the geometry above the ground, in metres.
    pub height: f32,
    pub radius: f32,
    /// The radius of the model's base in metres. On a slope, instances are sunk until the whole
    /// base touches the ground.
    pub footprint: f32,
    /// `None` for boulders and for a game's own models.
    pub natural: Option<NaturalColors>,
}

impl ModelWithLods {
    /// The minimum height and radius in metres, so that a flat model still gets an impostor.
    const MIN_SIZE: f32 = 0.02;

    pub fn new(levels: Vec<Vec<Submesh>>, footprint: f32) -> Self {
        let vertices = levels.iter().flatten().flat_map(|submesh| &submesh.vertices);
        let extent =
            |vertex: &ModelVertex| Vec2::new(vertex.position.xz().length(), vertex.position.y);
        let size = vertices.map(extent).fold(Vec2::splat(Self::MIN_SIZE), Vec2::max);
        Self { levels, height: size.y, radius: size.x, footprint, natural: None }
    }

    /// The model's row in the shaders' table of species.
    pub fn species_row(&self) -> u32 {
        self.natural.map_or(0, |natural| natural.species.row() as u32)
    }

    /// The submeshes of a level of detail, or of the coarsest level if `level` is beyond it.
    pub fn level(&self, level: usize) -> &[Submesh] {
        &self.levels[level.min(self.levels.len() - 1)]
    }

    pub fn vertex_count(&self, level: usize) -> usize {
        self.level(level).iter().map(|submesh| submesh.vertices.len()).sum()
    }
}
