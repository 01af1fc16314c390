//! The camera's paths, as a transform for each frame.

use std::f32::consts::TAU;

use bevy::prelude::*;
use bevy_diamond_square::{Scenery, prelude::*};

use crate::offscreen::FRAME;

/// A camera's speed in metres a second, its travel time in seconds, and its height in metres above
/// the ground or the sea.
#[derive(Clone, Copy)]
struct CameraMotion {
    speed: f32,
    time: f32,
    height: f32,
}

const WALK: CameraMotion = CameraMotion { speed: 5.0, time: 20.0, height: 1.8 };
const FLIGHT: CameraMotion = CameraMotion { speed: 100.0, time: 30.0, height: 50.0 };
/// The camera's downward tilt, in radians.
const PITCH: f32 = 0.1;

/// A walk and a flight. Both start at a world's forest viewpoint, and turn the camera through one
/// full circle.
pub struct CameraRoutes {
    terrain: Terrain,
    start: Transform,
}

impl CameraRoutes {
    pub fn new(terrain: &Terrain) -> Self {
        let forest = terrain.find_viewpoint(Scenery::Forest).expect("highlands has forests");
        Self { terrain: terrain.clone(), start: forest.transform(terrain) }
    }

    pub fn start(&self) -> Transform {
        self.start
    }

    /// The camera's transform in each frame of a walk in a straight line.
    pub fn walk(&self) -> impl Iterator<Item = Transform> {
        self.frames(WALK, |ahead, turn| ahead * turn)
    }

    /// The camera's transform in each frame of a flight in a circle.
    pub fn flight(&self) -> impl Iterator<Item = Transform> {
        self.frames(FLIGHT, |ahead, turn| {
            ahead.perp() - Vec2::from_angle(turn).rotate(ahead.perp())
        })
    }

    /// The camera's transform in each frame. `offset` is the path: it maps the starting direction
    /// and the radians turned so far to a position, and moves one unit per radian.
    fn frames(
        &self,
        motion: CameraMotion,
        offset: fn(Vec2, f32) -> Vec2,
    ) -> impl Iterator<Item = Transform> {
        let count = (motion.time / FRAME.as_secs_f32()).round();
        let ahead = self.start.forward().xz().normalize();
        (0..count as u32).map(move |frame| {
            let turn = TAU * frame as f32 / count;
            let point = self.start.translation.xz()
                + offset(ahead, turn) * motion.speed * motion.time / TAU;
            let ground = self.terrain.height_at(point).expect("highlands wraps");
            let height = ground.max(self.terrain.sea_level()) + motion.height;
            let way = Vec2::from_angle(turn).rotate(ahead).extend(-PITCH).xzy();
            Transform::from_xyz(point.x, height, point.y).looking_to(way, Vec3::Y)
        })
    }
}
