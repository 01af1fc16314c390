//! Atmospheric scattering on the CPU, for the same planet and medium that Bevy's atmosphere draws.
//!
//! This is Hillaire's method (2020) with small lookup tables: single scattering is ray marched, and
//! an isotropic term stands for all later bounces. The sky dome, its fog and the image-based
//! lighting are computed from it. The CPU sky must match Bevy's, so where Bevy's arithmetic departs
//! from the physics, this module follows Bevy.

use std::f32::consts::PI;

use bevy::{
    light::{
        Atmosphere,
        atmosphere::{ScatteringMedium, ScatteringTerm},
    },
    prelude::*,
};

use super::lut::{AtmosphereLut, signed_root, signed_square};

/// The size of the transmittance lookup table: samples of altitude, and of the light's elevation.
const TRANSMITTANCE_SIZE: [usize; 2] = [24, 41];
/// The size of the multiple-scattering lookup table: samples of altitude, and of the light's
/// elevation.
const MULTIPLE_SIZE: [usize; 2] = [6, 15];
/// The number of elevations over which multiple scattering is integrated at a point. Each stands
/// for a horizontal ring of directions.
const RINGS: usize = 12;
/// The number of steps in which a ray is marched through the atmosphere.
const STEPS: usize = 16;
/// The length of the first ray-march step in Bevy's atmosphere, as a fraction of the other steps.
const FIRST_STEP: f32 = 0.3;
/// The sun's angular radius in radians. Sunlight fades out as the disc sinks below the horizon.
const SUN_RADIUS: f32 = 0.005;

/// A directional light, before the atmosphere has attenuated it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct IncomingLight {
    pub direction_to_light: Vec3,
    /// Lux in red, green and blue.
    pub illuminance: Vec3,
}

/// A planet's atmosphere with precomputed lookup tables, for computing the sky's colour on the CPU.
pub(super) struct CpuAtmosphere {
    terms: Vec<ScatteringTerm>,
    ground_radius: f32,
    thickness: f32,
    ground_albedo: Vec3,
    /// The fraction of light from space that reaches a point, ignoring the planet's shadow.
    transmittance: AtmosphereLut,
    /// The multiply scattered radiance that arrives at a point from all directions, per lux of
    /// light.
    multiple: AtmosphereLut,
}

/// How a ray is divided into steps for ray marching. Each variant holds the ray's length in metres.
#[derive(Clone, Copy)]
enum RayMarchScheme {
    /// Steps that grow longer along the ray, each sampled at its midpoint.
    Accurate(f32),
    /// Equal steps, each sampled at its end, as in Bevy's atmosphere. This underestimates the
    /// amount of air by a fifth, which gives the deeper blue that the CPU sky has to match.
    MatchingBevy(f32),
}

impl RayMarchScheme {
    /// The distances along the ray, in metres, of a step's start, its sample point and its end.
    fn distances(self, step: f32) -> [f32; 3] {
        match self {
            Self::Accurate(length) => {
                let [from, to] =
                    [step, step + 1.0].map(|end| length * (end / STEPS as f32).powi(2));
                [from, from.midpoint(to), to]
            }
            Self::MatchingBevy(length) => {
                let end = |step: f32| length * (step + FIRST_STEP).max(0.0) / STEPS as f32;
                [end(step - 1.0), end(step), end(step)]
            }
        }
    }
}

impl CpuAtmosphere {
    pub fn new(planet: &Atmosphere, medium: &ScatteringMedium) -> Self {
        let mut air = Self {
            terms: medium.terms.to_vec(),
            ground_radius: planet.inner_radius,
            thickness: planet.outer_radius - planet.inner_radius,
            ground_albedo: planet.ground_albedo,
            transmittance: default(),
            multiple: default(),
        };
        air.transmittance = air.tabulate(TRANSMITTANCE_SIZE, |position, to_light| {
            let steps = RayMarchScheme::Accurate(air.distance_to_space(position, to_light));
            air.march(position, to_light, steps, |_, _| {})
        });
        air.multiple = air.tabulate(MULTIPLE_SIZE, |at, to_light| air.multiscatter(at, to_light));
        air
    }

    /// The sky's radiance seen from an altitude in a direction, without the discs of the sun and
    /// moon.
    pub fn radiance(&self, altitude: f32, direction: Vec3, lights: &[IncomingLight]) -> Vec3 {
        let (start, mut sum) = (self.above_ground(altitude), Vec3::ZERO);
        let to_ground = self.distance_to_ground(start, direction);
        let length = to_ground.unwrap_or_else(|| self.distance_to_space(start, direction));
        let steps = RayMarchScheme::MatchingBevy(length);
        let transmittance = self.march(start, direction, steps, |position, weight| {
            sum += weight * self.inscattering_at(position, direction, lights);
        });
        let lit_ground = |metres: f32| -> Vec3 {
            let point = start + direction * metres;
            let of = |light: &IncomingLight| {
                light.illuminance * self.ground_radiance(point, light.direction_to_light)
            };
            lights.iter().map(of).sum()
        };
        sum + transmittance * to_ground.map_or(Vec3::ZERO, lit_ground)
    }

    /// The radiance that each metre of air at an altitude scatters into a view ray along
    /// `direction`.
    pub fn inscattering(&self, altitude: f32, direction: Vec3, lights: &[IncomingLight]) -> Vec3 {
        self.inscattering_at(self.above_ground(altitude), direction, lights)
    }

    /// The extinction coefficient at an altitude: the fraction of light absorbed or scattered per
    /// metre.
    pub fn extinction(&self, altitude: f32) -> Vec3 {
        self.sum_of_terms(self.above_ground(altitude), |term| term.scattering + term.absorption)
    }

    /// The fraction of a light from the direction `to_light` that reaches an altitude.
    pub fn transmittance(&self, altitude: f32, to_light: Vec3) -> Vec3 {
        self.direct_light(self.above_ground(altitude), to_light)
    }

    /// The point at an altitude, relative to the planet's centre, clamped to lie within the
    /// atmosphere.
    fn above_ground(&self, altitude: f32) -> Vec3 {
        Vec3::Y * (self.ground_radius + altitude.min(self.thickness).max(1.0))
    }

    /// The altitude of a point, from 0 on the ground to 1 at the top of the atmosphere.
    fn height(&self, position: Vec3) -> f32 {
        ((position.length() - self.ground_radius) / self.thickness).clamp(0.0, 1.0)
    }

    /// Sums a coefficient over the medium's scattering terms, each weighted by its density at
    /// `position`.
    fn sum_of_terms(&self, position: Vec3, of: impl Fn(&ScatteringTerm) -> Vec3) -> Vec3 {
        let depth = 1.0 - self.height(position);
        self.terms.iter().map(|term| term.falloff.sample(depth) * of(term)).sum()
    }

    /// Builds a lookup table of `value(position, to_light)` over altitude and the light's
    /// elevation. Samples are densest near the ground and near the horizon.
    fn tabulate(&self, size: [usize; 2], value: impl Fn(Vec3, Vec3) -> Vec3) -> AtmosphereLut {
        AtmosphereLut::new(size, |coords| {
            let sine = signed_square(coords.y);
            let to_light = Vec3::new((1.0 - sine * sine).sqrt(), sine, 0.0);
            value(self.above_ground(self.thickness * coords.x * coords.x), to_light)
        })
    }

    fn look_up(&self, table: &AtmosphereLut, position: Vec3, to_light: Vec3) -> Vec3 {
        let sine = position.normalize().dot(to_light);
        table.at(Vec2::new(self.height(position).sqrt(), signed_root(sine)))
    }

    fn direct_light(&self, position: Vec3, to_light: Vec3) -> Vec3 {
        let horizon =
            -(1.0 - self.ground_radius.powi(2) / position.length_squared()).max(0.0).sqrt();
        let risen = 0.5 + 0.5 * (position.normalize().dot(to_light) - horizon) / SUN_RADIUS;
        risen.clamp(0.0, 1.0) * self.look_up(&self.transmittance, position, to_light)
    }

    fn ground_radiance(&self, position: Vec3, to_light: Vec3) -> Vec3 {
        let up = position.normalize();
        // Bevy attenuates the light on its planet's ground as if the light came from straight
        // overhead.
        self.ground_albedo / PI * up.dot(to_light).max(0.0) * self.direct_light(position, up)
    }

    fn inscattering_at(&self, position: Vec3, direction: Vec3, lights: &[IncomingLight]) -> Vec3 {
        let of = |&IncomingLight { direction_to_light: to_light, illuminance }: &IncomingLight| {
            let direct = self.direct_light(position, to_light);
            let bounced = self.look_up(&self.multiple, position, to_light);
            self.sum_of_terms(position, |term| {
                // A phase function that is stored in a texture cannot be sampled on the CPU, so it
                // is taken to be isotropic.
                let phase = term.phase.sample(direction.dot(to_light));
                let phase = phase.map_or(Vec3::splat(0.25 / PI), LinearRgba::to_vec3);
                illuminance * term.scattering * (phase * direct + bounced)
            })
        };
        lights.iter().map(of).sum()
    }

    /// The multiply scattered light at a point. The first bounce is integrated over the sphere of
    /// directions, and all later bounces are summed as a geometric series.
    fn multiscatter(&self, position: Vec3, to_light: Vec3) -> Vec3 {
        // Bevy uses the sine of the light's elevation as if it were the tangent, so do the same.
        let to_light = to_light.with_x(1.0).normalize();
        let (mut first_bounce, mut returned) = (Vec3::ZERO, Vec3::ZERO);
        for ring in 0..RINGS {
            // One ray, at right angles to the light's azimuth, stands for the whole ring of
            // directions.
            let rise = 2.0 * (ring as f32 + 0.5) / RINGS as f32 - 1.0;
            let direction = Vec3::new(0.0, rise, (1.0 - rise * rise).sqrt());
            let to_ground = self.distance_to_ground(position, direction);
            let length = to_ground.unwrap_or_else(|| self.distance_to_space(position, direction));
            let steps = RayMarchScheme::Accurate(length);
            let transmittance = self.march(position, direction, steps, |point, weight| {
                let scattered = weight * self.sum_of_terms(point, |term| term.scattering);
                returned += scattered;
                first_bounce += scattered * self.direct_light(point, to_light) / (4.0 * PI);
            });
            if let Some(metres) = to_ground {
                // In Bevy's version the ground reflects π times as much as a Lambertian surface
                // would.
                let ground = PI * self.ground_radiance(position + direction * metres, to_light);
                first_bounce += transmittance * ground;
            }
        }
        first_bounce / (RINGS as f32 - returned).max(Vec3::splat(f32::EPSILON))
    }

    /// Marches along a ray, and returns the transmittance of the whole ray.
    ///
    /// `visit` gets each step's position relative to the planet's centre, and its weight: the
    /// step's length in metres times the fraction of its light that gets back to `start`.
    fn march(
        &self,
        start: Vec3,
        direction: Vec3,
        steps: RayMarchScheme,
        mut visit: impl FnMut(Vec3, Vec3),
    ) -> Vec3 {
        let mut transmittance = Vec3::ONE;
        for step in 0..STEPS {
            let [from, sampled, to] = steps.distances(step as f32);
            let position = start + direction * sampled;
            let extinction = self.sum_of_terms(position, |term| term.scattering + term.absorption);
            let passed = (-extinction * (to - from)).exp();
            let metres = (1.0 - passed) / extinction.max(Vec3::splat(f32::MIN_POSITIVE));
            visit(position, transmittance * metres);
            transmittance *= passed;
        }
        transmittance
    }

    fn distance_to_ground(&self, start: Vec3, direction: Vec3) -> Option<f32> {
        intersect_sphere(start, direction, self.ground_radius)
            .map(|[near, _]| near)
            .filter(|&it| it > 0.0)
    }

    fn distance_to_space(&self, start: Vec3, direction: Vec3) -> f32 {
        let radius = self.ground_radius + self.thickness;
        intersect_sphere(start, direction, radius).map_or(0.0, |[_, far]| far.max(0.0))
    }
}

/// The distances along a ray at which it enters and leaves a sphere centred on the origin.
fn intersect_sphere(start: Vec3, direction: Vec3, radius: f32) -> Option<[f32; 2]> {
    // Use `f64`: the square of a planet's radius is too large for `f32` to resolve metres.
    let (start, direction) = (start.as_dvec3(), direction.as_dvec3());
    let nearest = -start.dot(direction);
    let squared = nearest * nearest - start.length_squared() + f64::from(radius).powi(2);
    (squared >= 0.0).then(|| [-1.0, 1.0].map(|side| (nearest + side * squared.sqrt()) as f32))
}

#[cfg(test)]
mod tests {
    use bevy::light::atmosphere::{Falloff, PhaseFunction};

    use super::*;

    const COEFFICIENT: Vec3 = Vec3::new(1e-8, 2e-8, 4e-8);

    /// An atmosphere whose density falls linearly to zero at 100 km, over black ground.
    fn air(absorption: Vec3, scattering: Vec3) -> CpuAtmosphere {
        let (falloff, phase) = (Falloff::Linear, PhaseFunction::Isotropic);
        let term = ScatteringTerm { absorption, scattering, falloff, phase };
        let planet = Atmosphere { ground_albedo: Vec3::ZERO, ..Atmosphere::earth(default()) };
        CpuAtmosphere::new(&planet, &ScatteringMedium::new(2, 2, [term]))
    }

    #[test]
    fn light_from_overhead_follows_beers_law_and_none_comes_from_below() {
        let air = air(500.0 * COEFFICIENT, Vec3::ZERO);
        let expected = (-500.0 * COEFFICIENT * 50_000.0).exp();
        assert!(air.transmittance(0.0, Vec3::Y).abs_diff_eq(expected, 0.002));
        assert_eq!(air.transmittance(0.0, Vec3::new(1.0, -0.02, 0.0).normalize()), Vec3::ZERO);
    }

    #[test]
    fn thin_air_scatters_in_proportion_to_its_column() {
        let sun = IncomingLight { direction_to_light: Vec3::Y, illuminance: Vec3::ONE };
        let zenith = air(Vec3::ZERO, COEFFICIENT).radiance(0.0, Vec3::Y, &[sun]);
        let expected = COEFFICIENT * 50_000.0 / (4.0 * PI);
        // Sampling at the ends of 16 steps misses a sixteenth of this column of air.
        let ratio = zenith / expected;
        assert!(ratio.abs_diff_eq(Vec3::splat(15.0 / 16.0), 0.02), "{zenith} {expected}");
    }
}
