//! The state machine that leads from one world to the next.
//!
//! The game's requests take effect in the order in which they are made, however long their land takes to build. Two states
//! say where things stand: [`Work`] for the land, and [`Load`] for the edits. Every world arrives through
//! [`Lifecycle::arrive`], whole and in one step.

use std::{mem, sync::Arc, time::Duration};

use super::{
    building::{Build, TerrainBuilding},
    shelf::Shelf,
    signals::TerrainChange,
};
use crate::{
    error::SettingsError,
    generator::TerrainGenerator,
    terrain::{StoredEdits, Terrain},
};

/// While the settings keep changing, as under a dragged slider, a build runs to its end so that
/// there is something to see. Once they have rested this long, a stale one is cancelled.
const REST: Duration = Duration::from_millis(250);

/// How far the land of the latest valid settings has come.
#[derive(Default)]
#[expect(clippy::large_enum_variant, reason = "an app has only one")]
enum Work {
    /// It is the running world's, or there is no generator.
    #[default]
    Done,
    Requested(Request),
    Building(Build),
    /// Earlier settings are still being built.
    Queued(Build, Request),
}

struct Request {
    settings: TerrainGenerator,
    /// When they were set.
    since: Duration,
}

/// Whether a save is on its way. Its edits lie on the shelf from the moment that it is queued.
#[derive(Default)]
enum Load {
    /// The running world takes edits, and is the one that is saved.
    #[default]
    None,
    /// The running world is frozen. Its own edits go on the shelf when it leaves.
    OtherWorld(StoredEdits),
    /// The same, but a save of the running world has replaced its edits.
    RunningWorld(StoredEdits),
}

#[derive(Default)]
pub(super) struct Lifecycle {
    work: Work,
    load: Load,
    shelf: Shelf,
}

impl Lifecycle {
    /// The latest save, if it is on its way.
    pub fn loading(&self) -> Option<&StoredEdits> {
        match &self.load {
            Load::None => None,
            Load::OtherWorld(save) | Load::RunningWorld(save) => Some(save),
        }
    }

    /// How much of the work is done, if there is any.
    pub fn progress(&self) -> Option<f32> {
        match &self.work {
            Work::Done => None,
            Work::Requested(_) => Some(0.0),
            Work::Building(build) | Work::Queued(build, _) => Some(build.job.progress()),
        }
    }

    /// Starts to load a save, in place of whatever was on its way.
    pub fn open(&mut self, save: StoredEdits, running: &Terrain) {
        let is_replaced = matches!(self.load, Load::RunningWorld(_))
            || !running.is_empty() && running.generator().is_same_world(&save.generator);
        self.shelf.replace(save.clone());
        self.work =
            Work::Requested(Request { settings: (*save.generator).clone(), since: Duration::ZERO });
        self.load = if is_replaced { Load::RunningWorld(save) } else { Load::OtherWorld(save) };
    }

    /// Asks for the world of valid settings, unless its edits would not fit them.
    pub fn request(
        &mut self,
        settings: &TerrainGenerator,
        running: &Terrain,
        how: &TerrainBuilding,
        now: Duration,
    ) -> Result<(), SettingsError> {
        let is_running = !running.is_empty() && running.generator() == settings;
        if is_running && !matches!(self.load, Load::RunningWorld(_)) {
            (self.work, self.load) = (Work::Done, Load::None);
            return Ok(());
        }
        self.edits_for(settings, running, how).check(settings)?;
        let new = Request { settings: settings.clone(), since: now };
        self.work = match mem::take(&mut self.work) {
            Work::Building(build) | Work::Queued(build, _) if build.settings == *settings => {
                Work::Building(build)
            }
            Work::Queued(build, request) if request.settings == *settings => {
                Work::Queued(build, request)
            }
            Work::Building(build) | Work::Queued(build, _) => Work::Queued(build, new),
            Work::Done | Work::Requested(_) => Work::Requested(new),
        };
        Ok(())
    }

    /// Moves the work on, and gives the next world if it is there. Without `may_start`, it only waits for a running build.
    ///
    /// The running world takes edits meanwhile. If they have outgrown the new settings, it stays.
    pub fn advance(
        &mut self,
        running: &Terrain,
        how: &TerrainBuilding,
        now: Duration,
        may_start: bool,
    ) -> Result<Option<(Terrain, TerrainChange)>, SettingsError> {
        let finished = match &mut self.work {
            Work::Building(build) | Work::Queued(build, _) => build.poll(),
            Work::Done | Work::Requested(_) => None,
        };
        let built;
        (self.work, built) = match (mem::take(&mut self.work), finished) {
            (Work::Queued(_, request), Some(built)) => (Work::Requested(request), built.ok()),
            (_, Some(built)) => (Work::Done, built.ok()),
            (Work::Queued(build, request), None)
                if is_slow(&request.settings) && now.saturating_sub(request.since) < REST =>
            {
                (Work::Queued(build, request), None)
            }
            (Work::Requested(request) | Work::Queued(_, request), None) if may_start => {
                self.start(request.settings, running, how)?
            }
            (work, None) => (work, None),
        };
        built.map(|built| self.arrive(built, running, how)).transpose()
    }

    /// Builds a world at once if that is quick, and otherwise starts to.
    fn start(
        &mut self,
        settings: TerrainGenerator,
        running: &Terrain,
        how: &TerrainBuilding,
    ) -> Result<(Work, Option<Terrain>), SettingsError> {
        let edits = self.edits_for(&settings, running, how);
        edits.check(&settings)?;
        Ok(match running.reusing_land(&settings) {
            Some(land) if !land.is_slow_to_adopt(&edits) => (Work::Done, Some(land)),
            None if !is_slow(&settings) && !edits.are_slow_to_resample(&settings) => {
                (Work::Done, settings.build().ok())
            }
            land => (Work::Building(Build::start(settings, land, edits, how)), None),
        })
    }

    /// Gives built land the edits of its world as they are now, and ends any load.
    fn arrive(
        &mut self,
        mut built: Terrain,
        running: &Terrain,
        how: &TerrainBuilding,
    ) -> Result<(Terrain, TerrainChange), SettingsError> {
        let edits = self.edits_for(built.generator(), running, how);
        edits.check(built.generator())?;
        let is_tuned = built.generator().is_same_world(running.generator());
        let change = match mem::take(&mut self.load) {
            Load::RunningWorld(_) if is_tuned => TerrainChange::Save,
            Load::OtherWorld(save) | Load::RunningWorld(save)
                if Arc::ptr_eq(&save.generator, &edits.generator) =>
            {
                TerrainChange::Save
            }
            _ if is_tuned && built.has_land_of(running) => TerrainChange::Look,
            _ => TerrainChange::Land,
        };
        self.shelf.remove(&edits.generator);
        self.shelf.tidy();
        built.adopt_edits(&edits);
        built.set_origin(running.origin());
        Ok((built, change))
    }

    /// Puts the running world's edits on the shelf, unless a save has replaced them.
    pub fn shelve(&mut self, running: &Terrain) {
        if !running.is_empty() && !matches!(self.load, Load::RunningWorld(_)) {
            self.shelf.put(running.stored_edits());
        }
    }

    /// The edits that the world of some settings would get now.
    fn edits_for(
        &mut self,
        settings: &TerrainGenerator,
        running: &Terrain,
        how: &TerrainBuilding,
    ) -> StoredEdits {
        self.shelve(running);
        match self.loading() {
            _ if !how.carries_edits => self.shelf.get(settings),
            Some(save) => save.clone(),
            None => self.shelf.latest().unwrap_or_else(|| self.shelf.get(settings)),
        }
    }
}

/// Whether land is built in the background.
fn is_slow(settings: &TerrainGenerator) -> bool {
    settings.erosion.is_some() || settings.base_map.is_some()
}
