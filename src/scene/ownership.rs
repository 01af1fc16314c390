//! Adds the plugin's components to a game's cameras without ever replacing the game's own.
//!
//! A component is inserted only where the entity has none. Change ticks tell who wrote it last.
//! Once the game changes or replaces the component, the plugin neither updates nor removes it. A
//! component that the game removes is not inserted again.

use std::marker::PhantomData;

use bevy::{ecs::change_detection::Tick, prelude::*};

/// Records the change tick at which the plugin last wrote the entity's component `C`.
#[derive(Component)]
struct PluginWriteTick<C>(Tick, PhantomData<C>);

/// Who controls an entity's component of a given type: a plugin of this crate, the game, or nobody.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ComponentOwner {
    Nobody,
    Plugin,
    Game,
    /// The plugin inserted the component, and the game has since removed it.
    RemovedByGame,
}

pub(super) fn owner<C: Component>(entity: EntityRef) -> ComponentOwner {
    match (entity.get_change_ticks::<C>(), entity.get::<PluginWriteTick<C>>()) {
        (None, None) => ComponentOwner::Nobody,
        (None, Some(_)) => ComponentOwner::RemovedByGame,
        (Some(ticks), Some(written)) if ticks.changed == written.0 => ComponentOwner::Plugin,
        (Some(_), _) => ComponentOwner::Game,
    }
}

/// With `Some`, inserts the component if the entity has none and the game has not removed it. With
/// `None`, removes the component if the plugin owns it and no other component requires it.
pub(super) fn provide<C: Component>(entity: &mut EntityWorldMut, wanted: Option<C>) {
    match (owner::<C>(entity.as_readonly()), wanted) {
        (ComponentOwner::Nobody, Some(component)) => write(entity, component),
        (ComponentOwner::Plugin, None) if !is_required::<C>(entity) => {
            _ = entity.remove::<(C, PluginWriteTick<C>)>()
        }
        (ComponentOwner::Plugin, None) | (ComponentOwner::Game, _) => {
            _ = entity.remove::<PluginWriteTick<C>>()
        }
        _ => {}
    }
}

/// Like [`provide`], but also overwrites the component with `wanted` while the plugin owns it.
pub(super) fn provide_and_update<C: Component>(entity: &mut EntityWorldMut, wanted: Option<C>) {
    match (owner::<C>(entity.as_readonly()), wanted) {
        (ComponentOwner::Plugin, Some(component)) => write(entity, component),
        (_, wanted) => provide(entity, wanted),
    }
}

fn write<C: Component>(entity: &mut EntityWorldMut, component: C) {
    let now = entity.world().read_change_tick();
    entity.insert((component, PluginWriteTick::<C>(now, PhantomData)));
}

/// Whether another component of the entity requires `C`, as `Bloom` requires `Hdr`.
fn is_required<C: Component>(entity: &EntityWorldMut) -> bool {
    let components = entity.world().components();
    let others = entity.archetype().iter_components().filter_map(|id| components.get_info(id));
    let mut required = others.flat_map(|other| other.required_components().iter_ids());
    required.any(|id| Some(id) == components.component_id::<C>())
}
