//! A picking backend that raycasts against the terrain's heights, since chunk meshes exist only on
//! the GPU.

use bevy::{
    camera::visibility::RenderLayers,
    picking::PickingSystems,
    picking::backend::{HitData, PointerHits, ray::RayMap},
    prelude::*,
};

use super::{
    lifecycle::{DrawLimits, LodViews},
    singleton::SingletonEntity,
};
use crate::terrain::Terrain;

/// Marks the entity that represents all the ground in picking. The entity exists from `Startup` on.
/// If the game despawns it, a new one is spawned, so observe `Add` to attach components or
/// observers that must always be there.
///
/// Each hit has a position and a normal. Insert `Pickable::IGNORE` on it to turn picking off.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::{prelude::*, TerrainSurface}};
/// fn watch_clicks(mut commands: Commands, surface: Single<Entity, With<TerrainSurface>>) {
///     commands.entity(*surface).observe(|click: On<Pointer<Click>>| {
///         info!("clicked the ground at {:?}", click.hit.position);
///     });
/// }
/// ```
#[derive(Component, Clone, Copy, Debug)]
#[require(Name::new("Terrain"))]
#[non_exhaustive]
pub struct TerrainSurface;

pub(crate) fn plugin(app: &mut App) {
    app.world_mut().spawn(TerrainSurface);
    let respawn =
        |mut entity: SingletonEntity<TerrainSurface>| _ = entity.keep(true, || TerrainSurface);
    app.add_systems(First, respawn).add_systems(PreUpdate, pick.in_set(PickingSystems::Backend));
}

#[allow(clippy::too_many_arguments, reason = "a system's arguments are its data")]
fn pick(
    rays: Res<RayMap>,
    terrain: Res<Terrain>,
    draw_limits: Res<DrawLimits>,
    viewers: Res<LodViews>,
    #[cfg(feature = "mesh")] streaming: Res<crate::scene::streaming::TerrainStreaming>,
    surface: Single<(Entity, Option<&Pickable>), With<TerrainSurface>>,
    cameras: Query<(&Camera, Option<&RenderLayers>), With<Camera3d>>,
    mut hits: MessageWriter<PointerHits>,
) {
    #[cfg(feature = "mesh")]
    let (is_visible, layers) = (streaming.visible, &streaming.render_layers);
    #[cfg(not(feature = "mesh"))]
    let (is_visible, layers) = (true, &RenderLayers::default());
    let (surface, pickable) = *surface;
    if !is_visible || pickable == Some(&Pickable::IGNORE) {
        return;
    }

    for (id, &ray) in rays.iter() {
        let Ok((camera, seen)) = cameras.get(id.camera) else { continue };
        // The view distance is horizontal and measured from the viewers, and the camera may be far
        // from them.
        let start = terrain.to_world(ray.origin.xz());
        let setback =
            viewers.iter().map(|viewer| viewer.position.xz().distance(start)).reduce(f64::min);
        let reach =
            (draw_limits.distance + setback.unwrap_or(0.0) as f32) / ray.direction.xz().length();
        if layers.intersects(seen.unwrap_or_default())
            && let Some(hit) = terrain.raycast_prepared(ray, reach)
            && draw_limits.contains(terrain.to_world(hit.position.xz()))
        {
            let data = HitData::new(id.camera, hit.distance, Some(hit.position), Some(*hit.normal));
            hits.write(PointerHits::new(id.pointer, vec![(surface, data)], camera.order as f32));
        }
    }
}
