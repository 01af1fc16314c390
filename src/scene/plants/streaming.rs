//! Streams all LOD bands of plants: follows edits and settings, and shares out the frame's budget.

use std::sync::Arc;

use bevy::{ecs::entity_disabling::Disabled, prelude::*};

use super::{
    PlantSystems,
    library::ModelLibraryState,
    lod_plan::PlantLodPlan,
    settings::ValidPlantSettings,
    tiles::{BatchSpawner, BatchTally, PlantBandTiles, PlantBatchEntity},
};
use crate::{
    scene::{
        canopy::Canopy,
        chunk::ValidStreamingSettings,
        lifecycle::{
            AlreadyErodedViews, DrawLimits, PendingPreloads, ShownTerrain, TerrainRemoved,
            TerrainStatus,
        },
        streaming::TerrainStreaming,
    },
    terrain::TrackedTerrain,
};

/// Building one tile of plants is about as much work as building this many ground chunks.
const CHUNKS_PER_TILE: usize = 4;
/// The records and vertex attribute values that plants may upload in a frame, for each of the
/// streaming settings' `chunks_per_frame`. Bevy packs the values for the GPU one by one.
const UPLOAD_VALUES_PER_CHUNK: usize = 2560;
/// With more tiles pending than this, as after a teleport, uploads are not limited.
const MAX_THROTTLED_BACKLOG: usize = 64;
/// While ground chunks wait for the same worker threads, plants run this many times fewer tasks.
const GROUND_PRIORITY: usize = 4;
/// While the ground is being edited, bands that end beyond this many metres keep their stale
/// tiles, which leaves the worker threads to the tiles near the brush.
const MAX_REBUILD_DISTANCE_WHILE_EDITING: f64 = 320.0;

#[derive(Resource, Default)]
pub(super) struct PlantStreamer {
    terrain: TrackedTerrain,
    pub plan: Arc<PlantLodPlan>,
    bands: Vec<PlantBandTiles>,
    tally: BatchTally,
    is_being_edited: bool,
}

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<PlantStreamer>()
        .init_resource::<Canopy>()
        .add_observer(clear)
        .add_systems(PostUpdate, (follow_terrain, stream).chain().in_set(PlantSystems::Stream));
}

impl PlantStreamer {
    pub fn clear(&mut self, commands: &mut Commands) {
        std::mem::take(self).bands.into_iter().for_each(|band| band.tiles.despawn(commands));
    }
}

fn clear(_: On<TerrainRemoved>, mut commands: Commands, mut streamer: ResMut<PlantStreamer>) {
    streamer.clear(&mut commands);
}

/// Applies a new origin, new settings or edits to the bands, and queues the tiles of which the game
/// has despawned a batch.
fn follow_terrain(
    mut commands: Commands,
    (terrain, draw_limits): (Res<ShownTerrain>, Res<DrawLimits>),
    (settings, libraries): (Res<ValidPlantSettings>, Res<ModelLibraryState>),
    mut removed: RemovedComponents<PlantBatchEntity>,
    (mut streamer, mut canopy): (ResMut<PlantStreamer>, ResMut<Canopy>),
    mut batches: Query<(&PlantBatchEntity, &mut Transform), Allow<Disabled>>,
) {
    // Streaming despawns batches too, but those are no longer in the tally.
    let has_lost = removed.read().count() > 0 && batches.count() != streamer.tally.batches();
    let diff = streamer.terrain.catch_up(&terrain);
    if diff.has_new_origin() {
        for (batch, mut transform) in &mut batches {
            transform.translation = batch.translation(&terrain);
        }
    }

    let has_new_settings =
        settings.is_changed() || libraries.is_changed() || draw_limits.is_changed();
    streamer.is_being_edited = false;
    if has_new_settings || diff.is_rebuilt() {
        let ModelLibraryState { requested, active, .. } = &*libraries;
        let has_models = active.flora.is_some() && active.flora == requested.flora;
        let plan = (has_models && !terrain.is_empty())
            .then(|| PlantLodPlan::new(active.clone(), &terrain, &settings, *draw_limits));
        let plan = Arc::new(plan.unwrap_or_default());
        let is_new = |error: &&String| !streamer.plan.errors.contains(error);
        plan.errors.iter().filter(is_new).for_each(|error| error!("{error}"));
        let mut old = std::mem::take(&mut streamer.bands);
        for index in 0..plan.bands.len() {
            let mut band = PlantBandTiles::new(plan.clone(), index);
            // Old tiles are shown until they are rebuilt, except on new land, where they would float.
            let same = old.iter().position(|old| old.far() == band.far() && !diff.has_new_land());
            if let Some(same) = same {
                band.tiles.inherit(old.remove(same).tiles);
            }
            streamer.bands.push(band);
        }
        old.into_iter().for_each(|band| band.tiles.despawn(&mut commands));
        (*canopy, streamer.plan) = (plan.canopy(), plan);
    } else if let Some(changes) = diff.scatter_edits() {
        streamer.is_being_edited = true;
        streamer.bands.iter_mut().for_each(|band| band.invalidate_edited(&changes));
    }

    if has_lost {
        for band in &mut streamer.bands {
            band.tiles.respawn_lost(|entity| batches.contains(entity));
        }
    }
}

fn stream(
    (commands, meshes): (Commands, ResMut<Assets<Mesh>>),
    (viewers, streaming, valid): (
        Res<AlreadyErodedViews>,
        Res<TerrainStreaming>,
        Res<ValidStreamingSettings>,
    ),
    mut streamer: ResMut<PlantStreamer>,
    mut preloads: ResMut<PendingPreloads>,
    mut status: ResMut<TerrainStatus>,
) {
    let PlantStreamer { terrain, bands, tally, is_being_edited, .. } = &mut *streamer;
    let upload_budget = match status.pending_plants > MAX_THROTTLED_BACKLOG {
        true => usize::MAX,
        false => UPLOAD_VALUES_PER_CHUNK * valid.chunks_per_frame(),
    };
    let mut spawner = BatchSpawner { commands, meshes, terrain, tally, upload_budget };
    for band in bands.iter_mut().filter(|_| !streaming.paused) {
        band.tiles.select(terrain, &viewers, &mut spawner.commands);
        while band.tiles.unload_one(&mut spawner.commands).is_some() {}
        band.spawn_finished(&mut spawner);
        preloads.retain(|(_, view)| band.tiles.is_complete_for(terrain, view));
    }

    let priority = if status.pending_chunks > 0 { GROUND_PRIORITY } else { 1 };
    let max_tasks = (valid.chunks_per_frame() / CHUNKS_PER_TILE / priority).max(1);
    let running = bands.iter().map(|band| band.tiles.running_tasks()).sum();
    for _ in (running..max_tasks).filter(|_| !streaming.paused) {
        // The most urgent tile is the nearest one, measured as a fraction of its band's distance.
        let candidates = bands.iter_mut().filter_map(|band| {
            let may_rebuild = !*is_being_edited || band.far() <= MAX_REBUILD_DISTANCE_WHILE_EDITING;
            let (index, metres) = band.tiles.next_queued(may_rebuild)?;
            Some((metres / band.far(), index, band))
        });
        let Some((_, index, band)) = candidates.min_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        band.start(index, terrain);
    }

    let pending = bands.iter().map(|band| band.tiles.pending()).sum();
    let triangles = tally.triangles();
    if (status.pending_plants, status.plant_triangles) != (pending, triangles) {
        (status.pending_plants, status.plant_triangles) = (pending, triangles);
    }
}
