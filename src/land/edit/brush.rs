//! The round brush that edits apply with, and its smoothstep falloff.

use std::ops::RangeInclusive;

use bevy::{math::DVec2, reflect::Reflect};
use serde::{Deserialize, Serialize};

use crate::{
    error::{SettingsError, check_range},
    land::biome::BiomeId,
};

/// The degrees within a brush's range of slopes over which its effect fades in.
const SLOPE_FADE: f64 = 3.0;
/// The metres within a brush's range of heights over which its effect fades in.
const HEIGHT_FADE: f64 = 1.0;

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
    /// The least and the greatest slope, in degrees, of the ground that the brush affects. Default:
    /// `None`, for any slope.
    #[serde(default)]
    pub slope: Option<[f32; 2]>,
    /// The least and the greatest height, in metres, of the ground that the brush affects. Default:
    /// `None`, for any height.
    #[serde(default)]
    pub height: Option<[f32; 2]>,
    /// The only biome that the brush affects. Default: `None`, for every biome.
    #[serde(default)]
    pub biome: Option<BiomeId>,
}

impl Brush {
    /// A brush that fades all the way from its centre to its edge.
    pub const fn new(position: DVec2, radius: f32) -> Self {
        Self { position, radius, softness: 1.0, slope: None, height: None, biome: None }
    }

    /// Sets [`softness`](Self::softness).
    #[must_use]
    pub const fn with_softness(mut self, softness: f32) -> Self {
        self.softness = softness;
        self
    }

    /// Limits the brush to ground whose [`slope`](Self::slope) lies between these degrees.
    #[must_use]
    pub const fn with_slope(mut self, least: f32, most: f32) -> Self {
        self.slope = Some(finite([least, most]));
        self
    }

    /// Limits the brush to ground whose [`height`](Self::height) lies between these metres.
    #[must_use]
    pub const fn with_height(mut self, least: f32, most: f32) -> Self {
        self.height = Some(finite([least, most]));
        self
    }

    /// Limits the brush to ground whose dominant [`biome`](Self::biome) is this one.
    #[must_use]
    pub const fn with_biome(mut self, biome: BiomeId) -> Self {
        self.biome = Some(biome);
        self
    }

    pub(crate) fn is_limited(&self) -> bool {
        self.slope.is_some() || self.height.is_some() || self.biome.is_some()
    }

    /// How far the brush's limits let it affect ground of a slope in degrees and a height in
    /// metres, from 0 to 1. The effect fades inside each range, so that a stroke leaves no step.
    pub(crate) fn allowance(&self, slope: f32, height: f32) -> f64 {
        let within = |[least, most]: [f32; 2], value: f32, fade: f64| {
            let fade = fade.min(f64::from(most - least) / 2.0).max(1e-6);
            1.0 - falloff(f64::from((value - least).min(most - value)), fade)
        };
        // No ground is flatter than level, so a range that starts there does not fade.
        let open = |[least, most]: [f32; 2]| [if least > 0.0 { least } else { -90.0 }, most];
        self.slope.map_or(1.0, |range| within(open(range), slope, SLOPE_FADE))
            * self.height.map_or(1.0, |range| within(range, height, HEIGHT_FADE))
    }

    pub(super) fn validate(&self) -> Result<(), SettingsError> {
        for (field, range) in [("brush.slope", self.slope), ("brush.height", self.height)] {
            let Some([least, most]) = range else { continue };
            check_range(&format!("{field}[0]"), least, f32::NEG_INFINITY..=f32::MAX)?;
            check_range(&format!("{field}[1]"), most, least.max(f32::MIN)..=f32::INFINITY)?;
        }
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

/// A range with its infinite ends made finite, since JSON has no infinity.
const fn finite([least, most]: [f32; 2]) -> [f32; 2] {
    [least.clamp(f32::MIN, f32::MAX), most.clamp(f32::MIN, f32::MAX)]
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

pub(crate) fn check_length(field: &str, metres: f32) -> Result<(), SettingsError> {
    check_range(field, metres, 0.0..=1e7)
}

pub(crate) fn check_position(field: &str, position: DVec2) -> Result<(), SettingsError> {
    position.to_array().into_iter().try_for_each(|metres| check_range(field, metres, POSITIONS))
}
