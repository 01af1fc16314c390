//! Uploads a submesh as the geometry of clusters, and bounds the plants that are drawn with it.

use bevy::math::{Vec3, Vec3Swizzles, vec3};

use super::{instance::PlantInstance, records};
use crate::scene::plants::{
    instance_buffer::InstanceBuffer,
    model::{ClusterGeometry, ModelVertex, Submesh, UploadedVertices},
};

/// A vertex's displacement in the strongest gust of the strongest wind, relative to a breeze.
const MAX_SWAY: f32 = 6.0;
/// The largest factor by which the vertex shader widens a thinned impostor.
const MAX_WIDENING: f32 = 4.0;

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
