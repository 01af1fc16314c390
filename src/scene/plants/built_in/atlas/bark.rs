//! Bark, which fills its square but for a margin. Colours are linear.

use bevy::math::{Vec2, Vec3, vec3};

use super::easel::Easel;
use crate::scene::plants::built_in::sprite::Sprite;

const EDGE: f32 = 0.5 - Sprite::BARK_MARGIN;

fn fill(easel: &mut Easel, color: Vec3) {
    easel.line(Vec2::Y * (0.5 - EDGE), Vec2::Y * 2.0 * EDGE, [EDGE; 2], color);
}

/// Marks along about `way` that are lighter on one side, as if they stood out.
fn marks(easel: &mut Easel, count: u16, way: Vec2, half_width: f32, colors: &[Vec3]) {
    for _ in 0..count {
        let way = (way + easel.dice.way() * 0.12 * way.length()) * easel.dice.between(0.4..1.6);
        let middle = Vec2::new(easel.dice.within(EDGE), easel.dice.within(EDGE));
        let [from, to] = [middle - way / 2.0, middle + way / 2.0]
            .map(|end| end.clamp(Vec2::splat(-EDGE), Vec2::splat(EDGE)));
        let (color, half_width) =
            (easel.dice.color(colors), half_width * easel.dice.between(0.5..1.5));
        let profile = |share: f32| (4.0 * share * (1.0 - share)).sqrt();
        easel.stroke(from + Vec2::Y * 0.5, to - from, half_width, profile, |_, across| {
            color * (1.15 - 0.55 * across * across + 0.15 * across)
        });
    }
}

pub(super) fn furrowed(easel: &mut Easel) {
    const PLATES: [Vec3; 3] =
        [vec3(0.085, 0.06, 0.042), vec3(0.13, 0.1, 0.075), vec3(0.17, 0.15, 0.12)];
    fill(easel, vec3(0.035, 0.026, 0.02));
    marks(easel, 900, Vec2::Y * 0.12, 0.012, &PLATES);
    marks(easel, 900, Vec2::Y * 0.025, 0.005, &PLATES);
    marks(easel, 70, Vec2::Y * 0.02, 0.008, &[vec3(0.14, 0.17, 0.11), vec3(0.2, 0.22, 0.17)]);
}

pub(super) fn pale(easel: &mut Easel) {
    fill(easel, vec3(0.48, 0.47, 0.43));
    marks(easel, 260, Vec2::X * 0.25, 0.012, &[vec3(0.42, 0.4, 0.35), vec3(0.58, 0.57, 0.53)]);
    marks(easel, 150, Vec2::X * 0.1, 0.003, &[Vec3::splat(0.05), vec3(0.2, 0.17, 0.14)]);
    marks(easel, 30, Vec2::X * 0.16, 0.009, &[Vec3::splat(0.025), Vec3::splat(0.06)]);
}

pub(super) fn ringed(easel: &mut Easel) {
    fill(easel, vec3(0.17, 0.15, 0.12));
    marks(easel, 600, Vec2::Y * 0.08, 0.012, &[vec3(0.15, 0.14, 0.11), vec3(0.22, 0.2, 0.165)]);
    marks(easel, 130, Vec2::X * 0.35, 0.004, &[vec3(0.08, 0.07, 0.055), vec3(0.16, 0.14, 0.11)]);
}
