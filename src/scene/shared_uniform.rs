//! What the ground and the plants read anew in each frame: the viewers and the wind.
//!
//! It is one buffer that all their materials bind. If it were a part of each, any step of a camera would
//! have Bevy make their bind groups again, and look up a pipeline for every mesh that wears them.

use bevy::{
    ecs::system::{SystemParamItem, lifetimeless::SRes},
    math::DVec2,
    pbr::{ExtendedMaterial, MaterialExtension},
    prelude::*,
    render::{
        Extract, GpuResourceAppExt, Render, RenderApp, RenderSystems,
        render_resource::{
            AsBindGroup, AsBindGroupError, BindGroupLayout, BindGroupLayoutEntry, BindingResources,
            OwnedBindingResource, ShaderStages, ShaderType, UniformBuffer, UnpreparedBindGroup,
            binding_types::uniform_buffer,
        },
        renderer::{RenderDevice, RenderQueue},
    },
    shader::load_shader_library,
};

use super::{
    UV_PERIOD,
    lifecycle::{BEAM_FALLOFF, ShownTerrain, Sight, TerrainSystems, Viewers},
};
use crate::terrain::Terrain;

/// Any further viewers see the land around them one level coarser, and no plants of their own.
pub(super) const MAX_VIEWERS: usize = 8;
/// `shared_uniform.wgsl` has the same.
const BINDING: u32 = 110;

#[derive(Resource, ShaderType, Clone, Default)]
pub(super) struct SharedUniform {
    viewers: [ShaderViewer; MAX_VIEWERS],
    /// Metres a second along X and Z.
    pub wind: Vec2,
    /// Where the zero of `Transform` space lies in the pattern of gusts.
    origin: Vec2,
    viewer_count: u32,
    beam_falloff: f32,
}

/// A [`Sight`] in `Transform` space.
#[derive(ShaderType, Clone, Copy, Default)]
struct ShaderViewer {
    position: Vec3,
    nearest: f32,
    axis: Vec3,
    per_metre: f32,
    depth: Vec2,
    radius: f32,
    spread: f32,
}

impl ShaderViewer {
    fn new(sight: &Sight, terrain: &Terrain) -> Self {
        let position = terrain.to_local(sight.position.xz()).extend(sight.position.y as f32).xzy();
        // A beam that does not magnify changes nothing.
        let Some(beam) = sight.beam else { return Self { position, per_metre: 1.0, ..default() } };
        Self {
            position,
            nearest: beam.nearest as f32,
            axis: beam.axis.as_vec3(),
            per_metre: beam.per_metre as f32,
            depth: Vec2::new(beam.depth[0] as f32, beam.depth[1] as f32),
            radius: beam.radius as f32,
            spread: beam.spread as f32,
        }
    }
}

pub(crate) fn plugin(app: &mut App) {
    load_shader_library!(app, "shared_uniform.wgsl");
    load_shader_library!(app, "view_ray.wgsl");
    app.init_resource::<SharedUniform>()
        .add_systems(PostUpdate, follow_viewers.in_set(TerrainSystems::Dress));
    if let Some(renderer) = app.get_sub_app_mut(RenderApp) {
        renderer
            .init_gpu_resource::<SharedBuffer>()
            .add_systems(ExtractSchedule, extract)
            .add_systems(Render, upload.in_set(RenderSystems::PrepareResources));
    }
}

fn follow_viewers(
    (terrain, viewers): (Res<ShownTerrain>, Res<Viewers>),
    mut uniform: ResMut<SharedUniform>,
) {
    for (slot, sight) in uniform.viewers.iter_mut().zip(viewers.iter()) {
        *slot = ShaderViewer::new(sight, &terrain);
    }
    uniform.viewer_count = viewers.len().min(MAX_VIEWERS) as u32;
    uniform.beam_falloff = BEAM_FALLOFF as f32;
    uniform.origin = terrain.origin().rem_euclid(DVec2::splat(UV_PERIOD)).as_vec2();
}

#[derive(Resource)]
pub(crate) struct SharedBuffer(UniformBuffer<SharedUniform>);

impl FromWorld for SharedBuffer {
    fn from_world(world: &mut World) -> Self {
        let mut buffer = UniformBuffer::default();
        buffer.write_buffer(world.resource(), world.resource());
        Self(buffer)
    }
}

// The buffer is made when the renderer starts, which may be after this first runs.
fn extract(uniform: Extract<Res<SharedUniform>>, buffer: Option<ResMut<SharedBuffer>>) {
    if let Some(mut buffer) = buffer {
        buffer.0.set(uniform.clone());
    }
}

fn upload(mut buffer: ResMut<SharedBuffer>, device: Res<RenderDevice>, queue: Res<RenderQueue>) {
    buffer.0.write_buffer(&device, &queue);
}

/// `StandardMaterial`, whose vertex shader can read the [`SharedUniform`].
pub(crate) type SharingMaterial = ExtendedMaterial<StandardMaterial, Sharing>;

#[derive(Asset, TypePath, Clone, Copy, Debug, Default)]
pub(crate) struct Sharing;

impl MaterialExtension for Sharing {}

// The derived one would make a buffer of its own.
impl AsBindGroup for Sharing {
    type Data = ();
    type Param = SRes<SharedBuffer>;

    fn label() -> &'static str {
        "terrain_shared_uniform"
    }

    fn bind_group_data(&self) {}

    fn unprepared_bind_group(
        &self,
        _: &BindGroupLayout,
        _: &RenderDevice,
        shared: &mut SystemParamItem<Self::Param>,
        _: bool,
    ) -> Result<UnpreparedBindGroup, AsBindGroupError> {
        let buffer = shared.0.buffer().ok_or(AsBindGroupError::RetryNextUpdate)?;
        let binding = (BINDING, OwnedBindingResource::Buffer(buffer.clone()));
        Ok(UnpreparedBindGroup { bindings: BindingResources(vec![binding]) })
    }

    fn bind_group_layout_entries(_: &RenderDevice, _: bool) -> Vec<BindGroupLayoutEntry> {
        vec![uniform_buffer::<SharedUniform>(false).build(BINDING, ShaderStages::VERTEX)]
    }
}
