//! Applies the visibility and the render layers of [`TerrainStreaming`] to the plugin's entities.
//!
//! The entities have no common parent that could be hidden. Removing one of tens of thousands of
//! children would cost a linear search, and a game that moved or despawned the parent would take
//! the land along.

use bevy::{
    camera::visibility::RenderLayers,
    ecs::{entity_disabling::Disabled, lifecycle::HookContext, world::DeferredWorld},
    prelude::*,
};

use super::{lifecycle::TerrainSystems, streaming::TerrainStreaming};

/// Marks a root entity that is hidden while [`TerrainStreaming::visible`] is false.
#[derive(Component, Default)]
pub(crate) struct HiddenWithTerrain;

/// Keeps an entity on the render layers that [`TerrainStreaming`] names.
#[derive(Component, Default)]
#[require(RenderLayers)]
#[component(on_add = init_render_layers)]
pub(crate) struct OnTerrainLayers;

fn init_render_layers(mut world: DeferredWorld, HookContext { entity, .. }: HookContext) {
    let wanted = world.resource::<TerrainStreaming>().render_layers.clone();
    if let Some(mut layers) = world.get_mut(entity) {
        *layers = wanted;
    }
}

fn update_render_layers(
    streaming: Res<TerrainStreaming>,
    entities: Query<&mut RenderLayers, (With<OnTerrainLayers>, Allow<Disabled>)>,
) {
    for mut layers in entities {
        layers.set_if_neq(streaming.render_layers.clone());
    }
}

/// The visibility that an entity gets back when the land is shown again.
#[derive(Component)]
struct SavedVisibility(Visibility);

pub(crate) fn plugin(app: &mut App) {
    let is_hidden = |streaming: Res<TerrainStreaming>| !streaming.visible;
    app.add_systems(
        PostUpdate,
        (
            hide.run_if(is_hidden),
            show.run_if(not(is_hidden)),
            update_render_layers.run_if(resource_changed::<TerrainStreaming>),
        )
            .in_set(TerrainSystems::Report),
    );
}

fn hide(
    mut commands: Commands,
    mut entities: Query<(Entity, &mut Visibility, Has<SavedVisibility>), With<HiddenWithTerrain>>,
) {
    for (entity, mut visibility, was_hidden) in &mut entities {
        if *visibility != Visibility::Hidden {
            let original = std::mem::replace(&mut *visibility, Visibility::Hidden);
            commands.entity(entity).try_insert(SavedVisibility(original));
        } else if was_hidden && visibility.is_changed() {
            // The game has hidden this entity itself, so it must stay hidden when the land is shown
            // again.
            commands.entity(entity).try_remove::<SavedVisibility>();
        }
    }
}

fn show(mut commands: Commands, hidden: Query<(Entity, &mut Visibility, &SavedVisibility)>) {
    for (entity, mut visibility, original) in hidden {
        *visibility = original.0;
        commands.entity(entity).try_remove::<SavedVisibility>();
    }
}
