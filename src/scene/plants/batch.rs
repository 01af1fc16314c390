//! Batching: turns the plants of one tile of one LOD band into clusters of instances, and its
//! boulders into one mesh.

mod boulders;
pub(super) mod clusters;
mod crowns;
mod geometry;
mod instance;
mod records;

use std::sync::Arc;

use bevy::math::{DVec2, Vec3Swizzles};

pub(super) use self::boulders::BoulderBatch;
use self::{
    boulders::BoulderBatchBuilder,
    clusters::{ClusterBuilder, ClusteredTile},
    instance::PlantInstanceFactory,
};
use super::{
    lod_plan::{LodBand, PlantLod, PlantLodPlan},
    model::ClusterGeometry,
    model_set::{ModelSet, PlantCategory},
};
use crate::terrain::{GroundPatch, Terrain};

/// The ground under a tile is sampled in cells no wider than the band's far distance divided by
/// this number, which is finer than the terrain mesh at that distance.
const CELLS_TO_BAND_END: f64 = 200.0;

/// What one plant tile draws, and the scatter instances that it was built from.
pub(super) struct TileBatches {
    pub plants: Option<ClusteredTile>,
    pub boulders: Option<BoulderBatch>,
    /// The sorted ids of the tile's scatter instances, including those that edits have removed.
    pub ids: Vec<u64>,
}

impl TileBatches {
    /// Scatters and batches a tile's plants. `area` is the tile's minimum and maximum corner, in
    /// world metres.
    pub fn new(terrain: &Terrain, plan: &PlantLodPlan, band: &LodBand, area: [DVec2; 2]) -> Self {
        let mut sets = band.entries.iter().map(|entry| &plan.library.sets[entry.set_index]);
        let has_grass = sets.any(ModelSet::is_ground_cover);
        let cell = (f64::from(band.far) / CELLS_TO_BAND_END).max(plan.draw_limits.finest_cell);
        let patch = GroundPatch::new(terrain, area, cell, has_grass);
        let factory = PlantInstanceFactory::new(terrain, &patch, area[0]);
        let is_inside = |position: DVec2| (position.cmpge(area[0]) & position.cmplt(area[1])).all();

        let (library, mut plants) = (&plan.library, ClusterBuilder::default());
        let (mut boulders, mut ids) = (BoulderBatchBuilder::new(terrain, area[0]), Vec::new());
        for entry in &band.entries {
            let set = &library.sets[entry.set_index];
            let share = if entry.form == PlantLod::Impostor { band.impostor_share() } else { 1.0 };
            let is_boulder = set.category == PlantCategory::Stone;
            let sites = terrain.places(&entry.layer);
            let scattered = terrain.instances_between(&sites, area, |position| {
                if !is_inside(position) {
                    // Clearance tests against other layers need ground outside the tile's patch.
                    return terrain.ground_in_world(position);
                }
                (share == 1.0 || factory.rank(position) < share).then(|| patch.ground(position))?
            });
            if !set.is_ground_cover() {
                ids.extend(scattered.ids());
            }
            for placement in &scattered.standing {
                if !plan.draw_limits.contains(placement.position.xz()) {
                    continue;
                }
                let Some(instance) = factory.instance(set, entry, placement) else { continue };
                match entry.form {
                    PlantLod::Impostor => {
                        let Some(slots) = library.impostors_of(instance.model) else { continue };
                        let record = records::impostor(&instance, slots);
                        plants.add(&library.impostor_geometry, &instance, record);
                    }
                    PlantLod::Mesh(_) if is_boulder => boulders.add(&instance),
                    PlantLod::Mesh(level) => {
                        for submesh in instance.model.level(level) {
                            let upload = || {
                                ClusterGeometry::of_submesh(submesh, &library.buffer).map(Arc::new)
                            };
                            if let Some(geometry) = submesh.geometry.get_or_init(upload) {
                                plants.add(geometry, &instance, records::mesh(&instance));
                            }
                        }
                    }
                }
            }
            plants.finish_layer(band, entry);
        }
        ids.sort_unstable();
        Self { plants: plants.build(band, &library.buffer), boulders: boulders.build(), ids }
    }
}
