//! A client's side of the protocol: hellos, viewers and requests go out, and updates come in.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use bevy::{math::DVec2, prelude::*};

use super::{
    events::{ChangeAnswered, ChangeRefusal},
    link::TerrainLink,
    message::{Answer, ClientMessage, Hello, MAX_VIEWERS, encode},
    mirror::{Interruption, Mirror, Progress, ServerSettings},
    requests::translate,
};
use crate::{
    job::BackgroundTask,
    land::entries::EditState,
    terrain::{
        features::Change,
        regions::{Replica, Request},
    },
};

/// How often in a row the client says hello to mend a bad update, before it gives up.
const MAX_MENDS: u32 = 4;

/// The state that starts afresh with each link.
#[derive(Default)]
struct LinkState {
    entity: Option<Entity>,
    has_said_hello: bool,
    is_updated: bool,
    mends: u32,
    task: Option<BackgroundTask<Progress>>,
}

#[derive(Default)]
pub(super) struct Connection {
    link: LinkState,
    /// The number of hellos so far.
    epoch: u64,
    /// It outlives a link, so that a client that reconnects gets only what has changed.
    mirror: Mirror,
    /// The requests that have been sent, and not answered.
    pending: VecDeque<Request>,
    requested: u64,
    viewers: Vec<DVec2>,
    /// Whether anything has happened that the terrain does not show yet.
    has_news: bool,
}

impl Connection {
    pub fn entity(&self) -> Option<Entity> {
        self.link.entity
    }

    /// Whether an update has come over this link.
    pub fn is_updated(&self) -> bool {
        self.link.is_updated
    }

    pub fn settings(&self) -> Option<&ServerSettings> {
        self.mirror.settings.as_ref()
    }

    pub fn confirmed(&self) -> &EditState {
        &self.mirror.state
    }

    pub fn pending(&self) -> impl Iterator<Item = &Request> {
        self.pending.iter()
    }

    pub fn requested(&self) -> u64 {
        self.requested
    }

    pub fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.has_news)
    }

    pub fn forget_world(&mut self) {
        self.mirror = Mirror::default();
    }

    /// What the terrain needs to know of the connection.
    pub fn replica(&self) -> Replica {
        let status = self.mirror.status;
        Replica {
            settings: self.settings().map_or(0, |settings| settings.hash),
            regions: Arc::new(
                self.mirror.groups.keys().filter_map(|group| group.region()).collect(),
            ),
            is_connected: self.link.is_updated,
            is_complete: status.is_complete,
            can_step: status.can_step,
            requested: self.requested,
            answered: self.requested - self.pending.len() as u64,
            pending_bytes: self.pending.iter().map(|request| request.bytes).sum(),
            max_change_bytes: status.max_change_bytes,
            has_unserved_viewers: self.viewers.len() > MAX_VIEWERS,
            outbox: Vec::new(),
        }
    }

    /// Moves on to another link, or to none. All requests so far, and the `unsent` ones, are lost.
    pub fn restart(
        &mut self,
        commands: &mut Commands,
        entity: Option<Entity>,
        unsent: Vec<Request>,
    ) {
        self.enqueue(unsent);
        self.settle(commands, Vec::new(), u64::MAX);
        (self.link, self.mirror.status, self.has_news) =
            (LinkState { entity, ..default() }, default(), true);
    }

    /// Makes requests pending, and returns how many. A snapshot that the game has put back may bring
    /// some that were sent before.
    fn enqueue(&mut self, mut requests: Vec<Request>) -> usize {
        requests.retain(|request| request.number > self.requested);
        self.requested = requests.last().map_or(self.requested, |last| last.number);
        self.pending.extend(requests.iter().cloned());
        requests.len()
    }

    /// Sends this frame's viewers and requests, and takes in what the server has sent.
    pub fn exchange(
        &mut self,
        commands: &mut Commands,
        link: &mut TerrainLink,
        viewers: Vec<DVec2>,
        requests: Vec<Request>,
    ) {
        if viewers != self.viewers {
            if viewers.len() > MAX_VIEWERS {
                warn_once!(
                    "a client gets the edits around only {MAX_VIEWERS} of its viewers and preloads"
                );
            }
            self.has_news |= viewers.len() != self.viewers.len();
            self.viewers = viewers;
            self.send_viewers(link);
        }
        let (count, world) = (self.enqueue(requests), self.mirror.status.world);
        for Request { number, change, .. } in self.pending.range(self.pending.len() - count..) {
            link.channel.send(encode(&ClientMessage::Request {
                number: *number,
                world,
                change: Change::clone(change),
            }));
        }
        self.receive(commands, link);
    }

    fn send_viewers(&self, link: &mut TerrainLink) {
        if self.link.has_said_hello {
            let viewers = self.viewers.iter().copied().take(MAX_VIEWERS).collect();
            link.channel.send(encode(&ClientMessage::Viewers(viewers)));
        }
    }

    /// Takes what the background task has made of the server's messages, and gives it the next ones.
    fn receive(&mut self, commands: &mut Commands, link: &mut TerrainLink) {
        let mut needs_hello = false;
        if let Some(progress) = self.link.task.as_mut().and_then(|task| task.poll(Duration::ZERO)) {
            self.link.task = None;
            if let Some(mirror) = progress.mirror {
                (self.mirror, self.has_news, self.link.is_updated, self.link.mends) =
                    (mirror, true, true, 0);
            }
            self.settle(commands, progress.answers, self.mirror.status.answered);
            needs_hello = progress.interruption.is_some();
            match progress.interruption {
                Some(Interruption::OutOfStep(reason)) if self.link.mends < MAX_MENDS => {
                    warn!(
                        "the terrain is out of step with the server's, and will be mended: {reason}"
                    );
                    self.link.mends += 1;
                }
                Some(Interruption::OutOfStep(reason) | Interruption::Fatal(reason)) => {
                    return link.fail(reason);
                }
                Some(Interruption::Greeted) | None => {}
            }
        }
        if self.link.task.is_some() {
            return;
        }
        if link.channel.take_gap() || needs_hello {
            self.say_hello(link);
        }
        let messages = link.channel.take_messages();
        if !messages.is_empty() {
            let (mirror, epoch) = (self.mirror.clone(), self.epoch);
            self.link.task =
                Some(BackgroundTask::start(true, async move { mirror.read(messages, epoch) }));
        }
    }

    fn say_hello(&mut self, link: &mut TerrainLink) {
        (self.epoch, self.link.has_said_hello, self.mirror.reader) =
            (self.epoch + 1, true, default());
        self.send_viewers(link);
        link.channel.send(encode(&ClientMessage::Hello(Hello {
            epoch: self.epoch,
            settings: self.settings().map(|it| it.hash),
            groups: self.mirror.groups.clone().into_iter().collect(),
            requested: self.requested,
        })));
    }

    /// Reports the `answers`, and gives up the other requests up to the number `answered`.
    fn settle(&mut self, commands: &mut Commands, answers: Vec<Answer>, answered: u64) {
        let last = answers.last().map_or(answered, |(number, _)| answered.max(*number));
        while let Some(Request { number, change, .. }) =
            self.pending.pop_front_if(|it| it.number <= last)
        {
            let answer = answers.binary_search_by_key(&number, |it| it.0);
            let result = answer.map_or(Err(ChangeRefusal::Lost), |index| answers[index].1.clone());
            let provisional_id = Request::provisional_id(number);
            if let Some(real) = result.as_ref().ok().and_then(|outcome| outcome.added) {
                for later in &mut self.pending {
                    translate(Arc::make_mut(&mut later.change), |id| {
                        (id == provisional_id).then_some(real)
                    });
                }
            }
            let (entity, change) =
                (self.link.entity.unwrap_or(Entity::PLACEHOLDER), Arc::unwrap_or_clone(change));
            commands.trigger(ChangeAnswered { entity, change, result, provisional_id });
            self.has_news = true;
        }
    }
}
