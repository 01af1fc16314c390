//! The directional lights of the sun and the moon.

use bevy::{
    camera::visibility::RenderLayers, ecs::entity_disabling::Disabled, light::CascadeShadowConfig,
    pbr::MAX_DIRECTIONAL_LIGHTS, prelude::*,
};

use super::{overridable::Overridable, settings::ValidSkySettings, shadow_maps::SunCascades};
use crate::scene::{singleton::SingletonEntity, streaming::TerrainStreaming};

/// The sun's illuminance above the atmosphere, in lux, chosen to suit Bevy's default exposure.
const SUNLIGHT: f32 = 9000.0;
/// The moon's illuminance in lux. It is far brighter than the real moon, so that night is playable.
const MOONLIGHT: f32 = 900.0;
const MOON_COLOR: Color = Color::srgb(0.62, 0.74, 1.0);
/// The sine of the sun's elevation at which the moon has its full strength.
const NIGHTFALL: f32 = -0.15;
/// The sine of the sun's elevation below which no direct sunlight reaches the ground.
const SUNSET: f32 = -0.02;

/// Marks the sun's `DirectionalLight`. Its colour and illuminance are those above the atmosphere.
///
/// The plugin rotates the light with the time of day. It also sets the light's colour, illuminance,
/// shadows, `CascadeShadowConfig` and `RenderLayers`, but leaves any of these alone once you have
/// set it yourself. The moon copies the sun's cascades and render layers.
#[derive(Component, Clone, Copy, Debug)]
#[require(SunOrMoon::Sun, Name::new("Sun"))]
#[non_exhaustive]
pub struct TerrainSun;

#[derive(Component)]
#[require(SunOrMoon::Moon, Name::new("Moon"))]
pub(super) struct Moon;

#[derive(Component, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[require(DirectionalLight, RenderLayers, OverridableLight)]
pub(super) enum SunOrMoon {
    Sun,
    Moon,
}

/// The bounds, overlap and minimum distance of a `CascadeShadowConfig`, which has no `PartialEq`.
type CascadeConfigSnapshot = (Vec<f32>, f32, f32);

fn cascade_settings(config: &CascadeShadowConfig) -> CascadeConfigSnapshot {
    (config.bounds.clone(), config.overlap_proportion, config.minimum_distance)
}

#[derive(Component)]
pub(super) struct OverridableLight {
    color: Overridable<Color>,
    illuminance: Overridable<f32>,
    has_shadows: Overridable<bool>,
    cascades: Overridable<CascadeConfigSnapshot>,
    layers: Overridable<RenderLayers>,
}

impl Default for OverridableLight {
    fn default() -> Self {
        let light = DirectionalLight::default();
        Self {
            color: Overridable::new(light.color),
            illuminance: Overridable::new(light.illuminance),
            has_shadows: Overridable::new(light.shadow_maps_enabled),
            cascades: Overridable::new(cascade_settings(&default())),
            layers: Overridable::new(default()),
        }
    }
}

/// Spawns the sun and the moon if they are missing, even after the game has despawned them.
pub(super) fn ensure_spawned(
    mut sun: SingletonEntity<TerrainSun>,
    mut moon: SingletonEntity<Moon>,
) {
    sun.keep(true, || TerrainSun);
    moon.keep(true, || Moon);
}

type LightQueryData<'a> = (
    (&'a SunOrMoon, &'a mut OverridableLight),
    (&'a mut DirectionalLight, &'a mut CascadeShadowConfig, &'a mut RenderLayers),
    (&'a mut Transform, &'a mut Visibility),
);

pub(super) fn update(
    (sky, streaming, cascades): (Res<ValidSkySettings>, Res<TerrainStreaming>, Res<SunCascades>),
    mut lights: Query<LightQueryData, Allow<Disabled>>,
) {
    let to_sun = sky.to_sun();
    // The loop visits the sun first, and passes its final cascades and layers on to the moon.
    let mut wanted_cascades = cascade_settings(&cascades);
    let mut wanted_layers = streaming.render_layers.union(&default());
    for ((kind, mut managed), lighting, placement) in lights.iter_mut().sort::<&SunOrMoon>() {
        let (mut light, mut config, mut layers) = lighting;
        let (mut transform, mut visibility) = placement;
        let (to_light, color, illuminance) = match kind {
            SunOrMoon::Sun => (to_sun, Color::WHITE, SUNLIGHT),
            SunOrMoon::Moon => {
                (-to_sun, MOON_COLOR, MOONLIGHT * (to_sun.y / NIGHTFALL).clamp(0.0, 1.0))
            }
        };
        let has_shadows = sky.shadow_distance > 0.0 && to_light.y > 0.0;
        let current = (light.color, light.illuminance, light.shadow_maps_enabled);
        let next = (
            managed.color.next(current.0, color),
            managed.illuminance.next(current.1, illuminance),
            managed.has_shadows.next(current.2, has_shadows),
        );
        if next != current {
            (light.color, light.illuminance, light.shadow_maps_enabled) = next;
        }
        wanted_cascades = managed.cascades.next(cascade_settings(&config), wanted_cascades);
        if wanted_cascades != cascade_settings(&config) {
            (config.bounds, config.overlap_proportion, config.minimum_distance) =
                wanted_cascades.clone();
        }
        wanted_layers = managed.layers.next(layers.clone(), wanted_layers);
        layers.set_if_neq(wanted_layers.clone());
        transform.set_if_neq(Transform::default().looking_to(-to_light, Vec3::Y));

        // Hide a light that is not needed: even at zero illuminance it costs shading time in every
        // pixel, and WebGL2 supports only one directional light.
        let shines = match (kind, MAX_DIRECTIONAL_LIGHTS) {
            (_, 1) => (to_sun.y > SUNSET) == (*kind == SunOrMoon::Sun),
            (SunOrMoon::Moon, _) => light.illuminance > 0.0,
            (SunOrMoon::Sun, _) => continue,
        };
        visibility.set_if_neq(if shines { Visibility::Inherited } else { Visibility::Hidden });
    }
}
