//! Extends the built-in shaders of ground, plants and water with frost that comes and goes. On the
//! ground, the frost settles first on the high spots of the texture.

use bevy::{
    asset::uuid_handle, pbr::MaterialExtension, prelude::*, render::render_resource::AsBindGroup,
    shader::ShaderRef,
};
use bevy_diamond_square::{
    Scenery, TerrainExtension, TerrainExtensionPlugin, TerrainSkyPlugin, prelude::*,
};

/// The extension's WGSL shaders. In a game these would be files in `assets`.
const GROUND_SOURCE: &str = "
#import bevy_pbr::forward_io::FragmentOutput
#import bevy_diamond_square::{io::GroundPoint, layers::ground_layers, shading}

// The frost's colour. Alpha is the amount of frost.
@group(#{MATERIAL_BIND_GROUP}) @binding(200) var<uniform> frost: vec4<f32>;

@fragment
fn fragment(in: GroundPoint, @builtin(front_facing) is_front: bool) -> FragmentOutput {
    let layers = ground_layers(in);
    var pbr = shading::ground_pbr_input(in, layers, is_front);
    let cover = smoothstep(0.0, 0.5, frost.a * pbr.N.y + layers.height - 0.5);
    pbr.material.base_color = mix(pbr.material.base_color, vec4(frost.rgb, 1.0), cover);
    return shading::ground_output(in, pbr);
}
";
const PLANT_SOURCE: &str = "
#import bevy_pbr::forward_io::FragmentOutput
#import bevy_diamond_square::{plant_io::PlantVaryings, plant_shading::{plant_output, plant_surface}}

@group(#{MATERIAL_BIND_GROUP}) @binding(200) var<uniform> frost: vec4<f32>;

@fragment
fn fragment(in: PlantVaryings, @builtin(front_facing) is_front: bool) -> FragmentOutput {
    var plant = plant_surface(in, is_front);
    let cover = smoothstep(0.3, 1.2, frost.a) * select(0.4, 1.0, plant.is_leaf);
    plant.pbr.material.base_color = mix(plant.pbr.material.base_color, vec4(frost.rgb, 1.0), cover);
    return plant_output(in, plant);
}
";
const WATER_SOURCE: &str = "
#import bevy_diamond_square::{water_io::WaterVaryings, water_shading::{water_output, water_surface}}

@group(#{MATERIAL_BIND_GROUP}) @binding(200) var<uniform> frost: vec4<f32>;

@fragment
fn fragment(in: WaterVaryings, @builtin(front_facing) is_front: bool) -> @location(0) vec4<f32> {
    var water = water_surface(in);
    water.foam = max(water.foam, smoothstep(0.0, 0.3, frost.a - 0.3 - 0.2 * water.depth));
    water.foam_color = frost.rgb;
    return water_output(in, water, is_front);
}
";
const GROUND_SHADER: Handle<Shader> = uuid_handle!("0b6f3f0a-5d0e-4f43-8a57-7c1d9e2b64a1");
const PLANT_SHADER: Handle<Shader> = uuid_handle!("5c0e7b1d-2f4a-4d89-b6a3-91e8d7c0f352");
const WATER_SHADER: Handle<Shader> = uuid_handle!("e41a9c6b-83d2-47f5-a0c8-3b5f6d2e7190");

#[derive(Asset, AsBindGroup, TypePath, Clone)]
struct FrostExtension {
    #[uniform(200)]
    color: LinearRgba,
}

impl MaterialExtension for FrostExtension {
    fn fragment_shader() -> ShaderRef {
        GROUND_SHADER.into()
    }
}

fn main() {
    let extension = TerrainExtensionPlugin::<FrostExtension>::default()
        .with_plant_shader(PLANT_SHADER)
        .with_water_shader(WATER_SHADER);
    App::new()
        .add_plugins((DefaultPlugins, TerrainPlugin::default(), TerrainSkyPlugin::default()))
        .add_plugins((TerrainPlantsPlugin::default(), extension))
        .insert_resource(TerrainExtension(FrostExtension {
            color: LinearRgba::new(0.5, 0.55, 0.6, 0.0),
        }))
        .insert_resource(TerrainGenerator::from_seed(7))
        .add_systems(Update, freeze_and_thaw)
        .add_observer(set_up)
        .run();
}

fn set_up(
    _: On<TerrainStarted>,
    terrain: Res<Terrain>,
    mut commands: Commands,
    mut shaders: ResMut<Assets<Shader>>,
) -> Result {
    shaders.insert(&GROUND_SHADER, Shader::from_wgsl(GROUND_SOURCE, "frost/ground.wgsl"))?;
    shaders.insert(&PLANT_SHADER, Shader::from_wgsl(PLANT_SOURCE, "frost/plants.wgsl"))?;
    shaders.insert(&WATER_SHADER, Shader::from_wgsl(WATER_SOURCE, "frost/water.wgsl"))?;
    let view = terrain.find_viewpoint(Scenery::Meadow).ok_or("this world has no meadow")?;
    commands.spawn((Camera3d::default(), view.transform(&terrain)));
    Ok(())
}

fn freeze_and_thaw(time: Res<Time>, mut frost: ResMut<TerrainExtension<FrostExtension>>) {
    frost.color.alpha = 0.5 - 0.35 * (0.3 * time.elapsed_secs()).cos();
}
