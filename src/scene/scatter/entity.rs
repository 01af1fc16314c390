//! The entities of scatter instances, which are reused when their tile is rebuilt.

use std::sync::Arc;

use bevy::prelude::*;

use crate::{
    land::scatter::Placement,
    scene::spawned_tile::SpawnedTile,
    terrain::{ScatterInstances, Terrain},
};

/// One instance of a [`ScatterLayer`](crate::ScatterLayer), such as a tree, with a `Transform` that
/// stands it on the ground. Observe its `Add` to give it a mesh or a behaviour. To remove an
/// instance for good, use [`Edit::Remove`](crate::Edit::Remove).
///
/// An instance keeps its entity through edits and changes of settings, for as long as it is near a
/// viewer and stands in the same place. An entity that the game despawns is not respawned during
/// that time, unless its whole layer is despawned in one frame, as when a scene is cleared.
///
/// With `TerrainPlantsPlugin`, no entity is spawned until a query or an observer of the game names
/// this component, or the game registers it.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::Scattered};
/// fn name(add: On<Add, Scattered>, props: Query<&Scattered>, mut commands: Commands) -> Result {
///     let name = Name::new(props.get(add.entity)?.layer.to_string());
///     commands.entity(add.entity).insert(name);
///     Ok(())
/// }
/// ```
#[derive(Component, Clone, Debug, PartialEq)]
#[cfg_attr(feature = "mesh", require(crate::scene::visibility::HiddenWithTerrain))]
#[non_exhaustive]
pub struct Scattered {
    /// The name of the instance's scatter layer.
    pub layer: Arc<str>,
    /// The instance's position, orientation, scale and stable id.
    pub placement: Placement,
}

/// Gives a tile an entity for each instance, and returns how many entities were spawned or moved.
/// An instance that was there before keeps its entity, and so whatever the game has added to it.
pub(super) fn refill(
    tile: &mut SpawnedTile<Placement>,
    instances: ScatterInstances,
    layer: &Arc<str>,
    terrain: &Terrain,
    commands: &mut Commands,
) -> usize {
    let (mut earlier, mut touched) = (tile.refill(instances.ids().collect()), 0);
    for placement in instances.standing {
        let instance = Scattered { layer: layer.clone(), placement };
        let kept = earlier.take(|was| {
            let position = was.position.with_y(placement.position.y);
            Placement { position, normal: placement.normal, up: placement.up, ..*was } == placement
        });
        touched += usize::from(kept.is_none_or(|(was, _)| was != placement));
        let entity = match kept {
            Some((was, entity)) if was == placement => entity,
            Some((_, entity)) => {
                let follow = move |entity: EntityWorldMut| instance.follow_ground(entity);
                commands.entity(entity).queue_silenced(follow).id()
            }
            None => commands.spawn((instance, placement.transform(terrain))).id(),
        };
        tile.entities.push((placement, entity));
    }
    earlier.despawn(commands);
    touched
}

impl Scattered {
    /// Raises and tilts an entity by as much as its ground has moved, which keeps any offset that
    /// the game has given it.
    fn follow_ground(self, mut entity: EntityWorldMut) {
        let Some(was) = entity.get::<Self>().map(|instance| instance.placement) else { return };
        if let Some(mut transform) = entity.get_mut::<Transform>() {
            transform.translation.y += (self.placement.position.y - was.position.y) as f32;
            if self.placement.up != was.up {
                transform.rotate(self.placement.orientation() * was.orientation().inverse());
            }
        }
        entity.insert(self);
    }
}
