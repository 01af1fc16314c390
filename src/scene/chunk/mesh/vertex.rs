//! Reads, appends and interpolates whole vertices in a chunk's attribute arrays.

use std::array;

use super::ChunkVertices;
use crate::lattice::TrianglePoint;

/// All the attributes of one vertex in [`ChunkVertices`].
#[derive(Clone, Copy)]
pub(super) struct ChunkVertex {
    pub position: [f32; 3],
    pub normal: [f32; 3],
    pub uv: [f32; 2],
    pub color: [f32; 4],
    pub morph_height: f32,
    pub morph_normal: [i16; 4],
    pub morph_color: [u16; 4],
}

impl ChunkVertices {
    pub(super) fn push(&mut self, vertex: ChunkVertex) {
        self.positions.push(vertex.position);
        self.normals.push(vertex.normal);
        self.uvs.push(vertex.uv);
        self.colors.push(vertex.color);
        self.morph.heights.push(vertex.morph_height);
        self.morph.normals.push(vertex.morph_normal);
        self.morph.colors.push(vertex.morph_color);
    }

    pub(super) fn get(&self, index: usize) -> ChunkVertex {
        ChunkVertex {
            position: self.positions[index],
            normal: self.normals[index],
            uv: self.uvs[index],
            color: self.colors[index],
            morph_height: self.morph.heights[index],
            morph_normal: self.morph.normals[index],
            morph_color: self.morph.colors[index],
        }
    }

    /// A vertex interpolated at a point in one of the grid's triangles.
    pub(super) fn between(&self, spot: TrianglePoint) -> ChunkVertex {
        let corners = spot.corners.map(|index| self.get(index));
        ChunkVertex {
            position: interpolate(spot, corners.map(|corner| corner.position)),
            normal: interpolate(spot, corners.map(|corner| corner.normal)),
            uv: interpolate(spot, corners.map(|corner| corner.uv)),
            color: interpolate(spot, corners.map(|corner| corner.color)),
            morph_height: interpolate(spot, corners.map(|corner| [corner.morph_height]))[0],
            morph_normal: interpolate(spot, corners.map(|corner| corner.morph_normal))
                .map(|part| part as i16),
            morph_color: interpolate(spot, corners.map(|corner| corner.morph_color))
                .map(|part| part as u16),
        }
    }
}

/// Barycentric interpolation, at `spot`, of the values at the corners of its triangle.
pub(super) fn interpolate<T: Copy + Into<f64>, const N: usize>(
    spot: TrianglePoint,
    corners: [[T; N]; 3],
) -> [f32; N] {
    array::from_fn(|part| {
        (0..3).map(|i| corners[i][part].into() * spot.weights[i]).sum::<f64>() as f32
    })
}
