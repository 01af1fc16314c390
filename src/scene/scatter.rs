//! Entities for the scatter layers, near the viewers.

mod layer;
mod tile;

use bevy::{ecs::entity_disabling::Disabled, prelude::*};

use self::layer::Layer;
pub use self::tile::Scattered;
use super::lifecycle::{
    Drawn, LandRemoved, Preloads, SettledViewers, ShownTerrain, TerrainStatus, TerrainSystems,
};
use crate::terrain::Terrain;

pub(crate) fn plugin(app: &mut App) {
    app.init_resource::<Spawned>().add_observer(clear).add_systems(
        PostUpdate,
        (follow_terrain, restore, stream).chain().in_set(TerrainSystems::Dress),
    );
}

#[derive(Resource, Default)]
struct Spawned {
    /// What the layers were last brought into line with.
    terrain: Terrain,
    drawn: Drawn,
    layers: Vec<Layer>,
}

fn clear(_: On<LandRemoved>, mut commands: Commands, mut spawned: ResMut<Spawned>) {
    std::mem::take(&mut *spawned).layers.into_iter().for_each(|layer| layer.despawn(&mut commands));
}

fn follow_terrain(
    mut commands: Commands,
    terrain: Res<ShownTerrain>,
    drawn: Res<Drawn>,
    mut spawned: ResMut<Spawned>,
    mut things: Query<(&Scattered, &mut Transform), Allow<Disabled>>,
) {
    if !terrain.is_changed() && !drawn.is_changed() {
        return;
    }
    let earlier = std::mem::replace(&mut spawned.terrain, terrain.clone());
    if terrain.origin() != earlier.origin() {
        for (thing, mut transform) in &mut things {
            let place = thing.placement.transform(&terrain).translation;
            transform.translation = place.with_y(transform.translation.y);
        }
    }

    if std::mem::replace(&mut spawned.drawn, *drawn) != *drawn || !terrain.is_same_build(&earlier) {
        let mut old = std::mem::take(&mut spawned.layers);
        // Another seed moves every place, so that nothing could be kept.
        let has_same_places = terrain.generator().seed == earlier.generator().seed;
        let layers = terrain.generator().scatter.iter().enumerate();
        for (index, _) in layers.filter(|(_, layer)| layer.distance > 0.0) {
            let mut layer = Layer::new(&terrain, index, *drawn);
            let is_same = |other: &mut Layer| has_same_places && layer.has_places_of(other);
            if let Some(same) = old.extract_if(.., is_same).last() {
                layer.inherit(same);
            }
            spawned.layers.push(layer);
        }
        old.into_iter().for_each(|layer| layer.despawn(&mut commands));
        if !terrain.has_land_of(&earlier) {
            let exists = |entity| things.contains(entity);
            spawned.layers.iter_mut().for_each(|layer| layer.forget_despawned(exists));
        }
    } else if let Some(changes) = terrain.scatter_changes_since(&earlier) {
        spawned.layers.iter_mut().for_each(|layer| layer.follow_edits(&terrain, &changes));
    }
}

/// Brings back a layer that the game has despawned all at once.
fn restore(mut spawned: ResMut<Spawned>, things: Query<(), (With<Scattered>, Allow<Disabled>)>) {
    spawned.layers.iter_mut().for_each(|layer| layer.restore(|entity| things.contains(entity)));
}

fn stream(
    mut commands: Commands,
    viewers: Res<SettledViewers>,
    #[cfg(feature = "mesh")] streaming: Res<super::streaming::TerrainStreaming>,
    mut spawned: ResMut<Spawned>,
    mut preloads: ResMut<Preloads>,
    mut status: ResMut<TerrainStatus>,
) {
    #[cfg(feature = "mesh")]
    if streaming.paused {
        return preloads.clear();
    }
    let Spawned { terrain, drawn, layers } = &mut *spawned;
    let mut entities = 0;
    for layer in layers.iter_mut() {
        layer.choose_tiles(terrain, &viewers, &mut commands);
        layer.dismiss(&mut entities, &mut commands);
        layer.collect(terrain, &mut entities, &mut commands);
        layer.start_tasks(terrain, *drawn);
        preloads.retain(|(_, sight)| layer.is_complete_for(terrain, sight));
    }
    let pending = layers.iter().map(Layer::pending).sum();
    status.reborrow().map_unchanged(|status| &mut status.pending_scatter).set_if_neq(pending);
}
