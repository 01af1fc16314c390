//! The render pass that ray marches the clouds, into a target that is much smaller than the view.
//!
//! It runs before each camera's main pass, in which `clouds.wgsl` composites the result. Cameras are
//! rendered one after another, so they all share one target.

use bevy::{
    asset::{embedded_asset, load_embedded_asset},
    core_pipeline::{Core3d, Core3dSystems, core_3d::Transparent3d},
    prelude::*,
    render::{
        GpuResourceAppExt, RenderApp,
        extract_resource::{ExtractResource, ExtractResourcePlugin},
        render_asset::RenderAssets,
        render_phase::ViewSortedRenderPhases,
        render_resource::{binding_types::*, *},
        renderer::{RenderAdapter, RenderContext, ViewQuery},
        sync_world::MainEntity,
        texture::GpuImage,
        view::{ExtractedView, ViewUniform, ViewUniformOffset, ViewUniforms},
    },
    shader::ShaderDefVal,
};

use crate::scene::{
    shared_uniform::{SharedUniform, SharedUniformBuffer, WEATHER_TEXTURE},
    texture::layered,
};

const FORMAT: TextureFormat = TextureFormat::Rgba16Float;
/// The target's slices: the colour of the near clouds, that of the far ones, and the depths of both.
const SLICES: usize = 3;
/// The numbers of the march's bindings. Its shader shares code with materials, which fixes them.
const BINDINGS: (u32, u32, u32, u32, u32, u32) = (0, 1, 2, 110, 113, 114);

/// What the march reads and writes in this frame.
#[derive(Resource, ExtractResource, Clone, Default)]
pub(super) struct CloudMarch {
    /// The entity that composites the clouds. The march is skipped for a camera that does not draw it.
    pub composite: Option<Entity>,
    pub billows: Handle<Image>,
    pub target: Handle<Image>,
}

pub(super) fn plugin(app: &mut App) {
    embedded_asset!(app, "cloud_march.wgsl");
    app.init_resource::<CloudMarch>().add_plugins(ExtractResourcePlugin::<CloudMarch>::default());
    if let Some(renderer) = app.get_sub_app_mut(RenderApp) {
        renderer
            .init_gpu_resource::<MarchPipeline>()
            .add_systems(Core3d, march_clouds.before(Core3dSystems::MainPass));
    }
}

/// Whether the GPU can render to the march's target, which on WebGL2 takes a common extension.
pub(super) fn is_supported(adapter: &RenderAdapter) -> bool {
    let usages = adapter.get_texture_format_features(FORMAT).allowed_usages;
    usages.contains(TextureUsages::RENDER_ATTACHMENT)
}

/// A new target for the march.
pub(super) fn target(size: UVec2) -> Image {
    let mut image = layered([size.x, size.y, SLICES as u32], FORMAT, TextureViewDimension::D2Array);
    image.texture_descriptor.usage |= TextureUsages::RENDER_ATTACHMENT;
    Image { sampler: bevy::image::ImageSampler::linear(), ..image }
}

#[derive(Resource)]
struct MarchPipeline {
    layout: BindGroupLayoutDescriptor,
    id: Option<CachedRenderPipelineId>,
}

impl FromWorld for MarchPipeline {
    fn from_world(world: &mut World) -> Self {
        let (texels, filter) =
            (TextureSampleType::Float { filterable: true }, sampler(SamplerBindingType::Filtering));
        let entries = BindGroupLayoutEntries::with_indices(
            ShaderStages::VERTEX_FRAGMENT,
            (
                (BINDINGS.0, uniform_buffer::<ViewUniform>(true)),
                (BINDINGS.1, texture_3d(texels)),
                (BINDINGS.2, filter),
                (BINDINGS.3, uniform_buffer::<SharedUniform>(false)),
                (BINDINGS.4, texture_2d_array(texels)),
                (BINDINGS.5, filter),
            ),
        );
        let layout = BindGroupLayoutDescriptor::new("terrain_cloud_march", &entries);
        let shader = load_embedded_asset!(world, "cloud_march.wgsl");
        let shader_defs = vec![ShaderDefVal::UInt("MATERIAL_BIND_GROUP".into(), 0)];
        let descriptor = RenderPipelineDescriptor {
            label: Some(layout.label.clone()),
            layout: vec![layout.clone()],
            vertex: VertexState {
                shader: shader.clone(),
                shader_defs: shader_defs.clone(),
                ..default()
            },
            primitive: PrimitiveState { topology: PrimitiveTopology::TriangleStrip, ..default() },
            fragment: Some(FragmentState {
                shader,
                shader_defs,
                targets: vec![Some(FORMAT.into()); SLICES],
                ..default()
            }),
            ..default()
        };
        let queue = || world.resource::<PipelineCache>().queue_render_pipeline(descriptor);
        Self { id: is_supported(world.resource()).then(queue), layout }
    }
}

fn march_clouds(
    view: ViewQuery<(&ExtractedView, &ViewUniformOffset)>,
    (march, phases): (If<Res<CloudMarch>>, Res<ViewSortedRenderPhases<Transparent3d>>),
    (pipeline, cache): (Res<MarchPipeline>, Res<PipelineCache>),
    (views, shared): (Res<ViewUniforms>, Res<SharedUniformBuffer>),
    images: Res<RenderAssets<GpuImage>>,
    mut context: RenderContext,
) {
    let (view, offset) = view.into_inner();
    let composite = march.composite.map(MainEntity::from);
    let is_drawn = phases
        .get(&view.retained_view_entity)
        .is_some_and(|phase| phase.items.keys().any(|&(_, entity)| Some(entity) == composite));
    let textures = [&march.billows, &WEATHER_TEXTURE, &march.target].map(|it| images.get(it));
    let (true, Some(compiled), Some(shared), [Some(billows), Some(weather), Some(target)]) = (
        is_drawn,
        pipeline.id.and_then(|id| cache.get_render_pipeline(id)),
        shared.binding(),
        textures,
    ) else {
        return;
    };
    let bind_group = context.render_device().create_bind_group(
        None,
        &cache.get_bind_group_layout(&pipeline.layout),
        &BindGroupEntries::with_indices((
            (BINDINGS.0, &views.uniforms),
            (BINDINGS.1, &billows.texture_view),
            (BINDINGS.2, &billows.sampler),
            (BINDINGS.3, shared),
            (BINDINGS.4, &weather.texture_view),
            (BINDINGS.5, &weather.sampler),
        )),
    );
    let slices: [_; SLICES] = std::array::from_fn(|slice| {
        target.texture.create_view(&TextureViewDescriptor {
            dimension: Some(TextureViewDimension::D2),
            base_array_layer: slice as u32,
            array_layer_count: Some(1),
            ..default()
        })
    });
    let attachments = slices.each_ref().map(|view| {
        let (depth_slice, resolve_target) = (None, None);
        Some(RenderPassColorAttachment { view, depth_slice, resolve_target, ops: default() })
    });
    let mut pass = context.begin_tracked_render_pass(RenderPassDescriptor {
        label: Some(&pipeline.layout.label),
        color_attachments: &attachments,
        ..default()
    });
    pass.set_render_pipeline(compiled);
    pass.set_bind_group(0, &bind_group, &[offset.offset]);
    pass.draw(0..4, 0..1);
}
