//! Geomorph targets: the height, normal and colour that each vertex has in the next coarser LOD.

use bevy::mesh::{MeshVertexAttribute, VertexFormat};

use crate::{
    lattice::{
        blend::rounded,
        simd::{each, vectorised},
    },
    scene::FIRST_ATTRIBUTE_ID,
    terrain::{SurfaceSamples, Terrain},
};

/// The geomorph target for height: the parent LOD's surface at each vertex of a chunk, in metres.
pub const ATTRIBUTE_MORPH_HEIGHT: MeshVertexAttribute =
    MeshVertexAttribute::new("Terrain_MorphHeight", FIRST_ATTRIBUTE_ID, VertexFormat::Float32);

/// The geomorph target for normals: the parent LOD's interpolated normal at each vertex of a chunk.
/// The fourth component is 0.
pub const ATTRIBUTE_MORPH_NORMAL: MeshVertexAttribute = MeshVertexAttribute::new(
    "Terrain_MorphNormal",
    FIRST_ATTRIBUTE_ID + 1,
    VertexFormat::Snorm16x4,
);

/// The geomorph target for colour: the parent LOD's interpolated linear colour at each vertex.
pub const ATTRIBUTE_MORPH_COLOR: MeshVertexAttribute =
    MeshVertexAttribute::new("Terrain_MorphColor", FIRST_ATTRIBUTE_ID + 2, VertexFormat::Unorm16x4);

#[derive(Default)]
pub(super) struct MorphTargets {
    pub heights: Vec<f32>,
    pub normals: Vec<[i16; 4]>,
    pub colors: Vec<[u16; 4]>,
}

impl MorphTargets {
    /// Samples the triangles of `parent` at twice its resolution.
    pub fn towards(terrain: &Terrain, parent: &SurfaceSamples, capacity: usize) -> Self {
        let width = parent.window.width();
        let heights = &parent.heights[..parent.window.samples()];
        let (normals, colors) = (parent.normals(), parent.colors(terrain));
        let (normals, colors) = vectorised(
            #[inline(always)]
            || (pack_all(&normals, pack_normal), pack_all(&colors, pack_color)),
        );
        Self {
            heights: upsample(heights.as_chunks::<1>().0, width, capacity, |a, b| 0.5 * (a + b))
                .into_flattened(),
            normals: upsample(&normals, width, capacity, |a, b| (a >> 1) + (b >> 1)),
            colors: upsample(&colors, width, capacity, u16::midpoint),
        }
    }
}

/// Maps `values` in a plain loop, which is sure to be inlined into a [`vectorised`] caller.
#[inline(always)]
pub(super) fn pack_all<T: Copy, P: Copy + Default>(values: &[T], pack: impl Fn(T) -> P) -> Vec<P> {
    let mut packed = vec![P::default(); values.len()];
    for (out, &value) in packed.iter_mut().zip(values) {
        *out = pack(value);
    }
    packed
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

/// Doubles the resolution of a grid that is `width` values wide. Each triangle edge gains a
/// midpoint, which is the component-wise `mean` of the edge's ends.
pub(super) fn upsample<T: Copy, const N: usize>(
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
    let mut fine = Vec::with_capacity(capacity);
    for z in 0..2 * values.len() / width - 1 {
        let [on_columns, between] =
            even_and_odd[z % 2].each_ref().map(|means| &means.as_chunks().0[z / 2 * width..]);
        fine.extend(on_columns.iter().zip(&between[..width - 1]).flat_map(|(&a, &b)| [a, b]));
        fine.push(on_columns[width - 1]);
    }
    fine
}
