//! Entities of which there is just one, such as the sun or the sea, and which are respawned if the
//! game despawns them, as it does when it clears a scene.

use bevy::{
    ecs::{entity_disabling::Disabled, system::SystemParam},
    prelude::*,
};

/// Spawns and despawns the one entity that has the marker component `M`.
#[derive(SystemParam)]
pub(crate) struct SingletonEntity<'w, 's, M: Component> {
    commands: Commands<'w, 's>,
    existing: Query<'w, 's, Entity, (With<M>, Allow<Disabled>)>,
}

impl<M: Component> SingletonEntity<'_, '_, M> {
    /// Spawns `bundle`, which must include `M`, if the entity is wanted and missing, and returns
    /// whether it did. Despawns the entity if it is not wanted. Call this in every frame.
    pub fn keep<B: Bundle>(&mut self, is_wanted: bool, bundle: impl FnOnce() -> B) -> bool {
        let is_missing = is_wanted && self.existing.is_empty();
        if is_missing {
            self.commands.spawn(bundle());
        } else if !is_wanted {
            self.existing.iter().for_each(|entity| self.commands.entity(entity).try_despawn());
        }
        is_missing
    }
}
