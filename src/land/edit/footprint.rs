//! The outline of a hole.

use bevy::{
    math::{DVec2, Vec2},
    reflect::Reflect,
};
use serde::{Deserialize, Serialize};

use super::brush::{check_length, check_position};
use crate::{
    builders::builders,
    error::{SettingsError, check_range},
};

/// A rectangle on the map, whose corners can be rounded as far as a circle.
///
/// ```
/// # use {bevy::{math::dvec2, prelude::*}, bevy_diamond_square::Footprint};
/// let well = Footprint::circle(dvec2(40.0, 12.0), 1.5);
/// let cellar = Footprint::rectangle(dvec2(50.0, 12.0), vec2(4.0, 6.0)).with_rotation(0.3);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Footprint {
    /// X and Z of its middle, in world metres.
    pub position: DVec2,
    /// Metres along its own X and Z.
    pub size: Vec2,
    /// Radians about the Y axis, as in `Quat::from_rotation_y`. Default: 0.
    pub rotation: f32,
    /// The radius of its corners in metres. It counts up to half the shorter side.
    pub corner_radius: f32,
}

impl Footprint {
    /// A rectangle of `size` metres around `position`, with sharp corners.
    pub const fn rectangle(position: DVec2, size: Vec2) -> Self {
        Self { position, size, rotation: 0.0, corner_radius: 0.0 }
    }

    /// A circle around `position`.
    pub const fn circle(position: DVec2, radius: f32) -> Self {
        Self { corner_radius: radius, ..Self::rectangle(position, Vec2::splat(2.0 * radius)) }
    }

    builders! {
        with_rotation(rotation: f32);
        with_corner_radius(corner_radius: f32);
    }

    pub(super) fn validate(&self) -> Result<(), SettingsError> {
        check_position("position", self.position)?;
        check_length("size.x", self.size.x)?;
        check_length("size.y", self.size.y)?;
        check_range("rotation", self.rotation, -1e6..=1e6)?;
        check_length("corner_radius", self.corner_radius)
    }

    /// Turns a way in the world into one along its own axes.
    pub(super) fn turn(&self) -> DVec2 {
        let (sin, cos) = libm::sincos(self.rotation.into());
        DVec2::new(cos, sin)
    }

    /// The corners of a box around it, in world metres.
    pub(super) fn area(&self) -> [DVec2; 2] {
        let (turn, half) = (self.turn().abs(), self.size.as_dvec2() / 2.0);
        let reach = half * turn.x + DVec2::new(half.y, half.x) * turn.y;
        [self.position - reach, self.position + reach]
    }

    /// From the first corner of a cell of this size to whether the cell belongs to the footprint. Those do whose
    /// middles are inside, and the one under its own middle, so that no footprint is too small to count.
    pub(crate) fn covers(self, cell: DVec2) -> impl Fn(DVec2) -> bool {
        let (turn, half) = (self.turn(), self.size.as_dvec2() / 2.0);
        let radius = f64::from(self.corner_radius).min(half.min_element());
        let own = (self.position / cell).floor();
        move |corner| {
            let local = turn.rotate(corner + cell / 2.0 - self.position);
            (local.abs() - (half - radius)).max(DVec2::ZERO).length() <= radius
                || (corner / cell).round() == own
        }
    }
}
