//! Roads: their styles, pathfinding for a route, and a road's height profile and water crossings.

mod finding;
mod profile;

use bevy::{
    math::{DVec2, DVec3},
    tasks::futures_lite::future::block_on,
};
use thiserror::Error;

pub use crate::land::road::{AtWater, Road, RoadStyle};
use crate::{
    error::SettingsError,
    terrain::{Terrain, WaterKind},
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
    /// The line crosses water, and its style is to [avoid](crate::AtWater::Avoid) water.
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
        profile::profile(self, road)
    }

    /// Cuts, banks, paints and clears a road, as one step of the undo history, and returns its
    /// profile. See [`Road`].
    ///
    /// # Errors
    ///
    /// As for [`road_profile`](Self::road_profile), if its surface is an unknown biome, if the
    /// world's height offsets, paint or painted scatter density would pass their memory limits, or
    /// while a save [is loading](Self::is_loading). Nothing changes then.
    pub fn lay_road(&mut self, road: &Road) -> Result<RoadProfile, RoadError> {
        self.check_editable()?;
        let profile = self.road_profile(road)?;
        self.build_road(&profile.line, &road.style)?;
        Ok(profile)
    }

    /// The most metres between the ends of [`find_road`](Self::find_road). Find a longer road in
    /// stages.
    pub const MAX_ROUTE: f64 = 16_000.0;

    /// Finds a road between two places in world metres, to [lay](Self::lay_road) or to keep.
    ///
    /// The road keeps to the style's grade, with hairpins where it must, and prefers little
    /// digging, few bends and dry land. [`road_profile`](Self::road_profile) says where it crosses
    /// water. The same ground always gives the same road. The search can take a second, so in a
    /// running game, call it on a clone in a task.
    ///
    /// ```
    /// # use {bevy::{math::dvec2, prelude::*}, bevy_diamond_square::{RoadStyle, prelude::*}};
    /// # let mut terrain = TerrainGenerator::default().with_sea_level(-500.0).build()?;
    /// let road = terrain.find_road(dvec2(0.0, 0.0), dvec2(400.0, 100.0), RoadStyle::path())?;
    /// for crossing in terrain.lay_road(&road)?.crossings {
    ///     info!("it crosses water from {} to {}", crossing.ends[0], crossing.ends[1]);
    /// }
    /// # Ok::<(), BevyError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the style is invalid, an end is outside the world, the ends are one place or further
    /// apart than [`MAX_ROUTE`](Self::MAX_ROUTE), no route is found within 3.5 km of the box around
    /// them, or the terrain is empty.
    pub fn find_road(&self, from: DVec2, to: DVec2, style: RoadStyle) -> Result<Road, RoadError> {
        block_on(self.find_road_in_steps([from, to], style))
    }
}
