//! The twigs of trees and shrubs. Colours are linear.

use bevy::math::{Vec2, Vec3, vec3};

use super::easel::{Easel, curve, fits, turned};
use crate::lattice::blend::mix;

const WOOD: Vec3 = vec3(0.05, 0.038, 0.025);

/// How a twig forks.
#[derive(Clone, Copy)]
struct Habit {
    /// The pieces of its stem, and of each order of shoots. Each piece has a shoot of the next order.
    pieces: &'static [u8],
    /// The length of its first shoots over its own, and the same for those that follow.
    lengths: [f32; 2],
    /// The radians by which a shoot turns aside, and by which it may bend.
    angle: f32,
    wander: f32,
    wood: Vec3,
}

/// A short, straight part of a twig.
struct Piece {
    start: Vec2,
    step: Vec2,
    /// The share of its shoot that is before it.
    share: f32,
    is_outermost: bool,
}

impl Habit {
    const FEATHER: Self =
        Self { pieces: &[15, 11, 1], lengths: [0.7, 0.17], angle: 0.72, wander: 0.3, wood: WOOD };
    const FORKED: Self = Self {
        pieces: &[11, 5, 3],
        lengths: [0.8, 0.5],
        angle: 0.85,
        wander: 0.7,
        ..Self::FEATHER
    };

    /// Paints the wood, and gives its pieces.
    fn twig(self, easel: &mut Easel) -> Vec<Piece> {
        let mut pieces = Vec::new();
        self.shoot(easel, Vec2::ZERO, Vec2::Y * 0.93, &mut pieces);
        pieces
    }

    fn shoot(self, easel: &mut Easel, from: Vec2, way: Vec2, pieces: &mut Vec<Piece>) {
        let (bend, thickness) =
            (easel.dice.within(self.wander) * (1.2 - way.length()), 0.0015 + 0.006 * way.length());
        let thinner = Self { pieces: &self.pieces[1..], lengths: [self.lengths[1]; 2], ..self };
        let (mut side, is_outermost) = (easel.dice.within(1.0).signum(), thinner.pieces.is_empty());
        for (share, start, step) in curve(from, way, bend, self.pieces[0])
            .take_while(|(_, start, step)| fits((start + step) * 1.04))
        {
            easel.line(start, step, [thickness * (1.0 - 0.7 * share); 2], self.wood);
            pieces.push(Piece { start, step, share, is_outermost });
            if !is_outermost && share > 0.1 {
                side = -side;
                let length = self.lengths[0]
                    * way.length()
                    * (1.15 - share).min(0.5 + 1.5 * share)
                    * easel.dice.between(0.75..1.2);
                let way =
                    turned(step.normalize(), side * self.angle * easel.dice.between(0.85..1.15))
                        * length;
                thinner.shoot(easel, start, way, pieces);
            }
        }
    }
}

/// Needles of this length and this far apart, from the colour of old ones to that of the tips.
fn needles(easel: &mut Easel, pieces: Vec<Piece>, length: f32, gap: f32, [old, young]: [Vec3; 2]) {
    for piece in pieces {
        let age = 1.0 - 0.4 * piece.share - 1.1 * piece.start.distance(Vec2::Y * 0.4);
        let color = young.lerp(old, age.clamp(0.0, 1.0)) * easel.dice.between(0.7..1.3);
        for needle in 0..(piece.step.length() / gap).ceil() as u16 {
            let from = piece.start + piece.step * easel.dice.between(0.0..1.0);
            let angle = easel.dice.between(0.2..1.1) * if needle % 2 == 0 { 1.0 } else { -1.0 };
            let color = color * easel.dice.between(0.6..1.4);
            easel.line(
                from,
                turned(piece.step.normalize(), angle) * length,
                [0.003, 0.0016],
                color,
            );
        }
    }
}

/// Leaves of this length and this breadth, wherever there is room for one.
fn leaves(easel: &mut Easel, length: f32, breadth: f32, colors: &[Vec3]) {
    const TRIES: u16 = 1200;
    let (mut pieces, mut middles) = (Habit::FORKED.twig(easel), Vec::<Vec2>::new());
    pieces.retain(|piece| piece.is_outermost || piece.share > 0.5);
    for _ in 0..TRIES {
        let piece = &pieces[easel.dice.between(0.0..pieces.len() as f32 - 0.01) as usize];
        let from = piece.start + piece.step * easel.dice.between(0.0..1.0);
        let way = turned(piece.step.normalize(), easel.dice.within(1.6))
            * length
            * easel.dice.between(0.7..1.2);
        let middle = from + way / 2.0;
        if fits(from + way)
            && middles.iter().all(|other| other.distance(middle) > 0.8 * length * breadth)
        {
            middles.push(middle);
            // Each faces its own way, and so catches more or less of the light.
            let (color, turn) = (easel.dice.color(colors), easel.dice.between(0.0..1.0));
            let breadth = breadth * easel.dice.between(0.6..1.1);
            easel.leaf(from, way, breadth, color * mix(0.5, 1.7, turn * turn));
        }
    }
}

pub(super) fn spruce(easel: &mut Easel) {
    let pieces = Habit::FEATHER.twig(easel);
    needles(easel, pieces, 0.021, 0.003, [vec3(0.024, 0.046, 0.022), vec3(0.092, 0.145, 0.048)]);
}

pub(super) fn larch(easel: &mut Easel) {
    let pieces = Habit { wander: 0.7, lengths: [0.75, 0.22], ..Habit::FEATHER }.twig(easel);
    needles(easel, pieces, 0.024, 0.0036, [vec3(0.05, 0.085, 0.028), vec3(0.135, 0.185, 0.055)]);
}

pub(super) fn pine(easel: &mut Easel) {
    let mut pieces = Habit { pieces: &[11, 5, 2], ..Habit::FORKED }.twig(easel);
    pieces.retain(|piece| piece.share > if piece.is_outermost { 0.4 } else { 0.75 });
    needles(easel, pieces, 0.06, 0.0018, [vec3(0.028, 0.052, 0.028), vec3(0.085, 0.13, 0.058)]);
}

pub(super) fn dead(easel: &mut Easel) {
    Habit { wood: vec3(0.13, 0.11, 0.09), ..Habit::FORKED }.twig(easel);
}

pub(super) fn oak(easel: &mut Easel) {
    leaves(
        easel,
        0.082,
        0.7,
        &[vec3(0.052, 0.098, 0.03), vec3(0.075, 0.125, 0.034), vec3(0.105, 0.15, 0.042)],
    );
}

pub(super) fn birch(easel: &mut Easel) {
    leaves(
        easel,
        0.056,
        0.85,
        &[vec3(0.075, 0.125, 0.034), vec3(0.105, 0.16, 0.042), vec3(0.145, 0.185, 0.05)],
    );
}

pub(super) fn fig(easel: &mut Easel) {
    leaves(
        easel,
        0.135,
        0.5,
        &[vec3(0.04, 0.09, 0.03), vec3(0.06, 0.125, 0.034), vec3(0.095, 0.155, 0.04)],
    );
}
