//! Paints the sprites of fronds, grass and flowers. Colours are linear.

use std::f32::consts::TAU;

use bevy::math::{Vec2, Vec3, vec3};

use super::canvas::{SpriteCanvas, curve, is_inside, rotated};
use crate::lattice::blend::mix;

const STALK: Vec3 = vec3(0.075, 0.13, 0.035);
/// The colours of grass blades. They are nearly grey, since grass is tinted with the ground's
/// colour, and the painted blades average 0.25.
const BLADES: [Vec3; 4] = [
    vec3(0.21, 0.25, 0.22),
    vec3(0.26, 0.29, 0.23),
    vec3(0.33, 0.33, 0.26),
    vec3(0.42, 0.36, 0.36),
];
const STRAW: Vec3 = vec3(0.55, 0.38, 0.5);

pub(super) fn palm(canvas: &mut SpriteCanvas) {
    for (t, start, _) in curve(Vec2::Y * 0.08, Vec2::Y * 0.84, 0.0, 32) {
        for side in [-1.0, 1.0] {
            let outline = 0.48 * (0.5 + 2.5 * t).min(1.0) * (1.0 - t.powi(3)).sqrt();
            let reach = outline * canvas.rng.between(0.85..1.0);
            let axis = Vec2::new(side * reach, 0.075 + canvas.rng.within(0.012));
            let color = canvas.rng.color(&[vec3(0.055, 0.115, 0.022), vec3(0.11, 0.165, 0.03)]);
            let taper = |along: f32| 1.0 - along.powi(3);
            canvas.stroke(start, axis, 0.0085, taper, |along, _| color * (0.85 + 0.4 * along));
        }
    }
    canvas.line(Vec2::ZERO, Vec2::Y * 0.96, [0.028, 0.005], vec3(0.16, 0.19, 0.04));
}

pub(super) fn fern(canvas: &mut SpriteCanvas) {
    for (t, start, _) in curve(Vec2::Y * 0.16, Vec2::Y * 0.8, 0.0, 19) {
        for side in [-1.0, 1.0] {
            let reach = side * 0.47 * (0.7 + 1.6 * t).min(1.0) * (1.0 - t.powf(1.6));
            let axis = Vec2::new(reach, 0.045);
            let color = canvas.rng.color(&[vec3(0.062, 0.11, 0.032), vec3(0.1, 0.15, 0.042)]);
            let toothed = |along: f32| {
                (1.0 - along * along) * (0.72 + 0.28 * (along * axis.length() * 130.0).sin())
            };
            canvas.stroke(start, axis, mix(0.024, 0.014, t), toothed, |_, across| {
                color * (0.8 + 0.35 * across.abs())
            });
        }
    }
    canvas.line(Vec2::ZERO, Vec2::Y * 0.98, [0.012, 0.005], STALK);
}

/// Paints one blade or stalk of a tuft, and returns its tip and its direction at the tip.
fn blade(canvas: &mut SpriteCanvas, height: f32, half_width: f32, color: Vec3) -> (Vec2, Vec2) {
    let foot = Vec2::X * (canvas.rng.within(0.3) + canvas.rng.within(0.08));
    let axis = rotated(Vec2::Y * height, canvas.rng.within(0.3) - 0.1 * foot.x);
    let bend = canvas.rng.within(1.5) * (1.3 - height);
    let mut tip = (foot, Vec2::Y);
    let segments = curve(foot, axis, bend, 6);
    for (t, start, step) in segments.take_while(|(_, start, step)| is_inside(start + step)) {
        let profile = |along: f32| 1.0 - 0.95 * (t + along / 6.0).powi(2);
        canvas.stroke(start, step * 1.03, half_width, profile, |along, _| {
            color * mix(0.5, 1.35, (start.y + along * step.y).max(0.0).sqrt())
        });
        tip = (start + step, step.normalize());
    }
    tip
}

fn blades(canvas: &mut SpriteCanvas, count: u16, tallest: f32) {
    for _ in 0..count {
        let (height, color) = (tallest * canvas.rng.between(0.3..1.0), canvas.rng.color(&BLADES));
        let light = canvas.rng.between(0.55..1.3);
        blade(canvas, height, 0.008, color * light);
    }
}

pub(super) fn grass(canvas: &mut SpriteCanvas) {
    blades(canvas, 46, 1.0);
}

pub(super) fn hay(canvas: &mut SpriteCanvas) {
    for _ in 0..9 {
        let (height, color) =
            (canvas.rng.between(0.55..0.86), STRAW * canvas.rng.between(0.7..1.1));
        let (tip, axis) = blade(canvas, height, 0.004, color.lerp(BLADES[2], 0.5));
        canvas.leaf(tip - axis * 0.03, axis * 0.13, 0.14, color);
    }
    blades(canvas, 32, 0.7);
}

pub(super) fn daisies(canvas: &mut SpriteCanvas) {
    const YOLK: Vec3 = vec3(0.75, 0.5, 0.02);
    for flower in 0..9 {
        let height = canvas.rng.between(0.45..0.9);
        let (tip, _) = blade(canvas, height, 0.005, STALK);
        let tip = tip.clamp(Vec2::new(-0.44, 0.0), Vec2::new(0.44, 0.94));
        let (radius, color) =
            if flower % 2 == 0 { (0.03, YOLK) } else { (0.045, Vec3::splat(0.72)) };
        for petal in 0..9u8 {
            let direction = Vec2::from_angle(TAU * f32::from(petal) / 9.0);
            canvas.leaf(tip, direction * Vec2::new(1.0, 0.8) * radius, 0.7, color);
        }
        canvas.line(tip - Vec2::Y * 0.008, Vec2::Y * 0.016, [0.009; 2], YOLK);
    }
}

pub(super) fn bells(canvas: &mut SpriteCanvas) {
    for _ in 0..6 {
        let height = canvas.rng.between(0.5..0.92);
        let (tip, axis) = blade(canvas, height, 0.006, STALK);
        for bell in 0..11u8 {
            let color = canvas.rng.color(&[vec3(0.16, 0.12, 0.48), vec3(0.38, 0.16, 0.48)]);
            let hanging = rotated(axis, if bell % 2 == 0 { 1.5 } else { -1.5 })
                * (0.018 + 0.002 * f32::from(bell));
            canvas.leaf(tip - axis * 0.016 * f32::from(bell), hanging, 0.8, color);
        }
    }
}
