//! Detects when the renderer first draws a world, for the `TerrainDrawn` event.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    time::Duration,
};

use bevy::{
    pbr::{PreparedMaterial, RenderMaterialInstances},
    prelude::*,
    render::{
        Render, RenderApp, RenderSystems,
        erased_render_asset::ErasedRenderAssets,
        extract_resource::{ExtractResource, ExtractResourcePlugin},
        render_resource::{PipelineCache, PipelineDescriptor},
        sync_world::MainEntity,
    },
};

use super::{
    chunk::TerrainChunk,
    lifecycle::{LoadMilestone, TerrainCameras, TerrainStatus, TerrainSystems},
};

/// The consecutive frames with no material or pipeline pending after which the land counts as
/// drawn. One frame is too few, since a finished pipeline can cause another to be queued a frame
/// later.
const IDLE_FRAMES: u32 = 3;
/// How long `TerrainDrawn` waits for a shader or a texture that may never load.
const TIMEOUT: Duration = Duration::from_secs(30);
/// The frames that must also pass before the timeout, since a software driver can take seconds for
/// each.
const TIMEOUT_FRAMES: u32 = 20;

/// The state of the wait for a world's first draw. It is extracted to the render world, which may
/// be a frame behind.
#[derive(Resource, ExtractResource, Clone, Default)]
struct FirstDrawWatch {
    /// The real time at which the wait began, or `None` while nothing is awaited.
    since: Option<Duration>,
    /// Frames since the wait began.
    frames: u32,
    /// One visible chunk, if any. Its material is checked on behalf of all chunks.
    chunk: Option<Entity>,
    /// Consecutive frames in which the render world had nothing to prepare. Both worlds share the
    /// counter.
    idle_frames: Arc<AtomicU32>,
}

pub(crate) fn plugin(app: &mut App) {
    let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
    render_app.add_systems(Render, count_idle_frames.in_set(RenderSystems::Cleanup));
    app.init_resource::<FirstDrawWatch>()
        .add_plugins(ExtractResourcePlugin::<FirstDrawWatch>::default())
        .add_systems(PostUpdate, watch.in_set(TerrainSystems::Dress));
}

fn watch(
    cameras: TerrainCameras,
    chunks: Query<(Entity, &ViewVisibility), With<TerrainChunk>>,
    time: Res<Time<Real>>,
    mut watch: ResMut<FirstDrawWatch>,
    mut status: ResMut<TerrainStatus>,
) {
    let is_due =
        status.milestone == LoadMilestone::Ready && cameras.viewing_terrain().next().is_some();
    if is_due {
        let in_view = chunks.iter().find(|(_, visibility)| visibility.get());
        watch.chunk = in_view.map(|(chunk, _)| chunk);
        watch.since.get_or_insert(time.elapsed());
        watch.frames += 1;
    } else if watch.since.is_some() {
        *watch = FirstDrawWatch::default();
    }
    let is_overdue = watch.frames > TIMEOUT_FRAMES
        && watch.since.is_some_and(|since| time.elapsed() - since > TIMEOUT);
    if is_overdue {
        warn!(
            "`TerrainDrawn` waits no longer: the chunks lack a material, or a shader or texture is missing"
        );
    }
    let is_drawn = is_overdue || watch.idle_frames.load(Relaxed) >= IDLE_FRAMES;
    status.reborrow().map_unchanged(|status| &mut status.awaits_renderer).set_if_neq(!is_drawn);
}

fn count_idle_frames(
    watch: If<Res<FirstDrawWatch>>,
    pipelines: Res<PipelineCache>,
    instances: Res<RenderMaterialInstances>,
    materials: Res<ErasedRenderAssets<PreparedMaterial>>,
) {
    // A material is not prepared, and queues no pipeline, until its textures have loaded.
    let is_prepared = |chunk: Entity| {
        let instance = instances.instances.get(&MainEntity::from(chunk));
        instance.is_some_and(|instance| materials.get(instance.asset_id).is_some())
    };
    if watch.since.is_some() && watch.chunk.is_none_or(is_prepared) && !is_compiling(&pipelines) {
        watch.idle_frames.fetch_add(1, Relaxed);
    } else {
        watch.idle_frames.store(0, Relaxed);
    }
}

/// Whether any pipeline is still waiting to be compiled.
fn is_compiling(cache: &PipelineCache) -> bool {
    // On WebGL2, Bevy queues a compute pipeline with no shader, which waits for ever.
    let has_shader = |id| match cache.pipelines().nth(id).map(|pipeline| &pipeline.descriptor) {
        Some(PipelineDescriptor::ComputePipelineDescriptor(compute)) => {
            compute.shader != Handle::default()
        }
        _ => true,
    };
    cache.waiting_pipelines().any(has_shader)
}
