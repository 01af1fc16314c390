//! Builds a world in the background, or a slice in each frame, so that no frame stalls.

use std::time::Duration;

use bevy::prelude::*;

use crate::{
    builders::builders,
    error::TerrainError,
    generator::TerrainGenerator,
    job::{BackgroundTask, HAS_THREADS, Job},
    terrain::{DetachedEdits, Terrain},
};

/// How the plugin builds a new world, and the ground's textures. A change applies from the next build on, and
/// never changes the heights.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::TerrainBuilding};
/// App::new().insert_resource(TerrainBuilding::default().with_threads(2));
/// ```
#[derive(Resource, Clone, Debug, PartialEq, Reflect)]
#[reflect(Resource, Default)]
#[type_path = "bevy_diamond_square"]
#[non_exhaustive]
pub struct TerrainBuilding {
    /// The most threads that a build uses. The build starts its own threads and uses none of Bevy's
    /// task pools. With 0, the build is spread over frames on the calling thread. Default: `None`,
    /// which means one for each core, or 0 where Bevy has no threads, as on the web.
    pub threads: Option<usize>,
    /// How long a build without threads works in each frame. It always finishes its current step,
    /// so it can overrun. Default: 8 ms.
    pub time_per_frame: Duration,
    /// Whether edits are carried over to [another world](TerrainGenerator::is_same_world), such as
    /// one with a new seed, and applied to its land. Default: false, which keeps edits with the
    /// world in which they were made.
    #[reflect(default)]
    pub carries_edits: bool,
}

impl Default for TerrainBuilding {
    fn default() -> Self {
        Self { threads: None, time_per_frame: Duration::from_millis(8), carries_edits: false }
    }
}

impl TerrainBuilding {
    builders! {
        with_threads(threads: usize);
        with_time_per_frame(time_per_frame: Duration);
        with_carries_edits(carries_edits: bool);
    }

    pub(crate) fn has_threads(&self) -> bool {
        self.threads.map_or(HAS_THREADS, |threads| threads > 0)
    }

    /// A progress and cancellation handle for a new build, with this thread limit.
    pub(crate) fn job(&self) -> Job {
        match self.threads {
            _ if !self.has_threads() => Job::sliced(),
            Some(threads) => Job::default().with_threads(threads),
            None => Job::default(),
        }
    }
}

/// A world that is being built in the background. Dropping the task cancels the build.
pub(super) struct WorldBuildTask {
    pub settings: TerrainGenerator,
    pub job: Job,
    task: BackgroundTask<Result<Terrain, TerrainError>>,
    time_per_frame: Duration,
}

impl WorldBuildTask {
    /// Starts a build. `land`, if given, already has these settings and is not generated again. The
    /// task also applies `edits`, so that only later edits remain to be applied on the main thread.
    pub fn start(
        settings: TerrainGenerator,
        land: Option<Terrain>,
        edits: DetachedEdits,
        options: &TerrainBuilding,
    ) -> Self {
        let job = options.job();
        let (input, worker) = (settings.clone(), job.clone());
        let build = async move {
            let mut terrain = match land {
                Some(terrain) => terrain,
                None => input.build_in_steps(&worker).await?,
            };
            terrain.adopt_edits_in_steps(&edits, &worker).await?;
            Ok(terrain)
        };
        let task = BackgroundTask::start(options.has_threads(), build);
        Self { settings, job, task, time_per_frame: options.time_per_frame }
    }

    pub fn poll(&mut self) -> Option<Result<Terrain, TerrainError>> {
        self.task.poll(self.time_per_frame)
    }
}

impl Drop for WorldBuildTask {
    fn drop(&mut self) {
        self.job.cancel();
    }
}
