//! The sky's radiance in every direction (a sky-view table), kept up to date with the air and the lights.

use std::f32::consts::PI;

use bevy::{pbr::FogFalloff, prelude::*};

use super::{
    atmosphere::PlanetAir,
    lights::Luminary,
    lut::{Lut, signed_root, signed_square},
    scattering::{Air, Illuminant},
};

/// Columns round from the sun, and rows from straight down to straight up. `dome.wgsl` has the same.
pub(super) const SIZE: [usize; 2] = [9, 33];
/// Metres above the sea from which the sky is seen. All views share the table, whatever their heights.
pub(super) const ALTITUDE: f32 = 500.0;
/// The table is made again when a light has turned by this many radians, which is a tenth of the sun's width.
const LEAST_TURN: f32 = 0.001;
/// It is also made again when a light's strength has changed by this many lux.
const LEAST_LUX: f32 = 10.0;

/// It is marked as changed only when the table is.
#[derive(Resource)]
pub(super) struct SkyView {
    /// In cd/m², over the angle round from the sun and the sine of the elevation.
    pub radiance: Lut,
    /// The level direction of the sun, along X and Z. The moon is opposite it.
    pub to_sun: Vec2,
    lights: Vec<Illuminant>,
}

impl SkyView {
    fn new(air: &Air, lights: Vec<Illuminant>) -> Self {
        let level = |light: &Illuminant| light.direction_to_light.xz().try_normalize();
        let to_sun = lights.iter().find_map(level).unwrap_or(Vec2::X);
        let radiance = Lut::new(SIZE, |place| {
            let rise = signed_square(place.y);
            let level = Vec2::from_angle(PI * place.x).rotate(to_sun) * (1.0 - rise * rise).sqrt();
            air.radiance(ALTITUDE, level.extend(rise).xzy(), &lights)
        });
        Self { radiance, to_sun, lights }
    }

    pub fn radiance(&self, direction: Vec3) -> Vec3 {
        let cosine = direction.xz().normalize_or(Vec2::X).dot(self.to_sun).clamp(-1.0, 1.0);
        self.radiance.at(Vec2::new(cosine.acos() / PI, signed_root(direction.y)))
    }

    /// Fog that stands in for the atmosphere's aerial perspective, for a camera at an altitude that
    /// looks in a direction. Nearby it adds as much light as the air does, and far off it meets the sky.
    pub fn fog(&self, air: &Air, altitude: f32, forward: Vec3, exposure: f32) -> DistanceFog {
        let level = forward.with_y(0.0).normalize_or(Vec3::NEG_Z);
        let (horizon, midway) = (self.radiance(level), altitude.midpoint(ALTITUDE));
        let added = air.inscattering(midway, level, &self.lights);
        DistanceFog {
            color: LinearRgba::from_vec3(horizon * exposure).into(),
            falloff: FogFalloff::Atmospheric {
                extinction: air.extinction(midway),
                inscattering: added / horizon.max(Vec3::splat(f32::EPSILON)),
            },
            ..default()
        }
    }
}

pub(super) fn update(
    mut commands: Commands,
    air: If<Res<PlanetAir>>,
    view: Option<Res<SkyView>>,
    lights: Query<(&Luminary, &DirectionalLight, &Transform)>,
) {
    let lights = lights.iter().sort::<&Luminary>().map(|(_, light, place)| Illuminant {
        direction_to_light: *place.back(),
        illuminance: light.color.to_linear().to_vec3() * light.illuminance,
    });
    let lights: Vec<_> = lights.filter(|light| light.illuminance != Vec3::ZERO).collect();
    let is_close = |(now, then): (&Illuminant, &Illuminant)| {
        now.direction_to_light.abs_diff_eq(then.direction_to_light, LEAST_TURN)
            && now.illuminance.abs_diff_eq(then.illuminance, LEAST_LUX)
    };
    let is_current = |view: Res<SkyView>| {
        view.lights.len() == lights.len() && lights.iter().zip(&view.lights).all(is_close)
    };
    if air.is_changed() || !view.is_some_and(is_current) {
        commands.insert_resource(SkyView::new(&air, lights));
    }
}
