//! The entity of one tile of the ground.

use avian3d::{collision::collider::EnlargedAabb, parry::shape::SharedShape, prelude::*};
use bevy::{math::I64Vec2, prelude::*};

use super::shape::GroundShape;
use crate::{lattice::SampleWindow, physics::tiles, terrain::Terrain};

/// Metres around a tile that count as its box, so that level ground has a box with some thickness.
const BOX_MARGIN: f32 = 0.05;
/// How finely Avian would cut up a round shape that is scaled unevenly.
const SUBDIVISIONS: u32 = 10;

/// One static tile of the ground. It keeps its entity through edits, for as long as a body is near.
///
/// Its `Collider` is a shape of this crate's, whose `as_typed_shape` is a heightfield.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "picking", require(Pickable::IGNORE))]
#[non_exhaustive]
pub struct TerrainCollider {
    /// Its samples, which reach a cell into each neighbour.
    pub window: SampleWindow,
}

pub(super) fn shape(terrain: &Terrain, tile: I64Vec2) -> Collider {
    let shape = GroundShape::new(terrain, tiles::window(terrain, tile), tiles::area(terrain, tile));
    SharedShape::new(shape).into()
}

/// All that puts a tile's shape in its place.
pub(super) fn placed(terrain: &Terrain, tile: I64Vec2, shape: Collider) -> impl Bundle {
    let window = tiles::window(terrain, tile);
    let middle =
        terrain.to_local(terrain.metres(window.origin + window.last()) / 2.0).extend(0.0).xzy();
    (TerrainCollider { window }, standing(Transform::from_translation(middle), shape))
}

/// A shape in a place, with its box.
///
/// Avian files a collider under its box when it is inserted, but would work that box out only in the
/// next step. A character controller that moves before then would pass through it.
pub(super) fn standing(place: Transform, mut shape: Collider) -> impl Bundle {
    shape.set_scale(place.scale, SUBDIVISIONS);
    let bounds = shape.aabb(place.translation, place.rotation).grow(Vec3::splat(BOX_MARGIN));
    (
        place,
        Position(place.translation),
        Rotation(place.rotation),
        bounds,
        EnlargedAabb::new(bounds),
        shape,
    )
}

/// Keeps Avian from linking a contact with the ground twice, at which it panics.
///
/// When a body stops being disabled or a sensor, Avian 0.7 flags each of its pairs to be linked. It
/// clears the flag only of those that touch already, and a tile's box holds bodies that do not.
pub(super) fn clear_stale_flags(
    mut contacts: ResMut<ContactGraph>,
    tiles: Query<(), With<TerrainCollider>>,
) {
    const FLAG: ContactPairFlags = ContactPairFlags::STARTED_GENERATING_CONSTRAINTS;
    for pair in contacts.iter_active_mut().filter(|pair| pair.flags.contains(FLAG)) {
        if tiles.contains(pair.collider1) || tiles.contains(pair.collider2) {
            pair.flags.remove(FLAG);
        }
    }
}
