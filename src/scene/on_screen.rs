//! Finds out when the renderer really draws the land.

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
    lifecycle::{Cameras, Milestone, TerrainStatus, TerrainSystems},
};

/// Frames in a row with nothing left to prepare. One pipeline can call for another a frame later.
const CALM_FRAMES: u32 = 3;
/// How long a loading screen is held for a shader or a texture that may never come.
const PATIENCE: Duration = Duration::from_secs(30);
/// It is held for this many frames too, since a software driver can take seconds over each.
const PATIENT_FRAMES: u32 = 20;

/// What the main world asks of the render world, which may be a frame behind.
#[derive(Resource, ExtractResource, Clone, Default)]
struct Watch {
    /// When the wait began, while there is one.
    since: Option<Duration>,
    frames: u32,
    /// A chunk in view, if there is one, which stands for all.
    chunk: Option<Entity>,
    calm_frames: Arc<AtomicU32>,
}

pub(crate) fn plugin(app: &mut App) {
    let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
    render_app.add_systems(Render, count.in_set(RenderSystems::Cleanup));
    app.init_resource::<Watch>()
        .add_plugins(ExtractResourcePlugin::<Watch>::default())
        .add_systems(PostUpdate, watch.in_set(TerrainSystems::Dress));
}

fn watch(
    cameras: Cameras,
    chunks: Query<(Entity, &ViewVisibility), With<TerrainChunk>>,
    time: Res<Time<Real>>,
    mut watch: ResMut<Watch>,
    mut status: ResMut<TerrainStatus>,
) {
    let is_due = status.milestone == Milestone::Ready && cameras.seeing_land().next().is_some();
    if is_due {
        let in_view = chunks.iter().find(|(_, visibility)| visibility.get());
        watch.chunk = in_view.map(|(chunk, _)| chunk);
        watch.since.get_or_insert(time.elapsed());
        watch.frames += 1;
    } else if watch.since.is_some() {
        *watch = Watch::default();
    }
    let is_overdue = watch.frames > PATIENT_FRAMES
        && watch.since.is_some_and(|since| time.elapsed() - since > PATIENCE);
    if is_overdue {
        warn!(
            "`TerrainDrawn` waits no longer: the chunks lack a material, or a shader or texture is missing"
        );
    }
    let is_drawn = is_overdue || watch.calm_frames.load(Relaxed) >= CALM_FRAMES;
    status.reborrow().map_unchanged(|status| &mut status.awaits_renderer).set_if_neq(!is_drawn);
}

fn count(
    watch: If<Res<Watch>>,
    pipelines: Res<PipelineCache>,
    instances: Res<RenderMaterialInstances>,
    materials: Res<ErasedRenderAssets<PreparedMaterial>>,
) {
    // A material waits for its textures, and has no pipeline until they are there.
    let is_prepared = |chunk: Entity| {
        let instance = instances.instances.get(&MainEntity::from(chunk));
        instance.is_some_and(|instance| materials.get(instance.asset_id).is_some())
    };
    if watch.since.is_some() && watch.chunk.is_none_or(is_prepared) && !is_compiling(&pipelines) {
        watch.calm_frames.fetch_add(1, Relaxed);
    } else {
        watch.calm_frames.store(0, Relaxed);
    }
}

pub(super) fn is_compiling(cache: &PipelineCache) -> bool {
    // On WebGL2, Bevy queues a compute pipeline with no shader, which waits for ever.
    let has_shader = |id| match cache.pipelines().nth(id).map(|pipeline| &pipeline.descriptor) {
        Some(PipelineDescriptor::ComputePipelineDescriptor(compute)) => {
            compute.shader != Handle::default()
        }
        _ => true,
    };
    cache.waiting_pipelines().any(has_shader)
}
