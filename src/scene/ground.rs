//! The ground's material, with its splat-mapped texture layers, and the systems that assign it to
//! chunks.

mod built_in;
mod extension;
mod layer_params;
mod loading;
mod material;
mod packing;
mod slices;

use bevy::{
    asset::embedded_asset, ecs::entity_disabling::Disabled, prelude::*, shader::load_shader_library,
};

pub use self::extension::{TerrainExtension, TerrainExtensionPlugin};
pub(super) use self::material::TerrainMaterial;
use self::{
    extension::ActiveExtension,
    loading::{BuiltInTextures, UserTextures},
    material::{GroundExtension, LayeredMaterial},
};
use super::{
    appearance::{TerrainAppearance, set_material},
    chunk::{ChunkFormat, TerrainChunk},
    device_loss::DeviceReplaced,
    lifecycle::{ShownTerrain, TerrainSystems},
    trimmed,
};

/// The handle of the chunks' material. This resource is marked as changed whenever the material
/// changes.
#[derive(Resource)]
pub(crate) struct GroundMaterial(pub(super) Handle<TerrainMaterial>);

pub(crate) fn plugin(app: &mut App) {
    load_shader_library!(app, "ground/bindings.wgsl");
    load_shader_library!(app, "ground/io.wgsl");
    load_shader_library!(app, "ground/morph.wgsl");
    load_shader_library!(app, "ground/sampling.wgsl");
    load_shader_library!(app, "ground/layers.wgsl");
    load_shader_library!(app, "ground/shading.wgsl");
    embedded_asset!(app, "ground/vertex.wgsl");
    embedded_asset!(app, "ground/fragment.wgsl");
    app.add_plugins(trimmed::plugin::<LayeredMaterial>);
    let material = app.world_mut().add_asset(TerrainMaterial::default());
    let load = (
        loading::generate_built_in,
        loading::detect_changes,
        loading::pack_user_layers,
        loading::report,
    );
    let is_changed =
        resource_changed::<TerrainAppearance>.or_eager(resource_changed::<ActiveExtension>);
    app.insert_resource(GroundMaterial(material))
        .init_resource::<BuiltInTextures>()
        .init_resource::<UserTextures>()
        .init_resource::<ActiveExtension>()
        .add_observer(add_material_to_chunk)
        .add_observer(loading::rebuild_for_new_device)
        .add_observer(drop_chunks)
        .add_systems(PostUpdate, choose_format.in_set(TerrainSystems::Observe))
        .add_systems(
            PostUpdate,
            (load.chain(), update_base_material.run_if(is_changed), update_material)
                .chain()
                .in_set(TerrainSystems::Dress),
        );
}

/// Despawns all chunks after the GPU device is replaced. Streaming then builds the missing chunks
/// again.
fn drop_chunks(
    _: On<DeviceReplaced>,
    mut commands: Commands,
    chunks: Query<Entity, (With<TerrainChunk>, Allow<Disabled>)>,
) {
    chunks.iter().for_each(|chunk| commands.entity(chunk).try_despawn());
}

fn choose_format(appearance: Res<TerrainAppearance>, mut format: ResMut<ChunkFormat>) {
    *format = if appearance.ground.is_some() { ChunkFormat::Narrow } else { ChunkFormat::Wide };
}

fn add_material_to_chunk(
    add: On<Add, TerrainChunk>,
    mut commands: Commands,
    (appearance, active): (Res<TerrainAppearance>, Res<ActiveExtension>),
    ground: Res<GroundMaterial>,
) {
    if appearance.ground.is_some() && active.0.is_none() {
        commands.entity(add.entity).try_insert(MeshMaterial3d(ground.0.clone()));
    }
}

/// Copies the base `StandardMaterial` from [`TerrainAppearance`], and adds the ground's material to
/// all chunks or removes it.
fn update_base_material(
    mut commands: Commands,
    (appearance, active): (Res<TerrainAppearance>, Res<ActiveExtension>),
    mut ground: ResMut<GroundMaterial>,
    mut materials: ResMut<Assets<TerrainMaterial>>,
    chunks: Query<(Entity, Has<MeshMaterial3d<TerrainMaterial>>), With<TerrainChunk>>,
) {
    if let Some((base, mut material)) = appearance.ground.as_ref().zip(materials.get_mut(&ground.0))
    {
        material.base.base = base.clone();
        ground.set_changed();
    }
    let is_used = appearance.ground.is_some() && active.0.is_none();
    set_material(&mut commands, &chunks, is_used.then_some(&ground.0));
}

/// Rebuilds the material's uniform and texture bindings when any of their inputs has changed.
fn update_material(
    (appearance, terrain): (Res<TerrainAppearance>, Res<ShownTerrain>),
    (built_in, own): (Res<BuiltInTextures>, Res<UserTextures>),
    mut ground: ResMut<GroundMaterial>,
    mut materials: ResMut<Assets<TerrainMaterial>>,
) {
    let settings_changed = appearance.is_changed() || terrain.is_changed();
    if !(settings_changed || built_in.is_changed() || own.is_changed()) {
        return;
    }
    let extension = GroundExtension::new(&appearance, &terrain, &built_in, &own);
    if materials.get(&ground.0).is_some_and(|material| material.extension != extension)
        && let Some(mut material) = materials.get_mut(&ground.0)
    {
        material.extension = extension;
        ground.set_changed();
    }
}
