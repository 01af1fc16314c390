//! The geometry that one GPU instance draws: several copies of a submesh, or of an impostor's quad.
//!
//! A GPU runs instances of a few vertices poorly, so an instance is a *cluster* of plants. There is
//! no vertex buffer. An index holds the number of the copy in its high bits and the number of the
//! submesh's vertex in its low bits, and the shader pulls both from the instance buffer.

use super::MaterialKey;
use crate::scene::plants::instance_buffer::BufferAllocation;

/// A cluster has as many plants as fit in this many vertices, and at least one.
const CLUSTER_VERTICES: usize = 1024;
/// The most plants in a cluster. Smaller clusters would be culled more tightly, but at more cost.
const MAX_COPIES: usize = 128;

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
    pub radius: f32,
    /// The bottom and the top of the bounding cylinder, in metres above the model's origin.
    pub heights: [f32; 2],
    /// The largest wind sway of any vertex, in metres.
    pub sway: f32,
}

impl ClusterGeometry {
    pub fn of_impostor() -> Self {
        Self::new(MaterialKey::Impostors, 4, &[0, 1, 3, 0, 3, 2])
    }

    pub fn new(material_key: MaterialKey, vertices: usize, indices: &[u32]) -> Self {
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
}
