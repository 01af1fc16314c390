//! The server's state for one client: its waiting messages, its regions and its updates.

use std::{
    collections::{BTreeSet, VecDeque},
    time::Duration,
};

use super::{
    channel::PacketChannel,
    events::ChangeRefusal,
    interest::{Interest, MARGIN},
    message::{
        Answer, ClientMessage, ClientStatus, MAX_GROUPS, MAX_VIEWERS, REQUEST_HEADER_BYTES,
        ServerMessage, Update, encode,
    },
    requests::{checked_areas, translate},
    settings::TerrainServer,
    view::{ClientView, SharedSettings},
};
use crate::{
    job::BackgroundTask,
    land::{
        entries::{EditState, EntryGroup},
        feature::FeatureId,
        history::{Author, UndoDirection},
        region::RegionId,
    },
    lattice::LatticeRect,
    terrain::{
        Preparation, Terrain,
        features::{Change, ChangeOutcome},
        regions::Request,
    },
};

/// The least time between two updates to a client that has all its regions.
const UPDATE_INTERVAL: Duration = Duration::from_millis(30);
/// How long a request waits for its ground, before it is refused so that later ones get their turn.
const PATIENCE: Duration = Duration::from_secs(30);
/// The most messages of a client that may wait, and the most answers to it.
const MAX_WAITING: usize = 2 * Request::MAX_PENDING as usize;

/// A client's request whose turn has come: its number, and its change or the reason to refuse that.
pub(super) struct DueRequest {
    pub number: u64,
    pub change: Change,
    pub refusal: Option<String>,
}

#[derive(Default)]
pub(super) struct ClientSession {
    /// The client's messages that have yet to be handled, with their lengths.
    queue: VecDeque<(ClientMessage, usize)>,
    interest: Interest,
    /// The ground that the first waiting request needs, and the real time since which it has waited.
    needed: Vec<LatticeRect>,
    waits_since: Option<Duration>,
    preparation: Preparation,
    /// The real ids of the last features that the client has added, by provisional id.
    ids: VecDeque<(FeatureId, FeatureId)>,
    epoch: u64,
    /// What the next update will say, as far as that is known.
    status: ClientStatus,
    answers: Vec<Answer>,
    /// `None` before the client's hello, and while `task` has it.
    view: Option<ClientView>,
    task: Option<BackgroundTask<(ClientView, Vec<u8>)>>,
    /// The edits, the status and the real time of the last update of this epoch and world.
    last: Option<(EditState, ClientStatus, Duration)>,
}

impl ClientSession {
    /// Queues a message from the client, unless it breaks the protocol.
    pub fn accept(&mut self, bytes: &[u8], limits: &TerrainServer) -> Result<(), &'static str> {
        let message = postcard::from_bytes(bytes).map_err(|_| "a message is malformed")?;
        let waiting = self.queue.iter().map(|(_, length)| length).sum::<usize>() + bytes.len();
        if self.queue.len().max(self.answers.len()) >= MAX_WAITING
            || waiting > limits.max_buffered()
        {
            return Err("the client has sent more at once than is allowed");
        }
        match &message {
            ClientMessage::Viewers(all)
                if all.len() > MAX_VIEWERS || !all.iter().all(|it| it.is_finite()) =>
            {
                return Err("the client's viewers are invalid");
            }
            ClientMessage::Viewers(_) => {
                _ = self.queue.pop_back_if(|(last, _)| matches!(last, ClientMessage::Viewers(_)))
            }
            ClientMessage::Hello(hello) if hello.groups.len() > MAX_GROUPS => {
                return Err("the client lists too many regions");
            }
            _ => {}
        }
        self.queue.push_back((message, bytes.len()));
        Ok(())
    }

    /// Notes that the world has new settings, or `is_replaced`. Requests that were made for a replaced
    /// world will be refused.
    pub fn follow_world(&mut self, is_replaced: bool) {
        (self.interest.listed_for, self.last) = (None, None);
        if is_replaced {
            self.ids.clear();
            self.status.world += 1;
        }
    }

    /// The regions that the server needs in memory for this client, the most urgent first.
    pub fn regions(&self, terrain: &Terrain) -> impl Iterator<Item = RegionId> {
        let needed =
            self.needed.iter().flat_map(|&area| RegionId::overlapping(area, terrain.extent()));
        needed.chain(self.interest.wanted.iter().chain(&self.interest.kept).copied())
    }

    /// Handles the waiting messages up to the next request, and returns that once its ground is at hand.
    pub fn next_request(
        &mut self,
        author: Author,
        terrain: &Terrain,
        limits: &TerrainServer,
        now: Duration,
    ) -> Option<DueRequest> {
        // A hello waits for the running task, so that a client cannot pile tasks up.
        let is_due = |(message, _): &mut (ClientMessage, usize)| match message {
            ClientMessage::Viewers(_) => true,
            ClientMessage::Hello(_) => self.task.is_none(),
            ClientMessage::Request { .. } => false,
        };
        while let Some((message, _)) = self.queue.pop_front_if(is_due) {
            match message {
                ClientMessage::Viewers(viewers) => self.interest.viewers = viewers,
                ClientMessage::Hello(hello) => {
                    (self.epoch, self.status.answered) = (hello.epoch, hello.requested);
                    (self.view, self.last) = (Some(ClientView::new(hello)), None);
                }
                ClientMessage::Request { .. } => {}
            }
        }
        self.interest.update(terrain, limits.radius);
        self.status.max_change_bytes = limits.max_change_bytes as u64;
        let (ClientMessage::Request { number, world, change }, length) = self.queue.front_mut()?
        else {
            return None;
        };
        translate(change, |id| self.ids.iter().rfind(|it| it.0 == id).map(|it| it.1));
        self.interest.viewers.iter().for_each(|&viewer| terrain.expect_instances_near(viewer));
        let areas = match change {
            _ if *world != self.status.world => {
                Err("the server has replaced its world meanwhile".into())
            }
            _ if now.saturating_sub(*self.waits_since.get_or_insert(now)) > PATIENCE => {
                Err("the server cannot load that ground".into())
            }
            _ if *length > limits.max_change_bytes.saturating_add(REQUEST_HEADER_BYTES) => {
                Err("the change has too many bytes".into())
            }
            Change::Undo => Ok(terrain.areas_of_step(author, UndoDirection::Undo)),
            Change::Redo => Ok(terrain.areas_of_step(author, UndoDirection::Redo)),
            // The feature that a change names must be in memory, to be checked.
            Change::SetFeature(id, _) | Change::RemoveFeature(id)
                if terrain.feature(*id).is_none()
                    && terrain
                        .loaded_regions()
                        .is_some_and(|it| !self.interest.kept.is_subset(it)) =>
            {
                return None;
            }
            _ => checked_areas(change, terrain, limits, &self.interest),
        };
        self.needed =
            areas.iter().flatten().map(|&[first, last]| [first - MARGIN, last + MARGIN]).collect();
        if !self.needed.iter().all(|&area| terrain.is_at_hand(area)) {
            return None;
        }
        let due = DueRequest { number: *number, change: change.clone(), refusal: areas.err() };
        self.waits_since = None;
        self.queue.pop_front();
        Some(due)
    }

    pub fn answer(&mut self, number: u64, result: Result<ChangeOutcome, ChangeRefusal>) {
        self.ids.extend(
            result
                .as_ref()
                .ok()
                .and_then(|it| it.added)
                .map(|id| (Request::provisional_id(number), id)),
        );
        self.ids.drain(..self.ids.len().saturating_sub(Request::MAX_PENDING as usize));
        self.status.answered = number;
        self.answers.push((number, result));
    }

    /// Erodes the land for the client's changes, sends a finished update, and starts on the next.
    pub fn update(
        &mut self,
        author: Author,
        terrain: &Terrain,
        settings: &SharedSettings,
        channel: &mut PacketChannel,
        now: Duration,
    ) {
        let around = self
            .interest
            .viewers
            .iter()
            .map(|&viewer| terrain.samples_around(viewer, terrain.lookahead() / 2.0));
        self.preparation.keep(terrain, self.needed.iter().copied().chain(around), false);
        if let Some((view, message)) = self.task.as_mut().and_then(|task| task.poll(Duration::ZERO))
        {
            (self.view, self.task) = (Some(view), None);
            channel.send(message);
        }
        let Some(view) =
            self.view.as_ref().filter(|_| channel.is_idle() && self.interest.listed_for.is_some())
        else {
            return;
        };
        let is_resident = |group: &EntryGroup| {
            group.region().zip(terrain.loaded_regions()).is_none_or(|(it, all)| all.contains(&it))
        };
        let is_kept =
            |group: &EntryGroup| group.region().is_none_or(|it| self.interest.kept.contains(&it));
        let kept: BTreeSet<_> = view.groups().filter(is_kept).collect();
        let all = || {
            [EntryGroup::Global]
                .into_iter()
                .chain(self.interest.wanted.iter().copied().map(EntryGroup::Region))
        };
        let wanted: Vec<_> = all().filter(is_resident).collect();
        let status = ClientStatus {
            can_step: [terrain.can_undo_as(author), terrain.can_redo_as(author)],
            is_complete: wanted.len() > self.interest.wanted.len(),
            ..self.status
        };
        let has_regions =
            wanted.iter().all(|&it| view.has(it)) && view.groups().count() == kept.len();
        let is_current = |(state, told, at): &(EditState, ClientStatus, Duration)| {
            now.saturating_sub(*at) < UPDATE_INTERVAL
                || state.is_same(&terrain.state()) && *told == status && self.answers.is_empty()
        };
        if !kept.iter().all(is_resident)
            || has_regions && self.last.as_ref().is_some_and(is_current)
        {
            return;
        }
        let Some(mut view) = self.view.take() else { return };
        let mut update = Update {
            epoch: self.epoch,
            answers: std::mem::take(&mut self.answers),
            status,
            ..Update::default()
        };
        let (terrain, settings) = (terrain.clone(), settings.clone());
        self.last = Some((terrain.state(), status, now));
        self.task = Some(BackgroundTask::start(true, async move {
            view.catch_up(&terrain, &settings, (&kept, &wanted), &mut update);
            (view, encode(&ServerMessage::Update(update)))
        }));
    }
}
