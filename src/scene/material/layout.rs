//! Decides a material's bind group layout, and with it which variant of its shaders runs.
//!
//! Besides its own bindings, a material can have the far shadows, the weather's maps, the overlay and
//! a game's extension. On a GPU that cannot bind them all, it gives up what matters least.

use std::sync::Arc;

use bevy::{
    ecs::system::SystemState,
    prelude::*,
    render::{
        extract_resource::ExtractResource,
        render_resource::*,
        renderer::{RenderAdapterInfo, RenderDevice},
    },
    shader::ShaderDefVal,
};

use wgpu_types::Backend;

use super::bindings::{BindingIndexSet, VacantTexture};

/// What the app adds to the crate's materials.
#[derive(Resource, ExtractResource, Clone, Default)]
pub(crate) struct MaterialFeatures {
    pub has_weather: bool,
    /// The overlay's image, once that has loaded.
    pub overlay_image: Option<AssetId<Image>>,
    pub extension: Option<SurfaceExtension>,
}

/// A surface other than the ground whose fragment shader a game can replace.
#[derive(Clone, Copy)]
pub(crate) enum ExtendableSurface {
    Plants,
    Water,
}

/// A game's bindings, and its fragment shader for each [`ExtendableSurface`].
#[derive(Clone)]
pub(crate) struct SurfaceExtension {
    bindings: Arc<dyn DynBindings>,
    shaders: [Option<Handle<Shader>>; 2],
}

impl SurfaceExtension {
    pub fn new(
        bindings: impl AsBindGroup + Send + Sync + 'static,
        shaders: [Option<Handle<Shader>>; 2],
    ) -> Self {
        Self { bindings: Arc::new(bindings), shaders }
    }
}

/// The object-safe part of `AsBindGroup`.
pub(super) trait DynBindings: Send + Sync {
    fn entries(&self, device: &RenderDevice) -> Vec<BindGroupLayoutEntry>;

    fn resources(
        &self,
        layout: &BindGroupLayout,
        world: &mut World,
    ) -> Result<BindingResources, AsBindGroupError>;
}

impl<B: AsBindGroup + Send + Sync + 'static> DynBindings for B {
    fn entries(&self, device: &RenderDevice) -> Vec<BindGroupLayoutEntry> {
        B::bind_group_layout_entries(device, true)
    }

    fn resources(
        &self,
        layout: &BindGroupLayout,
        world: &mut World,
    ) -> Result<BindingResources, AsBindGroupError> {
        let device = world.resource::<RenderDevice>().clone();
        let mut state = SystemState::<B::Param>::new(world);
        let mut param = state.get_mut(world).map_err(|_| AsBindGroupError::RetryNextUpdate)?;
        Ok(self.unprepared_bind_group(layout, &device, &mut param, true)?.bindings)
    }
}

/// What tells the pipelines of one material type apart, beyond the material's own key.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ShaderVariant {
    unused: BindingIndexSet,
    has_weather: bool,
    has_far_shadows: bool,
    /// The stage that samples the overlay's image, if any does.
    overlay_stage: ShaderStages,
    /// The texture whose binding that image has borrowed.
    pub overlay_slot: Option<VacantTexture>,
    extension_shader: Option<AssetId<Shader>>,
    /// Whether the driver is Mesa's software renderer.
    is_llvmpipe: bool,
}

impl ShaderVariant {
    pub fn specialize(self, descriptor: &mut RenderPipelineDescriptor) {
        let defs = [
            ("TERRAIN_WEATHER", self.has_weather),
            ("TERRAIN_FAR_SHADOWS", self.has_far_shadows),
            ("TERRAIN_OVERLAY_PER_PIXEL", self.overlay_stage == ShaderStages::FRAGMENT),
            ("TERRAIN_OVERLAY_PER_VERTEX", self.overlay_stage == ShaderStages::VERTEX),
            ("TERRAIN_OVERLAY_AS_EMISSIVE", self.overlay_slot == Some(VacantTexture::Emissive)),
            ("TERRAIN_OVERLAY_AS_DEPTH_MAP", self.overlay_slot == Some(VacantTexture::DepthMap)),
            // See `early_depth.wgsl`.
            ("TERRAIN_SOFTWARE_MSAA", self.is_llvmpipe && descriptor.multisample.count > 1),
        ];
        let defs = defs.into_iter().filter(|(_, is_set)| *is_set);
        let defs: Vec<ShaderDefVal> = defs.map(|(name, _)| name.into()).collect();
        descriptor.vertex.shader_defs.extend(defs.clone());
        if let Some(fragment) = &mut descriptor.fragment {
            fragment.shader_defs.extend(defs);
            fragment.shader_defs.retain(|def| !self.unused.are_read_under(def));
        }
    }
}

/// The textures that a material can bind beside those of any camera.
#[derive(Clone, Copy)]
struct TextureBudget {
    /// The stages whose textures count.
    stages: ShaderStages,
    textures: usize,
}

impl TextureBudget {
    fn new(device: &RenderDevice, backend: Backend) -> Self {
        let (stages, textures) = match device.limits().max_sampled_textures_per_shader_stage {
            // OpenGL has 16 slots for both stages together, but its cameras use few.
            _ if backend == Backend::Gl => (ShaderStages::VERTEX_FRAGMENT, 9),
            // A camera with the atmosphere and ambient occlusion uses ten, and so can one with prepasses.
            ..=16 => (ShaderStages::FRAGMENT, 6),
            _ => (ShaderStages::NONE, 0),
        };
        Self { stages, textures }
    }

    fn counts(self, entry: &BindGroupLayoutEntry) -> bool {
        matches!(entry.ty, BindingType::Texture { .. }) && entry.visibility.intersects(self.stages)
    }

    fn is_exceeded(self, entries: &[BindGroupLayoutEntry]) -> bool {
        entries.iter().filter(|entry| self.counts(entry)).count() > self.textures
    }

    /// Removes optional bindings until the rest fit. An overlay that is in use goes last, since a game
    /// may hide things with it, and moves to the vertex stage if that helps.
    fn fit(self, entries: &mut Vec<BindGroupLayoutEntry>, has_overlay: bool) {
        use BindingIndexSet as Set;
        let unused_overlay = if has_overlay { Set::NONE } else { Set::OVERLAY };
        for optional in [unused_overlay, Set::WEATHER, Set::FAR_SHADOWS] {
            let helps = entries.iter().any(|it| optional.contains(it.binding) && self.counts(it));
            if helps && self.is_exceeded(entries) {
                entries.retain(|entry| !optional.contains(entry.binding));
            }
        }
        if self.is_exceeded(entries) {
            let overlay = entries.iter_mut().filter(|entry| Set::OVERLAY.contains(entry.binding));
            overlay.for_each(|entry| entry.visibility = ShaderStages::VERTEX);
            if self.stages.contains(ShaderStages::VERTEX) {
                entries.retain(|entry| !Set::OVERLAY.contains(entry.binding));
            }
        }
    }
}

pub(super) struct MaterialLayout {
    pub descriptor: BindGroupLayoutDescriptor,
    pub variant: ShaderVariant,
    /// The game's bindings and fragment shader, if it has extended this material.
    pub extension: Option<(Arc<dyn DynBindings>, Handle<Shader>)>,
}

impl MaterialLayout {
    /// `entries` are the material's own, of which it never reads `unused`.
    pub fn new(
        label: &'static str,
        mut entries: Vec<BindGroupLayoutEntry>,
        unused: BindingIndexSet,
        vacant: Option<VacantTexture>,
        surface: Option<ExtendableSurface>,
        world: &World,
    ) -> Self {
        let (device, features) = (world.resource(), world.resource::<MaterialFeatures>());
        let extension =
            features.extension.as_ref().zip(surface).and_then(|(extension, surface)| {
                Some((extension.bindings.clone(), extension.shaders[surface as usize].clone()?))
            });
        let left_out =
            if features.has_weather { unused } else { unused.with(BindingIndexSet::WEATHER) };
        entries.retain(|entry| !left_out.contains(entry.binding));
        entries.extend(extension.iter().flat_map(|(bindings, _)| bindings.entries(device)));

        let adapter = world.resource::<RenderAdapterInfo>();
        let (budget, has_overlay) =
            (TextureBudget::new(device, adapter.backend), features.overlay_image.is_some());
        let overlay_slot = vacant.filter(|_| has_overlay && budget.is_exceeded(&entries));
        entries.retain(|entry| {
            overlay_slot.is_none() || !BindingIndexSet::OVERLAY.contains(entry.binding)
        });
        budget.fit(&mut entries, has_overlay);

        let stage_of = |set: BindingIndexSet| {
            entries.iter().find(|entry| set.contains(entry.binding)).map(|entry| entry.visibility)
        };
        let variant = ShaderVariant {
            unused,
            has_weather: stage_of(BindingIndexSet::WEATHER).is_some(),
            has_far_shadows: stage_of(BindingIndexSet::FAR_SHADOWS).is_some(),
            overlay_stage: match overlay_slot {
                Some(_) => ShaderStages::FRAGMENT,
                None => stage_of(BindingIndexSet::OVERLAY).unwrap_or(ShaderStages::NONE),
            },
            overlay_slot,
            extension_shader: extension.as_ref().map(|(_, shader)| shader.id()),
            is_llvmpipe: adapter.driver == "llvmpipe",
        };
        Self { descriptor: BindGroupLayoutDescriptor::new(label, &entries), variant, extension }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The shared textures that a material with `own` fragment textures keeps, each with whether the
    /// fragment stage reads it. The far shadows and the weather are read in `stage`.
    fn kept(
        budget: TextureBudget,
        own: u32,
        stage: ShaderStages,
        has_overlay: bool,
    ) -> Vec<(u32, bool)> {
        let own = (0..own).map(|binding| (binding, ShaderStages::FRAGMENT));
        let all = own.chain([(111, stage), (113, stage), (115, ShaderStages::FRAGMENT)]);
        let texture = |(binding, stage)| binding_types::texture_2d(default()).build(binding, stage);
        let mut entries = all.map(texture).collect();
        budget.fit(&mut entries, has_overlay);
        let shared = entries.iter().filter(|entry| entry.binding > 100);
        shared.map(|entry| (entry.binding, entry.visibility == ShaderStages::FRAGMENT)).collect()
    }

    #[test]
    fn a_crowded_material_keeps_an_overlay_that_is_in_use_before_anything_else() {
        let (vertex, fragment) = (ShaderStages::VERTEX, ShaderStages::FRAGMENT);
        let small = TextureBudget { stages: fragment, textures: 6 };
        assert_eq!(kept(small, 3, fragment, true), [(111, true), (113, true), (115, true)]);
        assert_eq!(kept(small, 5, fragment, true), [(115, true)]);
        assert_eq!(kept(small, 5, fragment, false), [(111, true)]);
        assert_eq!(kept(small, 6, vertex, true), [(111, false), (113, false), (115, false)]);
        let open_gl = TextureBudget { stages: vertex | fragment, textures: 9 };
        assert_eq!(kept(open_gl, 7, vertex, false), [(111, false), (113, false)]);
        assert_eq!(kept(open_gl, 7, vertex, true), [(111, false), (115, true)]);
        assert_eq!(kept(open_gl, 9, vertex, true), []);
    }
}
