//! The geometry that one GPU instance draws: several copies of a submesh, or of an impostor's quad.
//!
//! A GPU runs instances of a few vertices poorly, so an instance is a *cluster* of plants. There is
//! no vertex buffer. An index holds the number of the copy in its high bits and the number of the
//! submesh's vertex in its low bits, and the shader pulls both from the instance buffer.

use bevy::math::{Vec3, Vec3Swizzles, vec3};

use super::{instance::PlantInstance, records};
use crate::scene::plants::{
    instance_buffer::{BufferAllocation, InstanceBuffer},
    model::{MaterialKey, ModelVertex, Submesh},
};

/// A cluster has as many plants as fit in this many vertices, and at least one.
const CLUSTER_VERTICES: usize = 1024;
/// The most plants in a cluster. Smaller clusters would be culled more tightly, but at more cost.
const MAX_COPIES: usize = 128;
/// A vertex's displacement in the strongest gust of the strongest wind, relative to a breeze.
const MAX_SWAY: f32 = 6.0;
/// The largest factor by which the vertex shader widens a thinned impostor.
const MAX_WIDENING: f32 = 4.0;

#[cfg_attr(not(feature = "render"), expect(dead_code))]
pub(in crate::scene::plants) struct ClusterGeometry {
    pub material_key: MaterialKey,
    /// How many plants one instance draws.
    pub copies: usize,
    /// The number of low bits of an index that select the submesh's vertex.
    pub vertex_bits: u32,
    /// The triangles of all the copies.
    pub indices: Vec<u32>,
    /// `None` for an impostor, whose vertices the shader makes.
    pub vertices: Option<UploadedVertices>,
}

/// A submesh's vertices in the instance buffer, with the bounds that culling needs.
pub(in crate::scene::plants) struct UploadedVertices {
    pub allocation: BufferAllocation,
    pub count: u32,
    /// The radius of an upright cylinder around the vertices and the model's origin, in metres.
    radius: f32,
    /// The bottom and the top of the bounding cylinder, in metres above the model's origin.
    heights: [f32; 2],
    /// The largest wind sway of any vertex, in metres.
    sway: f32,
}

impl ClusterGeometry {
    /// Puts a submesh's vertices into the instance buffer. Returns `None` if the buffer is full.
    pub fn of_submesh(submesh: &Submesh, buffer: &InstanceBuffer) -> Option<Self> {
        let Submesh { vertices, indices, material_key, .. } = submesh;
        let records = vertices.iter().map(|vertex| records::vertex(vertex, *material_key));
        let max_of =
            |value: fn(&ModelVertex) -> f32| vertices.iter().map(value).fold(0.0, f32::max);
        let uploaded = UploadedVertices {
            allocation: buffer.insert(records.collect())?,
            count: vertices.len() as u32,
            radius: max_of(|vertex| vertex.position.xz().length()),
            heights: [-max_of(|vertex| -vertex.position.y), max_of(|vertex| vertex.position.y)],
            sway: max_of(|vertex| vertex.sway),
        };
        Some(Self { vertices: Some(uploaded), ..Self::new(*material_key, vertices.len(), indices) })
    }

    pub fn of_impostor() -> Self {
        Self::new(MaterialKey::Impostors, 4, &[0, 1, 3, 0, 3, 2])
    }

    fn new(material_key: MaterialKey, vertices: usize, indices: &[u32]) -> Self {
        let copies = (CLUSTER_VERTICES / vertices).clamp(1, MAX_COPIES);
        let vertex_bits = vertices.next_power_of_two().ilog2();
        let copy = |copy: u32| indices.iter().map(move |index| copy << vertex_bits | index);
        let indices = (0..copies as u32).flat_map(copy).collect();
        Self { material_key, copies, vertex_bits, indices, vertices: None }
    }

    /// The triangles of one plant.
    pub fn triangles(&self) -> usize {
        self.indices.len() / 3 / self.copies
    }

    /// The low and the high corner of a box around every position that the shader may move a vertex
    /// of a plant to.
    pub(super) fn bounds(&self, plant: &PlantInstance) -> [Vec3; 2] {
        let PlantInstance { root, scale, placement, .. } = *plant;
        let Some(vertices) = &self.vertices else {
            let size = plant.size();
            let reach =
                vec3(MAX_WIDENING * size.x, 0.7 * size.y + MAX_WIDENING * size.x, 0.0).xyx();
            // Far impostors sink, by less than half their height.
            let (middle, reach) = (root + Vec3::Y * size.y / 2.0, reach.max(Vec3::splat(size.y)));
            return [middle - reach, middle + reach];
        };
        let (radius, lean) = (vertices.radius * scale.x, placement.up.xz().length());
        let [low, high] = vertices.heights.map(|height| height * scale.y);
        let across = radius + lean * high.max(-low);
        let reach = vec3(across, lean * radius, across) + MAX_SWAY * vertices.sway * scale.y;
        [root + Vec3::Y * low - reach, root + Vec3::Y * high + reach]
    }
}
