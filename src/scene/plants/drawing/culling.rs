//! Culls the clusters of plants for each camera and each shadow map, and uploads the survivors as
//! GPU instances.

use std::{ops::Range, sync::Arc};

use bevy::{
    camera::visibility::RenderLayers,
    ecs::entity::EntityHashMap,
    math::{FloatOrd, bounding::BoundingVolume},
    pbr::{ExtractedPointLight, LightEntity},
    prelude::*,
    render::{
        render_resource::{Buffer, BufferInitDescriptor, BufferUsages, RawBufferVec},
        renderer::{RenderDevice, RenderQueue},
        view::ExtractedView,
    },
};

use super::{ExtractedPlants, view::CullingView};
use crate::scene::{
    convex_volume::Containment,
    material::TypeErasedMaterial,
    plants::{
        batch::clusters::{Cluster, ClusterBatch, ClusteredTile},
        lod_plan::FADE_START,
        model::ClusterGeometry,
    },
    shared_uniform::{SharedUniform, SharedUniformBuffer},
};

/// One cluster as a GPU instance. `Cluster` in `instance_buffer.wgsl` describes the words.
pub(super) type GpuCluster = [u32; 6];

/// One instanced draw call.
pub(super) struct PlantDraw {
    pub material: AssetId<TypeErasedMaterial>,
    pub indices: Buffer,
    pub index_count: u32,
    pub instances: Range<u32>,
}

#[derive(Resource)]
pub(super) struct PlantDrawLists {
    /// The draws of each view, nearest first, and its scissor rectangle if it has one.
    pub by_view: EntityHashMap<(Vec<PlantDraw>, Option<URect>)>,
    pub instances: RawBufferVec<GpuCluster>,
    index_buffers: Vec<(Arc<ClusterGeometry>, Buffer)>,
}

impl Default for PlantDrawLists {
    fn default() -> Self {
        let instances = RawBufferVec::new(BufferUsages::VERTEX);
        Self { by_view: default(), instances, index_buffers: Vec::new() }
    }
}

impl PlantDrawLists {
    fn index_buffer(&mut self, geometry: &Arc<ClusterGeometry>, device: &RenderDevice) -> Buffer {
        if let Some((_, buffer)) =
            self.index_buffers.iter().find(|(of, _)| Arc::ptr_eq(of, geometry))
        {
            return buffer.clone();
        }
        let bytes: Vec<_> = geometry.indices.iter().map(|index| index.to_le_bytes()).collect();
        let buffer = device.create_buffer_with_data(&BufferInitDescriptor {
            label: Some("terrain_plant_indices"),
            contents: bytes.as_flattened(),
            usage: BufferUsages::INDEX,
        });
        self.index_buffers.push((geometry.clone(), buffer.clone()));
        buffer
    }
}

/// The visible clusters that share a geometry and a material, each with its depth.
struct DrawBucket<'p> {
    geometry: &'p Arc<ClusterGeometry>,
    material: AssetId<TypeErasedMaterial>,
    clusters: Vec<(FloatOrd, GpuCluster)>,
}

/// The clusters that a view sees within their LOD bands. They are sorted front to back, so that the
/// depth test rejects most of the foliage behind.
fn visible_clusters<'p>(
    plants: &'p ExtractedPlants,
    view: &CullingView,
    viewers: &SharedUniform,
) -> Vec<DrawBucket<'p>> {
    let mut buckets = Vec::<DrawBucket>::new();
    let mut survivors = Vec::new();
    for (tile, corner, materials) in &plants.tiles {
        let containment = view.containment(&tile.bounds, *corner);
        if containment == Containment::Outside {
            continue;
        }
        let is_in_view = |cluster: &&Cluster| {
            containment == Containment::Inside
                || view.containment(&cluster.bounds, *corner) != Containment::Outside
        };
        let tile_distances = viewers.lod_distances(
            *corner + Vec3::from(tile.bounds.center()),
            tile.bounds.half_size().length(),
        );
        for batch in &tile.batches {
            let is_in_band = |distances: &Range<f32>, near: f32| {
                distances.start < tile.far && distances.end >= FADE_START * near
            };
            let near = view.near_edge(batch).filter(|&near| is_in_band(&tile_distances, near));
            let Some(near) = near else { continue };
            for cluster in batch.clusters.iter().filter(is_in_view) {
                let centre = *corner + cluster.roots.0;
                if is_in_band(&viewers.lod_distances(centre, cluster.roots.1), near) {
                    let packed = pack(tile, batch, cluster, *corner, near);
                    survivors.push((FloatOrd(view.depth_of(centre)), packed));
                }
            }
            if !survivors.is_empty()
                && let Some(pair) = materials.get(&batch.geometry.material_key)
            {
                bucket_for(&mut buckets, &batch.geometry, pair.color.id())
                    .clusters
                    .extend(&survivors);
            }
            survivors.clear();
        }
    }
    buckets.iter_mut().for_each(|it| it.clusters.sort_unstable_by_key(|&(depth, _)| depth));
    buckets.sort_unstable_by_key(|bucket| bucket.clusters[0].0);
    buckets
}

/// The bucket of a geometry and a material, which is added if there is none.
fn bucket_for<'b, 'p>(
    buckets: &'b mut Vec<DrawBucket<'p>>,
    geometry: &'p Arc<ClusterGeometry>,
    material: AssetId<TypeErasedMaterial>,
) -> &'b mut DrawBucket<'p> {
    let found =
        buckets.iter().position(|it| Arc::ptr_eq(it.geometry, geometry) && it.material == material);
    let index = found.unwrap_or_else(|| {
        buckets.push(DrawBucket { geometry, material, clusters: Vec::new() });
        buckets.len() - 1
    });
    &mut buckets[index]
}

fn pack(
    tile: &ClusteredTile,
    batch: &ClusterBatch,
    cluster: &Cluster,
    corner: Vec3,
    near: f32,
) -> GpuCluster {
    let first_vertex = batch.geometry.vertices.as_ref().map_or(0, |it| it.allocation.first());
    [
        corner.x.to_bits(),
        corner.z.to_bits(),
        (tile.allocation.first() + cluster.first) << 8 | cluster.count,
        first_vertex << 8 | batch.geometry.vertex_bits,
        (near as u32) << 16 | tile.far as u32,
        batch.is_last.into(),
    ]
}

type CamerasAndShadowMaps<'w, 's> = Query<
    'w,
    's,
    (Entity, &'static ExtractedView, Option<&'static LightEntity>, Option<&'static RenderLayers>),
    Or<(With<Camera3d>, With<LightEntity>)>,
>;

pub(super) fn cull(
    (plants, uniform): (Res<ExtractedPlants>, Res<SharedUniformBuffer>),
    (views, lamps): (CamerasAndShadowMaps, Query<&ExtractedPointLight>),
    (device, queue): (Res<RenderDevice>, Res<RenderQueue>),
    mut lists: ResMut<PlantDrawLists>,
) {
    lists.by_view.clear();
    lists.instances.clear();
    lists.index_buffers.retain(|(geometry, _)| Arc::strong_count(geometry) > 1);
    for (entity, view, light, layers) in &views {
        if layers.is_some_and(|layers| !layers.intersects(&plants.render_layers)) {
            continue;
        }
        let lamp = match light {
            Some(LightEntity::Point { light_entity, .. } | LightEntity::Spot { light_entity }) => {
                lamps.get(*light_entity).ok()
            }
            _ => None,
        };
        // Bevy shrinks a shadow map that is too large for the device, but not its viewport.
        let is_true_size = view.viewport.z <= device.limits().max_texture_dimension_2d;
        let view = CullingView::new(view, light, lamp.map(|lamp| lamp.range), &plants);
        let draws = visible_clusters(&plants, &view, uniform.get()).into_iter().map(|bucket| {
            let first = lists.instances.len() as u32;
            lists.instances.extend(bucket.clusters.into_iter().map(|(_, cluster)| cluster));
            PlantDraw {
                material: bucket.material,
                indices: lists.index_buffer(bucket.geometry, &device),
                index_count: bucket.geometry.indices.len() as u32,
                instances: first..lists.instances.len() as u32,
            }
        });
        let draws = draws.collect();
        lists.by_view.insert(entity, (draws, view.scissor.filter(|_| is_true_size)));
    }
    // Room to spare, or the buffer would be replaced whenever one more cluster comes into view.
    let capacity = lists.instances.len().next_power_of_two();
    lists.instances.reserve(capacity, &device);
    lists.instances.write_buffer(&device, &queue);
}
