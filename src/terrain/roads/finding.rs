//! Finds a road between two places: builds a cost grid from the terrain, searches it for a route,
//! and retries if the route fails on the full-resolution ground.

use bevy::{
    math::{DVec2, I64Vec2},
    tasks::futures_lite::future::block_on,
};

use super::RoadError;
use crate::{
    error::{SettingsError, check_range},
    job::Job,
    land::edit::Gone,
    land::road::{Country, Road, RoadStyle, find_route},
    lattice::SampleWindow,
    terrain::Terrain,
};

/// The most cells along a side of the cost grid.
const MOST_SQUARES: u32 = 768;
/// The least width of a cell of the cost grid, in metres. A road could not follow finer bends.
const LEAST_SQUARE: f64 = 4.0;
/// The least distance, in metres, by which the cost grid extends beyond the road's ends.
const LEAST_MARGIN: f64 = 600.0;
/// The greatest distance, in metres, by which the cost grid extends beyond the road's ends.
const MOST_MARGIN: f64 = 3500.0;
/// The most route searches on one cost grid. Each search avoids the points where earlier routes
/// failed on the full-resolution ground.
const ATTEMPTS: usize = 4;

impl Terrain {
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

    pub(crate) async fn find_road_in_steps(
        &self,
        [from, to]: [DVec2; 2],
        style: RoadStyle,
    ) -> Result<Road, RoadError> {
        self.check_built()?;
        style.validate(self.cell_size().min_element()).map_err(|error| error.inside("style"))?;
        for (field, end) in [("from", from), ("to", to)] {
            let [first, last] = self.limits().map(|limit| self.metres(limit));
            let outside =
                || SettingsError::new(field, end, "in the world", end.max(first).min(last));
            self.locate(end).ok_or_else(outside)?;
        }
        check_range("the distance between the ends", from.distance(to), 0.001..=Self::MAX_ROUTE)?;
        let climb = (self.end_height(to) - self.end_height(from)).abs() / style.max_grade;
        let margin = (0.5 * from.distance(to).max(climb.into())).clamp(LEAST_MARGIN, MOST_MARGIN);
        match self.search([from, to], style, margin).await {
            Err(RoadError::NoRoute) if margin < MOST_MARGIN => {
                self.search([from, to], style, MOST_MARGIN).await
            }
            outcome => outcome,
        }
    }

    fn end_height(&self, end: DVec2) -> f32 {
        self.station(end, DVec2::ZERO).surface() as f32
    }

    /// Looks for a road within `margin` metres of the box around its ends.
    async fn search(
        &self,
        [from, to]: [DVec2; 2],
        style: RoadStyle,
        margin: f64,
    ) -> Result<Road, RoadError> {
        let window = self.searched([from.min(to) - margin, from.max(to) + margin]);
        self.check_window(window)?;
        let _held = self.prepare_in_steps(window.grown(2), &Job::default()).await;
        let (mut country, corner) = (self.country(window, &style), self.metres(window.origin));
        let local = |position: DVec2| (position - corner).as_vec2();

        let ends = [from, to].map(|end| (local(end), self.end_height(end)));
        let levelled = style.levelled(self.cell_size());
        let mut failure = RoadError::NoRoute;
        for _ in 0..ATTEMPTS {
            ends.iter().for_each(|&(end, _)| country.allow(end));
            let Some(route) = find_route(&country, ends, &levelled).await else { break };
            let between = route[1..route.len() - 1].iter().map(|point| corner + point.as_dvec2());
            let points = [from].into_iter().chain(between).chain([to]).collect();
            let road = Road::eased(points, levelled.hairpin_radius()).with_style(style);
            let Err(error) = self.road_profile(&road) else { return Ok(road) };
            let (RoadError::TooDeep { position, .. } | RoadError::InWater { position }) = error
            else {
                return Err(error);
            };
            country.forbid(local(position));
            failure = error;
        }
        Err(failure)
    }

    /// The samples of the search's grid between two corners in world metres.
    fn searched(&self, [min, max]: [DVec2; 2]) -> SampleWindow {
        let [low, high] = self.limits();
        let corners = [(min / self.cell_size()).floor(), (max / self.cell_size()).ceil()];
        let [first, last] = corners.map(|corner| corner.as_i64vec2().clamp(low, high));
        let cells = (last - first).as_uvec2();
        let finest =
            SampleWindow::lod_to_fit((LEAST_SQUARE / self.cell_size().max_element()) as u32, 1);
        let lod = SampleWindow::lod_to_fit(cells.max_element(), MOST_SQUARES).max(finest);
        SampleWindow::spanning(first >> lod << lod, last + (1 << lod) - 1, lod)
    }

    fn country(&self, window: SampleWindow, style: &RoadStyle) -> Country {
        let mut ground = vec![0.0; window.samples()];
        self.fill(window, &mut ground);
        let spacing = (self.cell_size() * window.step() as f64).as_vec2();
        // Rivers would be rows of dots on this grid, so they are added along their lines.
        let water = self.levels_without_rivers(window);
        let mut country = Country::new(window.size.as_ivec2(), spacing, [&ground, &water], style);
        let area = [window.origin, window.last()].map(|point| self.metres(point));
        for segment in self.land.rivers_in(area, false) {
            let [a, b] = segment.ends.map(|end| (end.position - area[0]).as_vec2());
            let steps = (2.0 * a.distance(b) / spacing.min_element()) as u16 + 1;
            for share in (0..steps).map(|step| f32::from(step) / f32::from(steps)) {
                country.add_water(a + (b - a) * share, segment.ends[1].half_width());
            }
        }
        let margin =
            ((f64::from(style.width) / self.cell_size().min_element()) as i64 + window.step()) / 2
                + 1;
        if self.gone_between([window.origin, window.last()]) != Gone::Nothing {
            let is_by_hole = |&point: &I64Vec2| {
                self.gone_between([point - margin, point + margin]) != Gone::Nothing
            };
            window
                .points()
                .filter(is_by_hole)
                .for_each(|point| country.forbid((self.metres(point) - area[0]).as_vec2()));
        }
        country
    }
}
