//! Where the camera is in each frame.

use std::f32::consts::TAU;

use bevy::prelude::*;
use bevy_diamond_square::{Scenery, prelude::*};

use crate::stage::FRAME;

/// Metres a second, seconds, and metres above the ground or the sea.
#[derive(Clone, Copy)]
struct Pace {
    speed: f32,
    time: f32,
    height: f32,
}

const WALK: Pace = Pace { speed: 5.0, time: 20.0, height: 1.8 };
const FLIGHT: Pace = Pace { speed: 100.0, time: 30.0, height: 50.0 };
/// Radians by which the camera looks down.
const PITCH: f32 = 0.1;

/// Both ways start at a world's viewpoint among the trees, and look all round once.
pub struct Route {
    terrain: Terrain,
    start: Transform,
}

impl Route {
    pub fn new(terrain: &Terrain) -> Self {
        let forest = terrain.find_viewpoint(Scenery::Forest).expect("highlands has forests");
        Self { terrain: terrain.clone(), start: forest.transform(terrain) }
    }

    pub fn start(&self) -> Transform {
        self.start
    }

    /// A straight line.
    pub fn walk(&self) -> impl Iterator<Item = Transform> {
        self.frames(WALK, |ahead, turn| ahead * turn)
    }

    /// A circle.
    pub fn flight(&self) -> impl Iterator<Item = Transform> {
        self.frames(FLIGHT, |ahead, turn| {
            ahead.perp() - Vec2::from_angle(turn).rotate(ahead.perp())
        })
    }

    /// `offset` takes the first direction and the radians turned, and moves by one unit in each radian.
    fn frames(&self, pace: Pace, offset: fn(Vec2, f32) -> Vec2) -> impl Iterator<Item = Transform> {
        let count = (pace.time / FRAME.as_secs_f32()).round();
        let ahead = self.start.forward().xz().normalize();
        (0..count as u32).map(move |frame| {
            let turn = TAU * frame as f32 / count;
            let point =
                self.start.translation.xz() + offset(ahead, turn) * pace.speed * pace.time / TAU;
            let ground = self.terrain.height_at(point).expect("highlands wraps");
            let height = ground.max(self.terrain.sea_level()) + pace.height;
            let way = Vec2::from_angle(turn).rotate(ahead).extend(-PITCH).xzy();
            Transform::from_xyz(point.x, height, point.y).looking_to(way, Vec3::Y)
        })
    }
}
