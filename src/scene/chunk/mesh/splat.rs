//! The per-vertex splat weights and surface conditions that the built-in ground material reads.

use std::iter::zip;

use bevy::{
    mesh::{Mesh, MeshVertexAttribute, VertexFormat},
    utils::default,
};

use super::{
    ChunkVertices, upsample,
    vertex::{append_copies, interpolate},
};
use crate::{
    land::biome::GroundLayer,
    lattice::{
        TrianglePoint,
        blend::{rounded, saturate, smoothstep},
        simd::{each, vectorised},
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
        let width = parent.window.width();
        let groups = zip(own.layers(terrain), parent.layers(terrain)).map(|(own, parent)| {
            let pairs = zip(own, upsample::bytes(parent, width, 0));
            extended(pairs.map(|(own, parent)| words(own, parent)), vertices)
        });
        let parent = upsample::bytes(condition(terrain, parent), width, 0);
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

    /// The attributes of outcrops, from each vertex's layers with their weights, and from its sky
    /// visibility and tint strength. A layer beyond `groups` is left out.
    pub fn of_blocks(
        layers: &[[(GroundLayer, f32); 2]],
        conditions: &[[f32; 2]],
        groups: usize,
    ) -> Self {
        let byte = |share: f32| rounded(255.0 * share) as u8;
        let weights = |group: usize, layers: [(GroundLayer, f32); 2]| {
            splat_weights(group, layers.map(|(layer, share)| (layer.index(), byte(share))))
        };
        let condition =
            |&[sky, tint]: &[f32; 2]| [u32::from_le_bytes([byte(sky), 0, byte(tint), 0]); 2];
        Self {
            layers: (0..groups)
                .map(|group| layers.iter().map(|&it| weights(group, it)).collect())
                .collect(),
            condition: conditions.iter().map(condition).collect(),
        }
    }

    /// The number of groups of layers that have splat weights.
    pub fn groups(&self) -> usize {
        self.layers.len()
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
    let (sky, sea_level) = (terrain.sky_visibility(surface.window), terrain.sea_level());
    let byte = |share: f32| rounded(255.0 * share) as u8;
    let mut bytes = vec![[0; 4]; sky.len()];
    let water = zip(&surface.water_levels, zip(&surface.heights, &surface.moisture));
    let samples = zip(zip(&mut bytes, &sky), water);
    vectorised(
        #[inline(always)]
        move || {
            for ((out, &open), (&level, (height, moisture))) in samples {
                let splashed = smoothstep(1.0 - (height - level) / WET_BANK_HEIGHT);
                let damp = MAX_DAMPNESS * saturate((moisture - DAMP_FROM) / (1.0 - DAMP_FROM));
                // The shader draws the sea's wet edge itself, more sharply than vertices could.
                let is_river = level != sea_level;
                let wet = if is_river && splashed > damp { splashed } else { damp };
                let is_landlocked = level < sea_level;
                *out = [byte(open), byte(wet), 0, byte(is_landlocked.into())];
            }
        },
    );
    for ([_, _, tint, _], strength) in zip(&mut bytes, surface.tint_strengths()) {
        *tint = byte(strength);
    }
    bytes
}

/// Collects an attribute's values on the grid, and appends those of the vertices after it.
fn extended<const N: usize>(
    grid: impl Iterator<Item = [u32; N]>,
    vertices: &ChunkVertices,
) -> Vec<[u32; N]>
where
    [u32; N]: Default,
{
    let mut values = Vec::with_capacity(vertices.positions.len());
    values.extend(grid);
    append_copies(&mut values, &vertices.skirt_tops);
    vertices.rim_points.iter().for_each(|&spot| values.push(blended(&values, spot)));
    values.resize(vertices.positions.len(), default());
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

/// One group's attribute for a vertex of two layers, each given as its index and its weight, which
/// are the same in every LOD.
pub(crate) fn splat_weights(group: usize, layers: [(usize, u8); 2]) -> [u32; 4] {
    let mut bytes = [[0u8; GroundLayer::GROUP]; ATTRIBUTES_OF_LAYERS.len()];
    for (index, weight) in layers {
        let sum = &mut bytes.as_flattened_mut()[index];
        *sum = sum.saturating_add(weight);
    }
    words(bytes[group], bytes[group])
}

/// Packs the weights of a vertex's own LOD and of its parent's into little-endian words.
#[inline(always)]
fn words(own: [u8; 8], parent: [u8; 8]) -> [u32; 4] {
    let (own, parent) = (u64::from_le_bytes(own), u64::from_le_bytes(parent));
    [own as u32, (own >> 32) as u32, parent as u32, (parent >> 32) as u32]
}
