//! The plain sky's backdrop (a sky dome), drawn as one full-screen triangle.

use std::any::TypeId;

use bevy::{
    asset::embedded_asset,
    camera::visibility::{NoFrustumCulling, VisibleEntities},
    ecs::entity_disabling::Disabled,
    light::NotShadowCaster,
    mesh::{MeshVertexBufferLayoutRef, PrimitiveTopology},
    pbr::{MaterialPipeline, MaterialPipelineKey, wireframe::NoWireframe},
    prelude::*,
    render::render_resource::{
        AsBindGroup, RenderPipelineDescriptor, SpecializedMeshPipelineError,
    },
    shader::ShaderRef,
};

use super::{
    sky_view::{SIZE, SkyView},
    views::ViewSky,
};
use crate::scene::streaming::TerrainStreaming;

const SHADER: &str = "embedded://bevy_diamond_square/scene/sky/dome.wgsl";

#[derive(Asset, AsBindGroup, TypePath, Clone, Debug)]
pub(super) struct DomeMaterial {
    #[uniform(0)]
    radiance: [Vec4; SIZE[0] * SIZE[1]],
    /// Z and W are padding.
    #[uniform(0)]
    to_sun: Vec4,
}

impl Material for DomeMaterial {
    fn vertex_shader() -> ShaderRef {
        SHADER.into()
    }

    fn fragment_shader() -> ShaderRef {
        SHADER.into()
    }

    fn enable_prepass() -> bool {
        false
    }

    fn enable_shadows() -> bool {
        false
    }

    fn specialize(
        _: &MaterialPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        layout: &MeshVertexBufferLayoutRef,
        _: MaterialPipelineKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        let corners = Mesh::ATTRIBUTE_UV_0.at_shader_location(0);
        descriptor.vertex.buffers = vec![layout.0.get_layout(&[corners])?];
        Ok(())
    }
}

/// The entity that draws the backdrop.
#[derive(Component)]
#[require(NotShadowCaster, NoFrustumCulling, NoWireframe, Name::new("Sky"))]
pub(super) struct Dome;

#[derive(Resource)]
pub(super) struct DomeAssets {
    mesh: Handle<Mesh>,
    material: Handle<DomeMaterial>,
}

pub(super) fn plugin(app: &mut App) {
    embedded_asset!(app, "dome.wgsl");
    app.add_plugins(MaterialPlugin::<DomeMaterial>::default());
    // It has no size in the world, so a game's ray casts and navigation meshes never meet it.
    let triangle = Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, vec![Vec3::ZERO; 3])
        .with_inserted_attribute(
            Mesh::ATTRIBUTE_UV_0,
            vec![[-1.0, -1.0], [3.0, -1.0], [-1.0, 3.0]],
        );
    let world = app.world_mut();
    let material = world.resource::<Assets<DomeMaterial>>().reserve_handle();
    let assets = DomeAssets { mesh: world.add_asset(triangle), material };
    app.insert_resource(assets);
}

pub(super) fn paint(
    sky: Res<SkyView>,
    assets: Res<DomeAssets>,
    mut materials: ResMut<Assets<DomeMaterial>>,
) {
    let radiance = std::array::from_fn(|index| sky.radiance.values[index].extend(0.0));
    let to_sun = sky.to_sun.extend(0.0).extend(0.0);
    _ = materials.insert(&assets.material, DomeMaterial { radiance, to_sun });
}

/// Keeps one dome on the land's render layers, whatever the game despawns.
pub(super) fn keep(
    mut commands: Commands,
    (streaming, assets): (Res<TerrainStreaming>, Res<DomeAssets>),
    domes: Query<Entity, (With<Dome>, Allow<Disabled>)>,
) {
    let layers = || streaming.render_layers.clone();
    match domes.iter().next() {
        Some(dome) if streaming.is_changed() => _ = commands.entity(dome).try_insert(layers()),
        Some(_) => {}
        None => {
            let look = (Mesh3d(assets.mesh.clone()), MeshMaterial3d(assets.material.clone()));
            commands.spawn((Dome, look, layers()));
        }
    }
}

/// Hides the dome from the cameras that have a background of their own. They share its render layers.
pub(super) fn cull(
    dome: Single<Entity, With<Dome>>,
    mut cameras: Query<(&ViewSky, &mut VisibleEntities)>,
) {
    for (_, mut visible) in cameras.iter_mut().filter(|(sky, _)| !sky.has_dome) {
        visible.get_mut(TypeId::of::<Mesh3d>()).retain(|entity| *entity != *dome);
    }
}
