//! The coarse cost grid that a road's route is searched on, and the search's Dijkstra heuristic.

use std::{cmp::Reverse, collections::BinaryHeap};

use bevy::math::{IVec2, Vec2};

use crate::{
    job::YieldCounter,
    land::road::{AtWater, FREEBOARD, RoadStyle},
    lattice::{blend::mix, points_between},
};

/// The gradient of a hillside on which a metre of road costs twice as much as on level ground.
const COSTLY_SLOPE: f32 = 0.8;
/// The extra cost of a metre of road over a stream, in metres of level road.
const STREAM_COST: f32 = 4.0;
/// The extra cost of a metre of road over a lake or the sea, in metres of level road.
const LAKE_COST: f32 = 25.0;
/// The extra cost of a metre of bridge or tunnel, in metres of level road.
pub(super) const SPAN_COST: f32 = 8.0;
/// The cost of a metre of a road that is already there, in metres of new, level road.
const SHARED_COST: f32 = 0.4;
/// The margin, in grid squares, by which water is widened so that no arc can slip between its grid
/// points.
const WATER_MARGIN: f32 = 1.1;
/// The heuristic stops expanding at points whose cost to the goal exceeds the start's cost by this
/// factor.
const DETOUR: f32 = 1.5;
/// Half of the 16 steps that the heuristic takes; the rest are their opposites. Knight's moves let
/// a path follow a contour more closely.
const STEPS: [[i32; 2]; 8] = [[1, 0], [2, 1], [1, 1], [1, 2], [0, 1], [-1, 2], [-1, 1], [-2, 1]];

/// A coarse grid of heights and road costs, for the route search. Positions are in metres from the
/// grid's first point.
pub(crate) struct RoadCostGrid {
    size: IVec2,
    pub(super) spacing: Vec2,
    /// The height at each point: of the ground or, over water, of a road that just clears the
    /// water.
    heights: Vec<f32>,
    /// The cost of a metre of road at each point: 1 on level ground, and infinity where no road may
    /// go.
    unit_costs: Vec<f32>,
    /// What lies at each point.
    kinds: Vec<GridPointKind>,
    at_water: AtWater,
    /// The most that climbing may multiply a metre's cost in the heuristic, where a span can avoid
    /// the climb.
    most_climb: f32,
}

/// What a road meets at a point of the cost grid.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum GridPointKind {
    Land,
    /// A lake or the sea.
    Water,
    /// Another road, which can be met only at its height.
    Road,
}

impl RoadCostGrid {
    /// Builds the grid from the heights of the ground and of the water, row by row. `size` must be
    /// at least two points a side.
    pub fn new(
        size: IVec2,
        spacing: Vec2,
        [ground, water]: [&[f32]; 2],
        style: &RoadStyle,
    ) -> Self {
        let heights = ground.iter().zip(water).map(|(ground, water)| ground.max(water + FREEBOARD));
        let (heights, at_water) = (heights.collect(), style.at_water);
        let kind = |(ground, water)| {
            if water > ground { GridPointKind::Water } else { GridPointKind::Land }
        };
        let kinds = ground.iter().zip(water).map(kind).collect();
        let may_span = style.bridge_above.or(style.tunnel_below).is_some();
        let most_climb = if may_span { SPAN_COST } else { f32::INFINITY };
        let mut grid =
            Self { size, spacing, heights, unit_costs: Vec::new(), kinds, at_water, most_climb };
        let unit_cost = |point: IVec2| {
            let height = |step: IVec2| grid.heights[grid.clamped_index(point + step)];
            let rise = Vec2::from(IVec2::AXES.map(|axis| height(axis) - height(-axis)));
            1.0 + (rise / (2.0 * spacing * COSTLY_SLOPE)).length_squared()
        };
        grid.unit_costs = (0..grid.len()).map(|index| unit_cost(grid.point(index))).collect();
        let from_shore = if style.spans_water() { grid.metres_from_shore() } else { Vec::new() };
        for index in (0..grid.len()).filter(|&index| water[index] > ground[index]) {
            let is_too_deep = match style.spans_water() {
                true => 2.0 * from_shore[index] - spacing.max_element() > style.max_span,
                false => grid.heights[index] - ground[index] > 0.8 * style.max_earthworks,
            };
            grid.unit_costs[index] += if is_too_deep { f32::INFINITY } else { LAKE_COST };
            if style.at_water == AtWater::Avoid {
                grid.add_water(grid.point(index).as_vec2() * spacing, 0.0);
            }
        }
        grid
    }

    /// The distance from each point to dry land, by a two-pass chamfer transform.
    fn metres_from_shore(&self) -> Vec<f32> {
        let start =
            |&kind: &GridPointKind| if kind == GridPointKind::Water { f32::INFINITY } else { 0.0 };
        let mut metres: Vec<f32> = self.kinds.iter().map(start).collect();
        let forwards = (0..self.len()).map(|index| (index, -1));
        for (index, way) in forwards.chain((0..self.len()).rev().map(|index| (index, 1))) {
            for step in [[1, 0], [1, 1], [0, 1], [-1, 1]].map(IVec2::from) {
                let other = metres[self.clamped_index(self.point(index) + way * step)];
                metres[index] = metres[index].min(other + (step.as_vec2() * self.spacing).length());
            }
        }
        metres
    }

    /// Gives the point at a position the height of a road there or just beside it. If `is_on_road`,
    /// the point becomes cheap too.
    pub fn set_road(&mut self, position: Vec2, height: f32, is_on_road: bool) {
        let index = self.nearest(position);
        if is_on_road || self.unit_costs[index] != SHARED_COST {
            (self.heights[index], self.kinds[index]) = (height, GridPointKind::Road);
        }
        if is_on_road {
            self.unit_costs[index] = SHARED_COST;
        }
    }

    /// Makes the point at a position impassable, unless a road runs over it.
    pub fn block(&mut self, position: Vec2) {
        let index = self.nearest(position);
        if self.unit_costs[index] != SHARED_COST {
            self.unit_costs[index] = f32::INFINITY;
        }
    }

    pub(super) fn kind(&self, position: Vec2) -> GridPointKind {
        self.kinds[self.nearest(position)]
    }

    /// Raises the cost within `radius` metres of water that may lie between the grid's points, such
    /// as a stream.
    pub fn add_water(&mut self, position: Vec2, radius: f32) {
        let least = if self.at_water == AtWater::Avoid { f32::INFINITY } else { 1.0 + STREAM_COST };
        self.change_costs(position, radius, |unit_cost| unit_cost.max(least));
    }

    /// Makes the grid points around a position impassable.
    pub fn forbid(&mut self, position: Vec2) {
        self.change_costs(position, 0.0, |_| f32::INFINITY);
    }

    /// Makes the grid points around a position passable, so that a road can start or end there
    /// however near to water that is.
    pub fn allow(&mut self, position: Vec2) {
        self.change_costs(position, self.spacing.max_element(), |cost| cost.min(LAKE_COST));
    }

    fn change_costs(&mut self, position: Vec2, radius: f32, change: impl Fn(f32) -> f32) {
        let reach = radius + WATER_MARGIN * self.spacing.max_element();
        let first = ((position - reach) / self.spacing).ceil().as_ivec2().max(IVec2::ZERO);
        let last = ((position + reach) / self.spacing).floor().as_ivec2().min(self.size - 1);
        for point in points_between(first, last) {
            if (point.as_vec2() * self.spacing).distance(position) <= reach {
                let index = self.index(point);
                self.unit_costs[index] = change(self.unit_costs[index]);
            }
        }
    }

    pub(super) fn len(&self) -> usize {
        self.heights.len()
    }

    fn index(&self, point: IVec2) -> usize {
        (point.y * self.size.x + point.x) as usize
    }

    /// Like [`index`](Self::index), but a point beyond the grid counts as the nearest on its
    /// border.
    fn clamped_index(&self, point: IVec2) -> usize {
        self.index(point.clamp(IVec2::ZERO, self.size - 1))
    }

    fn point(&self, index: usize) -> IVec2 {
        IVec2::new(index as i32 % self.size.x, index as i32 / self.size.x)
    }

    pub(super) fn contains(&self, position: Vec2) -> bool {
        (position.cmpge(Vec2::ZERO) & position.cmple((self.size - 1).as_vec2() * self.spacing))
            .all()
    }

    /// The index of the point that is nearest to a position.
    pub(super) fn nearest(&self, position: Vec2) -> usize {
        self.clamped_index((position / self.spacing + 0.5).as_ivec2())
    }

    pub(super) fn unit_cost(&self, position: Vec2) -> f32 {
        self.unit_costs[self.nearest(position)]
    }

    pub(super) fn height(&self, position: Vec2) -> f32 {
        self.interpolate(&self.heights, position)
    }

    /// Bilinearly interpolates `values`, which has one entry for each grid point, at a position.
    pub(super) fn interpolate(&self, values: &[f32], position: Vec2) -> f32 {
        let point = position / self.spacing;
        let square = point.as_ivec2().clamp(IVec2::ZERO, self.size - 2);
        let (first, part) = (self.index(square), (point - square.as_vec2()).min(Vec2::ONE));
        let row = |start: usize| mix(values[start], values[start + 1], part.x);
        mix(row(first), row(first + self.size.x as usize), part.y)
    }

    /// The A* heuristic: the estimated cost of a road from each grid point to `goal`, by Dijkstra's
    /// algorithm. `None` if `goal` cannot be reached from `start`. The estimate ignores bends: a
    /// slope that is too steep counts as the length needed to climb it at `grade`.
    pub(super) async fn costs_to(&self, goal: Vec2, start: Vec2, grade: f32) -> Option<Vec<f32>> {
        let steps = STEPS.map(IVec2::from).into_iter().flat_map(|step| [step, -step]);
        let steps: Vec<_> =
            steps.map(|step| (step, (step.as_vec2() * self.spacing).length())).collect();
        let (goal, start) = (self.nearest(goal), self.nearest(start));
        let (mut costs, mut open) = (vec![f32::INFINITY; self.len()], BinaryHeap::new());
        let slack = 64.0 * self.spacing.max_element();
        costs[goal] = 0.0;
        open.push(Reverse((0, goal)));
        let mut pacer = YieldCounter::default();
        while let Some(Reverse((bits, index))) = open.pop() {
            pacer.step().await;
            let (cost, point) = (f32::from_bits(bits), self.point(index));
            if cost > DETOUR * costs[start] + slack {
                break;
            } else if cost > costs[index] {
                continue;
            }
            for &(step, length) in &steps {
                let other = point + step;
                if other.cmplt(IVec2::ZERO).any() || other.cmpge(self.size).any() {
                    continue;
                }
                let [other, between] = [other, point + step / 2].map(|point| self.index(point));
                let unit_cost = self.unit_costs[other].max(self.unit_costs[between]);
                let climb = (self.heights[other] - self.heights[index]).abs() / grade;
                let sum = cost + unit_cost * climb.clamp(length, self.most_climb * length);
                if sum < costs[other] {
                    costs[other] = sum;
                    open.push(Reverse((sum.to_bits(), other)));
                }
            }
        }
        let most = Some(DETOUR * costs[start] + slack).filter(|most| most.is_finite())?;
        Some(costs.into_iter().map(|cost| cost.min(most)).collect())
    }
}
