//! Groups a tile's plants into clusters: runs of neighbours that are culled together, and drawn as
//! one GPU instance.

use std::sync::Arc;

use bevy::math::{
    Vec3, Vec3A,
    bounding::{Aabb3d, BoundingVolume},
};

use super::instance::PlantInstance;
use crate::scene::plants::{
    instance_buffer::{BufferAllocation, BufferRecord, InstanceBuffer},
    lod_plan::{LodBand, LodBandLayer, ShadowRole},
    model::ClusterGeometry,
};

/// The instanced plants of one tile. Positions are relative to the tile's minimum corner.
#[cfg_attr(not(feature = "render"), expect(dead_code))]
pub(in crate::scene::plants) struct ClusteredTile {
    pub batches: Vec<ClusterBatch>,
    /// Encloses all clusters.
    pub bounds: Aabb3d,
    /// The far edge of the tile's LOD band, in metres.
    pub far: f32,
    /// The plants' records.
    pub allocation: BufferAllocation,
    pub record_count: usize,
}

/// The plants of one scatter layer in a tile that share a geometry.
#[cfg_attr(not(feature = "render"), expect(dead_code))]
pub(in crate::scene::plants) struct ClusterBatch {
    pub geometry: Arc<ClusterGeometry>,
    /// The distance in metres at which the plants have faded in, or 0 in their first LOD band.
    pub near: f32,
    /// Whether the plants shrink away at the band's far edge, and do not fade into the next band.
    pub is_last: bool,
    pub shadow_role: ShadowRole,
    /// The height of the tallest plant, in metres.
    pub height: f32,
    pub clusters: Vec<Cluster>,
}

#[cfg_attr(not(feature = "render"), expect(dead_code))]
pub(in crate::scene::plants) struct Cluster {
    /// Encloses everything that is drawn, for frustum culling.
    pub bounds: Aabb3d,
    /// The centre and the radius of a sphere around the plants' roots, by which LODs are chosen.
    pub roots: (Vec3, f32),
    /// The first of the cluster's records, counted from the tile's first.
    pub first: u32,
    pub count: u32,
}

impl ClusteredTile {
    pub fn triangles(&self) -> usize {
        let plants = |batch: &ClusterBatch| batch.clusters.iter().map(|it| it.count).sum::<u32>();
        self.batches.iter().map(|it| plants(it) as usize * it.geometry.triangles()).sum()
    }
}

struct ClusterMember {
    record: BufferRecord,
    root: Vec3,
    bounds: [Vec3; 2],
}

/// Collects a tile's plants, layer by layer.
#[derive(Default)]
pub(super) struct ClusterBuilder {
    /// The batches of the current layer, with their plants and the height of the tallest.
    open: Vec<(Arc<ClusterGeometry>, Vec<ClusterMember>, f32)>,
    batches: Vec<ClusterBatch>,
    records: Vec<BufferRecord>,
}

impl ClusterBuilder {
    pub fn add(
        &mut self,
        geometry: &Arc<ClusterGeometry>,
        plant: &PlantInstance,
        record: BufferRecord,
    ) {
        let found = self.open.iter().position(|(open, ..)| Arc::ptr_eq(open, geometry));
        let index = found.unwrap_or_else(|| {
            self.open.push((geometry.clone(), Vec::new(), 0.0));
            self.open.len() - 1
        });
        let (_, members, height) = &mut self.open[index];
        members.push(ClusterMember { record, root: plant.root, bounds: geometry.bounds(plant) });
        *height = height.max(plant.size().y);
    }

    /// Makes batches of the plants that were added since the last call, which belong to `layer`.
    pub fn finish_layer(&mut self, band: &LodBand, layer: &LodBandLayer) {
        for (geometry, mut members, height) in self.open.drain(..) {
            sort_into_clusters(&mut members, geometry.copies);
            let clusters = members.chunks(geometry.copies).map(|members| {
                let first = self.records.len() as u32;
                self.records.extend(members.iter().map(|member| member.record));
                let roots = enclose(members.iter().map(|member| [member.root; 2]));
                Cluster {
                    bounds: enclose(members.iter().map(|member| member.bounds)),
                    roots: (roots.center().into(), roots.half_size().length()),
                    first,
                    count: members.len() as u32,
                }
            });
            self.batches.push(ClusterBatch {
                clusters: clusters.collect(),
                geometry,
                near: if layer.is_first { 0.0 } else { band.near },
                is_last: layer.is_last,
                shadow_role: layer.shadow_role,
                height,
            });
        }
    }

    /// Puts the records into the instance buffer. Returns `None` if there are none, or no room.
    pub fn build(self, band: &LodBand, buffer: &InstanceBuffer) -> Option<ClusteredTile> {
        let clusters = self.batches.iter().flat_map(|batch| &batch.clusters);
        Some(ClusteredTile {
            bounds: clusters.map(|cluster| cluster.bounds).reduce(|a, b| a.merge(&b))?,
            far: band.far,
            record_count: self.records.len(),
            allocation: buffer.insert(self.records)?,
            batches: self.batches,
        })
    }
}

/// Orders plants so that each run of `size` is compact, by splitting them at the median of their
/// longer axis, as a k-d tree does.
fn sort_into_clusters(members: &mut [ClusterMember], size: usize) {
    if members.len() <= size || size == 1 {
        return;
    }
    let axis = enclose(members.iter().map(|member| [member.root; 2])).half_size().max_position();
    let middle = members.len().div_ceil(size) / 2 * size;
    members.select_nth_unstable_by(middle, |a, b| a.root[axis].total_cmp(&b.root[axis]));
    let (low, high) = members.split_at_mut(middle);
    sort_into_clusters(low, size);
    sort_into_clusters(high, size);
}

/// The box around some boxes, each given by its low and its high corner.
fn enclose(boxes: impl Iterator<Item = [Vec3; 2]>) -> Aabb3d {
    let empty = Aabb3d { min: Vec3A::MAX, max: Vec3A::MIN };
    boxes.fold(empty, |all, [low, high]| Aabb3d {
        min: all.min.min(low.into()),
        max: all.max.max(high.into()),
    })
}
