//! Trees with one trunk to the top, and boughs all the way round it.

use std::sync::Arc;

use bevy::math::{Vec2, Vec3};

use super::{
    sketch::{Crown, Sketch, Spray, TURN, heading, point_at, trunk},
    sprite::Sprite,
};
use crate::{
    lattice::blend::mix,
    scene::{dice::Dice, plants::model::Model},
};

/// Lengths are in metres.
#[derive(Clone, Copy)]
pub(super) struct Conifer {
    height: f32,
    /// The share of its height that has only dead branches.
    bole: f32,
    radius: f32,
    boughs: u16,
    /// How far its lowest boughs hang, over their length.
    droop: f32,
    /// The length of one card of needles.
    spray: f32,
    needles: Sprite,
    color: Vec3,
}

pub(super) const SPRUCE: Conifer = Conifer {
    height: 22.0,
    bole: 0.13,
    radius: 3.9,
    boughs: 130,
    droop: 0.5,
    spray: 1.35,
    needles: Sprite::Spruce,
    color: Vec3::ONE,
};
pub(super) const OLD_SPRUCE: Conifer = Conifer {
    height: 26.0,
    bole: 0.27,
    radius: 4.2,
    boughs: 120,
    droop: 0.65,
    spray: 1.45,
    ..SPRUCE
};
pub(super) const FIR: Conifer = Conifer {
    height: 21.0,
    bole: 0.17,
    radius: 3.3,
    droop: 0.22,
    color: Vec3::new(0.8, 0.95, 1.3),
    ..SPRUCE
};
pub(super) const LARCH: Conifer =
    Conifer { bole: 0.22, boughs: 105, droop: 0.3, needles: Sprite::Larch, ..SPRUCE };
pub(super) const YOUNG_SPRUCE: Conifer = Conifer {
    height: 6.5,
    bole: 0.08,
    radius: 1.75,
    boughs: 60,
    droop: 0.2,
    spray: 0.85,
    color: Vec3::new(1.15, 1.2, 1.0),
    ..SPRUCE
};
pub(super) const SNAG: Conifer =
    Conifer { height: 18.0, bole: 0.25, radius: 2.4, boughs: 45, needles: Sprite::Twigs, ..SPRUCE };

impl Conifer {
    /// The radius of the trunk over the height.
    const GIRTH: f32 = 0.0125;
    /// The gap between sprays on a bough, over their length.
    const SPRAY_GAP: f32 = 0.36;

    pub fn grow(self, dice: &mut Dice) -> Arc<Model> {
        let profile = |up: f32| (1.0 - up).powf(0.85) * mix(0.7, 1.0, (6.0 * up).min(1.0));
        let crown = Crown {
            base: self.bole * self.height,
            top: self.height,
            radius: self.radius,
            profile,
            underside: 0.3,
        };
        let (mut sketch, girth) = (Sketch::new(crown), Self::GIRTH * self.height);
        let top = (dice.way() * 0.012 * self.height).extend(self.height - self.spray / 2.0);
        let trunk =
            trunk(Vec3::new(top.x, top.z, top.y), dice.way() * 0.005 * self.height, [girth, 0.015]);
        sketch.limb(&trunk, Sprite::Bark, Vec3::ONE, [10, 4]);

        for bough in 0..self.boughs {
            // The short boughs at the top stand closer together.
            let up = (f32::from(bough) / f32::from(self.boughs)).powf(0.85);
            let root = point_at(&trunk, mix(crown.base, crown.top - self.spray * 0.6, up));
            let length = crown.radius_at(up) * dice.between(0.65..1.15) + 0.15 * self.spray;
            let out = heading(TURN * f32::from(bough) + dice.within(0.4));
            self.add_bough(
                &mut sketch,
                root,
                out * length,
                mix(-self.droop, 0.45, up * up) + dice.within(0.1),
                dice,
            );
        }
        for side in 0..4u8 {
            let (base, facing) =
                (point_at(&trunk, self.height - self.spray), heading(TURN * f32::from(side)));
            sketch.spray(
                Spray {
                    base,
                    along: Vec3::Y * self.spray,
                    facing,
                    breadth: 0.45,
                    heart: base,
                    color: self.color,
                },
                self.needles,
            );
        }
        // Shade has killed the lowest branches.
        for stub in 0..(crown.base * 3.0) as u8 {
            let (base, out) = (
                point_at(&trunk, dice.between(0.45..1.1) * crown.base),
                heading(TURN * f32::from(stub)),
            );
            let along = (out - Vec3::Y * dice.between(0.0..0.5)) * dice.between(0.9..2.0);
            sketch.spray(
                Spray {
                    base,
                    along,
                    facing: dice.direction(),
                    breadth: 0.7,
                    heart: base,
                    color: Vec3::ONE,
                },
                Sprite::Twigs,
            );
        }
        sketch.finish(girth)
    }

    /// `reach` is level, and `rise` is its gradient at the trunk. It curves up towards its tip.
    fn add_bough(self, sketch: &mut Sketch, root: Vec3, reach: Vec3, rise: f32, dice: &mut Dice) {
        let (length, out) = (reach.length(), reach.normalize());
        let at = |share: f32| {
            root + reach * share + Vec3::Y * length * share * (rise + 0.22 * share * share)
        };
        if length > self.spray {
            let path = [0.0, 0.4, 0.8].map(|share| (at(share), 0.014 * length * (1.0 - share)));
            sketch.limb(&path, Sprite::Bark, Vec3::splat(0.7), [3, 0]);
        }
        let size = self.spray.min(length + 0.2 * self.spray);
        let (heart, color) = (at(0.45) - Vec3::Y * 0.3 * size, self.color * dice.between(0.8..1.2));
        let last = (1.0 - 0.8 * size / length).max(0.0);
        let count = 2 + (last * length / (Self::SPRAY_GAP * size)) as u8;
        for step in 0..count {
            // The first is the tip, and the others spread to either side and hang down in turn.
            let share = last * mix(1.0, 0.2, f32::from(step) / f32::from(count));
            let ahead = (at(share + 0.3) - at(share)).normalize();
            let side = out.cross(Vec3::Y) * if dice.within(1.0) < 0.0 { -1.0 } else { 1.0 };
            let Vec2 { x: spread, y: hang } = match step % 3 {
                _ if step == 0 => Vec2::ZERO,
                1 => Vec2::new(0.1, 0.2 + self.droop),
                _ => Vec2::new(0.8, 0.3),
            };
            let facing =
                if step % 3 == 1 { side } else { Vec3::Y + side * 0.5 } + dice.direction() * 0.3;
            let along = (ahead + side * spread - Vec3::Y * hang).normalize()
                * size
                * dice.between(0.85..1.15);
            sketch.spray(
                Spray { base: at(share), along, facing, breadth: 0.9, heart, color },
                self.needles,
            );
        }
    }
}
