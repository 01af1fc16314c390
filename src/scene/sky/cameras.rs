//! Adds to each camera the components that its kind of sky needs, and removes them when the kind
//! changes.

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
    atmosphere::{ActiveAtmosphere, AtmosphereAvailability},
    cloud_cover::WeatherFog,
    environment::SharedEnvironmentLight,
    selection::{SkySelectionInput, choose},
    sky_view::SkyViewLut,
};
use crate::{
    scene::{
        lifecycle::{has_oblique_near_plane, is_orthographic},
        ownership::{owner, provide, provide_and_update},
        streaming::TerrainStreaming,
    },
    terrain::Terrain,
};

/// Marks a camera whose `Tonemapping` was set explicitly, even if to the same value as Bevy's
/// default.
#[derive(Component)]
pub(super) struct ExplicitTonemapping;

/// Marks cameras whose `Tonemapping` was inserted explicitly, not as a required component.
///
/// Bevy lists a bundle's own components before the required ones, and `Camera3d` requires a render
/// graph just before `Tonemapping`. So a `Tonemapping` listed after the graph is the default one.
pub(super) fn mark_tonemapping(
    insert: On<Insert, Tonemapping>,
    mut commands: Commands,
    components: &bevy::ecs::component::Components,
) {
    let (graph, tonemapping) =
        (components.component_id::<CameraRenderGraph>(), components.component_id::<Tonemapping>());
    let mut earlier = insert.trigger().components.iter().take_while(|&&id| Some(id) != tonemapping);
    if earlier.all(|&id| Some(id) != graph) {
        commands.entity(insert.entity).try_insert(ExplicitTonemapping);
    }
}

/// Chooses each camera's sky, and adds or removes its atmosphere, HDR, environment light and fog.
///
/// This is an exclusive system so that its writes get a change tick that no system of the game
/// shares. [`owner`] relies on that tick to tell the plugin's components from the game's.
pub(super) fn configure(
    world: &mut World,
    cameras: &mut QueryState<EntityRef, With<Camera>>,
    windows: &mut QueryState<Entity, With<PrimaryWindow>>,
) {
    let (window, streaming) = (windows.iter(world).next(), world.resource::<TerrainStreaming>());
    let (mut views, mut inactive) = (Vec::new(), Vec::new());
    for camera in cameras.iter(world) {
        match describe(camera, window, &streaming.render_layers) {
            Some(view) => views.push(view),
            None => inactive.push(camera.id()),
        }
    }
    let &AtmosphereAvailability { has_planet, may_assign, .. } = world.resource();
    let skies = choose(&views, has_planet, may_assign);
    let active = views.iter().zip(skies).map(|(view, sky)| (view.entity, sky, view.sees_land));
    for (entity, sky, sees_land) in active.chain(inactive.iter().map(|&it| (it, default(), false)))
    {
        let fog = fog(world, entity, sky.has_atmosphere).filter(|_| sees_land);
        let light = EnvironmentMapLight::clone(world.resource::<SharedEnvironmentLight>());
        let Ok(mut camera) = world.get_entity_mut(entity) else { continue };
        if camera.get() != Some(&sky) {
            camera.insert(sky);
        }
        let has_default_tonemapping = !camera.contains::<ExplicitTonemapping>()
            && camera.get() == Some(&Tonemapping::default());
        if sees_land && has_default_tonemapping {
            // `mark_tonemapping` sees this as an explicit choice, so it happens only once.
            camera.insert(Tonemapping::AcesFitted);
        }
        // Ray march, because the lookup-texture mode draws a line across mountains that rise above
        // the horizon.
        let settings =
            AtmosphereSettings { rendering_method: AtmosphereMode::Raymarched, ..default() };
        // `AtmosphereSettings` requires `Hdr`, so `Hdr` is added before it and removed after it.
        if sky.needs_hdr {
            provide(&mut camera, Some(Hdr));
        }
        provide(&mut camera, sky.has_atmosphere.then_some(settings));
        provide(&mut camera, sky.needs_hdr.then_some(Hdr));
        // Bevy turns either of these components into an `EnvironmentMapLight`, but only on a camera
        // that has none, so the plugin's light would block the game's.
        let makes_own_light = camera.contains::<GeneratedEnvironmentMapLight>()
            || camera.contains::<AtmosphereEnvironmentMapLight>();
        provide(&mut camera, (sees_land && !makes_own_light).then_some(light));
        provide_and_update(&mut camera, fog);
    }
}

/// Collects the facts about a camera that decide its sky. Returns `None` for an inactive camera.
fn describe(
    entity: EntityRef,
    window: Option<Entity>,
    land: &RenderLayers,
) -> Option<SkySelectionInput> {
    let camera = entity.get::<Camera>().filter(|camera| camera.is_active)?;
    let clip_from_view = entity.get::<Projection>()?.get_clip_from_view();
    let space = entity.get::<CompositingSpace>();
    Some(SkySelectionInput {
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
        is_perspective: !is_orthographic(clip_from_view) && !has_oblique_near_plane(clip_from_view),
        converts_colors: entity.get::<Tonemapping>().is_some_and(Tonemapping::is_enabled)
            || space.is_some_and(|space| *space != CompositingSpace::Linear),
        hdr: owner::<Hdr>(entity),
        atmosphere: owner::<AtmosphereSettings>(entity),
    })
}

/// The distance fog that imitates the atmosphere for a camera without one, plus the weather's fog. An
/// orthographic camera gets none, since its distance from the scene is arbitrary.
fn fog(world: &World, entity: Entity, has_atmosphere: bool) -> Option<DistanceFog> {
    let camera = world.get_entity(entity).ok()?;
    if is_orthographic(camera.get::<Projection>()?.get_clip_from_view()) {
        return None;
    }
    let (sky, air) =
        (world.get_resource::<SkyViewLut>()?, world.get_resource::<ActiveAtmosphere>()?);
    let (transform, exposure) = (camera.get::<GlobalTransform>()?, camera.get::<Exposure>()?);
    let altitude = transform.translation().y - world.resource::<Terrain>().sea_level();
    let forward = transform.affine().transform_vector3(Vec3::NEG_Z);
    let haze = || sky.fog(air, altitude, forward, exposure.exposure());
    match camera.get::<WeatherFog>() {
        Some(fog) => Some(fog.added_to(haze(), has_atmosphere, exposure.exposure())),
        None => (!has_atmosphere).then(haze),
    }
}
