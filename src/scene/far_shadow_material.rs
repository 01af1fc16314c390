//! A `StandardMaterial` that receives far shadows, weather and the overlay, for meshes other than ground, plants and water.

use bevy::{
    asset::embedded_asset,
    ecs::entity_disabling::Disabled,
    material::OpaqueRendererMethod,
    pbr::{ExtendedMaterial, MaterialExtension},
    platform::collections::HashMap,
    prelude::*,
    render::render_resource::AsBindGroup,
    shader::ShaderRef,
};

use super::{
    lifecycle::TerrainSystems,
    material::{BindingIndexSet, TypeErasableMaterial, TypeErasedMaterial, VacantTexture},
    shared_uniform::SharedUniformExtension,
};

const SHADER: &str = "embedded://bevy_diamond_square/scene/far_shadow_material.wgsl";

/// Draws a mesh with a `StandardMaterial`, and keeps the mesh in the shade of mountains at any
/// distance. The mesh also gets the [overlay](crate::TerrainOverlay), and the weather's cloud shadows
/// and mist. Use it in place of `MeshMaterial3d`.
///
/// Bevy's own materials are shaded only as far as shadow maps reach, which is
/// [not far](crate::guide::quality) on WebGL2 and at low quality. This one is always drawn in the
/// forward pass, even for a deferred camera.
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

    fn vacant_texture(&self) -> Option<VacantTexture> {
        VacantTexture::of(&self.base.base)
    }
}

/// The material that draws a receiver.
fn wrapped(original: &StandardMaterial) -> TypeErasedMaterial {
    // A G-buffer has no room for what this material adds.
    let base = StandardMaterial {
        opaque_render_method: OpaqueRendererMethod::Forward,
        ..original.clone()
    };
    let base = ExtendedMaterial { base, extension: default() };
    ReceiverMaterial { base, extension: FarShadowShader {} }.into()
}

pub(crate) fn plugin(app: &mut App) {
    embedded_asset!(app, "far_shadow_material.wgsl");
    let update = update.in_set(TerrainSystems::Dress);
    app.register_type::<FarShadowMaterial>().add_observer(take_off).add_systems(PostUpdate, update);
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

type NewMaterial = Or<(Changed<FarShadowMaterial>, Added<MeshMaterial3d<StandardMaterial>>)>;
type ChangedReceivers<'w, 's> =
    Query<'w, 's, (), (With<FarShadowMaterial>, NewMaterial, Allow<Disabled>)>;

/// Gives each receiver the wrapped copy of its material, and keeps the copies like the originals.
fn update(
    mut commands: Commands,
    mut queries: ParamSet<(Receivers, ChangedReceivers)>,
    mut freed: RemovedComponents<MeshMaterial3d<StandardMaterial>>,
    (originals, mut events): (
        Res<Assets<StandardMaterial>>,
        MessageReader<AssetEvent<StandardMaterial>>,
    ),
    mut materials: ResMut<Assets<TypeErasedMaterial>>,
    mut copies: Local<HashMap<AssetId<StandardMaterial>, Handle<TypeErasedMaterial>>>,
) {
    let has_asset_news = !events.is_empty();
    for event in events.read() {
        let (AssetEvent::Modified { id } | AssetEvent::Removed { id }) = *event else { continue };
        match (originals.get(id), copies.get(&id)) {
            (Some(original), Some(copy)) => _ = materials.insert(copy, wrapped(original)),
            _ => _ = copies.remove(&id),
        }
    }
    if freed.read().count() == 0 && !has_asset_news && queries.p1().is_empty() {
        return;
    }
    for (entity, FarShadowMaterial(handle), current, own) in &mut queries.p0() {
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
