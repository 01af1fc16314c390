//! Gives each of the game's cameras the components of its sky, and takes them back when it has another.

use bevy::{
    camera::{
        CompositingSpace, Exposure, Hdr, MsaaWriteback, RenderTarget, visibility::RenderLayers,
    },
    core_pipeline::tonemapping::Tonemapping,
    light::{AtmosphereEnvironmentMapLight, GeneratedEnvironmentMapLight, Skybox},
    pbr::{AtmosphereMode, AtmosphereSettings},
    prelude::*,
    render::camera::CameraRenderGraph,
    window::PrimaryWindow,
};

use super::{
    atmosphere::{AtmosphereUse, PlanetAir},
    environment::SkyLight,
    loan::{lend, lend_latest, owner},
    sky_view::SkyView,
    views::{View, choose},
};
use crate::{
    scene::{
        lifecycle::{has_oblique_near_plane, is_orthographic},
        streaming::TerrainStreaming,
    },
    terrain::Terrain,
};

/// Marks a camera whose `Tonemapping` somebody has chosen, even if it is the same as Bevy's default.
#[derive(Component)]
pub(super) struct ChosenTonemapping;

/// Bevy lists a bundle's own components before those that they require, and `Camera3d` requires a render
/// graph just before `Tonemapping`. So a `Tonemapping` that follows the graph was added by default.
pub(super) fn notice_tonemapping(
    insert: On<Insert, Tonemapping>,
    mut commands: Commands,
    components: &bevy::ecs::component::Components,
) {
    let (graph, tonemapping) =
        (components.component_id::<CameraRenderGraph>(), components.component_id::<Tonemapping>());
    let mut earlier = insert.trigger().components.iter().take_while(|&&id| Some(id) != tonemapping);
    if earlier.all(|&id| Some(id) != graph) {
        commands.entity(insert.entity).try_insert(ChosenTonemapping);
    }
}

/// It has the whole world, so that what it writes has a change tick that no system of the game's shares.
pub(super) fn equip(
    world: &mut World,
    cameras: &mut QueryState<EntityRef, With<Camera>>,
    windows: &mut QueryState<Entity, With<PrimaryWindow>>,
) {
    let (window, streaming) = (windows.iter(world).next(), world.resource::<TerrainStreaming>());
    let (mut views, mut resting) = (Vec::new(), Vec::new());
    for camera in cameras.iter(world) {
        match describe(camera, window, &streaming.render_layers) {
            Some(view) => views.push(view),
            None => resting.push(camera.id()),
        }
    }
    let &AtmosphereUse { has_planet, may_lend } = world.resource();
    let skies = choose(&views, has_planet, may_lend);
    let active = views.iter().zip(skies).map(|(view, sky)| (view.entity, sky, view.sees_land));
    for (entity, sky, sees_land) in active.chain(resting.iter().map(|&it| (it, default(), false))) {
        let fog = fog(world, entity).filter(|_| sees_land && !sky.has_atmosphere);
        let light = EnvironmentMapLight::clone(world.resource::<SkyLight>());
        let Ok(mut camera) = world.get_entity_mut(entity) else { continue };
        if camera.get() != Some(&sky) {
            camera.insert(sky);
        }
        if sees_land && !camera.contains::<ChosenTonemapping>() {
            let unchosen = camera.get::<Tonemapping>().filter(|own| **own == default());
            if unchosen.is_some() {
                // This counts as a choice, so it is made only once.
                camera.insert(Tonemapping::AcesFitted);
            }
        }
        // The lookup textures leave a line across mountains that rise through the horizon.
        let settings =
            AtmosphereSettings { rendering_method: AtmosphereMode::Raymarched, ..default() };
        // The settings require `Hdr`, so they are the last to come and the first to go.
        if sky.needs_hdr {
            lend(&mut camera, Some(Hdr));
        }
        lend(&mut camera, sky.has_atmosphere.then_some(settings));
        lend(&mut camera, sky.needs_hdr.then_some(Hdr));
        // Bevy turns each of these into an `EnvironmentMapLight`, but only on a camera that has none.
        let makes_own_light = camera.contains::<GeneratedEnvironmentMapLight>()
            || camera.contains::<AtmosphereEnvironmentMapLight>();
        lend(&mut camera, (sees_land && !makes_own_light).then_some(light));
        lend_latest(&mut camera, fog);
    }
}

/// Nothing, for a camera that is not active.
fn describe(entity: EntityRef, window: Option<Entity>, land: &RenderLayers) -> Option<View> {
    let camera = entity.get::<Camera>().filter(|camera| camera.is_active)?;
    let clip_from_view = entity.get::<Projection>()?.get_clip_from_view();
    Some(View {
        entity: entity.id(),
        target: entity.get::<RenderTarget>()?.normalize(window),
        order: camera.order,
        viewport: camera.physical_viewport_rect().unwrap_or_default(),
        clear_color: camera.clear_color,
        has_msaa_writeback: camera.msaa_writeback != MsaaWriteback::Off
            && entity.get::<Msaa>() != Some(&Msaa::Off),
        sees_land: entity.contains::<Camera3d>()
            && land.intersects(entity.get::<RenderLayers>().unwrap_or_default()),
        has_skybox: entity.contains::<Skybox>(),
        has_plain_perspective: !is_orthographic(clip_from_view)
            && !has_oblique_near_plane(clip_from_view),
        converts_colors: entity.get::<Tonemapping>().is_some_and(Tonemapping::is_enabled)
            || entity
                .get()
                .is_some_and(|space: &CompositingSpace| *space != CompositingSpace::Linear),
        hdr: owner::<Hdr>(entity),
        atmosphere: owner::<AtmosphereSettings>(entity),
    })
}

/// An orthographic camera stands at no particular distance, so it has no air to see through.
fn fog(world: &World, entity: Entity) -> Option<DistanceFog> {
    let camera = world.get_entity(entity).ok()?;
    if is_orthographic(camera.get::<Projection>()?.get_clip_from_view()) {
        return None;
    }
    let (sky, air) = (world.get_resource::<SkyView>()?, world.get_resource::<PlanetAir>()?);
    let (place, exposure) = (camera.get::<GlobalTransform>()?, camera.get::<Exposure>()?);
    let altitude = place.translation().y - world.resource::<Terrain>().sea_level();
    Some(sky.fog(air, altitude, place.affine().transform_vector3(Vec3::NEG_Z), exposure.exposure()))
}
