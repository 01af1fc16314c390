//! The events through which a game rules on its clients' changes, and hears of their fate.

use bevy::prelude::*;
use serde::{Deserialize, Serialize};
use thiserror::Error;

use crate::{
    land::{feature::FeatureId, history::Author},
    terrain::features::{Change, ChangeOutcome},
};

/// Triggered on the server for each change that a client asks for, once the change has passed the
/// limits of [`TerrainServer`](crate::TerrainServer). It is applied unless an observer refuses it.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::{Change, ChangeRequested, prelude::*}};
/// fn allow_only_digging(mut request: On<ChangeRequested>) {
///     if !matches!(request.change, Change::Edit(Edit::Lower { amount: 0.0..=1.0, .. })) {
///         request.refuse("you have only a spade");
///     }
/// }
/// ```
#[derive(EntityEvent, Clone, Debug)]
#[non_exhaustive]
pub struct ChangeRequested {
    /// The entity with the client's [`TerrainLink`](crate::TerrainLink).
    pub entity: Entity,
    /// The author of that link.
    pub author: Author,
    /// What the client asks for. An observer may alter it, and the client is then corrected.
    pub change: Change,
    pub(super) refusal: Option<String>,
}

impl ChangeRequested {
    /// Refuses the change. The client gets the reason, and its prediction is taken back.
    pub fn refuse(&mut self, reason: impl Into<String>) {
        self.refusal = Some(reason.into());
    }
}

/// Triggered on the server, and then on the client that asked, when a client's change has been applied
/// or refused. Pay for felled trees here, on the server.
#[derive(EntityEvent, Clone, Debug)]
#[non_exhaustive]
pub struct ChangeAnswered {
    /// The entity with the [`TerrainLink`](crate::TerrainLink), which on a client may be gone.
    pub entity: Entity,
    /// What the client asked for.
    pub change: Change,
    /// What the change did on the server.
    pub result: Result<ChangeOutcome, ChangeRefusal>,
    /// If the change adds a feature, the id that the client's `add_feature` has returned. From now on
    /// the feature has the id in the `result`.
    pub provisional_id: FeatureId,
}

/// Why a client's change has not been confirmed.
#[derive(Clone, Debug, Error, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ChangeRefusal {
    /// The game's rules, a limit or the terrain itself has refused the change, for this reason.
    #[error("{0}")]
    Refused(String),
    /// The connection broke before the answer came. The server has applied the change once or not at all.
    #[error("the server's answer was lost")]
    Lost,
}

/// Triggered once when a link cannot go on, as when its peer is of another release or breaks the
/// protocol. The reason is also logged. Disconnect that peer.
#[derive(EntityEvent, Clone, Debug)]
#[non_exhaustive]
pub struct TerrainLinkFailed {
    /// The entity with the [`TerrainLink`](crate::TerrainLink).
    pub entity: Entity,
    /// What went wrong.
    pub reason: String,
}
