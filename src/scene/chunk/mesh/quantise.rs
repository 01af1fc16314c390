//! Quantises vertex normals and colours to four bytes each, for the built-in ground material.
//!
//! The GPU converts normalised integers to floats, so the same shaders read either format.

use bevy::mesh::{Mesh, MeshVertexAttribute, VertexAttributeValues, VertexFormat};

use super::{ATTRIBUTE_MORPH_COLOR, ATTRIBUTE_MORPH_NORMAL};
use crate::lattice::{
    blend::{rounded, saturate},
    simd::vectorised,
};

/// Quantises a chunk mesh's normals and colours, and their geomorph targets.
pub(super) fn convert(mesh: &mut Mesh) {
    for attribute in [
        Mesh::ATTRIBUTE_NORMAL,
        Mesh::ATTRIBUTE_COLOR,
        ATTRIBUTE_MORPH_NORMAL,
        ATTRIBUTE_MORPH_COLOR,
    ] {
        let Some(wide) = mesh.remove_attribute(attribute) else { continue };
        let values = vectorised(
            #[inline(always)]
            || quantise(wide),
        );
        insert(mesh, attribute, values);
    }
}

/// Inserts an attribute in the vertex format of `values`, overriding the attribute's own format.
pub(crate) fn insert(
    mesh: &mut Mesh,
    attribute: MeshVertexAttribute,
    values: VertexAttributeValues,
) {
    let format = VertexFormat::from(&values);
    mesh.insert_attribute(MeshVertexAttribute { format, ..attribute }, values);
}

#[inline(always)]
fn quantise(wide: VertexAttributeValues) -> VertexAttributeValues {
    use VertexAttributeValues::*;
    const SIGNED: f32 = 1.0 / i16::MAX as f32;
    const UNSIGNED: f32 = 1.0 / u16::MAX as f32;
    match wide {
        Float32x3(normals) => Snorm8x4(pack_all(&normals, normal)),
        Snorm16x4(normals) => Snorm8x4(pack_all(&normals, |n| {
            let [x, y, z, _] = normal(scaled(n, SIGNED));
            [x, y, z, (n[3] >> 8) as i8]
        })),
        Float32x4(colors) => Unorm10_10_10_2(pack_all(&colors, |c| color(scaled(c, 1.0)))),
        Unorm16x4(colors) => Unorm10_10_10_2(pack_all(&colors, |c| color(scaled(c, UNSIGNED)))),
        other => other,
    }
}

/// Maps `values` in a plain loop, which is sure to be inlined into a [`vectorised`] caller.
#[inline(always)]
fn pack_all<T: Copy, P: Copy + Default>(values: &[T], pack: impl Fn(T) -> P) -> Vec<P> {
    let mut packed = vec![P::default(); values.len()];
    for (out, &value) in packed.iter_mut().zip(values) {
        *out = pack(value);
    }
    packed
}

/// The first three components of a value, multiplied by `unit`.
#[inline(always)]
fn scaled<T: Into<f32>>([x, y, z, _]: [T; 4], unit: f32) -> [f32; 3] {
    [unit * x.into(), unit * y.into(), unit * z.into()]
}

/// Packs a unit normal as `Snorm8x4`.
#[inline(always)]
pub(crate) fn normal([x, y, z]: [f32; 3]) -> [i8; 4] {
    let byte = |part: f32| rounded(part * f32::from(i8::MAX)) as i8;
    [byte(x), byte(y), byte(z), 0]
}

/// Packs an opaque linear colour as `Unorm10_10_10_2`. Ten linear bits are as precise as eight sRGB
/// bits, except for colours that are nearly black.
#[inline(always)]
pub(crate) fn color([red, green, blue]: [f32; 3]) -> u32 {
    const OPAQUE: u32 = 3 << 30;
    let bits = |part: f32| u32::from(rounded(saturate(part) * 1023.0));
    bits(red) | bits(green) << 10 | bits(blue) << 20 | OPAQUE
}

#[cfg(test)]
mod tests {
    use bevy::math::Vec3;

    use super::*;
    use crate::{generator::TerrainGenerator, lattice::SampleWindow};

    /// Decodes an attribute to floats, as the GPU does.
    fn floats(mesh: &Mesh, attribute: MeshVertexAttribute) -> Vec<Vec3> {
        use VertexAttributeValues::*;
        fn over<T: Copy + Into<f32>>(values: &[[T; 4]], most: f32) -> Vec<Vec3> {
            values.iter().map(|value| Vec3::from_slice(&value.map(T::into)) / most).collect()
        }
        match mesh.attribute(attribute).unwrap() {
            Float32x3(values) => values.iter().copied().map(Vec3::from).collect(),
            Float32x4(values) => over(values, 1.0),
            Snorm16x4(values) => over(values, 32_767.0),
            Unorm16x4(values) => over(values, 65_535.0),
            Snorm8x4(values) => over(values, 127.0),
            Unorm10_10_10_2(words) => {
                let parts = |word: &u32| [0, 10, 20, 30].map(|shift| (word >> shift) as u16 % 1024);
                over(&words.iter().map(parts).collect::<Vec<_>>(), 1023.0)
            }
            _ => unreachable!(),
        }
    }

    #[test]
    fn narrow_attributes_are_within_half_a_step_of_the_wide_ones() {
        let terrain = TerrainGenerator::default().build().unwrap();
        let wide = terrain.chunk_mesh(SampleWindow::new(65, 65).with_lod(5)).unwrap();
        let mut mesh = wide.clone();
        convert(&mut mesh);
        assert_eq!((wide.get_vertex_size(), mesh.get_vertex_size()), (68, 40));
        for (attribute, steps) in [
            (Mesh::ATTRIBUTE_NORMAL, 127.0),
            (ATTRIBUTE_MORPH_NORMAL, 127.0),
            (Mesh::ATTRIBUTE_COLOR, 1023.0),
            (ATTRIBUTE_MORPH_COLOR, 1023.0),
        ] {
            for (wide, narrow) in floats(&wide, attribute).into_iter().zip(floats(&mesh, attribute))
            {
                assert!(wide.abs_diff_eq(narrow, 0.501 / steps), "{wide} became {narrow}");
            }
        }
    }
}
