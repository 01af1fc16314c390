//! Streams the tiles of one LOD band of plants, and spawns their entities.

use std::{
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use bevy::{
    camera::visibility::NoAutoAabb,
    math::{DVec2, I64Vec2, bounding::Aabb3d},
    mesh::MeshTag,
    prelude::*,
};

use super::{
    batch::{BoulderBatch, TileBatches, clusters::ClusteredTile},
    lod_plan::PlantLodPlan,
};
use crate::{
    scene::{
        shadow_casters::CasterTexels,
        tile_streamer::{StreamingHysteresis, TileStreamer},
        tiling::LayerTileGrid,
        visibility::{HiddenWithTerrain, OnTerrainRenderLayers},
    },
    terrain::{ScatterChanges, Terrain},
};

/// How many tiles lie between a viewer and the far edge of a band. This sets the size of a tile.
const TILES_TO_FAR_EDGE: f64 = 2.5;
/// The greatest side of a tile, in metres. The far bands hold most plants, and larger tiles would load
/// many that lie beyond the band.
const MAX_TILE_SIDE: f64 = 1200.0;
/// Metres beyond a band's far edge within which tiles are built ahead of need.
const PREFETCH_METRES: f64 = 25.0;
/// The least and the greatest fraction of a band's far distance that the prefetch margin may be.
const PREFETCH_FRACTIONS: [f64; 2] = [0.06, 0.35];
/// The fraction of the prefetch margin that a viewer moves before the tiles are selected again.
const RESELECT_FRACTION: f64 = 0.3;

/// Marks an entity that holds the plants or the boulders of one tile.
#[derive(Component)]
pub(super) struct PlantBatchEntity {
    /// The low corner of the tile, in world metres.
    corner: DVec2,
}

impl PlantBatchEntity {
    pub fn translation(&self, terrain: &Terrain) -> Vec3 {
        terrain.to_local(self.corner).extend(0.0).xzy()
    }
}

/// Marks the merged mesh of a tile's boulders.
#[derive(Component)]
#[require(HiddenWithTerrain, OnTerrainRenderLayers, Visibility, NoAutoAabb)]
pub(super) struct BoulderMesh;

/// The instanced plants of one tile. Only the crate's own tests read it from outside.
#[derive(Component)]
pub struct PlantTile(pub(super) Arc<ClusteredTile>);

/// A run of plants in the instance buffer, which one GPU instance draws.
#[derive(Clone, Debug)]
pub struct PlantCluster {
    /// The records of the plants.
    pub plants: Range<u32>,
    /// The records of their model's vertices, which impostors do not have.
    pub vertices: Range<u32>,
    /// The far edge of the LOD band, in metres.
    pub far: f32,
    /// The box by which the cluster is culled, relative to the tile's `Transform`.
    pub bounds: Aabb3d,
}

impl PlantTile {
    /// The tile's clusters.
    pub fn clusters(&self) -> impl Iterator<Item = PlantCluster> {
        let run = |first: u32, count: u32| first..first + count;
        self.0.batches.iter().flat_map(move |batch| {
            let vertices = batch.geometry.vertices.as_ref();
            batch.clusters.iter().map(move |cluster| PlantCluster {
                plants: run(self.0.allocation.first() + cluster.first, cluster.count),
                vertices: vertices.map_or(0..0, |it| run(it.allocation.first(), it.count)),
                far: self.0.far,
                bounds: cluster.bounds,
            })
        })
    }
}

/// Running totals of the batches that tiles hold, which spare each frame a pass over all tiles.
#[derive(Default)]
pub(super) struct BatchTally(Arc<AtomicUsize>);

/// One batch's triangles, which count towards a [`BatchTally`] until this is dropped.
pub(super) struct TalliedBatch(Arc<AtomicUsize>, usize);

impl BatchTally {
    pub fn batches(&self) -> usize {
        Arc::strong_count(&self.0) - 1
    }

    pub fn triangles(&self) -> usize {
        self.0.load(Relaxed)
    }

    fn add(&self, triangles: usize) -> TalliedBatch {
        self.0.fetch_add(triangles, Relaxed);
        TalliedBatch(self.0.clone(), triangles)
    }
}

impl Drop for TalliedBatch {
    fn drop(&mut self) {
        self.0.fetch_sub(self.1, Relaxed);
    }
}

/// Spawns the entities of finished batches, within a frame's upload budget.
pub(super) struct BatchSpawner<'w, 's, 'a> {
    pub commands: Commands<'w, 's>,
    pub meshes: ResMut<'w, Assets<Mesh>>,
    pub terrain: &'a Terrain,
    pub tally: &'a BatchTally,
    /// How many more records and vertex attribute values may be uploaded in this frame. At 0, tiles wait.
    pub upload_budget: usize,
}

impl BatchSpawner<'_, '_, '_> {
    fn spawn_plants(&mut self, plants: ClusteredTile, corner: DVec2) -> (TalliedBatch, Entity) {
        let (triangles, values) = (plants.triangles(), plants.record_count);
        self.spawn(PlantTile(Arc::new(plants)), corner, triangles, values)
    }

    /// `far` is the distance in metres at which the boulders have sunk out of sight.
    fn spawn_boulders(
        &mut self,
        batch: BoulderBatch,
        corner: DVec2,
        far: f32,
    ) -> (TalliedBatch, Entity) {
        let BoulderBatch { mesh, bounds, height } = batch;
        let triangles = mesh.indices().map_or(0, |indices| indices.len() / 3);
        let values = mesh.count_vertices() * mesh.attributes().count();
        let drawn = (BoulderMesh, Mesh3d(self.meshes.add(mesh)), MeshTag(far.to_bits()), bounds);
        self.spawn((drawn, CasterTexels::of_height(height)), corner, triangles, values)
    }

    fn spawn(
        &mut self,
        contents: impl Bundle,
        corner: DVec2,
        triangles: usize,
        values: usize,
    ) -> (TalliedBatch, Entity) {
        self.upload_budget = self.upload_budget.saturating_sub(values);
        let marker = PlantBatchEntity { corner };
        let transform = Transform::from_translation(marker.translation(self.terrain));
        (self.tally.add(triangles), self.commands.spawn((marker, transform, contents)).id())
    }
}

/// The loaded tiles of one LOD band of plants.
pub(super) struct PlantBandTiles {
    plan: Arc<PlantLodPlan>,
    /// The band's index in the plan.
    band: usize,
    pub tiles: TileStreamer<TalliedBatch, TileBatches>,
}

impl PlantBandTiles {
    pub fn new(plan: Arc<PlantLodPlan>, band: usize) -> Self {
        let distance = f64::from(plan.bands[band].far);
        let side = DVec2::splat((distance / TILES_TO_FAR_EDGE).ceil().min(MAX_TILE_SIDE));
        let grid = LayerTileGrid {
            side,
            distance,
            view_distance: plan.draw_limits.distance.into(),
            measures_from_peaks: true,
        };
        let [least, most] = PREFETCH_FRACTIONS;
        let prefetch = (PREFETCH_METRES / distance).clamp(least, most);
        let (load, reselect) = (1.0 + prefetch, RESELECT_FRACTION * prefetch);
        let hysteresis = StreamingHysteresis { load, unload: load + reselect, reselect };
        Self { plan, band, tiles: TileStreamer::new(grid, hysteresis) }
    }

    /// Metres from a viewer to the band's far edge.
    pub fn far(&self) -> f64 {
        self.tiles.grid.distance
    }

    pub fn invalidate_edited(&mut self, changes: &ScatterChanges) {
        let clearances =
            self.plan.bands[self.band].entries.iter().map(|entry| entry.layer.widest_clearance());
        self.tiles.invalidate_edited(changes, clearances.fold(0.0, f32::max));
    }

    /// Starts to build the batches of a queued tile in the background.
    pub fn start(&mut self, index: I64Vec2, terrain: &Terrain) {
        let (terrain, plan, band) = (terrain.clone(), self.plan.clone(), self.band);
        let area = self.tiles.area(index);
        self.tiles.start(index, move || TileBatches::new(&terrain, &plan, &plan.bands[band], area));
    }

    /// Replaces the entities of tiles whose tasks have finished, as far as the budget allows.
    pub fn spawn_finished(&mut self, spawner: &mut BatchSpawner) {
        let (band, side) = (&self.plan.bands[self.band], self.tiles.grid.side);
        while spawner.upload_budget > 0
            && let Some((index, batches, tile)) = self.tiles.take_finished()
        {
            let (TileBatches { plants, boulders, ids }, corner) =
                (batches, index.as_dvec2() * side);
            tile.refill(ids).despawn(&mut spawner.commands);
            tile.entities.extend(plants.map(|plants| spawner.spawn_plants(plants, corner)));
            tile.entities.extend(boulders.map(|it| spawner.spawn_boulders(it, corner, band.far)));
        }
    }
}
