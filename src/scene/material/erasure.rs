//! The object-safe part of a material, which is all that is compiled for each material type.

use std::any::{Any, TypeId};

use bevy::{
    material::{
        MaterialProperties,
        key::{ErasedMaterialKey, ErasedMaterialPipelineKey},
        labels::ShaderLabel,
    },
    mesh::MeshVertexBufferLayoutRef,
    pbr::{self, MaterialPipelineKey},
    prelude::*,
    render::render_resource::*,
    shader::ShaderRef,
};

use super::{
    TypeErasableMaterial,
    layout::{DynBindings, ExtendableSurface, MaterialLayout, ShaderVariant},
};

pub(super) trait DynMaterial: Any + DynBindings {
    fn layout(&self, world: &World) -> MaterialLayout;

    fn extendable_surface(&self) -> Option<ExtendableSurface>;

    /// Sets the properties that Bevy takes from a material's type and not from its value.
    fn configure(
        &self,
        properties: &mut MaterialProperties,
        layout: &MaterialLayout,
        world: &World,
    );
}

impl<M: TypeErasableMaterial> DynMaterial for M {
    fn layout(&self, world: &World) -> MaterialLayout {
        let mut entries = self.entries(world.resource());
        for entry in entries.iter_mut().filter(|entry| M::VERTEX_ONLY.contains(entry.binding)) {
            entry.visibility = ShaderStages::VERTEX;
        }
        let (unused, vacant) = (self.unused_bindings(), self.vacant_texture());
        MaterialLayout::new(M::label(), entries, unused, vacant, self.surface(), world)
    }

    fn extendable_surface(&self) -> Option<ExtendableSurface> {
        self.surface()
    }

    fn configure(
        &self,
        properties: &mut MaterialProperties,
        layout: &MaterialLayout,
        world: &World,
    ) {
        let assets = world.resource::<AssetServer>();
        let key: PipelineKey<M> = (TypeId::of::<M>(), self.bind_group_data(), layout.variant);
        properties.material_key = ErasedMaterialKey::new(key);
        properties.material_layout = Some(layout.descriptor.clone());
        properties.user_specialize = Some(specialize::<M>);
        properties.prepass_enabled = M::MAIN_PASS_SHADER.is_none() && M::enable_prepass();
        properties.shadows_enabled = M::MAIN_PASS_SHADER.is_none() && M::enable_shadows();
        let main_pass = |named| M::MAIN_PASS_SHADER.map_or(named, ShaderRef::from);
        let extended = layout.extension.as_ref().map(|(_, shader)| shader.clone().into());
        for (stage, shader) in [
            (pbr::MaterialVertexShader.intern(), main_pass(M::vertex_shader())),
            (
                pbr::MaterialFragmentShader.intern(),
                extended.unwrap_or(main_pass(M::fragment_shader())),
            ),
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

/// What Bevy's pipeline cache tells wrapped materials apart by.
type PipelineKey<M> = (TypeId, <M as AsBindGroup>::Data, ShaderVariant);

fn specialize<M: TypeErasableMaterial>(
    pipeline: &dyn Any,
    descriptor: &mut RenderPipelineDescriptor,
    layout: &MeshVertexBufferLayoutRef,
    key: ErasedMaterialPipelineKey,
) -> Result<(), SpecializedMeshPipelineError> {
    let pipeline = pipeline.downcast_ref().expect("Bevy passes a `MaterialPipeline`");
    let (_, bind_group_data, variant) = key.material_key.to_key::<PipelineKey<M>>();
    let key = MaterialPipelineKey { mesh_key: key.mesh_key.downcast(), bind_group_data };
    M::specialize(pipeline, descriptor, layout, key)?;
    variant.specialize(descriptor);
    Ok(())
}
