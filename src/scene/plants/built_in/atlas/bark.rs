//! Paints the bark sprites, which fill their cells except for a margin. Colours are linear.

use bevy::math::{Vec2, Vec3, vec3};

use super::canvas::SpriteCanvas;
use crate::scene::plants::built_in::sprite::FoliageSpriteKind;

const EDGE: f32 = 0.5 - FoliageSpriteKind::BARK_MARGIN;

fn fill(canvas: &mut SpriteCanvas, color: Vec3) {
    canvas.line(Vec2::Y * (0.5 - EDGE), Vec2::Y * 2.0 * EDGE, [EDGE; 2], color);
}

/// Paints `count` random marks roughly along `axis`, each lighter on one side to suggest relief.
fn marks(canvas: &mut SpriteCanvas, count: u16, axis: Vec2, half_width: f32, colors: &[Vec3]) {
    for _ in 0..count {
        let axis = (axis + canvas.rng.direction_2d() * 0.12 * axis.length())
            * canvas.rng.between(0.4..1.6);
        let middle = Vec2::new(canvas.rng.within(EDGE), canvas.rng.within(EDGE));
        let [from, to] = [middle - axis / 2.0, middle + axis / 2.0]
            .map(|end| end.clamp(Vec2::splat(-EDGE), Vec2::splat(EDGE)));
        let (color, half_width) =
            (canvas.rng.color(colors), half_width * canvas.rng.between(0.5..1.5));
        let profile = |t: f32| (4.0 * t * (1.0 - t)).sqrt();
        canvas.stroke(from + Vec2::Y * 0.5, to - from, half_width, profile, |_, across| {
            color * (1.15 - 0.55 * across * across + 0.15 * across)
        });
    }
}

pub(super) fn furrowed(canvas: &mut SpriteCanvas) {
    const PLATES: [Vec3; 3] =
        [vec3(0.085, 0.06, 0.042), vec3(0.13, 0.1, 0.075), vec3(0.17, 0.15, 0.12)];
    fill(canvas, vec3(0.035, 0.026, 0.02));
    marks(canvas, 900, Vec2::Y * 0.12, 0.012, &PLATES);
    marks(canvas, 900, Vec2::Y * 0.025, 0.005, &PLATES);
    marks(canvas, 70, Vec2::Y * 0.02, 0.008, &[vec3(0.14, 0.17, 0.11), vec3(0.2, 0.22, 0.17)]);
}

pub(super) fn pale(canvas: &mut SpriteCanvas) {
    fill(canvas, vec3(0.48, 0.47, 0.43));
    marks(canvas, 260, Vec2::X * 0.25, 0.012, &[vec3(0.42, 0.4, 0.35), vec3(0.58, 0.57, 0.53)]);
    marks(canvas, 150, Vec2::X * 0.1, 0.003, &[Vec3::splat(0.05), vec3(0.2, 0.17, 0.14)]);
    marks(canvas, 30, Vec2::X * 0.16, 0.009, &[Vec3::splat(0.025), Vec3::splat(0.06)]);
}

pub(super) fn ringed(canvas: &mut SpriteCanvas) {
    fill(canvas, vec3(0.17, 0.15, 0.12));
    marks(canvas, 600, Vec2::Y * 0.08, 0.012, &[vec3(0.15, 0.14, 0.11), vec3(0.22, 0.2, 0.165)]);
    marks(canvas, 130, Vec2::X * 0.35, 0.004, &[vec3(0.08, 0.07, 0.055), vec3(0.16, 0.14, 0.11)]);
}
