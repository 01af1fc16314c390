//! Why a road or another change was refused.

use bevy::math::DVec2;
use thiserror::Error;

use crate::{error::SettingsError, land::feature::FeatureId};

/// Why a road could not be found or laid. Positions are X and Z in world metres.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum RoadError {
    /// A value is invalid, or beyond a limit.
    #[error(transparent)]
    Settings(#[from] SettingsError),
    /// The land is too steep: keeping to the grade needs more cut or fill than the style allows.
    #[error(
        "the road needs a cutting or a bank of {metres:.1} m at {position:.0}, which is more than its \
         `max_earthworks`; allow more of that or of `max_grade`, or let the line wind"
    )]
    #[non_exhaustive]
    TooDeep {
        /// Where the cutting is deepest, or the bank highest.
        position: DVec2,
        /// The depth of the cutting or the height of the bank, in metres.
        metres: f32,
    },
    /// The line crosses water, and its style is to [avoid](crate::AtWater::Avoid) water.
    #[error("the road crosses water at {position:.0}, which its `at_water` is to avoid")]
    #[non_exhaustive]
    InWater {
        /// Where the road first enters the water.
        position: DVec2,
    },
    /// The road would have to span more water than its style allows.
    #[error(
        "the road needs a span of {metres:.0} m at {position:.0}, which is more than its `max_span`; \
         allow more, or cross where the water is narrower"
    )]
    #[non_exhaustive]
    SpanTooLong {
        /// The middle of the span.
        position: DVec2,
        /// The length of the span, in metres.
        metres: f32,
    },
    /// The road cannot meet another road or a plot within the grades, or crosses protected ground.
    #[error("{by} is in the road's way at {position:.0}; go round, or change or remove that first")]
    #[non_exhaustive]
    Obstructed {
        /// The feature that is in the way.
        by: FeatureId,
        /// Where the two conflict.
        position: DVec2,
    },
    /// The search found no route between the ends.
    #[error(
        "no route was found; allow more `max_grade` or `max_earthworks`, let it cross water, or go by a point \
         in between"
    )]
    NoRoute,
}

/// Why a [`Change`](crate::Change) was refused. Nothing has changed then. Positions are X and Z in
/// world metres.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum ChangeError {
    /// A value is invalid, or beyond a limit.
    #[error(transparent)]
    Settings(#[from] SettingsError),
    /// A road does not fit the land.
    #[error(transparent)]
    Road(RoadError),
    /// The change would alter protected ground, tilt a plot, or make a road too steep.
    #[error("{by} is in the way at {position:.0}; keep clear of it, or change or remove it first")]
    #[non_exhaustive]
    Obstructed {
        /// The feature that is in the way.
        by: FeatureId,
        /// Where the two conflict.
        position: DVec2,
    },
    /// To run downhill, a river would have to cut deeper than its `max_cut`.
    #[error(
        "the river needs a cut of {metres:.1} m at {position:.0}, which is more than its `max_cut`; \
         allow more, or draw it along lower ground"
    )]
    #[non_exhaustive]
    RiverTooDeep {
        /// Where the cut is deepest.
        position: DVec2,
        /// The depth of the cut, in metres.
        metres: f32,
    },
    /// The world has no feature with this id.
    #[error("the world has no {0}; it may have been removed, or its addition undone")]
    NoSuchFeature(FeatureId),
}

impl From<RoadError> for ChangeError {
    fn from(error: RoadError) -> Self {
        match error {
            RoadError::Settings(error) => Self::Settings(error),
            RoadError::Obstructed { by, position } => Self::Obstructed { by, position },
            error => Self::Road(error),
        }
    }
}

impl ChangeError {
    /// The error of laying a new road, which can fail only as a road does.
    pub(crate) fn into_road_error(self) -> RoadError {
        match self {
            Self::Settings(error) => RoadError::Settings(error),
            Self::Road(error) => error,
            Self::Obstructed { by, position } => RoadError::Obstructed { by, position },
            error => unreachable!("a new road cannot fail so: {error}"),
        }
    }

    /// The error of a change that gives way to nothing, which can fail only by its values.
    pub(crate) fn into_settings_error(self) -> SettingsError {
        match self {
            Self::Settings(error) => error,
            error => unreachable!("a forced change cannot fail so: {error}"),
        }
    }
}
