//! Where an edit works.

use std::ops::RangeInclusive;

use bevy::{math::DVec2, reflect::Reflect};
use serde::{Deserialize, Serialize};

use crate::error::{SettingsError, check_range};

/// The world metres along X or Z at which anything may be placed.
pub(crate) const POSITIONS: RangeInclusive<f64> = -1e15..=1e15;

/// A round area with a soft edge.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Brush {
    /// X and Z in world metres; see [`Terrain::to_world`](crate::Terrain::to_world).
    pub position: DVec2,
    /// Metres from the middle to where the effect ends.
    pub radius: f32,
    /// The share of the radius over which the effect fades, from 0 (a hard edge) to 1. Default: 1.
    pub softness: f32,
}

impl Brush {
    /// A brush that fades all the way from its middle to its edge.
    pub const fn new(position: DVec2, radius: f32) -> Self {
        Self { position, radius, softness: 1.0 }
    }

    /// Sets [`softness`](Self::softness).
    #[must_use]
    pub const fn with_softness(mut self, softness: f32) -> Self {
        self.softness = softness;
        self
    }

    pub(super) fn validate(&self) -> Result<(), SettingsError> {
        check_position("brush.position", self.position)?;
        check_length("brush.radius", self.radius)?;
        check_range("brush.softness", self.softness, 0.0..=1.0)
    }

    pub(super) fn strength(&self, point: DVec2) -> f64 {
        let fade = f64::from(self.radius * self.softness);
        faded(point.distance(self.position) - (f64::from(self.radius) - fade), fade)
    }
}

/// 1 inside a shape, easing to 0 at `fade` metres outside it.
pub(crate) fn faded(outside: f64, fade: f64) -> f64 {
    if outside <= 0.0 {
        return 1.0;
    }
    let left = (1.0 - outside / fade).max(0.0);
    left * left * (3.0 - 2.0 * left)
}

pub(super) fn check_length(field: &str, metres: f32) -> Result<(), SettingsError> {
    check_range(field, metres, 0.0..=1e7)
}

pub(crate) fn check_position(field: &str, position: DVec2) -> Result<(), SettingsError> {
    position.to_array().into_iter().try_for_each(|metres| check_range(field, metres, POSITIONS))
}
