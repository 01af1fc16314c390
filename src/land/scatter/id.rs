//! A scatter layer's name as a number.

use bevy::reflect::Reflect;
use serde::{Deserialize, Serialize};

use crate::lattice::Fnv;

/// Names a [`ScatterLayer`](crate::ScatterLayer), or one of the built-in plants' layers, in an
/// [`Edit`](crate::Edit). It is a hash of the name, so edits keep their meaning when layers move.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Reflect, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct ScatterLayerId(pub(crate) u32);

impl ScatterLayerId {
    /// Every layer at once, also those that are added later.
    pub const ALL: Self = Self(0);

    /// The id of the layer with this name. It is the same in every release.
    pub const fn of(name: &str) -> Self {
        Self(Fnv::short(name.as_bytes()))
    }
}
