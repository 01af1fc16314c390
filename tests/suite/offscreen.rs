//! An app that renders off screen through the real renderer, and takes screenshots.

mod pixels;

use std::{
    env,
    process::Command,
    sync::{Arc, Mutex},
    thread,
};

use bevy::{
    camera::RenderTarget,
    core_pipeline::tonemapping::{DebandDither, Tonemapping},
    log::LogPlugin,
    prelude::*,
    render::{
        RenderApp, RenderPlugin,
        error_handler::RenderErrorHandler,
        pipelined_rendering::PipelinedRenderingPlugin,
        render_resource::{CachedPipelineState, PipelineCache, TextureFormat},
        settings::{WgpuFeatures, WgpuLimits, WgpuSettings, WgpuSettingsPriority},
        view::screenshot::{Screenshot, ScreenshotCaptured},
    },
    shader::ShaderCacheError,
    window::ExitCondition,
    winit::WinitPlugin,
};
use bevy_diamond_square::{Coverage, TerrainAppearance, TerrainQuality, prelude::*};

pub use self::pixels::*;
use crate::harness::*;

pub struct OffscreenApp {
    pub app: App,
    pub camera: Entity,
    pub target: RenderTarget,
}

impl OffscreenApp {
    /// An app with jagged land at a low streaming quality, where cracks between chunks are widest.
    pub fn new(appearance: TerrainAppearance) -> Self {
        Self::with(appearance, ())
    }

    pub fn with<M>(appearance: TerrainAppearance, more: impl bevy::app::Plugins<M>) -> Self {
        Self::open(appearance, more, renderer(default()))
    }

    /// An app that compiles pipelines asynchronously, as a game does, so its first frames are
    /// empty.
    pub fn compiling_in_the_background() -> Self {
        Self::open(default(), (), default())
    }

    /// An app whose GPU device has only WebGL2's limits and features.
    pub fn as_on_webgl2() -> Self {
        Self::as_on_webgl2_with(())
    }

    pub fn as_on_webgl2_with<M>(more: impl bevy::app::Plugins<M>) -> Self {
        Self::open(default(), more, renderer(webgl2()))
    }

    fn open<M>(
        appearance: TerrainAppearance,
        more: impl bevy::app::Plugins<M>,
        renderer: RenderPlugin,
    ) -> Self {
        let Self { mut app, target, .. } = Self::empty(appearance, more, renderer);
        let camera =
            app.world_mut().spawn((Camera3d::default(), target.clone(), exact_colors())).id();
        let sun = DirectionalLight { illuminance: 3000.0, shadow_maps_enabled: true, ..default() };
        app.world_mut()
            .spawn((sun, Transform::default().looking_to(Vec3::new(1.0, -0.7, 0.3), Vec3::Y)));
        app.update();
        Self { app, camera, target }
    }

    /// An app with no camera and no light, which has not run a frame yet.
    pub fn empty<M>(
        appearance: TerrainAppearance,
        more: impl bevy::app::Plugins<M>,
        renderer: RenderPlugin,
    ) -> Self {
        let mut app = App::new();
        let no_window = WindowPlugin {
            primary_window: None,
            exit_condition: ExitCondition::DontExit,
            ..default()
        };
        let plugins = DefaultPlugins.set(no_window).set(renderer);
        let coverage = Coverage::Around { view_distance: 4000.0 };
        app.add_plugins(
            plugins
                .disable::<WinitPlugin>()
                .disable::<PipelinedRenderingPlugin>()
                .disable::<LogPlugin>(),
        )
        .add_plugins(TerrainPlugin::default())
        .insert_resource(
            TerrainGenerator::from_seed(2).with_roughness(0.62).with_height_scale(90.0),
        )
        .insert_resource(
            TerrainStreaming::default()
                .with_coverage(coverage)
                .with_quality(0.25)
                .with_chunks_per_frame(256),
        )
        .insert_resource(appearance.with_sea(false))
        .insert_resource(TerrainQuality::Medium)
        // Panic on a render error. By default Bevy only logs the error, and stops drawing.
        .insert_resource(RenderErrorHandler(|error, _, _| panic!("{}", error.description)))
        .insert_resource(ClearColor(Color::srgb(1.0, 0.0, 1.0)));
        app.add_plugins(more).finish();
        app.cleanup();

        let target = new_target(&mut app);
        Self { app, camera: Entity::PLACEHOLDER, target }
    }

    /// Puts the camera `altitude` metres above the ground at `point`, looking slightly down.
    pub fn stand(&mut self, point: Vec2, altitude: f32, heading: f32) {
        let height = self.app.get::<Terrain>().height_at(point).unwrap() + altitude;
        let rotation = Quat::from_euler(EulerRot::YXZ, heading, -0.1, 0.0);
        self.app
            .world_mut()
            .entity_mut(self.camera)
            .insert(Transform::from_xyz(point.x, height, point.y).with_rotation(rotation));
    }

    /// Runs until the terrain is ready, and panics if any pipeline has failed to compile.
    pub fn settle(&mut self) {
        self.app.settle();
        self.app.frames(2);
        let pipelines = self.app.sub_app(RenderApp).world().resource::<PipelineCache>().pipelines();
        for pipeline in pipelines {
            match &pipeline.state {
                // On WebGL2, Bevy queues a compute pipeline that has no shader.
                CachedPipelineState::Err(ShaderCacheError::ShaderNotLoaded(id))
                    if *id == AssetId::<Shader>::default() => {}
                CachedPipelineState::Err(error) => panic!("{error:?}"),
                _ => {}
            }
        }
    }

    /// Screenshots of the next `count` frames. `step` is called before each, with the frame's
    /// index.
    pub fn record_frames(
        &mut self,
        count: usize,
        mut step: impl FnMut(&mut Self, usize),
    ) -> Vec<RgbaPixels> {
        let pictures = Arc::new(Mutex::new(Vec::new()));
        for frame in 0..count {
            step(self, frame);
            let pictures = pictures.clone();
            self.app.world_mut().spawn(Screenshot(self.target.clone())).observe(
                move |shot: On<ScreenshotCaptured>| {
                    pictures
                        .lock()
                        .unwrap()
                        .push(shot.image.data.as_ref().unwrap().as_chunks().0.to_vec());
                },
            );
            self.app.update();
        }
        self.app.until("the pictures arrive", |_| pictures.lock().unwrap().len() == count);
        pictures.lock().unwrap().clone()
    }

    /// Like [`screenshot`](Self::screenshot), but quicker: the camera is off while the land loads.
    pub fn quick_screenshot(&mut self) -> RgbaPixels {
        let switch = |app: &mut App, is_on: bool| {
            let mut camera = app.world_mut().entity_mut(self.camera);
            camera.insert(TerrainViewer).get_mut::<Camera>().unwrap().is_active = is_on;
        };
        switch(&mut self.app, false);
        self.app.frames(2);
        self.app.settle();
        switch(&mut self.app, true);
        self.app.frames(2);
        self.record_frames(1, |_, _| {}).remove(0)
    }

    pub fn screenshot(&mut self) -> RgbaPixels {
        self.settle();
        self.record_frames(1, |_, _| {}).remove(0)
    }
}

pub fn new_target(app: &mut App) -> RenderTarget {
    let format = TextureFormat::Rgba8UnormSrgb;
    let image = Image::new_target_texture(WIDTH as u32, HEIGHT as u32, format, None);
    RenderTarget::Image(app.world_mut().add_asset(image).into())
}

/// A renderer whose pipelines are ready in the frame that asks for them.
pub fn renderer(device: WgpuSettings) -> RenderPlugin {
    let render_creation = device.into();
    RenderPlugin { render_creation, synchronous_pipeline_compilation: true, ..default() }
}

pub fn webgl2() -> WgpuSettings {
    let (priority, features) = (WgpuSettingsPriority::WebGL2, WgpuFeatures::empty());
    WgpuSettings {
        priority,
        features,
        limits: WgpuLimits::downlevel_webgl2_defaults(),
        ..default()
    }
}

/// Runs the calling test again in a child process, and returns true if it passed there. In the
/// child it returns false, and the test goes on. A WebGL2 test needs its own process, since Bevy
/// remembers for the whole process whether its first device had storage buffers.
pub fn rerun_in_own_process() -> bool {
    if env::var_os("IS_ALONE").is_some() {
        return false;
    }
    let mut alone = Command::new(env::current_exe().unwrap());
    alone.args(["--ignored", "--exact", thread::current().name().unwrap()]).env("IS_ALONE", "1");
    let said = String::from_utf8(alone.output().unwrap().stdout).unwrap();
    assert!(said.contains("ok. 1 passed"), "{said}");
    true
}

/// Camera components that leave colours unchanged: no MSAA, tonemapping or dithering.
pub fn exact_colors() -> impl Bundle {
    (Msaa::Off, Tonemapping::None, DebandDither::Disabled)
}

/// The settings of a GPU that allows 16 textures and 16 samplers per shader stage, and no binding
/// arrays.
pub fn sixteen_textures() -> WgpuSettings {
    let limits = WgpuLimits {
        max_sampled_textures_per_shader_stage: 16,
        max_samplers_per_shader_stage: 16,
        max_storage_textures_per_shader_stage: 16,
        max_immediate_size: 128,
        max_storage_buffers_per_shader_stage: 16,
        ..default()
    };
    let arrays = WgpuFeatures::TEXTURE_BINDING_ARRAY | WgpuFeatures::BUFFER_BINDING_ARRAY;
    WgpuSettings { constrained_limits: Some(limits), disabled_features: Some(arrays), ..default() }
}
