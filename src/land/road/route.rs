//! The search for a road's line.
//!
//! It is a hybrid A*: it drives short arcs, so what it finds can be driven, and keeps the cheapest way into each
//! square of a grid for each heading. The road's own height goes along, and follows the ground as closely as the
//! grade allows. The difference is cutting or bank, which costs, so a long climb turns into hairpins.

mod country;
mod moves;

use std::{cmp::Reverse, collections::BinaryHeap, iter::successors};

use bevy::math::Vec2;

pub(crate) use self::country::Country;
use self::moves::{HEADINGS, Move, Moves};
use super::RoadStyle;
use crate::job::Pacer;

/// The share of the greatest grade that the search uses. The rest is for ground finer than its grid.
const SEARCH_GRADE: f32 = 0.9;
/// The same for the deepest earthworks.
const SEARCH_EARTHWORKS: f32 = 0.6;
/// The depth of earthworks that costs as much as the road's length itself. Their cost rises with its square.
const DEAR_DEPTH: f32 = 2.5;
/// What the estimate of the rest is multiplied by. Over 1, it trades a little cost for much time.
const GREED: f32 = 1.5;
/// After each so many states, the greed is multiplied by the haste. Only hard climbs pay for haste with more bends.
const PATIENCE: usize = 60_000;
const HASTE: f32 = 1.15;
const MOST_GREED: f32 = 6.0;
/// Headings that count as different ways into a square.
const SECTORS: usize = 16;
/// The most states that are made, which keeps a hopeless search to seconds and to about 150 MB.
const MOST_STATES: usize = 3 << 20;
/// Earlier states that a road must keep clear of. A loop takes fewer than this to close.
const LOOP_STATES: usize = 16;
/// How clear, in radii of a hairpin: nearly as far as its two legs are apart.
const CLEARANCE: f32 = 1.8;
/// The radii of road after which even a hairpin has come that far.
const HAIRPIN_LENGTH: f32 = 2.5;

/// One end of a stretch of road.
#[derive(Clone, Copy, Default)]
struct State {
    position: Vec2,
    height: f32,
    cost: f32,
    /// Metres of road since the start.
    length: f32,
    /// The state that it came from, which is itself at the start.
    parent: u32,
    heading: u8,
    /// Which of the [`Moves`] led here.
    turn: u8,
}

struct Search<'a> {
    country: &'a Country,
    moves: Moves,
    grade: f32,
    deepest: f32,
    greed: f32,
    /// For each point of the grid, about the cost from there to the goal.
    remaining: Vec<f32>,
    states: Vec<State>,
    /// For each point and sector, the least promise of any state there. Once that has been followed, minus infinity.
    best: Vec<f32>,
    /// The bits of a positive float order like the number.
    open: BinaryHeap<Reverse<(u32, u32)>>,
}

/// Points of a line between two places of a country, each with its height, if there is one.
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
    fn slot(&self, position: Vec2, heading: u8) -> usize {
        self.country.nearest(position) * SECTORS + usize::from(heading) * SECTORS / HEADINGS
    }

    /// About what the whole road costs if it goes this way.
    fn promise(&self, state: &State) -> f32 {
        // A road that is below its hillside has yet to climb that, so cutting into it is no way ahead.
        let lag = (state.height - self.country.height(state.position)).abs() / self.grade;
        state.cost + self.greed * (self.country.interpolate(&self.remaining, state.position) + lag)
    }

    fn offer(&mut self, state: State) {
        let (promise, slot) = (self.promise(&state), self.slot(state.position, state.heading));
        if promise < self.best[slot] {
            self.best[slot] = promise;
            self.open.push(Reverse((promise.to_bits(), self.states.len() as u32)));
            self.states.push(state);
        }
    }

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

    /// The state after a move, unless it leaves the country, needs too much digging or leads nowhere new.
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

    /// A state and those that led to it.
    fn ancestry(&self, index: u32) -> impl Iterator<Item = &State> {
        let parent = |&index: &u32| {
            Some(self.states[index as usize].parent).filter(|&parent| parent != index)
        };
        successors(Some(index), parent).map(|index| &self.states[index as usize])
    }

    /// Whether the road has curled round on to itself, which would gain height without going anywhere.
    fn meets_itself(&self, index: u32) -> bool {
        let (end, radius) = (&self.states[index as usize], self.moves.radius);
        let recent = self.ancestry(index).take(LOOP_STATES);
        let mut behind = recent.filter(|state| end.length - state.length > HAIRPIN_LENGTH * radius);
        behind.any(|state| state.position.distance(end.position) < CLEARANCE * radius)
    }

    /// Whether the goal is just ahead, and within the grade.
    fn arrives(&self, state: &State, goal: Vec2, height: f32) -> bool {
        /// The cosine of the most that the last stretch may turn.
        const AHEAD: f32 = 0.8;
        let (way, distance) = (goal - state.position, state.position.distance(goal));
        // A goal on a knoll that the grid has missed is reached by a bank.
        let is_within = |metres: f32| {
            metres <= self.grade * distance + (height - self.country.height(goal)).abs()
        };
        distance <= 2.0 * self.moves.step
            && way.dot(Moves::direction(state.heading)) >= AHEAD * distance
            && is_within((height - state.height).abs())
    }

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
