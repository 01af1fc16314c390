//! Batches boulders into a mesh with the vertex attributes of a terrain chunk, so that the ground
//! material textures them with its rock layer. Their geomorph target lies underground, so they sink
//! away with distance.

use bevy::{
    asset::RenderAssetUsages,
    camera::primitives::Aabb,
    math::{DVec2, Vec2, Vec3, Vec3Swizzles, Vec4},
    mesh::{Indices, Mesh, PrimitiveTopology, VertexAttributeValues::*},
};

use super::instance::PlantInstance;
use crate::{
    land::{
        biome::{Biome, GroundLayer, TerrainType},
        scatter::Placement,
    },
    lattice::blend::saturate,
    scene::{
        chunk::{
            ATTRIBUTE_CONDITION, ATTRIBUTE_MORPH_COLOR, ATTRIBUTE_MORPH_HEIGHT,
            ATTRIBUTE_MORPH_NORMAL, ATTRIBUTES_OF_LAYERS, quantise, splat_weights,
        },
        wrapped_uv,
    },
    terrain::Terrain,
};

/// The height up to which the ground's turf or litter climbs a boulder, as a fraction of its height.
const BEDDING: f32 = 0.5;

/// The merged boulders of one tile, whose X and Z are relative to the tile's minimum corner.
pub(in crate::scene::plants) struct BoulderBatch {
    pub mesh: Mesh,
    pub bounds: Aabb,
    /// The height of the tallest boulder, in metres.
    pub height: f32,
}

#[derive(Default)]
pub(super) struct BoulderBatchBuilder {
    layer_index: usize,
    color: Vec3,
    uv_start: Vec2,
    height: f32,
    indices: Vec<u32>,
    positions: Vec<[f32; 3]>,
    normals: Vec<[i8; 4]>,
    uvs: Vec<[f32; 2]>,
    colors: Vec<u32>,
    morph_heights: Vec<f32>,
    conditions: Vec<[u32; 2]>,
    /// The index of the layer of the ground that each vertex is bedded in, and its splat weight.
    beddings: Vec<(usize, u8)>,
}

impl BoulderBatchBuilder {
    pub fn new(terrain: &Terrain, corner: DVec2) -> Self {
        let mismatch = |biome: &&Biome| {
            (biome.ground_layer() != GroundLayer::Rock, biome.kind != TerrainType::Rock)
        };
        let rock = terrain.biomes().min_by_key(mismatch).expect("every world can paint a road");
        // Average the world's rock colours, weighted by brightness, since a boulder is weathered
        // (and so pale) on every side.
        let rocks = terrain.biomes().filter(|biome| mismatch(biome) == mismatch(&rock));
        let colors = rocks.map(|biome| Vec3::from(biome.linear_color()));
        let sum: Vec4 = colors.map(|color| color.extend(1.0) * (color.y + f32::EPSILON)).sum();
        Self {
            layer_index: rock.ground_layer().index(),
            color: sum.truncate() / sum.w,
            uv_start: wrapped_uv(corner),
            ..Self::default()
        }
    }

    pub fn add(&mut self, instance: &PlantInstance) {
        let (rotation, size) = (instance.placement.orientation(), instance.size());
        let depth = size.y + size.x / 2.0;
        self.height = self.height.max(size.y);
        let bed =
            instance.ground_layer().map(GroundLayer::index).filter(|&it| it < GroundLayer::GROUP);
        let Placement { position: foot, normal: up, .. } = *instance.placement;
        for submesh in instance.model.level(0) {
            let first = self.positions.len() as u32;
            self.indices.extend(submesh.indices.iter().map(|index| first + index));
            for vertex in &submesh.vertices {
                let position = instance.root + rotation * (vertex.position * instance.scale);
                self.positions.push(position.to_array());
                self.normals.push(quantise::normal((rotation * vertex.normal).into()));
                self.uvs.push((self.uv_start + position.xz()).to_array());
                let above = (position - instance.root.with_y(foot.y as f32)).dot(*up) / size.y;
                let share = bed.map_or(0.0, |_| saturate(0.75 * (1.0 - above / BEDDING)).min(0.9));
                let color = (self.color * instance.tint * vertex.color)
                    .lerp(instance.ground_color(), share);
                self.colors.push(quantise::color(color.into()));
                self.beddings.push((bed.unwrap_or(0), (255.0 * share) as u8));
                self.morph_heights.push(position.y - depth);
                self.conditions.push([(255.0 * vertex.ambient) as u32; 2]);
            }
        }
    }

    pub fn build(self) -> Option<BoulderBatch> {
        let sunk = |(&[x, y, z], &low): (&[f32; 3], &f32)| [y, low].map(|y| Vec3::new(x, y, z));
        let bounds =
            Aabb::enclosing(self.positions.iter().zip(&self.morph_heights).flat_map(sunk))?;
        let indices = match self.positions.len() < u16::MAX.into() {
            true => Indices::U16(self.indices.iter().map(|&index| index as u16).collect()),
            false => Indices::U32(self.indices),
        };
        let mesh = Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::RENDER_WORLD)
            .with_inserted_indices(indices);
        let mut batch = BoulderBatch { mesh, bounds, height: self.height };
        let (mesh, index) = (&mut batch.mesh, self.layer_index);
        for (group, attribute) in (0..=index / GroundLayer::GROUP).zip(ATTRIBUTES_OF_LAYERS) {
            let weights =
                |&(bed, share): &(usize, u8)| splat_weights(group, [(index, !share), (bed, share)]);
            mesh.insert_attribute(attribute, self.beddings.iter().map(weights).collect::<Vec<_>>());
        }
        for attribute in [Mesh::ATTRIBUTE_NORMAL, ATTRIBUTE_MORPH_NORMAL] {
            quantise::insert(mesh, attribute, Snorm8x4(self.normals.clone()));
        }
        for attribute in [Mesh::ATTRIBUTE_COLOR, ATTRIBUTE_MORPH_COLOR] {
            quantise::insert(mesh, attribute, Unorm10_10_10_2(self.colors.clone()));
        }
        mesh.insert_attribute(Mesh::ATTRIBUTE_POSITION, self.positions);
        mesh.insert_attribute(Mesh::ATTRIBUTE_UV_0, self.uvs);
        mesh.insert_attribute(ATTRIBUTE_MORPH_HEIGHT, self.morph_heights);
        mesh.insert_attribute(ATTRIBUTE_CONDITION, self.conditions);
        Some(batch)
    }
}
