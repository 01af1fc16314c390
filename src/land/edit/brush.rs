//! The round brush that edits apply with, and its smoothstep falloff.

use std::ops::RangeInclusive;

use bevy::{math::DVec2, reflect::Reflect};
use serde::{Deserialize, Serialize};

use crate::error::{SettingsError, check_range};

/// The valid range of a placed object's X or Z coordinate, in world metres.
pub(crate) const POSITIONS: RangeInclusive<f64> = -1e15..=1e15;

/// The round, soft-edged area that an [`Edit`](crate::Edit) applies to.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Brush {
    /// The brush's centre: X and Z in world metres. See
    /// [`Terrain::to_world`](crate::Terrain::to_world).
    pub position: DVec2,
    /// The distance from the brush's centre to where its effect ends, in metres.
    pub radius: f32,
    /// The share of the radius over which the effect fades, from 0 (a hard edge) to 1. Default: 1.
    pub softness: f32,
}

impl Brush {
    /// A brush that fades all the way from its centre to its edge.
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

    /// The brush's weight at a point in world metres, from 1 in its core to 0 at its edge.
    pub(super) fn strength(&self, point: DVec2) -> f64 {
        let fade = f64::from(self.radius * self.softness);
        falloff(point.distance(self.position) - (f64::from(self.radius) - fade), fade)
    }
}

/// A smoothstep falloff for a point `outside` metres outside a shape: 1 on and inside the shape,
/// and 0 from `fade` metres outside it.
pub(crate) fn falloff(outside: f64, fade: f64) -> f64 {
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
