//! A feature as it lies on the land: its description, and what was worked out when it was laid.

use std::{borrow::Cow, cmp::Reverse, sync::Arc};

use bevy::math::{DVec2, I64Vec2, Vec3Swizzles};
use serde::{Deserialize, Serialize};

use super::{Feature, FeatureId, LevelSurface, PatchGrid, Precedence, River, outline, pond::Rim};
use crate::{
    land::{
        edit::check_position,
        road::{CentreLine, Footing, NearestOnLine, Road, RoadEarthworks, RoadStyle, Station},
    },
    lattice::{Heightmap, bounding_box},
};

/// The cells around a plot that it holds level, so that the triangles on its edge are level too,
/// and the further cells over which its hold fades.
const PLOT_MARGIN: [f64; 2] = [1.5, 0.5];
/// The least width, in metres, over which a road's surface blends into another's at a junction.
const JUNCTION_BLEND: f64 = 2.0;
/// The metres from a plant's foot within which a point counts as being on the plant.
const PLANT_RADIUS: f64 = 1.0;

/// A feature with the heights that it was given when it was laid. It is stored in saves, so that a
/// later release need not fit it again.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LaidFeature {
    pub feature: Feature,
    /// The feature's place in the order of replay. A greater rank lies on top.
    pub rank: u64,
    /// The first sample of each patch that the feature may change, sorted. It is empty while the
    /// world's settings leave no room for the feature.
    pub patches: Vec<[i64; 2]>,
    /// The centre line of a road, or of a river at the height of its banks.
    pub line: CentreLine,
    /// The level of a pond's or a lake's water, in metres.
    pub level: f32,
    /// Whether a brush has drained a pond or a lake.
    pub is_drained: bool,
    /// The heights of the generated land at the feature's anchors, in metres.
    pub anchor_heights: [f32; 2],
    /// The hash of a stamp's heightmap, under which the heightmap is shared and stored.
    pub heightmap: u64,
}

impl LaidFeature {
    pub fn new(feature: Feature) -> Self {
        Self {
            feature,
            rank: 0,
            patches: Vec::new(),
            line: CentreLine::default(),
            level: 0.0,
            is_drained: false,
            anchor_heights: [0.0; 2],
            heightmap: 0,
        }
    }

    /// The feature as it is stored and hashed: a stamp has a placeholder for its heightmap.
    pub fn without_heightmap(&self) -> Cow<'_, Self> {
        let mut laid = Cow::Borrowed(self);
        if matches!(self.feature, Feature::Stamp(_))
            && let Feature::Stamp(stamp) = &mut laid.to_mut().feature
        {
            stamp.heights = Arc::new(Heightmap::zeroed([1, 1].into()));
        }
        laid
    }

    /// An estimate of the feature's memory in bytes, without a stamp's heightmap.
    pub fn bytes(&self) -> usize {
        let points = match &self.feature {
            Feature::Road(road) => road.line.len() + road.heights.len(),
            Feature::River(river) => river.line.len(),
            Feature::Lake(lake) => lake.outline.len(),
            Feature::ProtectedArea(area) => area.outline.len(),
            _ => 0,
        };
        // These sizes are fixed, so that every platform refuses the same change.
        256 + 16 * points + 48 * (self.line.stations().len() + self.patches.len())
    }

    pub fn is_plant(&self) -> bool {
        matches!(self.feature, Feature::Plant(_))
    }

    /// Whether a feature from a file is one that could have been laid.
    pub fn is_sound(&self, grid: PatchGrid) -> bool {
        let (stations, step) =
            (self.line.stations(), 2.0 * Road::STEP * grid.cell_size.max_element());
        let length = match &self.feature {
            Feature::Road(Road { line, .. }) | Feature::River(River { line, .. }) => {
                line.array_windows().map(|[a, b]| a.distance(*b)).sum()
            }
            _ => 0.0,
        };
        let is_placed = |it: &Station| {
            check_position("", it.position.xz()).is_ok()
                && (it.position.y as f32).is_finite()
                && (-step..=length + step).contains(&it.chainage)
        };
        let is_laid = self.feature.validate(grid.cell_size).is_ok()
            && (self.corridor(grid.cell_size).is_none() || stations.len() > 1);
        (is_laid || self.patches.is_empty() && stations.is_empty())
            && self.patches.is_sorted_by(|a, b| a < b)
            && self.patches.iter().all(|&first| grid.starts_patch(first.into()))
            && stations.iter().all(is_placed)
            && stations
                .array_windows()
                .all(|[a, b]| a.position.xz().distance(b.position.xz()) <= step)
            && [self.level, self.anchor_heights[0], self.anchor_heights[1]]
                .iter()
                .all(|it| it.is_finite())
    }

    /// The stations of a road at which the ground does not carry it.
    pub fn span_stations(&self) -> impl Iterator<Item = &Station> {
        self.line.stations().iter().filter(|station| station.footing != Footing::Ground)
    }

    /// Whether a bridge or a tunnel may affect the paint or the holes of the patch at `first`.
    pub fn has_span_near(&self, first: I64Vec2, grid: PatchGrid) -> bool {
        let [min, max] = grid.window(first).rect().map(|it| it.as_dvec2() * grid.cell_size);
        let reach = self.fringe(grid.cell_size) + 4.0 * grid.cell_size.max_element();
        let mut places = self.span_stations().map(|station| station.position.xz());
        places.any(|place| place.distance(place.clamp(min, max)) < reach)
    }

    /// The cross-section of a road, or of a river's banks.
    pub fn corridor(&self, cell_size: DVec2) -> Option<RoadStyle> {
        match &self.feature {
            Feature::Road(road) => Some(road.style),
            Feature::River(river) => Some(river.terrace(cell_size)),
            _ => None,
        }
    }

    /// The bounding box of the ground that the feature may change, in world metres.
    pub fn area(&self, cell_size: DVec2) -> [DVec2; 2] {
        let cell = cell_size.max_element();
        let rim = Rim::new(cell).width;
        let around = |points: &[DVec2], reach: f64| {
            let [min, max] = bounding_box(points.iter().copied());
            [min - reach, max + reach]
        };
        let corridor = |style| RoadEarthworks::new(style, cell_size).reach();
        match &self.feature {
            Feature::Road(road) => around(&road.line, corridor(road.style)),
            Feature::River(river) => around(&river.line, corridor(river.terrace(cell_size))),
            Feature::StraightRoad(road) => {
                around(&[road.from.xz(), road.to.xz()], (road.width / 2.0 + road.bank).into())
            }
            Feature::Plot(plot) => {
                let corner = plot.half_size.as_dvec2().length();
                around(&[plot.position.xz()], corner + f64::from(plot.bank))
            }
            Feature::Stamp(stamp) => stamp.area(),
            Feature::Pond(pond) => {
                around(&[pond.position.xz()], f64::from(pond.radius) + rim + f64::from(pond.bank))
            }
            Feature::Lake(lake) => around(&lake.outline, rim + f64::from(lake.bank)),
            Feature::Plant(plant) => around(&[plant.position], PLANT_RADIUS),
            Feature::ProtectedArea(area) => around(&area.outline, area.fade.into()),
        }
    }

    /// Like [`area`](Self::area), but with one box for each segment of a road's or a river's line.
    pub fn areas(&self, cell_size: DVec2) -> Vec<[DVec2; 2]> {
        let (Feature::Road(Road { line, .. }) | Feature::River(River { line, .. })) = &self.feature
        else {
            return vec![self.area(cell_size)];
        };
        let reach = bounding_box(line.iter().copied())[0] - self.area(cell_size)[0];
        line.array_windows().map(|[a, b]| [a.min(*b) - reach, a.max(*b) + reach]).collect()
    }

    /// The first sample of each patch that the feature may change or hold, sorted. Of a road or a
    /// river, only the stretch along `stations` counts.
    pub fn patches_along(&self, stations: &[Station], grid: PatchGrid) -> Vec<[i64; 2]> {
        let areas = match self.corridor(grid.cell_size) {
            Some(style) => {
                let reach = RoadEarthworks::new(style, grid.cell_size).reach();
                let area = |[a, b]: &[Station; 2]| {
                    let [a, b] = [a.position.xz(), b.position.xz()];
                    grid.samples_in([a.min(b) - reach, a.max(b) + reach])
                };
                stations.array_windows().map(area).collect()
            }
            None => {
                // Roads look this many cells beyond a plot for a junction.
                let [first, last] = grid.samples_in(self.area(grid.cell_size));
                let margin = if self.feature.is_level_surface() { 4 } else { 0 };
                vec![[first - margin, last + margin]]
            }
        };
        grid.patches_over(areas)
    }

    /// For an old and a new version of a feature, the patches of each on which the two may differ.
    pub fn differing_patches(versions: [Option<&Self>; 2], grid: PatchGrid) -> [Vec<[i64; 2]>; 2] {
        let whole =
            || versions.map(|laid| laid.map(|laid| laid.patches.clone()).unwrap_or_default());
        let [Some(old), Some(new)] = versions else { return whole() };
        let (Feature::Road(before), Feature::Road(after)) = (&old.feature, &new.feature) else {
            return whole();
        };
        let (a, b) = (old.line.stations(), new.line.stations());
        let is_same =
            |(a, b): &(&Station, &Station)| (a.position, a.footing) == (b.position, b.footing);
        let start = a.iter().zip(b).take_while(is_same).count();
        let end = a[start..].iter().rev().zip(b[start..].iter().rev()).take_while(is_same).count();
        let has_same_rules =
            before.style == after.style && before.has_own_heights() == after.has_own_heights();
        if !has_same_rules || start == a.len().max(b.len()) {
            return whole();
        }
        [(old, new), (new, old)].map(|(own, other)| {
            let stations = own.line.stations();
            let changed =
                &stations[start.saturating_sub(1)..stations.len() - end.saturating_sub(1)];
            // A later release may reach other patches than the one that laid the old version.
            let unshared = own.patches.iter().filter(|it| other.patches.binary_search(it).is_err());
            let mut patches = own.patches_along(changed, grid);
            patches.retain(|first| own.patches.binary_search(first).is_ok());
            patches.extend(unshared);
            patches.sort_unstable();
            patches.dedup();
            patches
        })
    }

    /// Like [`distances`](Self::distances) for one point, and exact only up to a metre.
    pub fn distance(&self, point: DVec2, cell_size: DVec2) -> f64 {
        self.distances(&[point], 1.0, cell_size)[0]
    }

    /// The metres by which each point lies outside the feature's own shape, without its banks. They
    /// are 0 or less inside, and at least `reach` beyond that distance.
    pub fn distances(&self, points: &[DVec2], reach: f64, cell_size: DVec2) -> Vec<f64> {
        let each =
            |distance: &dyn Fn(DVec2) -> f64| points.iter().map(|&at| distance(at)).collect();
        let corridor = |half_width: f32| {
            let half_width = f64::from(half_width);
            let nearest = self.line.nearest(points, reach + half_width, |_| true).into_iter();
            nearest.map(|near| near.map_or(reach, |near| near.distance - half_width)).collect()
        };
        match &self.feature {
            Feature::Road(road) => corridor(road.style.width / 2.0),
            Feature::River(river) => corridor(river.half_width(cell_size)),
            Feature::StraightRoad(road) => each(&|point| {
                point.distance(road.nearest(point).xz()) - f64::from(road.width / 2.0)
            }),
            Feature::Plot(plot) => each(&plot.outside()),
            Feature::Stamp(stamp) => each(&stamp.outside()),
            Feature::Pond(pond) => each(&|point| pond.outside(point)),
            Feature::Lake(lake) => outline::signed_distances(&lake.outline, points, reach),
            Feature::Plant(plant) => each(&|point| point.distance(plant.position) - PLANT_RADIUS),
            Feature::ProtectedArea(area) => outline::signed_distances(&area.outline, points, reach),
        }
    }

    /// The metres beyond the feature's own shape within which it may paint, clear plants, hold
    /// water or cut holes.
    pub fn fringe(&self, cell_size: DVec2) -> f64 {
        let roadside = |style| RoadEarthworks::new(style, cell_size).roadside();
        self.corridor(cell_size).map_or(JUNCTION_BLEND, roadside)
    }

    /// Whether each point lies on the feature's own shape or in its [fringe](Self::fringe).
    pub fn in_fringe(&self, points: &[DVec2], cell_size: DVec2) -> Vec<bool> {
        let fringe = self.fringe(cell_size);
        match &self.feature {
            Feature::Road(_) => self.line.covers(points, fringe, |_| true),
            _ => self.distances(points, fringe, cell_size).iter().map(|&it| it < fringe).collect(),
        }
    }

    pub fn precedence(&self, id: FeatureId) -> Precedence {
        match &self.feature {
            Feature::Road(road) => Precedence::of_road(road, id),
            _ => Precedence::Given(Reverse(id)),
        }
    }

    /// The surface of a road or a plot as seen from a point, if that is within `reach` metres of
    /// the ground that the surface holds.
    pub fn surface(
        &self,
        id: FeatureId,
        point: DVec2,
        reach: f64,
        cell_size: DVec2,
    ) -> Option<LevelSurface> {
        let surface = match &self.feature {
            Feature::Road(road) => {
                let half_width = f64::from(road.style.levelled(cell_size).width / 2.0);
                let reach = half_width + Self::road_margin(cell_size)[1] + reach;
                let nearest = self.line.nearest(&[point], reach, |_| true)[0]?;
                Self::road_surface(self.precedence(id), nearest, half_width, cell_size)
            }
            Feature::StraightRoad(road) => {
                let (middle, way) = (road.nearest(point), road.to - road.from);
                let (distance, height) = (point.distance(middle.xz()), middle.y);
                let nearest =
                    NearestOnLine { distance, foot: middle.xz(), height, way, is_span: false };
                let half_width = (road.width / 2.0).into();
                Self::road_surface(self.precedence(id), nearest, half_width, cell_size)
            }
            Feature::Plot(plot) => LevelSurface {
                precedence: self.precedence(id),
                height: plot.position.y,
                outside: plot.outside()(point),
                margin: PLOT_MARGIN.map(|cells| cells * cell_size.max_element()),
                heading: DVec2::ZERO,
                tolerance: 0.0,
                is_span: false,
            },
            _ => return None,
        };
        Some(surface).filter(|surface| surface.hold_within(reach) > 0.0)
    }

    fn road_margin(cell_size: DVec2) -> [f64; 2] {
        [0.0, JUNCTION_BLEND.max(cell_size.max_element())]
    }

    pub(super) fn road_surface(
        precedence: Precedence,
        NearestOnLine { distance, height, way, is_span, .. }: NearestOnLine,
        half_width: f64,
        cell_size: DVec2,
    ) -> LevelSurface {
        let grade = way.y.abs() / way.xz().length().max(1e-6);
        LevelSurface {
            precedence,
            height,
            outside: (distance - half_width).max(0.0),
            margin: Self::road_margin(cell_size),
            heading: way.xz().normalize_or_zero(),
            tolerance: 2.0 * grade * half_width,
            is_span,
        }
    }
}
