//! One square of the atlas, and the strokes that paint it.
//!
//! X runs from -0.5 to 0.5, and Y from 0 at the bottom to 1.

use bevy::math::{Vec2, Vec3, Vec4};

use crate::{
    lattice::blend::{mix, saturate},
    scene::dice::Dice,
};

/// Texels on a side.
pub(super) const SIDE: usize = 256;

pub(super) struct Easel {
    texels: Vec<Vec4>,
    pub dice: Dice,
}

impl Easel {
    pub fn new(seed: u64) -> Self {
        Self { texels: vec![Vec4::ZERO; SIDE * SIDE], dice: Dice::new(seed) }
    }

    /// From the top down.
    pub fn rows(&self) -> impl Iterator<Item = &[Vec4]> {
        self.texels.chunks(SIDE)
    }

    /// Paints a shape along `way`. At each share of its length, `profile` gives the share of
    /// `half_width`, and `color` also gets how far across it the texel is, from -1 to 1.
    pub fn stroke(
        &mut self,
        from: Vec2,
        way: Vec2,
        half_width: f32,
        profile: impl Fn(f32) -> f32,
        color: impl Fn(f32, f32) -> Vec3,
    ) {
        let texel = |point: Vec2| Vec2::new(point.x + 0.5, 1.0 - point.y) * SIDE as f32;
        let (start, end, half_width) = (texel(from), texel(from + way), half_width * SIDE as f32);
        let (along, length) = (end - start).normalize_and_length();
        let corners = [start.min(end) - half_width - 1.0, start.max(end) + half_width + 2.0];
        let [low, high] =
            corners.map(|corner| corner.clamp(Vec2::ZERO, Vec2::splat(SIDE as f32)).as_usizevec2());
        for (x, y) in (low.y..high.y).flat_map(|y| (low.x..high.x).map(move |x| (x, y))) {
            let offset = Vec2::new(x as f32, y as f32) + 0.5 - start;
            let (ahead, aside) = (offset.dot(along), offset.perp_dot(along));
            let within_ends = saturate(0.5 + ahead.min(length - ahead));
            if within_ends > 0.0 && aside.abs() < half_width + 0.5 {
                let share = saturate(ahead / length);
                let edge = half_width * profile(share);
                let cover =
                    within_ends * saturate(edge + 0.5 - aside.abs()).min(2.0 * edge).max(0.0);
                let paint = color(share, (aside / edge.max(0.5)).clamp(-1.0, 1.0)).extend(1.0);
                self.texels[y * SIDE + x] = self.texels[y * SIDE + x].lerp(paint, cover);
            }
        }
    }

    /// A stroke of one colour, with these half widths at its ends.
    pub fn line(&mut self, from: Vec2, way: Vec2, [first, last]: [f32; 2], color: Vec3) {
        let widest = first.max(last);
        self.stroke(from, way, widest, |share| mix(first, last, share) / widest, |_, _| color);
    }

    /// A pointed leaf that is folded along its rib. `breadth` is its width over its length.
    pub fn leaf(&mut self, from: Vec2, way: Vec2, breadth: f32, color: Vec3) {
        let (fold, curl) = (self.dice.within(0.22), self.dice.within(0.3));
        let profile = |share: f32| 2.6 * share.sqrt() * (1.0 - share);
        self.stroke(from, way, breadth * way.length() / 2.0, profile, |share, across| {
            color * (1.0 + fold * (4.0 * across).clamp(-1.0, 1.0) + curl * (share - 0.5))
        });
    }
}

/// The pieces of a curve that starts along `way`, and turns through `bend` radians: for each, the share
/// of the curve that is before it, its start, and the way to its end.
pub(super) fn curve(
    mut point: Vec2,
    way: Vec2,
    bend: f32,
    pieces: u8,
) -> impl Iterator<Item = (f32, Vec2, Vec2)> {
    (0..pieces).map(move |piece| {
        let share = f32::from(piece) / f32::from(pieces);
        let step = turned(way, bend * share) / f32::from(pieces);
        point += step;
        (share, point - step, step)
    })
}

pub(super) fn turned(way: Vec2, radians: f32) -> Vec2 {
    Vec2::from_angle(radians).rotate(way)
}

/// Whether a point keeps clear of the sides and the top, where its card would cut it off.
pub(super) fn fits(point: Vec2) -> bool {
    point.x.abs() < 0.48 && (0.0..0.98).contains(&point.y)
}
