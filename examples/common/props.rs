//! Simple trees and rocks for the presets' scatter layers.

use bevy::{
    mesh::{Indices, PrimitiveTopology, VertexAttributeValues},
    prelude::*,
};
use bevy_diamond_square::{Scattered, prelude::*};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Meshes of each kind, so that neighbours differ.
const VARIANTS: u64 = 6;
const BARK: Color = Color::srgb(0.3, 0.26, 0.22);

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
            reflectance: 0.1,
            cull_mode: None,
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

/// Whorls of drooping boughs, each a folded diamond that is dark at the trunk and pale at its tip.
fn conifer(rng: &mut ChaCha8Rng) -> Mesh {
    const BOUGHS: u8 = 70;
    const HEIGHT: f32 = 19.0;
    /// The golden angle, which never puts one bough right over another.
    const TURN: f32 = 2.399_963;

    let green = Color::hsl(rng.random_range(88.0..118.0), 0.24, rng.random_range(0.21..0.27));
    let (mut positions, mut normals, mut colors) = (Vec::new(), Vec::new(), Vec::new());
    for bough in 0..BOUGHS {
        let up = f32::from(bough) / f32::from(BOUGHS - 1);
        let length = (3.8 * (1.0 - up) + 0.45) * rng.random_range(0.75..1.15);
        let out = Quat::from_rotation_y(TURN * f32::from(bough)) * Vec3::X;
        let root = Vec3::Y * (5.0 + (HEIGHT - 5.0) * up);
        let tip = root + out * length - Vec3::Y * (1.0 + 0.45 * length);
        let edge = |side: f32| {
            root.lerp(tip, 0.6) + (out.cross(Vec3::Y) * side * 0.36 - Vec3::Y * 0.25) * length
        };
        let shade = rng.random_range(0.75..1.25);
        for (position, light) in [(root, 0.45), (edge(1.0), 0.85), (tip, 1.35), (edge(-1.0), 0.85)]
        {
            positions.push(position);
            normals.push((out + Vec3::Y * 0.8).normalize());
            colors.push((green.to_linear() * light * shade).with_alpha(1.0).to_f32_array());
        }
    }
    let indices = (0..u32::from(BOUGHS))
        .flat_map(|bough| [0, 1, 2, 0, 2, 3].map(|corner| 4 * bough + corner));
    let boughs = Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, vec![Vec2::ZERO; positions.len()])
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions)
        .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, normals)
        .with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colors)
        .with_inserted_indices(Indices::U32(indices.collect()));
    joined(trunk(0.25, 12.0), &boughs)
}

fn broadleaf(rng: &mut ChaCha8Rng) -> Mesh {
    let green = Color::hsl(rng.random_range(75.0..105.0), 0.28, rng.random_range(0.22..0.29));
    (0..9u8).fold(trunk(0.4, 7.0), |tree, bough| {
        let up = f32::from(bough) / 8.0;
        let out = Vec2::from_angle(2.4 * f32::from(bough)) * 3.6 * (1.0 - up * up);
        let leaves = painted(lump(rng.random_range(2.2..3.1), 0), green, 0.6, rng);
        joined(tree, &leaves.translated_by(Vec3::new(out.x, 5.5 + 5.0 * up, out.y)))
    })
}

fn rock(rng: &mut ChaCha8Rng) -> Mesh {
    let grey = Color::hsl(50.0, 0.05, rng.random_range(0.3..0.4));
    (0..3)
        .map(|_| {
            let stone = painted(lump(1.0, 1), grey, 0.16, rng)
                .scaled_by(Vec3::new(1.1, 0.8, 0.8) * rng.random_range(0.35..1.0));
            let place = Vec3::new(rng.random_range(-0.9..0.9), 0.0, rng.random_range(-0.9..0.9));
            stone.rotated_by(Quat::from_rotation_z(rng.random())).translated_by(place)
        })
        .reduce(|heap, stone| joined(heap, &stone))
        .expect("there are three stones")
        .with_duplicated_vertices()
        .with_computed_flat_normals()
}

fn joined(mut whole: Mesh, part: &Mesh) -> Mesh {
    whole.merge(part).expect("all parts have the same attributes");
    whole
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
