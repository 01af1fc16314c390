//! The least distance that one scatter layer keeps from another.

use bevy::reflect::Reflect;
use serde::{Deserialize, Serialize};

use super::ScatterLayer;
use crate::error::{SettingsError, check_range};

/// Keeps the instances of a [`ScatterLayer`] away from the instances of another layer.
///
/// The distance is kept from wherever the other layer's instances would stand without clearances of
/// their own. Removed instances count too, so that nothing springs up where a tree is felled.
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Clearance {
    /// The name of the scatter layer to keep away from.
    pub layer: String,
    /// The least horizontal distance, in metres. At most `800 / √density` of the other layer, and
    /// at most 8 times that layer's `pitch`.
    pub distance: f32,
}

impl Clearance {
    /// The largest clearance, in multiples of the mean spacing of the other layer's candidate
    /// positions. Every candidate within the clearance has to be tested.
    pub(crate) const MAX_PLACES_AWAY: f32 = 8.0;

    /// A clearance of `distance` metres from the instances of the layer with this name.
    pub fn new(layer: impl Into<String>, distance: f32) -> Self {
        Self { layer: layer.into(), distance }
    }

    pub(crate) fn max_distance(&self, layers: &[ScatterLayer]) -> f32 {
        let other = layers.iter().find(|other| other.name == self.layer);
        // An invalid density is skipped here, since the other layer's own validation reports it.
        let other = other.filter(|other| ScatterLayer::DENSITY.contains(&other.density));
        other.map_or(1e5, |other| Self::MAX_PLACES_AWAY * other.candidate_spacing())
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
