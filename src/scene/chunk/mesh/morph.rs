//! What each vertex of a chunk becomes in the next level of detail.

use bevy::mesh::{MeshVertexAttribute, VertexFormat};

use crate::{
    lattice::{
        blend::rounded,
        simd::{each, vectorised},
    },
    scene::FIRST_ID,
    terrain::{SurfaceSamples, Terrain},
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
    pub fn towards(terrain: &Terrain, parent: &SurfaceSamples, capacity: usize) -> Self {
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
            heights: doubled(heights.as_chunks::<1>().0, width, capacity, |a, b| 0.5 * (a + b))
                .into_flattened(),
            normals: doubled(&packed_normals, width, capacity, |a, b| (a >> 1) + (b >> 1)),
            colors: doubled(&packed_colors, width, capacity, u16::midpoint),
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

/// Puts the mean of the two ends, part by part, on the middle of every edge of the triangles of a grid.
pub(super) fn doubled<T: Copy, const N: usize>(
    values: &[[T; N]],
    width: usize,
    capacity: usize,
    mean: impl Fn(T, T) -> T,
) -> Vec<[T; N]> {
    // One long loop for each kind of edge vectorises, where a loop over vertices does not.
    let means = |ends: [usize; 2]| -> Vec<T> {
        let [from, to] = ends.map(|end| values[end..].as_flattened());
        from.iter().zip(to).map(|(&from, &to)| mean(from, to)).collect()
    };
    let even_and_odd = [[[0, 0], [0, 1]], [[0, width], [1, width]]].map(|row| row.map(means));
    let mut doubled = Vec::with_capacity(capacity);
    for z in 0..2 * values.len() / width - 1 {
        let [on_columns, between] =
            even_and_odd[z % 2].each_ref().map(|means| &means.as_chunks().0[z / 2 * width..]);
        doubled.extend(on_columns.iter().zip(&between[..width - 1]).flat_map(|(&a, &b)| [a, b]));
        doubled.push(on_columns[width - 1]);
    }
    doubled
}
