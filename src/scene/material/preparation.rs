//! Takes type-erased materials through the render world: makes each one's bind group before Bevy
//! prepares the asset, and puts its shaders and layout into the prepared asset afterwards.

use std::{any::TypeId, sync::Arc};

use bevy::{
    material::OpaqueRendererMethod,
    pbr::{self, PreparedMaterial},
    platform::collections::HashMap,
    prelude::*,
    render::{
        Render, RenderSystems,
        erased_render_asset::{ErasedRenderAssets, ExtractedAssets, prepare_erased_assets},
        render_asset::prepare_assets,
        render_resource::*,
        renderer::RenderDevice,
        texture::GpuImage,
    },
};

use super::{TypeErasedMaterial, erasure::DynMaterial, layout::MaterialLayout};

pub(super) fn add(renderer: &mut SubApp) {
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

type Extracted = ExtractedAssets<MeshMaterial3d<TypeErasedMaterial>>;

/// The new and changed materials on their way through the render world.
#[derive(Resource, Default)]
struct MaterialQueue {
    /// These have no bind group yet, as when one of their textures is still loading.
    waiting: HashMap<AssetId<TypeErasedMaterial>, TypeErasedMaterial>,
    /// Bevy prepares these in this frame.
    preparing: Vec<(AssetId<TypeErasedMaterial>, Arc<dyn DynMaterial>, MaterialLayout)>,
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
        let layout = material.inner.layout(world);
        if layout.extension.is_some() {
            // The game's shader is for the forward pass.
            material.render_method = OpaqueRendererMethod::Forward;
        }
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
    MaterialLayout { descriptor, variant, extension }: &MaterialLayout,
    world: &mut World,
) -> Result<BindGroup, AsBindGroupError> {
    let device = world.resource::<RenderDevice>().clone();
    let layout = world.resource::<PipelineCache>().get_bind_group_layout(descriptor);
    let (label, mut resources) = (TypeErasedMaterial::label(), material.resources(&layout, world)?);
    if let Some((bindings, _)) = extension {
        resources.append(&mut bindings.resources(&layout, world)?.0);
    }
    variant.overlay_slot.into_iter().for_each(|slot| slot.lend_to_overlay(&mut resources));
    resources.retain(|(binding, _)| descriptor.entries.iter().any(|it| it.binding == *binding));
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
                material.configure(properties, &layout, world);
            }
        }
    });
}
