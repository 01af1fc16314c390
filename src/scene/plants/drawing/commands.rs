//! The render commands that draw a view's clusters in place of a proxy's mesh.

use std::sync::{Arc, Mutex};

use bevy::{
    core_pipeline::{
        core_3d::{AlphaMask3d, Opaque3d, Opaque3dBatchSetKey},
        deferred::AlphaMask3dDeferred,
        prepass::{
            AlphaMask3dPrepass, DeferredPrepass, DepthPrepass, MotionVectorPrepass, NormalPrepass,
        },
    },
    ecs::{
        query::ROQueryItem,
        system::{
            SystemParamItem,
            lifetimeless::{Read, SRes},
        },
    },
    material::labels::DrawFunctionLabel,
    pbr::{self, *},
    prelude::*,
    render::{
        Render, RenderSystems,
        render_phase::*,
        render_resource::{IndexFormat, PipelineCache},
        view::ExtractedView,
    },
};

use super::{ExtractedPlants, culling::PlantDrawLists};
use crate::{job::lock, scene::plants::material::PlantDrawFunctions};

/// What the plants drew in the last rendered frame, for all cameras together. Plants are instanced,
/// so a count of meshes or entities does not show their cost.
#[derive(Resource, Clone, Debug, Default)]
pub struct PlantDrawCounts(Arc<Mutex<CountsByFrame>>);

/// The counts of the cameras' passes and of the shadow passes.
#[derive(Debug, Default)]
struct CountsByFrame {
    current: [DrawCount; 2],
    last: [DrawCount; 2],
}

/// The work in one kind of render pass.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DrawCount {
    /// Draw calls.
    pub calls: usize,
    /// The triangles sent to the GPU. A triangle counts once for depth and once for colour.
    pub triangles: usize,
}

impl PlantDrawCounts {
    /// The counts of the cameras' own passes, prepasses included.
    pub fn cameras(&self) -> DrawCount {
        lock(&self.0).last[0]
    }

    /// The counts of all shadow maps.
    pub fn shadows(&self) -> DrawCount {
        lock(&self.0).last[1]
    }
}

type DrawInMainPass = (
    SetItemPipeline,
    SetMeshViewBindGroup<0>,
    SetMeshViewBindingArrayBindGroup<1>,
    SetMeshBindGroup<2>,
    SetMaterialBindGroup<MATERIAL_BIND_GROUP_INDEX>,
    DrawClusters,
);

type DrawInPrepass = (
    SetItemPipeline,
    SetPrepassViewBindGroup<0>,
    SetPrepassViewEmptyBindGroup<1>,
    SetMeshBindGroup<2>,
    SetMaterialBindGroup<MATERIAL_BIND_GROUP_INDEX>,
    DrawClusters,
);

pub(super) fn add(renderer: &mut SubApp) {
    renderer
        .add_render_command::<Opaque3d, DrawInMainPass>()
        .add_render_command::<AlphaMask3d, DrawInMainPass>()
        .add_render_command::<Transmissive3d, DrawInMainPass>()
        .add_render_command::<AlphaMask3dPrepass, DrawInPrepass>()
        .add_render_command::<AlphaMask3dDeferred, DrawInPrepass>()
        .add_render_command::<Shadow, DrawInPrepass>()
        .add_systems(
            Render,
            draw_depth_first.after(RenderSystems::PhaseSort).before(RenderSystems::Prepare),
        )
        .add_systems(Render, publish_counts.in_set(RenderSystems::Cleanup));
    let functions = draw_functions(renderer.world());
    renderer.insert_resource(functions);
}

fn draw_functions(world: &World) -> PlantDrawFunctions {
    fn id<P: PhaseItem, C: 'static>(world: &World) -> DrawFunctionId {
        world.resource::<DrawFunctions<P>>().read().id::<C>()
    }

    PlantDrawFunctions([
        (pbr::MainPassOpaqueDrawFunction.intern(), id::<Opaque3d, DrawInMainPass>(world)),
        (pbr::MainPassAlphaMaskDrawFunction.intern(), id::<AlphaMask3d, DrawInMainPass>(world)),
        (
            pbr::MainPassTransmissiveDrawFunction.intern(),
            id::<Transmissive3d, DrawInMainPass>(world),
        ),
        (
            pbr::PrepassAlphaMaskDrawFunction.intern(),
            id::<AlphaMask3dPrepass, DrawInPrepass>(world),
        ),
        (
            pbr::DeferredAlphaMaskDrawFunction.intern(),
            id::<AlphaMask3dDeferred, DrawInPrepass>(world),
        ),
        (pbr::ShadowsDrawFunction.intern(), id::<Shadow, DrawInPrepass>(world)),
    ])
}

/// Moves the depth-only proxies to the front of the opaque phase, which Bevy sorts by pipeline.
/// Meshes go before impostors, which lie behind them.
fn draw_depth_first(
    functions: Res<DrawFunctions<Opaque3d>>,
    (plants, specialised): (Res<ExtractedPlants>, Res<SpecializedMaterialPipelineCache>),
    mut phases: ResMut<ViewBinnedRenderPhases<Opaque3d>>,
) {
    let ours = functions.read().id::<DrawInMainPass>();
    for (view, phase) in phases.iter_mut() {
        let Some(pipelines) = specialised.get(view) else { continue };
        let impostors = plants.proxies.iter().filter(|(_, proxy)| proxy.is_impostor);
        let impostors: Vec<_> = impostors.filter_map(|(proxy, _)| pipelines.get(proxy)).collect();
        let order = |key: &Opaque3dBatchSetKey| {
            (key.draw_function != ours, impostors.contains(&&key.pipeline))
        };
        phase.multidrawable_meshes.sort_by_key(|key, _| order(key));
        phase.batchable_meshes.sort_by_key(|(key, _), _| order(key));
    }
}

fn publish_counts(counts: Res<PlantDrawCounts>) {
    let mut counts = lock(&counts.0);
    counts.last = std::mem::take(&mut counts.current);
}

struct DrawClusters;

type HasPrepasses =
    (Has<DepthPrepass>, Has<NormalPrepass>, Has<MotionVectorPrepass>, Has<DeferredPrepass>);

impl<P: PhaseItem> RenderCommand<P> for DrawClusters {
    type Param = (
        (SRes<ExtractedPlants>, SRes<PlantDrawLists>, SRes<PlantDrawCounts>),
        (SRes<SpecializedMaterialPipelineCache>, SRes<PipelineCache>),
    );
    type ViewQuery = (Entity, Read<ExtractedView>, Has<LightEntity>, HasPrepasses);
    type ItemQuery = ();

    fn render<'w>(
        item: &P,
        (entity, view, is_shadow_map, prepasses): ROQueryItem<'w, '_, Self::ViewQuery>,
        _: Option<()>,
        ((plants, lists, counts), (specialised, pipelines)): SystemParamItem<'w, '_, Self::Param>,
        pass: &mut TrackedRenderPass<'w>,
    ) -> RenderCommandResult {
        let lists = lists.into_inner();
        let (Some(proxy), Some((draws, scissor)), Some(instances)) = (
            plants.proxies.get(&item.main_entity()),
            lists.by_view.get(&entity),
            lists.instances.buffer(),
        ) else {
            return RenderCommandResult::Skip;
        };
        // Depth without colour would cut holes into the view while the colour pipeline compiles.
        let can_draw_color = || {
            let mut twins = plants
                .proxies
                .iter()
                .filter(|(_, it)| it.material == proxy.material && !it.is_depth_only);
            let id =
                twins.find_map(|(twin, _)| specialised.get(&view.retained_view_entity)?.get(twin));
            id.is_some_and(|&id| pipelines.get_render_pipeline(id).is_some())
        };
        let has_prepass = <[bool; 4]>::from(prepasses).contains(&true);
        if proxy.is_depth_only && (has_prepass || !can_draw_color()) {
            return RenderCommandResult::Skip;
        }

        let count = &mut lock(&counts.0).current[usize::from(is_shadow_map)];
        pass.set_vertex_buffer(0, instances.slice(..));
        if let Some(rect) = scissor {
            pass.set_scissor_rect(rect.min.x, rect.min.y, rect.width(), rect.height());
        }
        for draw in draws.iter().filter(|draw| draw.material == proxy.material) {
            pass.set_index_buffer(draw.indices.slice(..), IndexFormat::Uint32);
            pass.draw_indexed(0..draw.index_count, 0, draw.instances.clone());
            count.calls += 1;
            count.triangles += draw.index_count as usize / 3 * draw.instances.len();
        }
        if scissor.is_some() {
            pass.set_scissor_rect(0, 0, view.viewport.z, view.viewport.w);
        }
        RenderCommandResult::Success
    }
}
