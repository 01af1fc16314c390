//! Draws the clusters of plants by GPU instancing, within Bevy's own render phases.
//!
//! Each plant material has a *proxy*: an entity with a mesh of no size. Bevy queues the proxy for
//! every view, prepass and shadow map that sees it, and specialises its pipeline. The material's
//! draw functions then ignore the mesh, and draw the clusters that survive culling for that view.
//!
//! Foliage has an overdraw of 10 or more, so each material has a second proxy that writes only
//! depth, before the ground is drawn. The colour pass and the ground then shade only what is seen.

mod commands;
mod culling;
mod view;

use std::sync::Arc;

use bevy::{
    camera::visibility::{NoFrustumCulling, RenderLayers},
    ecs::entity_disabling::Disabled,
    light::NotShadowCaster,
    mesh::{Indices, PrimitiveTopology},
    pbr::wireframe::NoWireframe,
    prelude::*,
    render::{
        Extract, GpuResourceAppExt, Render, RenderApp, RenderSystems,
        batching::NoAutomaticBatching, sync_world::MainEntityHashMap,
    },
};

pub use self::commands::{DrawCount, PlantDrawCounts};
use super::{
    PlantSystems,
    batch::clusters::ClusteredTile,
    material_cache::{LibraryMaterials, PlantMaterialCache, TileMaterials},
    model::MaterialKey,
    tiles::PlantTile,
};
use crate::scene::{
    material::TypeErasedMaterial,
    quality::QualityProfile,
    shadow_casters::CasterVolumes,
    streaming::TerrainStreaming,
    visibility::{HiddenWithTerrain, OnTerrainRenderLayers},
};

#[derive(Component, Clone, Copy, PartialEq)]
#[require(
    HiddenWithTerrain,
    OnTerrainRenderLayers,
    NoFrustumCulling,
    NoWireframe,
    Name::new("Plants")
)]
struct PlantProxy {
    /// The colour material of the clusters that the proxy draws.
    material: AssetId<TypeErasedMaterial>,
    is_depth_only: bool,
    is_impostor: bool,
}

#[derive(Resource)]
struct ProxyMesh(Handle<Mesh>);

/// What the render world knows of the plants in this frame.
#[derive(Resource, Default)]
struct ExtractedPlants {
    /// Each tile with the position of its minimum corner, and its materials.
    tiles: Vec<(Arc<ClusteredTile>, Vec3, Arc<LibraryMaterials>)>,
    proxies: MainEntityHashMap<PlantProxy>,
    render_layers: RenderLayers,
    profile: QualityProfile,
    caster_volumes: CasterVolumes,
}

pub(super) fn plugin(app: &mut App) {
    // Bevy's prepass warns about a mesh without normals, and meshes without indices cost each view
    // a further bind group.
    let mesh = Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, vec![Vec3::ZERO; 3])
        .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, vec![Vec3::Y; 3])
        .with_inserted_indices(Indices::U16(vec![0, 1, 2]));
    let (mesh, counts) = (ProxyMesh(app.world_mut().add_asset(mesh)), PlantDrawCounts::default());
    app.insert_resource(mesh)
        .insert_resource(counts.clone())
        .add_systems(PostUpdate, keep_proxies.in_set(PlantSystems::Stream));
    let Some(renderer) = app.get_sub_app_mut(RenderApp) else { return };
    renderer
        .insert_resource(counts)
        .init_resource::<ExtractedPlants>()
        .init_gpu_resource::<culling::PlantDrawLists>()
        .add_systems(ExtractSchedule, extract)
        .add_systems(Render, culling::cull.in_set(RenderSystems::PrepareResources));
    commands::add(renderer);
}

type AnyProxy = (With<PlantProxy>, Allow<Disabled>);

/// Keeps a proxy for each material that is in use, even after the game has despawned it.
fn keep_proxies(
    mut commands: Commands,
    (cache, mesh): (Res<PlantMaterialCache>, Res<ProxyMesh>),
    proxies: Query<(Entity, &MeshMaterial3d<TypeErasedMaterial>), AnyProxy>,
) {
    let mut unused: Vec<_> = proxies.iter().collect();
    for (&key, pair) in cache.in_use().flatten() {
        for (handle, is_depth_only) in [(&pair.color, false), (&pair.depth, true)] {
            if unused.extract_if(.., |(_, has)| has.0 == *handle).count() > 0 {
                continue;
            }
            let is_impostor = key == MaterialKey::Impostors;
            let proxy = PlantProxy { material: pair.color.id(), is_depth_only, is_impostor };
            let drawn = (Mesh3d(mesh.0.clone()), MeshMaterial3d(handle.clone()));
            // A batch costs a bind group in every frame, but only batches are drawn before the ground.
            match is_depth_only {
                true => commands.spawn((proxy, drawn, NotShadowCaster)),
                false => commands.spawn((proxy, drawn, NoAutomaticBatching)),
            };
        }
    }
    unused.into_iter().for_each(|(entity, _)| commands.entity(entity).try_despawn());
}

fn extract(
    tiles: Extract<Query<(&PlantTile, &Transform, &TileMaterials)>>,
    proxies: Extract<Query<(Entity, &PlantProxy)>>,
    settings: Extract<(Res<TerrainStreaming>, Res<QualityProfile>, Res<CasterVolumes>)>,
    mut plants: ResMut<ExtractedPlants>,
) {
    let (streaming, profile, volumes) = &*settings;
    let shown = tiles.iter().filter(|_| streaming.visible);
    *plants = ExtractedPlants {
        tiles: shown
            .map(|(tile, at, materials)| (tile.0.clone(), at.translation, materials.0.clone()))
            .collect(),
        proxies: proxies.iter().map(|(entity, &proxy)| (entity.into(), proxy)).collect(),
        render_layers: streaming.render_layers.clone(),
        profile: **profile,
        caster_volumes: CasterVolumes::clone(volumes),
    };
}
