//! The `--screenshot` flag, and checks for a display and a graphics adapter before a window opens.

use std::{
    env,
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
};

use bevy::{
    prelude::*,
    render::{
        Render, RenderApp, RenderSystems,
        render_resource::PipelineCache,
        view::screenshot::{Screenshot, ScreenshotCaptured},
    },
};
use bevy_diamond_square::{TerrainQuality, Viewpoint, prelude::*};

use super::cli::fail;

/// How many frames in a row must pass with no render pipeline compiling before a screenshot is
/// taken. Bevy does not draw a mesh until its pipeline has compiled.
const SETTLE_FRAMES: u32 = 3;

/// The `--screenshot` flag, which is also the plugin that saves the screenshot and exits.
#[derive(clap::Parser, Clone)]
#[command(about = "An example of bevy_diamond_square", long_about = None)]
pub struct ScreenshotCapture {
    /// Wait until everything is drawn, save a screenshot and exit
    #[arg(long, value_name = "FILE.png")]
    pub screenshot: Option<PathBuf>,
}

#[allow(dead_code, reason = "not every example uses it")]
pub fn require_window() -> wgpu::AdapterInfo {
    let adapter = require_adapter();
    if !has_display() {
        fail(
            "there is no display to open a window on; the `flythrough` example can draw without one",
        );
    }
    adapter
}

pub fn has_display() -> bool {
    !cfg!(target_os = "linux") || env::var_os("DISPLAY").is_some_and(|display| !display.is_empty())
}

pub fn require_adapter() -> wgpu::AdapterInfo {
    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    match bevy::tasks::block_on(instance.request_adapter(&default())) {
        Ok(adapter) => adapter.get_info(),
        Err(_) => fail(
            "no graphics adapter: install a Vulkan driver (on Debian or Ubuntu, `libvulkan1` and \
             `mesa-vulkan-drivers`), or try the `heightmap` example, which needs none",
        ),
    }
}

/// The number of frames since the render world last had a pipeline to compile. The main world and
/// the render world share the counter.
#[derive(Resource, Clone, Default)]
struct FramesSinceCompile(Arc<AtomicU32>);

/// The screenshots that are still to be taken, with the next at the end. The app exits when the
/// last has been saved.
#[derive(Resource, Default)]
pub struct ScreenshotQueue(pub Vec<PendingScreenshot>);

pub struct PendingScreenshot {
    pub path: PathBuf,
    /// The viewpoint to move the camera to before the screenshot. `None` leaves the camera alone.
    pub from: Option<Viewpoint>,
}

impl Plugin for ScreenshotCapture {
    fn build(&self, app: &mut App) {
        app.init_resource::<ScreenshotQueue>()
            .init_resource::<FramesSinceCompile>()
            .init_resource::<CaptureState>();
        app.add_systems(
            Update,
            capture_next.run_if(|queue: Res<ScreenshotQueue>| !queue.0.is_empty()),
        );
        let Some(path) = &self.screenshot else { return };
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png")) {
            fail(format_args!("{}: a screenshot's name must end in .png", path.display()));
        }
        if let Err(error) = bevy_diamond_square::formats::check_export_path(path) {
            fail(error);
        }
        // The frame rate does not matter for a screenshot, even on a software renderer.
        app.insert_resource(TerrainQuality::Medium);
        app.insert_resource(ScreenshotQueue(vec![PendingScreenshot {
            path: path.clone(),
            from: None,
        }]));
    }

    fn finish(&self, app: &mut App) {
        let idle_frames = app.world().resource::<FramesSinceCompile>().clone();
        let count = move |pipelines: Res<PipelineCache>| {
            let frames = if pipelines.waiting_pipelines().count() == 0 {
                idle_frames.0.load(Relaxed) + 1
            } else {
                0
            };
            idle_frames.0.store(frames, Relaxed);
        };
        app.sub_app_mut(RenderApp).add_systems(Render, count.in_set(RenderSystems::Cleanup));
    }
}

#[derive(Resource, Default, PartialEq)]
enum CaptureState {
    #[default]
    Loading,
    Drawing,
    Taken,
}

fn capture_next(
    mut commands: Commands,
    land: Option<(Res<TerrainStatus>, ResMut<Terrain>)>,
    idle_frames: Res<FramesSinceCompile>,
    camera: Single<(Entity, &mut Camera, &mut Transform, &bevy::camera::RenderTarget)>,
    mut queue: ResMut<ScreenshotQueue>,
    mut state: ResMut<CaptureState>,
) {
    let (entity, mut camera, mut transform, target) = camera.into_inner();
    let (status, terrain) = land.unzip();
    // A viewer has land loaded around it even while its camera is inactive.
    commands.entity(entity).insert_if_new(TerrainViewer);
    if let Some(mut terrain) = terrain
        && let Some(view) = queue.0.last_mut().and_then(|shot| shot.from.take())
    {
        terrain.set_origin(view.position.xz());
        (*transform, camera.is_active) = (view.transform(&terrain), false);
    } else if *state == CaptureState::Loading {
        // The camera stays off until the land has loaded, because a software renderer takes far
        // longer to draw the loading frames than the loading itself takes.
        camera.is_active = status.is_none_or(|status| status.is_ready() && !status.is_added());
        idle_frames.0.store(0, Relaxed);
        if camera.is_active {
            *state = CaptureState::Drawing;
        }
    } else if *state == CaptureState::Drawing && idle_frames.0.load(Relaxed) >= SETTLE_FRAMES {
        commands.spawn(Screenshot(target.clone())).observe(save);
        *state = CaptureState::Taken;
    } else if *state == CaptureState::Taken {
        camera.is_active = false;
    }
}

fn save(
    shot: On<ScreenshotCaptured>,
    mut queue: ResMut<ScreenshotQueue>,
    mut state: ResMut<CaptureState>,
    mut exit: MessageWriter<AppExit>,
) {
    let path = &queue.0.pop().expect("nothing is shot without a path").path;
    let image = shot.image.clone().try_into_dynamic().unwrap_or_else(|error| fail(error));
    image
        .to_rgb8()
        .save(path)
        .unwrap_or_else(|error| fail(format_args!("{}: {error}", path.display())));
    println!(
        "Saved a screenshot to {}",
        path.canonicalize().unwrap_or_else(|_| path.clone()).display()
    );
    *state = CaptureState::Loading;
    if queue.0.is_empty() {
        exit.write(AppExit::Success);
    }
}
