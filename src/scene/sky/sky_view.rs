//! The sky-view lookup table, which holds the sky's radiance in every direction. It is recomputed
//! when the atmosphere or the lights change.

use std::f32::consts::PI;

use bevy::{pbr::FogFalloff, prelude::*};

use super::{
    atmosphere::ActiveAtmosphere,
    cloud_cover::Daylight,
    lights::SunOrMoon,
    lut::{AtmosphereLut, signed_root, signed_square},
    scattering::{CpuAtmosphere, IncomingLight},
};

/// The size of the sky-view table: columns of azimuth from the sun, and rows of elevation from
/// straight down to straight up. `dome.wgsl` must use the same size.
pub(super) const SIZE: [usize; 2] = [9, 33];
/// The altitude above sea level, in metres, for which the sky-view table is computed. All cameras
/// share the table, whatever their real altitudes.
pub(super) const ALTITUDE: f32 = 500.0;
/// The altitude in metres of the light that the weather gets for its clouds.
const CLOUD_ALTITUDE: f32 = 2500.0;
/// The sky-view table is recomputed when a light has turned by this many radians, which is a tenth
/// of the sun's width.
const ANGLE_THRESHOLD: f32 = 0.001;
/// The sky-view table is recomputed when a light's illuminance has changed by this many lux.
const LUX_THRESHOLD: f32 = 10.0;

/// The sky's radiance in every direction. This resource changes only when the table is recomputed.
#[derive(Resource)]
pub(super) struct SkyViewLut {
    /// The sky's radiance in cd/m², by azimuth from the sun (X) and by elevation (Y).
    pub radiance: AtmosphereLut,
    /// The sun's horizontal direction, along X and Z. The moon is in the opposite direction.
    pub to_sun: Vec2,
    /// The lights for which the table was computed.
    lights: Vec<IncomingLight>,
}

impl SkyViewLut {
    fn new(air: &CpuAtmosphere, lights: Vec<IncomingLight>) -> Self {
        let level = |light: &IncomingLight| light.direction_to_light.xz().try_normalize();
        let to_sun = lights.iter().find_map(level).unwrap_or(Vec2::X);
        let radiance = AtmosphereLut::new(SIZE, |coords| {
            let rise = signed_square(coords.y);
            let level = Vec2::from_angle(PI * coords.x).rotate(to_sun) * (1.0 - rise * rise).sqrt();
            air.radiance(ALTITUDE, level.extend(rise).xzy(), &lights)
        });
        Self { radiance, to_sun, lights }
    }

    pub fn radiance(&self, direction: Vec3) -> Vec3 {
        let cosine = direction.xz().normalize_or(Vec2::X).dot(self.to_sun).clamp(-1.0, 1.0);
        self.radiance.at(Vec2::new(cosine.acos() / PI, signed_root(direction.y)))
    }

    fn daylight(&self, air: &CpuAtmosphere) -> Daylight {
        let arriving =
            self.lights.iter().map(|&IncomingLight { direction_to_light, illuminance }| {
                (
                    direction_to_light,
                    illuminance * air.transmittance(CLOUD_ALTITUDE, direction_to_light),
                )
            });
        let brightest = arriving.max_by(|a, b| a.1.element_sum().total_cmp(&b.1.element_sum()));
        let (to_light, sunlight) = brightest.unwrap_or((Vec3::Y, Vec3::ZERO));
        let slanted = [Vec3::X, Vec3::NEG_X, Vec3::Z, Vec3::NEG_Z]
            .map(|out| (2.0 * out + Vec3::Y).normalize());
        Daylight {
            to_light,
            sunlight,
            skylight: slanted.map(|it| self.radiance(it) / 4.0).iter().sum(),
        }
    }

    /// Distance fog that approximates the atmosphere's aerial perspective, for a camera at
    /// `altitude` that looks along `forward`. Nearby, the fog adds as much light as the air would.
    /// Far away, it converges to the sky's colour at the horizon.
    pub fn fog(
        &self,
        air: &CpuAtmosphere,
        altitude: f32,
        forward: Vec3,
        exposure: f32,
    ) -> DistanceFog {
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
    air: If<Res<ActiveAtmosphere>>,
    view: Option<Res<SkyViewLut>>,
    lights: Query<(&SunOrMoon, &DirectionalLight, &Transform)>,
) {
    let lights = lights.iter().sort::<&SunOrMoon>().map(|(_, light, transform)| IncomingLight {
        direction_to_light: *transform.back(),
        illuminance: light.color.to_linear().to_vec3() * light.illuminance,
    });
    let lights: Vec<_> = lights.filter(|light| light.illuminance != Vec3::ZERO).collect();
    let is_close = |(now, then): (&IncomingLight, &IncomingLight)| {
        now.direction_to_light.abs_diff_eq(then.direction_to_light, ANGLE_THRESHOLD)
            && now.illuminance.abs_diff_eq(then.illuminance, LUX_THRESHOLD)
    };
    let is_current = |view: Res<SkyViewLut>| {
        view.lights.len() == lights.len() && lights.iter().zip(&view.lights).all(is_close)
    };
    if air.is_changed() || !view.is_some_and(is_current) {
        let view = SkyViewLut::new(&air, lights);
        commands.insert_resource(view.daylight(&air));
        commands.insert_resource(view);
    }
}
