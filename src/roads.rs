//! Roads: their styles, pathfinding for a route, and a road's height profile, crossings and spans.

mod finding;
mod joining;

use bevy::{math::DVec2, tasks::futures_lite::future::block_on};

use crate::terrain::{Terrain, features::ChangeError};
pub use crate::{
    land::road::{AtWater, Road, RoadStyle},
    terrain::features::{Crossing, RoadError, RoadProfile, RoadSpan, SpanKind},
};

impl Terrain {
    /// The profile that a road would have if it were [laid](Self::lay_road) now. Nothing is
    /// changed.
    ///
    /// The road follows the land as closely as its grade allows, and keeps half a metre above
    /// water. It starts and ends on the ground if the grade allows that, and meets other roads
    /// and plots at their height.
    ///
    /// # Errors
    ///
    /// If a value is invalid, the road is longer than [`Road::MAX_CELLS`] or than its width allows,
    /// it needs more earthworks or a longer span than its style allows, it crosses water that it is
    /// to avoid, it cannot meet another road or a plot within its grade, or the terrain is empty.
    pub fn road_profile(&self, road: &Road) -> Result<RoadProfile, RoadError> {
        Ok(RoadProfile::new(&self.plan_road(road)?))
    }

    /// Cuts, banks, paints and clears a road, as one step of the undo history, and returns its
    /// profile. To get the road's id, use [`add_feature`](Self::add_feature).
    ///
    /// # Errors
    ///
    /// As for [`road_profile`](Self::road_profile), if its surface is an unknown biome, if it crosses
    /// protected ground, if the world's height offsets, paint or painted scatter density would pass their memory limits, or
    /// while a save [is loading](Self::is_loading). Nothing changes then.
    pub fn lay_road(&mut self, road: &Road) -> Result<RoadProfile, RoadError> {
        let id = self.add_feature(road.clone()).map_err(ChangeError::into_road_error)?;
        // A client cannot predict a road that leaves its regions.
        self.laid_road(id).map_or_else(|| self.road_profile(road), Ok)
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
