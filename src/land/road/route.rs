//! Finds a route for a road, by hybrid A*.
//!
//! The search drives short arcs (motion primitives), so that its result can be driven, and keeps
//! the cheapest path into each grid square for each heading. Each path carries the road's height,
//! which follows the ground as closely as the grade allows. The difference is a cutting or an
//! embankment, which adds cost, so a long climb turns into hairpins.

mod arcs;
mod cost_grid;

use std::{cmp::Reverse, collections::BinaryHeap, iter::successors};

use bevy::math::Vec2;

pub(crate) use self::cost_grid::RoadCostGrid;
use self::{
    arcs::{HEADINGS, RouteArc, RouteArcTable},
    cost_grid::{GridPointKind, SPAN_COST},
};
use super::RoadStyle;
use crate::job::YieldCounter;

/// The fraction of the style's maximum grade that the search uses. The rest is a reserve for ground
/// detail finer than the search's grid.
const SEARCH_GRADE: f32 = 0.9;
/// The fraction of the style's deepest earthworks that the search uses. The rest is a reserve for
/// ground detail finer than the search's grid.
const SEARCH_EARTHWORKS: f32 = 0.6;
/// The depth of earthworks, in metres, that doubles the cost of a level road. The added cost rises
/// with the square of the depth.
const COSTLY_DEPTH: f32 = 2.5;
/// The most metres by which a route may miss the height of a road that it meets. The fit of the found
/// road makes up the difference.
const JUNCTION_MISS: f32 = 2.0;
/// The fraction of the style's longest span that the search uses.
const SEARCH_SPAN: f32 = 0.8;
/// The initial weight of the heuristic (weighted A*). A weight over 1 trades a slightly dearer
/// route for a much quicker search.
const START_WEIGHT: f32 = 1.5;
/// The heuristic's weight is raised each time that this many more nodes have been created. So only
/// hard climbs pay for a quicker search with more bends.
const NODES_PER_RAISE: usize = 60_000;
/// The factor by which the heuristic's weight grows each time that it is raised.
const WEIGHT_GROWTH: f32 = 1.15;
/// The greatest weight of the heuristic.
const MAX_WEIGHT: f32 = 6.0;
/// The number of heading bins. The search keeps the best node for each bin of each grid square.
const SECTORS: usize = 16;
/// The most search nodes that are created, which keeps a hopeless search to seconds and to about
/// 150 MB.
const MAX_NODES: usize = 3 << 20;
/// How many earlier nodes of a path are checked for a loop. A loop closes in fewer nodes than this.
const LOOP_NODES: usize = 16;
/// The least distance from a road to its own earlier stretches, in hairpin radii: nearly the
/// distance between a hairpin's two legs.
const CLEARANCE: f32 = 1.8;
/// The length of road, in hairpin radii, after which even a hairpin is [`CLEARANCE`] away from its
/// start. More recent nodes are exempt from the loop check.
const HAIRPIN_LENGTH: f32 = 2.5;

/// A node of the hybrid A* search: the position, heading and height at the end of a partial road.
#[derive(Clone, Copy, Default)]
struct RouteNode {
    position: Vec2,
    height: f32,
    cost: f32,
    /// Metres of road since the start.
    length: f32,
    /// Metres of bridge or tunnel since the road last lay on the ground.
    span: f32,
    /// The index of the previous node. A start node has its own index.
    parent: u32,
    heading: u8,
    /// The index of the turn, among the [`RouteArcTable`], that led to this node.
    turn: u8,
}

/// The working state of one hybrid A* search for a road.
struct RouteSearch<'a> {
    grid: &'a RoadCostGrid,
    arcs: RouteArcTable,
    style: RoadStyle,
    grade: f32,
    deepest: f32,
    weight: f32,
    /// The heuristic: the estimated cost from each grid point to the goal.
    remaining: Vec<f32>,
    nodes: Vec<RouteNode>,
    /// For each grid point and heading bin, the least estimated total cost of any node there. Minus
    /// infinity marks a bin as closed, once that node has been expanded.
    best: Vec<f32>,
    /// The open set, as (bits of the estimated total cost, node index). The bits of a positive
    /// float sort like the number.
    open: BinaryHeap<Reverse<(u32, u32)>>,
}

/// Searches the cost grid for a road between two ends, each given as a position and a height.
/// Returns the road's centre line, or `None` if no route is found.
pub(crate) async fn find_route(
    grid: &RoadCostGrid,
    [(from, from_height), (to, to_height)]: [(Vec2, f32); 2],
    style: &RoadStyle,
) -> Option<Vec<Vec2>> {
    let grade = SEARCH_GRADE * style.max_grade;
    let mut search = RouteSearch {
        grid,
        arcs: RouteArcTable::new(style, grid.spacing.max_element()),
        style: *style,
        grade,
        deepest: SEARCH_EARTHWORKS * style.max_earthworks,
        weight: START_WEIGHT,
        remaining: grid.costs_to(to, from, grade).await?,
        nodes: Vec::new(),
        best: vec![f32::INFINITY; grid.len() * SECTORS],
        open: BinaryHeap::new(),
    };
    let start = RouteNode { position: from, height: from_height, ..Default::default() };
    for heading in (0..HEADINGS as u8).step_by(HEADINGS / SECTORS) {
        search.offer(RouteNode { parent: search.nodes.len() as u32, heading, ..start });
    }
    let (mut next_raise, mut pacer) = (NODES_PER_RAISE, YieldCounter::default());
    while let Some(Reverse((priority, index))) = search.open.pop() {
        pacer.step().await;
        let node = search.nodes[index as usize];
        let slot = search.slot(node.position, node.heading);
        if search.best[slot].to_bits() != priority || search.meets_itself(index) {
            continue;
        } else if search.arrives(&node, to, to_height) {
            return Some(search.line(index, to));
        } else if search.nodes.len() > MAX_NODES {
            break;
        }
        search.best[slot] = f32::NEG_INFINITY;
        for turn in 0..RouteArcTable::TURNS {
            if let Some(next) = search.drive(&node, index, turn) {
                search.offer(next);
            }
        }
        if search.nodes.len() > next_raise {
            next_raise += NODES_PER_RAISE;
            search.raise_weight();
        }
    }
    None
}

impl RouteSearch<'_> {
    /// The index in `best` of the grid point and heading bin that a node falls into.
    fn slot(&self, position: Vec2, heading: u8) -> usize {
        self.grid.nearest(position) * SECTORS + usize::from(heading) * SECTORS / HEADINGS
    }

    /// The A* priority of a node: its cost so far, plus the weighted estimate of the cost to the
    /// goal.
    fn priority(&self, node: &RouteNode) -> f32 {
        // A road below the ground still has to climb the difference, so cutting into a hillside
        // must not count as progress.
        let lag = (node.height - self.grid.height(node.position)).abs() / self.grade;
        node.cost + self.weight * (self.grid.interpolate(&self.remaining, node.position) + lag)
    }

    /// Adds a node to the open set, if it is the best so far in its grid square and heading bin.
    fn offer(&mut self, node: RouteNode) {
        let (priority, slot) = (self.priority(&node), self.slot(node.position, node.heading));
        if priority < self.best[slot] {
            self.best[slot] = priority;
            self.open.push(Reverse((priority.to_bits(), self.nodes.len() as u32)));
            self.nodes.push(node);
        }
    }

    /// Raises the heuristic's weight, and re-sorts the open set to match.
    fn raise_weight(&mut self) {
        self.weight = (self.weight * WEIGHT_GROWTH).min(MAX_WEIGHT);
        for Reverse((priority, index)) in std::mem::take(&mut self.open) {
            let node = &self.nodes[index as usize];
            let slot = self.slot(node.position, node.heading);
            if self.best[slot].to_bits() == priority {
                self.best[slot] = self.priority(node);
                self.open.push(Reverse((self.best[slot].to_bits(), index)));
            }
        }
    }

    /// The node that one arc leads to from `node`. `None` if the arc leaves the grid, needs too
    /// deep earthworks, or ends in a closed bin.
    fn drive(&self, node: &RouteNode, parent: u32, turn: u8) -> Option<RouteNode> {
        let RouteArc { points, length, heading, penalty } = *self.arcs.get(node.heading, turn);
        if self.best[self.slot(node.position + points[1], heading)] == f32::NEG_INFINITY {
            return None;
        }
        let stride = length / points.len() as f32;
        let mut next = RouteNode { parent, heading, turn, cost: node.cost + penalty, ..*node };
        next.length += length;
        for offset in points {
            next.position =
                Some(node.position + offset).filter(|&point| self.grid.contains(point))?;
            let ground = self.grid.height(next.position);
            next.height += (ground - next.height).clamp(-self.grade * stride, self.grade * stride);
            let (fill, kind) = (next.height - ground, self.grid.kind(next.position));
            let longest = self.longest_span(fill, kind);
            next.span = if longest.is_some() { next.span + stride } else { 0.0 };
            let deepest = if kind == GridPointKind::Road { JUNCTION_MISS } else { self.deepest };
            if longest.map_or(fill.abs() > deepest, |longest| next.span > SEARCH_SPAN * longest) {
                return None;
            }
            let digging = (fill / COSTLY_DEPTH) * (fill / COSTLY_DEPTH);
            let works = if longest.is_some() { digging.min(SPAN_COST) } else { digging };
            next.cost += stride * (self.grid.unit_cost(next.position) + works);
        }
        Some(next)
    }

    /// The greatest length of the span that the road is on, if any, where it lies `fill` metres above
    /// the grid's height.
    fn longest_span(&self, fill: f32, kind: GridPointKind) -> Option<f32> {
        let RoadStyle { bridge_above, tunnel_below, max_span, max_tunnel, .. } = self.style;
        let exceeds =
            |depth: f32, limit: Option<f32>| limit.is_some_and(|it| depth > it.min(self.deepest));
        if kind == GridPointKind::Water && self.style.spans_water() || exceeds(fill, bridge_above) {
            Some(max_span)
        } else {
            exceeds(-fill, tunnel_below).then_some(max_tunnel)
        }
    }

    /// A node, followed by its ancestors back to the start.
    fn ancestry(&self, index: u32) -> impl Iterator<Item = &RouteNode> {
        let parent = |&index: &u32| {
            Some(self.nodes[index as usize].parent).filter(|&parent| parent != index)
        };
        successors(Some(index), parent).map(|index| &self.nodes[index as usize])
    }

    /// Whether the path to a node has curled round on to itself. Such a spiral would gain height
    /// without going anywhere.
    fn meets_itself(&self, index: u32) -> bool {
        let (end, radius) = (&self.nodes[index as usize], self.arcs.radius);
        let recent = self.ancestry(index).take(LOOP_NODES);
        let mut behind = recent.filter(|node| end.length - node.length > HAIRPIN_LENGTH * radius);
        behind.any(|node| node.position.distance(end.position) < CLEARANCE * radius)
    }

    /// Whether the goal is just ahead of a node, and can be reached within the grade.
    fn arrives(&self, node: &RouteNode, goal: Vec2, height: f32) -> bool {
        /// The cosine of the largest angle by which the last stretch may turn towards the goal.
        const AHEAD: f32 = 0.8;
        let (way, distance) = (goal - node.position, node.position.distance(goal));
        // The goal may lie on a knoll that the coarse grid misses. An embankment makes up that
        // difference.
        let is_within =
            |metres: f32| metres <= self.grade * distance + (height - self.grid.height(goal)).abs();
        distance <= 2.0 * self.arcs.step
            && way.dot(RouteArcTable::direction(node.heading)) >= AHEAD * distance
            && is_within((height - node.height).abs())
    }

    /// The centre line from the start through the node `last` to the goal.
    fn line(&self, last: u32, goal: Vec2) -> Vec<Vec2> {
        let mut nodes: Vec<&RouteNode> = self.ancestry(last).collect();
        nodes.reverse();
        let mut line = vec![nodes[0].position];
        for [from, to] in nodes.array_windows() {
            let points = self.arcs.get(from.heading, to.turn).points;
            line.extend(points.map(|offset| from.position + offset));
        }
        line.push(goal);
        line
    }
}
