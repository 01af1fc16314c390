//! Reddens and dims sunlight and moonlight by the atmosphere's transmittance, in views that do not
//! use Bevy's atmosphere. A deck of cloud dims them in every view.
//!
//! Bevy's atmosphere needs each light's colour above the atmosphere, and attenuates the light
//! itself. A `DirectionalLight` has one colour for all cameras, so for the other views this module
//! overwrites the colour in each view's copy of Bevy's light uniform.

use bevy::{
    camera::visibility::RenderLayers,
    pbr::{
        ExtractedAtmosphere, ExtractedDirectionalLight, GpuDirectionalCascade, GpuDirectionalLight,
        LightMeta, MAX_CASCADES_PER_LIGHT, MAX_DIRECTIONAL_LIGHTS, ViewLightsUniformOffset,
    },
    prelude::*,
    render::{
        Extract, Render, RenderApp, RenderSystems, camera::ExtractedCamera,
        render_resource::ShaderType, renderer::RenderQueue, sync_world::MainEntity,
    },
};

use super::{
    atmosphere::ActiveAtmosphere, cloud_cover::CloudCover, lights::SunOrMoon, sky_view::ALTITUDE,
};

/// For the sun and the moon, the fraction of red, green and blue light that passes the atmosphere,
/// and the fraction of all light that passes the clouds.
#[derive(Resource, Default)]
struct LightTransmittances {
    air: Vec<(MainEntity, Vec3)>,
    clouds: f32,
}

pub(super) fn plugin(app: &mut App) {
    app.sub_app_mut(RenderApp)
        .init_resource::<LightTransmittances>()
        .add_systems(ExtractSchedule, extract)
        .add_systems(Render, filter.in_set(RenderSystems::PrepareResources));
}

fn extract(
    air: Extract<Option<Res<ActiveAtmosphere>>>,
    cover: Extract<Option<Res<CloudCover>>>,
    lights: Extract<Query<(Entity, &GlobalTransform), With<SunOrMoon>>>,
    mut transmittances: ResMut<LightTransmittances>,
) {
    let Some(air) = air.as_ref() else { return };
    let through_air = |(light, transform): (Entity, &GlobalTransform)| {
        (light.into(), air.transmittance(ALTITUDE, *transform.back()))
    };
    transmittances.air = lights.iter().map(through_air).collect();
    transmittances.clouds = cover.as_ref().map_or(1.0, |cover| cover.sun_share);
}

type CameraViews<'w, 's> = Query<
    'w,
    's,
    (&'static ViewLightsUniformOffset, Option<&'static RenderLayers>, Has<ExtractedAtmosphere>),
    With<ExtractedCamera>,
>;

fn filter(
    (transmittances, uniforms, queue): (Res<LightTransmittances>, Res<LightMeta>, Res<RenderQueue>),
    lights: Query<(Entity, &MainEntity, &ExtractedDirectionalLight, &RenderLayers)>,
    views: CameraViews,
) {
    let Some(buffer) = uniforms.view_gpu_lights.buffer() else { return };
    // This depends on the order and layout in Bevy's `prepare_lights`: a view's uniform starts with
    // its directional lights, and each light's colour follows its shadow cascades.
    let mut lights: Vec<_> = lights.iter().collect();
    lights.sort_by_key(|(entity, _, light, _)| {
        (light.volumetric, light.shadow_maps_enabled, *entity)
    });
    let light_size = GpuDirectionalLight::min_size().get();
    let color_offset = MAX_CASCADES_PER_LIGHT as u64 * GpuDirectionalCascade::min_size().get();
    for (uniform, layers, has_atmosphere) in &views {
        if has_atmosphere && transmittances.clouds == 1.0 {
            continue;
        }
        let seen = lights.iter().filter(|(.., lit)| lit.intersects(layers.unwrap_or_default()));
        for (slot, (_, entity, light, _)) in (0..).zip(seen.take(MAX_DIRECTIONAL_LIGHTS)) {
            if let Some((_, share)) = transmittances.air.iter().find(|(main, _)| main == *entity) {
                let share = if has_atmosphere { Vec3::ONE } else { *share } * transmittances.clouds;
                let color = light.color.to_vec3() * light.illuminance * share;
                let offset = u64::from(uniform.offset) + slot * light_size + color_offset;
                let bytes = color.to_array().map(f32::to_le_bytes);
                queue.write_buffer(buffer, offset, bytes.as_flattened());
            }
        }
    }
}
