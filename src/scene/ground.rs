//! The ground's material, and the systems that dress the chunks in it.

mod built_in;
mod extension;
mod loading;
mod material;
mod packing;
mod slices;
mod styles;

use bevy::{
    asset::embedded_asset, ecs::entity_disabling::Disabled, prelude::*, shader::load_shader_library,
};

pub use self::extension::{TerrainExtension, TerrainExtensionPlugin};
pub(super) use self::material::TerrainMaterial;
use self::{
    extension::Extended,
    loading::{BuiltInTextures, OwnTextures},
    material::{Layered, LayeredMaterial},
};
use super::{
    appearance::{TerrainAppearance, set_material},
    chunk::{ChunkFormat, TerrainChunk},
    device_loss::DeviceReplaced,
    lifecycle::{ShownTerrain, TerrainSystems},
    trimmed,
};

/// It is marked as changed whenever the material is.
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
    let load =
        (loading::make_built_in, loading::notice_changes, loading::pack_own, loading::report);
    let is_restyled = resource_changed::<TerrainAppearance>.or_eager(resource_changed::<Extended>);
    app.insert_resource(GroundMaterial(material))
        .init_resource::<BuiltInTextures>()
        .init_resource::<OwnTextures>()
        .init_resource::<Extended>()
        .add_observer(give_material)
        .add_observer(loading::start_again)
        .add_observer(drop_chunks)
        .add_systems(PostUpdate, choose_format.in_set(TerrainSystems::Observe))
        .add_systems(
            PostUpdate,
            (load.chain(), restyle.run_if(is_restyled), update_material)
                .chain()
                .in_set(TerrainSystems::Dress),
        );
}

/// Streaming builds a chunk again when it finds it gone.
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

fn give_material(
    add: On<Add, TerrainChunk>,
    mut commands: Commands,
    (appearance, extended): (Res<TerrainAppearance>, Res<Extended>),
    ground: Res<GroundMaterial>,
) {
    if appearance.ground.is_some() && extended.0.is_none() {
        commands.entity(add.entity).try_insert(MeshMaterial3d(ground.0.clone()));
    }
}

fn restyle(
    mut commands: Commands,
    (appearance, extended): (Res<TerrainAppearance>, Res<Extended>),
    mut ground: ResMut<GroundMaterial>,
    mut materials: ResMut<Assets<TerrainMaterial>>,
    chunks: Query<(Entity, Has<MeshMaterial3d<TerrainMaterial>>), With<TerrainChunk>>,
) {
    if let Some((base, mut material)) = appearance.ground.as_ref().zip(materials.get_mut(&ground.0))
    {
        material.base.base = base.clone();
        ground.set_changed();
    }
    let is_worn = appearance.ground.is_some() && extended.0.is_none();
    set_material(&mut commands, &chunks, is_worn.then_some(&ground.0));
}

fn update_material(
    (appearance, terrain): (Res<TerrainAppearance>, Res<ShownTerrain>),
    (built_in, own): (Res<BuiltInTextures>, Res<OwnTextures>),
    mut ground: ResMut<GroundMaterial>,
    mut materials: ResMut<Assets<TerrainMaterial>>,
) {
    let layered = Layered::new(&appearance, &terrain, &built_in, &own);
    if materials.get(&ground.0).is_some_and(|material| material.extension != layered)
        && let Some(mut material) = materials.get_mut(&ground.0)
    {
        material.extension = layered;
        ground.set_changed();
    }
}
