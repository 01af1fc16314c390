//! The weather around each camera: its fog, its rain and snow, and the light under its clouds.

use bevy::{camera::Exposure, pbr::FogFalloff, prelude::*};

use super::daylight::{DaylightSource, SUN_THROUGH_CLOUD, overcast_light};
use crate::{
    forecast::{Air, WeatherClock},
    scene::{
        lifecycle::{LodViews, ShownTerrain, TerrainCameras, TerrainSystems, is_orthographic},
        ownership::provide_and_update,
        shared_uniform::{CameraWeather, SharedUniform},
        sky::{CloudCover, WeatherFog},
        streaming::TerrainStreaming,
    },
};

/// The haze that a deck of cloud brings, as the fraction of the light that is lost in a metre.
const OVERCAST_EXTINCTION: f32 = 3e-5;
/// A camera is in a cave if it is this many metres under the ground.
const CAVE_DEPTH: f32 = 1.0;

/// Keeps falling rain and snow out of a camera's view, as under a roof. A camera that is under the
/// ground or under water is sheltered without it.
#[derive(Component, Clone, Copy, Debug, Default, Reflect)]
#[type_path = "bevy_diamond_square"]
#[reflect(Component, Default)]
pub struct Sheltered;

pub(super) fn plugin(app: &mut App) {
    let systems = (update, give_fog.run_if(|daylight: DaylightSource| !daylight.has_sky_plugin()));
    app.register_type::<Sheltered>().init_resource::<CloudCover>().add_systems(
        PostUpdate,
        systems.chain().after(TerrainSystems::Dress).before(TerrainSystems::Report),
    );
}

type CameraData<'a> =
    (Entity, (&'a Camera, &'a Projection), Has<Sheltered>, Option<&'a mut WeatherFog>);

fn update(
    mut commands: Commands,
    (terrain, clock, daylight): (Res<ShownTerrain>, Res<WeatherClock>, DaylightSource),
    (cameras, transforms, viewers): (TerrainCameras, TransformHelper, Res<LodViews>),
    (mut all_cameras, streaming): (Query<CameraData, With<Camera3d>>, Res<TerrainStreaming>),
    (mut uniform, mut cover): (ResMut<SharedUniform>, ResMut<CloudCover>),
) {
    let is_shown = streaming.visible && !terrain.is_empty();
    let has_sky_plugin = daylight.has_sky_plugin();
    // What all cameras share is that of the first viewer.
    let first = viewers.first().map_or(terrain.origin(), |viewer| viewer.position.xz());
    let air = Air::new(&terrain, &clock, first);
    let radiance = overcast_light(daylight.get(), air.total_precipitation());
    let mut per_camera = Vec::new();
    for (camera, (camera_settings, projection), is_sheltered, fog) in &mut all_cameras {
        let has_weather = is_shown && cameras.viewing_terrain().any(|other| other == camera);
        let Some(transform) =
            transforms.compute_global_transform(camera).ok().filter(|_| has_weather)
        else {
            // The fog is cleared and not removed, since that would compile other pipelines.
            fog.into_iter().for_each(|mut fog| (fog.extinction, fog.overcast) = (0.0, 0.0));
            continue;
        };
        let position = transform.translation();
        // An orthographic camera stands at an arbitrary distance, so it gets the ground's weather.
        let point = match cameras.lod_view(camera, &transform, default(), &terrain) {
            Some(view) if is_orthographic(projection.get_clip_from_view()) => view.position,
            _ => terrain.to_world(position.xz()).extend(position.y.into()).xzy(),
        };
        let (air, height) = (Air::new(&terrain, &clock, point.xz()), point.y as f32);
        let (overcast, falling) = (air.overcast(height), air.precipitation(height));
        let extinction = air.fog_extinction(height)
            + air.precipitation_extinction(height)
            + OVERCAST_EXTINCTION * overcast;
        let is_prepared = terrain.is_prepared_at(position.xz());
        let ground = is_prepared.then(|| terrain.ground_at(position.xz())).flatten();
        let (above_ground, depth) =
            ground.map_or((f32::INFINITY, 0.0), |it| (position.y - it.position.y, it.water_depth));
        let is_in_cave = above_ground < -CAVE_DEPTH;
        // A mirror's camera stands under the water that reflects, but looks from its surface.
        let is_submerged =
            !is_in_cave && depth > 0.0 && above_ground < depth && !camera_settings.invert_culling;
        let precipitation =
            if is_sheltered || is_in_cave || is_submerged { Vec2::ZERO } else { falling };
        let is_submerged = is_submerged.into();
        per_camera.push(CameraWeather {
            position,
            overcast,
            precipitation,
            extinction,
            is_submerged,
        });
        let wanted = WeatherFog { extinction, overcast, radiance };
        match fog {
            Some(mut fog) => *fog = wanted,
            None => _ = commands.entity(camera).try_insert(wanted),
        }
    }

    // The light itself is dimmed for the game's own materials, but only as far as every camera is
    // under the deck, since the clear sky darkens with it.
    let overcast = per_camera.iter().map(|camera| camera.overcast).reduce(f32::min).unwrap_or(0.0);
    let sun_share = if has_sky_plugin { 1.0.lerp(SUN_THROUGH_CLOUD, overcast) } else { 1.0 };
    *cover = CloudCover { overcast, radiance, sun_share };
    uniform.wind = air.wind;
    let out = &mut uniform.weather;
    (out.sun_dimming, out.overcast_light) = (sun_share, radiance);
    out.climate = vec2(air.climate.warmth, air.climate.wetness);
    per_camera.truncate(out.cameras.len());
    out.cameras[..per_camera.len()].copy_from_slice(&per_camera);
    out.camera_count = per_camera.len() as u32;
}

/// Gives cameras the weather's fog in an app without the sky plugin, which otherwise does so.
fn give_fog(
    world: &mut World,
    cameras: &mut QueryState<(Entity, &WeatherFog, &Projection, &Exposure)>,
) {
    let fog =
        |(camera, fog, projection, exposure): (Entity, &WeatherFog, &Projection, &Exposure)| {
            let fog = DistanceFog {
                color: LinearRgba::from_vec3(fog.radiance * exposure.exposure()).into(),
                falloff: FogFalloff::Exponential { density: fog.extinction },
                ..default()
            };
            (camera, (!is_orthographic(projection.get_clip_from_view())).then_some(fog))
        };
    for (camera, fog) in cameras.iter(world).map(fog).collect::<Vec<_>>() {
        provide_and_update(&mut world.entity_mut(camera), fog);
    }
}
