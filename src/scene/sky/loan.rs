//! Puts our components on a game's cameras without ever replacing the game's own.
//!
//! A component is lent only where there is none. Once the game changes or replaces it, it is the game's,
//! and is neither updated nor taken back. One that the game removes stays away.

use std::marker::PhantomData;

use bevy::{ecs::change_detection::Tick, prelude::*};

/// Records when we last wrote the entity's `C`.
#[derive(Component)]
struct Loan<C>(Tick, PhantomData<C>);

/// Whose component of some type an entity has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Owner {
    Nobody,
    Plugin,
    Game,
    /// The game has removed the plugin's.
    Declined,
}

pub(super) fn owner<C: Component>(entity: EntityRef) -> Owner {
    match (entity.get_change_ticks::<C>(), entity.get::<Loan<C>>()) {
        (None, None) => Owner::Nobody,
        (None, Some(_)) => Owner::Declined,
        (Some(ticks), Some(loan)) if ticks.changed == loan.0 => Owner::Plugin,
        (Some(_), _) => Owner::Game,
    }
}

/// Lends a component if the entity has none, or with `None` takes ours back.
pub(super) fn lend<C: Component>(entity: &mut EntityWorldMut, wanted: Option<C>) {
    match (owner::<C>(entity.as_readonly()), wanted) {
        (Owner::Nobody, Some(component)) => write(entity, component),
        (Owner::Plugin, None) if !is_required::<C>(entity) => _ = entity.remove::<(C, Loan<C>)>(),
        (Owner::Plugin, None) | (Owner::Game, _) => _ = entity.remove::<Loan<C>>(),
        _ => {}
    }
}

/// The same for a component that changes, which is also brought up to date.
pub(super) fn lend_latest<C: Component>(entity: &mut EntityWorldMut, wanted: Option<C>) {
    match (owner::<C>(entity.as_readonly()), wanted) {
        (Owner::Plugin, Some(component)) => write(entity, component),
        (_, wanted) => lend(entity, wanted),
    }
}

fn write<C: Component>(entity: &mut EntityWorldMut, component: C) {
    let now = entity.world().read_change_tick();
    entity.insert((component, Loan::<C>(now, PhantomData)));
}

/// Whether another of the entity's components requires it, as `Bloom` does `Hdr`.
fn is_required<C: Component>(entity: &EntityWorldMut) -> bool {
    let components = entity.world().components();
    let others = entity.archetype().iter_components().filter_map(|id| components.get_info(id));
    let mut required = others.flat_map(|other| other.required_components().iter_ids());
    required.any(|id| Some(id) == components.component_id::<C>())
}
