//! The sun and the moon.

use bevy::{
    camera::visibility::RenderLayers,
    ecs::entity_disabling::Disabled,
    light::{CascadeShadowConfig, CascadeShadowConfigBuilder},
    pbr::{MAX_CASCADES_PER_LIGHT, MAX_DIRECTIONAL_LIGHTS},
    prelude::*,
};

use super::settings::Accepted;
use crate::scene::streaming::TerrainStreaming;

/// Lux of the sun above the air, for Bevy's default exposure.
const SUNLIGHT: f32 = 9000.0;
/// The moon is far brighter than the real one, so that a game can be played at night.
const MOONLIGHT: f32 = 900.0;
const MOON_COLOR: Color = Color::srgb(0.62, 0.74, 1.0);
/// The sine of the sun's elevation at which the moon has its full strength.
const NIGHTFALL: f32 = -0.15;
/// The sine of the sun's elevation below which none of its direct light is left.
const SUNSET: f32 = -0.02;
/// Metres that the finest cascade covers. Its texels are then under 2 cm, which suits a character.
const FIRST_CASCADE: f32 = 20.0;
/// About how many times as far each cascade reaches as the one before it.
const CASCADE_RATIO: f32 = 10.0;
/// The most metres that WebGL2's single cascade covers, or a tree's shadow would be a blur.
const LONE_CASCADE: f32 = 200.0;

/// The sun's `DirectionalLight`, as it is above the air.
///
/// The plugin turns it with the time of day. It also sets its colour, illuminance, shadows,
/// `CascadeShadowConfig` and `RenderLayers`, each until you set that yourself. The moon takes the sun's
/// cascades and layers.
#[derive(Component, Clone, Copy, Debug)]
#[require(Luminary::Sun, Name::new("Sun"))]
#[non_exhaustive]
pub struct TerrainSun;

#[derive(Component, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[require(DirectionalLight, RenderLayers, ManagedLight)]
pub(super) enum Luminary {
    Sun,
    Moon,
}

/// A value that the plugin sets until the game sets it. It holds what was set last, or else nothing.
pub(super) struct Managed<T>(Option<T>);

impl<T: Clone + PartialEq> Managed<T> {
    /// `initial` is the value before anybody has set it.
    pub fn new(initial: T) -> Self {
        Self(Some(initial))
    }

    /// The value to have now: `wanted`, unless the `current` one is the game's.
    pub fn next(&mut self, current: T, wanted: T) -> T {
        self.0 = self.0.take().filter(|last| *last == current).map(|_| wanted);
        self.0.clone().unwrap_or(current)
    }
}

/// The bounds, the overlap and the near distance of a `CascadeShadowConfig`, which cannot be compared.
type Cascades = (Vec<f32>, f32, f32);

fn parts(config: &CascadeShadowConfig) -> Cascades {
    (config.bounds.clone(), config.overlap_proportion, config.minimum_distance)
}

#[derive(Component)]
pub(super) struct ManagedLight {
    color: Managed<Color>,
    illuminance: Managed<f32>,
    has_shadows: Managed<bool>,
    cascades: Managed<Cascades>,
    layers: Managed<RenderLayers>,
}

impl Default for ManagedLight {
    fn default() -> Self {
        let light = DirectionalLight::default();
        Self {
            color: Managed::new(light.color),
            illuminance: Managed::new(light.illuminance),
            has_shadows: Managed::new(light.shadow_maps_enabled),
            cascades: Managed::new(parts(&default())),
            layers: Managed::new(default()),
        }
    }
}

/// Keeps one sun and one moon, whatever the game despawns.
pub(super) fn keep(mut commands: Commands, lights: Query<&Luminary, Allow<Disabled>>) {
    if lights.iter().all(|light| *light != Luminary::Sun) {
        commands.spawn(TerrainSun);
    }
    if lights.iter().all(|light| *light != Luminary::Moon) {
        commands.spawn((Luminary::Moon, Name::new("Moon")));
    }
}

fn cascades(shadow_distance: f32) -> CascadeShadowConfig {
    let most = if MAX_CASCADES_PER_LIGHT == 1 { LONE_CASCADE } else { f32::INFINITY };
    let maximum_distance = shadow_distance.clamp(FIRST_CASCADE, most);
    let further = (maximum_distance / FIRST_CASCADE).log(CASCADE_RATIO).ceil() as usize;
    let builder = CascadeShadowConfigBuilder {
        num_cascades: (1 + further).min(MAX_CASCADES_PER_LIGHT),
        first_cascade_far_bound: FIRST_CASCADE,
        maximum_distance,
        ..default()
    };
    builder.build()
}

type Light<'a> = (
    (&'a Luminary, &'a mut ManagedLight),
    (&'a mut DirectionalLight, &'a mut CascadeShadowConfig, &'a mut RenderLayers),
    (&'a mut Transform, &'a mut Visibility),
);

pub(super) fn update(
    (sky, streaming): (Res<Accepted>, Res<TerrainStreaming>),
    mut lights: Query<Light, Allow<Disabled>>,
) {
    let to_sun = sky.to_sun();
    // The sun is first, and hands on what it ends up with.
    let mut wanted_cascades = parts(&cascades(sky.shadow_distance));
    let mut wanted_layers = streaming.render_layers.union(&default());
    for (
        (luminary, mut managed),
        (mut light, mut config, mut layers),
        (mut place, mut visibility),
    ) in lights.iter_mut().sort::<&Luminary>()
    {
        let (to_light, color, illuminance) = match luminary {
            Luminary::Sun => (to_sun, Color::WHITE, SUNLIGHT),
            Luminary::Moon => {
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
        wanted_cascades = managed.cascades.next(parts(&config), wanted_cascades);
        if wanted_cascades != parts(&config) {
            (config.bounds, config.overlap_proportion, config.minimum_distance) =
                wanted_cascades.clone();
        }
        wanted_layers = managed.layers.next(layers.clone(), wanted_layers);
        layers.set_if_neq(wanted_layers.clone());
        place.set_if_neq(Transform::default().looking_to(-to_light, Vec3::Y));

        // A light of no strength still costs every pixel its turn, and WebGL2 has room for only one.
        let shines = match (luminary, MAX_DIRECTIONAL_LIGHTS) {
            (_, 1) => (to_sun.y > SUNSET) == (*luminary == Luminary::Sun),
            (Luminary::Moon, _) => light.illuminance > 0.0,
            (Luminary::Sun, _) => continue,
        };
        visibility.set_if_neq(if shines { Visibility::Inherited } else { Visibility::Hidden });
    }
}
