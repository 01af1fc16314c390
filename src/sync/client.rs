//! The client's system: it keeps the app's terrain equal to what the server has confirmed, with the
//! unanswered changes on top, whatever the game does to that terrain.

use std::{sync::Arc, time::Duration};

use bevy::{math::DVec2, prelude::*};

use super::{
    connection::Connection, link::TerrainLink, message::MAX_VIEWERS, mirror::ServerSettings,
};
use crate::{
    generator::TerrainGenerator,
    land::entries::EditState,
    scene::lifecycle::{LodViews, ReadTicket, WorldLifecycle, open_world},
    terrain::{DetachedEdits, Terrain, regions::Backing},
};

/// The cells to which the positions of viewers are rounded, so that they are sent only now and then.
const VIEWER_STEP: f64 = 64.0;
/// How long the game may have another world before the server's is brought back. A game that leaves
/// its server may remove the terrain some frames before the link goes.
const GRACE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Client {
    connection: Connection,
    /// The terrain's edits as this system last left them.
    shown: EditState,
    /// Freezes the app's own world until the server's settings come.
    waiting: Option<ReadTicket>,
    /// The hash of the settings that were last opened on this link, and the real time at which their
    /// world was last seen running or loading.
    opened: Option<(u64, Duration)>,
    /// The settings of the last build that has been compared with the server's, and whether they agree.
    checked: Option<(Arc<TerrainGenerator>, bool)>,
}

pub(super) fn run(
    mut commands: Commands,
    mut links: Query<(Entity, &mut TerrainLink)>,
    (mut terrain, mut lifecycle): (ResMut<Terrain>, ResMut<WorldLifecycle>),
    (views, time): (Res<LodViews>, Res<Time<Real>>),
    mut client: Local<Client>,
) {
    let client = &mut *client;
    let link =
        links.iter_mut().find(|(_, link)| link.session.is_none() && link.failure().is_none());
    let (entity, mut link) = link.map(|(entity, link)| (entity, link.into_inner())).unzip();
    let requests = match terrain.replica().is_some_and(|replica| !replica.outbox.is_empty()) {
        true => terrain.replica_mut().map(|it| std::mem::take(&mut it.outbox)).unwrap_or_default(),
        false => Vec::new(),
    };
    // The game's own changes explain why the terrain differs from what was shown.
    if requests.first().is_some_and(|first| first.number > client.connection.requested()) {
        client.shown = terrain.state();
    }
    let is_new = link.as_mut().is_some_and(|link| std::mem::take(&mut link.is_new));
    if is_new || entity != client.connection.entity() {
        client.connection.restart(&mut commands, entity, requests);
        (client.opened, client.checked) = (None, None);
    } else if let Some(link) = &mut link {
        client.connection.exchange(&mut commands, link, viewers(&views, &terrain), requests);
    }

    let settings = client.connection.settings().cloned();
    let is_shown = |it: &&ServerSettings| {
        terrain.replica().is_some_and(|own| own.settings == it.hash) && !terrain.is_loading()
    };
    let shown = settings.as_ref().filter(is_shown);
    let Some(link) = link else {
        client.waiting.take().inspect(|ticket| _ = lifecycle.finish_reading(ticket));
        if shown.is_some() {
            client.reconcile(&mut terrain);
        } else if settings.is_some() && !terrain.is_loading() {
            client.connection.forget_world();
        }
        return;
    };
    let now = time.elapsed();
    if let Some(settings) = shown.filter(|settings| client.agrees(&terrain, settings, link)) {
        client.opened = Some((settings.hash, now));
        client.waiting.take().inspect(|ticket| _ = lifecycle.finish_reading(ticket));
        return client.reconcile(&mut terrain);
    }
    let is_coming =
        terrain.loading.as_ref().is_some_and(|it| matches!(it.backing, Backing::Replica(_)));
    match (settings.filter(|_| client.connection.is_updated()), &mut client.opened) {
        (Some(settings), Some((hash, seen))) if *hash == settings.hash && is_coming => *seen = now,
        (Some(settings), Some((hash, seen)))
            if *hash == settings.hash && now.saturating_sub(*seen) < GRACE => {}
        (Some(settings), _) => {
            let backing = Backing::Replica(Arc::new(client.connection.replica()));
            let edits = DetachedEdits::new(
                settings.generator,
                client.connection.confirmed().clone(),
                backing,
            );
            commands.queue(|world: &mut World| open_world(world, edits));
            (client.opened, client.waiting, client.checked) =
                (Some((settings.hash, now)), None, None);
        }
        (None, _) if client.waiting.is_none() && !terrain.is_loading() => {
            client.waiting = Some(lifecycle.start_reading(&mut terrain));
        }
        (None, _) => {}
    }
}

/// The distinct, rounded positions of the viewers in world metres, up to one more than can be sent.
fn viewers(views: &LodViews, terrain: &Terrain) -> Vec<DVec2> {
    let (step, mut rounded) = (VIEWER_STEP * terrain.cell_size(), Vec::new());
    let positions = views
        .iter()
        .map(|view| view.position.xz())
        .chain(views.is_empty().then_some(terrain.origin()));
    for position in positions.map(|it| (it / step).round() * step) {
        rounded.extend(
            (!rounded.contains(&position) && rounded.len() <= MAX_VIEWERS).then_some(position),
        );
    }
    rounded
}

impl Client {
    /// Whether the terrain's settings give the server's queries. Colours may differ. If even the first
    /// build differs, opening the world again would not help, and the link fails.
    fn agrees(
        &mut self,
        terrain: &Terrain,
        server: &ServerSettings,
        link: &mut TerrainLink,
    ) -> bool {
        if let Some(&(_, agrees)) =
            self.checked.as_ref().filter(|(it, _)| std::ptr::eq(&**it, terrain.generator()))
        {
            return agrees;
        }
        let agrees = terrain
            .reusing_land(&server.generator)
            .is_some_and(|it| it.query_settings() == terrain.query_settings());
        if self.checked.replace((terrain.current_edits().generator, agrees)).is_none()
            && self.opened.is_some()
        {
            if !agrees {
                link.fail(
                    "this app overrides the server's settings, as with `TerrainPlants::flora`",
                );
            } else if terrain.land_hash() != server.land {
                link.fail("the server makes other land from the same settings");
            }
        }
        agrees
    }

    /// Makes the terrain again if the server has spoken, or if the game has replaced its edits.
    fn reconcile(&mut self, terrain: &mut ResMut<Terrain>) {
        let has_requests =
            terrain.replica().is_some_and(|it| it.requested == self.connection.requested());
        if self.connection.take_news() || !has_requests || !self.shown.is_same(&terrain.state()) {
            let connection = &self.connection;
            terrain.reconcile(
                connection.confirmed().clone(),
                connection.replica(),
                connection.pending(),
            );
            self.shown = terrain.state();
        }
    }
}
