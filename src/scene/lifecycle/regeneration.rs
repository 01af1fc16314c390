//! The systems that run the [`Lifecycle`] when the settings change or a save is queued.

use std::{sync::Arc, time::Duration};

use bevy::prelude::*;

use super::{
    TerrainStatus, TerrainSystems,
    building::TerrainBuilding,
    machine::Lifecycle,
    signals::{TerrainChange, TerrainGenerated, TerrainStarted},
};
use crate::{
    error::SettingsError, generator::TerrainGenerator, storage::SavedWorld, terrain::Terrain,
};

/// The steps within [`TerrainSystems::Generate`], in order.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum SettingsStep {
    /// Takes the generator from a file.
    Read,
    /// Gives it what other settings decide.
    Adjust,
    Build,
}

/// Adds a system to both schedules in which worlds are built.
#[cfg(any(feature = "assets", feature = "mesh"))]
pub(crate) fn add_settings_system<M>(
    app: &mut App,
    step: SettingsStep,
    system: impl IntoSystem<(), (), M> + Copy,
) {
    let system = || IntoSystem::into_system(system).in_set(step);
    app.add_systems(PreStartup, system()).add_systems(RunFixedMainLoop, system());
}

pub(super) fn plugin(app: &mut App) {
    use SettingsStep::{Adjust, Build, Read};
    let steps = || (Read, Adjust, Build).chain().in_set(TerrainSystems::Generate);
    app.register_type::<TerrainBuilding>()
        .init_resource::<TerrainBuilding>()
        .init_resource::<Regeneration>()
        .configure_sets(PreStartup, steps())
        .configure_sets(
            RunFixedMainLoop,
            steps().in_set(RunFixedMainLoopSystems::BeforeFixedMainLoop),
        )
        .add_systems(PreStartup, regenerate.in_set(Build))
        .add_systems(RunFixedMainLoop, (regenerate, announce).chain().in_set(Build));
}

impl Command for SavedWorld {
    type Out = ();

    fn apply(self, world: &mut World) {
        let save = self.into_kept();
        world.insert_resource((*save.generator).clone());
        let running = world.get_resource_or_init::<Terrain>().clone();
        let mut regeneration = world.get_resource_or_init::<Regeneration>();
        regeneration.lifecycle.open(save.clone(), &running);
        regeneration.opened = Some(save.generator.clone());
        world.resource_mut::<Terrain>().set_loading(Some(save));
    }
}

#[derive(Resource, Default)]
pub(super) struct Regeneration {
    lifecycle: Lifecycle,
    /// The warnings about the last valid settings, which are not logged again.
    warnings: Vec<String>,
    /// Whether the generator is about to be replaced by an asset that is loading.
    pub awaits_source: bool,
    /// The settings of the last save that was queued, until the asset's system has seen them.
    pub opened: Option<Arc<TerrainGenerator>>,
    /// What [`TerrainGenerated`] has yet to tell of.
    news: Option<TerrainChange>,
    /// Whether the game has been told that there is land.
    has_started: bool,
}

impl Regeneration {
    /// Takes note of new settings, if they can be used.
    fn request(
        &mut self,
        settings: &TerrainGenerator,
        running: &Terrain,
        how: &TerrainBuilding,
        now: Duration,
    ) -> Result<(), SettingsError> {
        settings.validate()?;
        let warnings = settings.warnings_after((!running.is_empty()).then(|| running.generator()));
        for warning in warnings.iter().filter(|warning| !self.warnings.contains(warning)) {
            warn!("a terrain setting has no effect: {warning}");
        }
        self.warnings = warnings;
        self.lifecycle.request(settings, running, how, now)
    }

    fn progress(&self) -> Option<f32> {
        self.lifecycle.progress().or(self.awaits_source.then_some(0.0))
    }
}

fn regenerate(
    generator: Option<Res<TerrainGenerator>>,
    time: Option<Res<Time<Real>>>,
    how: Res<TerrainBuilding>,
    mut regeneration: ResMut<Regeneration>,
    mut terrain: ResMut<Terrain>,
    mut status: ResMut<TerrainStatus>,
) {
    let Some(generator) = generator else {
        *regeneration = Regeneration { awaits_source: regeneration.awaits_source, ..default() };
        if !terrain.is_empty() || terrain.is_loading() {
            *terrain = Terrain::default();
        }
        status.set_if_neq(TerrainStatus {
            error: None,
            generating: regeneration.progress(),
            ready: false,
            loaded: false,
            ..status.clone()
        });
        return;
    };

    let now = time.map_or(Duration::ZERO, |time| time.elapsed());
    if generator.is_changed() {
        let error = regeneration.request(&generator, &terrain, &how, now).err();
        report(error, &mut status);
    }

    let may_start = !regeneration.awaits_source;
    let next = regeneration.lifecycle.advance(&terrain, &how, now, may_start);
    let next = next.map_err(|error| report(Some(error), &mut status)).unwrap_or_default();
    let is_stopgap = !regeneration.has_started && (next.is_none() || regeneration.awaits_source);
    if let Some((next, change)) = next {
        (*terrain, regeneration.news) = (next, regeneration.news.max(Some(change)));
    }
    // `Startup` has asked for another world than the one that was built for it to query. Nobody has
    // been told of that one, and it must be neither shown nor stood on.
    if is_stopgap && !terrain.is_empty() && regeneration.progress().is_some() {
        regeneration.lifecycle.shelve(&terrain);
        let origin = std::mem::take(&mut *terrain).origin();
        terrain.set_origin(origin);
        regeneration.news = None;
        // Settings that are refused have been reported above.
        let _ = regeneration.request(&generator, &terrain, &how, now);
    }
    let loading = regeneration.lifecycle.loading();
    if terrain.is_loading() != loading.is_some() {
        terrain.set_loading(loading.cloned());
    }

    let generating = regeneration.progress();
    if generating != status.generating {
        (status.generating, status.ready) = (generating, false);
    }
}

/// Sets the status's error, and logs it if it is new.
fn report(error: Option<SettingsError>, status: &mut ResMut<TerrainStatus>) {
    if let Some(error) = error.as_ref().filter(|&error| status.error.as_ref() != Some(error)) {
        error!("the terrain keeps its last valid settings: {error}");
    }
    status.reborrow().map_unchanged(|status| &mut status.error).set_if_neq(error);
}

/// Not in `PreStartup`, so that observers can count on all that `Startup` has done.
fn announce(
    mut commands: Commands,
    mut regeneration: ResMut<Regeneration>,
    mut status: ResMut<TerrainStatus>,
) {
    let Some(change) = regeneration.news.take() else { return };
    status.ready = false;
    let is_first = !std::mem::replace(&mut regeneration.has_started, true);
    if is_first {
        commands.trigger(TerrainStarted);
    }
    commands.trigger(TerrainGenerated { change });
}
