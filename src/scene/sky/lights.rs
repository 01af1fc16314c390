//! The sun and the moon.

use bevy::{
    ecs::entity_disabling::Disabled,
    light::CascadeShadowConfigBuilder,
    pbr::{MAX_CASCADES_PER_LIGHT, MAX_DIRECTIONAL_LIGHTS},
    prelude::*,
};

use super::{
    air::Air,
    daylight::{Daylight, MOON_COLOR, MOONLIGHT, SUNLIGHT, darkness},
    settings::Accepted,
};

/// WebGL2 has only one.
const CASCADES: usize = if MAX_CASCADES_PER_LIGHT < 3 { 1 } else { 3 };
/// The most metres that a single cascade covers, or a tree's shadow would be a blur.
const LONE_CASCADE: f32 = 200.0;
/// The share of the shadow distance that the finest cascade covers.
const FIRST_CASCADE: f32 = 0.01;
/// The least shadow distance in metres, since the finest cascade must end beyond the near plane.
const MIN_SHADOW_DISTANCE: f32 = 20.0;

/// The sun's `DirectionalLight`. The plugin keeps its direction, colour, strength and cascades.
#[derive(Component, Clone, Copy, Debug)]
#[require(Luminary)]
#[non_exhaustive]
pub struct TerrainSun;

/// The sun or the moon.
#[derive(Component, Default)]
#[require(DirectionalLight)]
pub(super) struct Luminary;

type Light<'a> = (Entity, Has<TerrainSun>, &'a DirectionalLight);

pub(super) fn follow(
    mut commands: Commands,
    sky: Res<Accepted>,
    air: Res<Air>,
    lights: Query<Light, (With<Luminary>, Allow<Disabled>)>,
) {
    let to_sun = sky.to_sun();
    for is_sun in [true, false] {
        let (mut entity, own) = match lights.iter().find(|light| light.1 == is_sun) {
            Some(_) if !sky.is_changed() && !air.is_changed() => continue,
            Some((entity, _, own)) => (commands.entity(entity), *own),
            None if is_sun => (commands.spawn((TerrainSun, Name::new("Sun"))), default()),
            None => (commands.spawn((Luminary, Name::new("Moon"))), default()),
        };
        let (way, color, illuminance) = match (is_sun, air.scatters()) {
            // The atmosphere reddens and hides the sun by itself, and needs it for the twilight.
            (true, true) => (to_sun, Color::WHITE, SUNLIGHT),
            (true, false) => (to_sun, Daylight::at(to_sun.y).sun.into(), SUNLIGHT),
            (false, _) => (-to_sun, MOON_COLOR.into(), MOONLIGHT * darkness(to_sun.y)),
        };
        let most = if CASCADES == 1 { LONE_CASCADE } else { f32::INFINITY };
        let maximum_distance = sky.shadow_distance.clamp(MIN_SHADOW_DISTANCE, most);
        let cascades = CascadeShadowConfigBuilder {
            num_cascades: CASCADES,
            first_cascade_far_bound: FIRST_CASCADE * maximum_distance,
            maximum_distance,
            ..default()
        };
        let shadow_maps_enabled = sky.shadow_distance > 0.0 && way.y > 0.0;
        entity.try_insert((
            DirectionalLight { color, illuminance, shadow_maps_enabled, ..own },
            cascades.build(),
            Transform::default().looking_to(-way, Vec3::Y),
        ));
        // A light of no strength still costs every pixel its turn, and WebGL2 has room for only one.
        if !is_sun || MAX_DIRECTIONAL_LIGHTS == 1 {
            let shines = if MAX_DIRECTIONAL_LIGHTS == 1 {
                (Daylight::at(to_sun.y).sun.red > 0.0) == is_sun
            } else {
                illuminance > 0.0
            };
            entity.try_insert(if shines { Visibility::Inherited } else { Visibility::Hidden });
        }
    }
}
