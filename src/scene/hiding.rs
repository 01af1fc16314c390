//! Applies the visibility and the render layers of [`TerrainStreaming`] to the plugin's entities.
//!
//! There is no common parent to hide: taking one of tens of thousands of children from it would cost
//! a search of them all, and a game that moved or despawned it would take the land along.

use bevy::{
    camera::visibility::RenderLayers,
    ecs::{entity_disabling::Disabled, lifecycle::HookContext, world::DeferredWorld},
    prelude::*,
};

use super::{lifecycle::TerrainSystems, streaming::TerrainStreaming};

/// Marks the entities without a parent that [`TerrainStreaming::visible`] applies to.
#[derive(Component, Default)]
pub(crate) struct PartOfLand;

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
struct HiddenWithLand(Visibility);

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
    mut parts: Query<(Entity, &mut Visibility, Has<HiddenWithLand>), With<PartOfLand>>,
) {
    for (entity, mut visibility, was_hidden) in &mut parts {
        if *visibility != Visibility::Hidden {
            let own = std::mem::replace(&mut *visibility, Visibility::Hidden);
            commands.entity(entity).try_insert(HiddenWithLand(own));
        } else if was_hidden && visibility.is_changed() {
            // The game has hidden it for reasons of its own, which will still hold.
            commands.entity(entity).try_remove::<HiddenWithLand>();
        }
    }
}

fn show(mut commands: Commands, mut parts: Query<(Entity, &mut Visibility, &HiddenWithLand)>) {
    for (entity, mut visibility, own) in &mut parts {
        *visibility = own.0;
        commands.entity(entity).try_remove::<HiddenWithLand>();
    }
}
