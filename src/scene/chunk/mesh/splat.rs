//! The per-vertex splat weights and surface conditions that the built-in ground material reads.

use std::iter::zip;

use bevy::mesh::{Mesh, MeshVertexAttribute, VertexFormat};

use super::{ChunkVertices, morph::upsample, vertex::interpolate};
use crate::{
    land::biome::GroundLayer,
    lattice::{
        TrianglePoint,
        blend::{rounded, saturate, smoothstep},
        simd::each,
    },
    scene::FIRST_ATTRIBUTE_ID,
    terrain::{SurfaceSamples, Terrain},
};

/// The splat weights, one attribute for each group of eight ground layers. Each holds a byte per
/// layer, and then the same for the parent LOD. A mesh has only the groups that its world uses.
pub(crate) const ATTRIBUTES_OF_LAYERS: [MeshVertexAttribute;
    GroundLayer::COUNT / GroundLayer::GROUP] = [
    MeshVertexAttribute::new("Terrain_Layers0", FIRST_ATTRIBUTE_ID + 4, VertexFormat::Uint32x4),
    MeshVertexAttribute::new("Terrain_Layers1", FIRST_ATTRIBUTE_ID + 5, VertexFormat::Uint32x4),
    MeshVertexAttribute::new("Terrain_Layers2", FIRST_ATTRIBUTE_ID + 6, VertexFormat::Uint32x4),
];

/// A byte each for a vertex's sky visibility, wetness, painted tint strength, and whether it is
/// landlocked (cut off from the sea). Four more bytes hold the same for the parent LOD.
pub(crate) const ATTRIBUTE_CONDITION: MeshVertexAttribute =
    MeshVertexAttribute::new("Terrain_Condition", FIRST_ATTRIBUTE_ID + 3, VertexFormat::Uint32x2);

/// The height above a river's surface, in metres, up to which its bank is wet.
const WET_BANK_HEIGHT: f32 = 0.45;
/// Ground is damp where its moisture exceeds this.
const DAMP_FROM: f32 = 0.75;
/// The wetness of ground whose moisture is 1.
const MAX_DAMPNESS: f32 = 0.4;

/// The values of [`ATTRIBUTES_OF_LAYERS`] and [`ATTRIBUTE_CONDITION`] for a chunk's vertices.
pub(super) struct SplatAttributes {
    layers: Vec<Vec<[u32; 4]>>,
    condition: Vec<[u32; 2]>,
}

impl SplatAttributes {
    /// `own` and `parent` are the surfaces that `vertices` were made from, at both LODs.
    pub fn new(
        terrain: &Terrain,
        own: &SurfaceSamples,
        parent: &SurfaceSamples,
        vertices: &ChunkVertices,
    ) -> Self {
        let (width, capacity) = (parent.window.width(), own.window.grown(1).samples());
        let groups = zip(own.layers(terrain), parent.layers(terrain)).map(|(own, parent)| {
            let pairs = zip(own, upsample(&parent, width, capacity, u8::midpoint));
            extended(pairs.map(|(own, parent)| words([own, parent].as_flattened())), vertices)
        });
        let parent = upsample(&condition(terrain, parent), width, capacity, u8::midpoint);
        let pairs = zip(condition(terrain, own), parent);
        let condition = pairs.map(|(own, parent)| [own, parent].map(u32::from_le_bytes));
        Self { layers: groups.collect(), condition: extended(condition, vertices) }
    }

    /// Constant attributes for ground without texture layers. Leaving them out would change the
    /// vertex layout, so a change of palette would hide the land while another pipeline compiles.
    ///
    /// Flat-shaded vertices do not match the samples, so one `is_landlocked` applies to the chunk.
    pub fn plain(vertices: usize, is_landlocked: bool) -> Self {
        let open_and_dry =
            [u32::from_le_bytes([u8::MAX, 0, 0, u8::MAX * u8::from(is_landlocked)]); 2];
        Self { layers: vec![vec![[0; 4]; vertices]], condition: vec![open_and_dry; vertices] }
    }

    pub fn insert_into(self, mesh: &mut Mesh) {
        mesh.insert_attribute(ATTRIBUTE_CONDITION, self.condition);
        for (attribute, group) in ATTRIBUTES_OF_LAYERS.into_iter().zip(self.layers) {
            mesh.insert_attribute(attribute, group);
        }
    }
}

/// The four bytes of [`ATTRIBUTE_CONDITION`] for each sample of one LOD.
fn condition(terrain: &Terrain, surface: &SurfaceSamples) -> Vec<[u8; 4]> {
    let at = |(i, open): (usize, f32)| {
        // The shader draws the sea's wet edge itself, more sharply than vertices could.
        let is_river = surface.water_levels[i] != terrain.sea_level();
        let is_landlocked = surface.water_levels[i] < terrain.sea_level();
        let splashed =
            smoothstep(1.0 - (surface.heights[i] - surface.water_levels[i]) / WET_BANK_HEIGHT);
        let damp = MAX_DAMPNESS * saturate((surface.moisture[i] - DAMP_FROM) / (1.0 - DAMP_FROM));
        let wet = if is_river { splashed.max(damp) } else { damp };
        [open, wet, surface.tint_strength(i), is_landlocked.into()]
            .map(|share| rounded(255.0 * share) as u8)
    };
    terrain.sky_visibility(surface.window).into_iter().enumerate().map(at).collect()
}

/// Collects an attribute's values on the grid, and appends those of the skirt and the holes' rims.
fn extended<const N: usize>(
    grid: impl Iterator<Item = [u32; N]>,
    vertices: &ChunkVertices,
) -> Vec<[u32; N]> {
    let mut values: Vec<_> = grid.collect();
    vertices.skirt_tops.iter().for_each(|&top| values.push(values[top]));
    vertices.rim_points.iter().for_each(|&spot| values.push(blended(&values, spot)));
    values
}

/// Interpolates an attribute of packed bytes, byte by byte, at a point in a triangle.
fn blended<const N: usize>(vertices: &[[u32; N]], spot: TrianglePoint) -> [u32; N] {
    each(|word| {
        let shares =
            interpolate(spot, spot.corners.map(|corner| vertices[corner][word].to_le_bytes()));
        u32::from_le_bytes(shares.map(|share| share.round() as u8))
    })
}

/// Packs 16 bytes into little-endian words.
#[inline(always)]
fn words(bytes: &[u8]) -> [u32; 4] {
    each(|word| u32::from_le_bytes(bytes.as_chunks().0[word]))
}
