//! A way round a fault of Avian's.

use avian3d::prelude::*;
use bevy::prelude::*;

use crate::physics::ground::TerrainCollider;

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
