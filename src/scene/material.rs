//! One type-erased Bevy material that stands in for all of the crate's materials.
//!
//! `MaterialPlugin<M>` is generic, and each instance of it costs seconds of compile time and nine
//! systems in every frame. So ground, plants, water and sky each implement `Material`, but only
//! [`TypeErasedMaterial`] is registered with Bevy.

mod bindings;
mod erasure;
mod layout;
mod preparation;

use std::{any::Any, hash::Hash, sync::Arc};

use bevy::{
    ecs::system::SystemParamItem,
    material::{MaterialProperties, OpaqueRendererMethod},
    prelude::*,
    render::{
        RenderApp, extract_resource::ExtractResourcePlugin, render_resource::*,
        renderer::RenderDevice,
    },
};

use self::erasure::DynMaterial;
pub(crate) use self::{
    bindings::{BindingIndexSet, VacantTexture},
    layout::{ExtendableSurface, MaterialFeatures, SurfaceExtension},
};

/// A material that a [`TypeErasedMaterial`] can wrap.
pub(crate) trait TypeErasableMaterial: Material<Data: Eq + Hash + Clone> {
    /// For a material with no prepass and no shadows: the asset path of the one file that holds
    /// both its vertex and its fragment shader. It replaces the shaders that `Material` names.
    const MAIN_PASS_SHADER: Option<&str> = None;

    /// The bindings that the fragment stage has no room for and no need of.
    const VERTEX_ONLY: BindingIndexSet = BindingIndexSet::NONE;

    /// The bindings that this instance's shaders never read, which are left out of its layout.
    fn unused_bindings(&self) -> BindingIndexSet {
        BindingIndexSet::NONE
    }

    /// An empty texture binding that the overlay can borrow, if the GPU has no other to spare.
    fn vacant_texture(&self) -> Option<VacantTexture> {
        None
    }

    /// What this instance shades, if a game's [`SurfaceExtension`] can replace its fragment shader.
    fn surface(&self) -> Option<ExtendableSurface> {
        None
    }

    /// Changes what Bevy has prepared for this instance, such as its draw functions.
    fn adjust(&self, _: &mut MaterialProperties, _render_world: &World) {}
}

impl TypeErasableMaterial for StandardMaterial {
    fn unused_bindings(&self) -> BindingIndexSet {
        BindingIndexSet::unused_by_bevys_shader(self)
    }
}

/// Any [`TypeErasableMaterial`] as an asset. To change the material, insert a new one at its handle.
#[derive(Asset, TypePath, Clone)]
pub(crate) struct TypeErasedMaterial {
    inner: Arc<dyn DynMaterial>,
    alpha_mode: AlphaMode,
    render_method: OpaqueRendererMethod,
    depth_bias: f32,
    reads_transmission: bool,
    /// Set only in the render world's copy, once its resources are ready.
    bind_group: Option<BindGroup>,
}

impl<M: TypeErasableMaterial> From<M> for TypeErasedMaterial {
    fn from(material: M) -> Self {
        Self {
            alpha_mode: material.alpha_mode(),
            render_method: material.opaque_render_method(),
            depth_bias: material.depth_bias(),
            reads_transmission: material.reads_view_transmission_texture(),
            inner: Arc::new(material),
            bind_group: None,
        }
    }
}

impl TypeErasedMaterial {
    /// Adds the material's plugin and systems to the app, unless that has been done.
    pub fn register(app: &mut App) {
        if app.is_plugin_added::<MaterialPlugin<TypeErasedMaterial>>() {
            return;
        }
        app.init_resource::<MaterialFeatures>().add_plugins((
            MaterialPlugin::<TypeErasedMaterial>::default(),
            ExtractResourcePlugin::<MaterialFeatures>::default(),
        ));
        app.get_sub_app_mut(RenderApp).into_iter().for_each(preparation::add);
    }

    /// The wrapped material, if it is an `M`.
    pub fn get<M: TypeErasableMaterial>(&self) -> Option<&M> {
        (&*self.inner as &dyn Any).downcast_ref()
    }
}

/// Replaces the `M` at a handle with what `change` makes of it, unless `change` returns `None`.
pub(crate) fn update_material<M: TypeErasableMaterial>(
    materials: &mut ResMut<Assets<TypeErasedMaterial>>,
    handle: &Handle<TypeErasedMaterial>,
    change: impl FnOnce(&M) -> Option<M>,
) {
    if let Some(new) = materials.get(handle).and_then(TypeErasedMaterial::get).and_then(change) {
        _ = materials.insert(handle, new.into());
    }
}

/// Makes every material bind its textures again, after one of them has been replaced.
pub(crate) fn rebind_all(materials: &mut Assets<TypeErasedMaterial>) {
    rebind(materials, |_| true);
}

/// Makes the materials of plants and water bind a changed [`SurfaceExtension`].
pub(crate) fn rebind_extendable(materials: &mut Assets<TypeErasedMaterial>) {
    rebind(materials, |material| material.inner.extendable_surface().is_some());
}

fn rebind(materials: &mut Assets<TypeErasedMaterial>, is_stale: fn(&TypeErasedMaterial) -> bool) {
    let stale = materials.iter().filter(|(_, material)| is_stale(material));
    for (id, material) in stale.map(|(id, it)| (id, it.clone())).collect::<Vec<_>>() {
        _ = materials.insert(id, material);
    }
}

/// The entities with the component `C`, and the materials that they have.
pub(crate) type MaterialUsers<'w, 's, C> =
    Query<'w, 's, (Entity, Option<&'static MeshMaterial3d<TypeErasedMaterial>>), With<C>>;

/// Gives entities a material, or takes ours away from them if `material` is `None`.
pub(crate) fn set_material<C: Component>(
    commands: &mut Commands,
    entities: &MaterialUsers<C>,
    material: Option<&Handle<TypeErasedMaterial>>,
) {
    for (entity, _) in entities.iter().filter(|(_, has)| has.map(|has| &has.0) != material) {
        match material {
            Some(material) => commands.entity(entity).try_insert(MeshMaterial3d(material.clone())),
            None => commands.entity(entity).try_remove::<MeshMaterial3d<TypeErasedMaterial>>(),
        };
    }
}

impl Material for TypeErasedMaterial {
    fn alpha_mode(&self) -> AlphaMode {
        self.alpha_mode
    }

    fn opaque_render_method(&self) -> OpaqueRendererMethod {
        self.render_method
    }

    fn depth_bias(&self) -> f32 {
        self.depth_bias
    }

    fn reads_view_transmission_texture(&self) -> bool {
        self.reads_transmission
    }
}

impl AsBindGroup for TypeErasedMaterial {
    type Data = ();
    type Param = ();

    fn label() -> &'static str {
        "terrain_material"
    }

    fn bind_group_data(&self) {}

    fn as_bind_group(
        &self,
        _: &BindGroupLayoutDescriptor,
        _: &RenderDevice,
        _: &PipelineCache,
        _: &mut SystemParamItem<()>,
    ) -> Result<PreparedBindGroup, AsBindGroupError> {
        let bind_group = self.bind_group.clone().ok_or(AsBindGroupError::RetryNextUpdate)?;
        Ok(PreparedBindGroup { bindings: BindingResources(Vec::new()), bind_group })
    }

    fn unprepared_bind_group(
        &self,
        _: &BindGroupLayout,
        _: &RenderDevice,
        _: &mut SystemParamItem<()>,
        _: bool,
    ) -> Result<UnpreparedBindGroup, AsBindGroupError> {
        Err(AsBindGroupError::CreateBindGroupDirectly)
    }

    fn bind_group_layout_entries(_: &RenderDevice, _: bool) -> Vec<BindGroupLayoutEntry> {
        Vec::new()
    }
}
