//! Finds a road between two places: builds a cost grid from the terrain, searches it for a route,
//! and retries if the route fails on the full-resolution ground.

use bevy::math::{DVec2, I64Vec2};

use super::{RoadError, joining};
use crate::{
    error::{SettingsError, check_range},
    job::Job,
    land::{
        edit::HoleCoverage,
        road::{Road, RoadCostGrid, RoadStyle, find_route},
    },
    lattice::SampleWindow,
    terrain::Terrain,
};

/// The most cells along a side of the cost grid.
const MAX_GRID_SIDE: u32 = 768;
/// The least width of a cell of the cost grid, in metres. A road could not follow finer bends.
const MIN_GRID_SPACING: f64 = 4.0;
/// The least distance, in metres, by which the cost grid extends beyond the road's ends.
const MIN_MARGIN: f64 = 600.0;
/// The greatest distance, in metres, by which the cost grid extends beyond the road's ends.
const MAX_MARGIN: f64 = 3500.0;
/// The most route searches on one cost grid. Each search avoids the points where earlier routes
/// failed on the full-resolution ground.
const ATTEMPTS: usize = 6;

impl Terrain {
    /// Like [`find_road`](Self::find_road), as a future that yields often. It searches near the
    /// ends first, and then as widely as allowed.
    pub(crate) async fn find_road_in_steps(
        &self,
        [from, to]: [DVec2; 2],
        style: RoadStyle,
    ) -> Result<Road, RoadError> {
        self.check_built()?;
        style.validate(self.cell_size().min_element()).map_err(|error| error.inside("style"))?;
        let [first, last] = self.limits().map(|limit| self.metres(limit));
        for (field, end) in [("from", from), ("to", to)] {
            let outside =
                || SettingsError::new(field, end, "in the world", end.max(first).min(last));
            self.locate(end).ok_or_else(outside)?;
        }
        check_range(
            "the distance between the ends",
            from.distance(to),
            0.001..=Terrain::MAX_ROUTE,
        )?;
        let climb = (end_height(self, to) - end_height(self, from)).abs() / style.max_grade;
        let margin = (0.5 * from.distance(to).max(climb.into())).clamp(MIN_MARGIN, MAX_MARGIN);
        match search(self, [from, to], style, margin).await {
            Err(RoadError::NoRoute) if margin < MAX_MARGIN => {
                search(self, [from, to], style, MAX_MARGIN).await
            }
            outcome => outcome,
        }
    }
}

/// The height in metres at which a road starts or ends: on the ground, or just above water.
fn end_height(terrain: &Terrain, end: DVec2) -> f32 {
    terrain.road_station(end, DVec2::ZERO).surface() as f32
}

/// Searches for a road within `margin` metres of the bounding box of its ends.
async fn search(
    terrain: &Terrain,
    [from, to]: [DVec2; 2],
    style: RoadStyle,
    margin: f64,
) -> Result<Road, RoadError> {
    let window = grid_window(terrain, [from.min(to) - margin, from.max(to) + margin]);
    terrain.check_window(window)?;
    let terrain = &*terrain.covering(window.rect());
    let _held = terrain.prepare_in_steps(window.grown(2), &Job::default()).await;
    let (mut grid, corner) =
        (cost_grid(terrain, window, [from, to], &style), terrain.metres(window.origin));
    let local = |position: DVec2| (position - corner).as_vec2();

    let ends = [from, to].map(|end| (local(end), end_height(terrain, end)));
    let levelled = style.levelled(terrain.cell_size());
    let mut failure = RoadError::NoRoute;
    for _ in 0..ATTEMPTS {
        ends.iter().for_each(|&(end, _)| grid.allow(end));
        let Some(route) = find_route(&grid, ends, &levelled).await else { break };
        let between = route[1..route.len() - 1].iter().map(|point| corner + point.as_dvec2());
        let points = [from].into_iter().chain(between).chain([to]).collect();
        let mut road = Road::smoothed_route(points, levelled.hairpin_radius()).with_style(style);
        let spacing = terrain.cell_size().max_element() * window.step() as f64;
        joining::snap(terrain, &mut road.line, spacing + f64::from(levelled.width) / 2.0);
        let Err(error) = terrain.road_profile(&road) else { return Ok(road) };
        let (RoadError::TooDeep { position, .. }
        | RoadError::InWater { position }
        | RoadError::SpanTooLong { position, .. }
        | RoadError::Obstructed { position, .. }) = error
        else {
            return Err(error);
        };
        grid.forbid(local(position));
        failure = error;
    }
    Err(failure)
}

/// The window of samples for a cost grid that covers a rectangle in world metres.
fn grid_window(terrain: &Terrain, [min, max]: [DVec2; 2]) -> SampleWindow {
    let ([low, high], cell_size) = (terrain.limits(), terrain.cell_size());
    let corners = [(min / cell_size).floor(), (max / cell_size).ceil()];
    let [first, last] = corners.map(|corner| corner.as_i64vec2().clamp(low, high));
    let cells = (last - first).as_uvec2();
    let finest = SampleWindow::lod_to_fit((MIN_GRID_SPACING / cell_size.max_element()) as u32, 1);
    let lod = SampleWindow::lod_to_fit(cells.max_element(), MAX_GRID_SIDE).max(finest);
    SampleWindow::spanning(first >> lod << lod, last + (1 << lod) - 1, lod)
}

/// Builds the cost grid of a window from its heights, water and holes.
fn cost_grid(
    terrain: &Terrain,
    window: SampleWindow,
    ends: [DVec2; 2],
    style: &RoadStyle,
) -> RoadCostGrid {
    let spacing = (terrain.cell_size() * window.step() as f64).as_vec2();
    // Rivers are too narrow for this grid to sample, so they are rasterised from their segments.
    let (ground, water) = (terrain.heights(window), terrain.levels_without_rivers(window));
    let mut grid = RoadCostGrid::new(window.size.as_ivec2(), spacing, [&ground, &water], style);
    let area = window.rect().map(|point| terrain.metres(point));
    for segment in terrain.land().rivers_in(area, false) {
        let [a, b] = segment.ends.map(|end| (end.position - area[0]).as_vec2());
        let steps = (2.0 * a.distance(b) / spacing.min_element()) as u16 + 1;
        for share in (0..steps).map(|step| f32::from(step) / f32::from(steps)) {
            grid.add_water(a + (b - a) * share, segment.ends[1].half_width());
        }
    }
    joining::add_features(terrain, window, ends, style, &mut grid);
    let width_in_cells = (f64::from(style.width) / terrain.cell_size().min_element()) as i64;
    let margin = (width_in_cells + window.step()) / 2 + 1;
    let has_hole = |area: [I64Vec2; 2]| terrain.hole_coverage(area) != HoleCoverage::Nothing;
    if has_hole(window.rect()) {
        for point in window.points().filter(|&point| has_hole([point - margin, point + margin])) {
            grid.forbid((terrain.metres(point) - area[0]).as_vec2());
        }
    }
    grid
}
