//! A client's copy of a server's world. A change to it shows at once, as a prediction, and is kept as
//! a request for the server.

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use bevy::platform::time::Instant;

use super::Backing;
use crate::{
    error::{SettingsError, check_range},
    land::{
        entries::{EditState, EntryKey},
        feature::FeatureId,
        region::RegionId,
    },
    terrain::{
        Terrain,
        features::{Change, ChangeKind},
    },
};

/// How long predictions are made again after an update. Any further ones show with their answers.
const REPLAY_TIME: Duration = Duration::from_millis(4);

/// A change that a client asks the server to make.
#[derive(Clone)]
pub(crate) struct Request {
    /// Counts the requests of one client, from 1.
    pub number: u64,
    pub change: Arc<Change>,
    /// The length of the encoded change.
    pub bytes: u64,
}

impl Request {
    /// The most requests of one client that may wait for their answers.
    pub const MAX_PENDING: u64 = 1024;

    /// The bytes of waiting requests at which a client takes no further change.
    const MAX_PENDING_BYTES: u64 = 2 << 20;

    /// The id under which a client predicts the feature that its request of this number adds. No
    /// feature of the server's has it.
    pub fn provisional_id(number: u64) -> FeatureId {
        FeatureId(FeatureId::MAX / 2 + number % (FeatureId::MAX / 2))
    }
}

/// What a replica knows beyond its edits.
#[derive(Clone, Default)]
pub(crate) struct Replica {
    /// The hash of the server's settings.
    pub settings: u64,
    /// The regions that the server has sent.
    pub regions: Arc<BTreeSet<RegionId>>,
    pub is_connected: bool,
    /// Whether the server has sent all the regions that it means to send for now.
    pub is_complete: bool,
    /// Whether the server can undo, and redo, a step of this client's.
    pub can_step: [bool; 2],
    /// The number of the last request that was made.
    pub requested: u64,
    /// The number of the last request that the server has answered.
    pub answered: u64,
    /// The bytes of the requests that have not been answered, and the most in one request.
    pub pending_bytes: u64,
    pub max_change_bytes: u64,
    /// Whether the client has more viewers than it can ask regions for.
    pub has_unserved_viewers: bool,
    /// The requests that have yet to be sent.
    pub outbox: Vec<Request>,
}

impl Replica {
    pub(in crate::terrain) fn check_editable(&self) -> Result<(), SettingsError> {
        if !self.is_connected {
            return Err(SettingsError::of_terrain(
                "a client's, and offline",
                "connected to its server",
            ));
        } else if self.requested.saturating_sub(self.answered) >= Request::MAX_PENDING
            || self.pending_bytes >= Request::MAX_PENDING_BYTES
        {
            return Err(SettingsError::of_terrain("waiting for its server", "answered first"));
        }
        Ok(())
    }

    /// The provisional id for a feature that the next request adds.
    pub(in crate::terrain) fn next_feature_id(&self) -> FeatureId {
        Request::provisional_id(self.requested + 1)
    }

    /// Refuses a change that is too large to send.
    pub(in crate::terrain) fn check_size(&self, change: &Change) -> Result<(), SettingsError> {
        check_range(
            "the bytes of a change for the server",
            encoded_bytes(change),
            0..=self.max_change_bytes,
        )
    }
}

fn encoded_bytes(change: &Change) -> u64 {
    postcard::to_allocvec(change).expect("a change is plain data").len() as u64
}

pub(super) fn only_a_part() -> SettingsError {
    SettingsError::of_terrain("a client's part of a world", "the whole world, as on the server")
}

impl Terrain {
    /// On a [client](crate::TerrainLink), the number of its changes that the server has yet to answer.
    /// Elsewhere it is 0.
    pub fn unanswered_changes(&self) -> u64 {
        self.replica().map_or(0, |replica| replica.requested.saturating_sub(replica.answered))
    }

    pub(crate) fn replica(&self) -> Option<&Replica> {
        if let Backing::Replica(replica) = &self.backing { Some(replica) } else { None }
    }

    pub(crate) fn is_offline_replica(&self) -> bool {
        self.replica().is_some_and(|replica| !replica.is_connected)
    }

    pub(crate) fn replica_mut(&mut self) -> Option<&mut Replica> {
        if let Backing::Replica(replica) = &mut self.backing {
            Some(Arc::make_mut(replica))
        } else {
            None
        }
    }

    /// Keeps a change for the server, if this is a replica.
    pub(in crate::terrain) fn request(&mut self, change: &Change) {
        if let Some(replica) = self.replica_mut() {
            let bytes = encoded_bytes(change);
            replica.requested += 1;
            replica.pending_bytes += bytes;
            replica.outbox.push(Request {
                number: replica.requested,
                change: Arc::new(change.clone()),
                bytes,
            });
        }
    }

    /// Takes on the edits that the server has `confirmed`, and predicts the `pending` requests on top.
    pub(crate) fn reconcile<'r>(
        &mut self,
        confirmed: EditState,
        replica: Replica,
        pending: impl Iterator<Item = &'r Request>,
    ) {
        let (start, mut predicted) =
            (Instant::now(), Self { journal: Default::default(), ..self.clone() });
        predicted.set_state(None, confirmed, Backing::Replica(Arc::new(replica.clone())));
        for request in pending.take_while(|_| start.elapsed() < REPLAY_TIME) {
            predicted.backing = Backing::Replica(Arc::new(Replica {
                requested: request.number - 1,
                pending_bytes: 0,
                ..replica.clone()
            }));
            // The server will refuse this request too, or has a reason not to.
            _ = predicted.apply(Change::clone(&request.change));
        }
        let (state, earlier) = (predicted.state(), self.state());
        let is_visible = |key: &EntryKey| key.is_visible() && state.get(*key) != earlier.get(*key);
        let kind =
            state.changed_keys(&earlier).iter().any(is_visible).then_some(ChangeKind::Synced);
        self.set_state(kind, state, Backing::Replica(Arc::new(replica)));
    }
}
