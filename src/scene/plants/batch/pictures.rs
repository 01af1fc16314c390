//! Distant plants, as four vertices at each root that `vertex.wgsl` spreads into a card.

use std::f32::consts::PI;

use bevy::mesh::{MeshVertexAttribute, VertexAttributeValues::*, VertexFormat};

use super::{
    Batch, Triangles,
    meshes::{ATTRIBUTE_COLOR, ATTRIBUTE_NORMAL, color_bytes, colored, signed},
    specimen::Specimen,
};
use crate::scene::{
    FIRST_ID,
    plants::{kind::Nature, model::Finish, stock::Stock},
};

/// The colour of the ground, and the square root of the plant's rank.
pub(in crate::scene::plants) const ATTRIBUTE_GROUND: MeshVertexAttribute =
    MeshVertexAttribute::new("Plant_Ground", FIRST_ID + 17, VertexFormat::Unorm8x4);
/// The square roots of the radius and the height, in units of [`LARGEST`].
pub(in crate::scene::plants) const ATTRIBUTE_SIZE: MeshVertexAttribute =
    MeshVertexAttribute::new("Plant_Size", FIRST_ID + 18, VertexFormat::Unorm16x2);

const LARGEST: f32 = 1024.0;
/// The most that the shader widens a picture by.
const WIDEST: f32 = 4.0;

#[derive(Default)]
pub(super) struct Pictures {
    triangles: Triangles,
    /// In place of a normal: the half turns about Y, the number of the picture, and the corner. The
    /// corner is half as far out on a plant that keeps its own colour and stands still.
    cards: Vec<[i8; 4]>,
    colors: Vec<[u8; 4]>,
    grounds: Vec<[u8; 4]>,
    sizes: Vec<[u16; 2]>,
}

impl Pictures {
    pub fn add(&mut self, specimen: &Specimen, stock: &Stock) {
        let Some(picture) = stock.picture_of(specimen.model) else { return };
        let [radius, height] =
            [specimen.model.radius * specimen.scale.x, specimen.model.height * specimen.scale.y];
        let turn = signed(((specimen.thing.rotation / PI) + 1.0) % 2.0 - 1.0, i8::MAX.into()) as i8;
        let out = if specimen.nature == Nature::Own { i8::MAX / 2 } else { i8::MAX };
        self.cards.extend(
            [[-out, -out], [out, -out], [out, out], [-out, out]]
                .map(|[x, y]| [turn, picture as i8, x, y]),
        );
        let [red, green, blue] = color_bytes(specimen.ground_color());
        self.grounds.extend([[red, green, blue, (specimen.rank().sqrt() * 255.0).ceil() as u8]; 4]);
        self.colors.extend([colored(specimen.tint, specimen); 4]);
        self.sizes.extend(
            [[radius, height]
                .map(|metres| ((metres / LARGEST).sqrt() * f32::from(u16::MAX)) as u16);
                4],
        );
        self.triangles.add([specimen.root; 4], &[0, 1, 2, 0, 2, 3], height + WIDEST * radius);
    }

    pub fn into_batch(self) -> Option<Batch> {
        self.triangles.into_batch(Finish::Pictures, |mesh| {
            mesh.with_inserted_attribute(ATTRIBUTE_NORMAL, Snorm8x4(self.cards))
                .with_inserted_attribute(ATTRIBUTE_COLOR, Unorm8x4(self.colors))
                .with_inserted_attribute(ATTRIBUTE_GROUND, Unorm8x4(self.grounds))
                .with_inserted_attribute(ATTRIBUTE_SIZE, Unorm16x2(self.sizes))
        })
    }
}
