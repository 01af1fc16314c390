//! Decodes the plants' clusters and their instance buffer on the CPU, as the vertex shader does.

use std::f32::consts::TAU;

use bevy::{camera::primitives::Aabb, math::bounding::Aabb3d, mesh::MeshTag, prelude::*};
use bevy_diamond_square::{PlantCluster, PlantTile, TerrainChunk, prelude::*};

use crate::harness::*;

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

/// The entities that hold a tile's plants, or its boulders.
pub fn batches(app: &mut App) -> Vec<Entity> {
    type IsBatch = (Or<(With<PlantTile>, With<MeshTag>)>, Without<TerrainChunk>);
    app.world_mut().query_filtered::<Entity, IsBatch>().iter(app.world()).collect()
}

/// A batch's clusters. Boulders have none.
pub fn clusters(app: &App, batch: Entity) -> Vec<PlantCluster> {
    app.world().get::<PlantTile>(batch).into_iter().flat_map(PlantTile::clusters).collect()
}

/// Each box by which a part of a batch is culled, with the positions of that part's vertices without
/// wind, relative to the batch's corner. An impostor has one vertex, at its base.
pub fn bounded_vertices(app: &App, batch: Entity) -> Vec<(Aabb3d, Vec<Vec3>)> {
    if let Some(bounds) = app.world().get::<Aabb>(batch) {
        let vertices = positions(app.mesh_of(batch)).iter().copied().map(Vec3::from);
        return vec![(Aabb3d::new(bounds.center, bounds.half_extents), vertices.collect())];
    }
    let record = records(app);
    let pair = |word: u32| vec2(f32::from(word as i16), f32::from((word >> 16) as i16)) / 32_767.0;
    let place = |plant @ [.., up, turn, scale, _]: [u32; 8], vertex: u32| {
        let up = pair(up).extend((1.0 - pair(up).length_squared()).sqrt()).xzy();
        let turn = Quat::from_rotation_y(f32::from(turn as u16) * TAU / 65_536.0);
        let offset = point(record(vertex)) * (12.0 * pair(scale)).map(f32::exp2).xyx();
        point(plant) + Quat::from_rotation_arc(Vec3::Y, up) * turn * offset
    };
    let decode = |PlantCluster { plants, vertices, bounds, .. }| {
        let of_plant = |plant| match vertices.is_empty() {
            true => vec![point(plant)],
            false => vertices.clone().map(|vertex| place(plant, vertex)).collect(),
        };
        (bounds, plants.map(&record).flat_map(of_plant).collect())
    };
    clusters(app, batch).into_iter().map(decode).collect()
}

pub fn vertices(app: &App, batch: Entity) -> Vec<Vec3> {
    bounded_vertices(app, batch).into_iter().flat_map(|(_, vertices)| vertices).collect()
}

/// Every plant that is drawn, once per LOD band and submesh. Boulders are left out.
pub fn drawn(app: &mut App) -> Vec<DrawnPlant> {
    let (batches, mut all) = (batches(app), Vec::new());
    let record = records(app);
    for batch in batches {
        let corner = app.world().get::<Transform>(batch).unwrap().translation;
        for PlantCluster { plants, vertices, far, .. } in clusters(app, batch) {
            all.extend(plants.map(&record).map(|plant| DrawnPlant {
                root: corner + point(plant),
                end: far as u32,
                is_impostor: vertices.is_empty(),
                color: Vec4::from(plant[3].to_le_bytes().map(f32::from)).xyz(),
            }));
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
