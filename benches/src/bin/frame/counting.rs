//! Counts a frame's draw calls, triangles and GPU memory.

use std::{
    any::TypeId,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use bevy::{
    camera::visibility::{CascadesVisibleEntities, VisibleEntities},
    core_pipeline::core_3d::{AlphaMask3d, Opaque3d, Transparent3d},
    pbr::Shadow,
    prelude::*,
    render::{
        RenderApp,
        mesh::{RenderMesh, RenderMeshBufferInfo},
        render_asset::RenderAssets,
        render_phase::{Draw, DrawError, DrawFunctions, PhaseItem, TrackedRenderPass},
        renderer::RenderDevice,
    },
};
use bevy_diamond_square::PlantDrawCounts;

/// How much was drawn in one kind of render pass.
#[derive(Default)]
pub struct DrawCounts {
    /// Draw calls. An indirect call that draws many meshes counts once.
    pub calls: usize,
    pub meshes: usize,
    pub triangles: usize,
}

/// Draw call counters for the main pass and for the shadow passes. Reading a counter resets it.
#[derive(Resource, Default)]
struct DrawCallCounters([Arc<AtomicUsize>; 2]);

/// Wraps one of Bevy's draw functions to count its calls, each of which is one wgpu draw call.
struct CountingDraw<P>(Box<dyn Draw<P>>, Arc<AtomicUsize>);

impl<P: PhaseItem> Draw<P> for CountingDraw<P> {
    fn prepare(&mut self, world: &World) {
        self.0.prepare(world);
    }

    fn draw<'w>(
        &mut self,
        world: &'w World,
        pass: &mut TrackedRenderPass<'w>,
        view: Entity,
        item: &P,
    ) -> Result<(), DrawError> {
        self.1.fetch_add(1, Relaxed);
        self.0.draw(world, pass, view, item)
    }
}

pub fn count_calls(renderer: &mut World) {
    fn wrap<P: PhaseItem>(renderer: &World, count: &Arc<AtomicUsize>) {
        let functions = &mut renderer.resource::<DrawFunctions<P>>().write().draw_functions;
        let counted =
            |function| Box::new(CountingDraw(function, count.clone())) as Box<dyn Draw<P>>;
        *functions = functions.drain(..).map(counted).collect();
    }

    let calls = DrawCallCounters::default();
    let [main, shadows] = &calls.0;
    wrap::<Opaque3d>(renderer, main);
    wrap::<AlphaMask3d>(renderer, main);
    wrap::<Transparent3d>(renderer, main);
    wrap::<Shadow>(renderer, shadows);
    renderer.insert_resource(calls);
}

/// Counts what the last frame drew in its main pass, and in its shadow passes.
pub fn drawn(app: &mut App, camera: Entity) -> [DrawCounts; 2] {
    let mut lights = app.world_mut().query::<&CascadesVisibleEntities>();
    let (world, renderer) = (app.world(), app.sub_app(RenderApp).world());
    let meshes = renderer.resource::<RenderAssets<RenderMesh>>();
    let tally = |entities: &mut dyn Iterator<Item = &Entity>, calls: &AtomicUsize| {
        let mut drawn = DrawCounts { calls: calls.swap(0, Relaxed), ..default() };
        for mesh in entities.filter_map(|&entity| meshes.get(world.get::<Mesh3d>(entity)?)) {
            let corners = match mesh.buffer_info {
                RenderMeshBufferInfo::Indexed { count, .. } => count,
                RenderMeshBufferInfo::NonIndexed => mesh.vertex_count,
            };
            drawn.meshes += 1;
            drawn.triangles += corners as usize / 3;
        }
        drawn
    };
    let seen = world.get::<VisibleEntities>(camera).expect("a camera has a list of them");
    let cascades = lights.iter(world).flat_map(|light| light.entities.values().flatten());
    let [main, shadows] = &renderer.resource::<DrawCallCounters>().0;
    let mut counts = [
        tally(&mut seen.iter(TypeId::of::<Mesh3d>()), main),
        tally(&mut cascades.flat_map(|cascade| &cascade.entities), shadows),
    ];
    // The plants' own draw functions are counted above too, which adds a few calls too many.
    let plants = world.get_resource::<PlantDrawCounts>().map(|it| [it.cameras(), it.shadows()]);
    for (count, plants) in counts.iter_mut().zip(plants.unwrap_or_default()) {
        count.calls += plants.calls;
        count.triangles += plants.triangles;
    }
    counts
}

/// The GPU memory that wgpu has allocated, in millions of bytes. Only Vulkan and DirectX report it;
/// on other backends both fields are NaN.
pub struct GpuMemory {
    /// The staging buffers that hold this frame's uploads.
    pub upload_mb: f64,
    /// All other buffers and textures.
    pub gpu_mb: f64,
}

impl GpuMemory {
    pub fn of(device: &RenderDevice) -> Self {
        let Some(report) = device.wgpu_device().generate_allocator_report() else {
            return Self { upload_mb: f64::NAN, gpu_mb: f64::NAN };
        };
        let staged = report.allocations.iter().filter(|one| one.name.contains("Staging"));
        let staged: u64 = staged.map(|one| one.size).sum();
        // No frame is without uploads, since each writes its cameras' uniforms.
        assert!(staged > 0, "wgpu no longer names its staging buffers");
        let rest = report.total_allocated_bytes - staged;
        Self { upload_mb: staged as f64 / 1e6, gpu_mb: rest as f64 / 1e6 }
    }
}
