//! The ground's material, with its splat-mapped texture layers, and the systems that assign it to
//! chunks.

mod built_in;
mod extension;
mod layer_params;
mod loading;
mod material;
mod packing;
mod slices;

use std::any::TypeId;

use bevy::{
    asset::embedded_asset, ecs::entity_disabling::Disabled, prelude::*, shader::load_shader_library,
};

pub use self::extension::{TerrainExtension, TerrainExtensionPlugin};
use self::{
    loading::GroundTextures,
    material::{GroundExtension, LayeredMaterial},
};
use super::{
    appearance::TerrainAppearance,
    chunk::{ChunkStreamer, ChunkVertexFormat, TerrainChunk},
    device_loss::GpuDeviceReplaced,
    lifecycle::{ShownTerrain, TerrainSystems},
    material::{MaterialUsers, TypeErasedMaterial, set_material},
    quality::QualityProfile,
    shared_uniform::SharedUniform,
};

/// The ground's material. This resource is marked as changed whenever the material changes.
#[derive(Resource)]
pub(crate) struct GroundMaterial {
    pub(super) value: LayeredMaterial,
    pub(super) handle: Handle<TypeErasedMaterial>,
    /// The type of the game's active [`TerrainExtension`], and the material extended by it.
    extended: Option<(TypeId, Handle<TypeErasedMaterial>)>,
}

impl GroundMaterial {
    /// The material that chunks are drawn with. `None` if the game gives them its own.
    fn for_chunks(&self, appearance: &TerrainAppearance) -> Option<&Handle<TypeErasedMaterial>> {
        let extended = self.extended.as_ref().map(|(_, extended)| extended);
        appearance.ground.is_some().then(|| extended.unwrap_or(&self.handle))
    }
}

pub(crate) fn plugin(app: &mut App) {
    load_shader_library!(app, "ground/bindings.wgsl");
    load_shader_library!(app, "ground/io.wgsl");
    load_shader_library!(app, "ground/morph.wgsl");
    load_shader_library!(app, "ground/sampling.wgsl");
    load_shader_library!(app, "ground/layers.wgsl");
    load_shader_library!(app, "ground/shading.wgsl");
    embedded_asset!(app, "ground/vertex.wgsl");
    embedded_asset!(app, "ground/fragment.wgsl");
    TypeErasedMaterial::register(app);
    let handle = app.world_mut().add_asset(LayeredMaterial::default());
    app.insert_resource(GroundMaterial { value: default(), handle, extended: None })
        .init_resource::<GroundTextures>()
        .add_observer(add_material_to_chunk)
        .add_observer(reset_after_device_loss)
        .add_systems(PostUpdate, choose_format.in_set(TerrainSystems::Observe))
        .add_systems(
            PostUpdate,
            (share_spacing, loading::update, update_material, swap_chunk_material)
                .chain()
                .in_set(TerrainSystems::Dress),
        );
}

/// Drops the texture arrays and all chunks after the GPU device is replaced. Loading and streaming
/// then build them again.
fn reset_after_device_loss(
    _: On<GpuDeviceReplaced>,
    mut commands: Commands,
    chunks: Query<Entity, (With<TerrainChunk>, Allow<Disabled>)>,
    (mut textures, mut images): (ResMut<GroundTextures>, ResMut<Assets<Image>>),
) {
    textures.drop_arrays(&mut images);
    chunks.iter().for_each(|chunk| commands.entity(chunk).try_despawn());
}

fn choose_format(appearance: Res<TerrainAppearance>, mut format: ResMut<ChunkVertexFormat>) {
    *format = if appearance.ground.is_some() {
        ChunkVertexFormat::Quantised
    } else {
        ChunkVertexFormat::Full
    };
}

fn share_spacing(chunks: Res<ChunkStreamer>, mut uniform: ResMut<SharedUniform>) {
    uniform.spacing_per_morph_end = chunks.spacing_per_morph_end().unwrap_or(Vec2::ONE);
}

fn add_material_to_chunk(
    add: On<Add, TerrainChunk>,
    mut commands: Commands,
    (appearance, ground): (Res<TerrainAppearance>, Res<GroundMaterial>),
) {
    if let Some(material) = ground.for_chunks(&appearance) {
        commands.entity(add.entity).try_insert(MeshMaterial3d(material.clone()));
    }
}

/// Rebuilds the material when any of its inputs has changed.
fn update_material(
    (appearance, terrain): (Res<TerrainAppearance>, Res<ShownTerrain>),
    (textures, profile): (Res<GroundTextures>, Res<QualityProfile>),
    shared: Res<SharedUniform>,
    mut ground: ResMut<GroundMaterial>,
    mut materials: ResMut<Assets<TypeErasedMaterial>>,
) {
    if !(appearance.is_changed()
        || terrain.is_changed()
        || textures.is_changed()
        || profile.is_changed()
        || shared.overlay != ground.value.extension.overlay)
    {
        return;
    }
    let extension =
        GroundExtension::new(&appearance, &terrain, &textures, &profile, shared.overlay);
    if appearance.is_changed() || ground.value.extension != extension {
        ground.value.extension = extension;
        if let Some(base) = &appearance.ground {
            ground.value.base.base = base.clone();
        }
        _ = materials.insert(&ground.handle, ground.value.clone().into());
    }
}

/// Gives all chunks the material that the settings and any extension call for, when that changes.
fn swap_chunk_material(
    mut commands: Commands,
    (appearance, ground): (Res<TerrainAppearance>, Res<GroundMaterial>),
    chunks: MaterialUsers<TerrainChunk>,
    mut last: Local<Option<AssetId<TypeErasedMaterial>>>,
) {
    let material = ground.for_chunks(&appearance);
    let id = material.map(Handle::id);
    if std::mem::replace(&mut *last, id) != id || appearance.is_changed() {
        set_material(&mut commands, &chunks, material);
    }
}
