//! Plants whose leaves all arch out from one point.

use std::sync::Arc;

use bevy::math::{Vec2, Vec3, Vec3Swizzles};

use super::{
    sketch::{Crown, Sketch, TURN, heading, trunk},
    sprite::Sprite,
};
use crate::{
    lattice::blend::mix,
    scene::{dice::Dice, plants::model::Model},
};

/// `lean` is how far its top is from over its foot, in shares of its height.
pub(super) fn palm(height: f32, lean: f32, dice: &mut Dice) -> Arc<Model> {
    const FRONDS: u8 = 26;
    const GIRTH: f32 = 0.19;
    const WITHERED: Vec3 = Vec3::new(2.6, 1.1, 0.9);
    let (aside, length) = (dice.way() * lean * height, (2.2 + 0.18 * height).min(4.6));
    let top = aside.extend(height).xzy();
    let crown = Crown {
        base: height - length,
        top: height + length / 2.0,
        radius: length,
        profile: |_| 1.0,
        underside: 0.3,
    };
    let mut sketch = Sketch::new(crown);
    sketch.limb(
        &trunk(top, aside * 0.25, [GIRTH, 0.11]),
        Sprite::RingedBark,
        Vec3::new(1.3, 1.2, 1.05),
        [10, 4],
    );
    for frond in 0..FRONDS {
        let age = f32::from(frond) / f32::from(FRONDS - 1);
        let rise = mix(1.35, -0.45, age) + dice.within(0.12);
        let spine = arch::<7>(
            top,
            heading(TURN * f32::from(frond)),
            length * dice.between(0.85..1.1),
            [rise, rise - 1.35],
        );
        let color = Vec3::ONE.lerp(WITHERED, age.powi(10)) * dice.between(0.85..1.15);
        sketch.frond(&spine, 0.19 * length, 0.25 + 0.6 * age, Sprite::Palm, color);
    }
    sketch.finish(GIRTH)
}

pub(super) fn fern(dice: &mut Dice) -> Arc<Model> {
    let mut sketch =
        Sketch::new(Crown { base: -0.3, top: 0.6, radius: 0.6, profile: |_| 1.0, underside: 1.0 });
    for frond in 0..9u8 {
        let (rise, length) = (dice.between(0.8..1.4), dice.between(0.65..1.15));
        let spine =
            arch::<5>(Vec3::ZERO, heading(TURN * f32::from(frond)), length, [rise, rise - 1.4]);
        sketch.frond(
            &spine,
            0.2 * length,
            0.2,
            Sprite::Fern,
            Vec3::splat(dice.between(0.85..1.25)),
        );
    }
    sketch.finish(0.05)
}

/// Points along a curve that starts and ends at these radians above the level.
fn arch<const POINTS: usize>(
    mut point: Vec3,
    out: Vec3,
    length: f32,
    [first, last]: [f32; 2],
) -> [Vec3; POINTS] {
    std::array::from_fn(|i| {
        let Vec2 { x, y } = Vec2::from_angle(mix(first, last, i as f32 / (POINTS - 2) as f32));
        let next = point + (out * x + Vec3::Y * y) * length / (POINTS - 1) as f32;
        std::mem::replace(&mut point, next)
    })
}
