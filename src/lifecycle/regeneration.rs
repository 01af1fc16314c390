//! Building a new [`Terrain`] when the settings change.

use std::time::Duration;

use bevy::{
    prelude::*,
    tasks::{AsyncComputeTaskPool, Task, futures::check_ready},
};

use super::{TerrainGenerated, TerrainStatus, TerrainSystems};
use crate::{
    edit::Offsets, error::TerrainError, generator::TerrainGenerator, job::Job, storage::SavedWorld,
    terrain::Terrain,
};

/// While the settings keep changing, as under a dragged slider, a build runs to its end so that there
/// is something to see. Once they have rested this long, a stale one is cancelled.
const REST: Duration = Duration::from_millis(250);

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Regeneration>()
        .add_systems(PreStartup, regenerate.in_set(TerrainSystems::Generate))
        .add_systems(PreUpdate, regenerate.in_set(TerrainSystems::Generate));
}

/// The edits of a loaded world, which wait for its land.
#[derive(Resource)]
pub(super) struct LoadedEdits(Offsets);

impl Command for SavedWorld {
    type Out = ();

    fn apply(self, world: &mut World) {
        world.insert_resource(self.generator);
        world.insert_resource(LoadedEdits(self.offsets));
    }
}

#[derive(Resource, Default)]
pub(super) struct Regeneration {
    /// Valid settings that are neither built nor being built, and when they were set.
    wanted: Option<(TerrainGenerator, Duration)>,
    building: Option<Build>,
    /// The last contradiction that was logged.
    warning: Option<String>,
}

struct Build {
    settings: TerrainGenerator,
    job: Job,
    task: Task<Result<Terrain, TerrainError>>,
}

impl Drop for Build {
    fn drop(&mut self) {
        self.job.cancel();
    }
}

impl Regeneration {
    /// Takes note of valid settings.
    fn want(&mut self, settings: &TerrainGenerator, current: &Terrain, now: Duration) {
        let warning = settings.contradiction();
        if let Some(warning) = warning.as_ref().filter(|_| warning != self.warning) {
            warn!("a terrain setting has no effect: {warning}");
        }
        self.warning = warning;

        if !current.is_empty() && current.generator() == settings {
            (self.wanted, self.building) = (None, None);
        } else if self.building.as_ref().is_some_and(|build| build.settings == *settings) {
            self.wanted = None;
        } else if self.wanted.as_ref().is_none_or(|(wanted, _)| wanted != settings) {
            self.wanted = Some((settings.clone(), now));
        }
    }

    /// Moves the work on, and gives a terrain if one is finished.
    fn advance(&mut self, current: &Terrain, now: Duration) -> Option<Terrain> {
        if let Some(built) = self.building.as_mut().and_then(|build| check_ready(&mut build.task)) {
            self.building = None;
            return built.ok();
        }
        let (settings, since) = self.wanted.as_ref()?;
        let is_slow = settings.erosion.is_some() || settings.base_map.is_some();
        if self.building.is_some() && is_slow && now.saturating_sub(*since) < REST {
            return None;
        }
        let (settings, _) = self.wanted.take()?;
        self.building = None;
        if let Some(repainted) = current.repainted(&settings) {
            return Some(repainted);
        }
        if !is_slow {
            return settings.build().ok();
        }
        let job = Job::default();
        let (input, worker) = (settings.clone(), job.clone());
        let task = AsyncComputeTaskPool::get().spawn(async move { input.build_with(&worker) });
        self.building = Some(Build { settings, job, task });
        None
    }

    fn progress(&self) -> Option<f32> {
        let waiting = self.wanted.as_ref().map(|_| 0.0);
        self.building.as_ref().map(|build| build.job.progress()).or(waiting)
    }
}

fn regenerate(
    mut commands: Commands,
    generator: Option<Res<TerrainGenerator>>,
    loaded: Option<Res<LoadedEdits>>,
    time: Option<Res<Time<Real>>>,
    mut regeneration: ResMut<Regeneration>,
    mut terrain: ResMut<Terrain>,
    mut status: ResMut<TerrainStatus>,
) {
    let Some(generator) = generator else {
        *regeneration = Regeneration::default();
        if !terrain.is_empty() {
            *terrain = Terrain::default();
        }
        status.set_if_neq(TerrainStatus {
            error: None,
            generating: None,
            ready: false,
            ..status.clone()
        });
        return;
    };

    let now = time.map_or(Duration::ZERO, |time| time.elapsed());
    if generator.is_changed() {
        let error = generator.validate().err();
        match &error {
            None => regeneration.want(&generator, &terrain, now),
            Some(error) if status.error.as_ref() != Some(error) => {
                error!("the terrain keeps its last valid settings: {error}");
            }
            Some(_) => {}
        }
        status.reborrow().map_unchanged(|status| &mut status.error).set_if_neq(error);
    }

    if let Some(mut built) = regeneration.advance(&terrain, now) {
        built.succeed(&terrain);
        *terrain = built;
        status.ready = false;
        commands.trigger(TerrainGenerated);
    }
    let generating = regeneration.progress();
    if generating != status.generating {
        (status.generating, status.ready) = (generating, false);
    }
    if let Some(loaded) = loaded.filter(|_| generating.is_none()) {
        terrain.load_offsets(loaded.0.clone());
        commands.remove_resource::<LoadedEdits>();
    }
}
