//! A workaround for a panic in the contact graph of Avian 0.7.

use avian3d::prelude::*;
use bevy::prelude::*;

use crate::{
    physics::{ground::TerrainCollider, outcrops::OutcropCollider},
    scene::spans::TerrainSpan,
};

type TerrainColliderFilter = Or<(With<TerrainCollider>, With<OutcropCollider>, With<TerrainSpan>)>;

/// Keeps Avian from adding a ground contact to its constraint graph twice, which panics.
///
/// When a body stops being disabled or a sensor, Avian 0.7 flags each of its contact pairs to be
/// added. Avian clears the flag only on pairs that already touch, but the bounding box of a tile or
/// a bridge also contains bodies that do not touch it.
pub(super) fn clear_stale_flags(
    mut contacts: ResMut<ContactGraph>,
    tiles: Query<(), TerrainColliderFilter>,
) {
    const FLAG: ContactPairFlags = ContactPairFlags::STARTED_GENERATING_CONSTRAINTS;
    for pair in contacts.iter_active_mut().filter(|pair| pair.flags.contains(FLAG)) {
        if tiles.contains(pair.collider1) || tiles.contains(pair.collider2) {
            pair.flags.remove(FLAG);
        }
    }
}
