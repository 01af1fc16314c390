//! Extends the built-in ground shader with frost that comes and goes. The frost settles first on
//! the high spots of the ground's texture.

use bevy::{
    asset::uuid_handle, pbr::MaterialExtension, prelude::*, render::render_resource::AsBindGroup,
    shader::ShaderRef,
};
use bevy_diamond_square::{
    Scenery, TerrainExtension, TerrainExtensionPlugin, TerrainSkyPlugin, prelude::*,
};

/// The extension's WGSL shader. In a game this would be a file in `assets`.
const SOURCE: &str = "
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
const SHADER: Handle<Shader> = uuid_handle!("0b6f3f0a-5d0e-4f43-8a57-7c1d9e2b64a1");

#[derive(Asset, AsBindGroup, TypePath, Clone)]
struct FrostExtension {
    #[uniform(200)]
    color: LinearRgba,
}

impl MaterialExtension for FrostExtension {
    fn fragment_shader() -> ShaderRef {
        SHADER.into()
    }
}

fn main() {
    App::new()
        .add_plugins((DefaultPlugins, TerrainPlugin::default(), TerrainSkyPlugin::default()))
        .add_plugins(TerrainExtensionPlugin::<FrostExtension>::default())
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
    shaders.insert(&SHADER, Shader::from_wgsl(SOURCE, file!()))?;
    let view = terrain.find_viewpoint(Scenery::Meadow).ok_or("this world has no meadow")?;
    commands.spawn((Camera3d::default(), view.transform(&terrain)));
    Ok(())
}

fn freeze_and_thaw(time: Res<Time>, mut frost: ResMut<TerrainExtension<FrostExtension>>) {
    frost.color.alpha = 0.5 - 0.35 * (0.3 * time.elapsed_secs()).cos();
}
