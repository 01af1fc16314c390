//! Geomorph targets: the height, normal and colour that each vertex has in the next coarser LOD.

use bevy::mesh::{MeshVertexAttribute, VertexFormat};

use super::upsample;
use crate::{
    lattice::{
        blend::rounded,
        simd::{OVERHANG, vectorised},
    },
    scene::FIRST_ATTRIBUTE_ID,
    terrain::{SurfaceSamples, Terrain},
};

/// The geomorph target for height: the parent LOD's surface at each vertex of a chunk, in metres.
pub const ATTRIBUTE_MORPH_HEIGHT: MeshVertexAttribute =
    MeshVertexAttribute::new("Terrain_MorphHeight", FIRST_ATTRIBUTE_ID, VertexFormat::Float32);

/// The geomorph target for normals: the parent LOD's interpolated normal at each vertex of a chunk.
/// The fourth component is 0 on the ground, and 1 on an outcrop, whose faces are meant to be flat-shaded.
pub const ATTRIBUTE_MORPH_NORMAL: MeshVertexAttribute = MeshVertexAttribute::new(
    "Terrain_MorphNormal",
    FIRST_ATTRIBUTE_ID + 1,
    VertexFormat::Snorm16x4,
);

/// The geomorph target for colour: the parent LOD's interpolated linear colour at each vertex.
pub const ATTRIBUTE_MORPH_COLOR: MeshVertexAttribute =
    MeshVertexAttribute::new("Terrain_MorphColor", FIRST_ATTRIBUTE_ID + 2, VertexFormat::Unorm16x4);

#[derive(Default)]
pub(super) struct MorphTargets {
    pub heights: Vec<f32>,
    pub normals: Vec<[i16; 4]>,
    pub colors: Vec<[u16; 4]>,
}

impl MorphTargets {
    /// Samples the triangles of `parent` at twice its resolution.
    pub fn towards(terrain: &Terrain, parent: &SurfaceSamples, capacity: usize) -> Self {
        let width = parent.window.width();
        let heights = &parent.heights[..parent.window.samples()];
        let normals = parent.normals_as(pack_normal);
        let colors = pack_colors(&parent.colors(terrain));
        Self {
            heights: upsample::heights(heights, width, capacity),
            normals: upsample::normals(normals, width, capacity),
            colors: upsample::colors(colors, width, capacity),
        }
    }
}

#[inline(always)]
pub(super) fn pack_normal([x, y, z]: [f32; 3]) -> [i16; 4] {
    let pack = |part: f32| rounded(part * f32::from(i16::MAX)) as i16;
    [pack(x), pack(y), pack(z), 0]
}

pub(super) fn pack_color(color: [f32; 4]) -> [u16; 4] {
    color.map(pack_channel)
}

#[inline(always)]
fn pack_channel(channel: f32) -> u16 {
    rounded(channel * f32::from(u16::MAX))
}

/// Packs colours into a list that has the capacity to be padded for upsampling.
fn pack_colors(colors: &[[f32; 4]]) -> Vec<[u16; 4]> {
    let mut packed = vec![[0; 4]; colors.len() + OVERHANG];
    packed.truncate(colors.len());
    // A loop over channels vectorises without the shuffles that a loop over colours needs.
    let channels = packed.as_flattened_mut().iter_mut().zip(colors.as_flattened());
    vectorised(
        #[inline(always)]
        move || {
            for (out, &channel) in channels {
                *out = pack_channel(channel);
            }
        },
    );
    packed
}
