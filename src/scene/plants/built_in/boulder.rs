//! Generates boulders: convex polyhedra cut by random planes, about a metre in radius and half
//! buried, with smaller stones around them.

use std::{ops::Range, sync::Arc};

use bevy::math::{Vec2, Vec3};

use super::builder::{GOLDEN_ANGLE, heading};
use crate::{
    lattice::blend::saturate,
    scene::{
        plants::model::{MaterialKey, ModelVertex, ModelWithLods, Submesh},
        rng::SeededRng,
    },
};

/// The height of a boulder's centre above the ground, in metres.
const CENTER_HEIGHT: f32 = 0.1;
/// How far normals are bent away from the boulder's centre, which makes its edges look worn.
const EDGE_ROUNDING: f32 = 0.55;

/// The size of the stones around a boulder, relative to it. They are too low to need colliders.
const COMPANION_SIZE: Range<f32> = 0.14..0.34;

/// A boulder with a number of smaller `companions`, most of them to one side.
pub(super) fn boulder(
    faces: u8,
    companions: u8,
    is_low_poly: bool,
    rng: &mut SeededRng,
) -> Arc<ModelWithLods> {
    let mut submesh = Submesh::new(MaterialKey::Stone);
    add_stone(&mut submesh, faces, (Vec3::ZERO, 1.0), is_low_poly, rng);
    for _ in 0..companions {
        let place = heading(rng.within(1.0) + rng.within(1.4)) * rng.between(1.15..2.3);
        add_stone(&mut submesh, 9, (place, rng.between(COMPANION_SIZE)), is_low_poly, rng);
    }
    Arc::new(ModelWithLods::new(vec![vec![submesh]], 0.2))
}

fn add_stone(
    submesh: &mut Submesh,
    faces: u8,
    (place, scale): (Vec3, f32),
    is_low_poly: bool,
    rng: &mut SeededRng,
) {
    let (faces, rounding) = if is_low_poly { (faces.min(16), 0.0) } else { (faces, EDGE_ROUNDING) };
    let size = Vec3::new(rng.between(1.0..1.3), rng.between(0.65..0.95), rng.between(0.75..1.0));
    let plane = |face: u8| {
        let up = 1.0 - (2.0 * f32::from(face) + 1.0) / f32::from(faces);
        let even = heading(GOLDEN_ANGLE * f32::from(face)) * (1.0 - up * up).sqrt() + Vec3::Y * up;
        // A few deep cuts make the broad faces, and the shallow ones chip the edges between them.
        ((even + rng.direction() * 0.3).normalize(), 1.0 - 0.32 * rng.between(0.0..1.0).powi(3))
    };
    let planes: Vec<(Vec3, f32)> = (0..faces).map(plane).collect();

    for (face, &(normal, distance)) in planes.iter().enumerate() {
        let (across, along) = normal.any_orthonormal_pair();
        let square =
            [across, along, -across, -along].map(|axis| normal * distance + axis * 4.0).to_vec();
        let others = planes.iter().enumerate().filter(|(other, _)| *other != face);
        let polygon = others.fold(square, |polygon, (_, &plane)| clip_polygon(&polygon, plane));
        let (first, tone) = (submesh.vertices.len() as u32, rng.between(0.92..1.08));
        let fan = |corner| [first, first + corner - 1, first + corner];
        submesh.indices.extend((2..polygon.len() as u32).flat_map(fan));
        submesh.vertices.extend(polygon.into_iter().map(|point| {
            let position = point * size + Vec3::Y * CENTER_HEIGHT;
            let normal = ((normal + rounding * point) / size).normalize();
            let above = saturate(0.3 + 1.6 * position.y);
            let (color, ambient) = (Vec3::splat(tone * (0.9 + 0.25 * above)), 0.55 + 0.45 * above);
            ModelVertex {
                color,
                ambient,
                ..ModelVertex::new(place + scale * position, normal, Vec2::ZERO)
            }
        }));
    }
}

/// The part of a convex polygon that lies behind a plane (Sutherland-Hodgman clipping).
fn clip_polygon(polygon: &[Vec3], (normal, distance): (Vec3, f32)) -> Vec<Vec3> {
    let mut kept = Vec::new();
    for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let [here, there] = [from, to].map(|point| point.dot(normal) - distance);
        kept.extend((here <= 0.0).then_some(from));
        kept.extend((here * there < 0.0).then(|| from.lerp(to, here / (here - there))));
    }
    kept
}
