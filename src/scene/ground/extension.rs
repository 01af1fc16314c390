//! Lets a game extend the materials of ground, plants and water with its own shaders and bindings.

use std::{any::TypeId, fmt, hash::Hash, marker::PhantomData};

use bevy::{
    pbr::{ExtendedMaterial, MaterialExtension},
    prelude::*,
    shader::ShaderRef,
};

use super::{GroundMaterial, LayeredMaterial, swap_chunk_material, update_material};
use crate::scene::{
    lifecycle::TerrainSystems,
    material::{
        BindingIndexSet, ExtendableSurface, MaterialFeatures, SurfaceExtension,
        TypeErasableMaterial, TypeErasedMaterial, rebind_extendable,
    },
};

/// Lets a [`TerrainExtension`] of this type extend the ground's material, and those of plants and
/// water if you name shaders for them. Add it after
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
pub struct TerrainExtensionPlugin<E> {
    /// The fragment shader of each [`ExtendableSurface`].
    shaders: [ShaderRef; 2],
    extension: PhantomData<E>,
}

impl<E> TerrainExtensionPlugin<E> {
    /// Shades plants with this fragment shader, which gets the extension's bindings too. The
    /// [guide](crate::guide::ground) lists what it can import.
    #[must_use]
    pub fn with_plant_shader(mut self, shader: impl Into<ShaderRef>) -> Self {
        self.shaders[ExtendableSurface::Plants as usize] = shader.into();
        self
    }

    /// Shades the sea, rivers and lakes with this fragment shader, which gets the extension's
    /// bindings too.
    #[must_use]
    pub fn with_water_shader(mut self, shader: impl Into<ShaderRef>) -> Self {
        self.shaders[ExtendableSurface::Water as usize] = shader.into();
        self
    }
}

/// The loaded shaders of a [`TerrainExtensionPlugin`].
#[derive(Resource)]
struct SurfaceShaders<E>([Option<Handle<Shader>>; 2], PhantomData<E>);

impl<E> Default for TerrainExtensionPlugin<E> {
    fn default() -> Self {
        Self { shaders: [ShaderRef::Default, ShaderRef::Default], extension: PhantomData }
    }
}

impl<E> fmt::Debug for TerrainExtensionPlugin<E> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("TerrainExtensionPlugin").field(&self.extension).finish_non_exhaustive()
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
    const VERTEX_ONLY: BindingIndexSet = LayeredMaterial::VERTEX_ONLY;

    fn unused_bindings(&self) -> BindingIndexSet {
        self.base.unused_bindings()
    }
}

impl<E: MaterialExtension<Data: Eq + Hash + Copy>> Plugin for TerrainExtensionPlugin<E> {
    fn build(&self, app: &mut App) {
        if app.world().contains_resource::<GroundMaterial>() {
            let shaders = self.shaders.each_ref().map(|shader| match shader {
                ShaderRef::Default => None,
                ShaderRef::Handle(handle) => Some(handle.clone()),
                ShaderRef::Path(path) => Some(app.world().load_asset(path.clone())),
            });
            app.insert_resource(SurfaceShaders::<E>(shaders, PhantomData));
            let extend = extend::<E>.after(update_material).before(swap_chunk_material);
            app.add_systems(PostUpdate, extend.in_set(TerrainSystems::Dress));
        } else if app.is_plugin_added::<bevy::pbr::PbrPlugin>() {
            warn!("the extension will not show: add its plugin after `TerrainPlugin`");
        }
    }
}

/// Extends the materials by `E` while its resource exists, unless another extension is
/// active.
fn extend<E: MaterialExtension<Data: Eq + Hash + Copy>>(
    extension: Option<Res<TerrainExtension<E>>>,
    shaders: Res<SurfaceShaders<E>>,
    (mut ground, mut features): (ResMut<GroundMaterial>, ResMut<MaterialFeatures>),
    mut materials: ResMut<Assets<TypeErasedMaterial>>,
) {
    let has_new_base = ground.is_changed();
    let GroundMaterial { value, extended, .. } = ground.bypass_change_detection();
    if extended.as_ref().is_some_and(|(active, _)| *active != TypeId::of::<E>()) {
        return;
    }
    let is_news =
        extension.as_ref().map_or(extended.is_some(), |it| extended.is_none() || it.is_changed());
    if is_news && shaders.0.iter().any(Option::is_some) {
        let extend =
            |it: &Res<TerrainExtension<E>>| SurfaceExtension::new(it.0.clone(), shaders.0.clone());
        features.extension = extension.as_ref().map(extend);
        rebind_extendable(&mut materials);
    }
    let Some(extension) = extension else { return *extended = None };
    if is_news || has_new_base {
        let new = || (TypeId::of::<E>(), materials.reserve_handle());
        let (_, handle) = extended.get_or_insert_with(new);
        let material = ExtendedMaterial { base: value.clone(), extension: extension.0.clone() };
        _ = materials.insert(handle, material.into());
    }
}
