//! What the ground's material reads at each vertex besides its colour.

use bevy::mesh::{Mesh, MeshVertexAttribute, VertexFormat};

use super::{morph::doubled, vertex::weighed};
use crate::{
    land::biome::GroundLayer,
    lattice::{
        TrianglePoint,
        blend::{rounded, saturate, smoothstep},
        simd::each,
    },
    scene::FIRST_ID,
    terrain::{SurfaceSamples, Terrain},
};

/// For each group of layers, a byte for the share of each, and then the same in the parent level. A
/// mesh has as many of these as its world needs.
pub(crate) const ATTRIBUTES_OF_LAYERS: [MeshVertexAttribute;
    GroundLayer::COUNT / GroundLayer::GROUP] = [
    MeshVertexAttribute::new("Terrain_Layers0", FIRST_ID + 4, VertexFormat::Uint32x4),
    MeshVertexAttribute::new("Terrain_Layers1", FIRST_ID + 5, VertexFormat::Uint32x4),
    MeshVertexAttribute::new("Terrain_Layers2", FIRST_ID + 6, VertexFormat::Uint32x4),
];

/// A byte each for how open to the sky, how wet and how tinted a vertex is, and whether it is landlocked. Then the
/// same in the parent level.
pub(crate) const ATTRIBUTE_CONDITION: MeshVertexAttribute =
    MeshVertexAttribute::new("Terrain_Condition", FIRST_ID + 3, VertexFormat::Uint32x2);

/// Metres above a river to which its bank is wet.
const SPLASH: f32 = 0.45;
/// The moisture from which ground is damp, and how wet it is where the moisture is 1.
const DAMP_FROM: f32 = 0.75;
const DAMPEST: f32 = 0.4;

pub(super) struct Cover {
    layers: Vec<Vec<[u32; 4]>>,
    condition: Vec<[u32; 2]>,
}

impl Cover {
    pub fn new(terrain: &Terrain, own: &SurfaceSamples, parent: &SurfaceSamples) -> Self {
        let (width, capacity) = (parent.window.width(), own.window.grown(1).samples());
        let layers =
            own.layers(terrain).into_iter().zip(parent.layers(terrain)).map(|(own, parent)| {
                let words =
                    |shares: [u8; 8]| each::<_, 2>(|i| u32::from_le_bytes(shares.as_chunks().0[i]));
                let pairs = own.into_iter().zip(doubled(&parent, width, capacity, u8::midpoint));
                pairs.map(|(own, parent)| joined(words(own), words(parent))).collect()
            });
        let parent = doubled(&condition(terrain, parent), width, capacity, u8::midpoint);
        let pairs = condition(terrain, own).into_iter().zip(parent);
        Self {
            layers: layers.collect(),
            condition: pairs.map(|(own, parent)| [own, parent].map(u32::from_le_bytes)).collect(),
        }
    }

    /// For ground that shows no layers. It has the attributes all the same, or a change of palette
    /// would leave the land undrawn while another pipeline compiles.
    ///
    /// Its vertices may be those of facets, so all of a chunk counts as landlocked if any of it is.
    pub fn plain(vertices: usize, is_landlocked: bool) -> Self {
        let open_and_dry =
            [u32::from_le_bytes([u8::MAX, 0, 0, u8::MAX * u8::from(is_landlocked)]); 2];
        Self { layers: vec![vec![[0; 4]; vertices]], condition: vec![open_and_dry; vertices] }
    }

    /// Adds a copy of each of these vertices.
    #[must_use]
    pub fn with_copies(mut self, vertices: &[usize]) -> Self {
        for &vertex in vertices {
            self.layers.iter_mut().for_each(|group| group.push(group[vertex]));
            self.condition.push(self.condition[vertex]);
        }
        self
    }

    /// Adds a vertex at each of these points between others.
    #[must_use]
    pub fn with_blends(mut self, spots: &[TrianglePoint]) -> Self {
        for &spot in spots {
            self.layers.iter_mut().for_each(|group| group.push(blended(group, spot)));
            self.condition.push(blended(&self.condition, spot));
        }
        self
    }

    pub fn insert_into(self, mesh: &mut Mesh) {
        mesh.insert_attribute(ATTRIBUTE_CONDITION, self.condition);
        for (attribute, group) in ATTRIBUTES_OF_LAYERS.into_iter().zip(self.layers) {
            mesh.insert_attribute(attribute, group);
        }
    }
}

fn condition(terrain: &Terrain, surface: &SurfaceSamples) -> Vec<[u8; 4]> {
    let at = |(i, open): (usize, f32)| {
        // The shader finds the sea's wet edge itself, which is sharper than any mesh.
        let is_river = surface.water_levels[i] != terrain.sea_level();
        let is_landlocked = surface.water_levels[i] < terrain.sea_level();
        let splashed = smoothstep(1.0 - (surface.heights[i] - surface.water_levels[i]) / SPLASH);
        let damp = DAMPEST * saturate((surface.moisture[i] - DAMP_FROM) / (1.0 - DAMP_FROM));
        let wet = if is_river { splashed.max(damp) } else { damp };
        [open, wet, surface.tint_strength(i), is_landlocked.into()]
            .map(|share| rounded(255.0 * share) as u8)
    };
    terrain.sky_visibility(surface.window).into_iter().enumerate().map(at).collect()
}

/// Words of four shares each, at a point between three vertices.
fn blended<const N: usize>(vertices: &[[u32; N]], spot: TrianglePoint) -> [u32; N] {
    each(|word| {
        let shares = weighed(spot, spot.corners.map(|corner| vertices[corner][word].to_le_bytes()));
        u32::from_le_bytes(shares.map(|share| share.round() as u8))
    })
}

fn joined<T>([a, b]: [T; 2], [c, d]: [T; 2]) -> [T; 4] {
    [a, b, c, d]
}
