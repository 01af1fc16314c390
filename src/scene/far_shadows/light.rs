//! Picks the directional light that the far shadows follow.

use bevy::{
    camera::visibility::RenderLayers,
    ecs::system::SystemParam,
    light::{CascadeShadowConfig, Cascades},
    prelude::*,
};

use crate::scene::shadow_casters::COARSE_TEXEL;

/// Shadow maps that reach this many metres probably have a coarse cascade, so its casters are built
/// even before a camera is active.
const LONG_SHADOW_RANGE: f32 = 2000.0;

type LightData = (
    Entity,
    &'static DirectionalLight,
    &'static InheritedVisibility,
    Option<&'static RenderLayers>,
    &'static CascadeShadowConfig,
    &'static Cascades,
);

#[derive(SystemParam)]
pub(super) struct ShadowLights<'w, 's> {
    lights: Query<'w, 's, LightData>,
    transforms: TransformHelper<'w, 's>,
}

impl ShadowLights<'_, '_> {
    /// The direction to the brightest light that casts shadows on `layers`, which `lighting.wgsl`
    /// also picks, and whether any such light has a coarse cascade.
    pub fn brightest(&self, layers: &RenderLayers) -> Option<(Vec3, bool)> {
        let casting = || {
            self.lights.iter().filter(|(_, light, shown, own, ..)| {
                light.shadow_maps_enabled
                    && shown.get()
                    && own.unwrap_or_default().intersects(layers)
            })
        };
        let brightness = |light: &DirectionalLight| {
            light.illuminance * light.color.to_linear().to_vec3().max_element()
        };
        let (entity, ..) = casting().max_by(|a, b| brightness(a.1).total_cmp(&brightness(b.1)))?;
        let to_light = self
            .transforms
            .compute_global_transform(entity)
            .ok()?
            .affine()
            .transform_vector3(Vec3::Z);
        let has_coarse_cascade = casting().any(|(.., config, cascades)| {
            config.bounds.last().is_some_and(|&range| range >= LONG_SHADOW_RANGE)
                || cascades.cascades.values().flatten().any(|it| it.texel_size >= COARSE_TEXEL)
        });
        Some((to_light.try_normalize()?, has_coarse_cascade))
    }
}
