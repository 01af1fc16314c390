//! Replaces the terrain's material with your own, which draws the land as a map with contour lines.

use bevy::{
    asset::uuid_handle, prelude::*, render::render_resource::AsBindGroup, shader::ShaderRef,
};
use bevy_diamond_square::{TerrainAppearance, TerrainChunk, prelude::*};

/// The material's WGSL shader. In a game this would be a file in `assets`.
const SOURCE: &str = "
#import bevy_pbr::forward_io::VertexOutput

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var<uniform> ink: vec4<f32>;

const METRES_BETWEEN_LINES = 10.0;
const PAPER = vec3(0.9, 0.85, 0.7);
const TO_SUN = vec3(-0.6, 0.6, 0.5);

@fragment
fn fragment(in: VertexOutput) -> @location(0) vec4<f32> {
    let lines = in.world_position.y / METRES_BETWEEN_LINES;
    let pixels_away = abs(fract(lines + 0.5) - 0.5) / max(fwidth(lines), 1e-6);
    // Lines fade out where they would run together.
    let line = saturate(1.2 - pixels_away) * saturate(1.0 - 4.0 * fwidth(lines));
    // Each vertex colour is the colour of the biome there, from the world's palette.
    let land = mix(in.color.rgb, PAPER, 0.08) * (0.4 + saturate(dot(in.world_normal, TO_SUN)));
    return vec4(mix(land, ink.rgb, line), 1.0);
}
";
const SHADER: Handle<Shader> = uuid_handle!("6d1f6c0e-3b0a-4a55-9c1e-52f1d7a8c4b3");

#[derive(Asset, AsBindGroup, TypePath, Clone)]
struct ContourMaterial {
    #[uniform(0)]
    ink: LinearRgba,
}

impl Material for ContourMaterial {
    fn fragment_shader() -> ShaderRef {
        SHADER.into()
    }
}

fn main() {
    App::new()
        .add_plugins((DefaultPlugins, TerrainPlugin::default()))
        .add_plugins(MaterialPlugin::<ContourMaterial>::default())
        .insert_resource(TerrainGenerator::from_seed(7).with_sea_level(-40.0))
        // Without the built-in ground material, chunks are spawned with none, ready for yours.
        .insert_resource(TerrainAppearance::default().with_ground(None).with_sea(false))
        .insert_resource(ClearColor(Color::srgb(0.6, 0.75, 0.9)))
        .add_systems(Startup, set_up)
        .run();
}

fn set_up(
    mut commands: Commands,
    mut shaders: ResMut<Assets<Shader>>,
    mut materials: ResMut<Assets<ContourMaterial>>,
) -> Result {
    shaders.insert(&SHADER, Shader::from_wgsl(SOURCE, file!()))?;
    let material = materials.add(ContourMaterial { ink: LinearRgba::rgb(0.12, 0.05, 0.01) });
    commands.add_observer(move |add: On<Add, TerrainChunk>, mut commands: Commands| {
        commands.entity(add.entity).insert(MeshMaterial3d(material.clone()));
    });

    let view = Transform::from_xyz(0.0, 320.0, 0.0).looking_at(vec3(600.0, 0.0, 200.0), Vec3::Y);
    commands.spawn((Camera3d::default(), view));
    Ok(())
}
