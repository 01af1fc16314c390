//! An app that renders off screen at a real 60 Hz, with all its systems on one thread.
//!
//! Unless passes are measured, each frame does everything but the drawing itself: the cameras'
//! command buffers are recorded and then discarded. A software driver would take a second to run
//! them, on the cores being timed.

use std::{
    collections::BTreeMap,
    thread::sleep,
    time::{Duration, Instant},
};

use bevy::{
    camera::{Hdr, RenderTarget},
    core_pipeline::{Core3d, tonemapping::Tonemapping},
    ecs::schedule::SingleThreadedExecutor,
    light::{CascadeShadowConfigBuilder, cluster::GlobalClusterSettings},
    log::LogPlugin,
    prelude::*,
    render::{
        RenderApp, RenderPlugin,
        error_handler::RenderErrorHandler,
        pipelined_rendering::PipelinedRenderingPlugin,
        render_resource::{PollType, TextureFormat},
        renderer::{
            PendingCommandBuffers, RenderAdapterInfo, RenderDevice, RenderGraph, RenderGraphSystems,
        },
        settings::{WgpuFeatures, WgpuLimits, WgpuSettings, WgpuSettingsPriority},
    },
    window::ExitCondition,
};
use bevy_diamond_square::{TerrainQuality, TerrainWeatherPlugin, prelude::*};
use bevy_diamond_square_benches::timed;

use crate::{
    counting::{self, DrawCounts, GpuMemory},
    trace::{self, Clock, Trace},
};

pub const FRAME: Duration = Duration::from_nanos(16_666_667);
const SIZE: UVec2 = UVec2::new(1920, 1080);
/// How many frames to wait after loading, for the renderer to take in the new assets.
const SETTLE_FRAMES: usize = 30;

/// Which limits and features the GPU device is given.
#[derive(Clone, Copy)]
pub enum DeviceLimits {
    Native,
    WebGl2,
}

/// What an app measures.
#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    /// The CPU time of whole frames, and what they would draw.
    Frames,
    /// The CPU time of each system.
    Systems,
    /// The GPU time of each pass. Only such an app really draws.
    Passes,
}

pub struct FrameStats {
    pub cpu_ms: f64,
    pub main: DrawCounts,
    pub shadows: DrawCounts,
    pub upload_mb: f64,
    pub gpu_mb: f64,
    /// Whether all the requested chunks, scatter and plants had loaded.
    pub is_ready: bool,
}

/// The seconds that it took to measure GPU memory, and that memory just before the frame's submit.
#[derive(Resource)]
struct GpuMemorySample(f64, GpuMemory);

pub struct OffscreenApp {
    app: App,
    camera: Entity,
}

impl OffscreenApp {
    /// The baseline app: no terrain, and a sun with as many shadow cascades as the terrain's sky
    /// has.
    pub fn without_terrain(measure: Measure) -> Self {
        let mut offscreen = Self::new(app(DeviceLimits::Native), measure);
        let sun = DirectionalLight { shadow_maps_enabled: true, ..default() };
        let cascades = CascadeShadowConfigBuilder { num_cascades: 4, ..default() };
        offscreen.app.world_mut().spawn((sun, cascades.build()));
        (0..SETTLE_FRAMES).for_each(|_| _ = offscreen.play(Transform::IDENTITY));
        offscreen
    }

    pub fn with_terrain(
        seed: u64,
        limits: DeviceLimits,
        measure: Measure,
        quality: TerrainQuality,
        has_weather: bool,
    ) -> Self {
        let mut app = app(limits);
        app.insert_resource(quality);
        app.add_plugins((
            TerrainPlugin::default(),
            TerrainPlantsPlugin::default(),
            TerrainSkyPlugin::default(),
        ))
        .insert_resource(TerrainGenerator::from_preset(Preset::Highlands).with_seed(seed));
        if has_weather {
            app.add_plugins(TerrainWeatherPlugin::default());
        }
        let mut offscreen = Self::new(app, measure);
        offscreen.set_active(false);
        while offscreen.terrain().is_empty() {
            offscreen.update(Transform::IDENTITY);
            sleep(FRAME);
        }
        offscreen.set_active(true);
        offscreen
    }

    fn new(mut app: App, measure: Measure) -> Self {
        app.finish();
        app.cleanup();
        // GPU light clustering waits for a readback, which discarded command buffers never deliver.
        app.world_mut().resource_mut::<GlobalClusterSettings>().gpu_clustering = None;
        let renderer = app.sub_app_mut(RenderApp);
        counting::count_calls(renderer.world_mut());
        if measure == Measure::Passes {
            renderer.edit_schedule(Core3d, |passes| trace::instrument(passes, Clock::Gpu));
        } else {
            let after_recording = discard_drawing.after(RenderGraphSystems::Render);
            renderer.add_systems(RenderGraph, after_recording.before(RenderGraphSystems::Submit));
        }
        use_one_thread(renderer.world_mut(), measure);
        use_one_thread(app.world_mut(), measure);

        let image = Image::new_target_texture(SIZE.x, SIZE.y, TextureFormat::Rgba8UnormSrgb, None);
        let target = RenderTarget::Image(app.world_mut().add_asset(image).into());
        // The sky would turn HDR on. The baseline has it too, so that its targets cost the terrain
        // nothing.
        let camera = (Camera3d::default(), Hdr, target, Tonemapping::AcesFitted);
        Self { camera: app.world_mut().spawn(camera).id(), app }
    }

    /// Puts a cube before the camera, which shows what Bevy spends on drawing any mesh at all.
    pub fn spawn_cube(&mut self) {
        let world = self.app.world_mut();
        let mesh = Mesh3d(world.add_asset(Cuboid::default()));
        let material = MeshMaterial3d::<StandardMaterial>(world.add_asset(Color::WHITE));
        world.spawn((mesh, material, Transform::from_xyz(0.0, 0.0, -5.0)));
        (0..SETTLE_FRAMES).for_each(|_| _ = self.play(Transform::IDENTITY));
    }

    pub fn insert_resource(&mut self, resource: impl Resource) {
        self.app.insert_resource(resource);
    }

    pub fn terrain(&self) -> &Terrain {
        self.app.world().resource()
    }

    /// Holds the camera at `place` until everything has loaded.
    pub fn settle(&mut self, place: Transform) {
        let mut calm = 0;
        while calm < SETTLE_FRAMES {
            calm = if self.play(place).is_ready { calm + 1 } else { 0 };
        }
    }

    /// Loads everything around `place` while the camera is off, so that no frame is drawn.
    pub fn load_unseen(&mut self, place: Transform) {
        self.set_active(false);
        let mut calm = 0;
        while calm < SETTLE_FRAMES {
            self.update(place);
            calm = if self.is_ready() { calm + 1 } else { 0 };
            sleep(FRAME / 4);
        }
        self.set_active(true);
    }

    fn set_active(&mut self, is_active: bool) {
        let mut camera = self.app.world_mut().entity_mut(self.camera);
        camera.insert(TerrainViewer).get_mut::<Camera>().expect("it is one").is_active = is_active;
    }

    fn is_ready(&self) -> bool {
        self.app.world().get_resource().is_some_and(TerrainStatus::is_ready)
    }

    pub fn adapter_name(&self) -> String {
        let adapter = self.app.world().resource::<RenderAdapterInfo>();
        format!("{} ({})", adapter.name, adapter.driver_info)
    }

    /// Runs one frame with the camera at `place`, and returns the seconds of each timed system.
    pub fn trace(&mut self, place: Transform) -> BTreeMap<String, f64> {
        let take = |app: &mut App| {
            let mut both = Trace::take(app.world_mut());
            both.append(&mut Trace::take(app.sub_app_mut(RenderApp).world_mut()));
            both
        };
        let start = Instant::now();
        take(&mut self.app);
        self.update(place);
        sleep(FRAME.saturating_sub(start.elapsed()));
        take(&mut self.app)
    }

    fn update(&mut self, place: Transform) {
        let mut camera = self.app.world_mut().entity_mut(self.camera);
        camera.get_mut::<Transform>().expect("a camera has a place").set_if_neq(place);
        // Waiting for the device frees the last frame's staging buffers.
        let device = self.app.world().resource::<RenderDevice>();
        device.poll(PollType::wait_indefinitely()).expect("the device is not lost");
        self.app.update();
    }

    /// Runs and measures one frame with the camera at `place`.
    pub fn play(&mut self, place: Transform) -> FrameStats {
        let start = Instant::now();
        self.update(place);
        let seconds = start.elapsed().as_secs_f64();

        let [main, shadows] = counting::drawn(&mut self.app, self.camera);
        let GpuMemorySample(surveying, memory) = self.app.sub_app(RenderApp).world().resource();
        sleep(FRAME.saturating_sub(start.elapsed()));
        let (upload_mb, gpu_mb) = (memory.upload_mb, memory.gpu_mb);
        let is_ready = self.is_ready();
        FrameStats {
            cpu_ms: 1e3 * (seconds - surveying),
            main,
            shadows,
            upload_mb,
            gpu_mb,
            is_ready,
        }
    }
}

fn app(limits: DeviceLimits) -> App {
    let settings = match limits {
        DeviceLimits::Native => WgpuSettings::default(),
        DeviceLimits::WebGl2 => WgpuSettings {
            priority: WgpuSettingsPriority::WebGL2,
            features: WgpuFeatures::empty(),
            limits: WgpuLimits::downlevel_webgl2_defaults(),
            ..default()
        },
    };
    let no_window =
        WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() };
    // Bevy runs some loops on the compute pool. One thread keeps results alike on all machines.
    let mut pools = TaskPoolPlugin::default();
    pools.task_pool_options.compute.max_threads = 1;
    let plugins = DefaultPlugins
        .set(pools)
        .set(no_window)
        .set(RenderPlugin {
            render_creation: settings.into(),
            synchronous_pipeline_compilation: true,
            ..default()
        })
        .disable::<PipelinedRenderingPlugin>()
        .disable::<LogPlugin>();
    let mut app = App::new();
    // Panic on a render error. By default Bevy only logs the error, and stops drawing.
    app.add_plugins(plugins)
        .insert_resource(RenderErrorHandler(|error, _, _| panic!("{}", error.description)));
    app
}

fn use_one_thread(world: &mut World, measure: Measure) {
    for (_, schedule) in world.resource_mut::<Schedules>().iter_mut() {
        schedule.set_executor(SingleThreadedExecutor::new());
        if measure == Measure::Systems {
            trace::instrument(schedule, Clock::Cpu);
        }
    }
}

fn discard_drawing(world: &mut World) {
    world.resource_mut::<PendingCommandBuffers>().take();
    let (seconds, memory) = timed(|| GpuMemory::of(world.resource()));
    world.insert_resource(GpuMemorySample(seconds, memory));
}
