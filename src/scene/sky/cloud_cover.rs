//! What the sky and the weather tell each other. The weather reads the daylight, and says how far
//! clouds and fog have dimmed the light and hidden the sky.

use bevy::{pbr::FogFalloff, prelude::*};

use crate::lattice::blend::smoothstep;

/// The extinction per metre at which the weather's fog has wholly replaced the atmosphere's haze.
const FULL_FOG: f32 = 1e-4;
/// The extinction per metre at which it hides even the sky overhead.
const OPAQUE_FOG: f32 = 2e-3;

/// The light of the clear sky at the height of the clouds.
#[derive(Resource, Clone, Copy)]
#[cfg_attr(not(feature = "weather"), expect(dead_code))]
pub(crate) struct Daylight {
    /// The direction to the sun or the moon, whichever is brighter.
    pub to_light: Vec3,
    /// Their illuminance in lux.
    pub sunlight: Vec3,
    /// The mean radiance of the sky in cd/m².
    pub skylight: Vec3,
}

/// The deck of cloud that all cameras are under. The resource exists only with weather.
#[derive(Resource, Clone, Copy)]
pub(crate) struct CloudCover {
    /// How far the deck has replaced the sky, from 0 to 1.
    pub overcast: f32,
    /// The radiance of its underside in cd/m².
    pub radiance: Vec3,
    /// The fraction of the direct light that is left.
    pub sun_share: f32,
}

impl Default for CloudCover {
    fn default() -> Self {
        Self { overcast: 0.0, radiance: Vec3::ZERO, sun_share: 1.0 }
    }
}

impl CloudCover {
    /// The radiance from a direction in which the clear sky has `clear`. A deck is brightest overhead,
    /// and the ground under it is dark.
    pub(super) fn radiance(self, direction: Vec3, clear: Vec3) -> Vec3 {
        let shape = if direction.y < 0.0 { 0.15 } else { 0.9 + 0.5 * direction.y };
        clear.lerp(self.radiance * shape, self.overcast)
    }

    /// Whether the light differs too little from that under `other` to be computed again.
    pub(super) fn is_like(self, other: Self) -> bool {
        let light = |cover: Self| cover.radiance * cover.overcast;
        (self.overcast - other.overcast).abs() < 0.005
            && light(self).abs_diff_eq(light(other), 0.01 * self.radiance.y)
    }
}

/// The fog, rain and snow around a camera.
#[derive(Component, Clone, Copy)]
pub(crate) struct WeatherFog {
    /// The fraction of the light that is lost in a metre.
    pub extinction: f32,
    /// How far a deck of cloud hides the sky from the camera, from 0 to 1.
    pub overcast: f32,
    /// The radiance of the fog in cd/m².
    pub radiance: Vec3,
}

impl WeatherFog {
    /// How far distance fog must take over from Bevy's atmosphere, from 0 to 1. The atmosphere is drawn
    /// after the fog, and would bring back the outlines of what that has hidden.
    pub(super) fn haze_share(self) -> f32 {
        self.overcast.max(smoothstep(self.extinction / FULL_FOG))
    }

    /// 0 while any clear sky shows, and 1 once none does.
    pub(super) fn hides_sky(self) -> f32 {
        smoothstep(10.0 * self.overcast.max(self.extinction / OPAQUE_FOG) - 9.0)
    }

    /// Adds this fog to the haze of the clear air.
    pub(super) fn added_to(
        self,
        mut haze: DistanceFog,
        has_atmosphere: bool,
        exposure: f32,
    ) -> DistanceFog {
        if let FogFalloff::Atmospheric { extinction, inscattering } = &mut haze.falloff {
            let share = if has_atmosphere { self.haze_share() } else { 1.0 };
            *inscattering =
                share * inscattering.lerp(*extinction, self.haze_share()) + self.extinction;
            *extinction = share * *extinction + self.extinction;
        }
        let grey = LinearRgba::from_vec3(self.radiance * exposure);
        DistanceFog { color: haze.color.to_linear().mix(&grey, self.haze_share()).into(), ..haze }
    }
}
