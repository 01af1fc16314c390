//! A material that binds only the textures that it uses.
//!
//! Many GPUs allow 16 textures and 16 samplers in a shader stage, of which a camera can take ten.
//! `StandardMaterial` binds six of each even if it has none, and fifteen with Bevy's optional material
//! textures. So each of our materials gets a bind group layout of its own, without the empty slots.

use std::{any::TypeId, hash::Hash};

use bevy::{
    asset::VisitAssetDependencies,
    ecs::system::SystemParamItem,
    material::OpaqueRendererMethod,
    mesh::MeshVertexBufferLayoutRef,
    pbr::{
        MATERIAL_BIND_GROUP_INDEX, MaterialBindGroupAllocators, MaterialPipeline,
        MaterialPipelineKey, RenderMaterialBindings,
    },
    prelude::*,
    render::{
        Render, RenderApp, RenderSystems,
        erased_render_asset::{ExtractedAssets, prepare_erased_assets},
        render_resource::{
            AsBindGroup, AsBindGroupError, BindGroupEntry, BindGroupLayout,
            BindGroupLayoutDescriptor, BindGroupLayoutEntry, BufferInitDescriptor, BufferUsages,
            OwnedBindingResource, PipelineCache, PreparedBindGroup, RenderPipelineDescriptor,
            ShaderStages, SpecializedMeshPipelineError, UnpreparedBindGroup,
        },
        renderer::RenderDevice,
    },
    shader::{ShaderDefVal, ShaderRef},
};

/// A set of binding numbers below 128.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Bindings(u128);

impl Bindings {
    /// `StandardMaterial`'s base colour, emissive, metallic-roughness and occlusion textures.
    const BASIC: Self = Self::between(1, 8);
    /// Its normal map and its depth map, which are read only where there are tangents.
    pub const TANGENT_SPACE: Self = Self::between(9, 12);
    /// The textures of Bevy's `pbr_*_texture` features.
    const OPTIONAL: Self = Self::between(13, 30);

    pub const fn between(first: u32, last: u32) -> Self {
        Self((2 << last) - (1 << first))
    }

    #[must_use]
    pub fn with(self, more: Self) -> Self {
        Self(self.0 | more.0)
    }

    fn contains(self, binding: u32) -> bool {
        binding < u128::BITS && self.0 >> binding & 1 == 1
    }

    /// Whether a shader def makes Bevy's shaders read one of these bindings.
    fn are_read_under(self, def: &ShaderDefVal) -> bool {
        let ShaderDefVal::Bool(name, _) = def else { return false };
        let read = match name.as_str() {
            "VERTEX_UVS" => Self::BASIC,
            "PBR_ANISOTROPY_TEXTURE_SUPPORTED"
            | "PBR_MULTI_LAYER_MATERIAL_TEXTURES_SUPPORTED"
            | "PBR_SPECULAR_TEXTURES_SUPPORTED"
            | "PBR_TRANSMISSION_TEXTURES_SUPPORTED" => Self::OPTIONAL,
            _ => return false,
        };
        self.0 & read.0 != 0
    }
}

/// A material that is built on `StandardMaterial`, and knows which of its bindings it has no use for.
pub(crate) trait Trim: Material<Data: Eq + Hash + Clone> {
    fn unused_bindings(&self) -> Bindings;
}

impl Trim for StandardMaterial {
    fn unused_bindings(&self) -> Bindings {
        // The optional textures have no fields unless the game turns them on, so they are counted.
        let mut all = 0;
        self.visit_dependencies(&mut |_| all += 1);
        let usual = [
            &self.base_color_texture,
            &self.emissive_texture,
            &self.metallic_roughness_texture,
            &self.occlusion_texture,
            &self.normal_map_texture,
            &self.depth_map,
        ];
        let unused = [
            (Bindings::BASIC, all == 0),
            (Bindings::TANGENT_SPACE, self.normal_map_texture.is_none()),
            (Bindings::OPTIONAL, all == usual.into_iter().flatten().count()),
        ];
        let unused = unused.into_iter().filter(|(_, is_unused)| *is_unused);
        unused.fold(default(), |sum, (bindings, _)| bindings.with(sum))
    }
}

/// `M` without its [unused bindings](Trim::unused_bindings). It must wrap all extensions of `M`.
#[derive(Asset, TypePath, Clone, Debug, Default, Deref, DerefMut)]
pub(crate) struct Trimmed<M: Trim>(pub M);

/// Takes the place of `MaterialPlugin`.
pub(crate) fn plugin<M: Trim>(app: &mut App) {
    app.add_plugins(MaterialPlugin::<Trimmed<M>>::default());
    if let Some(renderer) = app.get_sub_app_mut(RenderApp) {
        let prepare = prepare_erased_assets::<MeshMaterial3d<Trimmed<M>>>;
        renderer.add_systems(
            Render,
            free_replaced::<M>.before(prepare).in_set(RenderSystems::PrepareAssets),
        );
    }
}

/// When a material that makes its own bind group changes, Bevy would keep the old one for ever.
fn free_replaced<M: Trim>(
    changed: Res<ExtractedAssets<MeshMaterial3d<Trimmed<M>>>>,
    mut bindings: ResMut<RenderMaterialBindings>,
    mut allocators: ResMut<MaterialBindGroupAllocators>,
) {
    let Some(allocator) = allocators.get_mut(&TypeId::of::<Trimmed<M>>()) else { return };
    for (id, _) in &changed.extracted {
        bindings.remove(&id.untyped()).into_iter().for_each(|old| allocator.free(old));
    }
}

impl<M: Trim> AsBindGroup for Trimmed<M> {
    type Data = (M::Data, Bindings);
    type Param = M::Param;

    fn label() -> &'static str {
        M::label()
    }

    fn bind_group_data(&self) -> Self::Data {
        (self.0.bind_group_data(), self.0.unused_bindings())
    }

    fn as_bind_group(
        &self,
        whole_layout: &BindGroupLayoutDescriptor,
        device: &RenderDevice,
        cache: &PipelineCache,
        param: &mut SystemParamItem<Self::Param>,
    ) -> Result<PreparedBindGroup, AsBindGroupError> {
        let (unused, mut layout) = (self.0.unused_bindings(), whole_layout.clone());
        trim(&mut layout, unused);
        let layout = cache.get_bind_group_layout(&layout);
        let mut bindings = self.0.unprepared_bind_group(&layout, device, param, true)?.bindings;
        bindings.retain(|(binding, _)| !unused.contains(*binding));
        for (_, binding) in bindings.iter_mut() {
            if let OwnedBindingResource::Data(contents) = binding {
                let (label, usage) = (Some(Self::label()), BufferUsages::UNIFORM);
                let buffer = device.create_buffer_with_data(&BufferInitDescriptor {
                    label,
                    contents,
                    usage,
                });
                *binding = OwnedBindingResource::Buffer(buffer);
            }
        }
        let entries = bindings.iter().map(|(binding, owned)| BindGroupEntry {
            binding: *binding,
            resource: owned.get_binding(),
        });
        let entries: Vec<_> = entries.collect();
        let bind_group = device.create_bind_group(Self::label(), &layout, &entries);
        Ok(PreparedBindGroup { bindings, bind_group })
    }

    fn unprepared_bind_group(
        &self,
        _: &BindGroupLayout,
        _: &RenderDevice,
        _: &mut SystemParamItem<Self::Param>,
        _: bool,
    ) -> Result<UnpreparedBindGroup, AsBindGroupError> {
        Err(AsBindGroupError::CreateBindGroupDirectly)
    }

    /// Bevy makes this whole layout too, so it must itself be within the limits. No stage sees the
    /// optional textures in it, and [`trim`] shows them again to a material that has some.
    fn bind_group_layout_entries(device: &RenderDevice, _: bool) -> Vec<BindGroupLayoutEntry> {
        let mut entries = M::bind_group_layout_entries(device, true);
        let optional = entries.iter_mut().filter(|it| Bindings::OPTIONAL.contains(it.binding));
        optional.for_each(|entry| entry.visibility = ShaderStages::NONE);
        entries
    }
}

/// Takes the unused bindings out of a whole layout.
fn trim(layout: &mut BindGroupLayoutDescriptor, unused: Bindings) {
    layout.entries.retain(|entry| !unused.contains(entry.binding));
    let optional = layout.entries.iter_mut().filter(|it| Bindings::OPTIONAL.contains(it.binding));
    optional.for_each(|entry| entry.visibility = ShaderStages::FRAGMENT);
}

impl<M: Trim> Material for Trimmed<M> {
    fn vertex_shader() -> ShaderRef {
        M::vertex_shader()
    }

    fn fragment_shader() -> ShaderRef {
        M::fragment_shader()
    }

    fn prepass_vertex_shader() -> ShaderRef {
        M::prepass_vertex_shader()
    }

    fn prepass_fragment_shader() -> ShaderRef {
        M::prepass_fragment_shader()
    }

    fn deferred_vertex_shader() -> ShaderRef {
        M::deferred_vertex_shader()
    }

    fn deferred_fragment_shader() -> ShaderRef {
        M::deferred_fragment_shader()
    }

    fn enable_prepass() -> bool {
        M::enable_prepass()
    }

    fn enable_shadows() -> bool {
        M::enable_shadows()
    }

    fn alpha_mode(&self) -> AlphaMode {
        self.0.alpha_mode()
    }

    fn opaque_render_method(&self) -> OpaqueRendererMethod {
        self.0.opaque_render_method()
    }

    fn depth_bias(&self) -> f32 {
        self.0.depth_bias()
    }

    fn reads_view_transmission_texture(&self) -> bool {
        self.0.reads_view_transmission_texture()
    }

    fn specialize(
        pipeline: &MaterialPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        layout: &MeshVertexBufferLayoutRef,
        key: MaterialPipelineKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        let MaterialPipelineKey { mesh_key, bind_group_data: (bind_group_data, unused) } = key;
        let key = MaterialPipelineKey { mesh_key, bind_group_data };
        M::specialize(pipeline, descriptor, layout, key)?;
        if let Some(own) = descriptor.layout.get_mut(MATERIAL_BIND_GROUP_INDEX) {
            trim(own, unused);
        }
        if let Some(fragment) = &mut descriptor.fragment {
            fragment.shader_defs.retain(|def| !unused.are_read_under(def));
        }
        Ok(())
    }
}
