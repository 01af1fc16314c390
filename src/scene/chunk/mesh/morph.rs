//! What each vertex of a chunk becomes in the next level of detail.

use bevy::mesh::{MeshVertexAttribute, VertexFormat};

use crate::{
    lattice::{
        blend::rounded,
        simd::{each, vectorised},
    },
    scene::FIRST_ID,
    terrain::{Surface, Terrain},
};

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
        let (normals, colors) = (parent.normals(), parent.colors(terrain));
        let (mut packed_normals, mut packed_colors) =
            (vec![[0; 4]; heights.len()], vec![[0; 4]; heights.len()]);
        vectorised(
            #[inline(always)]
            || {
                for (packed, &normal) in packed_normals.iter_mut().zip(&normals) {
                    *packed = pack_normal(normal);
                }
                for (packed, &color) in packed_colors.iter_mut().zip(&colors) {
                    *packed = pack_color(color);
                }
            },
        );
        Self {
            heights: doubled(heights, width, capacity, |a, b| 0.5 * (a + b)),
            normals: doubled(&packed_normals, width, capacity, |a, b| {
                each(|i| (a[i] >> 1) + (b[i] >> 1))
            }),
            colors: doubled(&packed_colors, width, capacity, |a, b| each(|i| a[i].midpoint(b[i]))),
        }
    }
}

#[inline(always)]
pub(super) fn pack_normal([x, y, z]: [f32; 3]) -> [i16; 4] {
    let pack = |part: f32| rounded(part * f32::from(i16::MAX)) as i16;
    [pack(x), pack(y), pack(z), 0]
}

#[inline(always)]
pub(super) fn pack_color(color: [f32; 4]) -> [u16; 4] {
    each(|i| rounded(color[i] * f32::from(u16::MAX)))
}

/// Puts the mean of the two ends on the middle of every edge of the triangles of a grid.
pub(super) fn doubled<T: Copy + Default>(
    values: &[T],
    width: usize,
    capacity: usize,
    mean: impl Fn(T, T) -> T,
) -> Vec<T> {
    let (cells, depth) = (width - 1, values.len() / width);
    let mut doubled = vec![T::default(); capacity];
    doubled.truncate((2 * width - 1) * (2 * depth - 1));
    vectorised(
        #[inline(always)]
        || {
            for (z, out) in doubled.chunks_mut(2 * width - 1).enumerate() {
                // For an even row these are one and the same, and the mean of a value with itself
                // is that.
                let (z0, z1) =
                    (&values[z / 2 * width..][..width], &values[z.div_ceil(2) * width..][..width]);
                let (pairs, last) = out.as_chunks_mut();
                for (x, pair) in pairs[..cells].iter_mut().enumerate() {
                    *pair = [mean(z0[x], z1[x]), mean(z1[x], z0[x + 1])];
                }
                last[0] = mean(z0[cells], z1[cells]);
            }
        },
    );
    doubled
}
