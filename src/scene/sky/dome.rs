//! The sky dome, which is the backdrop of the CPU-computed sky. It is drawn as one full-screen
//! triangle.

use std::any::TypeId;

use bevy::{
    asset::embedded_asset,
    camera::visibility::{NoFrustumCulling, VisibleEntities},
    light::NotShadowCaster,
    mesh::{Indices, MeshVertexBufferLayoutRef, PrimitiveTopology},
    pbr::{MaterialPipeline, MaterialPipelineKey, wireframe::NoWireframe},
    prelude::*,
    render::render_resource::{
        AsBindGroup, RenderPipelineDescriptor, SpecializedMeshPipelineError,
    },
};

use super::{
    selection::CameraSky,
    sky_view::{SIZE, SkyViewLut},
};
use crate::scene::{
    material::{TypeErasableMaterial, TypeErasedMaterial},
    singleton::SingletonEntity,
    visibility::OnTerrainRenderLayers,
};

const SHADER: &str = "embedded://bevy_diamond_square/scene/sky/dome.wgsl";

#[derive(Asset, AsBindGroup, TypePath, Clone, Debug)]
struct SkyDomeMaterial {
    /// The values of the sky-view lookup table, in cd/m². W is padding.
    #[uniform(0)]
    radiance: [Vec4; SIZE[0] * SIZE[1]],
    /// The sun's horizontal direction: world X in X, and world Z in Y. Z and W are padding.
    #[uniform(0)]
    to_sun: Vec4,
}

impl TypeErasableMaterial for SkyDomeMaterial {
    const MAIN_PASS_SHADER: Option<&str> = Some(SHADER);
}

impl Material for SkyDomeMaterial {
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

/// Marks the entity that draws the sky dome.
#[derive(Component)]
#[require(OnTerrainRenderLayers, NotShadowCaster, NoFrustumCulling, NoWireframe, Name::new("Sky"))]
// Unbatched meshes are drawn last, where the depth test rejects most of the dome.
#[require(bevy::render::batching::NoAutomaticBatching)]
#[require(SkyBackground)]
pub(super) struct SkyDome;

/// Marks an entity that is hidden from cameras which have a background of their own.
#[derive(Component, Default)]
pub(crate) struct SkyBackground;

#[derive(Resource)]
pub(super) struct SkyDomeAssets {
    mesh: Handle<Mesh>,
    material: Handle<TypeErasedMaterial>,
}

pub(super) fn plugin(app: &mut App) {
    embedded_asset!(app, "dome.wgsl");
    TypeErasedMaterial::register(app);
    // The positions are all zero and the UVs hold the corners in clip space. The triangle then has
    // no size in the world, so a game's ray casts and navigation meshes never hit it.
    let corners = vec![[-1.0, -1.0], [3.0, -1.0], [-1.0, 3.0]];
    let triangle = Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, vec![Vec3::ZERO; 3])
        .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, corners)
        .with_inserted_indices(Indices::U16(vec![0, 1, 2]));
    let world = app.world_mut();
    let material = world.resource::<Assets<TypeErasedMaterial>>().reserve_handle();
    let assets = SkyDomeAssets { mesh: world.add_asset(triangle), material };
    app.insert_resource(assets);
}

/// Spawns the sky dome if it is missing, and copies a changed sky-view table into its material.
pub(super) fn update(
    (sky, assets): (Option<Res<SkyViewLut>>, Res<SkyDomeAssets>),
    mut dome: SingletonEntity<SkyDome>,
    mut materials: ResMut<Assets<TypeErasedMaterial>>,
) {
    let material = || MeshMaterial3d(assets.material.clone());
    dome.keep(true, || (SkyDome, Mesh3d(assets.mesh.clone()), material()));
    let Some(sky) = sky.filter(|sky| sky.is_changed()) else { return };
    let radiance = std::array::from_fn(|index| sky.radiance.values[index].extend(0.0));
    let to_sun = sky.to_sun.extend(0.0).extend(0.0);
    _ = materials.insert(&assets.material, SkyDomeMaterial { radiance, to_sun }.into());
}

/// Hides each [`SkyBackground`] from cameras that have their own. Render layers cannot do
/// this, since those cameras must still see the terrain's layers.
pub(super) fn cull(
    backgrounds: Query<(), With<SkyBackground>>,
    mut cameras: Query<(&CameraSky, &mut VisibleEntities)>,
) {
    for (_, mut visible) in cameras.iter_mut().filter(|(sky, _)| !sky.has_dome) {
        visible.get_mut(TypeId::of::<Mesh3d>()).retain(|entity| !backgrounds.contains(*entity));
    }
}
