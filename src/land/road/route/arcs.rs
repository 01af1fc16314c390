//! The motion primitives of the route search: the circular arcs that a found road is made of.

use std::f32::consts::TAU;

use bevy::math::Vec2;

use crate::{land::road::RoadStyle, lattice::portable::unit};

/// The number of discrete headings in a full turn.
pub(super) const HEADINGS: usize = 64;
/// The changes of heading that one arc may make. The sharpest is a quarter turn, which is half a
/// hairpin.
const TURNS: [i16; 9] = [0, 1, -1, 3, -3, 7, -7, 16, -16];
/// The length of an arc, in grid squares. It is long enough for the arc to leave the square where
/// it starts.
const STEP: f32 = 1.5;
/// The extra cost of a quarter turn in one arc, in metres of road. Gentler turns cost far less.
const PENALTY: f32 = 70.0;

/// One circular arc that the route search can drive.
#[derive(Clone, Copy)]
pub(super) struct RouteArc {
    /// The arc's midpoint and end point, in metres from its start.
    pub points: [Vec2; 2],
    pub length: f32,
    /// The heading at the arc's end.
    pub heading: u8,
    /// The extra cost of the arc's turn, in metres of road.
    pub penalty: f32,
}

/// A table of the arc for every heading and turn.
pub(super) struct RouteArcTable {
    all: Vec<RouteArc>,
    /// The length of an ordinary arc, in metres. An arc that turns sharply may have another length.
    pub step: f32,
    /// The radius of a hairpin bend, in metres.
    pub radius: f32,
}

impl RouteArcTable {
    pub const TURNS: u8 = TURNS.len() as u8;

    pub fn new(style: &RoadStyle, spacing: f32) -> Self {
        let (step, radius) = (STEP * spacing, style.hairpin_radius());
        let arc = |heading: u8, turn: i16| {
            // The gentlest turn is free, or a greedy search would never correct its course.
            let sharpness = f32::from((turn.abs() - 1).max(0)) / (HEADINGS / 4 - 1) as f32;
            let angle = radians(turn);
            let tightest = radius * angle.abs();
            let length = if sharpness < 1.0 { tightest.max(step) } else { tightest };
            let point = |share: f32| {
                // An arc's chord turns through half the angle that the arc itself does.
                let half = 0.5 * share * angle;
                let chord = if turn == 0 { 1.0 } else { libm::sinf(half) / half } * share * length;
                Self::direction(heading).rotate(unit(half)) * chord
            };
            RouteArc {
                points: [0.5, 1.0].map(point),
                length,
                heading: (i16::from(heading) + turn).rem_euclid(HEADINGS as i16) as u8,
                penalty: PENALTY * sharpness * sharpness.sqrt(),
            }
        };
        let all = (0..HEADINGS as u8).flat_map(|heading| TURNS.map(|turn| arc(heading, turn)));
        Self { all: all.collect(), step, radius }
    }

    pub fn get(&self, heading: u8, turn: u8) -> &RouteArc {
        &self.all[usize::from(heading) * TURNS.len() + usize::from(turn)]
    }

    pub fn direction(heading: u8) -> Vec2 {
        unit(radians(heading.into()))
    }
}

fn radians(headings: i16) -> f32 {
    f32::from(headings) * TAU / HEADINGS as f32
}
