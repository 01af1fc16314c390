//! Road tools: a road's vertical profile over the land, its water crossings, and route finding.

mod finding;

use bevy::math::{DVec2, DVec3, Vec3Swizzles};
use thiserror::Error;

use super::{Terrain, Water, WaterKind};
use crate::{
    error::SettingsError,
    land::road::{AtWater, Earthworks, FREEBOARD, Road, Station, heights_along},
};

/// A road's centre line with heights, and its water crossings. It comes from [`Terrain::lay_road`]
/// or [`Terrain::road_profile`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RoadProfile {
    /// The centre line of the road's surface in world metres, at even steps of at most two cells: a
    /// line to drive along, or to put posts by.
    pub line: Vec<DVec3>,
    /// The stretches over water, in order along the road.
    pub crossings: Vec<Crossing>,
}

/// A stretch of road over water.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crossing {
    /// The points of the road on either bank, in world metres: the ends of a bridge.
    pub ends: [DVec3; 2],
    /// The kind of water at the deepest point of the crossing.
    pub kind: WaterKind,
    /// The depth of the water at the deepest point, in metres.
    pub depth: f32,
}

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
    /// The line crosses water, and its style is to [avoid](AtWater::Avoid) that.
    #[error("the road crosses water at {position:.0}, which its `at_water` is to avoid")]
    #[non_exhaustive]
    InWater {
        /// Where the road first enters the water.
        position: DVec2,
    },
    /// The search found no route between the ends.
    #[error(
        "no route was found; allow more `max_grade` or `max_earthworks`, let it cross water, or go by a point \
         in between"
    )]
    NoRoute,
}

impl RoadProfile {
    /// The length of the centre line in metres, measured in 3D.
    pub fn length(&self) -> f64 {
        self.line.array_windows().map(|[a, b]| a.distance(*b)).sum()
    }
}

impl Terrain {
    /// The profile that a road would have if it were [laid](Self::lay_road) now. Nothing is
    /// changed.
    ///
    /// The road follows the land as closely as its grade allows, and keeps half a metre above
    /// water. It starts and ends on the ground if the grade allows that, so it can join another
    /// road.
    ///
    /// # Errors
    ///
    /// If a value is invalid, the road is longer than [`Road::MAX_CELLS`] or than its width allows,
    /// it needs more earthworks than its style allows or crosses water that it is to avoid, or the
    /// terrain is empty.
    pub fn road_profile(&self, road: &Road) -> Result<RoadProfile, RoadError> {
        self.check_built()?;
        let (style, cell) = (&road.style, self.cell_size().min_element());
        let length = road.validate(cell)?;
        self.check_span("the road's length", length)?;
        Earthworks::check_length(style, self.cell_size(), length)?;
        let points = road.stations(cell);
        let (stations, waters): (Vec<Station>, Vec<Option<Water>>) = (0..points.len())
            .map(|at| {
                let way = points[(at + 1).min(points.len() - 1)] - points[at.saturating_sub(1)];
                let aside = way.perp().normalize_or_zero() * f64::from(style.width / 2.0);
                (self.station(points[at], aside), self.water_in_world(points[at]))
            })
            .unzip();
        let heights = heights_along(&stations, &style.levelled(self.cell_size()));

        let is_built = |at: &usize| style.at_water != AtWater::Gap || waters[*at].is_none();
        let depth = |at: usize| (heights[at] - stations[at].ground).abs() as f32;
        let deepest =
            (0..points.len()).filter(is_built).max_by(|&a, &b| depth(a).total_cmp(&depth(b)));
        let first_wet = waters.iter().position(Option::is_some);
        if let Some(at) = first_wet.filter(|_| style.at_water == AtWater::Avoid) {
            return Err(RoadError::InWater { position: points[at] });
        } else if let Some(at) = deepest.filter(|&at| depth(at) > style.max_earthworks) {
            return Err(RoadError::TooDeep { position: points[at], metres: depth(at) });
        }
        let line: Vec<DVec3> =
            points.iter().zip(heights).map(|(point, height)| point.extend(height).xzy()).collect();
        Ok(RoadProfile { crossings: crossings(&line, &waters), line })
    }

    /// The land under a road's middle, and the water there or at either edge.
    fn station(&self, position: DVec2, aside: DVec2) -> Station {
        let [first, last] = self.limits().map(|limit| self.metres(limit));
        let read = |position: DVec2| {
            let place =
                self.locate(position.clamp(first, last)).expect("it lies within the limits");
            let (tile, spot) = (self.tile(place.tile()), place.spot());
            (spot.interpolate(&tile.heights), spot.interpolate(&self.cover(&tile).water_levels))
        };
        let [(ground, middle), (_, left), (_, right)] =
            [position, position - aside, position + aside].map(read);
        Station { position, ground, floor: middle.max(left).max(right) + f64::from(FREEBOARD) }
    }
}

fn crossings(line: &[DVec3], waters: &[Option<Water>]) -> Vec<Crossing> {
    let mut end = 0;
    let runs = waters.chunk_by(|a, b| a.is_some() == b.is_some());
    runs.filter_map(|run| {
        let start: usize = end;
        end += run.len();
        let deepest = run.iter().flatten().max_by(|a, b| a.depth.total_cmp(&b.depth))?;
        let ends = [line[start.saturating_sub(1)], line[end.min(line.len() - 1)]];
        Some(Crossing { ends, kind: deepest.kind, depth: deepest.depth })
    })
    .collect()
}
