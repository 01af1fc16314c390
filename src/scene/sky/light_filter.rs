//! Reddens and dims the sun and the moon in the views that lack Bevy's atmosphere.
//!
//! The atmosphere needs the lights as they are above the air, and filters them itself. A light has one
//! colour for all cameras, so the other views get theirs in their own copies of Bevy's light uniform.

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

use super::{atmosphere::PlanetAir, lights::Luminary, sky_view::ALTITUDE};

/// The share of each of our lights that gets through the air.
#[derive(Resource, Default)]
struct Transmittances(Vec<(MainEntity, Vec3)>);

pub(super) fn plugin(app: &mut App) {
    app.sub_app_mut(RenderApp)
        .init_resource::<Transmittances>()
        .add_systems(ExtractSchedule, extract)
        .add_systems(Render, filter.in_set(RenderSystems::PrepareResources));
}

fn extract(
    air: Extract<Option<Res<PlanetAir>>>,
    lights: Extract<Query<(Entity, &GlobalTransform), With<Luminary>>>,
    mut transmittances: ResMut<Transmittances>,
) {
    let Some(air) = air.as_ref() else { return };
    let through_air = |(light, place): (Entity, &GlobalTransform)| {
        (light.into(), air.transmittance(ALTITUDE, *place.back()))
    };
    transmittances.0 = lights.iter().map(through_air).collect();
}

type PlainViews<'w, 's> = Query<
    'w,
    's,
    (&'static ViewLightsUniformOffset, Option<&'static RenderLayers>),
    (With<ExtractedCamera>, Without<ExtractedAtmosphere>),
>;

fn filter(
    (transmittances, uniforms, queue): (Res<Transmittances>, Res<LightMeta>, Res<RenderQueue>),
    lights: Query<(Entity, &MainEntity, &ExtractedDirectionalLight, &RenderLayers)>,
    views: PlainViews,
) {
    let Some(buffer) = uniforms.view_gpu_lights.buffer() else { return };
    // The order and the layout are those of Bevy's `prepare_lights`: a view's uniform starts with its
    // directional lights, and a light's colour follows its cascades.
    let mut lights: Vec<_> = lights.iter().collect();
    lights.sort_by_key(|(entity, _, light, _)| {
        (light.volumetric, light.shadow_maps_enabled, *entity)
    });
    let light_size = GpuDirectionalLight::min_size().get();
    let color_offset = MAX_CASCADES_PER_LIGHT as u64 * GpuDirectionalCascade::min_size().get();
    for (uniform, layers) in &views {
        let seen = lights.iter().filter(|(.., own)| own.intersects(layers.unwrap_or_default()));
        for (slot, (_, entity, light, _)) in (0..).zip(seen.take(MAX_DIRECTIONAL_LIGHTS)) {
            if let Some((_, share)) = transmittances.0.iter().find(|(own, _)| own == *entity) {
                let color = light.color.to_vec3() * light.illuminance * share;
                let offset = u64::from(uniform.offset) + slot * light_size + color_offset;
                queue.write_buffer(
                    buffer,
                    offset,
                    color.to_array().map(f32::to_le_bytes).as_flattened(),
                );
            }
        }
    }
}
