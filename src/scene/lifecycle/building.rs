//! Building a world without holding up the frames.

use std::time::Duration;

use bevy::prelude::*;

use crate::{
    builders::builders,
    error::TerrainError,
    generator::TerrainGenerator,
    job::{BackgroundTask, HAS_THREADS, Job},
    terrain::{StoredEdits, Terrain},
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
    /// The most threads that a build takes. They are its own, and none of Bevy's pools. With 0, it
    /// is spread over the frames. Default: none, which is one for each core, or 0 where Bevy has no
    /// threads, as on the web.
    pub threads: Option<usize>,
    /// How long a build without threads works in each frame. It ends the step that it is in.
    /// Default: 8 ms.
    pub time_per_frame: Duration,
    /// Whether edits are carried over to [another world](TerrainGenerator::is_same_world), such as a new seed, and lie on
    /// its land. Default: false, which leaves them with their own.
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

    pub(crate) fn job(&self) -> Job {
        match self.threads {
            _ if !self.has_threads() => Job::sliced(),
            Some(threads) => Job::default().with_threads(threads),
            None => Job::default(),
        }
    }
}

/// A world on its way. Dropping it cancels it.
pub(super) struct Build {
    pub settings: TerrainGenerator,
    pub job: Job,
    work: BackgroundTask<Result<Terrain, TerrainError>>,
    time_per_frame: Duration,
}

impl Build {
    /// `land` is a terrain that has these settings already. The result has the `edits`, so that only later changes to
    /// them are left to do when it arrives.
    pub fn start(
        settings: TerrainGenerator,
        land: Option<Terrain>,
        edits: StoredEdits,
        how: &TerrainBuilding,
    ) -> Self {
        let job = how.job();
        let (input, worker) = (settings.clone(), job.clone());
        let build = async move {
            let mut terrain = match land {
                Some(terrain) => terrain,
                None => input.build_in_steps(&worker).await?,
            };
            terrain.adopt_edits_in_steps(&edits, &worker).await?;
            Ok(terrain)
        };
        let work = BackgroundTask::start(how.has_threads(), build);
        Self { settings, job, work, time_per_frame: how.time_per_frame }
    }

    pub fn poll(&mut self) -> Option<Result<Terrain, TerrainError>> {
        self.work.poll(self.time_per_frame)
    }
}

impl Drop for Build {
    fn drop(&mut self) {
        self.job.cancel();
    }
}
