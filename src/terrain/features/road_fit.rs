//! Fits a road's heights to the land and to the roads and plots that it meets. When a road changes,
//! only the stretch around the change is fitted again.

use std::ops::Range;

use bevy::math::{DVec2, Vec3Swizzles};

use super::{
    RoadError,
    draft::{FeatureDraft, OnConflict},
};
use crate::{
    land::{
        feature::{
            Feature, FeatureId, FeatureStore, LaidFeature, PatchGrid, Precedence, junction_height,
        },
        road::{
            CentreLine, FREEBOARD, Footing, Road, RoadStation, RoadStyle, Station, chainages,
            footings, heights_along, runs, stretch,
        },
    },
    lattice::bounding_box,
    terrain::Terrain,
};

/// The metres by which a road may miss the height of a junction.
pub(super) const JUNCTION_TOLERANCE: f64 = 0.02;
/// The cells beyond another surface's hold within which a road has that surface's height, so that
/// no triangle under the road's centre line leans towards the other surface.
const JUNCTION_CELLS: f64 = 1.5;
/// The cosine of the angle within which two roads run along each other, and do not cross.
const ALONGSIDE: f64 = 0.9;
/// The stations on each side of a change that are fitted again at first, to lead into it.
const LEAD_STATIONS: usize = 16;

/// The surfaces that a road must meet at one of its stations.
pub(super) struct Junction {
    pub height: f64,
    /// One of the features that the road meets.
    with: FeatureId,
    is_on_span: bool,
}

/// The junction at `stations[at]` of a road with this precedence and style, if there is one. A road
/// passes freely over or under a span that leaves it headroom.
pub(super) fn junction(
    store: &FeatureStore,
    grid: PatchGrid,
    (precedence, style): (Precedence, &RoadStyle),
    stations: &[Station],
    at: usize,
) -> Option<Junction> {
    let Station { position, footing, .. } = stations[at];
    let way = stations[(at + 1).min(stations.len() - 1)].position
        - stations[at.saturating_sub(1)].position;
    // The surfaces of two roads never overlap at different heights.
    let wider =
        (JUNCTION_CELLS * grid.cell_size.max_element()).max(f64::from(style.width) / 2.0 - 2.0);
    let (mut surfaces, mut with) = (Vec::new(), None);
    for (id, point) in store.stacks.near(position.xz(), grid) {
        let laid = store.get(id).filter(|laid| laid.precedence(id) < precedence);
        let Some(surface) = laid.and_then(|it| it.surface(id, point, wider, grid.cell_size)) else {
            continue;
        };
        let is_alongside = surface.heading.dot(way.xz().normalize_or_zero()).abs() > ALONGSIDE;
        let has_headroom = (surface.height - position.y).abs() > RoadStyle::HEADROOM.into();
        if is_alongside || !has_headroom || !surface.is_span && footing.has_earthworks() {
            with = Some(id);
            surfaces.push(surface);
        }
    }
    let is_on_span = surfaces.iter().any(|surface| surface.is_span && surface.outside == 0.0);
    Some(Junction { height: junction_height(&mut surfaces, wider)?, with: with?, is_on_span })
}

/// A stretch of a road that is to be fitted.
struct RoadStretch<'a> {
    road: &'a Road,
    precedence: Precedence,
    /// The stretch's stations. Their heights are the road's own, or those of the kept stations at
    /// the ends, or else 0.
    stations: Vec<Station>,
    /// Whether the first and the last station join stretches that are kept.
    joins: [bool; 2],
}

impl<'a> RoadStretch<'a> {
    /// The stretch between two kept stations, where `None` stands for an end of the road.
    fn new(road: &'a Road, id: FeatureId, kept: [Option<Station>; 2], cell_size: DVec2) -> Self {
        let chainages = chainages(&road.line);
        let ends = [(kept[0], 0.0), (kept[1], chainages[chainages.len() - 1])];
        let ends = ends.map(|(kept, end)| kept.map_or(end, |station| station.chainage));
        let station = |(chainage, at, share): (f64, usize, f64)| {
            let point = |at: usize| {
                road.line[at].extend(road.heights.get(at).copied().unwrap_or_default().into()).xzy()
            };
            let position = point(at) + (point(at + 1) - point(at)) * share;
            Station { position, chainage, footing: Footing::Ground, water: None }
        };
        let step = Road::STEP * cell_size.min_element();
        let mut stations: Vec<_> = stretch(&chainages, ends, step).map(station).collect();
        let last = stations.len() - 1;
        stations[0] = kept[0].unwrap_or(stations[0]);
        stations[last] = kept[1].unwrap_or(stations[last]);
        let precedence = Precedence::of_road(road, id);
        Self { road, precedence, stations, joins: kept.map(|station| station.is_some()) }
    }

    /// Gives the stations their heights, footings and water. Even if that is an error, they keep the
    /// road's grade.
    fn fit(&mut self, ground: &Terrain) -> Result<(), RoadError> {
        let (style, last) = (&self.road.style, self.stations.len() - 1);
        let is_given = |at: usize| {
            self.road.has_own_heights() || at == 0 && self.joins[0] || at == last && self.joins[1]
        };
        let survey = |at: usize| {
            let [before, here, after] =
                [at.saturating_sub(1), at, (at + 1).min(last)].map(|at| self.stations[at].position);
            let aside =
                (after - before).xz().perp().normalize_or_zero() * f64::from(style.width / 2.0);
            RoadStation {
                pin: is_given(at).then_some(here.y),
                ..ground.road_station(here.xz(), aside)
            }
        };
        let mut surveys: Vec<_> = (0..=last).map(survey).collect();
        for station in &mut self.stations {
            station.water =
                ground.water_in_world(station.position.xz()).map(|it| (it.kind, it.depth));
        }
        self.set_heights(&surveys, ground.cell_size());

        // Only a first fit shows which other roads this one passes over or under.
        let (store, grid, own) =
            (&ground.edits.features, ground.patch_grid(), (self.precedence, style));
        let find = |at| Some((at, junction(store, grid, own, &self.stations, at)?));
        let free = (0..=last).filter(|&at| surveys[at].pin.is_none());
        let junctions: Vec<_> = free.filter_map(find).collect();
        if !junctions.is_empty() {
            junctions.iter().for_each(|(at, junction)| surveys[*at].pin = Some(junction.height));
            self.set_heights(&surveys, ground.cell_size());
        }
        for (at, _) in junctions.iter().filter(|(_, junction)| junction.is_on_span) {
            self.stations[*at].footing = Footing::SharedSpan;
        }

        let miss = |at: usize| {
            surveys[at].pin.map_or(0.0, |pin| (pin - self.stations[at].position.y).abs())
        };
        if let Some(worst) = (0..=last)
            .filter(|&at| miss(at) > JUNCTION_TOLERANCE)
            .max_by(|&a, &b| miss(a).total_cmp(&miss(b)))
        {
            let position = self.stations[worst].position.xz();
            let nearest = junctions.iter().min_by_key(|(at, _)| at.abs_diff(worst));
            let too_steep = RoadError::TooDeep { position, metres: miss(worst) as f32 };
            return Err(nearest
                .map_or(too_steep, |(_, it)| RoadError::Obstructed { by: it.with, position }));
        }
        self.check(&surveys)
    }

    fn set_heights(&mut self, surveys: &[RoadStation], cell_size: DVec2) {
        let style = self.road.style.levelled(cell_size);
        let step = self.stations[1].chainage - self.stations[0].chainage;
        let spacing = [step.max(0.5 * cell_size.min_element()), cell_size.max_element()];
        let heights = match self.road.has_own_heights() {
            true => surveys.iter().map(RoadStation::surface).collect(),
            false => heights_along(surveys, &style, spacing),
        };
        let footings = footings(surveys, &heights, &style, spacing);
        for ((station, height), footing) in self.stations.iter_mut().zip(heights).zip(footings) {
            let spans_water = style.spans_water() && station.water.is_some();
            station.position.y = height;
            station.footing = if spans_water { footing.max(Footing::OverWater) } else { footing };
        }
    }

    /// Refuses fitted stations that the road's style does not allow.
    fn check(&self, surveys: &[RoadStation]) -> Result<(), RoadError> {
        let (style, stations) = (&self.road.style, &self.stations);
        let is_wet = |it: &&Station| it.water.is_some() && it.footing <= Footing::Bridge;
        if let Some(wet) = stations.iter().find(is_wet).filter(|_| style.avoids_water()) {
            return Err(RoadError::InWater { position: wet.position.xz() });
        }
        let is_bridge =
            |at: usize| matches!(stations[at].footing, Footing::OverWater | Footing::Bridge);
        for run in runs(stations.len(), is_bridge) {
            let metres = (stations[run.end - 1].chainage - stations[run.start].chainage) as f32;
            if metres > style.max_span {
                let position = stations[run.start.midpoint(run.end - 1)].position.xz();
                return Err(RoadError::SpanTooLong { position, metres });
            }
        }
        let built = stations.iter().zip(surveys).filter(|(it, _)| it.footing == Footing::Ground);
        let depths =
            built.map(|(it, survey)| (it.position, (it.position.y - survey.ground).abs() as f32));
        match depths.max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((position, metres)) if metres > style.max_earthworks => {
                Err(RoadError::TooDeep { position: position.xz(), metres })
            }
            _ => Ok(()),
        }
    }

    /// Whether the stretch runs over any of the `kept` stations of its road, apart from those next
    /// to its ends. Only a fit of both gives such a crossing one height.
    fn crosses(&self, kept: [&[Station]; 2], width: f64) -> bool {
        let [from, to] = [0, self.stations.len() - 1].map(|at| self.stations[at].chainage);
        let points: Vec<_> = self.stations.iter().map(|station| station.position.xz()).collect();
        let is_apart =
            |it: &Station| it.chainage < from - 2.0 * width || it.chainage > to + 2.0 * width;
        kept.into_iter().any(|stations| {
            let line =
                CentreLine::from(stations.iter().copied().filter(is_apart).collect::<Vec<_>>());
            points.chunks(32).any(|run| line.covers(run, width, |_| true).contains(&true))
        })
    }
}

impl FeatureDraft {
    /// The stations of a road that is to become the feature `id`. `stale` has the stations that must
    /// be fitted again, if the road is unchanged.
    pub(super) fn fit_road(
        &mut self,
        id: FeatureId,
        road: &Road,
        stale: Option<Range<usize>>,
        on_conflict: OnConflict,
    ) -> Result<Vec<Station>, RoadError> {
        if on_conflict == OnConflict::Refuse {
            road.check_grade()?;
        }
        let (old, cell_size) = (self.edits.features.get(id).cloned(), self.grid.cell_size);
        let (mut head, mut tail) =
            old.as_ref().map(|old| reusable(old, road, stale)).unwrap_or_default();
        let mut lead = LEAD_STATIONS;
        loop {
            // A kept stretch ends on the ground, so that no span is cut in two.
            let is_firm = |it: &Station| it.footing == Footing::Ground && it.water.is_none();
            let end = head[..head.len().saturating_sub(lead)].iter().rposition(is_firm);
            head.truncate(end.map_or(0, |end| end + 1));
            tail.drain(..(lead..tail.len()).find(|&at| is_firm(&tail[at])).unwrap_or(tail.len()));

            let kept = [head.last().copied(), tail.first().copied()];
            let mut stretch = RoadStretch::new(road, id, kept, cell_size);
            let patches = match &old {
                Some(old) if matches!(old.feature, Feature::Road(_)) => {
                    self.grid.patches_by(&stretch.stations, road.style.width.into())
                }
                old => old.as_ref().map(|old| old.patches.clone()).unwrap_or_default(),
            };
            let fit = stretch.fit(&self.ground_without(id, &patches));
            let width = road.style.levelled(cell_size).width.into();
            if kept == [None; 2] {
                fit.or_else(|error| {
                    (on_conflict != OnConflict::Refuse).then_some(()).ok_or(error)
                })?;
                return Ok(stretch.stations);
            } else if fit.is_ok() && !stretch.crosses([&head, &tail], width) {
                head.pop();
                return Ok([&head, &stretch.stations, tail.get(1..).unwrap_or_default()].concat());
            }
            lead *= 4;
        }
    }
}

/// The stations at the start and at the end of a laid road that lie on an unchanged part of `road`,
/// with their chainages on `road`.
fn reusable(
    old: &LaidFeature,
    road: &Road,
    stale: Option<Range<usize>>,
) -> (Vec<Station>, Vec<Station>) {
    let stations = old.line.stations();
    let Feature::Road(earlier) = &old.feature else { return Default::default() };
    let has_own_heights = earlier.has_own_heights() || road.has_own_heights();
    if stations.is_empty() || earlier.style != road.style || has_own_heights {
        return Default::default();
    } else if let Some(stale) = stale {
        return (stations[..stale.start].into(), stations[stale.end..].into());
    }
    let (a, b) = (&earlier.line, &road.line);
    let same_start = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let rest = a[same_start..].iter().rev().zip(b[same_start..].iter().rev());
    let same_end = rest.take_while(|(a, b)| a == b).count();
    let [before, after] = [a, b].map(|line| chainages(line));
    let head_end = same_start.checked_sub(1).map_or(-1.0, |last| before[last]);
    let tail_start = before.get(a.len() - same_end).copied().unwrap_or(f64::INFINITY);
    let longer = after[b.len() - 1] - before[a.len() - 1];
    let head = stations.iter().copied().take_while(|it| it.chainage < head_end);
    let tail = stations.iter().filter(|it| it.chainage > tail_start);
    (head.collect(), tail.map(|it| Station { chainage: it.chainage + longer, ..*it }).collect())
}

impl Terrain {
    /// The stations that a road would have if it were added now.
    pub(crate) fn plan_road(&self, road: &Road) -> Result<Vec<Station>, RoadError> {
        self.check_built()?;
        road.validate(self.cell_size()).and(road.check_grade())?;
        self.check_span("the road's length", chainages(&road.line)[road.line.len() - 1])?;
        let id = FeatureId(self.edits.features.last_id + 1);
        let mut stretch = RoadStretch::new(road, id, [None; 2], self.cell_size());
        let area = self.patch_grid().samples_in(bounding_box(road.line.iter().copied()));
        stretch.fit(&self.covering(area)).map(|()| stretch.stations)
    }

    /// Samples the ground under a point of a road's centre line, and the highest water there or at
    /// either edge. `aside` is the offset from the centre to an edge, in metres.
    pub(crate) fn road_station(&self, position: DVec2, aside: DVec2) -> RoadStation {
        let [(ground, middle), (_, left), (_, right)] =
            [position, position - aside, position + aside].map(|at| self.survey(at));
        let floor = middle.max(left).max(right) + f64::from(FREEBOARD);
        RoadStation { position, ground, floor, pin: None }
    }
}
