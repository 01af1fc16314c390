//! Plants as meshes. `vertex.wgsl` reads these attributes.

use bevy::{
    math::Vec3,
    mesh::{Mesh, MeshVertexAttribute, VertexAttributeValues::*, VertexFormat},
};

use super::{Batch, Triangles, specimen::Specimen};
use crate::{
    lattice::blend::rounded,
    scene::{
        FIRST_ID,
        plants::{
            kind::Nature,
            model::{Finish, Part},
        },
    },
};

/// The normal, and the openness, which is negative on all but leaves.
pub(in crate::scene::plants) const ATTRIBUTE_NORMAL: MeshVertexAttribute =
    MeshVertexAttribute { format: VertexFormat::Snorm8x4, ..Mesh::ATTRIBUTE_NORMAL };
/// As [`colored`] makes it.
pub(in crate::scene::plants) const ATTRIBUTE_COLOR: MeshVertexAttribute =
    MeshVertexAttribute { format: VertexFormat::Unorm8x4, ..Mesh::ATTRIBUTE_COLOR };
/// The way from the plant's root, in units of [`LONGEST`], and the sway, in units of [`MOST_SWAY`].
pub(in crate::scene::plants) const ATTRIBUTE_ROOT: MeshVertexAttribute =
    MeshVertexAttribute::new("Plant_Root", FIRST_ID + 16, VertexFormat::Snorm16x4);

const LONGEST: f32 = 256.0;
const MOST_SWAY: f32 = 4.0;
/// How many times as far as a breeze the strongest gust of the strongest wind moves a vertex.
const GALE: f32 = 6.0;

#[derive(Default)]
pub(super) struct Meshes {
    triangles: Triangles,
    normals: Vec<[i8; 4]>,
    uvs: Vec<[f32; 2]>,
    colors: Vec<[u8; 4]>,
    roots: Vec<[i16; 4]>,
}

impl Meshes {
    pub fn add(&mut self, specimen: &Specimen, part: &Part) {
        let mut most_sway = 0.0f32;
        for vertex in &part.vertices {
            let normal = match specimen.nature {
                // So that it is lit as its ground is.
                Nature::Grass | Nature::Flower => *specimen.thing.normal,
                _ => specimen.rotation * vertex.normal,
            };
            let (side, tint) =
                if vertex.is_leaf { (1.0, specimen.tint) } else { (-1.0, Vec3::ONE) };
            let sway = vertex.sway * specimen.scale.y;
            let root = (specimen.offset(vertex.position) / LONGEST).extend(sway / MOST_SWAY);
            self.normals.push(
                normal
                    .extend(side * vertex.openness)
                    .to_array()
                    .map(|part| signed(part, i8::MAX.into()) as i8),
            );
            self.roots.push(root.to_array().map(|part| signed(part, i16::MAX.into())));
            self.uvs.push(vertex.uv.to_array());
            self.colors.push(colored(vertex.color * tint, specimen));
            most_sway = most_sway.max(sway);
        }
        let positions =
            part.vertices.iter().map(|vertex| specimen.root + specimen.offset(vertex.position));
        self.triangles.add(positions, &part.corners, GALE * most_sway);
    }

    pub fn into_batch(self, finish: Finish) -> Option<Batch> {
        self.triangles.into_batch(finish, |mesh| {
            mesh.with_inserted_attribute(ATTRIBUTE_NORMAL, Snorm8x4(self.normals))
                .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, self.uvs)
                .with_inserted_attribute(ATTRIBUTE_COLOR, Unorm8x4(self.colors))
                .with_inserted_attribute(ATTRIBUTE_ROOT, Snorm16x4(self.roots))
        })
    }
}

/// A colour, and a byte of the plant's luck (6 bits) and of whether this is its first and its last band.
#[inline]
pub(super) fn colored(color: Vec3, specimen: &Specimen) -> [u8; 4] {
    let ([red, green, blue], entry) = (color_bytes(color), specimen.entry);
    [
        red,
        green,
        blue,
        (specimen.luck * 63.0) as u8 | u8::from(entry.is_first) << 6 | u8::from(entry.is_last) << 7,
    ]
}

/// Half the square root of each channel, which leaves room for a colour of 4.
#[inline]
pub(super) fn color_bytes(color: Vec3) -> [u8; 3] {
    color.to_array().map(|part| rounded(127.5 * part.clamp(0.0, 4.0).sqrt()) as u8)
}

/// A number from -1 to 1, in units of one over `most`.
#[inline]
pub(super) fn signed(part: f32, most: f32) -> i16 {
    rounded(part.clamp(-1.0, 1.0) * most) as i16
}
