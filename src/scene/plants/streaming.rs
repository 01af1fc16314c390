//! Keeps the tiles of all bands in step with the land, the settings and the viewers.

use std::sync::Arc;

use bevy::{camera::visibility::RenderLayers, ecs::entity_disabling::Disabled, prelude::*};

use super::{
    PlantSystems,
    library::{ActiveLibrary, RequestedLibrary},
    lod_plan::LodPlan,
    settings::ValidPlantSettings,
    tiles::{Planted, Spawner, Tiles},
};
use crate::{
    scene::{
        chunk::Streamer,
        lifecycle::{Drawn, LandRemoved, Preloads, SettledViewers, ShownTerrain, TerrainStatus},
        streaming::TerrainStreaming,
    },
    terrain::Terrain,
};

/// A tile is about as much work as this many chunks.
const CHUNKS_TO_A_TILE: usize = 4;
/// The values of attributes that arrive in a frame, for each of its chunks. Bevy packs them for the GPU one by one.
const VALUES_TO_A_CHUNK: usize = 2560;
/// With more tiles than this to come, as after a teleport, they arrive as fast as they are made.
const BACKLOG: usize = 64;
/// How many times fewer tiles are worked on while the ground waits for the same workers.
const DEFERENCE: usize = 4;
/// While a brush is at work, bands that end beyond this many metres keep their stale tiles, and leave
/// the workers to it.
const NEAR_THE_BRUSH: f64 = 320.0;

#[derive(Resource, Default)]
pub(super) struct Planting {
    /// What the tiles were last brought into line with.
    terrain: Terrain,
    pub plan: Arc<LodPlan>,
    bands: Vec<Tiles>,
    is_being_edited: bool,
}

pub(super) fn plugin(app: &mut App) {
    let systems = (
        follow_terrain,
        follow_layers.run_if(resource_changed::<TerrainStreaming>),
        restore,
        stream,
    );
    app.init_resource::<Planting>()
        .add_observer(clear)
        .add_systems(PostUpdate, systems.chain().in_set(PlantSystems::Stream));
}

impl Planting {
    pub fn clear(&mut self, commands: &mut Commands) {
        std::mem::take(self).bands.into_iter().for_each(|tiles| tiles.despawn(commands));
    }
}

fn clear(_: On<LandRemoved>, mut commands: Commands, mut planting: ResMut<Planting>) {
    planting.clear(&mut commands);
}

fn follow_terrain(
    mut commands: Commands,
    (terrain, drawn): (Res<ShownTerrain>, Res<Drawn>),
    (settings, ordered, stocked): (
        Res<ValidPlantSettings>,
        Res<RequestedLibrary>,
        Res<ActiveLibrary>,
    ),
    mut planting: ResMut<Planting>,
    mut batches: Query<(&Planted, &mut Transform), Allow<Disabled>>,
) {
    let is_resettled =
        settings.is_changed() || ordered.is_changed() || stocked.is_changed() || drawn.is_changed();
    planting.is_being_edited = false;
    if !terrain.is_changed() && !is_resettled {
        return;
    }
    let earlier = std::mem::replace(&mut planting.terrain, terrain.clone());
    if terrain.origin() != earlier.origin() {
        for (planted, mut transform) in &mut batches {
            transform.translation = planted.translation(&terrain);
        }
    }

    if is_resettled || !terrain.is_same_build(&earlier) {
        let flora = stocked.flora.filter(|_| !terrain.is_empty() && stocked.flora == ordered.flora);
        let plan =
            flora.map(|flora| LodPlan::new(stocked.0.clone(), flora, &terrain, &settings, *drawn));
        let plan = Arc::new(plan.unwrap_or_default());
        let is_new = |error: &&String| !planting.plan.errors.contains(error);
        plan.errors.iter().filter(is_new).for_each(|error| error!("{error}"));
        // On other land they would float.
        let may_stay = terrain.has_land_of(&earlier);
        let new = (0..plan.bands.len()).map(|band| Tiles::new(plan.clone(), band)).collect();
        for mut old in std::mem::replace(&mut planting.bands, new) {
            planting
                .bands
                .iter_mut()
                .filter(|_| may_stay)
                .for_each(|tiles| tiles.inherit(&mut old));
            old.despawn(&mut commands);
        }
        planting.plan = plan;
    } else if let Some(changes) = terrain.scatter_changes_since(&earlier) {
        planting.is_being_edited = !terrain.is_same_ground(&earlier);
        planting.bands.iter_mut().for_each(|tiles| tiles.follow_edits(&changes));
    }
}

fn follow_layers(
    streaming: Res<TerrainStreaming>,
    batches: Query<&mut RenderLayers, With<Planted>>,
) {
    for mut layers in batches {
        layers.set_if_neq(streaming.render_layers.clone());
    }
}

fn restore(
    mut removed: RemovedComponents<Planted>,
    existing: Query<(), (With<Planted>, Allow<Disabled>)>,
    mut planting: ResMut<Planting>,
) {
    if removed.read().count() > 0 {
        planting
            .bands
            .iter_mut()
            .for_each(|tiles| tiles.restore(|entity| existing.contains(entity)));
    }
}

fn stream(
    (commands, meshes): (Commands, ResMut<Assets<Mesh>>),
    (viewers, streaming, chunks): (Res<SettledViewers>, Res<TerrainStreaming>, Res<Streamer>),
    mut planting: ResMut<Planting>,
    mut preloads: ResMut<Preloads>,
    mut status: ResMut<TerrainStatus>,
) {
    let Planting { terrain, bands, is_being_edited, .. } = &mut *planting;
    let values_left = match status.pending_plants > BACKLOG {
        true => usize::MAX,
        false => VALUES_TO_A_CHUNK * chunks.chunks_per_frame(),
    };
    let mut spawner = Spawner { commands, meshes, streaming: &streaming, terrain, values_left };
    for tiles in bands.iter_mut().filter(|_| !streaming.paused) {
        tiles.choose(terrain, &viewers, &mut spawner.commands);
        tiles.collect(&mut spawner);
        preloads.retain(|(_, sight)| tiles.is_complete_for(terrain, sight));
    }
    let pending = bands.iter().map(Tiles::pending).sum();
    if pending > 0 && !streaming.paused {
        let mut waiting = Vec::new();
        for (band, tiles) in bands.iter().enumerate() {
            let may_refill = !*is_being_edited || tiles.distance() <= NEAR_THE_BRUSH;
            waiting.extend(
                tiles.waiting(&viewers, may_refill).map(|(index, away)| (away, band, index)),
            );
        }
        waiting.sort_by(|a, b| a.0.total_cmp(&b.0));
        let deference = if status.pending_chunks > 0 { DEFERENCE } else { 1 };
        let most = (chunks.chunks_per_frame() / CHUNKS_TO_A_TILE / deference).max(1);
        for (_, band, index) in
            waiting.into_iter().take(most.saturating_sub(bands.iter().map(Tiles::tasks).sum()))
        {
            bands[band].start(index, terrain);
        }
    }
    let triangles = bands.iter().map(Tiles::triangles).sum();
    if (status.pending_plants, status.plant_triangles) != (pending, triangles) {
        (status.pending_plants, status.plant_triangles) = (pending, triangles);
    }
}
