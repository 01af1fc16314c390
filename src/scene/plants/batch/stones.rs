//! Boulders, with the attributes of a chunk, so that the ground's material shows its own rock on them.
//! What a chunk morphs into lies under the ground, so they sink as they recede.

use bevy::{
    math::{DVec2, Vec2, Vec3, Vec3Swizzles, Vec4},
    mesh::{Mesh, VertexAttributeValues::*},
};

use super::{Batch, Triangles, specimen::Specimen};
use crate::{
    land::biome::{Biome, GroundLayer, TerrainType},
    scene::{
        UV_PERIOD,
        chunk::{
            ATTRIBUTE_CONDITION, ATTRIBUTE_MORPH_COLOR, ATTRIBUTE_MORPH_HEIGHT,
            ATTRIBUTE_MORPH_NORMAL, ATTRIBUTES_OF_LAYERS, narrow,
        },
        plants::model::Finish,
    },
    terrain::Terrain,
};

pub(super) struct Stones {
    layer: GroundLayer,
    color: Vec3,
    uv_start: Vec2,
    triangles: Triangles,
    positions: Vec<[f32; 3]>,
    normals: Vec<[i8; 4]>,
    uvs: Vec<[f32; 2]>,
    colors: Vec<u32>,
    sunken: Vec<f32>,
    conditions: Vec<[u32; 2]>,
}

impl Stones {
    pub fn new(terrain: &Terrain, corner: DVec2) -> Self {
        let unlikeness = |biome: &&Biome| {
            (biome.ground_layer() != GroundLayer::Rock, biome.kind != TerrainType::Rock)
        };
        let rock = terrain.biomes().min_by_key(unlikeness).expect("every world can paint a road");
        // Of all its rocks, the paler count for more, as a boulder is weathered on every side.
        let rocks = terrain.biomes().filter(|biome| unlikeness(biome) == unlikeness(&rock));
        let colors = rocks.map(|biome| Vec3::from(biome.linear_color()));
        let sum: Vec4 = colors.map(|color| color.extend(1.0) * (color.y + f32::EPSILON)).sum();
        Self {
            layer: rock.ground_layer(),
            color: sum.truncate() / sum.w,
            uv_start: corner.rem_euclid(DVec2::splat(UV_PERIOD)).as_vec2(),
            triangles: Triangles::default(),
            positions: Vec::new(),
            normals: Vec::new(),
            uvs: Vec::new(),
            colors: Vec::new(),
            sunken: Vec::new(),
            conditions: Vec::new(),
        }
    }

    pub fn add(&mut self, specimen: &Specimen) {
        let (rotation, size) = (specimen.thing.orientation(), specimen.size());
        let depth = size.y + size.x / 2.0;
        for part in specimen.model.level(0) {
            let (mut low, mut high) = (specimen.root, specimen.root);
            for vertex in &part.vertices {
                let position = specimen.root + rotation * (vertex.position * specimen.scale);
                self.positions.push(position.to_array());
                self.normals.push(narrow::normal((rotation * vertex.normal).into()));
                self.uvs.push((self.uv_start + position.xz()).to_array());
                self.colors.push(narrow::color((self.color * specimen.tint * vertex.color).into()));
                self.sunken.push(position.y - depth);
                self.conditions.push([(255.0 * vertex.openness) as u32; 2]);
                (low, high) = (low.min(position), high.max(position));
            }
            let bounds = [low - Vec3::Y * depth, high];
            self.triangles.add(part.vertices.len() as u32, &part.corners, bounds);
        }
    }

    pub fn into_batch(self) -> Option<Batch> {
        let mut batch = self.triangles.into_batch(Finish::Stone)?;
        let (mesh, index) = (&mut batch.mesh, self.layer.index());
        for (group, attribute) in
            ATTRIBUTES_OF_LAYERS.into_iter().enumerate().take(index / GroundLayer::GROUP + 1)
        {
            let is_own = group == index / GroundLayer::GROUP;
            let shares = if is_own { 0xff_u64 << (8 * (index % GroundLayer::GROUP)) } else { 0 };
            let [low, high] = [shares as u32, (shares >> 32) as u32];
            mesh.insert_attribute(attribute, vec![[low, high, low, high]; self.sunken.len()]);
        }
        for attribute in [Mesh::ATTRIBUTE_NORMAL, ATTRIBUTE_MORPH_NORMAL] {
            narrow::insert(mesh, attribute, Snorm8x4(self.normals.clone()));
        }
        for attribute in [Mesh::ATTRIBUTE_COLOR, ATTRIBUTE_MORPH_COLOR] {
            narrow::insert(mesh, attribute, Unorm10_10_10_2(self.colors.clone()));
        }
        mesh.insert_attribute(Mesh::ATTRIBUTE_POSITION, self.positions);
        mesh.insert_attribute(Mesh::ATTRIBUTE_UV_0, self.uvs);
        mesh.insert_attribute(ATTRIBUTE_MORPH_HEIGHT, self.sunken);
        mesh.insert_attribute(ATTRIBUTE_CONDITION, self.conditions);
        Some(batch)
    }
}
