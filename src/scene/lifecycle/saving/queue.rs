//! The queue of saves and loads, which run one at a time on a thread.

use std::{
    collections::VecDeque,
    path::PathBuf,
    sync::{Arc, Mutex},
    time::Duration,
};

use bevy::{prelude::*, tasks::futures_lite::future::block_on};

use super::open_folder::OpenFolder;
use crate::{
    error::SettingsError,
    formats::FileError,
    generator::TerrainGenerator,
    job::{BackgroundTask, lock},
    scene::lifecycle::{folder::TerrainFolder, machine::ReadTicket},
    storage::{SavedWorld, WorldFolder, folder::SaveReceipt},
    terrain::{DetachedEdits, Terrain},
};

pub(super) enum StorageJob {
    /// Saves a terrain, or else the one that is running when the job starts.
    SaveFile(PathBuf, Option<Terrain>),
    LoadFile(PathBuf, ReadTicket),
    SaveFolder,
    /// Reads the open folder, or opens one first.
    LoadFolder(Option<PathBuf>, ReadTicket),
    /// Saves a terrain to the open folder, whatever is running.
    WriteFolder(Terrain),
    CloseFolder,
}

pub(super) enum FinishedJob {
    Saved(PathBuf, Box<Terrain>, Option<Box<SaveReceipt>>),
    NotSaved(FileError),
    Read {
        ticket: ReadTicket,
        /// `None` for a folder without a world.
        result: Result<Option<Box<DetachedEdits>>, FileError>,
        /// Whether the job has opened a folder.
        is_first: bool,
    },
}

#[derive(Resource, Default)]
pub(super) struct StorageQueue {
    pub folder: Option<OpenFolder>,
    /// The reading of the last file that was to be loaded.
    pub last_file: Option<ReadTicket>,
    jobs: VecDeque<StorageJob>,
    running: Option<BackgroundTask<Option<FinishedJob>>>,
    /// The folder that the jobs so far have left open.
    store: Arc<Mutex<Option<WorldFolder>>>,
}

impl StorageQueue {
    pub fn is_opening(&self) -> bool {
        self.folder.as_ref().is_some_and(|open| open.opening.is_some())
    }

    pub fn push(&mut self, job: StorageJob) {
        // A save that is asked for before a load must not wait for that load's world.
        if matches!(job, StorageJob::LoadFile(..) | StorageJob::LoadFolder(..)) {
            self.fix_waiting_saves();
        }
        if let StorageJob::LoadFile(_, ticket) = &job {
            self.last_file = Some(ticket.clone());
        }
        self.jobs.push_back(job);
    }

    /// Gives the waiting saves to the folder the latest state of its world.
    fn fix_waiting_saves(&mut self) {
        let Some(latest) = self.folder.as_ref().and_then(|open| open.latest.as_ref()) else {
            return;
        };
        for job in self.jobs.iter_mut().filter(|job| matches!(job, StorageJob::SaveFolder)) {
            *job = StorageJob::WriteFolder(latest.clone());
        }
    }

    pub fn open_folder(&mut self, folder: &TerrainFolder, ticket: ReadTicket) {
        self.push(StorageJob::LoadFolder(Some(folder.path.clone()), ticket.clone()));
        self.folder = Some(OpenFolder::new(folder, ticket));
    }

    /// Takes the result of the reading with this `ticket`. Returns false if that closes the folder.
    pub fn finish_opening(
        &mut self,
        ticket: &ReadTicket,
        is_usable: bool,
        world: Option<Arc<TerrainGenerator>>,
    ) -> bool {
        let Some(open) = self.folder.as_mut().filter(|it| it.opening.as_ref() == Some(ticket))
        else {
            return true;
        };
        (open.opening, open.world) = (None, world);
        if !is_usable {
            self.close_folder();
        }
        is_usable
    }

    /// Closes the folder, if there is one, after a last autosave.
    pub fn close_folder(&mut self) {
        self.fix_waiting_saves();
        if let Some(open) = self.folder.take() {
            let last = open.latest.filter(|_| open.autosave.is_some());
            self.jobs.extend(
                last.map(StorageJob::WriteFolder).into_iter().chain([StorageJob::CloseFolder]),
            );
        }
    }

    /// Queues an autosave, if one is due at this real time.
    pub fn autosave(&mut self, now: Duration) {
        if let Some(open) = self.folder.as_mut().filter(|it| it.is_dirty && now >= it.due)
            && let Some((interval, latest)) = open.autosave.zip(open.latest.as_ref())
            && self.jobs.is_empty()
            && self.running.is_none()
        {
            self.jobs.push_back(StorageJob::WriteFolder(latest.clone()));
            (open.due, open.is_dirty) = (now.saturating_add(interval), false);
        }
    }

    pub fn poll(&mut self) -> Option<FinishedJob> {
        let finished = self.running.as_mut()?.poll(Duration::ZERO)?;
        self.running = None;
        match (&finished, &mut self.folder) {
            (Some(FinishedJob::NotSaved(_)), Some(open)) => open.is_dirty = true,
            // The world that was running is given up for the one that has been read.
            (Some(FinishedJob::Read { result: Ok(Some(edits)), .. }), Some(open))
                if open
                    .world
                    .as_ref()
                    .is_some_and(|world| world.is_same_world(&edits.generator)) =>
            {
                (open.latest, open.is_dirty) = (None, false);
            }
            _ => {}
        }
        finished
    }

    /// Starts the next job, unless one is running. A save to the folder waits for the folder's world if
    /// a world `is_coming`, and otherwise fails without it.
    pub fn start_next(&mut self, running: &Terrain, is_coming: bool) -> Result<(), SettingsError> {
        let Some(mut job) = self.jobs.pop_front_if(|_| self.running.is_none()) else {
            return Ok(());
        };
        if matches!(job, StorageJob::SaveFolder) {
            let Some(open) = &mut self.folder else {
                return Err(SettingsError::new(
                    "TerrainFolder",
                    "missing",
                    "inserted, to save to a folder",
                    "",
                ));
            };
            if open.holds(running) {
                job = StorageJob::WriteFolder(running.clone());
            } else if let Some(removed) = open.latest.clone().filter(|_| running.is_empty()) {
                job = StorageJob::WriteFolder(removed);
            } else if is_coming || running.is_loading() {
                // The world that it waits for may be that of a later job.
                self.jobs.push_back(job);
                return Ok(());
            } else {
                return Err(SettingsError::of_terrain(
                    "not the folder's world",
                    "that world, to be saved there",
                ));
            }
        }
        let (store, running) = (self.store.clone(), running.clone());
        self.running =
            Some(BackgroundTask::start(true, async move { job.run(&mut lock(&store), running) }));
        Ok(())
    }
}

impl StorageJob {
    fn run(self, store: &mut Option<WorldFolder>, running: Terrain) -> Option<FinishedJob> {
        let no_folder =
            || FileError::from(SettingsError::new("TerrainFolder", "not open", "open", ""));
        let shared = |mut edits: DetachedEdits| {
            edits.share_base_map(running.generator());
            Box::new(edits)
        };
        let saved = match self {
            Self::SaveFile(path, terrain) => {
                let terrain = terrain.unwrap_or(running);
                let written =
                    terrain.save().map_err(FileError::from).and_then(|it| it.write(&path));
                written
                    .map_err(|it| it.or_in_file(&path))
                    .map(|()| FinishedJob::Saved(path, Box::new(terrain), None))
            }
            Self::WriteFolder(terrain) => store.as_mut().ok_or_else(no_folder).and_then(|folder| {
                let receipt = folder.write(terrain.clone())?;
                Ok(FinishedJob::Saved(
                    folder.path().to_owned(),
                    Box::new(terrain),
                    Some(Box::new(receipt)),
                ))
            }),
            Self::SaveFolder => Err(no_folder()),
            Self::LoadFile(path, ticket) => {
                let result = SavedWorld::read(path).map(|saved| Some(shared(saved.0)));
                return Some(FinishedJob::Read { ticket, result, is_first: false });
            }
            Self::LoadFolder(path, ticket) => {
                let opened = path
                    .as_ref()
                    .map_or(Ok(()), |path| WorldFolder::open(path).map(|it| *store = Some(it)));
                let result = opened
                    .and_then(|()| store.as_ref().ok_or_else(no_folder)?.edits())
                    .map(|it| it.map(shared));
                return Some(FinishedJob::Read { ticket, result, is_first: path.is_some() });
            }
            Self::CloseFolder => {
                *store = None;
                return None;
            }
        };
        Some(saved.unwrap_or_else(FinishedJob::NotSaved))
    }
}

impl Drop for StorageQueue {
    /// Finishes every save that has its terrain, since the app is ending.
    fn drop(&mut self) {
        self.close_folder();
        let running = self.running.take().and_then(|task| block_on(task.finish()));
        let waiting = self.jobs.drain(..).filter_map(|job| match &job {
            StorageJob::SaveFile(_, Some(terrain)) | StorageJob::WriteFolder(terrain) => {
                let terrain = terrain.clone();
                job.run(&mut lock(&self.store), terrain)
            }
            StorageJob::SaveFile(..) | StorageJob::SaveFolder => {
                let error = SettingsError::of_terrain("loading as the app ends", "loaded first");
                Some(FinishedJob::NotSaved(error.into()))
            }
            _ => None,
        });
        for finished in running.into_iter().chain(waiting) {
            if let FinishedJob::NotSaved(error) = finished {
                error!("the terrain was not saved: {error}");
            }
        }
    }
}
