//! Decodes the plants' batched meshes and their instance buffer on the CPU, as the vertex shader
//! does.

use std::f32::consts::TAU;

use bevy::{
    mesh::{MeshTag, VertexAttributeValues},
    prelude::*,
};
use bevy_diamond_square::{TerrainChunk, prelude::*};

use crate::harness::*;

/// How many vertices can share one record of the instance buffer.
const VERTICES_PER_RECORD: u32 = 256;

/// One plant, as drawn in one LOD band.
#[derive(Clone, Copy, Debug)]
pub struct DrawnPlant {
    /// The position of the plant's base, in `Transform` space.
    pub root: Vec3,
    /// The distance at which the plant's LOD band ends, in metres.
    pub end: u32,
    pub is_impostor: bool,
    /// The colour of the plant's leaves, from 0 to 255.
    pub color: Vec3,
}

pub fn instance_buffer(app: &App) -> &Image {
    let mut images = app.get::<Assets<Image>>().iter().map(|(_, image)| image);
    images.find(|image| image.texture_descriptor.label == Some("terrain_plant_table")).unwrap()
}

/// A function that reads one record of the instance buffer as eight words. Only an app without a
/// renderer keeps the buffer's data on the CPU.
fn records(app: &App) -> impl Fn(u32) -> [u32; 8] {
    let records = instance_buffer(app).data.as_deref().unwrap_or_default().as_chunks::<32>().0;
    |place| std::array::from_fn(|i| u32::from_le_bytes(records[place as usize].as_chunks().0[i]))
}

fn point([x, y, z, ..]: [u32; 8]) -> Vec3 {
    Vec3::from([x, y, z].map(f32::from_bits))
}

/// Whether a batch holds impostors. An impostor has four vertices, and no model in these tests
/// does.
fn is_impostor(mesh: &Mesh) -> bool {
    pointers(mesh).iter().map(|pointer| pointer % VERTICES_PER_RECORD).max() == Some(3)
}

/// Each vertex's index into the instance buffer. Empty for boulders, which do not use the buffer.
fn pointers(mesh: &Mesh) -> &[u32] {
    match mesh.attributes().find(|(attribute, _)| attribute.name == "Plant_Pointer") {
        Some((_, VertexAttributeValues::Uint32(pointers))) => pointers,
        _ => &[],
    }
}

pub fn batches(app: &mut App) -> Vec<Entity> {
    let mut query =
        app.world_mut().query_filtered::<Entity, (With<MeshTag>, Without<TerrainChunk>)>();
    query.iter(app.world()).collect()
}

/// The positions of a batch's vertices without wind, relative to the batch's corner. An impostor's
/// vertices are all at its base.
pub fn vertices(app: &App, batch: Entity) -> Vec<Vec3> {
    let (mesh, record) = (app.mesh_of(batch), records(app));
    if pointers(mesh).is_empty() {
        return positions(mesh).iter().copied().map(Vec3::from).collect();
    }
    let is_impostor = is_impostor(mesh);
    let pair = |word: u32| vec2(f32::from(word as i16), f32::from((word >> 16) as i16)) / 32_767.0;
    let place = |&pointer: &u32| {
        let plant @ [.., up, turn, scale, first] = record(pointer / VERTICES_PER_RECORD);
        if is_impostor {
            return point(plant);
        }
        let up = pair(up).extend((1.0 - pair(up).length_squared()).sqrt()).xzy();
        let turn = Quat::from_rotation_y(f32::from(turn as u16) * TAU / 65_536.0);
        let scale = (12.0 * pair(scale)).map(f32::exp2).xyx();
        let offset = point(record(first + pointer % VERTICES_PER_RECORD)) * scale;
        point(plant) + Quat::from_rotation_arc(Vec3::Y, up) * turn * offset
    };
    pointers(mesh).iter().map(place).collect()
}

/// Every plant that is drawn, once per LOD band. Boulders are left out.
pub fn drawn(app: &mut App) -> Vec<DrawnPlant> {
    let (batches, mut all) = (batches(app), Vec::<DrawnPlant>::new());
    let record = records(app);
    for entity in batches {
        let (mesh, entity) = (app.mesh_of(entity), app.world().entity(entity));
        let corner = entity.get::<Transform>().unwrap().translation;
        let (end, is_impostor) = (entity.get::<MeshTag>().unwrap().0 & 0xffff, is_impostor(mesh));
        let first = all.len();
        for pointer in pointers(mesh).iter().filter(|&pointer| pointer % VERTICES_PER_RECORD == 0) {
            let plant = record(pointer / VERTICES_PER_RECORD);
            let root = corner + point(plant);
            let color = Vec4::from(plant[3].to_le_bytes().map(f32::from)).xyz();
            if all[first..].last().is_none_or(|last| last.root != root) {
                all.push(DrawnPlant { root, end, is_impostor, color });
            }
        }
    }
    all
}

/// Asserts that around `eye`, each LOD band draws exactly the scatter instances of `layer`, on the
/// ground. `ends` are the bands' end distances in metres.
pub fn assert_shown(app: &mut App, layer: &str, eye: Vec3, ends: &[u32]) {
    app.settle();
    let (drawn, terrain) = (drawn(app), app.get::<Terrain>());
    for &end in ends {
        let is_near = |place: Vec3| place.distance(eye) < end as f32;
        let roots: Vec<_> =
            drawn.iter().filter(|plant| plant.end == end).map(|plant| plant.root).collect();
        let near = terrain.scatter_near(eye.xz(), 1.1 * end as f32).unwrap();
        let near: Vec<_> = near
            .iter()
            .filter(|instance| instance.layer.name == layer)
            .map(|instance| instance.placement.transform(terrain).translation)
            .collect();
        let stands_at = |root: Vec3, place: Vec3| {
            root.xz().distance(place.xz()) < 0.03 && (-0.03..1.0).contains(&(place.y - root.y))
        };
        assert!(near.len() > 5);
        for &place in near.iter().filter(|place| is_near(**place)) {
            assert_eq!(
                roots.iter().filter(|&&root| stands_at(root, place)).count(),
                1,
                "{place} within {end} m"
            );
        }
        assert!(
            roots
                .iter()
                .filter(|root| is_near(**root))
                .all(|&root| near.iter().any(|&place| stands_at(root, place)))
        );
    }
}
