//! Finds a route for a road, by hybrid A*.
//!
//! The search drives short arcs (motion primitives), so that its result can be driven, and keeps
//! the cheapest path into each grid square for each heading. Each path carries the road's height,
//! which follows the ground as closely as the grade allows. The difference is a cutting or an
//! embankment, which adds cost, so a long climb turns into hairpins.

mod country;
mod moves;

use std::{cmp::Reverse, collections::BinaryHeap, iter::successors};

use bevy::math::Vec2;

pub(crate) use self::country::Country;
use self::moves::{HEADINGS, Move, Moves};
use super::RoadStyle;
use crate::job::Pacer;

/// The fraction of the style's maximum grade that the search uses. The rest is a reserve for ground
/// detail finer than the search's grid.
const SEARCH_GRADE: f32 = 0.9;
/// The fraction of the style's deepest earthworks that the search uses. The rest is a reserve for
/// ground detail finer than the search's grid.
const SEARCH_EARTHWORKS: f32 = 0.6;
/// The depth of earthworks, in metres, that doubles the cost of a level road. The added cost rises
/// with the square of the depth.
const DEAR_DEPTH: f32 = 2.5;
/// The initial weight of the heuristic (weighted A*). A weight over 1 trades a slightly dearer
/// route for a much quicker search.
const GREED: f32 = 1.5;
/// The heuristic's weight is raised each time that this many more nodes have been created. So only
/// hard climbs pay for a quicker search with more bends.
const PATIENCE: usize = 60_000;
/// The factor by which the heuristic's weight grows each time that it is raised.
const HASTE: f32 = 1.15;
/// The greatest weight of the heuristic.
const MOST_GREED: f32 = 6.0;
/// The number of heading bins. The search keeps the best node for each bin of each grid square.
const SECTORS: usize = 16;
/// The most search nodes that are created, which keeps a hopeless search to seconds and to about
/// 150 MB.
const MOST_STATES: usize = 3 << 20;
/// How many earlier nodes of a path are checked for a loop. A loop closes in fewer nodes than this.
const LOOP_STATES: usize = 16;
/// The least distance from a road to its own earlier stretches, in hairpin radii: nearly the
/// distance between a hairpin's two legs.
const CLEARANCE: f32 = 1.8;
/// The length of road, in hairpin radii, after which even a hairpin is [`CLEARANCE`] away from its
/// start. More recent nodes are exempt from the loop check.
const HAIRPIN_LENGTH: f32 = 2.5;

/// A node of the hybrid A* search: the position, heading and height at the end of a partial road.
#[derive(Clone, Copy, Default)]
struct State {
    position: Vec2,
    height: f32,
    cost: f32,
    /// Metres of road since the start.
    length: f32,
    /// The index of the previous node. A start node has its own index.
    parent: u32,
    heading: u8,
    /// The index of the turn, among the [`Moves`], that led to this node.
    turn: u8,
}

/// The working state of one hybrid A* search for a road.
struct Search<'a> {
    country: &'a Country,
    moves: Moves,
    grade: f32,
    deepest: f32,
    greed: f32,
    /// The heuristic: the estimated cost from each grid point to the goal.
    remaining: Vec<f32>,
    states: Vec<State>,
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
    country: &Country,
    [(from, from_height), (to, to_height)]: [(Vec2, f32); 2],
    style: &RoadStyle,
) -> Option<Vec<Vec2>> {
    let grade = SEARCH_GRADE * style.max_grade;
    let mut search = Search {
        country,
        moves: Moves::new(style, country.spacing.max_element()),
        grade,
        deepest: SEARCH_EARTHWORKS * style.max_earthworks,
        greed: GREED,
        remaining: country.costs_to(to, from, grade).await?,
        states: Vec::new(),
        best: vec![f32::INFINITY; country.len() * SECTORS],
        open: BinaryHeap::new(),
    };
    let start = State { position: from, height: from_height, ..Default::default() };
    for heading in (0..HEADINGS as u8).step_by(HEADINGS / SECTORS) {
        search.offer(State { parent: search.states.len() as u32, heading, ..start });
    }
    let (mut patience, mut pacer) = (PATIENCE, Pacer::default());
    while let Some(Reverse((promise, index))) = search.open.pop() {
        pacer.step().await;
        let state = search.states[index as usize];
        let slot = search.slot(state.position, state.heading);
        if search.best[slot].to_bits() != promise || search.meets_itself(index) {
            continue;
        } else if search.arrives(&state, to, to_height) {
            return Some(search.line(index, to));
        } else if search.states.len() > MOST_STATES {
            break;
        }
        search.best[slot] = f32::NEG_INFINITY;
        for turn in 0..Moves::TURNS {
            if let Some(next) = search.drive(&state, index, turn) {
                search.offer(next);
            }
        }
        if search.states.len() > patience {
            patience += PATIENCE;
            search.hasten();
        }
    }
    None
}

impl Search<'_> {
    /// The index in `best` of the grid point and heading bin that a node falls into.
    fn slot(&self, position: Vec2, heading: u8) -> usize {
        self.country.nearest(position) * SECTORS + usize::from(heading) * SECTORS / HEADINGS
    }

    /// The A* priority of a node: its cost so far, plus the weighted estimate of the cost to the
    /// goal.
    fn promise(&self, state: &State) -> f32 {
        // A road below the ground still has to climb the difference, so cutting into a hillside
        // must not count as progress.
        let lag = (state.height - self.country.height(state.position)).abs() / self.grade;
        state.cost + self.greed * (self.country.interpolate(&self.remaining, state.position) + lag)
    }

    /// Adds a node to the open set, if it is the best so far in its grid square and heading bin.
    fn offer(&mut self, state: State) {
        let (promise, slot) = (self.promise(&state), self.slot(state.position, state.heading));
        if promise < self.best[slot] {
            self.best[slot] = promise;
            self.open.push(Reverse((promise.to_bits(), self.states.len() as u32)));
            self.states.push(state);
        }
    }

    /// Raises the heuristic's weight, and re-sorts the open set to match.
    fn hasten(&mut self) {
        self.greed = (self.greed * HASTE).min(MOST_GREED);
        for Reverse((promise, index)) in std::mem::take(&mut self.open) {
            let state = &self.states[index as usize];
            let slot = self.slot(state.position, state.heading);
            if self.best[slot].to_bits() == promise {
                self.best[slot] = self.promise(state);
                self.open.push(Reverse((self.best[slot].to_bits(), index)));
            }
        }
    }

    /// The node that one arc leads to from `state`. `None` if the arc leaves the grid, needs too
    /// deep earthworks, or ends in a closed bin.
    fn drive(&self, state: &State, parent: u32, turn: u8) -> Option<State> {
        let Move { points, length, heading, penalty } = *self.moves.get(state.heading, turn);
        if self.best[self.slot(state.position + points[1], heading)] == f32::NEG_INFINITY {
            return None;
        }
        let stride = length / points.len() as f32;
        let mut next = State { parent, heading, turn, cost: state.cost + penalty, ..*state };
        next.length += length;
        for offset in points {
            next.position =
                Some(state.position + offset).filter(|&point| self.country.contains(point))?;
            let ground = self.country.height(next.position);
            next.height += (ground - next.height).clamp(-self.grade * stride, self.grade * stride);
            let depth =
                Some((ground - next.height).abs()).filter(|&depth| depth <= self.deepest)?;
            let digging = (depth / DEAR_DEPTH) * (depth / DEAR_DEPTH);
            next.cost += stride * (self.country.toll(next.position) + digging);
        }
        Some(next)
    }

    /// A node, followed by its ancestors back to the start.
    fn ancestry(&self, index: u32) -> impl Iterator<Item = &State> {
        let parent = |&index: &u32| {
            Some(self.states[index as usize].parent).filter(|&parent| parent != index)
        };
        successors(Some(index), parent).map(|index| &self.states[index as usize])
    }

    /// Whether the path to a node has curled round on to itself. Such a spiral would gain height
    /// without going anywhere.
    fn meets_itself(&self, index: u32) -> bool {
        let (end, radius) = (&self.states[index as usize], self.moves.radius);
        let recent = self.ancestry(index).take(LOOP_STATES);
        let mut behind = recent.filter(|state| end.length - state.length > HAIRPIN_LENGTH * radius);
        behind.any(|state| state.position.distance(end.position) < CLEARANCE * radius)
    }

    /// Whether the goal is just ahead of a node, and can be reached within the grade.
    fn arrives(&self, state: &State, goal: Vec2, height: f32) -> bool {
        /// The cosine of the largest angle by which the last stretch may turn towards the goal.
        const AHEAD: f32 = 0.8;
        let (way, distance) = (goal - state.position, state.position.distance(goal));
        // The goal may lie on a knoll that the coarse grid misses. An embankment makes up that
        // difference.
        let is_within = |metres: f32| {
            metres <= self.grade * distance + (height - self.country.height(goal)).abs()
        };
        distance <= 2.0 * self.moves.step
            && way.dot(Moves::direction(state.heading)) >= AHEAD * distance
            && is_within((height - state.height).abs())
    }

    /// The centre line from the start through the node `last` to the goal.
    fn line(&self, last: u32, goal: Vec2) -> Vec<Vec2> {
        let mut states: Vec<&State> = self.ancestry(last).collect();
        states.reverse();
        let mut line = vec![states[0].position];
        for [from, to] in states.array_windows() {
            let points = self.moves.get(from.heading, to.turn).points;
            line.extend(points.map(|offset| from.position + offset));
        }
        line.push(goal);
        line
    }
}
