//! A `StandardMaterial` that receives far shadows, for meshes other than ground, plants and water.

use bevy::{
    asset::embedded_asset,
    ecs::entity_disabling::Disabled,
    pbr::{ExtendedMaterial, MaterialExtension},
    platform::collections::HashMap,
    prelude::*,
    render::{render_resource::AsBindGroup, renderer::RenderDevice},
    shader::ShaderRef,
};

use crate::scene::{
    far_roads::TerrainFarRoads,
    lifecycle::TerrainSystems,
    material::{BindingIndexSet, TypeErasableMaterial, TypeErasedMaterial},
    shared_uniform::SharedUniformExtension,
};

const SHADER: &str = "embedded://bevy_diamond_square/scene/far_shadows/material.wgsl";
/// A camera's own textures and a full `StandardMaterial`'s can take this many bindings together.
const FULL_TEXTURE_BINDINGS: u32 = 16;

/// Draws a mesh with a `StandardMaterial`, and keeps the mesh in the shade of mountains at any
/// distance. Use it in place of `MeshMaterial3d`.
///
/// Bevy's own materials are shaded only as far as shadow maps reach, which is
/// [not far](crate::guide::quality) on WebGL2 and at low quality. Under deferred lighting, so is
/// this one.
///
/// A `MeshMaterial3d<StandardMaterial>` on the same entity takes precedence. To use another type of
/// material, remove this component.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::FarShadowMaterial};
/// fn spawn_castle(commands: &mut Commands, mesh: Handle<Mesh>, stone: Handle<StandardMaterial>) {
///     commands.spawn((Mesh3d(mesh), FarShadowMaterial(stone)));
/// }
/// ```
#[derive(Component, FromTemplate, Clone, Debug, Default, PartialEq, Reflect)]
#[type_path = "bevy_diamond_square"]
#[reflect(Component, Default)]
pub struct FarShadowMaterial(pub Handle<StandardMaterial>);

#[derive(Asset, AsBindGroup, TypePath, Clone, Debug)]
struct FarShadowShader {}

impl MaterialExtension for FarShadowShader {
    fn fragment_shader() -> ShaderRef {
        SHADER.into()
    }
}

type ReceiverMaterial = ExtendedMaterial<
    ExtendedMaterial<StandardMaterial, SharedUniformExtension<true>>,
    FarShadowShader,
>;

impl TypeErasableMaterial for ReceiverMaterial {
    fn unused_bindings(&self) -> BindingIndexSet {
        self.base.base.unused_bindings()
    }
}

/// The material that draws a receiver. It has no far shadows if the device might lack a binding for
/// their texture.
fn wrapped(original: &StandardMaterial, device: Option<&RenderDevice>) -> TypeErasedMaterial {
    // Without storage buffers, as on WebGL2, a camera has no atmosphere and no ambient occlusion.
    let may_be_full = device.map(RenderDevice::limits).is_some_and(|limits| {
        limits.max_sampled_textures_per_shader_stage <= FULL_TEXTURE_BINDINGS
            && limits.max_storage_buffers_per_shader_stage > 0
    });
    if may_be_full && !original.unused_bindings().spares_a_texture() {
        return original.clone().into();
    }
    let base = ExtendedMaterial { base: original.clone(), extension: default() };
    ReceiverMaterial { base, extension: FarShadowShader {} }.into()
}

pub(super) fn plugin(app: &mut App) {
    embedded_asset!(app, "material.wgsl");
    let update = update.in_set(TerrainSystems::Dress);
    app.register_type::<FarShadowMaterial>().add_observer(take_off).add_systems(PostUpdate, update);

    let matt = StandardMaterial { perceptual_roughness: 1.0, reflectance: 0.0, ..default() };
    let of_roads = FarShadowMaterial(app.world_mut().add_asset(matt));
    app.add_observer(move |added: On<Add, TerrainFarRoads>, mut commands: Commands| {
        commands.entity(added.entity).try_insert_if_new(of_roads.clone());
    });
}

fn take_off(removed: On<Remove, FarShadowMaterial>, mut commands: Commands) {
    commands.entity(removed.entity).try_remove::<MeshMaterial3d<TypeErasedMaterial>>();
}

type Receivers<'w, 's> = Query<
    'w,
    's,
    (
        Entity,
        &'static FarShadowMaterial,
        Option<&'static MeshMaterial3d<TypeErasedMaterial>>,
        Option<&'static mut MeshMaterial3d<StandardMaterial>>,
    ),
    Allow<Disabled>,
>;

/// Gives each receiver the wrapped copy of its material, and keeps the copies like the originals.
fn update(
    mut commands: Commands,
    (mut receivers, device): (Receivers, Option<Res<RenderDevice>>),
    (originals, mut events): (
        Res<Assets<StandardMaterial>>,
        MessageReader<AssetEvent<StandardMaterial>>,
    ),
    mut materials: ResMut<Assets<TypeErasedMaterial>>,
    mut copies: Local<HashMap<AssetId<StandardMaterial>, Handle<TypeErasedMaterial>>>,
) {
    let wrapped = |original| wrapped(original, device.as_deref());
    for event in events.read() {
        let (AssetEvent::Modified { id } | AssetEvent::Removed { id }) = *event else { continue };
        match (originals.get(id), copies.get(&id)) {
            (Some(original), Some(copy)) => _ = materials.insert(copy, wrapped(original)),
            _ => _ = copies.remove(&id),
        }
    }
    for (entity, FarShadowMaterial(handle), current, own) in &mut receivers {
        let wanted = originals.get(handle).filter(|_| own.is_none()).map(|original| {
            &*copies.entry(handle.id()).or_insert_with(|| materials.add(wrapped(original)))
        });
        if wanted != current.map(|current| &current.0) {
            // When our material goes, Bevy forgets the game's too, unless that has changed.
            own.into_iter().for_each(|mut own| own.set_changed());
            match wanted {
                Some(copy) => commands.entity(entity).try_insert(MeshMaterial3d(copy.clone())),
                None => commands.entity(entity).try_remove::<MeshMaterial3d<TypeErasedMaterial>>(),
            };
        }
    }
}
