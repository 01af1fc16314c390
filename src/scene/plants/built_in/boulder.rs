//! A block that planes have been split off, about a metre in radius and a third buried.

use std::sync::Arc;

use bevy::math::{Vec2, Vec3};

use super::sketch::{TURN, heading};
use crate::{
    lattice::blend::saturate,
    scene::{
        dice::Dice,
        plants::model::{Finish, Model, Part, Vertex},
    },
};

/// How far its middle is above the ground.
const LIFT: f32 = 0.22;
/// How far normals are bent away from the middle, which wears its edges down.
const WEAR: f32 = 0.55;

pub(super) fn boulder(faces: u8, dice: &mut Dice) -> Arc<Model> {
    let size = Vec3::new(dice.between(1.0..1.3), dice.between(0.65..0.95), dice.between(0.75..1.0));
    let plane = |face: u8| {
        let up = 1.0 - (2.0 * f32::from(face) + 1.0) / f32::from(faces);
        let even = heading(TURN * f32::from(face)) * (1.0 - up * up).sqrt() + Vec3::Y * up;
        // A few deep cuts make the broad faces, and the rest chip their edges.
        ((even + dice.direction() * 0.3).normalize(), 1.0 - 0.32 * dice.between(0.0..1.0).powi(3))
    };
    let planes: Vec<(Vec3, f32)> = (0..faces).map(plane).collect();

    let mut part = Part::new(Finish::Stone);
    for (face, &(normal, distance)) in planes.iter().enumerate() {
        let (across, along) = normal.any_orthonormal_pair();
        let square =
            [across, along, -across, -along].map(|way| normal * distance + way * 4.0).to_vec();
        let others = planes.iter().enumerate().filter(|(other, _)| *other != face);
        let outline = others.fold(square, |outline, (_, &plane)| clipped(&outline, plane));
        let (first, tone) = (part.vertices.len() as u32, dice.between(0.92..1.08));
        part.corners.extend(
            (2..outline.len() as u32)
                .flat_map(|corner| [first, first + corner - 1, first + corner]),
        );
        part.vertices.extend(outline.into_iter().map(|point| {
            let (position, normal) =
                (point * size + Vec3::Y * LIFT, ((normal + WEAR * point) / size).normalize());
            let above = saturate(0.3 + 1.6 * position.y);
            Vertex {
                color: Vec3::splat(tone * (0.65 + 0.35 * above)),
                openness: 0.4 + 0.6 * above,
                ..Vertex::new(position, normal, Vec2::ZERO)
            }
        }));
    }
    Arc::new(Model::new(vec![vec![part]], 0.45))
}

/// What is left of a convex outline behind a plane.
fn clipped(outline: &[Vec3], (normal, distance): (Vec3, f32)) -> Vec<Vec3> {
    let mut left = Vec::new();
    for (&from, &to) in outline.iter().zip(outline.iter().cycle().skip(1)) {
        let [here, there] = [from, to].map(|point| point.dot(normal) - distance);
        left.extend((here <= 0.0).then_some(from));
        left.extend((here * there < 0.0).then(|| from.lerp(to, here / (here - there))));
    }
    left
}
