//! Plants as meshes whose vertices are nothing but pointers into the table.

use bevy::{
    math::{Vec3, Vec3Swizzles, vec3},
    mesh::{Mesh, MeshVertexAttribute, VertexFormat},
};

use super::{Batch, Triangles, records, specimen::Specimen};
use crate::scene::plants::{
    model::{Finish, Part, Stored, Vertex},
    stock::Stock,
    table::{PLACE_BITS, Record, Table},
};

/// The place of a plant's record, and in the low bits which of that record's vertices this is. It goes by
/// the id of normals, since Bevy's prepass warns of a mesh without those.
pub(in crate::scene::plants) const ATTRIBUTE_POINTER: MeshVertexAttribute = MeshVertexAttribute {
    name: "Plant_Pointer",
    format: VertexFormat::Uint32,
    ..Mesh::ATTRIBUTE_NORMAL
};

/// The vertices that can point at one record. A plant with more has a record for each piece.
const PIECE: u32 = 1 << (u32::BITS - PLACE_BITS);
/// How many times as far as a breeze the strongest gust of the strongest wind moves a vertex.
const GALE: f32 = 6.0;
/// The most that the shader widens a picture by.
const WIDEST: f32 = 4.0;

#[derive(Default)]
pub(super) struct Pointers {
    triangles: Triangles,
    records: Vec<Record>,
    /// As if the records were the table's first.
    pointers: Vec<u32>,
}

impl Pointers {
    pub fn add_mesh(&mut self, specimen: &Specimen, part: &Part, table: &Table) {
        let Some(stored) = part.stored.get_or_init(|| store(part, table)) else { return };
        let count = part.vertices.len() as u32;
        for first in (0..count).step_by(PIECE as usize) {
            self.add(
                records::mesh(specimen, stored.lease.first() + first),
                PIECE.min(count - first),
            );
        }
        let Specimen { root, scale, thing, .. } = specimen;
        let (radius, lean) = (stored.radius * scale.x, thing.up.xz().length());
        let [low, high] = stored.heights.map(|height| height * scale.y);
        let across = radius + lean * high.max(-low);
        let reach = vec3(across, lean * radius, across) + GALE * stored.sway * scale.y;
        let bounds = [*root + Vec3::Y * low - reach, *root + Vec3::Y * high + reach];
        self.triangles.add(count, &part.corners, bounds);
    }

    /// Four vertices that the shader spreads into a card.
    pub fn add_picture(&mut self, specimen: &Specimen, stock: &Stock) {
        let Some(number) = stock.picture_of(specimen.model) else { return };
        self.add(records::picture(specimen, number as u8), 4);
        let reach = specimen.size().y + WIDEST * specimen.size().x;
        self.triangles.add(4, &[0, 1, 3, 0, 3, 2], [specimen.root - reach, specimen.root + reach]);
    }

    fn add(&mut self, record: Record, vertices: u32) {
        // More records than can be counted have no room in the table either.
        let first = (self.records.len() as u32).wrapping_mul(PIECE);
        self.pointers.extend((0..vertices).map(|vertex| first | vertex));
        self.records.push(record);
    }

    pub fn into_batch(mut self, finish: Finish, table: &Table) -> Option<Batch> {
        let lease = table.insert(self.records)?;
        let first = lease.first() * PIECE;
        self.pointers.iter_mut().for_each(|pointer| *pointer += first);
        let mut batch = self.triangles.into_batch(finish)?;
        batch.mesh.insert_attribute(ATTRIBUTE_POINTER, self.pointers);
        Some(Batch { lease: Some(lease), ..batch })
    }
}

fn store(part: &Part, table: &Table) -> Option<Stored> {
    let records = part.vertices.iter().map(|vertex| records::vertex(vertex, part.finish));
    let most = |figure: fn(&Vertex) -> f32| part.vertices.iter().map(figure).fold(0.0, f32::max);
    Some(Stored {
        lease: table.insert(records.collect())?,
        radius: most(|vertex| vertex.position.xz().length()),
        heights: [-most(|vertex| -vertex.position.y), most(|vertex| vertex.position.y)],
        sway: most(|vertex| vertex.sway),
    })
}
