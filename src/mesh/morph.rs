//! What each vertex of a chunk becomes in the next level of detail.

use std::array;

use bevy::mesh::{MeshVertexAttribute, VertexFormat};

use crate::terrain::{Surface, Terrain};

// Bevy asks for large, arbitrary ids, to keep apart the attributes of different crates.
const FIRST_ID: u64 = 0x6473_715f_6d6f_7200;

/// The height of the parent level's surface at each vertex of a chunk, in metres.
pub const ATTRIBUTE_MORPH_HEIGHT: MeshVertexAttribute =
    MeshVertexAttribute::new("Terrain_MorphHeight", FIRST_ID, VertexFormat::Float32);

/// The parent level's interpolated normal at each vertex of a chunk. The fourth part is 0.
pub const ATTRIBUTE_MORPH_NORMAL: MeshVertexAttribute =
    MeshVertexAttribute::new("Terrain_MorphNormal", FIRST_ID + 1, VertexFormat::Snorm16x4);

/// The parent level's interpolated linear colour at each vertex of a chunk.
pub const ATTRIBUTE_MORPH_COLOR: MeshVertexAttribute =
    MeshVertexAttribute::new("Terrain_MorphColor", FIRST_ID + 2, VertexFormat::Unorm16x4);

#[derive(Default)]
pub(super) struct Morph {
    pub heights: Vec<f32>,
    pub normals: Vec<[i16; 4]>,
    pub colors: Vec<[u16; 4]>,
}

impl Morph {
    /// Samples the triangles of `parent` at twice its resolution.
    pub fn towards(terrain: &Terrain, parent: &Surface, capacity: usize) -> Self {
        let width = parent.window.width();
        let heights = &parent.heights[..parent.window.samples()];
        let normals: Vec<_> = parent.normals().into_iter().map(pack_normal).collect();
        let colors: Vec<_> = parent.colors(terrain).into_iter().map(pack_color).collect();
        Self {
            heights: doubled(heights, width, capacity, |a, b| 0.5 * (a + b)),
            normals: doubled(&normals, width, capacity, |a, b| {
                array::from_fn(|i| (a[i] >> 1) + (b[i] >> 1))
            }),
            colors: doubled(&colors, width, capacity, |a, b| {
                array::from_fn(|i| a[i].midpoint(b[i]))
            }),
        }
    }
}

pub(super) fn pack_normal([x, y, z]: [f32; 3]) -> [i16; 4] {
    [x, y, z, 0.0].map(|part| rounded(part * f32::from(i16::MAX)) as i16)
}

pub(super) fn pack_color(color: [f32; 4]) -> [u16; 4] {
    color.map(|channel| rounded(channel * f32::from(u16::MAX)))
}

/// The low 16 bits of the nearest integer. A saturating `as` would not vectorise, but adding
/// 1.5 × 2²³ leaves that integer in the low bits of the mantissa.
fn rounded(value: f32) -> u16 {
    (value + 12_582_912.0).to_bits() as u16
}

/// Puts the mean of the two ends on the middle of every edge of the triangles of a grid.
fn doubled<T: Copy>(
    values: &[T],
    width: usize,
    capacity: usize,
    mean: impl Fn(T, T) -> T,
) -> Vec<T> {
    let mut doubled = Vec::with_capacity(capacity);
    let mut rows = values.chunks(width).peekable();
    let pairs = |row| <[T]>::windows(row, 2);
    while let Some(row) = rows.next() {
        doubled.extend(pairs(row).flat_map(|pair| [pair[0], mean(pair[0], pair[1])]));
        doubled.push(row[width - 1]);
        if let Some(next) = rows.peek() {
            let cells = pairs(row).zip(pairs(next));
            doubled.extend(cells.flat_map(|(z0, z1)| [mean(z0[0], z1[0]), mean(z1[0], z0[1])]));
            doubled.push(mean(row[width - 1], next[width - 1]));
        }
    }
    doubled
}
