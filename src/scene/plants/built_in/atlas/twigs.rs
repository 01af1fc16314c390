//! Paints the twig sprites of trees and shrubs by recursive branching. Colours are linear.

use bevy::math::{Vec2, Vec3, vec3};

use super::canvas::{SpriteCanvas, curve, is_inside, rotated};
use crate::lattice::blend::mix;

const WOOD: Vec3 = vec3(0.05, 0.038, 0.025);

/// The branching parameters of a painted twig.
#[derive(Clone, Copy)]
struct TwigPattern {
    /// The number of segments in the stem, and in each further order of shoots. Each segment
    /// sprouts a shoot of the next order.
    segments: &'static [u8],
    /// A shoot's length relative to its parent's: for shoots of the stem, and for all later orders.
    lengths: [f32; 2],
    /// The angle between a shoot and its parent, in radians.
    angle: f32,
    /// The largest random bend along a shoot, in radians.
    wander: f32,
    wood: Vec3,
}

/// A short, straight part of a twig, in canvas coordinates.
struct TwigSegment {
    start: Vec2,
    step: Vec2,
    /// The segment's position along its shoot, from 0 at the base to 1 at the tip.
    t: f32,
    is_outermost: bool,
}

impl TwigPattern {
    const FEATHER: Self =
        Self { segments: &[15, 11, 1], lengths: [0.7, 0.17], angle: 0.72, wander: 0.3, wood: WOOD };
    const FORKED: Self =
        Self { segments: &[11, 5, 3], lengths: [0.8, 0.5], angle: 0.85, wander: 0.7, wood: WOOD };

    /// Paints the bare twig, and returns its segments.
    fn twig(self, canvas: &mut SpriteCanvas) -> Vec<TwigSegment> {
        let mut segments = Vec::new();
        self.shoot(canvas, Vec2::ZERO, Vec2::Y * 0.93, &mut segments);
        segments
    }

    /// Paints a shoot and, recursively, its side shoots, and adds their segments to `twig`.
    fn shoot(self, canvas: &mut SpriteCanvas, from: Vec2, axis: Vec2, twig: &mut Vec<TwigSegment>) {
        let bend = canvas.rng.within(self.wander) * (1.2 - axis.length());
        let thickness = 0.0015 + 0.006 * axis.length();
        let thinner = Self { segments: &self.segments[1..], lengths: [self.lengths[1]; 2], ..self };
        let (mut side, is_outermost) =
            (canvas.rng.within(1.0).signum(), thinner.segments.is_empty());
        let arc = curve(from, axis, bend, self.segments[0]);
        for (t, start, step) in arc.take_while(|(_, start, step)| is_inside((start + step) * 1.04))
        {
            canvas.line(start, step, [thickness * (1.0 - 0.7 * t); 2], self.wood);
            twig.push(TwigSegment { start, step, t, is_outermost });
            if !is_outermost && t > 0.1 {
                side = -side;
                let full = self.lengths[0] * axis.length() * (1.15 - t).min(0.5 + 1.5 * t);
                let length = full * canvas.rng.between(0.75..1.2);
                let angle = side * self.angle * canvas.rng.between(0.85..1.15);
                let axis = rotated(step.normalize(), angle) * length;
                thinner.shoot(canvas, start, axis, twig);
            }
        }
    }
}

/// Paints needles along a twig. `size` is their length and their spacing, and `colors` are those of
/// old needles and of the young ones at the tips.
fn needles(canvas: &mut SpriteCanvas, twig: &[TwigSegment], size: [f32; 2], colors: [Vec3; 2]) {
    let ([length, gap], [old, young]) = (size, colors);
    for segment in twig {
        let age = 1.0 - 0.4 * segment.t - 1.1 * segment.start.distance(Vec2::Y * 0.4);
        let color = young.lerp(old, age.clamp(0.0, 1.0)) * canvas.rng.between(0.7..1.3);
        for needle in 0..(segment.step.length() / gap).ceil() as u16 {
            let from = segment.start + segment.step * canvas.rng.between(0.0..1.0);
            let angle = canvas.rng.between(0.2..1.1) * if needle % 2 == 0 { 1.0 } else { -1.0 };
            let color = color * canvas.rng.between(0.6..1.4);
            let axis = rotated(segment.step.normalize(), angle) * length;
            canvas.line(from, axis, [0.003, 0.0016], color);
        }
    }
}

/// Paints a forked twig, and leaves wherever one fits. `aspect` is a leaf's width over its length.
fn leaves(canvas: &mut SpriteCanvas, length: f32, aspect: f32, colors: &[Vec3]) {
    const TRIES: u16 = 1200;
    let (mut segments, mut centers) = (TwigPattern::FORKED.twig(canvas), Vec::<Vec2>::new());
    segments.retain(|segment| segment.is_outermost || segment.t > 0.5);
    for _ in 0..TRIES {
        let segment = &segments[canvas.rng.between(0.0..segments.len() as f32 - 0.01) as usize];
        let from = segment.start + segment.step * canvas.rng.between(0.0..1.0);
        let direction = rotated(segment.step.normalize(), canvas.rng.within(1.6));
        let axis = direction * length * canvas.rng.between(0.7..1.2);
        let center = from + axis / 2.0;
        let is_clear = |other: &Vec2| other.distance(center) > 0.8 * length * aspect;
        if is_inside(from + axis) && centers.iter().all(is_clear) {
            centers.push(center);
            // Vary the brightness, as if each leaf faced the light at its own angle.
            let (color, turn) = (canvas.rng.color(colors), canvas.rng.between(0.0..1.0));
            let aspect = aspect * canvas.rng.between(0.6..1.1);
            canvas.leaf(from, axis, aspect, color * mix(0.5, 1.7, turn * turn));
        }
    }
}

pub(super) fn spruce(canvas: &mut SpriteCanvas) {
    let twig = TwigPattern::FEATHER.twig(canvas);
    needles(canvas, &twig, [0.021, 0.003], [vec3(0.024, 0.046, 0.022), vec3(0.092, 0.145, 0.048)]);
}

pub(super) fn larch(canvas: &mut SpriteCanvas) {
    let twig =
        TwigPattern { wander: 0.7, lengths: [0.75, 0.22], ..TwigPattern::FEATHER }.twig(canvas);
    needles(canvas, &twig, [0.024, 0.0036], [vec3(0.05, 0.085, 0.028), vec3(0.135, 0.185, 0.055)]);
}

pub(super) fn pine(canvas: &mut SpriteCanvas) {
    let mut twig = TwigPattern { segments: &[11, 5, 2], ..TwigPattern::FORKED }.twig(canvas);
    twig.retain(|segment| segment.t > if segment.is_outermost { 0.4 } else { 0.75 });
    needles(canvas, &twig, [0.06, 0.0018], [vec3(0.028, 0.052, 0.028), vec3(0.085, 0.13, 0.058)]);
}

pub(super) fn dead(canvas: &mut SpriteCanvas) {
    TwigPattern { wood: vec3(0.13, 0.11, 0.09), ..TwigPattern::FORKED }.twig(canvas);
}

pub(super) fn oak(canvas: &mut SpriteCanvas) {
    let colors = [vec3(0.052, 0.098, 0.03), vec3(0.075, 0.125, 0.034), vec3(0.105, 0.15, 0.042)];
    leaves(canvas, 0.082, 0.7, &colors);
}

pub(super) fn birch(canvas: &mut SpriteCanvas) {
    let colors = [vec3(0.075, 0.125, 0.034), vec3(0.105, 0.16, 0.042), vec3(0.145, 0.185, 0.05)];
    leaves(canvas, 0.056, 0.85, &colors);
}

pub(super) fn fig(canvas: &mut SpriteCanvas) {
    let colors = [vec3(0.04, 0.09, 0.03), vec3(0.06, 0.125, 0.034), vec3(0.095, 0.155, 0.04)];
    leaves(canvas, 0.135, 0.5, &colors);
}
