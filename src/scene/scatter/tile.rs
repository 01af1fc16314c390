//! The entities of one square of a scatter layer.

use std::sync::Arc;

use bevy::prelude::*;

use crate::{
    land::scatter::Placement,
    terrain::{ScatterInstances, Terrain},
};

/// One thing of a [`ScatterLayer`](crate::ScatterLayer), with a `Transform` that stands it on the
/// ground. Observe its `Add` to give it a mesh or a behaviour. To take one away for good, use
/// [`Edit::Remove`](crate::Edit::Remove).
///
/// It keeps its entity for as long as it is near a viewer and stands in the same place, through edits
/// and changes of settings. One that the game despawns stays away for that long, unless the whole
/// layer goes in one frame, as when a scene is cleared.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::Scattered};
/// fn name(add: On<Add, Scattered>, things: Query<&Scattered>, mut commands: Commands) -> Result {
///     let name = Name::new(things.get(add.entity)?.layer.to_string());
///     commands.entity(add.entity).insert(name);
///     Ok(())
/// }
/// ```
#[derive(Component, Clone, Debug, PartialEq)]
#[cfg_attr(feature = "mesh", require(crate::scene::hiding::PartOfLand))]
#[non_exhaustive]
pub struct Scattered {
    /// The name of its layer.
    pub layer: Arc<str>,
    /// Its place and its stable id.
    pub placement: Placement,
}

#[derive(Default)]
pub(super) struct Tile {
    things: Vec<(Placement, Entity)>,
    /// The ids of those that are missing because they have been removed.
    removed: Vec<u64>,
    is_filled: bool,
}

impl Tile {
    /// Things that stay keep their entities, and with them whatever the game has added. Gives the
    /// number of entities that it spawns or moves.
    pub fn fill(
        &mut self,
        things: ScatterInstances,
        layer: &Arc<str>,
        terrain: &Terrain,
        commands: &mut Commands,
    ) -> usize {
        let (mut earlier, mut touched) = (std::mem::take(self), 0);
        for placement in things.standing {
            let thing = Scattered { layer: layer.clone(), placement };
            let is_same = |(was, _): &(Placement, Entity)| {
                let position = was.position.with_y(placement.position.y);
                Placement { position, normal: placement.normal, up: placement.up, ..*was }
                    == placement
            };
            let kept =
                earlier.things.iter().position(is_same).map(|at| earlier.things.swap_remove(at));
            touched += usize::from(kept.is_none_or(|(was, _)| was != placement));
            let entity = match kept {
                Some((was, entity)) if was == placement => entity,
                Some((_, entity)) => {
                    commands.queue(move |world: &mut World| thing.restand(entity, world));
                    entity
                }
                None => commands.spawn((thing, placement.transform(terrain))).id(),
            };
            self.things.push((placement, entity));
        }
        earlier.despawn(commands);
        (self.removed, self.is_filled) = (things.removed, true);
        touched
    }

    /// Whether it has the place of any of these ids, which are in order.
    pub fn has_any(&self, ids: &[u64]) -> bool {
        let mut own = self.things.iter().map(|(thing, _)| &thing.id).chain(&self.removed);
        own.any(|id| ids.binary_search(id).is_ok())
    }

    pub fn is_filled(&self) -> bool {
        self.is_filled
    }

    /// Its entities, with those that the game has despawned.
    pub fn entities(&self) -> impl ExactSizeIterator<Item = Entity> {
        self.things.iter().map(|&(_, entity)| entity)
    }

    pub fn retain(&mut self, keeps: impl Fn(Entity) -> bool) {
        self.things.retain(|&(_, entity)| keeps(entity));
    }

    pub fn despawn(self, commands: &mut Commands) {
        for entity in self.entities() {
            if let Ok(mut entity) = commands.get_entity(entity) {
                entity.try_despawn();
            }
        }
    }
}

impl Scattered {
    /// Moves and tilts an entity with its ground, unless the game has despawned it.
    fn restand(self, entity: Entity, world: &mut World) {
        let Ok(mut entity) = world.get_entity_mut(entity) else { return };
        let Some(was) = entity.get::<Self>().map(|thing| thing.placement) else { return };
        if let Some(mut transform) = entity.get_mut::<Transform>() {
            transform.translation.y += (self.placement.position.y - was.position.y) as f32;
            if self.placement.up != was.up {
                transform.rotate(self.placement.orientation() * was.orientation().inverse());
            }
        }
        entity.insert(self);
    }
}
