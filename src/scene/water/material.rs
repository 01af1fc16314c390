//! The material of the sea and the rivers.

use bevy::{
    asset::embedded_asset,
    material::OpaqueRendererMethod,
    mesh::MeshVertexBufferLayoutRef,
    pbr::{ExtendedMaterial, MaterialExtension, MaterialExtensionKey, MaterialExtensionPipeline},
    prelude::*,
    render::render_resource::{
        AsBindGroup, RenderPipelineDescriptor, SpecializedMeshPipelineError,
    },
    shader::ShaderRef,
};

use super::grain::Grain;

const SHADER: &str = "embedded://bevy_diamond_square/scene/water/surface.wgsl";

/// Puts the sea before all other transparent things. Bevy sorts those by their middles, which says
/// nothing of a sheet that reaches the horizon, and what a game draws is mostly above it.
const DRAWN_FIRST: f32 = -1e9;

pub(super) type WaterMaterial = ExtendedMaterial<StandardMaterial, Ripples>;

#[derive(Asset, AsBindGroup, TypePath, Clone, Debug)]
pub(super) struct Ripples {
    #[texture(101)]
    #[sampler(102)]
    grain: Handle<Image>,
}

impl MaterialExtension for Ripples {
    fn fragment_shader() -> ShaderRef {
        SHADER.into()
    }

    fn enable_shadows() -> bool {
        false
    }

    fn specialize(
        _: &MaterialExtensionPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        _: &MeshVertexBufferLayoutRef,
        _: MaterialExtensionKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        // `StandardMaterial` takes the bias that sorts the sea for one of the depth test, too.
        descriptor.depth_stencil.iter_mut().for_each(|depth| depth.bias.constant = 0);
        Ok(())
    }
}

pub(super) fn plugin(app: &mut App) {
    embedded_asset!(app, "surface.wgsl");
    app.add_plugins(MaterialPlugin::<WaterMaterial>::default());
}

/// Adds a material of rippling water.
pub(super) fn add(
    world: &mut World,
    base_color: Color,
    alpha_mode: AlphaMode,
) -> Handle<WaterMaterial> {
    let base = StandardMaterial {
        base_color,
        alpha_mode,
        depth_bias: if alpha_mode == AlphaMode::Opaque { 0.0 } else { DRAWN_FIRST },
        perceptual_roughness: 0.16,
        // Water reflects 2% of the light that meets it head on.
        reflectance: 0.35,
        opaque_render_method: OpaqueRendererMethod::Forward,
        ..default()
    };
    let extension = Ripples { grain: world.resource::<Grain>().0.clone() };
    world.add_asset(WaterMaterial { base, extension })
}
