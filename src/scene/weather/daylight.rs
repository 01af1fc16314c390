//! The light that falls on the clouds, and how much of it gets through them.

use std::f32::consts::PI;

use bevy::{camera::visibility::RenderLayers, ecs::system::SystemParam, prelude::*};

use crate::scene::{sky::Daylight, streaming::TerrainStreaming};

/// The fraction of the sunlight that passes straight through a cloud. Must match `cover.wgsl`.
pub(super) const SUN_THROUGH_CLOUD: f32 = 0.05;
/// The fraction of all light that a deck of cloud lets through: when dry, and in a downpour.
const THROUGH_DECK: [f32; 2] = [0.48, 0.24];
/// The hue of that light.
const DECK_TINT: Vec3 = Vec3::new(0.94, 1.0, 1.1);

/// Finds the daylight: the sky plugin's, or else that of the game's own lights.
#[derive(SystemParam)]
pub(super) struct DaylightSource<'w, 's> {
    of_sky: Option<Res<'w, Daylight>>,
    ambient: Res<'w, GlobalAmbientLight>,
    streaming: Res<'w, TerrainStreaming>,
    lights: Query<'w, 's, LightData>,
}

type LightData = (
    &'static DirectionalLight,
    &'static GlobalTransform,
    &'static InheritedVisibility,
    Option<&'static RenderLayers>,
);

impl DaylightSource<'_, '_> {
    pub fn has_sky_plugin(&self) -> bool {
        self.of_sky.is_some()
    }

    pub fn get(&self) -> Daylight {
        self.of_sky.as_deref().copied().unwrap_or_else(|| {
            let lights = self.lights.iter().filter(|(.., shown, layers)| {
                shown.get() && layers.unwrap_or_default().intersects(&self.streaming.render_layers)
            });
            let sun = lights.max_by(|a, b| a.0.illuminance.total_cmp(&b.0.illuminance));
            let lux =
                |light: &DirectionalLight| light.color.to_linear().to_vec3() * light.illuminance;
            Daylight {
                to_light: sun.map_or(Vec3::Y, |(_, transform, ..)| *transform.back()),
                sunlight: sun.map_or(Vec3::ZERO, |(light, ..)| lux(light)),
                skylight: self.ambient.color.to_linear().to_vec3() * self.ambient.brightness,
            }
        })
    }
}

/// The radiance of the underside of a deck of cloud from which `precipitation` falls, in cd/m².
pub(super) fn overcast_light(daylight: Daylight, precipitation: f32) -> Vec3 {
    // The lumpy top of a deck catches even a level sun.
    let above = daylight.sunlight * daylight.to_light.y.max(0.15) / PI + daylight.skylight;
    let grey = Vec3::splat(above.element_sum() / 3.0);
    grey.lerp(above, 0.25) * DECK_TINT * THROUGH_DECK[0].lerp(THROUGH_DECK[1], precipitation)
}
