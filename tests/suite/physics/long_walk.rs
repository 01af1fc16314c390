//! A long walk for a character controller, with jumps, edits underfoot and shifts of the origin.

use std::{f32::consts::PI, fmt};

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::prelude::*;

use crate::harness::FRAME;

pub const RADIUS: f32 = 0.4;
pub const HALF_HEIGHT: f32 = 0.9;
pub const SPEED: f32 = 6.0;
/// The steepest ground on the route, in degrees. Both character controllers climb at least 40°.
const MAX_SLOPE: f32 = 28.0;

pub fn is_gentle(terrain: &Terrain, from: Vec2, way: Vec2, metres: u16) -> bool {
    let points = (0..2 * metres).map(|step| from + way * f32::from(step) / 2.0);
    let mut strip = points.flat_map(|point| [-1.0, 0.0, 1.0].map(|side| point + way.perp() * side));
    strip.all(|point| terrain.ground_at(point).unwrap().slope < MAX_SLOPE)
}

/// The vertical gap in metres between the character's capsule, centred at `middle`, and the ground
/// as height queries report it.
pub fn gap(terrain: &Terrain, middle: Vec3) -> f32 {
    let disc = (0..15 * 15).map(|i| (IVec2::new(i % 15, i / 15) - 7).as_vec2() * RADIUS / 7.0);
    let gaps = disc.filter(|offset| offset.length() < RADIUS).map(|offset| {
        let underside =
            middle.y - (HALF_HEIGHT - RADIUS) - (RADIUS * RADIUS - offset.length_squared()).sqrt();
        underside - terrain.height_at(middle.xz() + offset).unwrap()
    });
    gaps.fold(f32::MAX, f32::min)
}

#[derive(Default)]
pub struct LongWalk {
    step: usize,
    heading: f32,
    /// The character's X and Z at the start of this step, in world metres.
    place: DVec2,
    walked: f32,
    slow_steps: u32,
    crossings: u32,
}

impl LongWalk {
    pub fn generator() -> TerrainGenerator {
        TerrainGenerator::from_preset(Preset::Alpine).with_scatter([]).with_outcrops(0.0)
    }

    /// Starts a walk in hills just west of the world's wrap seam at X = 0. Moves the origin there,
    /// and returns the position at which to spawn the character.
    pub fn start(terrain: &mut Terrain) -> (Self, Vec3) {
        let mut starts = (0..3000u16).map(|step| Vec2::new(-60.0, 10.0 * f32::from(step)));
        let start = starts
            .find(|&start| {
                terrain.height_at(start).unwrap() > 150.0 && is_gentle(terrain, start, Vec2::X, 120)
            })
            .unwrap();
        terrain.set_origin(start.as_dvec2());
        (Self::default(), Vec3::Y * (terrain.height_at(Vec2::ZERO).unwrap() + 2.0))
    }

    /// Begins a step of the walk. Returns the direction to walk in, and the character's new
    /// position if the origin has moved.
    pub fn next(&mut self, terrain: &mut Terrain, place: Vec3) -> (Vec2, Option<Vec3>) {
        (self.step, self.place) = (self.step + 1, terrain.to_world(place.xz()));
        if self.step % 16 == 1 {
            // Take the smallest turn that keeps to gentle ground, with a bias back towards the
            // seam.
            let home = match self.place.x {
                300.0.. => self.heading.lerp(PI, 0.1),
                ..-300.0 => self.heading.lerp(0.0, 0.1),
                _ => self.heading,
            };
            let mut turns = (0..64u8).map(|i| {
                home + 0.1 * f32::from(i.div_ceil(2)) * if i % 2 == 0 { 1.0 } else { -1.0 }
            });
            let is_open =
                |angle: &f32| is_gentle(terrain, place.xz(), Vec2::from_angle(*angle), 12);
            self.heading = turns.find(is_open).unwrap_or(self.heading);
        }
        let way = Vec2::from_angle(self.heading);
        if self.step % 700 == 150 {
            terrain.edit(Edit::Raise { brush: Brush::new(self.place, 60.0), amount: 2.0 }).unwrap();
        } else if self.step % 700 == 450 {
            let brush = Brush::new(self.place + way.as_dvec2() * 14.0, 12.0);
            terrain.edit(Edit::Lower { brush, amount: 0.5 }).unwrap();
        }
        let moved = self.step.is_multiple_of(1013).then(|| {
            terrain.set_origin(self.place);
            Vec3::Y * place.y
        });
        (way, moved)
    }

    pub fn jumps_now(&self) -> bool {
        self.step.is_multiple_of(300)
    }

    pub fn jumps(&self) -> usize {
        self.step / 300
    }

    /// Ends a step of the walk. Asserts that the character has not sunk into the ground or got
    /// stuck.
    pub fn check(&mut self, terrain: &Terrain, place: Vec3) {
        let (now, gap) = (terrain.to_world(place.xz()), gap(terrain, place));
        assert!(gap > -0.02, "fell to {gap} m: {self}");
        let stride = now.distance(self.place) as f32;
        self.slow_steps =
            if stride < 0.25 * SPEED * FRAME.as_secs_f32() { self.slow_steps + 1 } else { 0 };
        assert!(self.slow_steps < 8, "snagged: {self}");
        self.walked += stride;
        self.crossings += u32::from((now.x < 0.0) != (self.place.x < 0.0));
    }

    pub fn is_over(&self) -> bool {
        let is_over = self.walked > 5000.0;
        assert!(!is_over || self.crossings > 0 && self.jumps() > 100);
        is_over
    }
}

impl fmt::Display for LongWalk {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "step {}, at {}", self.step, self.place)
    }
}
