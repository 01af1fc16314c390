//! Spawns an entity for each scatter instance near a viewer, and keeps it up to date with edits.

mod entity;
mod layer;

use bevy::{
    ecs::{component::Components, entity_disabling::Disabled},
    prelude::*,
};

pub use self::entity::Scattered;
use self::layer::ScatterLayerStreamer;
use super::lifecycle::{
    AlreadyErodedViews, DrawLimits, PendingPreloads, ShownTerrain, TerrainRemoved, TerrainStatus,
    TerrainSystems,
};
use crate::terrain::TrackedTerrain;

pub(crate) fn plugin(app: &mut App) {
    app.init_resource::<ScatterStreamer>()
        .add_observer(clear)
        .add_systems(PostUpdate, (follow_terrain, stream).chain().in_set(TerrainSystems::Dress));
}

/// Says that the plants plugin draws the scatter. Its tens of thousands of entities are then spawned
/// only once the game can see them.
#[derive(Resource, Default)]
pub(super) struct ScatterIsDrawn;

#[derive(Resource, Default)]
struct ScatterStreamer {
    terrain: TrackedTerrain,
    draw_limits: DrawLimits,
    layers: Vec<ScatterLayerStreamer>,
}

fn clear(_: On<TerrainRemoved>, mut commands: Commands, mut streamer: ResMut<ScatterStreamer>) {
    for layer in std::mem::take(&mut *streamer).layers {
        layer.tiles.despawn(&mut commands);
    }
}

/// Applies a new origin, new settings or edits to the layers, and respawns any layer that the game
/// has cleared.
fn follow_terrain(
    mut commands: Commands,
    terrain: Res<ShownTerrain>,
    draw_limits: Res<DrawLimits>,
    mut streamer: ResMut<ScatterStreamer>,
    (components, has_plants): (&Components, Option<Res<ScatterIsDrawn>>),
    mut instances: Query<Option<&mut Transform>, Allow<Disabled>>,
) {
    // A component is registered by the first query or observer that names it, so none of the crate's
    // own may name `Scattered`.
    if has_plants.is_some() && components.component_id::<Scattered>().is_none() {
        return;
    }
    let diff = streamer.terrain.catch_up(&terrain);
    if diff.has_new_origin() {
        let tiles = streamer.layers.iter().flat_map(|layer| layer.tiles.tiles());
        for (placement, entity) in tiles.flat_map(|(_, tile)| &tile.entities) {
            let Ok(Some(mut transform)) = instances.get_mut(*entity) else { continue };
            let position = placement.transform(&terrain).translation;
            transform.translation = position.with_y(transform.translation.y);
        }
    }

    let exists = |entity| instances.contains(entity);
    if std::mem::replace(&mut streamer.draw_limits, *draw_limits) != *draw_limits
        || diff.is_rebuilt()
    {
        let mut old = std::mem::take(&mut streamer.layers);
        // Another seed moves every instance, so that no entity could be kept.
        let has_same_seed = terrain.generator().seed == diff.earlier().generator().seed;
        let layers = terrain.generator().scatter.iter().enumerate();
        for (index, _) in layers.filter(|(_, layer)| layer.distance > 0.0) {
            let mut layer = ScatterLayerStreamer::new(&terrain, index, *draw_limits);
            let same = old.extract_if(.., |old| has_same_seed && layer.has_same_grid(old)).last();
            if let Some(same) = same {
                layer.inherit(same);
            }
            if diff.has_new_land() {
                layer.tiles.respawn_lost(exists);
            }
            streamer.layers.push(layer);
        }
        old.into_iter().for_each(|layer| layer.tiles.despawn(&mut commands));
    } else if let Some(changes) = diff.scatter_edits() {
        streamer.layers.iter_mut().for_each(|layer| layer.invalidate_edited(&terrain, &changes));
    }
    streamer.layers.iter_mut().for_each(|layer| layer.respawn_if_cleared(exists));
}

fn stream(
    mut commands: Commands,
    viewers: Res<AlreadyErodedViews>,
    #[cfg(feature = "mesh")] streaming: Res<super::streaming::TerrainStreaming>,
    mut streamer: ResMut<ScatterStreamer>,
    mut preloads: ResMut<PendingPreloads>,
    mut status: ResMut<TerrainStatus>,
) {
    #[cfg(feature = "mesh")]
    if streaming.paused {
        return preloads.clear();
    }
    let ScatterStreamer { terrain, draw_limits, layers } = &mut *streamer;
    let mut spent = 0;
    for layer in layers.iter_mut() {
        layer.stream(terrain, (&viewers, *draw_limits), &mut spent, &mut commands);
        preloads.retain(|(_, view)| layer.tiles.is_complete_for(terrain, view));
    }
    let pending = layers.iter().map(|layer| layer.tiles.pending()).sum();
    status.reborrow().map_unchanged(|status| &mut status.pending_scatter).set_if_neq(pending);
}
