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
pub(crate) struct OnTerrainRenderLayers;

fn init_render_layers(mut world: DeferredWorld, HookContext { entity, .. }: HookContext) {
    let wanted = world.resource::<TerrainStreaming>().render_layers.clone();
    if let Some(mut layers) = world.get_mut(entity) {
        *layers = wanted;
    }
}

/// The visibility that an entity gets back when the land is shown again.
#[derive(Component)]
struct SavedVisibility(Visibility);

pub(crate) fn plugin(app: &mut App) {
    app.add_systems(PostUpdate, apply_settings.in_set(TerrainSystems::Report));
}

/// Hides or shows the plugin's entities, and keeps them on the render layers of the settings.
fn apply_settings(
    mut commands: Commands,
    streaming: Res<TerrainStreaming>,
    mut roots: Query<(Entity, &mut Visibility), With<HiddenWithTerrain>>,
    saved: Query<(Entity, &SavedVisibility)>,
    mut layers: Query<&mut RenderLayers, (With<OnTerrainRenderLayers>, Allow<Disabled>)>,
) {
    if streaming.is_changed() {
        for mut layers in &mut layers {
            layers.set_if_neq(streaming.render_layers.clone());
        }
    }
    if streaming.visible {
        for (entity, original) in &saved {
            let Ok((_, mut visibility)) = roots.get_mut(entity) else { continue };
            *visibility = original.0;
            commands.entity(entity).try_remove::<SavedVisibility>();
        }
        return;
    }
    for (entity, mut visibility) in &mut roots {
        if *visibility != Visibility::Hidden {
            let original = std::mem::replace(&mut *visibility, Visibility::Hidden);
            commands.entity(entity).try_insert(SavedVisibility(original));
        } else if visibility.is_changed() && saved.contains(entity) {
            // The game has hidden this entity itself, so it must stay hidden when the land is shown
            // again.
            commands.entity(entity).try_remove::<SavedVisibility>();
        }
    }
}
