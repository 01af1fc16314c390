//! A baseline to compare with: the chunk mesher that a careful programmer would write, with the
//! fastest noise crate and one pass over the grid into preallocated buffers.

use bevy::{
    asset::RenderAssetUsages,
    mesh::{Indices, PrimitiveTopology},
    prelude::*,
};

use crate::heights::quick_value;

/// Vertices on a side of a streamed chunk, at the default quality.
pub const SIDE: usize = 33;
/// Samples on a side: one extra at each edge, so that normals match those of the next chunk.
const SAMPLED: usize = SIDE + 2;
const HEIGHT: f32 = 100.0;
const RAMP: [LinearRgba; 4] =
    [LinearRgba::BLUE, LinearRgba::GREEN, LinearRgba::rgb(0.3, 0.3, 0.3), LinearRgba::WHITE];

/// The colour of a height from -1 to 1.
pub fn ramp(height: f32) -> LinearRgba {
    let along = (1.5 * (height + 1.0)).clamp(0.0, 2.999);
    RAMP[along as usize].mix(&RAMP[along as usize + 1], along - f32::from(along as u8))
}

pub struct HandWrittenMesher {
    /// Samples in a row of `heights`. The SIMD noise is faster at some row widths than at others.
    stride: usize,
    heights: Vec<f32>,
    indices: Vec<u16>,
}

impl HandWrittenMesher {
    /// A mesher for each row width that may be fastest: the minimum, and two SIMD-friendly widths.
    pub fn variants() -> [Self; 3] {
        let side = SIDE as u16;
        let cells = (0..side - 1).flat_map(|z| (0..side - 1).map(move |x| z * side + x));
        let indices: Vec<u16> =
            cells.flat_map(|at| [0, side, 1, side + 1, 1, side].map(|step| at + step)).collect();
        [SAMPLED, 48, 64].map(|stride| Self {
            stride,
            heights: vec![0.0; stride * SAMPLED],
            indices: indices.clone(),
        })
    }

    pub fn mesh(&mut self) -> Mesh {
        quick_value(self.stride, SAMPLED, &mut self.heights);
        let count = SIDE * SIDE;
        let (mut positions, mut normals) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let (mut uvs, mut colors) = (Vec::with_capacity(count), Vec::with_capacity(count));
        for z in 0..SIDE {
            let [north, row, south] =
                [0, 1, 2].map(|down| &self.heights[(z + down) * self.stride..][..SAMPLED]);
            for x in 0..SIDE {
                let fall = vec2(row[x] - row[x + 2], north[x + 1] - south[x + 1]) * HEIGHT / 2.0;
                let normal = vec3(fall.x, 1.0, fall.y).normalize();
                let rock = (4.0 * (0.9 - normal.y)).clamp(0.0, 1.0);
                positions.push([x as f32, HEIGHT * row[x + 1], z as f32]);
                normals.push(normal.to_array());
                uvs.push([x as f32, z as f32]);
                colors.push(ramp(row[x + 1]).mix(&RAMP[2], rock).to_f32_array());
            }
        }
        Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::default())
            .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions)
            .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, normals)
            .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, uvs)
            .with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colors)
            .with_inserted_indices(Indices::U16(self.indices.clone()))
    }
}
