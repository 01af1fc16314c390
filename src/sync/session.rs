//! The server's state for one client: its waiting messages, its regions and its updates.

use std::{
    collections::{BTreeSet, VecDeque},
    time::Duration,
};

use bevy::math::DVec2;

use super::{
    channel::PacketChannel,
    events::ChangeRefusal,
    message::{Answer, ClientMessage, ClientStatus, MAX_VIEWERS, ServerMessage, Update, encode},
    requests::{checked_areas, translate},
    settings::TerrainServer,
    view::{ClientView, SharedSettings},
};
use crate::{
    job::BackgroundTask,
    land::{
        entries::{EditState, EntryGroup},
        feature::FeatureId,
        history::Author,
        region::RegionId,
    },
    lattice::LatticeRect,
    scene::lifecycle::regions_around,
    terrain::{
        Preparation, Terrain,
        features::{Change, ChangeOutcome},
        regions::Request,
    },
};

/// The least time between two updates to a client that has all its regions.
const UPDATE_INTERVAL: Duration = Duration::from_millis(30);
/// The cells beyond the radius within which a client keeps a region that it has (hysteresis). The land
/// that a change reads lies within as many cells of it.
const MARGIN: i64 = 256;
/// The most messages of a client that may wait, and the most answers to it.
const MAX_WAITING: usize = 2 * Request::MAX_PENDING as usize;

/// A client's request whose turn has come: its number, and its change or the reason to refuse that.
pub(super) struct DueRequest {
    pub number: u64,
    pub change: Change,
    pub refusal: Option<String>,
}

pub(super) struct ClientSession {
    pub author: Author,
    /// The client's messages that have yet to be handled, with their lengths.
    queue: VecDeque<(ClientMessage, usize)>,
    viewers: Vec<DVec2>,
    /// The regions that the client is to get, the nearest first, and those that it may keep.
    wanted: Vec<RegionId>,
    kept: BTreeSet<RegionId>,
    /// The radius and the viewers that those regions were listed for.
    listed_for: Option<(f32, Vec<DVec2>)>,
    /// The ground that the first waiting request needs.
    needed: Vec<LatticeRect>,
    preparation: Preparation,
    /// The real ids of the last features that the client has added, by provisional id.
    ids: VecDeque<(FeatureId, FeatureId)>,
    epoch: u64,
    answered: u64,
    answers: Vec<Answer>,
    /// `None` before the client's hello, and while `task` has it.
    view: Option<ClientView>,
    task: Option<BackgroundTask<(ClientView, Vec<u8>)>>,
    /// The edits, the status and the real time of the last update of this epoch and world.
    last: Option<(EditState, ClientStatus, Duration)>,
}

impl ClientSession {
    pub fn new(author: Author) -> Self {
        let (queue, viewers, wanted, kept, needed, preparation, ids, answers) = Default::default();
        let (listed_for, view, task, last, epoch, answered) = Default::default();
        Self {
            author,
            queue,
            viewers,
            wanted,
            kept,
            listed_for,
            needed,
            preparation,
            ids,
            epoch,
            answered,
            answers,
            view,
            task,
            last,
        }
    }

    /// Queues a message from the client, unless it breaks the protocol.
    pub fn accept(&mut self, bytes: &[u8], limits: &TerrainServer) -> Result<(), &'static str> {
        let message = postcard::from_bytes(bytes).map_err(|_| "a message is malformed")?;
        let waiting = self.queue.iter().map(|(_, length)| length).sum::<usize>() + bytes.len();
        if self.queue.len().max(self.answers.len()) >= MAX_WAITING
            || waiting > limits.max_buffered()
        {
            return Err("the client has sent more at once than is allowed");
        }
        if let ClientMessage::Viewers(viewers) = &message {
            if viewers.len() > MAX_VIEWERS || !viewers.iter().all(|it| it.is_finite()) {
                return Err("the client's viewers are invalid");
            }
            self.queue.pop_back_if(|(last, _)| matches!(last, ClientMessage::Viewers(_)));
        }
        self.queue.push_back((message, bytes.len()));
        Ok(())
    }

    /// Makes the client start again, on a world with other settings.
    pub fn forget_world(&mut self) {
        (self.listed_for, self.last) = (None, None);
    }

    fn list_regions(&mut self, terrain: &Terrain, limits: &TerrainServer) {
        let now = Some((limits.radius, self.viewers.clone()));
        if self.listed_for != now {
            let (radius, margin) = (
                f64::from(limits.radius.max(0.0)),
                MARGIN as f64 * terrain.cell_size().max_element(),
            );
            self.wanted = regions_around(terrain, &self.viewers, radius + margin / 2.0);
            self.kept =
                regions_around(terrain, &self.viewers, radius + margin).into_iter().collect();
            self.listed_for = now;
        }
    }

    /// The regions that the server needs in memory for this client, the most urgent first.
    pub fn regions(&self, terrain: &Terrain) -> impl Iterator<Item = RegionId> {
        let needed =
            self.needed.iter().flat_map(|&area| RegionId::overlapping(area, terrain.extent()));
        needed.chain(self.wanted.iter().chain(&self.kept).copied())
    }

    /// Handles the waiting messages up to the next request, and returns that once its ground is at hand.
    pub fn next_request(
        &mut self,
        terrain: &Terrain,
        limits: &TerrainServer,
    ) -> Option<DueRequest> {
        let is_request =
            |(it, _): &mut (ClientMessage, usize)| matches!(it, ClientMessage::Request(..));
        while let Some((message, _)) = self.queue.pop_front_if(|it| !is_request(it)) {
            match message {
                ClientMessage::Viewers(viewers) => self.viewers = viewers,
                ClientMessage::Hello(hello) => {
                    (self.epoch, self.answered) = (hello.epoch, hello.requested);
                    (self.view, self.task, self.last) = (Some(ClientView::new(hello)), None, None);
                }
                ClientMessage::Request(..) => {}
            }
        }
        self.list_regions(terrain, limits);
        let (ClientMessage::Request(number, change), length) = self.queue.front_mut()? else {
            return None;
        };
        // The feature that a change names must be in memory, to be checked.
        let names_feature = matches!(change, Change::SetFeature(..) | Change::RemoveFeature(_));
        if names_feature
            && terrain.loaded_regions().is_some_and(|resident| !self.kept.is_subset(resident))
        {
            return None;
        }
        translate(change, |id| self.ids.iter().rfind(|it| it.0 == id).map(|it| it.1));
        self.viewers.iter().for_each(|&viewer| terrain.expect_instances_near(viewer));
        let areas = match *length > limits.max_change_bytes {
            true => Err(format!(
                "the change has {length} bytes, and the server allows {}",
                limits.max_change_bytes
            )),
            false => checked_areas(change, terrain, limits),
        };
        let is_near = |&area: &LatticeRect| {
            RegionId::overlapping(area, terrain.extent()).all(|it| self.kept.contains(&it))
        };
        let areas = areas.and_then(|areas| match areas.iter().all(is_near) {
            true => Ok(areas),
            false => Err("the change is too far from the client's viewers".into()),
        });
        self.needed =
            areas.iter().flatten().map(|&[first, last]| [first - MARGIN, last + MARGIN]).collect();
        if !self.needed.iter().all(|&area| terrain.is_at_hand(area)) {
            return None;
        }
        let due = DueRequest { number: *number, change: change.clone(), refusal: areas.err() };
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
        self.answered = number;
        self.answers.push((number, result));
    }

    /// Erodes the land for the client's changes, sends a finished update, and starts on the next.
    pub fn update(
        &mut self,
        terrain: &Terrain,
        settings: &SharedSettings,
        channel: &mut PacketChannel,
        now: Duration,
    ) {
        let around = self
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
            self.view.as_ref().filter(|_| channel.is_idle() && self.listed_for.is_some())
        else {
            return;
        };
        let is_resident = |group: &EntryGroup| {
            group.region().zip(terrain.loaded_regions()).is_none_or(|(it, all)| all.contains(&it))
        };
        let is_kept = |group: &EntryGroup| group.region().is_none_or(|it| self.kept.contains(&it));
        let kept: BTreeSet<_> = view.groups().filter(is_kept).collect();
        let all = || {
            [EntryGroup::Global]
                .into_iter()
                .chain(self.wanted.iter().copied().map(EntryGroup::Region))
        };
        let wanted: Vec<_> = all().filter(is_resident).collect();
        let status = ClientStatus {
            answered: self.answered,
            can_step: [terrain.can_undo_as(self.author), terrain.can_redo_as(self.author)],
            is_complete: wanted.len() > self.wanted.len(),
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
