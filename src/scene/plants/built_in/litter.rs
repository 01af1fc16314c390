//! What lies low: dead wood, grass and flowers.

use std::sync::Arc;

use bevy::math::{Vec2, Vec3};

use super::{
    sketch::{Crown, Sketch, heading, trunk},
    sprite::Sprite,
};
use crate::{
    lattice::blend::saturate,
    scene::{
        dice::Dice,
        plants::model::{Finish, Model, Part, Vertex},
    },
};

/// What bark is multiplied by where it has weathered, and where moss grows on it.
const WEATHERED: Vec3 = Vec3::new(1.25, 1.25, 1.3);
const MOSS: Vec3 = Vec3::new(0.7, 1.25, 0.45);
const OPEN: Crown = Crown { base: -1.0, top: 0.5, radius: 0.1, profile: |_| 1.0, underside: 1.0 };

pub(super) fn log(length: f32, dice: &mut Dice) -> Arc<Model> {
    let (mut sketch, radius) = (Sketch::new(OPEN), 0.1 + 0.025 * length);
    let at = |share: f32| Vec3::new((share - 0.5) * length, radius * (0.75 - 0.5 * share), 0.0);
    let mut path = vec![(at(-0.02), 0.0)];
    path.extend((0..=5u8).map(|ring| f32::from(ring) / 5.0).map(|share| {
        (at(share) + dice.direction() * 0.15 * radius, radius * (1.0 - 0.35 * share))
    }));
    path.push((at(1.05), 0.0));
    sketch.limb(&path, Sprite::Bark, WEATHERED, [10, 6]);
    for _ in 0..length as u8 + 2 {
        let (root, way) = (
            at(dice.between(0.25..0.95)),
            Vec3::new(0.4, dice.between(0.1..1.0), dice.within(1.0)),
        );
        let stub = [
            (root, 0.2 * radius),
            (root + way.normalize() * dice.between(0.4..1.1), 0.05 * radius),
        ];
        sketch.limb(&stub, Sprite::Bark, WEATHERED, [4, 3]);
    }
    decayed(sketch, 0.0)
}

pub(super) fn stump(dice: &mut Dice) -> Arc<Model> {
    const GIRTH: f32 = 0.27;
    let (mut sketch, mut path) =
        (Sketch::new(OPEN), trunk(Vec3::Y * 0.75, Vec2::ZERO, [GIRTH, 0.9 * GIRTH]));
    path.push((Vec3::Y * 0.82, 0.0));
    sketch.limb(&path, Sprite::Bark, WEATHERED, [10, 6]);
    for splinter in 0..7u8 {
        let root = heading(f32::from(splinter) * 0.9) * 0.55 * GIRTH + Vec3::Y * 0.6;
        let path = [(root, 0.36 * GIRTH), (root + Vec3::Y * dice.between(0.3..0.9), 0.0)];
        sketch.limb(&path, Sprite::Bark, WEATHERED * 1.3, [4, 3]);
    }
    decayed(sketch, GIRTH)
}

fn decayed(mut sketch: Sketch, footing: f32) -> Arc<Model> {
    sketch.retouch(|vertex| {
        let patchy = (2.3 * vertex.position.element_sum()).sin();
        vertex.color = vertex.color.lerp(MOSS, saturate(vertex.normal.y + 0.6 * patchy));
        (vertex.sway, vertex.openness) = (0.0, 0.7 + 0.3 * vertex.normal.y);
    });
    sketch.finish(footing)
}

/// Two cards that cross, and lean so that they show from above too.
pub(super) fn tuft(sprite: Sprite, height: f32, dice: &mut Dice) -> Arc<Model> {
    const HALF_WIDTH: f32 = 0.3;
    let mut part = Part::new(Finish::Grass);
    for turn in [0.0, 1.9] {
        let (across, lean) =
            (heading(turn), heading(turn).cross(Vec3::Y) * dice.between(0.25..0.5) * height);
        part.add_sheet(
            2,
            [(-1.0, 0.0), (1.0, 0.0), (-1.0, 1.0), (1.0, 1.0)].map(|(x, y)| {
                let position = across * x * HALF_WIDTH + (Vec3::Y * height + lean) * y
                    - 0.5 * lean
                    - Vec3::Y * 0.02;
                let vertex = Vertex::new(position, Vec3::Y, sprite.uv(Vec2::new(x, y)));
                Vertex { sway: 0.2 * height * y, openness: 0.7 + 0.3 * y, is_leaf: true, ..vertex }
            }),
        );
    }
    Arc::new(Model::new(vec![vec![part]], 0.5 * HALF_WIDTH))
}
