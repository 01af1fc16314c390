//! Lets a game extend the ground's material with its own shaders and bindings.

use std::{any::TypeId, fmt, hash::Hash, marker::PhantomData};

use bevy::{
    pbr::{ExtendedMaterial, MaterialExtension},
    prelude::*,
};

use super::{
    GroundMaterial, LayeredMaterial, TerrainMaterial, update_base_material, update_material,
};
use crate::scene::{
    appearance::{TerrainAppearance, set_material},
    chunk::TerrainChunk,
    lifecycle::TerrainSystems,
    trimmed::{self, Bindings, Trim, Trimmed},
};

/// Lets a [`TerrainExtension`] of this type extend the ground's material. Add it after
/// [`TerrainPlugin`](crate::TerrainPlugin).
///
/// ```no_run
/// # use bevy::{pbr::MaterialExtension, prelude::*, render::render_resource::AsBindGroup, shader::ShaderRef};
/// # use bevy_diamond_square::{TerrainExtension, TerrainExtensionPlugin, prelude::*};
/// #[derive(Asset, AsBindGroup, TypePath, Clone)]
/// struct Frost {
///     #[uniform(200)]
///     color: LinearRgba,
/// }
///
/// impl MaterialExtension for Frost {
///     fn fragment_shader() -> ShaderRef {
///         "frost.wgsl".into()
///     }
/// }
///
/// App::new()
///     .add_plugins((DefaultPlugins, TerrainPlugin::default()))
///     .add_plugins(TerrainExtensionPlugin::<Frost>::default())
///     .insert_resource(TerrainExtension(Frost { color: LinearRgba::WHITE }));
/// ```
pub struct TerrainExtensionPlugin<E>(PhantomData<E>);

impl<E> Default for TerrainExtensionPlugin<E> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<E> fmt::Debug for TerrainExtensionPlugin<E> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("TerrainExtensionPlugin").field(&self.0).finish()
    }
}

/// A game's `MaterialExtension` for the ground. While this resource exists, chunks are drawn with
/// the extension's shaders, and with the crate's shaders for any stage that it leaves out.
///
/// The extension's bindings must start at 200. The [guide](crate::guide::ground) lists what its
/// shaders can import. If two extensions exist, the one that was inserted first is used.
#[derive(Resource, Clone, Debug, Default, Deref, DerefMut)]
pub struct TerrainExtension<E: MaterialExtension>(pub E);

/// The type of the [`TerrainExtension`] that the chunks are drawn with, if there is one.
#[derive(Resource, Default, PartialEq)]
pub(super) struct ActiveExtension(pub Option<TypeId>);

type ExtendedGround<E> = Trimmed<ExtendedMaterial<LayeredMaterial, E>>;

impl<E: MaterialExtension<Data: Eq + Hash + Copy>> Trim for ExtendedMaterial<LayeredMaterial, E> {
    fn unused_bindings(&self) -> Bindings {
        self.base.unused_bindings()
    }
}

/// The handle of the ground's material extended by `E`. `None` while the chunks do not use that
/// material.
#[derive(Resource)]
struct ExtendedGroundHandle<E: MaterialExtension<Data: Eq + Hash + Copy>>(
    Option<Handle<ExtendedGround<E>>>,
);

impl<E: MaterialExtension<Data: PartialEq + Eq + Hash + Copy>> Plugin
    for TerrainExtensionPlugin<E>
{
    fn build(&self, app: &mut App) {
        if !app.world().contains_resource::<GroundMaterial>() {
            if app.is_plugin_added::<bevy::pbr::PbrPlugin>() {
                warn!("the extension will not show: add its plugin after `TerrainPlugin`");
            }
            return;
        }
        app.add_plugins(trimmed::plugin::<ExtendedMaterial<LayeredMaterial, E>>)
            .insert_resource(ExtendedGroundHandle::<E>(None))
            .add_observer(add_material_to_chunk::<E>)
            .add_systems(
                PostUpdate,
                (
                    activate::<E>.before(update_base_material),
                    update_extended::<E>.after(update_material),
                )
                    .in_set(TerrainSystems::Dress),
            );
    }
}

/// Makes `E` the active extension while its resource exists, unless another extension is active.
fn activate<E: MaterialExtension>(
    extension: Option<Res<TerrainExtension<E>>>,
    mut active: ResMut<ActiveExtension>,
) {
    let own = TypeId::of::<E>();
    if active.0.is_none_or(|other| other == own) {
        active.set_if_neq(ActiveExtension(extension.map(|_| own)));
    }
}

fn add_material_to_chunk<E: MaterialExtension<Data: Eq + Hash + Copy>>(
    add: On<Add, TerrainChunk>,
    mut commands: Commands,
    handle: Res<ExtendedGroundHandle<E>>,
) {
    if let Some(material) = &handle.0 {
        commands.entity(add.entity).try_insert(MeshMaterial3d(material.clone()));
    }
}

type ChunkQuery<'w, 's, M> = Query<'w, 's, (Entity, Has<MeshMaterial3d<M>>), With<TerrainChunk>>;

/// Keeps the extended material in step with the ground's material and the extension, and adds it to
/// all chunks or removes it.
fn update_extended<E: MaterialExtension<Data: Eq + Hash + Copy>>(
    mut commands: Commands,
    (appearance, active): (Res<TerrainAppearance>, Res<ActiveExtension>),
    (ground, bases): (Res<GroundMaterial>, Res<Assets<TerrainMaterial>>),
    extension: Option<Res<TerrainExtension<E>>>,
    (mut handle, mut materials): (
        ResMut<ExtendedGroundHandle<E>>,
        ResMut<Assets<ExtendedGround<E>>>,
    ),
    chunks: ChunkQuery<ExtendedGround<E>>,
) {
    let is_wanted = appearance.ground.is_some() && active.0 == Some(TypeId::of::<E>());
    let parts = bases.get(&ground.0).zip(extension).filter(|_| is_wanted);
    let combined = |base: &TerrainMaterial, extension: &E| {
        Trimmed(ExtendedMaterial { base: base.0.clone(), extension: extension.clone() })
    };
    match (&handle.0, parts) {
        (Some(material), Some((base, extension))) => {
            if ground.is_changed() || extension.is_changed() {
                _ = materials.insert(material, combined(base, &extension));
            }
        }
        (None, None) => {}
        (_, parts) => {
            handle.0 = parts.map(|(base, extension)| materials.add(combined(base, &extension)));
            set_material(&mut commands, &chunks, handle.0.as_ref());
        }
    }
}
