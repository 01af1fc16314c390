//! Single scatter instances that a game places by hand.

use bevy::{math::DVec2, reflect::Reflect};
use serde::{Deserialize, Serialize};

use super::FeatureId;
use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    land::{edit::check_position, scatter::ScatterLayerId},
};

/// The upper 24 bits of the instance id of every [`Plant`]. The rest is the feature's id.
const INSTANCE_TAG: u64 = 0x9E_3779 << 40;

/// One tree, rock or other instance of a scatter layer, at an exact place. It stands whatever the
/// layer's rules and density, but not in a hole, nor on a newer road or plot.
///
/// It is drawn, found, given a collider and [felled](crate::Edit::Remove) like the layer's other
/// instances.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Plant {
    /// One of [`Terrain::layers`](crate::Terrain::layers), or "grass", "herbs" or "flowers".
    pub layer: ScatterLayerId,
    /// X and Z in world metres. The plant stands on the ground, wherever that moves.
    pub position: DVec2,
    /// The rotation about the Y axis, in radians. Default: 0.
    pub rotation: f32,
    /// The plant's size, from 0 for the layer's least [scale](crate::ScatterLayer::scale) to 1 for
    /// its greatest. Default: 0.5.
    pub size: f32,
}

impl Plant {
    /// An instance of the layer with this name.
    pub fn new(layer: &str, position: DVec2) -> Self {
        Self { layer: ScatterLayerId::of(layer), position, rotation: 0.0, size: 0.5 }
    }

    builders! {
        with_rotation(rotation: f32);
        with_size(size: f32);
    }

    pub(super) fn validate(&self) -> Result<(), SettingsError> {
        check_position("position", self.position)?;
        check_range("rotation", self.rotation, -1e6..=1e6)?;
        check_range("size", self.size, 0.0..=1.0)
    }
}

impl FeatureId {
    /// The [`Placement::id`](crate::Placement::id) that this feature has if it is a [`Plant`].
    pub fn instance_id(self) -> u64 {
        INSTANCE_TAG | self.0
    }

    /// Whether an instance id is that of a [`Plant`].
    #[cfg(feature = "mesh")]
    pub(crate) fn is_planted(id: u64) -> bool {
        Self::of_instance(id).0 < Self::MAX
    }

    /// The only feature that could be the plant with this instance id.
    pub(crate) fn of_instance(id: u64) -> Self {
        Self(id ^ INSTANCE_TAG)
    }
}
