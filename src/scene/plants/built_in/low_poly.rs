//! The shapes of low-poly plants: cones and lumps of foliage, and blades of grass.

use std::f32::consts::{PI, TAU};

use bevy::math::{Vec2, Vec3};

use super::{
    builder::{GOLDEN_ANGLE, heading},
    sprite::FoliageSpriteKind,
};
use crate::scene::{
    plants::model::{MaterialKey, ModelVertex, Submesh},
    rng::SeededRng,
};

/// The rings of a shape that is turned about an upright axis through `centre`. Each of `profile` is a
/// radius and a height. Points stray by up to `jitter` times their radius.
fn lathe(
    centre: Vec3,
    profile: &[Vec2],
    sides: u8,
    jitter: f32,
    rng: &mut SeededRng,
) -> Vec<Vec<Vec3>> {
    let start = rng.within(PI);
    let ring = |(index, &Vec2 { x: radius, y: height }): (u8, &Vec2)| {
        let point = |side: u8| {
            let turn = (f32::from(side) - 0.5 * f32::from(index)) / f32::from(sides);
            centre
                + Vec3::Y * height
                + (heading(start + TAU * turn) + rng.direction() * jitter) * radius
        };
        let mut points: Vec<_> = (0..sides).map(point).collect();
        points.push(points[0]);
        points
    };
    (0..).zip(profile).map(ring).collect()
}

/// One tier of a conifer, which stands on `base`.
pub(super) fn cone(base: Vec3, radius: f32, height: f32, rng: &mut SeededRng) -> Vec<Vec<Vec3>> {
    lathe(base, &[Vec2::Y * 0.12 * height, Vec2::X * radius, Vec2::Y * height], 7, 0.1, rng)
}

/// A lump of a broadleaf crown.
pub(super) fn lump(centre: Vec3, radius: f32, rng: &mut SeededRng) -> Vec<Vec<Vec3>> {
    let profile = [(0.0, -0.75), (0.9, -0.35), (0.85, 0.4), (0.0, 0.85)];
    lathe(centre, &profile.map(|point| Vec2::from(point) * radius), 5, 0.16, rng)
}

/// A tuft of three pointed blades. Those of a flower are thin, and the first carries a blossom.
pub(super) fn tuft(sprite: FoliageSpriteKind, height: f32, rng: &mut SeededRng) -> Submesh {
    const STALK: Vec3 = Vec3::new(0.08, 0.16, 0.04);
    let blossom = match sprite {
        FoliageSpriteKind::Daisies => Some(Vec3::new(0.8, 0.7, 0.25)),
        FoliageSpriteKind::Bells => Some(Vec3::new(0.3, 0.16, 0.6)),
        _ => None,
    };
    let mut submesh = Submesh::new(MaterialKey::Grass);
    let mut add_triangle = |corners: [Vec3; 3], color: Vec3| {
        submesh.vertices.extend(corners.map(|position| {
            let vertex = ModelVertex::new(position, Vec3::Y, sprite.uv(Vec2::Y * 0.5));
            ModelVertex { color, sway: 0.2 * position.y.max(0.0), is_leaf: true, ..vertex }
        }));
    };
    for blade in 0..3u8 {
        let out = heading(GOLDEN_ANGLE * f32::from(blade));
        let (foot, across) = (0.04 * out - 0.02 * Vec3::Y, out.cross(Vec3::Y));
        let tip = (0.35 * out + Vec3::Y) * height * rng.between(0.55..0.9);
        let (width, color) = blossom
            .map_or((0.035, sprite.mean_color() * rng.between(0.9..1.35)), |_| (0.012, STALK));
        add_triangle([foot - across * width, foot + across * width, tip], color);
        if let Some(color) = blossom.filter(|_| blade == 0) {
            for turn in [0.0, PI] {
                add_triangle(
                    [0.0, 1.0, 2.0].map(|i| {
                        tip + 0.05 * (heading(turn + i * TAU / 3.0) + 0.4 * Vec3::Y * (i - 1.0))
                    }),
                    color,
                );
            }
        }
    }
    submesh.indices = (0..submesh.vertices.len() as u32).collect();
    submesh
}
