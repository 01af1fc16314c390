//! Roads along curves: where they go, how high they lie, and what they do to the ground.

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
    earthworks::{Earthworks, Plot, Works},
    profile::{FREEBOARD, Station, heights_along},
    route::{Country, find_route},
};
use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    land::edit::check_position,
};

/// A road or a path along a line, for [`Terrain::lay_road`](crate::Terrain::lay_road). It takes its heights
/// from the land.
///
/// Like an [`Edit`](crate::Edit), it is a serialisable value that gives the same bits on every machine.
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
    /// Its middle: X and Z in world metres, joined by straight lines. It may cross itself, and close.
    pub line: Vec<DVec2>,
    /// How it is built.
    #[serde(default)]
    pub style: RoadStyle,
}

impl Road {
    /// The most length of one road, in finest cells. One that is very wide, or on tiny cells, may have less.
    pub const MAX_CELLS: u32 = 1 << 18;
    /// The most cells from one station to the next.
    const STEP: f64 = 2.0;

    /// A road that runs straight from each point to the next.
    pub fn new(line: impl IntoIterator<Item = DVec2>) -> Self {
        Self { line: line.into_iter().collect(), style: RoadStyle::default() }
    }

    /// A road that curves smoothly through some points. If the last is the first, it is a smooth loop.
    pub fn through(points: impl IntoIterator<Item = DVec2>) -> Self {
        Self::new(line::through(points.into_iter().collect()))
    }

    /// A road along any of Bevy's curves, whose points are X and Z in metres from `origin`. For a curve in
    /// `Transform` space, that is [`Terrain::origin`](crate::Terrain::origin).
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
    /// If the curve's domain has no end.
    pub fn along(curve: &impl Curve<Vec2>, origin: DVec2) -> Result<Self, SettingsError> {
        let endless = || SettingsError::new("curve.domain", "endless", "bounded", "[0, 1]");
        let points = line::sampled(curve).ok_or_else(endless)?;
        Ok(Self::new(points.into_iter().map(|point| origin + point.as_dvec2())))
    }

    builders! {
        with_style(style: RoadStyle);
    }

    /// A road through the points of a found route, which eases into its bends.
    pub(crate) fn eased(points: Vec<DVec2>, hairpin_radius: f32) -> Self {
        /// Of smoothing, which then spreads over two steps.
        const ROUNDS: usize = 8;
        let step = f64::from(hairpin_radius) / 4.0;
        Self::new(line::smoothed(line::evenly(&line::through(points), step), ROUNDS))
    }

    /// Checks it for a world whose smallest cells are `cell` metres, and gives its length.
    pub(crate) fn validate(&self, cell: f64) -> Result<f64, SettingsError> {
        self.style.validate(cell).map_err(|error| error.inside("style"))?;
        check_range("line.len()", self.line.len(), 2..=usize::MAX)?;
        self.line.iter().try_for_each(|&point| check_position("line", point))?;
        let length = line::length(&self.line);
        check_range("the road's length", length, 0.001..=f64::from(Self::MAX_CELLS) * cell)?;
        Ok(length)
    }

    /// Evenly spaced points of a valid line, in a world whose smallest cells are `cell` metres.
    pub(crate) fn stations(&self, cell: f64) -> Vec<DVec2> {
        line::evenly(&self.line, Self::STEP * cell)
    }
}
