//! An app that streams land and plants without a renderer, and times the plugin's systems.

use std::{
    sync::mpsc,
    time::{Duration, Instant},
};

use bevy::{
    asset::AssetEventSystems, ecs::schedule::SingleThreadedExecutor, mesh::MeshPlugin, prelude::*,
    tasks::AsyncComputeTaskPool, time::TimeUpdateStrategy,
};
use bevy_diamond_square::{TerrainSystems, prelude::*};

/// One frame at 60 Hz.
pub const FRAME: Duration = Duration::from_nanos(16_666_667);

/// Measures the main thread's time in the terrain's systems and their commands, in this frame.
#[derive(Resource)]
struct TerrainStopwatch {
    started: Instant,
    total: Duration,
}

fn time_the_plugin(app: &mut App) {
    let reset = |mut watch: ResMut<TerrainStopwatch>| watch.total = Duration::ZERO;
    let start = |mut watch: ResMut<TerrainStopwatch>| watch.started = Instant::now();
    let stop =
        |mut watch: ResMut<TerrainStopwatch>| watch.total = watch.total + watch.started.elapsed();
    app.insert_resource(TerrainStopwatch { started: Instant::now(), total: Duration::ZERO })
        .add_systems(First, reset)
        .add_systems(
            RunFixedMainLoop,
            (start.before(TerrainSystems::Generate), stop.after(TerrainSystems::Generate)),
        )
        .add_systems(PostUpdate, start.before(TerrainSystems::Observe))
        .add_systems(
            PostUpdate,
            stop.after(TerrainSystems::Report)
                .before(TransformSystems::Propagate)
                .before(AssetEventSystems),
        );
    // Every system runs on the main thread, so that the stopwatch misses none of their time.
    for (_, schedule) in app.world_mut().resource_mut::<Schedules>().iter_mut() {
        schedule.set_executor(SingleThreadedExecutor::new());
    }
}

/// An app with no viewer yet, whose clock advances by [`FRAME`] in each update.
pub fn streaming_app(preset: Preset, streaming: TerrainStreaming) -> App {
    let mut app = App::new();
    app.add_plugins((
        MinimalPlugins,
        TransformPlugin,
        AssetPlugin::default(),
        MeshPlugin,
        TerrainPlugin::default(),
        TerrainPlantsPlugin::default(),
    ))
    .insert_resource(TerrainGenerator::from_preset(preset))
    .insert_resource(streaming)
    .insert_resource(TimeUpdateStrategy::ManualDuration(FRAME));
    time_the_plugin(&mut app);
    app.finish();
    app
}

/// Runs a frame of a [`streaming_app`], and returns the milliseconds that the terrain's systems took.
pub fn timed_update(app: &mut App) -> f64 {
    app.update();
    1e3 * app.world().resource::<TerrainStopwatch>().total.as_secs_f64()
}

/// Waits until the worker threads have run out of tasks, or for `limit`.
pub fn wait_for_workers(limit: Duration) {
    let (done, is_done) = mpsc::channel();
    AsyncComputeTaskPool::get().spawn(async move { done.send(()) }).detach();
    // A timeout is no error: the next frame starts whether or not the workers are idle.
    let _ = is_done.recv_timeout(limit);
}
