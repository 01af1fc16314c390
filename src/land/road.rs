//! Roads along curves: their route, their height profile, and the earthworks that fit the ground to
//! them.

mod centre_line;
mod earthworks;
mod line;
mod profile;
mod route;
mod spans;
mod style;

use bevy::{
    math::{DVec2, DVec3, Vec2, Vec3Swizzles, curve::Curve},
    reflect::Reflect,
};
use serde::{Deserialize, Serialize};

pub use self::style::{AtWater, RoadStyle};
pub(crate) use self::{
    centre_line::{CentreLine, Footing, NearestOnLine, Station},
    earthworks::{PAINT_FADE, RoadEarthworks, RoadSampleEffect},
    line::{chainages, smoothed, stretch},
    profile::{FREEBOARD, RoadStation},
    route::{RoadCostGrid, find_route},
    spans::{footings, heights_along, runs},
};
use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    land::edit::{check_height, check_position},
};

/// A road or a path along a line, for [`Terrain::lay_road`](crate::Terrain::lay_road). The road
/// takes its heights from the land, unless it is given [its own](Self::heights).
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
    /// The road's own height in metres at each point of `line`, which must keep the style's grade.
    /// Default: empty, for a road that follows the land.
    #[serde(default)]
    pub heights: Vec<f32>,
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
    pub(crate) const STEP: f64 = 2.0;

    /// A road that runs straight from each point to the next.
    pub fn new(line: impl IntoIterator<Item = DVec2>) -> Self {
        Self { line: line.into_iter().collect(), heights: Vec::new(), style: RoadStyle::default() }
    }

    /// A road that curves smoothly through `points`. If the last point equals the first, the road
    /// is a smooth loop.
    pub fn through(points: impl IntoIterator<Item = DVec2>) -> Self {
        Self::new(line::through(points.into_iter().collect()))
    }

    /// A road that curves smoothly through `points`, and climbs evenly from the height of each
    /// point to that of the next.
    pub fn through_heights(points: impl IntoIterator<Item = DVec3>) -> Self {
        let mut points: Vec<DVec3> = points.into_iter().collect();
        points.dedup_by_key(|point| point.xz());
        let mut road = Self::through(points.iter().map(|point| point.xz()));
        let (chainages, mut start) = (chainages(&road.line), 0);
        for [from, to] in points.array_windows() {
            let is_end = |&at: &usize| road.line[at] == to.xz();
            let end = (start + 1..road.line.len()).find(is_end).unwrap_or(start);
            let share = |at: usize| {
                (chainages[at] - chainages[start]) / (chainages[end] - chainages[start])
            };
            road.heights
                .extend((start..end).map(|at| (from.y + (to.y - from.y) * share(at)) as f32));
            start = end;
        }
        road.heights.extend(points.last().map(|point| point.y as f32));
        road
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

    pub(crate) fn has_own_heights(&self) -> bool {
        !self.heights.is_empty()
    }

    /// Raises the road's own heights by these metres at its start and at its end.
    pub(crate) fn raise(&mut self, [first, last]: [f32; 2]) {
        let chainages = chainages(&self.line);
        let length = chainages.last().copied().unwrap_or(1.0);
        for (height, chainage) in self.heights.iter_mut().zip(chainages) {
            *height += first + (last - first) * (chainage / length) as f32;
        }
    }

    /// Validates the road for a world whose cells are `cell_size` metres wide.
    pub(crate) fn validate(&self, cell_size: DVec2) -> Result<(), SettingsError> {
        self.style.validate(cell_size.min_element()).map_err(|error| error.inside("style"))?;
        self.style.check_line(&self.line, cell_size)?;
        if self.has_own_heights() {
            check_range("heights.len()", self.heights.len(), self.line.len()..=self.line.len())?;
        }
        self.heights.iter().try_for_each(|&height| check_height("heights", height.into()))
    }

    /// Refuses own heights that are steeper than the style allows.
    pub(crate) fn check_grade(&self) -> Result<(), SettingsError> {
        /// Allows for the rounding of heights to `f32`, in metres.
        const ROUNDING: f32 = 0.002;
        let segments = self.line.array_windows().zip(self.heights.array_windows());
        for (index, ([a, b], [from, to])) in segments.enumerate() {
            let grade = ((to - from).abs() - ROUNDING).max(0.0) / (a.distance(*b) as f32).max(1e-6);
            if grade > self.style.max_grade {
                let field = format!("the grade after heights[{index}]");
                return check_range(&field, grade, 0.0..=self.style.max_grade);
            }
        }
        Ok(())
    }
}

impl RoadStyle {
    /// Validates the centre line of earthworks in this style.
    pub(crate) fn check_line(self, line: &[DVec2], cell_size: DVec2) -> Result<(), SettingsError> {
        check_range("line.len()", line.len(), 2..=usize::MAX)?;
        line.iter().try_for_each(|&point| check_position("line", point))?;
        let (length, most) = (line::length(line), f64::from(Road::MAX_CELLS));
        check_range("the road's length", length, 0.001..=most * cell_size.min_element())?;
        RoadEarthworks::new(self, cell_size).check_length(length)
    }
}
