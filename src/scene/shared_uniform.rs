//! A uniform buffer with the per-frame data of the crate's shaders: the viewers, the wind, the far
//! shadows, the overlay, the plants' colours and the weather. Their textures are bound beside it.
//!
//! All those materials bind the same buffer. If the data were part of each material, every camera
//! movement would make Bevy rebuild their bind groups and look up a pipeline for each of their
//! meshes.

mod params;

use std::ops::Range;

use bevy::{
    asset::uuid_handle,
    ecs::system::{SystemParamItem, lifetimeless::SRes},
    math::DVec2,
    pbr::{ExtendedMaterial, MaterialExtension},
    prelude::*,
    render::{
        Extract, GpuResourceAppExt, Render, RenderApp, RenderSystems,
        render_asset::RenderAssets,
        render_resource::{
            AsBindGroup, AsBindGroupError, BindGroupLayout, BindGroupLayoutEntry, BindingResources,
            OwnedBindingResource, SamplerBindingType, ShaderStages, ShaderType, TextureSampleType,
            TextureViewDimension, UniformBuffer, UnpreparedBindGroup,
            binding_types::{sampler, texture_2d, texture_2d_array, uniform_buffer},
        },
        renderer::{RenderDevice, RenderQueue},
        texture::{FallbackImage, GpuImage},
    },
    shader::load_shader_library,
};

pub(crate) use self::params::*;
use super::{
    BREEZE,
    lifecycle::{BEAM_FALLOFF, LodView, LodViews, ShownTerrain, TerrainSystems},
    material::MaterialFeatures,
    texture::placeholder_array,
    wrapped_uv,
};
use crate::terrain::Terrain;

/// The most viewers that the shaders know of. Any further viewers see the terrain around them one
/// LOD coarser, and get no plants of their own.
pub(super) const MAX_VIEWERS: usize = 8;
/// The most viewers with far shadows of their own, and the clipmap levels of each. Any other viewers
/// use the nearest one's.
pub(super) const FAR_SHADOW_VIEWERS: usize = 4;
pub(super) const FAR_SHADOW_LEVELS: usize = 4;
/// The texture array with a slice for each of those levels.
pub(super) const FAR_SHADOW_MAP: Handle<Image> =
    uuid_handle!("6f1c0a52-83d4-4c7e-9b35-d1a7e40c92f8");
/// The texture array with the cloud field and the weather maps.
pub(super) const WEATHER_TEXTURE: Handle<Image> =
    uuid_handle!("b3a94d17-52c8-4e0b-8f6d-7a21c5e09d43");
/// The binding of the buffer in the material bind group. The far shadows' texture, the weather's and
/// the overlay's follow, each with its sampler. Must match the shaders.
const FIRST_BINDING: u32 = 110;
/// The metres after which the wind's drift wraps. Every pattern that it moves repeats within that.
const DRIFT_PERIOD: f64 = 4096.0;

#[derive(Resource, ShaderType, Clone, Default)]
pub(crate) struct SharedUniform {
    viewers: [ShaderViewer; MAX_VIEWERS],
    /// The levels of each viewer, the coarsest first.
    pub(super) far_shadows: [FarShadowLevel; FAR_SHADOW_VIEWERS * FAR_SHADOW_LEVELS],
    pub overlay: OverlayParams,
    pub species: [SpeciesParams; SPECIES_ROWS],
    pub weather: WeatherParams,
    /// Where interactors bend plants, and their rings in water.
    pub bends: CircleList<32>,
    pub rings: CircleList<128>,
    /// The wind's velocity along X and Z, in metres a second.
    pub wind: Vec2,
    /// How far the wind has blown, modulo [`DRIFT_PERIOD`]. It moves gusts, waves and rain.
    wind_drift: Vec2,
    /// The floating origin modulo `UV_PERIOD`, so that wind gusts stay put when the origin moves.
    origin: Vec2,
    /// How far `Transform` space has moved since the last frame, for motion vectors.
    origin_shift: Vec2,
    viewer_count: u32,
    beam_falloff: f32,
    pub far_shadow_viewers: u32,
    /// 1 if trees are drawn, and so shade the floor of a forest, and otherwise 0.
    pub has_canopy: f32,
    /// 1 if the game has given any species other colours, and otherwise 0.
    pub has_plant_colors: u32,
    /// Multiplies the distance at which a chunk has fully morphed, to give its vertex spacing.
    pub spacing_per_morph_end: Vec2,
}

/// Where one level of a far shadow clipmap lies, in metres of `Transform` space.
#[derive(ShaderType, Clone, Copy, Default)]
pub(super) struct FarShadowLevel {
    pub centre: Vec2,
    /// Zero for a level that is missing.
    pub size: Vec2,
    /// The viewer's position.
    pub focus: Vec2,
    /// The height that the level's texels are relative to.
    pub base: f32,
}

impl SharedUniform {
    /// Bounds on the LOD distance that the shaders compute, for any point of a sphere.
    pub fn lod_distances(&self, centre: Vec3, radius: f32) -> Range<f32> {
        let viewers = self.viewers[..self.viewer_count as usize].iter();
        viewers.fold(f32::MAX..f32::MAX, |nearest, viewer| {
            let [distance, margin] = viewer.apparent_distance(centre, radius);
            nearest.start.min(distance - margin)..nearest.end.min(distance + margin)
        })
    }
}

/// A viewer's LOD view ([`LodView`]) in `Transform` space, laid out for the shaders.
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
    fn new(view: &LodView, terrain: &Terrain) -> Self {
        let position = terrain.to_local(view.position.xz()).extend(view.position.y as f32).xzy();
        // Without a beam, these values make the apparent distance equal to the real distance.
        let Some(beam) = view.beam else { return Self { position, per_metre: 1.0, ..default() } };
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

    /// `apparent_distance` of `shared_uniform.wgsl`, and the most that it differs within `radius`.
    fn apparent_distance(&self, place: Vec3, radius: f32) -> [f32; 2] {
        let offset = place - self.position;
        let real = offset.length();
        if self.axis == Vec3::ZERO {
            return [real, radius];
        }
        let (depth, falloff) =
            (offset.dot(self.axis).max(self.depth.x).min(self.depth.y), BEAM_FALLOFF as f32);
        let outside = offset.distance(self.axis * depth) - self.radius - self.spread * depth;
        let apparent = (self.nearest + self.per_metre * real).max(falloff * outside);
        let distance = if self.per_metre > 0.0 { apparent.min(real) } else { apparent };
        [distance, radius * falloff * (1.0 + self.spread)]
    }
}

pub(crate) fn plugin(app: &mut App) {
    load_shader_library!(app, "shared_uniform.wgsl");
    load_shader_library!(app, "view_ray.wgsl");
    load_shader_library!(app, "early_depth.wgsl");
    load_shader_library!(app, "overlay.wgsl");
    load_shader_library!(app, "surface_output.wgsl");
    // A shader waits for all its imports, even those that a missing `TERRAIN_WEATHER` leaves out.
    load_shader_library!(app, "weather/local.wgsl");
    load_shader_library!(app, "weather/cover.wgsl");
    load_shader_library!(app, "weather/camera.wgsl");
    load_shader_library!(app, "weather/mist.wgsl");
    load_shader_library!(app, "weather/foliage.wgsl");
    load_shader_library!(app, "weather/surface.wgsl");
    load_shader_library!(app, "weather/shading.wgsl");
    let mut images = app.world_mut().resource_mut::<Assets<Image>>();
    let placeholder = Image { asset_usage: default(), ..placeholder_array() };
    _ = images.insert(&WEATHER_TEXTURE, placeholder);
    app.insert_resource(SharedUniform { wind: BREEZE, ..default() })
        .add_systems(PostUpdate, update_viewers.in_set(TerrainSystems::Dress))
        .add_systems(PostUpdate, advance_wind_drift.in_set(TerrainSystems::Report));
    if let Some(renderer) = app.get_sub_app_mut(RenderApp) {
        renderer
            .init_gpu_resource::<SharedUniformBuffer>()
            .add_systems(ExtractSchedule, extract)
            .add_systems(Render, upload.in_set(RenderSystems::PrepareResources));
    }
}

fn update_viewers(
    (terrain, viewers): (Res<ShownTerrain>, Res<LodViews>),
    mut uniform: ResMut<SharedUniform>,
    mut last_origin: Local<DVec2>,
) {
    uniform.origin_shift =
        (terrain.origin() - std::mem::replace(&mut *last_origin, terrain.origin())).as_vec2();
    for (slot, view) in uniform.viewers.iter_mut().zip(viewers.iter()) {
        *slot = ShaderViewer::new(view, &terrain);
    }
    uniform.viewer_count = viewers.len().min(MAX_VIEWERS) as u32;
    uniform.beam_falloff = BEAM_FALLOFF as f32;
    uniform.origin = wrapped_uv(terrain.origin());
}

fn advance_wind_drift(
    time: Res<Time>,
    mut uniform: ResMut<SharedUniform>,
    mut drift: Local<DVec2>,
) {
    *drift += uniform.wind.as_dvec2() * time.delta_secs_f64();
    uniform.wind_drift = drift.rem_euclid(DVec2::splat(DRIFT_PERIOD)).as_vec2();
}

#[derive(Resource, Deref)]
pub(crate) struct SharedUniformBuffer(UniformBuffer<SharedUniform>);

impl FromWorld for SharedUniformBuffer {
    fn from_world(world: &mut World) -> Self {
        let mut buffer = UniformBuffer::default();
        buffer.write_buffer(world.resource(), world.resource());
        Self(buffer)
    }
}

// The buffer is created when the renderer starts, which may be after this system first runs.
fn extract(uniform: Extract<Res<SharedUniform>>, buffer: Option<ResMut<SharedUniformBuffer>>) {
    if let Some(mut buffer) = buffer {
        buffer.0.set(uniform.clone());
    }
}

fn upload(
    mut buffer: ResMut<SharedUniformBuffer>,
    device: Res<RenderDevice>,
    queue: Res<RenderQueue>,
) {
    buffer.0.write_buffer(&device, &queue);
}

/// `StandardMaterial`, whose vertex shader can read the [`SharedUniform`].
pub(crate) type SharedUniformMaterial = ExtendedMaterial<StandardMaterial, SharedUniformExtension>;

/// A material extension that only adds the shared bindings. The far shadows and the weather maps are
/// for the vertex shader or else for the fragment shader, since each stage has its own limit.
#[derive(Asset, TypePath, Clone, Copy, Debug, Default)]
pub(crate) struct SharedUniformExtension<const IS_PER_PIXEL: bool = false>;

impl<const IS_PER_PIXEL: bool> MaterialExtension for SharedUniformExtension<IS_PER_PIXEL> {}

// A derived `AsBindGroup` would create a buffer for each material instead of sharing one.
impl<const IS_PER_PIXEL: bool> AsBindGroup for SharedUniformExtension<IS_PER_PIXEL> {
    type Data = ();
    type Param = (
        SRes<SharedUniformBuffer>,
        SRes<RenderAssets<GpuImage>>,
        (SRes<MaterialFeatures>, SRes<FallbackImage>),
    );

    fn label() -> &'static str {
        "terrain_shared_uniform"
    }

    fn bind_group_data(&self) {}

    fn unprepared_bind_group(
        &self,
        _: &BindGroupLayout,
        _: &RenderDevice,
        (shared, images, (features, fallback)): &mut SystemParamItem<Self::Param>,
        _: bool,
    ) -> Result<UnpreparedBindGroup, AsBindGroupError> {
        let buffer = shared.0.buffer().ok_or(AsBindGroupError::RetryNextUpdate)?;
        let image = |id| images.get(id).ok_or(AsBindGroupError::RetryNextUpdate);
        let textures = [
            (TextureViewDimension::D2Array, image(FAR_SHADOW_MAP.id())?),
            (TextureViewDimension::D2Array, image(WEATHER_TEXTURE.id())?),
            (TextureViewDimension::D2, features.overlay_image.map_or(Ok(&fallback.d2), image)?),
        ];
        let textures = textures.into_iter().flat_map(|(dimension, image)| {
            [
                OwnedBindingResource::TextureView(dimension, image.texture_view.clone()),
                OwnedBindingResource::Sampler(SamplerBindingType::Filtering, image.sampler.clone()),
            ]
        });
        let resources = [OwnedBindingResource::Buffer(buffer.clone())].into_iter().chain(textures);
        Ok(UnpreparedBindGroup {
            bindings: BindingResources((FIRST_BINDING..).zip(resources).collect()),
        })
    }

    fn bind_group_layout_entries(_: &RenderDevice, _: bool) -> Vec<BindGroupLayoutEntry> {
        let stage = if IS_PER_PIXEL { ShaderStages::FRAGMENT } else { ShaderStages::VERTEX };
        let (texels, filter) =
            (TextureSampleType::Float { filterable: true }, sampler(SamplerBindingType::Filtering));
        let entries = [
            (uniform_buffer::<SharedUniform>(false), ShaderStages::VERTEX_FRAGMENT),
            (texture_2d_array(texels), stage),
            (filter, stage),
            (texture_2d_array(texels), stage),
            (filter, stage),
            (texture_2d(texels), ShaderStages::FRAGMENT),
            (filter, ShaderStages::FRAGMENT),
        ];
        let numbered = entries.into_iter().zip(FIRST_BINDING..);
        numbered.map(|((entry, stage), binding)| entry.build(binding, stage)).collect()
    }
}
