//! Lets a game extend the ground's material with its own shaders and bindings.

use std::{any::TypeId, fmt, hash::Hash, marker::PhantomData};

use bevy::{
    pbr::{ExtendedMaterial, MaterialExtension},
    prelude::*,
};

use super::{GroundMaterial, LayeredMaterial, swap_chunk_material, update_material};
use crate::scene::{
    lifecycle::TerrainSystems,
    material::{BindingIndexSet, TypeErasableMaterial, TypeErasedMaterial},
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

impl<E: MaterialExtension<Data: Eq + Hash + Copy>> TypeErasableMaterial
    for ExtendedMaterial<LayeredMaterial, E>
{
    fn unused_bindings(&self) -> BindingIndexSet {
        self.base.unused_bindings()
    }
}

impl<E: MaterialExtension<Data: Eq + Hash + Copy>> Plugin for TerrainExtensionPlugin<E> {
    fn build(&self, app: &mut App) {
        if app.world().contains_resource::<GroundMaterial>() {
            let extend = extend::<E>.after(update_material).before(swap_chunk_material);
            app.add_systems(PostUpdate, extend.in_set(TerrainSystems::Dress));
        } else if app.is_plugin_added::<bevy::pbr::PbrPlugin>() {
            warn!("the extension will not show: add its plugin after `TerrainPlugin`");
        }
    }
}

/// Extends the ground's material by `E` while its resource exists, unless another extension is
/// active.
fn extend<E: MaterialExtension<Data: Eq + Hash + Copy>>(
    extension: Option<Res<TerrainExtension<E>>>,
    mut ground: ResMut<GroundMaterial>,
    mut materials: ResMut<Assets<TypeErasedMaterial>>,
) {
    let has_new_base = ground.is_changed();
    let GroundMaterial { value, extended, .. } = ground.bypass_change_detection();
    if extended.as_ref().is_some_and(|(active, _)| *active != TypeId::of::<E>()) {
        return;
    }
    let Some(extension) = extension else { return *extended = None };
    if extended.is_none() || has_new_base || extension.is_changed() {
        let new = || (TypeId::of::<E>(), materials.reserve_handle());
        let (_, handle) = extended.get_or_insert_with(new);
        let material = ExtendedMaterial { base: value.clone(), extension: extension.0.clone() };
        _ = materials.insert(handle, material.into());
    }
}
