//! Culls the clusters of plants for each camera and each shadow map, and uploads the survivors as
//! GPU instances.

use std::{ops::Range, sync::Arc};

use bevy::{
    camera::visibility::RenderLayers,
    ecs::entity::EntityHashMap,
    math::FloatOrd,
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
    for (tile, corner, materials) in
        plants.tiles.iter().filter(|(tile, corner, _)| view.sees(&tile.bounds, *corner))
    {
        for batch in &tile.batches {
            let (geometry, Some(near)) = (&batch.geometry, view.near_edge(batch)) else { continue };
            let Some(material) = materials.get(&geometry.material_key).map(|pair| pair.color.id())
            else {
                continue;
            };
            let found = buckets
                .iter()
                .position(|it| Arc::ptr_eq(it.geometry, geometry) && it.material == material);
            let index = found.unwrap_or_else(|| {
                buckets.push(DrawBucket { geometry, material, clusters: Vec::new() });
                buckets.len() - 1
            });
            for cluster in batch.clusters.iter().filter(|it| view.sees(&it.bounds, *corner)) {
                let centre = *corner + cluster.roots.0;
                let distances = viewers.lod_distances(centre, cluster.roots.1);
                if distances.start < tile.far && distances.end >= FADE_START * near {
                    let packed = pack(tile, batch, cluster, *corner, near);
                    buckets[index].clusters.push((FloatOrd(view.depth_of(centre)), packed));
                }
            }
        }
    }
    buckets.retain(|bucket| !bucket.clusters.is_empty());
    buckets.iter_mut().for_each(|it| it.clusters.sort_unstable_by_key(|&(depth, _)| depth));
    buckets.sort_unstable_by_key(|bucket| bucket.clusters[0].0);
    buckets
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
