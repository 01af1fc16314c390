//! Batching: merges the plants of one tile of one LOD band into one mesh per material.

mod boulders;
mod instance;
mod records;
mod vertex_pulling;

use bevy::{
    asset::RenderAssetUsages,
    camera::primitives::Aabb,
    math::{DVec2, Vec3, Vec3Swizzles},
    mesh::{Indices, Mesh, PrimitiveTopology},
    platform::collections::HashMap,
};

#[cfg(feature = "render")]
pub(super) use self::vertex_pulling::ATTRIBUTE_POINTER;
use self::{
    boulders::BoulderBatchBuilder, instance::PlantInstanceFactory,
    vertex_pulling::PulledMeshBuilder,
};
use super::{
    instance_buffer::BufferAllocation,
    lod_plan::{LodBand, PlantLod, PlantLodPlan},
    model::MaterialKey,
    model_set::{ModelSet, PlantCategory},
};
use crate::terrain::{GroundPatch, Terrain};

/// The ground under a tile is sampled in cells no wider than the band's far distance divided by
/// this number, which is finer than the terrain mesh at that distance.
const CELLS_TO_BAND_END: f64 = 200.0;

/// One merged mesh: all the plants in a tile that share a material.
pub(super) struct PlantBatch {
    pub material_key: MaterialKey,
    /// The merged mesh, whose X and Z are relative to the tile's minimum corner.
    pub mesh: Mesh,
    pub bounds: Aabb,
    /// The instance records that the mesh's vertices refer to. Boulder batches have none.
    pub allocation: Option<BufferAllocation>,
}

/// The batches of one plant tile, and the scatter instances that they were built from.
#[derive(Default)]
pub(super) struct TileBatches {
    pub batches: Vec<PlantBatch>,
    /// The sorted ids of the tile's scatter instances, including those that edits have removed.
    pub ids: Vec<u64>,
}

impl TileBatches {
    /// Scatters and batches a tile's plants. `area` is the tile's minimum and maximum corner, in
    /// world metres.
    pub fn new(terrain: &Terrain, plan: &PlantLodPlan, band: &LodBand, area: [DVec2; 2]) -> Self {
        let mut sets = band.entries.iter().map(|entry| &plan.library.sets[entry.set_index]);
        let has_grass = sets.any(ModelSet::is_grass_or_flowers);
        let cell = (f64::from(band.far) / CELLS_TO_BAND_END).max(plan.draw_limits.finest_cell);
        let patch = GroundPatch::new(terrain, area, cell, has_grass);
        let factory = PlantInstanceFactory::new(terrain, &patch, area[0]);
        let is_inside = |position: DVec2| (position.cmpge(area[0]) & position.cmplt(area[1])).all();

        let buffer = &plan.library.buffer;
        let mut plants = HashMap::<MaterialKey, PulledMeshBuilder>::new();
        let (mut boulders, mut ids) = (BoulderBatchBuilder::new(terrain, area[0]), Vec::new());
        let mut impostors = PulledMeshBuilder::default();
        for entry in &band.entries {
            let set = &plan.library.sets[entry.set_index];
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
            if !set.is_grass_or_flowers() {
                ids.extend(scattered.ids());
            }
            for placement in &scattered.standing {
                if !plan.draw_limits.contains(placement.position.xz()) {
                    continue;
                }
                let Some(instance) = factory.instance(set, entry, placement) else { continue };
                match entry.form {
                    PlantLod::Impostor => impostors.add_impostor(&instance, &plan.library),
                    PlantLod::Mesh(_) if is_boulder => boulders.add(&instance),
                    PlantLod::Mesh(level) => {
                        for submesh in instance.model.level(level) {
                            let builder = plants.entry(submesh.material_key).or_default();
                            builder.add_mesh(&instance, submesh, buffer);
                        }
                    }
                }
            }
        }
        ids.sort_unstable();
        plants.insert(MaterialKey::Impostors, impostors);
        let plants = plants.into_iter().map(|(key, builder)| builder.into_batch(key, buffer));
        Self { batches: plants.chain([boulders.into_batch()]).flatten().collect(), ids }
    }
}

/// Collects the index buffer and the bounding box of a batch, whatever its vertex format.
#[derive(Default)]
struct BatchIndexBuilder {
    vertex_count: u32,
    indices: Vec<u32>,
    /// The minimum and maximum corner of a box around every position a shader may move a vertex to.
    bounds: Option<[Vec3; 2]>,
}

impl BatchIndexBuilder {
    fn add(&mut self, vertices: u32, indices: &[u32], [low, high]: [Vec3; 2]) {
        self.indices.extend(indices.iter().map(|index| self.vertex_count + index));
        self.vertex_count += vertices;
        let [lowest, highest] = self.bounds.unwrap_or([low, high]);
        self.bounds = Some([lowest.min(low), highest.max(high)]);
    }

    /// A batch whose mesh has indices but no vertex attributes yet, or `None` if nothing was added.
    fn into_batch(self, material_key: MaterialKey) -> Option<PlantBatch> {
        let [low, high] = self.bounds?;
        let indices = match self.vertex_count < u16::MAX.into() {
            true => Indices::U16(self.indices.iter().map(|&index| index as u16).collect()),
            false => Indices::U32(self.indices),
        };
        let mesh = Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::RENDER_WORLD)
            .with_inserted_indices(indices);
        let bounds = Aabb::from_min_max(low, high);
        Some(PlantBatch { material_key, mesh, bounds, allocation: None })
    }
}
