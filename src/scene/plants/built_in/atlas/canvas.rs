//! A canvas for one sprite of the foliage atlas, with antialiased brush strokes.
//!
//! Canvas coordinates have X from -0.5 to 0.5, and Y from 0 at the bottom to 1 at the top.

use bevy::math::{Vec2, Vec3, Vec4};

use crate::{
    lattice::blend::{mix, saturate},
    scene::rng::SeededRng,
};

/// The width and height of a sprite, in texels.
pub(super) const SIDE: usize = 256;

pub(super) struct SpriteCanvas {
    texels: Vec<Vec4>,
    pub rng: SeededRng,
}

impl SpriteCanvas {
    pub fn new(seed: u64) -> Self {
        Self { texels: vec![Vec4::ZERO; SIDE * SIDE], rng: SeededRng::new(seed) }
    }

    /// The sprite's rows of texels, from the top down.
    pub fn rows(&self) -> impl Iterator<Item = &[Vec4]> {
        self.texels.chunks(SIDE)
    }

    /// Paints a stroke from `from` to `from + axis`. `profile` maps the position along the stroke
    /// (0 to 1) to a fraction of `half_width`. `color` gets that position, and the position across
    /// the stroke (-1 to 1).
    pub fn stroke(
        &mut self,
        from: Vec2,
        axis: Vec2,
        half_width: f32,
        profile: impl Fn(f32) -> f32,
        color: impl Fn(f32, f32) -> Vec3,
    ) {
        let texel = |point: Vec2| Vec2::new(point.x + 0.5, 1.0 - point.y) * SIDE as f32;
        let (start, end, half_width) = (texel(from), texel(from + axis), half_width * SIDE as f32);
        let (along, length) = (end - start).normalize_and_length();
        let corners = [start.min(end) - half_width - 1.0, start.max(end) + half_width + 2.0];
        let [low, high] =
            corners.map(|corner| corner.clamp(Vec2::ZERO, Vec2::splat(SIDE as f32)).as_usizevec2());
        for (x, y) in (low.y..high.y).flat_map(|y| (low.x..high.x).map(move |x| (x, y))) {
            let offset = Vec2::new(x as f32, y as f32) + 0.5 - start;
            let (ahead, aside) = (offset.dot(along), offset.perp_dot(along));
            let within_ends = saturate(0.5 + ahead.min(length - ahead));
            if within_ends > 0.0 && aside.abs() < half_width + 0.5 {
                let t = saturate(ahead / length);
                let edge = half_width * profile(t);
                let coverage =
                    within_ends * saturate(edge + 0.5 - aside.abs()).min(2.0 * edge).max(0.0);
                let paint = color(t, (aside / edge.max(0.5)).clamp(-1.0, 1.0)).extend(1.0);
                self.texels[y * SIDE + x] = self.texels[y * SIDE + x].lerp(paint, coverage);
            }
        }
    }

    /// Paints a line of one colour, whose half width tapers from `first` to `last`.
    pub fn line(&mut self, from: Vec2, axis: Vec2, [first, last]: [f32; 2], color: Vec3) {
        let widest = first.max(last);
        self.stroke(from, axis, widest, |t| mix(first, last, t) / widest, |_, _| color);
    }

    /// Paints a pointed leaf, shaded as if folded along its midrib. `aspect` is width over length.
    pub fn leaf(&mut self, from: Vec2, axis: Vec2, aspect: f32, color: Vec3) {
        let (fold, curl) = (self.rng.within(0.22), self.rng.within(0.3));
        let profile = |t: f32| 2.6 * t.sqrt() * (1.0 - t);
        self.stroke(from, axis, aspect * axis.length() / 2.0, profile, |t, across| {
            color * (1.0 + fold * (4.0 * across).clamp(-1.0, 1.0) + curl * (t - 0.5))
        });
    }
}

/// Splits an arc into straight segments. The arc starts at `point` along `axis`, has the length of
/// `axis`, and turns through `bend` radians. Each item is the fraction of the arc before the
/// segment, the segment's start, and the vector to its end.
pub(super) fn curve(
    mut point: Vec2,
    axis: Vec2,
    bend: f32,
    segments: u8,
) -> impl Iterator<Item = (f32, Vec2, Vec2)> {
    (0..segments).map(move |segment| {
        let t = f32::from(segment) / f32::from(segments);
        let step = rotated(axis, bend * t) / f32::from(segments);
        point += step;
        (t, point - step, step)
    })
}

pub(super) fn rotated(axis: Vec2, radians: f32) -> Vec2 {
    Vec2::from_angle(radians).rotate(axis)
}

/// Whether a point is inside the sprite and clear of its sides and top, where the card ends.
pub(super) fn is_inside(point: Vec2) -> bool {
    point.x.abs() < 0.48 && (0.0..0.98).contains(&point.y)
}
