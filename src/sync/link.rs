//! The component that stands for one peer, and through which a transport carries its packets.

use std::{fmt, time::Duration};

use bevy::prelude::*;

use super::{
    channel::{MAX_PAYLOAD, PacketChannel},
    events::TerrainLinkFailed,
    message::{RELEASE, ServerMessage, encode},
    session::ClientSession,
    settings::TerrainServer,
};
use crate::land::history::Author;

/// The time between packets on a quiet link, by which the loss of its last packet is noticed.
const HEARTBEAT: Duration = Duration::from_secs(1);
/// The most bytes from a server that a client holds before it has read them.
const MAX_FROM_SERVER: usize = 1 << 30;

/// One end of a connection between a server and a client.
///
/// When a peer connects, spawn a link on each side, and despawn both when it disconnects. Hand each
/// [packet](Self::packets) of one end to the other's [`receive`](Self::receive), over a reliable and
/// ordered channel. A lost packet is mended, but can cost a client's change.
#[derive(Component)]
pub struct TerrainLink {
    pub(super) channel: PacketChannel,
    /// On a server, the client's author and the state for that client.
    pub(super) session: Option<(Author, Box<ClientSession>)>,
    /// Whether the client has yet to see this link.
    pub(super) is_new: bool,
    /// Why the link has failed, and whether that has been reported.
    failure: Option<(String, bool)>,
    last_beat: Duration,
}

impl TerrainLink {
    /// The most bytes in a packet.
    pub const MAX_PACKET: usize = MAX_PAYLOAD + 32;

    /// A server's link to one client, whose changes are made in the name of `author`. Give a player who
    /// reconnects the same author, and the player can still undo.
    pub fn to_client(author: Author) -> Self {
        let mut link = Self::new(TerrainServer::default().max_buffered());
        link.session = Some((author, Box::default()));
        link.greet();
        link
    }

    /// A client's link to its server. From then on, the app's terrain is the server's.
    pub fn to_server() -> Self {
        Self::new(MAX_FROM_SERVER)
    }

    fn new(max_buffered: usize) -> Self {
        let channel = PacketChannel::new(max_buffered);
        Self { channel, session: None, is_new: true, failure: None, last_beat: Duration::ZERO }
    }

    /// The author of the client's changes, or `None` for a link to a server.
    pub fn author(&self) -> Option<Author> {
        Some(self.session.as_ref()?.0)
    }

    /// Takes a packet from the other end. It need not be trusted.
    pub fn receive(&mut self, packet: &[u8]) {
        if self.failure.is_none()
            && let Err(reason) = self.channel.receive(packet)
        {
            self.fail(reason);
        }
    }

    /// The packets to send to the other end now. Take them in every frame, after
    /// [`TerrainSystems::Sync`](crate::TerrainSystems::Sync).
    pub fn packets(&mut self) -> impl Iterator<Item = Vec<u8>> {
        std::iter::from_fn(|| self.channel.next_packet())
    }

    /// Why the link has [failed](TerrainLinkFailed), if it has.
    pub fn failure(&self) -> Option<&str> {
        Some(&self.failure.as_ref()?.0)
    }

    pub(super) fn greet(&mut self) {
        self.channel.send(encode(&ServerMessage::Greet(RELEASE.into())));
    }

    pub(super) fn fail(&mut self, reason: impl Into<String>) {
        self.failure.get_or_insert((reason.into(), false));
        self.channel = PacketChannel::new(0);
        self.session.iter_mut().for_each(|(_, session)| **session = default());
    }
}

impl fmt::Debug for TerrainLink {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("TerrainLink")
            .field("author", &self.author())
            .field("failure", &self.failure())
            .finish_non_exhaustive()
    }
}

/// Keeps the heartbeats going, and reports the links that have failed.
pub(super) fn maintain(
    mut commands: Commands,
    time: Res<Time<Real>>,
    mut links: Query<(Entity, &mut TerrainLink)>,
) {
    for (entity, mut link) in &mut links {
        if let Some((reason, is_reported)) = &mut link.failure {
            if !std::mem::replace(is_reported, true) {
                warn!("the terrain link of {entity} has failed: {reason}");
                commands.trigger(TerrainLinkFailed { entity, reason: reason.clone() });
            }
        } else if time.elapsed().saturating_sub(link.last_beat) >= HEARTBEAT {
            (link.last_beat, link.channel.owes_packet) = (time.elapsed(), true);
        }
    }
}
