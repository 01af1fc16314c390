//! The stable id of a scatter layer, which is a hash of its name.

use bevy::reflect::Reflect;
use serde::{Deserialize, Serialize};

use crate::lattice::FnvHasher;

/// Identifies a [`ScatterLayer`](crate::ScatterLayer), or a layer of the built-in plants, in an
/// [`Edit`](crate::Edit). The id is a hash of the layer's name, so edits keep their meaning when
/// layers are reordered.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Reflect, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct ScatterLayerId(pub(crate) u32);

impl ScatterLayerId {
    /// Stands for every scatter layer, including layers that are added later.
    pub const ALL: Self = Self(0);

    /// The id of the scatter layer with this name. The id is the same in every release.
    pub const fn of(name: &str) -> Self {
        Self(FnvHasher::short(name.as_bytes()))
    }
}
