//! The client's system: it sends the game's changes, and keeps the terrain equal to what the server has
//! confirmed, with the unanswered changes on top.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use bevy::{math::DVec2, prelude::*};

use super::{
    events::{ChangeAnswered, ChangeRefusal},
    link::TerrainLink,
    message::{Answer, ClientMessage, Hello, MAX_VIEWERS, encode},
    mirror::{Interruption, Mirror, Progress},
    requests::translate,
};
use crate::{
    job::BackgroundTask,
    land::entries::EditState,
    scene::lifecycle::{LodViews, ReadTicket, WorldLifecycle, open_world},
    terrain::{
        DetachedEdits, Terrain,
        features::Change,
        regions::{Backing, Replica, Request},
    },
};

/// The cells to which the positions of viewers are rounded, so that they are sent only now and then.
const VIEWER_STEP: f64 = 64.0;
/// How often in a row the client says hello to mend a bad update, before it gives up.
const MAX_MENDS: u32 = 4;

#[derive(Default)]
pub(super) struct Client {
    /// The entity of the link to the server.
    link: Option<Entity>,
    /// The number of hellos so far, and whether one has been said on this link.
    epoch: u64,
    is_greeted: bool,
    mends: u32,
    /// It outlives a link, so that a client that reconnects gets only what has changed.
    mirror: Mirror,
    task: Option<BackgroundTask<Progress>>,
    /// The requests that have been sent, and not answered.
    pending: VecDeque<Request>,
    requested: u64,
    viewers: Vec<DVec2>,
    /// The terrain's edits as this system last left them. `None` if the terrain is to be made again.
    shown: Option<EditState>,
    /// Freezes the app's own world until the server's settings come.
    waiting: Option<ReadTicket>,
    /// The settings under which the land has been compared with the server's.
    checked: Option<u64>,
}

pub(super) fn run(
    mut commands: Commands,
    mut links: Query<(Entity, &mut TerrainLink)>,
    (mut terrain, mut lifecycle): (ResMut<Terrain>, ResMut<WorldLifecycle>),
    views: Res<LodViews>,
    mut client: Local<Client>,
) {
    let link =
        links.iter_mut().find(|(_, link)| link.session.is_none() && link.failure().is_none());
    let (entity, mut link) = link.map(|(entity, link)| (entity, link.into_inner())).unzip();
    let requests = client.take_requests(&mut terrain);
    let is_new = link.as_mut().is_some_and(|link| std::mem::take(&mut link.is_new));
    if is_new || entity != client.link {
        client.settle(&mut commands, Vec::new(), u64::MAX);
        (client.link, client.is_greeted, client.mends, client.task) = (entity, false, 0, None);
        (client.mirror.status, client.shown, client.checked) = (default(), None, None);
    } else if let Some(link) = &mut link {
        requests.into_iter().for_each(|request| link.channel.send(request));
    }
    let own = client.mirror.settings.as_ref().map(|it| it.hash);
    let is_shown =
        own.is_some() && terrain.replica().map(|it| it.settings) == own && !terrain.is_loading();
    let Some(link) = link else {
        client.waiting.take().inspect(|ticket| _ = lifecycle.finish_reading(ticket));
        if is_shown {
            client.reconcile(&mut terrain);
        } else if own.is_some() && !terrain.is_loading() {
            client.mirror = Mirror::default();
        }
        return;
    };

    let step = VIEWER_STEP * terrain.cell_size();
    let viewers = views
        .iter()
        .map(|view| view.position.xz())
        .chain(views.is_empty().then_some(terrain.origin()));
    let mut rounded = Vec::new();
    for viewer in viewers.map(|it| (it / step).round() * step) {
        rounded
            .extend((!rounded.contains(&viewer) && rounded.len() < MAX_VIEWERS).then_some(viewer));
    }
    if std::mem::replace(&mut client.viewers, rounded) != client.viewers && client.is_greeted {
        link.channel.send(encode(&ClientMessage::Viewers(client.viewers.clone())));
    }
    client.receive(&mut commands, link);

    match client.mirror.settings.clone() {
        Some(settings) if is_shown && Some(settings.hash) == own => {
            if client.checked.replace(settings.hash) != own && terrain.land_hash() != settings.land
            {
                link.fail("the server makes other land from the same settings");
            }
            client.reconcile(&mut terrain);
        }
        Some(settings) if client.is_greeted && terrain.loading.is_none() => {
            let backing =
                Backing::Replica(Arc::new(Replica { settings: settings.hash, ..default() }));
            let edits = DetachedEdits::new(settings.generator, EditState::default(), backing);
            commands.queue(|world: &mut World| open_world(world, edits));
            (client.shown, client.waiting) = (None, None);
        }
        _ if client.waiting.is_none() && !terrain.is_loading() => {
            client.waiting = Some(lifecycle.start_reading(&mut terrain))
        }
        _ => {}
    }
}

impl Client {
    /// Moves the changes that the game has made to the pending ones, and returns their messages.
    fn take_requests(&mut self, terrain: &mut ResMut<Terrain>) -> Vec<Vec<u8>> {
        if terrain.replica().is_none_or(|replica| replica.outbox.is_empty()) {
            return Vec::new();
        }
        let mut requests =
            terrain.replica_mut().map(|it| std::mem::take(&mut it.outbox)).unwrap_or_default();
        // A snapshot that the game has put back may bring requests that were sent.
        requests.retain(|request| request.number > self.requested);
        if let Some(last) = requests.last() {
            (self.requested, self.shown) =
                (last.number, self.shown.as_ref().map(|_| terrain.state()));
        }
        self.pending.extend(requests.iter().cloned());
        requests
            .iter()
            .map(|it| encode(&ClientMessage::Request(it.number, Change::clone(&it.change))))
            .collect()
    }

    /// Takes what the background task has made of the server's messages, and gives it the next ones.
    fn receive(&mut self, commands: &mut Commands, link: &mut TerrainLink) {
        let mut needs_hello = false;
        if let Some(progress) = self.task.as_mut().and_then(|task| task.poll(Duration::ZERO)) {
            self.task = None;
            if let Some(mirror) = progress.mirror {
                (self.mirror, self.shown, self.mends) = (mirror, None, 0);
            }
            self.settle(commands, progress.answers, self.mirror.status.answered);
            needs_hello = progress.interruption.is_some();
            match progress.interruption {
                Some(Interruption::OutOfStep(reason)) if self.mends < MAX_MENDS => {
                    warn!(
                        "the terrain is out of step with the server's, and will be mended: {reason}"
                    );
                    self.mends += 1;
                }
                Some(Interruption::OutOfStep(reason) | Interruption::Fatal(reason)) => {
                    return link.fail(reason);
                }
                Some(Interruption::Greeted) | None => {}
            }
        }
        if self.task.is_some() {
            return;
        }
        if link.channel.take_gap() || needs_hello {
            self.say_hello(link);
        }
        let messages = link.channel.take_messages();
        if !messages.is_empty() {
            let (mirror, epoch) = (self.mirror.clone(), self.epoch);
            self.task =
                Some(BackgroundTask::start(true, async move { mirror.read(messages, epoch) }));
        }
    }

    fn say_hello(&mut self, link: &mut TerrainLink) {
        (self.epoch, self.is_greeted, self.shown) = (self.epoch + 1, true, None);
        self.mirror.reader = default();
        link.channel.send(encode(&ClientMessage::Viewers(self.viewers.clone())));
        link.channel.send(encode(&ClientMessage::Hello(Hello {
            epoch: self.epoch,
            settings: self.mirror.settings.as_ref().map(|it| it.hash),
            groups: self.mirror.groups.clone().into_iter().collect(),
            requested: self.requested,
        })));
    }

    /// Reports the `answers`, and gives up the other requests up to the number `answered`.
    fn settle(&mut self, commands: &mut Commands, answers: Vec<Answer>, answered: u64) {
        let last = answers.last().map_or(answered, |(number, _)| answered.max(*number));
        while let Some(Request { number, change }) =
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
                (self.link.unwrap_or(Entity::PLACEHOLDER), Arc::unwrap_or_clone(change));
            commands.trigger(ChangeAnswered { entity, change, result, provisional_id });
            self.shown = None;
        }
    }

    /// Makes the terrain again if the server has spoken, or if the game has replaced its edits.
    fn reconcile(&mut self, terrain: &mut ResMut<Terrain>) {
        let is_intact = |shown: &EditState| {
            shown.is_same(&terrain.state())
                && terrain.replica().is_some_and(|it| it.requested == self.requested)
        };
        let Some(settings) =
            self.mirror.settings.as_ref().filter(|_| !self.shown.as_ref().is_some_and(is_intact))
        else {
            return;
        };
        let replica = Replica {
            settings: settings.hash,
            regions: Arc::new(
                self.mirror.groups.keys().filter_map(|group| group.region()).collect(),
            ),
            is_connected: self.link.is_some() && self.is_greeted,
            is_complete: self.mirror.status.is_complete,
            can_step: self.mirror.status.can_step,
            requested: self.requested,
            answered: self.requested - self.pending.len() as u64,
            outbox: Vec::new(),
        };
        terrain.reconcile(self.mirror.state.clone(), replica, self.pending.iter());
        self.shown = Some(terrain.state());
    }
}
