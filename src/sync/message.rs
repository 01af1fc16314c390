//! The messages between a server and a client, which are encoded with postcard.
//!
//! The server starts with [`ServerMessage::Greet`]. The client's [`Hello`] lists the regions that it
//! has, and opens an *epoch*. Each [`Update`] of that epoch builds on the one before, and has the hashes
//! of the regions that it touches. After a lost packet or a wrong hash, the client says hello again,
//! and gets the regions that differ. So joining, reconnecting and mending are one procedure.

use bevy::math::DVec2;
use serde::{Deserialize, Serialize};

use super::events::ChangeRefusal;
use crate::{
    land::entries::{Entry, EntryGroup, EntryKey},
    terrain::features::{Change, ChangeOutcome},
};

/// The release of this crate. Peers must have the same.
pub(super) const RELEASE: &str = env!("CARGO_PKG_VERSION");
/// The most viewers of one client around which it gets regions.
pub(super) const MAX_VIEWERS: usize = 8;
/// More groups than any client has: a viewer's regions reach at most 33 from its own.
pub(super) const MAX_GROUPS: usize = MAX_VIEWERS * 67 * 67;
/// The most bytes of a request beyond those of its change.
pub(super) const REQUEST_HEADER_BYTES: usize = 21;

#[derive(Serialize, Deserialize)]
pub(super) enum ClientMessage {
    Hello(Hello),
    /// The positions of the client's viewers, in world metres.
    Viewers(Vec<DVec2>),
    /// A change to the [`world`](ClientStatus::world) that the client has last heard of.
    Request {
        number: u64,
        world: u64,
        change: Change,
    },
}

#[derive(Serialize, Deserialize)]
pub(super) struct Hello {
    pub epoch: u64,
    /// The hash of the settings that the client has, if any.
    pub settings: Option<u64>,
    /// The groups that the client has, with their hashes.
    pub groups: Vec<(EntryGroup, u64)>,
    /// The number of the client's last request, which may have been lost.
    pub requested: u64,
}

#[derive(Serialize, Deserialize)]
pub(super) enum ServerMessage {
    /// Asks for a [`Hello`], and gives the server's [`RELEASE`]. This variant must never change.
    Greet(String),
    Update(Update),
}

/// The server's answer to the request of a number.
pub(super) type Answer = (u64, Result<ChangeOutcome, ChangeRefusal>);

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Update {
    pub epoch: u64,
    /// New settings, with which the client starts afresh.
    pub settings: Option<EncodedSettings>,
    /// The groups that the client is to forget first.
    pub dropped: Vec<EntryGroup>,
    /// Changes to the client's groups, and all entries of its new groups.
    pub records: Vec<u8>,
    /// The hash of each group that is new or has changed.
    pub hashes: Vec<(EntryGroup, u64)>,
    pub answers: Vec<Answer>,
    pub status: ClientStatus,
}

/// The part of every update that stands for itself.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct ClientStatus {
    /// The number of the last request whose outcome the update includes.
    pub answered: u64,
    /// Changes whenever the server replaces its world, as by loading a save.
    pub world: u64,
    pub max_change_bytes: u64,
    /// Whether the client has a step to undo, and one to redo.
    pub can_step: [bool; 2],
    /// Whether the client has all the regions around its viewers.
    pub is_complete: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct EncodedSettings {
    /// The hash of `record`.
    pub hash: u64,
    /// The hash of the land that the server has generated from the settings.
    pub land: u64,
    pub record: Vec<u8>,
}

pub(super) fn encode(message: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(message).expect("a message is plain data")
}

/// The hash of a group's entries. The hidden ones count too, since later updates build on them.
pub(super) fn group_hash(entries: &[(EntryKey, Entry)]) -> u64 {
    entries.iter().map(|(key, entry)| entry.hash(*key)).fold(0, u64::wrapping_add)
}
