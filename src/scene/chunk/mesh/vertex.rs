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

    /// Appends a copy of each vertex at `indices`.
    pub(super) fn push_copies(&mut self, indices: &[usize]) {
        append_copies(&mut self.positions, indices);
        append_copies(&mut self.normals, indices);
        append_copies(&mut self.uvs, indices);
        append_copies(&mut self.colors, indices);
        append_copies(&mut self.morph.heights, indices);
        append_copies(&mut self.morph.normals, indices);
        append_copies(&mut self.morph.colors, indices);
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

/// Appends a copy of each of the `values` at `indices`.
pub(super) fn append_copies<T: Copy + Default>(values: &mut Vec<T>, indices: &[usize]) {
    // Growing the list once is faster than pushing each copy.
    let count = values.len();
    values.extend(indices.iter().map(|_| T::default()));
    let (originals, copies) = values.split_at_mut(count);
    for (copy, &index) in copies.iter_mut().zip(indices) {
        *copy = originals[index];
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
