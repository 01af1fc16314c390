//! Simple trees and rocks for the presets' scatter layers.

use bevy::{mesh::VertexAttributeValues, prelude::*};
use bevy_diamond_square::{Scattered, prelude::*};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Meshes of each kind, so that neighbours differ.
const VARIANTS: u64 = 6;
const BARK: Color = Color::srgb(0.27, 0.21, 0.16);

#[derive(Resource)]
struct Props {
    conifers: Vec<Handle<Mesh>>,
    broadleaves: Vec<Handle<Mesh>>,
    rocks: Vec<Handle<Mesh>>,
    material: Handle<StandardMaterial>,
}

pub fn plugin(app: &mut App) {
    let world = app.world_mut();
    let mut variants = |make: fn(&mut ChaCha8Rng) -> Mesh| {
        (0..VARIANTS)
            .map(|seed| world.add_asset(make(&mut ChaCha8Rng::seed_from_u64(seed))))
            .collect()
    };
    let props = Props {
        conifers: variants(conifer),
        broadleaves: variants(broadleaf),
        rocks: variants(rock),
        material: world.add_asset(StandardMaterial {
            perceptual_roughness: 1.0,
            reflectance: 0.0,
            ..default()
        }),
    };
    app.insert_resource(props).add_observer(give_mesh);
}

fn give_mesh(
    add: On<Add, Scattered>,
    mut commands: Commands,
    things: Query<&Scattered>,
    terrain: Res<Terrain>,
    props: Res<Props>,
) {
    let Ok(thing) = things.get(add.entity) else { return };
    let is_cold =
        terrain.generator().palette.biomes.iter().any(|biome| biome.kind == TerrainType::Snow);
    let meshes = match &*thing.layer {
        "trees" if is_cold => &props.conifers,
        "trees" => &props.broadleaves,
        _ => &props.rocks,
    };
    let mesh = meshes[(thing.placement.id % VARIANTS) as usize].clone();
    commands.entity(add.entity).insert((Mesh3d(mesh), MeshMaterial3d(props.material.clone())));
}

fn conifer(rng: &mut ChaCha8Rng) -> Mesh {
    const TIERS: u8 = 5;
    let green = Color::hsl(rng.random_range(95.0..135.0), 0.3, rng.random_range(0.19..0.26));
    let mut tree = trunk(0.3, 5.0);
    for tier in 0..TIERS {
        let up = f32::from(tier) / f32::from(TIERS);
        let boughs = Cone { radius: 3.7 * (1.0 - 0.85 * up), height: 6.5 - 2.0 * up }
            .mesh()
            .resolution(7)
            .build();
        let boughs =
            painted(boughs, green, 0.45, rng).rotated_by(Quat::from_rotation_y(rng.random()));
        tree.merge(&boughs.translated_by(Vec3::Y * (5.2 + 13.0 * up)))
            .expect("the parts have the same attributes");
    }
    tree
}

fn broadleaf(rng: &mut ChaCha8Rng) -> Mesh {
    let green = Color::hsl(rng.random_range(80.0..115.0), 0.38, rng.random_range(0.2..0.28));
    let mut tree = trunk(0.4, 7.0);
    for bough in 0..6u8 {
        let out =
            if bough == 0 { Vec2::ZERO } else { Vec2::from_angle(1.26 * f32::from(bough)) * 2.6 };
        let height = if bough == 0 { 10.0 } else { rng.random_range(6.0..8.5) };
        let leaves = painted(lump(rng.random_range(2.6..3.6), 0), green, 0.5, rng);
        tree.merge(&leaves.translated_by(Vec3::new(out.x, height, out.y)))
            .expect("the parts have the same attributes");
    }
    tree
}

fn rock(rng: &mut ChaCha8Rng) -> Mesh {
    let grey = Color::hsl(35.0, 0.07, rng.random_range(0.4..0.52));
    let rock = painted(lump(1.0, 1), grey, 0.17, rng).scaled_by(Vec3::new(1.2, 0.7, 0.9));
    rock.with_duplicated_vertices().with_computed_flat_normals()
}

fn lump(radius: f32, subdivisions: u32) -> Mesh {
    Sphere::new(radius).mesh().ico(subdivisions).expect("there are few subdivisions")
}

/// It starts under the ground, so that it meets a slope on every side.
fn trunk(radius: f32, height: f32) -> Mesh {
    let mesh = Cylinder::new(radius, height + 2.0).mesh().resolution(5).without_caps().build();
    let colors = vec![BARK.to_linear().to_f32_array(); mesh.count_vertices()];
    mesh.with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colors)
        .translated_by(Vec3::Y * (height / 2.0 - 1.0))
}

/// Colours a shape, darker underneath, and moves its corners by up to `ragged` metres.
fn painted(mut mesh: Mesh, color: Color, ragged: f32, rng: &mut ChaCha8Rng) -> Mesh {
    let salt: u64 = rng.random();
    let Some(VertexAttributeValues::Float32x3(positions)) =
        mesh.attribute_mut(Mesh::ATTRIBUTE_POSITION)
    else {
        unreachable!("Bevy's shapes have positions");
    };
    let top = positions.iter().map(|position| position[1]).fold(0.0, f32::max);
    let mut colors = Vec::new();
    for position in positions {
        // Vertices that share a corner must move together.
        let corner =
            (Vec3::from(*position) * 100.0).round().as_i64vec3().dot([1, 1 << 16, 1 << 32].into());
        let mut rng = ChaCha8Rng::seed_from_u64(salt ^ corner as u64);
        let light = (0.95 + 0.35 * position[1] / top) * rng.random_range(0.8..1.2);
        colors.push((color.to_linear() * light).with_alpha(1.0).to_f32_array());
        *position = position.map(|part| part + rng.random_range(-ragged..ragged));
    }
    mesh.with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colors)
}
