//! Fronds, grass and flowers. Colours are linear.

use std::f32::consts::TAU;

use bevy::math::{Vec2, Vec3, vec3};

use super::easel::{Easel, curve, fits, turned};
use crate::lattice::blend::mix;

const STALK: Vec3 = vec3(0.075, 0.13, 0.035);
/// Grass is about grey, since it takes the ground's colour. Together they average a quarter.
const BLADES: [Vec3; 4] = [
    vec3(0.21, 0.25, 0.22),
    vec3(0.26, 0.29, 0.23),
    vec3(0.33, 0.33, 0.26),
    vec3(0.42, 0.36, 0.36),
];
const STRAW: Vec3 = vec3(0.55, 0.38, 0.5);

pub(super) fn palm(easel: &mut Easel) {
    for (share, start, _) in curve(Vec2::Y * 0.08, Vec2::Y * 0.84, 0.0, 32) {
        for side in [-1.0, 1.0] {
            let reach = 0.48
                * (0.5 + 2.5 * share).min(1.0)
                * (1.0 - share.powi(3)).sqrt()
                * easel.dice.between(0.85..1.0);
            let way = Vec2::new(side * reach, 0.075 + easel.dice.within(0.012));
            let color = easel.dice.color(&[vec3(0.055, 0.115, 0.022), vec3(0.11, 0.165, 0.03)]);
            easel.stroke(
                start,
                way,
                0.0085,
                |share| 1.0 - share.powi(3),
                |share, _| color * (0.85 + 0.4 * share),
            );
        }
    }
    easel.line(Vec2::ZERO, Vec2::Y * 0.96, [0.028, 0.005], vec3(0.16, 0.19, 0.04));
}

pub(super) fn fern(easel: &mut Easel) {
    for (share, start, _) in curve(Vec2::Y * 0.16, Vec2::Y * 0.8, 0.0, 19) {
        for side in [-1.0, 1.0] {
            let way = Vec2::new(
                side * 0.47 * (0.7 + 1.6 * share).min(1.0) * (1.0 - share.powf(1.6)),
                0.045,
            );
            let color = easel.dice.color(&[vec3(0.062, 0.11, 0.032), vec3(0.1, 0.15, 0.042)]);
            let toothed = |along: f32| {
                (1.0 - along * along) * (0.72 + 0.28 * (along * way.length() * 130.0).sin())
            };
            easel.stroke(start, way, mix(0.024, 0.014, share), toothed, |_, across| {
                color * (0.8 + 0.35 * across.abs())
            });
        }
    }
    easel.line(Vec2::ZERO, Vec2::Y * 0.98, [0.012, 0.005], STALK);
}

/// Paints one of a tuft, and gives its tip and the way that it points there.
fn blade(easel: &mut Easel, height: f32, half_width: f32, color: Vec3) -> (Vec2, Vec2) {
    let foot = Vec2::X * (easel.dice.within(0.3) + easel.dice.within(0.08));
    let (way, bend) = (
        turned(Vec2::Y * height, easel.dice.within(0.3) - 0.1 * foot.x),
        easel.dice.within(1.5) * (1.3 - height),
    );
    let mut tip = (foot, Vec2::Y);
    for (share, start, step) in
        curve(foot, way, bend, 6).take_while(|(_, start, step)| fits(start + step))
    {
        let profile = |along: f32| 1.0 - 0.95 * (share + along / 6.0).powi(2);
        easel.stroke(start, step * 1.03, half_width, profile, |along, _| {
            color * mix(0.5, 1.35, (start.y + along * step.y).max(0.0).sqrt())
        });
        tip = (start + step, step.normalize());
    }
    tip
}

fn blades(easel: &mut Easel, count: u16, tallest: f32) {
    for _ in 0..count {
        let (height, color) = (tallest * easel.dice.between(0.3..1.0), easel.dice.color(&BLADES));
        let light = easel.dice.between(0.55..1.3);
        blade(easel, height, 0.008, color * light);
    }
}

pub(super) fn grass(easel: &mut Easel) {
    blades(easel, 46, 1.0);
}

pub(super) fn hay(easel: &mut Easel) {
    for _ in 0..9 {
        let (height, color) =
            (easel.dice.between(0.55..0.86), STRAW * easel.dice.between(0.7..1.1));
        let (tip, way) = blade(easel, height, 0.004, color.lerp(BLADES[2], 0.5));
        easel.leaf(tip - way * 0.03, way * 0.13, 0.14, color);
    }
    blades(easel, 32, 0.7);
}

pub(super) fn daisies(easel: &mut Easel) {
    const YOLK: Vec3 = vec3(0.75, 0.5, 0.02);
    for flower in 0..9 {
        let height = easel.dice.between(0.45..0.9);
        let (tip, _) = blade(easel, height, 0.005, STALK);
        let tip = tip.clamp(Vec2::new(-0.44, 0.0), Vec2::new(0.44, 0.94));
        let (radius, color) =
            if flower % 2 == 0 { (0.03, YOLK) } else { (0.045, Vec3::splat(0.72)) };
        for petal in 0..9u8 {
            easel.leaf(
                tip,
                Vec2::from_angle(TAU * f32::from(petal) / 9.0) * Vec2::new(1.0, 0.8) * radius,
                0.7,
                color,
            );
        }
        easel.line(tip - Vec2::Y * 0.008, Vec2::Y * 0.016, [0.009; 2], YOLK);
    }
}

pub(super) fn bells(easel: &mut Easel) {
    for _ in 0..6 {
        let height = easel.dice.between(0.5..0.92);
        let (tip, way) = blade(easel, height, 0.006, STALK);
        for bell in 0..11u8 {
            let color = easel.dice.color(&[vec3(0.16, 0.12, 0.48), vec3(0.38, 0.16, 0.48)]);
            let hanging = turned(way, if bell % 2 == 0 { 1.5 } else { -1.5 })
                * (0.018 + 0.002 * f32::from(bell));
            easel.leaf(tip - way * 0.016 * f32::from(bell), hanging, 0.8, color);
        }
    }
}
