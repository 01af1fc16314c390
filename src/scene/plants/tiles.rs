//! Streams the merged meshes (batches) of one LOD band of plants, and spawns their entities.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use bevy::{
    camera::visibility::NoAutoAabb,
    light::NotShadowCaster,
    math::{DVec2, I64Vec2},
    mesh::MeshTag,
    prelude::*,
};

use super::{
    batch::{PlantBatch, TileBatches},
    instance_buffer::BufferAllocation,
    library::ModelLibrary,
    lod_plan::{LodBand, PlantLodPlan},
    model::MaterialKey,
};
use crate::{
    scene::{
        tile_streamer::{StreamingHysteresis, TileStreamer},
        tiling::LayerTileGrid,
        visibility::{HiddenWithTerrain, OnTerrainRenderLayers},
    },
    terrain::{ScatterChanges, Terrain},
};

/// How many tiles lie between a viewer and the far edge of a band. This sets the size of a tile.
const TILES_TO_FAR_EDGE: f64 = 2.5;
/// Metres beyond a band's far edge within which tiles are built ahead of need.
const PREFETCH_METRES: f64 = 25.0;
/// The least and the greatest fraction of a band's far distance that the prefetch margin may be.
const PREFETCH_FRACTIONS: [f64; 2] = [0.06, 0.35];
/// The fraction of the prefetch margin that a viewer moves before the tiles are selected again.
const RESELECT_FRACTION: f64 = 0.3;
/// A band that ends beyond this many metres casts no shadows, which would be smaller than a texel
/// of the shadow map.
const MAX_SHADOW_DISTANCE: f32 = 1800.0;

/// The entity of one batch: a merged mesh of the plants of one tile that share a material.
#[derive(Component)]
#[require(HiddenWithTerrain, OnTerrainRenderLayers, Visibility)]
// Bevy's wireframes need a position attribute, and would log an error for each batch.
#[cfg_attr(feature = "render", require(bevy::pbr::wireframe::NoWireframe))]
pub(super) struct PlantBatchEntity {
    /// The low corner of the batch's tile, in world metres.
    corner: DVec2,
    #[cfg_attr(not(feature = "render"), expect(dead_code))]
    pub material_key: MaterialKey,
    /// Keeps the batch's instances and their models in the instance buffer.
    _records: (Option<BufferAllocation>, Arc<ModelLibrary>),
}

impl PlantBatchEntity {
    pub fn translation(&self, terrain: &Terrain) -> Vec3 {
        terrain.to_local(self.corner).extend(0.0).xzy()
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
    /// How many more vertex attribute values may be uploaded in this frame. At 0, tiles wait.
    pub upload_budget: usize,
}

impl BatchSpawner<'_, '_, '_> {
    fn spawn(
        &mut self,
        batch: PlantBatch,
        corner: DVec2,
        band: &LodBand,
        plan: &PlantLodPlan,
    ) -> Entity {
        let tag = match batch.material_key {
            MaterialKey::Stone => band.far.to_bits(),
            _ => (band.near as u32) << 16 | band.far as u32,
        };
        let values = batch.mesh.count_vertices() * batch.mesh.attributes().count();
        self.upload_budget = self.upload_budget.saturating_sub(values);
        let _records = (batch.allocation, plan.library.clone());
        let component = PlantBatchEntity { corner, material_key: batch.material_key, _records };
        let mut entity = self.commands.spawn((
            Transform::from_translation(component.translation(self.terrain)),
            component,
            Mesh3d(self.meshes.add(batch.mesh)),
            (MeshTag(tag), batch.bounds, NoAutoAabb),
        ));
        if batch.material_key == MaterialKey::Grass || band.far > MAX_SHADOW_DISTANCE {
            entity.insert(NotShadowCaster);
        }
        entity.id()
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
        let side = DVec2::splat((distance / TILES_TO_FAR_EDGE).ceil());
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
            && let Some((index, TileBatches { batches, ids }, tile)) = self.tiles.take_finished()
        {
            tile.refill(ids).despawn(&mut spawner.commands);
            for batch in batches {
                let triangles = batch.mesh.indices().map_or(0, |indices| indices.len() / 3);
                let entity = spawner.spawn(batch, index.as_dvec2() * side, band, &self.plan);
                tile.entities.push((spawner.tally.add(triangles), entity));
            }
        }
    }
}
