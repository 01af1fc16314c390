//! The systems that run the [`WorldLifecycle`] when the settings change or a save is queued.

use std::time::Duration;

use bevy::prelude::*;

use super::{
    TerrainStatus, TerrainSystems,
    building::TerrainBuilding,
    edit_events::ReportedTerrain,
    machine::WorldLifecycle,
    signals::{TerrainChange, TerrainGenerated, TerrainStarted},
    status::LoadMilestone,
};
use crate::{
    error::SettingsError,
    generator::TerrainGenerator,
    job::{BackgroundTask, HAS_THREADS},
    terrain::{DetachedEdits, Terrain},
};

/// The steps within [`TerrainSystems::Generate`], in order.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum GenerateSet {
    /// Takes the generator from a settings or heightmap asset.
    Read,
    /// Changes the generator where other resources decide its settings, as the plants do its flora.
    Adjust,
    /// Builds the world of the generator.
    Build,
}

/// Adds a system to `PreStartup` and `RunFixedMainLoop`, the two schedules that build worlds.
pub(crate) fn add_settings_system<M>(
    app: &mut App,
    step: GenerateSet,
    system: impl IntoSystem<(), (), M> + Copy,
) {
    let system = || IntoSystem::into_system(system).in_set(step);
    app.add_systems(PreStartup, system()).add_systems(RunFixedMainLoop, system());
}

pub(super) fn plugin(app: &mut App) {
    use GenerateSet::{Adjust, Build, Read};
    let steps = || (Read, Adjust, Build).chain().in_set(TerrainSystems::Generate);
    app.register_type::<TerrainBuilding>()
        .init_resource::<TerrainBuilding>()
        .init_resource::<WorldLifecycle>()
        .configure_sets(PreStartup, steps())
        .configure_sets(
            RunFixedMainLoop,
            steps().in_set(RunFixedMainLoopSystems::BeforeFixedMainLoop),
        )
        .add_systems(PreStartup, regenerate.in_set(Build))
        .add_systems(RunFixedMainLoop, (regenerate, announce).chain().in_set(Build));
}

/// Starts to replace the running world with a stored one.
pub(crate) fn open_world(world: &mut World, save: DetachedEdits) {
    world.insert_resource((*save.generator).clone());
    let running = world.get_resource_or_init::<Terrain>().clone();
    world.get_resource_or_init::<WorldLifecycle>().open(save.clone(), &running);
    let mut terrain = world.resource_mut::<Terrain>();
    (terrain.loading, terrain.is_reading) = (Some(save), false);
}

/// Passes changed settings to the state machine, and puts a finished world in the `Terrain` resource.
fn regenerate(
    generator: Option<Res<TerrainGenerator>>,
    time: Option<Res<Time<Real>>>,
    options: Res<TerrainBuilding>,
    mut lifecycle: ResMut<WorldLifecycle>,
    (mut terrain, mut reported): (ResMut<Terrain>, ResMut<ReportedTerrain>),
    mut status: ResMut<TerrainStatus>,
) {
    let Some(generator) = generator else {
        lifecycle.reset();
        if !terrain.is_empty() || terrain.loading.is_some() {
            *terrain = terrain.emptied();
        }
        terrain.map_unchanged(|it| &mut it.is_reading).set_if_neq(lifecycle.reading.is_some());
        status.set_if_neq(TerrainStatus {
            error: None,
            generating: lifecycle.progress(),
            ready: false,
            loaded: false,
            ..status.clone()
        });
        return;
    };

    let now = time.map_or(Duration::ZERO, |time| time.elapsed());
    if generator.is_changed() {
        let error = lifecycle.request(&generator, &terrain, &options, now).err();
        report_error(error, &mut status);
    }

    let next = lifecycle.advance(&terrain, &options, now);
    let next = next.map_err(|error| report_error(Some(error), &mut status)).unwrap_or_default();
    let is_provisional = !lifecycle.has_started && (next.is_none() || lifecycle.awaits_settings());
    if let Some(retired) = lifecycle.retired.take_if(|_| status.ready || next.is_some()) {
        drop(BackgroundTask::start(HAS_THREADS, async move { drop(retired) }));
    }
    if let Some((next, change)) = next {
        lifecycle.retired = (!terrain.is_empty()).then(|| terrain.current_edits());
        reported.replace(&mut terrain, next);
        lifecycle.unannounced = lifecycle.unannounced.max(Some(change));
    }
    // A `Startup` system has asked for a different world from the one built in `PreStartup`. That
    // first world has not been announced, so drop it before it gets meshes or colliders.
    if is_provisional && !terrain.is_empty() && lifecycle.progress().is_some() {
        lifecycle.stash_edits(&terrain);
        let dropped = std::mem::take(&mut *terrain);
        terrain.take_over_from(&dropped);
        lifecycle.unannounced = None;
        // Invalid settings have already been reported above.
        let _ = lifecycle.request(&generator, &terrain, &options, now);
    }
    let loading = lifecycle.loading();
    if terrain.loading.is_some() != loading.is_some() {
        terrain.loading = loading.cloned();
    }
    // The game has put a built terrain in the resource, as for another zone of a server.
    if !lifecycle.has_started && !terrain.is_empty() && lifecycle.progress().is_none() {
        lifecycle.unannounced.get_or_insert(TerrainChange::Land);
    }
    terrain.map_unchanged(|it| &mut it.is_reading).set_if_neq(lifecycle.reading.is_some());

    let generating = lifecycle.progress();
    if generating != status.generating {
        (status.generating, status.ready) = (generating, false);
    }
}

/// Stores a settings error in the status, and logs the error if it is new.
fn report_error(error: Option<SettingsError>, status: &mut ResMut<TerrainStatus>) {
    if let Some(error) = error.as_ref().filter(|&error| status.error.as_ref() != Some(error)) {
        error!("the terrain keeps its last valid settings: {error}");
    }
    status.reborrow().map_unchanged(|status| &mut status.error).set_if_neq(error);
}

/// Triggers the events of a new world. It does not run in `PreStartup`, so that observers can rely
/// on everything that `Startup` has done.
fn announce(
    mut commands: Commands,
    mut lifecycle: ResMut<WorldLifecycle>,
    mut status: ResMut<TerrainStatus>,
) {
    let Some(change) = lifecycle.unannounced.take() else { return };
    (status.ready, status.milestone) = (false, LoadMilestone::Generated);
    let is_first = !std::mem::replace(&mut lifecycle.has_started, true);
    if is_first {
        commands.trigger(TerrainStarted);
    }
    commands.trigger(TerrainGenerated { change });
}
