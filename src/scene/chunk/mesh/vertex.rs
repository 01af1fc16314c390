//! The attributes of a chunk, a vertex at a time.

use std::array;

use super::Vertices;
use crate::lattice::TrianglePoint;

/// One vertex of [`Vertices`].
#[derive(Clone, Copy)]
pub(super) struct Vertex {
    pub position: [f32; 3],
    pub normal: [f32; 3],
    pub uv: [f32; 2],
    pub color: [f32; 4],
    pub morph_height: f32,
    pub morph_normal: [i16; 4],
    pub morph_color: [u16; 4],
}

impl Vertices {
    pub(super) fn push(&mut self, vertex: Vertex) {
        self.positions.push(vertex.position);
        self.normals.push(vertex.normal);
        self.uvs.push(vertex.uv);
        self.colors.push(vertex.color);
        self.morph.heights.push(vertex.morph_height);
        self.morph.normals.push(vertex.morph_normal);
        self.morph.colors.push(vertex.morph_color);
    }

    pub(super) fn get(&self, index: usize) -> Vertex {
        Vertex {
            position: self.positions[index],
            normal: self.normals[index],
            uv: self.uvs[index],
            color: self.colors[index],
            morph_height: self.morph.heights[index],
            morph_normal: self.morph.normals[index],
            morph_color: self.morph.colors[index],
        }
    }

    /// What is drawn at a point between three vertices.
    pub(super) fn between(&self, spot: TrianglePoint) -> Vertex {
        let corners = spot.corners.map(|index| self.get(index));
        Vertex {
            position: weighed(spot, corners.map(|corner| corner.position)),
            normal: weighed(spot, corners.map(|corner| corner.normal)),
            uv: weighed(spot, corners.map(|corner| corner.uv)),
            color: weighed(spot, corners.map(|corner| corner.color)),
            morph_height: weighed(spot, corners.map(|corner| [corner.morph_height]))[0],
            morph_normal: weighed(spot, corners.map(|corner| corner.morph_normal))
                .map(|part| part as i16),
            morph_color: weighed(spot, corners.map(|corner| corner.morph_color))
                .map(|part| part as u16),
        }
    }
}

/// The mean of the values at the corners of a spot's triangle, each as much as it counts there.
pub(super) fn weighed<T: Copy + Into<f64>, const N: usize>(
    spot: TrianglePoint,
    corners: [[T; N]; 3],
) -> [f32; N] {
    array::from_fn(|part| {
        (0..3).map(|i| corners[i][part].into() * spot.weights[i]).sum::<f64>() as f32
    })
}
