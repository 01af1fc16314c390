//! A client's copy of what the server has confirmed, to which updates are applied and checked.

use std::{collections::BTreeMap, sync::Arc};

use super::message::{Answer, ClientStatus, RELEASE, ServerMessage, Update, group_hash};
use crate::{
    formats::FileError,
    generator::TerrainGenerator,
    land::{
        entries::{EditState, EntryGroup},
        feature::PatchGrid,
    },
    storage::records::{EntryReader, Record, RecordKey},
};

#[derive(Clone)]
pub(super) struct ServerSettings {
    pub hash: u64,
    /// The hash of the land that the server has generated.
    pub land: u64,
    pub generator: Arc<TerrainGenerator>,
}

#[derive(Clone, Default)]
pub(super) struct Mirror {
    pub settings: Option<ServerSettings>,
    /// The groups that the server has sent, with their hashes.
    pub groups: BTreeMap<EntryGroup, u64>,
    pub state: EditState,
    pub status: ClientStatus,
    pub reader: EntryReader,
}

/// Why a client cannot go on with its epoch.
pub(super) enum Interruption {
    /// The server asks for a hello.
    Greeted,
    /// An update did not fit. Saying hello again may mend that.
    OutOfStep(String),
    Fatal(String),
}

/// What has come of some messages.
pub(super) struct Progress {
    /// The mirror after the last good update, if there was one.
    pub mirror: Option<Mirror>,
    pub answers: Vec<Answer>,
    pub interruption: Option<Interruption>,
}

impl Mirror {
    /// Applies the updates of an `epoch` among some messages, up to the first interruption.
    pub fn read(&self, messages: Vec<Vec<u8>>, epoch: u64) -> Progress {
        let mut progress = Progress { mirror: None, answers: Vec::new(), interruption: None };
        progress.interruption = messages.into_iter().find_map(|message| match postcard::from_bytes(&message) {
            Err(_) => Some(Interruption::OutOfStep("a message is malformed".into())),
            Ok(ServerMessage::Greet(release)) if release == RELEASE => Some(Interruption::Greeted),
            Ok(ServerMessage::Greet(release)) => Some(Interruption::Fatal(format!(
                "the server has release {:.20} of the terrain plugin, and this client has {RELEASE}",
                release.escape_debug().to_string()
            ))),
            Ok(ServerMessage::Update(update)) if update.epoch != epoch => None,
            Ok(ServerMessage::Update(mut update)) => {
                progress.answers.append(&mut update.answers);
                let updated = progress.mirror.as_ref().unwrap_or(self).updated(update);
                let error = updated.map(|mirror| progress.mirror = Some(mirror)).err()?;
                Some(Interruption::OutOfStep(format!("an update does not fit: {error}")))
            }
        });
        progress
    }

    fn updated(&self, update: Update) -> Result<Self, FileError> {
        let mut next = Self { status: update.status, ..self.clone() };
        if let Some(new) = update.settings {
            let generator = TerrainGenerator::from_ron(Record::unpack_single(
                &new.record,
                RecordKey::Settings,
            )?)?;
            let settings =
                ServerSettings { hash: new.hash, land: new.land, generator: Arc::new(generator) };
            next = Self { settings: Some(settings), status: update.status, ..Self::default() };
        }
        let settings =
            next.settings.as_ref().ok_or_else(|| FileError::malformed("it has no settings"))?;
        let grid = PatchGrid::new(settings.generator.sample_grid());
        let dropped: Vec<_> =
            update.dropped.into_iter().filter(|it| next.groups.remove(it).is_some()).collect();
        let mut changes =
            next.state.removal_of(&dropped, &|group| next.groups.contains_key(&group), grid);
        changes.extend(next.reader.read(&Record::split(&update.records)?, &next.state, grid)?);
        next.state = next.state.with(changes, grid)?;
        next.state.edits.check_size()?;
        for (group, hash) in update.hashes {
            if group_hash(&next.state.entries_in(group, grid)) != hash {
                return Err(FileError::malformed(format!("{group:?} differs from the server's")));
            }
            next.groups.insert(group, hash);
        }
        Ok(next)
    }
}
