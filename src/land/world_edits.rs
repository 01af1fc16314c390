//! The snapshot of everything that a game has done to a world.

use bevy::prelude::{Deref, DerefMut};

use super::{edit::EditLayers, feature::FeatureStore};
use crate::error::SettingsError;

/// A world's features, and the layers in which features and brush strokes are baked. A clone is
/// cheap.
#[derive(Clone, Default, Deref, DerefMut)]
pub(crate) struct WorldEdits {
    #[deref]
    pub layers: EditLayers,
    pub features: FeatureStore,
}

impl From<EditLayers> for WorldEdits {
    fn from(layers: EditLayers) -> Self {
        Self { layers, features: FeatureStore::default() }
    }
}

impl WorldEdits {
    pub fn is_empty(&self) -> bool {
        self.is_same(&Self::default())
    }

    /// Whether two versions share all their data. It compares pointers, not values.
    pub fn is_same(&self, other: &Self) -> bool {
        self.layers.is_same(other) && self.features.is_same(&other.features)
    }

    pub fn check_size(&self) -> Result<(), SettingsError> {
        self.layers.check_size().and(self.features.check_size())
    }
}
