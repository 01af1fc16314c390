//! One type-erased Bevy material that stands in for all of the crate's materials.
//!
//! `MaterialPlugin<M>` is generic, and each instance of it costs seconds of compile time and nine
//! systems in every frame. So ground, plants, water and sky each implement `Material`, but only
//! [`TypeErasedMaterial`] is registered with Bevy. In the render world, one system makes the
//! wrapped material's bind group before Bevy prepares the asset, and another puts the wrapped
//! material's shaders and layout into the prepared asset.

mod bindings;

use std::{
    any::{Any, TypeId},
    hash::Hash,
    sync::Arc,
};

use bevy::{
    ecs::system::{SystemParamItem, SystemState},
    material::{
        MaterialProperties, OpaqueRendererMethod,
        key::{ErasedMaterialKey, ErasedMaterialPipelineKey},
        labels::ShaderLabel,
    },
    mesh::MeshVertexBufferLayoutRef,
    pbr::{self, MaterialPipelineKey, PreparedMaterial},
    platform::collections::HashMap,
    prelude::*,
    render::{
        Render, RenderApp, RenderSystems,
        erased_render_asset::{ErasedRenderAssets, ExtractedAssets, prepare_erased_assets},
        render_asset::prepare_assets,
        render_resource::*,
        renderer::{RenderAdapterInfo, RenderDevice},
        texture::GpuImage,
    },
    shader::ShaderRef,
};

pub(crate) use self::bindings::BindingIndexSet;

/// A material that a [`TypeErasedMaterial`] can wrap.
pub(crate) trait TypeErasableMaterial: Material<Data: Eq + Hash + Clone> {
    /// For a material with no prepass and no shadows: the asset path of the one file that holds
    /// both its vertex and its fragment shader. It replaces the shaders that `Material` names.
    const MAIN_PASS_SHADER: Option<&str> = None;

    /// The bindings that this instance's shaders never read, which are left out of its layout.
    fn unused_bindings(&self) -> BindingIndexSet {
        BindingIndexSet::default()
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
    /// Set only in the render world's copy, by [`make_bind_groups`].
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
        app.add_plugins(MaterialPlugin::<TypeErasedMaterial>::default());
        let Some(renderer) = app.get_sub_app_mut(RenderApp) else { return };
        let prepare = prepare_erased_assets::<MeshMaterial3d<TypeErasedMaterial>>;
        // Images come first, or a material could bind a texture that is replaced in the same frame.
        let before = (queue_changed, make_bind_groups.run_if(is_any_waiting))
            .chain()
            .after(prepare_assets::<GpuImage>);
        renderer.init_resource::<MaterialQueue>().add_systems(
            Render,
            (before.before(prepare), configure.after(prepare)).in_set(RenderSystems::PrepareAssets),
        );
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
    for (id, material) in materials.iter().map(|(id, it)| (id, it.clone())).collect::<Vec<_>>() {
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

/// The object-safe part of a material, which is all that is compiled for each material type.
trait DynMaterial: Any + Send + Sync {
    fn layout(&self, device: &RenderDevice) -> BindGroupLayoutDescriptor;

    fn resources(
        &self,
        layout: &BindGroupLayout,
        world: &mut World,
    ) -> Result<BindingResources, AsBindGroupError>;

    /// Sets the properties that Bevy takes from a material's type and not from its value.
    fn configure(&self, properties: &mut MaterialProperties, world: &World);
}

impl<M: TypeErasableMaterial> DynMaterial for M {
    fn layout(&self, device: &RenderDevice) -> BindGroupLayoutDescriptor {
        let (mut entries, unused) =
            (M::bind_group_layout_entries(device, true), self.unused_bindings());
        entries.retain(|entry| !unused.contains(entry.binding));
        BindGroupLayoutDescriptor::new(M::label(), &entries)
    }

    fn resources(
        &self,
        layout: &BindGroupLayout,
        world: &mut World,
    ) -> Result<BindingResources, AsBindGroupError> {
        let device = world.resource::<RenderDevice>().clone();
        let mut state = SystemState::<M::Param>::new(world);
        let mut param = state.get_mut(world).map_err(|_| AsBindGroupError::RetryNextUpdate)?;
        let mut resources = self.unprepared_bind_group(layout, &device, &mut param, true)?.bindings;
        let unused = self.unused_bindings();
        resources.retain(|(binding, _)| !unused.contains(*binding));
        Ok(resources)
    }

    fn configure(&self, properties: &mut MaterialProperties, world: &World) {
        let assets = world.resource::<AssetServer>();
        let is_llvmpipe = world.resource::<RenderAdapterInfo>().driver == "llvmpipe";
        let key: PipelineKey<M> =
            (TypeId::of::<M>(), self.bind_group_data(), self.unused_bindings(), is_llvmpipe);
        properties.material_key = ErasedMaterialKey::new(key);
        properties.user_specialize = Some(specialize::<M>);
        properties.prepass_enabled = M::MAIN_PASS_SHADER.is_none() && M::enable_prepass();
        properties.shadows_enabled = M::MAIN_PASS_SHADER.is_none() && M::enable_shadows();
        let main_pass = |named| M::MAIN_PASS_SHADER.map_or(named, ShaderRef::from);
        for (stage, shader) in [
            (pbr::MaterialVertexShader.intern(), main_pass(M::vertex_shader())),
            (pbr::MaterialFragmentShader.intern(), main_pass(M::fragment_shader())),
            (pbr::PrepassVertexShader.intern(), M::prepass_vertex_shader()),
            (pbr::PrepassFragmentShader.intern(), M::prepass_fragment_shader()),
            (pbr::DeferredVertexShader.intern(), M::deferred_vertex_shader()),
            (pbr::DeferredFragmentShader.intern(), M::deferred_fragment_shader()),
        ] {
            match shader {
                ShaderRef::Default => {}
                ShaderRef::Handle(shader) => properties.shaders.push((stage, shader)),
                ShaderRef::Path(path) => properties.shaders.push((stage, assets.load(path))),
            }
        }
        self.adjust(properties, world);
    }
}

/// What Bevy's pipeline cache tells wrapped materials apart by. The flag is set on Mesa's software
/// driver.
type PipelineKey<M> = (TypeId, <M as AsBindGroup>::Data, BindingIndexSet, bool);

fn specialize<M: TypeErasableMaterial>(
    pipeline: &dyn Any,
    descriptor: &mut RenderPipelineDescriptor,
    layout: &MeshVertexBufferLayoutRef,
    key: ErasedMaterialPipelineKey,
) -> Result<(), SpecializedMeshPipelineError> {
    let pipeline = pipeline.downcast_ref().expect("Bevy passes a `MaterialPipeline`");
    let (_, bind_group_data, unused, is_llvmpipe) = key.material_key.to_key::<PipelineKey<M>>();
    let key = MaterialPipelineKey { mesh_key: key.mesh_key.downcast(), bind_group_data };
    M::specialize(pipeline, descriptor, layout, key)?;
    if let Some(fragment) = &mut descriptor.fragment {
        if is_llvmpipe && descriptor.multisample.count > 1 {
            // See `early_depth.wgsl`.
            fragment.shader_defs.push("TERRAIN_SOFTWARE_MSAA".into());
        }
        fragment.shader_defs.retain(|def| !unused.are_read_under(def));
    }
    Ok(())
}

type Extracted = ExtractedAssets<MeshMaterial3d<TypeErasedMaterial>>;

/// The new and changed materials on their way through the render world.
#[derive(Resource, Default)]
struct MaterialQueue {
    /// These have no bind group yet, as when one of their textures is still loading.
    waiting: HashMap<AssetId<TypeErasedMaterial>, TypeErasedMaterial>,
    /// Bevy prepares these in this frame.
    preparing: Vec<(AssetId<TypeErasedMaterial>, Arc<dyn DynMaterial>, BindGroupLayoutDescriptor)>,
}

fn is_any_waiting(queue: Res<MaterialQueue>) -> bool {
    !queue.waiting.is_empty()
}

/// Takes the changed materials out of Bevy's queue, and frees what they replace. Bevy never frees
/// the old bind group of a material that makes its own.
fn queue_changed(
    (mut extracted, mut queue): (ResMut<Extracted>, ResMut<MaterialQueue>),
    mut prepared: ResMut<ErasedRenderAssets<PreparedMaterial>>,
    mut bindings: ResMut<pbr::RenderMaterialBindings>,
    mut allocators: ResMut<pbr::MaterialBindGroupAllocators>,
) {
    let Some(allocator) = allocators.get_mut(&TypeId::of::<TypeErasedMaterial>()) else { return };
    queue.waiting.retain(|id, _| !extracted.removed.contains(id));
    for (id, material) in extracted.extracted.drain(..) {
        prepared.remove(id);
        bindings.remove(&id.untyped()).into_iter().for_each(|old| allocator.free(old));
        queue.waiting.insert(id, material);
    }
}

/// Hands each waiting material back to Bevy as soon as its bind group can be made.
fn make_bind_groups(world: &mut World) {
    let mut queue = MaterialQueue::default();
    for (id, mut material) in std::mem::take(&mut world.resource_mut::<MaterialQueue>().waiting) {
        let layout = material.inner.layout(world.resource());
        match make_bind_group(&*material.inner, &layout, world) {
            Ok(bind_group) => {
                material.bind_group = Some(bind_group);
                queue.preparing.push((id, material.inner.clone(), layout));
                world.resource_mut::<Extracted>().extracted.push((id, material));
            }
            Err(AsBindGroupError::RetryNextUpdate) => _ = queue.waiting.insert(id, material),
            Err(error) => error!("a terrain material cannot be drawn: {error}"),
        }
    }
    *world.resource_mut() = queue;
}

fn make_bind_group(
    material: &dyn DynMaterial,
    layout: &BindGroupLayoutDescriptor,
    world: &mut World,
) -> Result<BindGroup, AsBindGroupError> {
    let device = world.resource::<RenderDevice>().clone();
    let layout = world.resource::<PipelineCache>().get_bind_group_layout(layout);
    let (label, mut resources) = (TypeErasedMaterial::label(), material.resources(&layout, world)?);
    for (_, resource) in resources.iter_mut() {
        if let OwnedBindingResource::Data(contents) = resource {
            let usage = BufferUsages::UNIFORM;
            let buffer = BufferInitDescriptor { label: Some(label), contents, usage };
            *resource = OwnedBindingResource::Buffer(device.create_buffer_with_data(&buffer));
        }
    }
    let entries = resources.iter().map(|(binding, owned)| BindGroupEntry {
        binding: *binding,
        resource: owned.get_binding(),
    });
    Ok(device.create_bind_group(label, &layout, &entries.collect::<Vec<_>>()))
}

/// Gives the materials that Bevy has just prepared the shaders and the layout of what they wrap.
fn configure(world: &mut World) {
    let preparing = std::mem::take(&mut world.resource_mut::<MaterialQueue>().preparing);
    if preparing.is_empty() {
        return;
    }
    world.resource_scope(|world, mut prepared: Mut<ErasedRenderAssets<PreparedMaterial>>| {
        for (id, material, layout) in preparing {
            let properties = prepared.get_mut(id).and_then(|new| Arc::get_mut(&mut new.properties));
            if let Some(properties) = properties {
                properties.material_layout = Some(layout);
                material.configure(properties, world);
            }
        }
    });
}
