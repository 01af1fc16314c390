//! Building plots and straight roads: level surfaces at given heights, with smoothstep banks.

use bevy::{
    math::{DVec2, DVec3, Vec2, Vec3Swizzles},
    reflect::Reflect,
};
use serde::{Deserialize, Serialize};

use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    land::edit::{check_length, check_point},
};

/// A level rectangle to build on, painted with [`BiomeId::PLOT`](crate::BiomeId::PLOT).
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Plot {
    /// The rectangle's centre in world metres. Y is the height that the ground is levelled to.
    pub position: DVec3,
    /// Half the rectangle's size along its local X and Z, in metres.
    pub half_size: Vec2,
    /// The rectangle's rotation about the Y axis in radians, as in `Quat::from_rotation_y`.
    /// Default: 0.
    pub rotation: f32,
    /// The width of the slope that joins the rectangle to the land around, in metres. Default: 5.
    pub bank: f32,
}

impl Plot {
    /// A plot of `size` metres around `position`.
    pub fn new(position: DVec3, size: Vec2) -> Self {
        Self { position, half_size: size / 2.0, rotation: 0.0, bank: 5.0 }
    }

    builders! {
        with_rotation(rotation: f32);
        with_bank(bank: f32);
    }

    pub(super) fn validate(&self) -> Result<(), SettingsError> {
        check_point("position", self.position)?;
        check_length("half_size.x", self.half_size.x)?;
        check_length("half_size.y", self.half_size.y)?;
        check_range("rotation", self.rotation, -1e6..=1e6)?;
        check_length("bank", self.bank)
    }

    /// Returns a function from a point to the metres by which it lies outside the rectangle.
    pub(super) fn outside(self) -> impl Fn(DVec2) -> f64 {
        let (sin, cos) = libm::sincos(self.rotation.into());
        move |point| {
            let local = DVec2::new(cos, sin).rotate(point - self.position.xz());
            (local.abs() - self.half_size.as_dvec2()).max(DVec2::ZERO).length()
        }
    }
}

/// A straight strip with round ends and an even grade, painted with
/// [`BiomeId::ROAD`](crate::BiomeId::ROAD). [`Edit::Road`](crate::Edit::Road) adds one.
#[derive(Clone, Copy, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct StraightRoad {
    /// The start of the road's centre line in world metres. Y is the road's height there.
    pub from: DVec3,
    /// The end of the road's centre line in world metres. Y is the road's height there.
    pub to: DVec3,
    /// The width of the road's level surface, in metres.
    pub width: f32,
    /// The width of the slope that joins each side of the road to the land, in metres.
    pub bank: f32,
}

impl StraightRoad {
    /// A road of `width` metres between two points, with banks of 5 m.
    pub fn new(from: DVec3, to: DVec3, width: f32) -> Self {
        Self { from, to, width, bank: 5.0 }
    }

    builders! {
        with_bank(bank: f32);
    }

    pub(super) fn validate(&self) -> Result<(), SettingsError> {
        check_point("from", self.from)?;
        check_point("to", self.to)?;
        check_length("width", self.width)?;
        check_length("bank", self.bank)
    }

    /// The point of the centre line that is horizontally nearest to `point`.
    pub(super) fn nearest(&self, point: DVec2) -> DVec3 {
        let along = (self.to - self.from).xz();
        let share = (point - self.from.xz()).dot(along) / along.length_squared().max(1e-12);
        self.from + (self.to - self.from) * share.clamp(0.0, 1.0)
    }
}
