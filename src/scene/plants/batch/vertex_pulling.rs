//! Builds batches for vertex pulling: each vertex is one `u32` that points into the instance
//! buffer, from which the vertex shader fetches everything else.

use bevy::{
    math::{Vec3, Vec3Swizzles, vec3},
    mesh::{Mesh, MeshVertexAttribute, VertexFormat},
};

use super::{BatchIndexBuilder, PlantBatch, instance::PlantInstance, records};
use crate::scene::plants::{
    instance_buffer::{BufferRecord, INDEX_BITS, InstanceBuffer},
    library::ModelLibrary,
    model::{MaterialKey, ModelVertex, Submesh, UploadedVertices},
};

/// A pulled vertex: the index of its instance record in the high 24 bits, and its number within
/// that record's vertices in the low 8. The attribute borrows the id of normals, since Bevy's
/// prepass warns about a mesh without normals.
pub(in crate::scene::plants) const ATTRIBUTE_POINTER: MeshVertexAttribute = MeshVertexAttribute {
    name: "Plant_Pointer",
    format: VertexFormat::Uint32,
    ..Mesh::ATTRIBUTE_NORMAL
};

/// How many vertices can share one instance record. A larger submesh takes several records.
const VERTICES_PER_RECORD: u32 = 1 << (u32::BITS - INDEX_BITS);
/// A vertex's displacement in the strongest gust of the strongest wind, relative to a breeze.
const MAX_SWAY: f32 = 6.0;
/// The largest factor by which the vertex shader widens a thinned impostor.
const MAX_WIDENING: f32 = 4.0;

#[derive(Default)]
pub(super) struct PulledMeshBuilder {
    triangles: BatchIndexBuilder,
    records: Vec<BufferRecord>,
    /// The pointer of each vertex, relative to the first of `records` until those are allocated.
    pointers: Vec<u32>,
}

impl PulledMeshBuilder {
    pub fn add_mesh(&mut self, plant: &PlantInstance, submesh: &Submesh, buffer: &InstanceBuffer) {
        let uploaded = submesh.uploaded.get_or_init(|| upload_vertices(submesh, buffer));
        let Some(uploaded) = uploaded else { return };
        let count = submesh.vertices.len() as u32;
        for first in (0..count).step_by(VERTICES_PER_RECORD as usize) {
            let record = records::mesh(plant, uploaded.allocation.first() + first);
            self.add(record, VERTICES_PER_RECORD.min(count - first));
        }
        let PlantInstance { root, scale, placement, .. } = plant;
        let (radius, lean) = (uploaded.radius * scale.x, placement.up.xz().length());
        let [low, high] = uploaded.heights.map(|height| height * scale.y);
        let across = radius + lean * high.max(-low);
        let reach = vec3(across, lean * radius, across) + MAX_SWAY * uploaded.sway * scale.y;
        let bounds = [*root + Vec3::Y * low - reach, *root + Vec3::Y * high + reach];
        self.triangles.add(count, &submesh.indices, bounds);
    }

    /// Adds an impostor: four vertices that the vertex shader expands into a billboard.
    pub fn add_impostor(&mut self, instance: &PlantInstance, library: &ModelLibrary) {
        let Some(index) = library.impostor_index(instance.model) else { return };
        self.add(records::impostor(instance, index as u8), 4);
        let reach = instance.size().y + MAX_WIDENING * instance.size().x;
        self.triangles.add(4, &[0, 1, 3, 0, 3, 2], [instance.root - reach, instance.root + reach]);
    }

    fn add(&mut self, record: BufferRecord, vertices: u32) {
        // Wrapping is harmless: a batch with that many records is refused by the instance buffer.
        let first = (self.records.len() as u32).wrapping_mul(VERTICES_PER_RECORD);
        self.pointers.extend((0..vertices).map(|vertex| first | vertex));
        self.records.push(record);
    }

    pub fn into_batch(mut self, key: MaterialKey, buffer: &InstanceBuffer) -> Option<PlantBatch> {
        let allocation = buffer.insert(self.records)?;
        let first = allocation.first() * VERTICES_PER_RECORD;
        self.pointers.iter_mut().for_each(|pointer| *pointer += first);
        let mut batch = self.triangles.into_batch(key)?;
        batch.mesh.insert_attribute(ATTRIBUTE_POINTER, self.pointers);
        Some(PlantBatch { allocation: Some(allocation), ..batch })
    }
}

/// Puts a submesh's vertices into the instance buffer. Returns `None` if the buffer is full.
fn upload_vertices(submesh: &Submesh, buffer: &InstanceBuffer) -> Option<UploadedVertices> {
    let Submesh { vertices, material_key, .. } = submesh;
    let records = vertices.iter().map(|vertex| records::vertex(vertex, *material_key));
    let max_of = |value: fn(&ModelVertex) -> f32| vertices.iter().map(value).fold(0.0, f32::max);
    Some(UploadedVertices {
        allocation: buffer.insert(records.collect())?,
        radius: max_of(|vertex| vertex.position.xz().length()),
        heights: [-max_of(|vertex| -vertex.position.y), max_of(|vertex| vertex.position.y)],
        sway: max_of(|vertex| vertex.sway),
    })
}
