//! The rounded rectangle that outlines a hole in the ground.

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

/// The outline of a hole, seen from above: a rectangle whose corners can be rounded as far as a
/// circle.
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
    /// The footprint's centre: X and Z in world metres.
    pub position: DVec2,
    /// The footprint's size along its local X and Z, in metres.
    pub size: Vec2,
    /// The footprint's rotation about the Y axis in radians, as in `Quat::from_rotation_y`.
    /// Default: 0.
    pub rotation: f32,
    /// The radius of the footprint's corners in metres, which is capped at half the shorter side.
    /// It is 0 in a [`rectangle`](Self::rectangle).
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

    /// The footprint's rotation as (cos, sin). Rotating a world offset by it gives the offset along
    /// the footprint's local axes.
    pub(super) fn turn(&self) -> DVec2 {
        let (sin, cos) = libm::sincos(self.rotation.into());
        DVec2::new(cos, sin)
    }

    /// The corners of the footprint's axis-aligned bounding box, in world metres.
    pub(super) fn area(&self) -> [DVec2; 2] {
        let (turn, half) = (self.turn().abs(), self.size.as_dvec2() / 2.0);
        let reach = half * turn.x + DVec2::new(half.y, half.x) * turn.y;
        [self.position - reach, self.position + reach]
    }

    /// Returns a test of whether the footprint covers a cell of `cell` metres, given the cell's
    /// lowest corner in world metres. A cell is covered if its centre is inside. So is the cell
    /// under the footprint's centre, so that even a tiny footprint covers one cell.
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
