//! The state machine that leads from one world to the next.
//!
//! The game's requests take effect in the order in which they are made, however long their land
//! takes to build. At most one build runs, and at most one request waits behind it. Every world
//! arrives through [`WorldLifecycle::arrive`], whole and in one step.

use std::{sync::Arc, time::Duration};

use bevy::prelude::*;

use super::{
    building::{TerrainBuilding, WorldBuildTask},
    edit_stash::WorldEditStash,
    signals::TerrainChange,
};
use crate::{
    error::SettingsError,
    generator::TerrainGenerator,
    terrain::{DetachedEdits, Terrain},
};

/// How long new settings must stay unchanged before they cancel an outdated build. While settings
/// keep changing, as under a dragged slider, builds run to the end so that there is land to see.
const DEBOUNCE: Duration = Duration::from_millis(250);

/// Valid settings whose world has not started to build.
struct WorldBuildRequest {
    settings: TerrainGenerator,
    /// The real time at which the game set these settings.
    since: Duration,
}

/// A saved world that is being loaded. The running world takes no edits meanwhile.
struct PendingLoad {
    /// The save's edits, which are also in the stash from the moment that the save is queued.
    edits: DetachedEdits,
    /// Whether this save, or one that it has superseded, is of the running world. The running
    /// world's own edits are then discarded instead of stashed.
    replaces_running_edits: bool,
}

/// Identifies the reading of one save, which a later load supersedes.
#[derive(Clone, Default)]
pub(crate) struct ReadTicket(Arc<()>);

impl PartialEq for ReadTicket {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// The progress from the running world to the one that the latest settings or save ask for.
#[derive(Resource, Default)]
pub(crate) struct WorldLifecycle {
    /// The background build. If there is also a `request`, this build is of outdated settings.
    build: Option<WorldBuildTask>,
    request: Option<WorldBuildRequest>,
    save: Option<PendingLoad>,
    stash: WorldEditStash,
    /// The warnings about the last valid settings, which are not logged again.
    warnings: Vec<String>,
    /// Whether an asset that is loading is about to replace the generator. No build starts meanwhile.
    pub awaits_source: bool,
    /// The save that is being read, or awaited from a server. No build starts meanwhile.
    pub reading: Option<ReadTicket>,
    /// The settings of the last queued save, until the system that follows an asset has seen them.
    pub opened: Option<Arc<TerrainGenerator>>,
    /// The change that the next `TerrainGenerated` event will report.
    pub unannounced: Option<TerrainChange>,
    /// The edits and history of the previous world. Freeing a large one would hold a frame, so they are kept until
    /// the chunks have let go of them, and then dropped on a thread.
    pub retired: Option<DetachedEdits>,
    /// Whether `TerrainStarted` has been triggered.
    pub has_started: bool,
}

impl WorldLifecycle {
    /// Forgets all worlds, edits and builds, but not that an asset or a save is being read.
    pub fn reset(&mut self) {
        *self =
            Self { awaits_source: self.awaits_source, reading: self.reading.take(), ..default() };
    }

    /// Whether a file or a server is about to replace the settings.
    pub fn awaits_settings(&self) -> bool {
        self.awaits_source || self.reading.is_some()
    }

    /// Notes that a save is being read, and freezes the edits that it will replace.
    pub fn start_reading(&mut self, running: &mut Terrain) -> ReadTicket {
        running.is_reading = true;
        self.reading.insert(ReadTicket::default()).clone()
    }

    /// Ends the reading of a save, and returns whether that save is still wanted.
    pub fn finish_reading(&mut self, ticket: &ReadTicket) -> bool {
        self.reading.take_if(|current| current == ticket).is_some()
    }

    /// The edits of the save that is being loaded, if any.
    pub fn loading(&self) -> Option<&DetachedEdits> {
        self.save.as_ref().map(|save| &save.edits)
    }

    fn are_running_edits_replaced(&self) -> bool {
        self.save.as_ref().is_some_and(|save| save.replaces_running_edits)
    }

    /// The next world's progress from 0 to 1, or `None` if no world is being built or waited for.
    pub fn progress(&self) -> Option<f32> {
        let is_waiting = self.request.is_some() || self.awaits_settings();
        self.build.as_ref().map(|build| build.job.progress()).or(is_waiting.then_some(0.0))
    }

    /// Starts to load a save, which cancels any build, request or earlier save.
    pub fn open(&mut self, edits: DetachedEdits, running: &Terrain) {
        let replaces_running_edits = self.are_running_edits_replaced()
            || !running.is_empty() && running.generator().is_same_world(&edits.generator);
        self.stash.replace(edits.clone());
        let request =
            WorldBuildRequest { settings: (*edits.generator).clone(), since: Duration::ZERO };
        (self.build, self.request, self.reading) = (None, Some(request), None);
        self.opened = Some(edits.generator.clone());
        self.save = Some(PendingLoad { edits, replaces_running_edits });
    }

    /// Asks for the world of new settings, and logs their new warnings. Fails if the settings are
    /// invalid, or if that world's edits would not fit them.
    pub fn request(
        &mut self,
        settings: &TerrainGenerator,
        running: &Terrain,
        options: &TerrainBuilding,
        now: Duration,
    ) -> Result<(), SettingsError> {
        // A save's settings were validated when it was read, which takes long for a base map.
        if self.loading().is_none_or(|save| *save.generator != *settings) {
            settings.validate()?;
        }
        let running_settings = (!running.is_empty()).then(|| running.generator());
        let warnings = settings.warnings_after(running_settings);
        for warning in warnings.iter().filter(|warning| !self.warnings.contains(warning)) {
            warn!("a terrain setting has no effect: {warning}");
        }
        self.warnings = warnings;

        // A client that has left its server starts a world of its own, even on the same settings.
        let is_replaced = self.are_running_edits_replaced() || running.is_offline_replica();
        if running_settings == Some(settings) && !is_replaced {
            (self.build, self.request, self.save) = (None, None, None);
            return Ok(());
        }
        self.edits_for(settings, running, options).check(settings)?;
        match (&self.build, &self.request) {
            (Some(build), _) if build.settings == *settings => self.request = None,
            // Setting the same values again must not restart the debounce.
            (Some(_), Some(request)) if request.settings == *settings => {}
            _ => self.request = Some(WorldBuildRequest { settings: settings.clone(), since: now }),
        }
        Ok(())
    }

    /// Polls the background build or starts the requested one, and returns a world that is finished.
    ///
    /// The running world takes edits during a build. If those edits no longer fit the new settings,
    /// this fails and the running world stays.
    pub fn advance(
        &mut self,
        running: &Terrain,
        options: &TerrainBuilding,
        now: Duration,
    ) -> Result<Option<(Terrain, TerrainChange)>, SettingsError> {
        let finished = self.build.as_mut().and_then(WorldBuildTask::poll);
        let awaits_settings = self.awaits_settings();
        let may_start = |request: &mut WorldBuildRequest| {
            let is_recent = now.saturating_sub(request.since) < DEBOUNCE;
            let is_debounced = self.build.is_some() && is_slow(&request.settings) && is_recent;
            !awaits_settings && !is_debounced
        };
        let built = if let Some(result) = finished {
            self.build = None;
            result.ok()
        } else {
            let Some(request) = self.request.take_if(may_start) else { return Ok(None) };
            self.start(request.settings, running, options)?
        };
        built.map(|built| self.arrive(built, running, options)).transpose()
    }

    /// Cancels any outdated build. Returns the new world if it is quick to build, and otherwise
    /// starts a background build.
    fn start(
        &mut self,
        settings: TerrainGenerator,
        running: &Terrain,
        options: &TerrainBuilding,
    ) -> Result<Option<Terrain>, SettingsError> {
        self.build = None;
        let edits = self.edits_for(&settings, running, options);
        edits.check(&settings)?;
        match running.reusing_land(&settings) {
            Some(land) if !land.is_slow_to_adopt(&edits) => return Ok(Some(land)),
            // Nobody expects the world of a folder or a server in this frame.
            None if edits.backing.is_memory()
                && !is_slow(&settings)
                && !edits.are_slow_to_resample(&settings) =>
            {
                return Ok(settings.build().ok());
            }
            land => self.build = Some(WorldBuildTask::start(settings, land, edits, options)),
        }
        Ok(None)
    }

    /// Gives a newly built terrain the latest edits of its world, and ends the loading of any save.
    fn arrive(
        &mut self,
        mut built: Terrain,
        running: &Terrain,
        options: &TerrainBuilding,
    ) -> Result<(Terrain, TerrainChange), SettingsError> {
        let edits = self.edits_for(built.generator(), running, options);
        edits.check(built.generator())?;
        let is_same_world = built.generator().is_same_world(running.generator());
        let change = match self.save.take() {
            Some(save) if save.replaces_running_edits && is_same_world => TerrainChange::Save,
            Some(save) if Arc::ptr_eq(&save.edits.generator, &edits.generator) => {
                TerrainChange::Save
            }
            _ if is_same_world && built.has_land_of(running) => TerrainChange::Look,
            _ => TerrainChange::Land,
        };
        self.stash.remove(&edits.generator);
        self.stash.prune();
        built.adopt_edits(&edits);
        built.take_over_from(running);
        Ok((built, change))
    }

    /// Stashes the running world's edits, unless a save has replaced them.
    pub fn stash_edits(&mut self, running: &Terrain) {
        if !running.is_empty() && !self.are_running_edits_replaced() {
            match running.is_offline_replica() {
                true => self.stash.remove(running.generator()),
                false => self.stash.put(running.stored_edits()),
            }
        }
    }

    /// The edits that the world of `settings` would get if it arrived in this frame.
    fn edits_for(
        &mut self,
        settings: &TerrainGenerator,
        running: &Terrain,
        options: &TerrainBuilding,
    ) -> DetachedEdits {
        self.stash_edits(running);
        let carried = options.carries_edits.then(|| self.loading().or(self.stash.latest()));
        carried.flatten().cloned().unwrap_or_else(|| self.stash.get(settings))
    }
}

/// Whether the land of these settings takes long enough to need a background build.
fn is_slow(settings: &TerrainGenerator) -> bool {
    settings.erosion.is_some() || settings.base_map.is_some()
}
