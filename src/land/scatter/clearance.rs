//! The distance that one layer keeps from another.

use bevy::reflect::Reflect;
use serde::{Deserialize, Serialize};

use super::ScatterLayer;
use crate::error::{SettingsError, check_range};

/// Keeps a [`ScatterLayer`] away from the things of another.
///
/// It keeps away from where those would stand without clearances of their own, and also from those
/// that have been removed, so that nothing springs up where a tree is felled.
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Clearance {
    /// The name of another of the generator's layers.
    pub layer: String,
    /// Metres on the level. At most `800 / √density` of that layer, and 8 times its `pitch`.
    pub distance: f32,
}

impl Clearance {
    /// `distance` spans at most this many places of the other layer, each of which is looked at.
    pub(crate) const MAX_PLACES_AWAY: f32 = 8.0;

    /// Keeps so many metres from the things of a layer.
    pub fn new(layer: impl Into<String>, distance: f32) -> Self {
        Self { layer: layer.into(), distance }
    }

    pub(crate) fn max_distance(&self, layers: &[ScatterLayer]) -> f32 {
        let other = layers.iter().find(|other| other.name == self.layer);
        // The other layer's own check finds fault with a wrong density.
        let other = other.filter(|other| ScatterLayer::DENSITY.contains(&other.density));
        other.map_or(1e5, |other| Self::MAX_PLACES_AWAY * other.place_spacing())
    }

    pub(super) fn validate(
        &self,
        own: &ScatterLayer,
        layers: &[ScatterLayer],
    ) -> Result<(), SettingsError> {
        if self.layer == own.name {
            let (name, nearest) = (format!("{:?}", self.layer), "none, with a wider `spacing`");
            return Err(SettingsError::new("layer", name, "another layer", nearest));
        }
        check_range("distance", self.distance, 0.0..=self.max_distance(layers))
    }
}
