//! Roads along curves: their route, their height profile, and the earthworks that fit the ground to
//! them.

mod earthworks;
mod line;
mod profile;
mod route;
mod style;

use bevy::{
    math::{DVec2, Vec2, curve::Curve},
    reflect::Reflect,
};
use serde::{Deserialize, Serialize};

pub use self::style::{AtWater, RoadStyle};
pub(crate) use self::{
    earthworks::{RoadEarthworks, RoadSampleEffect, RoadSegmentsInTile},
    profile::{FREEBOARD, RoadStation, heights_along},
    route::{RoadCostGrid, find_route},
};
use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    land::edit::check_position,
};

/// A road or a path along a line, for [`Terrain::lay_road`](crate::Terrain::lay_road). The road
/// takes its heights from the land.
///
/// Like an [`Edit`](crate::Edit), a road is a serialisable value that gives the same bits on every
/// machine.
///
/// ```
/// # use {bevy::{math::dvec2, prelude::*}, bevy_diamond_square::{Road, RoadStyle, prelude::*}};
/// # let mut terrain = TerrainGenerator::default().with_height_scale(10.0).build()?;
/// let road = Road::through([dvec2(0.0, 0.0), dvec2(150.0, 60.0), dvec2(300.0, 0.0)]);
/// let laid = terrain.lay_road(&road.with_style(RoadStyle::path()))?;
/// assert!(laid.length() > 320.0);
/// # Ok::<(), BevyError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Road {
    /// The road's centre line as a polyline: X and Z in world metres. The line may cross itself,
    /// and may be closed.
    pub line: Vec<DVec2>,
    /// The road's width, grade, banks and surface. Default: [`RoadStyle::default`].
    #[serde(default)]
    pub style: RoadStyle,
}

impl Road {
    /// The greatest length of one road, in finest cells. The limit is lower for a road that is very
    /// wide, or that lies on tiny cells.
    pub const MAX_CELLS: u32 = 1 << 18;
    /// The greatest distance, in cells, between the points (stations) at which a road's height is
    /// computed.
    const STEP: f64 = 2.0;

    /// A road that runs straight from each point to the next.
    pub fn new(line: impl IntoIterator<Item = DVec2>) -> Self {
        Self { line: line.into_iter().collect(), style: RoadStyle::default() }
    }

    /// A road that curves smoothly through `points`. If the last point equals the first, the road
    /// is a smooth loop.
    pub fn through(points: impl IntoIterator<Item = DVec2>) -> Self {
        Self::new(line::through(points.into_iter().collect()))
    }

    /// A road along any of Bevy's curves, whose points are X and Z in metres from `origin`. For a
    /// curve in `Transform` space, pass [`Terrain::origin`](crate::Terrain::origin) as `origin`.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::{Road, prelude::*}};
    /// # let terrain = TerrainGenerator::default().build()?;
    /// let handles = [vec2(0.0, 0.0), vec2(200.0, 0.0), vec2(0.0, 200.0), vec2(200.0, 200.0)];
    /// let road = Road::along(&CubicBezier::new([handles]).to_curve()?, terrain.origin())?;
    /// # Ok::<(), BevyError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the curve's domain is unbounded.
    pub fn along(curve: &impl Curve<Vec2>, origin: DVec2) -> Result<Self, SettingsError> {
        let endless = || SettingsError::new("curve.domain", "endless", "bounded", "[0, 1]");
        let points = line::sampled(curve).ok_or_else(endless)?;
        Ok(Self::new(points.into_iter().map(|point| origin + point.as_dvec2())))
    }

    builders! {
        with_style(style: RoadStyle);
    }

    /// A road through the points of a route that the search found, smoothed so that its bends start
    /// gradually.
    pub(crate) fn smoothed_route(points: Vec<DVec2>, hairpin_radius: f32) -> Self {
        /// The rounds of smoothing, which spread a change of curvature over about two steps.
        const ROUNDS: usize = 8;
        let step = f64::from(hairpin_radius) / 4.0;
        Self::new(line::smoothed(line::evenly(&line::through(points), step), ROUNDS))
    }

    /// Validates the road for a world whose cells are at least `cell` metres wide, and returns the
    /// road's length in metres.
    pub(crate) fn validate(&self, cell: f64) -> Result<f64, SettingsError> {
        self.style.validate(cell).map_err(|error| error.inside("style"))?;
        check_range("line.len()", self.line.len(), 2..=usize::MAX)?;
        self.line.iter().try_for_each(|&point| check_position("line", point))?;
        let length = line::length(&self.line);
        check_range("the road's length", length, 0.001..=f64::from(Self::MAX_CELLS) * cell)?;
        Ok(length)
    }

    /// The evenly spaced points of the centre line at which the road's height is computed. The road
    /// must be valid, and `cell` is the shorter side of a cell in metres.
    pub(crate) fn stations(&self, cell: f64) -> Vec<DVec2> {
        line::evenly(&self.line, Self::STEP * cell)
    }
}
