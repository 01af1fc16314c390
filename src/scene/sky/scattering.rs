//! Atmospheric scattering on the CPU, through the same planet and medium that Bevy's atmosphere draws.
//!
//! It is Hillaire's method (2020) with small lookup tables: single scattering along each ray, and an
//! isotropic term for all later bounces. The plain sky, its fog and the sky's light come from it.
//! The two skies must agree, so where Bevy's arithmetic strays from the physics, this follows Bevy.

use std::f32::consts::PI;

use bevy::{
    light::{
        Atmosphere,
        atmosphere::{ScatteringMedium, ScatteringTerm},
    },
    prelude::*,
};

use super::lut::{Lut, signed_root, signed_square};

/// The size of the transmittance table, in altitudes and in directions to the light.
const TRANSMITTANCE_SIZE: [usize; 2] = [24, 41];
/// The same for multiple scattering.
const MULTIPLE_SIZE: [usize; 2] = [6, 15];
/// The rings of directions over which multiple scattering is gathered at one point.
const GATHERED_RINGS: usize = 12;
/// Steps along a ray.
const STEPS: usize = 16;
/// The length of the first of Bevy's steps, beside the others.
const FIRST_STEP: f32 = 0.3;
/// The sun's radius in radians. Its light fades over this angle as it sets.
const SUN_RADIUS: f32 = 0.005;

/// A directional light as it is above the air.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Illuminant {
    pub direction_to_light: Vec3,
    /// Lux in red, green and blue.
    pub illuminance: Vec3,
}

/// A planet's air.
pub(super) struct Air {
    terms: Vec<ScatteringTerm>,
    ground_radius: f32,
    thickness: f32,
    ground_albedo: Vec3,
    /// The share of a light that reaches a point from space, were there no ground in the way.
    transmittance: Lut,
    /// The radiance that a point gets from all around, for a light of 1 lux.
    multiple: Lut,
}

/// One step along a ray.
struct Step {
    /// From the planet's centre.
    position: Vec3,
    /// The step's length in metres, times the share of its light that gets back to the ray's start.
    weight: Vec3,
}

/// How a ray of some length is cut into steps.
#[derive(Clone, Copy)]
enum Steps {
    /// Shortest at the start, and sampled in the middle.
    Accurate(f32),
    /// Even, and sampled at the end, as Bevy's atmosphere does. That finds a fifth less air, and so gives
    /// the deeper blue that the plain sky has to match.
    LikeBevys(f32),
}

impl Steps {
    /// Metres to the start of a step, to its sample and to its end.
    fn distances(self, step: f32) -> [f32; 3] {
        match self {
            Self::Accurate(length) => {
                let [from, to] =
                    [step, step + 1.0].map(|end| length * (end / STEPS as f32).powi(2));
                [from, from.midpoint(to), to]
            }
            Self::LikeBevys(length) => {
                let end = |step: f32| length * (step + FIRST_STEP).max(0.0) / STEPS as f32;
                [end(step - 1.0), end(step), end(step)]
            }
        }
    }
}

impl Air {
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
            let steps = Steps::Accurate(air.distance_to_space(position, to_light));
            air.march(position, to_light, steps, |_| {})
        });
        air.multiple = air.tabulate(MULTIPLE_SIZE, |at, to_light| air.gather(at, to_light));
        air
    }

    /// The radiance that arrives at an altitude from a direction, without the lights' own discs.
    pub fn radiance(&self, altitude: f32, direction: Vec3, lights: &[Illuminant]) -> Vec3 {
        let (start, mut sum) = (self.above_ground(altitude), Vec3::ZERO);
        let to_ground = self.distance_to_ground(start, direction);
        let length = to_ground.unwrap_or_else(|| self.distance_to_space(start, direction));
        let transmittance = self.march(start, direction, Steps::LikeBevys(length), |step| {
            sum += step.weight * self.inscattering_at(step.position, direction, lights);
        });
        let lit_ground = |metres: f32| -> Vec3 {
            let place = start + direction * metres;
            let of = |light: &Illuminant| {
                light.illuminance * self.ground_radiance(place, light.direction_to_light)
            };
            lights.iter().map(of).sum()
        };
        sum + transmittance * to_ground.map_or(Vec3::ZERO, lit_ground)
    }

    /// The radiance that each metre of air at an altitude adds to a view in a direction.
    pub fn inscattering(&self, altitude: f32, direction: Vec3, lights: &[Illuminant]) -> Vec3 {
        self.inscattering_at(self.above_ground(altitude), direction, lights)
    }

    /// The share of the light that each metre of air at an altitude takes away.
    pub fn extinction(&self, altitude: f32) -> Vec3 {
        self.sum_of_terms(self.above_ground(altitude), |term| term.scattering + term.absorption)
    }

    /// The share of a light that reaches an altitude.
    pub fn transmittance(&self, altitude: f32, to_light: Vec3) -> Vec3 {
        self.direct_light(self.above_ground(altitude), to_light)
    }

    fn above_ground(&self, altitude: f32) -> Vec3 {
        Vec3::Y * (self.ground_radius + altitude.min(self.thickness).max(1.0))
    }

    /// The height of a point, as a share of the air's thickness.
    fn height(&self, position: Vec3) -> f32 {
        ((position.length() - self.ground_radius) / self.thickness).clamp(0.0, 1.0)
    }

    fn sum_of_terms(&self, position: Vec3, of: impl Fn(&ScatteringTerm) -> Vec3) -> Vec3 {
        let depth = 1.0 - self.height(position);
        self.terms.iter().map(|term| term.falloff.sample(depth) * of(term)).sum()
    }

    /// A table over height and the sine of a light's elevation, finest near the ground and the horizon.
    fn tabulate(&self, size: [usize; 2], value: impl Fn(Vec3, Vec3) -> Vec3) -> Lut {
        Lut::new(size, |place| {
            let sine = signed_square(place.y);
            let to_light = Vec3::new((1.0 - sine * sine).sqrt(), sine, 0.0);
            value(self.above_ground(self.thickness * place.x * place.x), to_light)
        })
    }

    fn look_up(&self, table: &Lut, position: Vec3, to_light: Vec3) -> Vec3 {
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
        // Bevy filters the light on its ground as if that came from overhead.
        self.ground_albedo / PI * up.dot(to_light).max(0.0) * self.direct_light(position, up)
    }

    fn inscattering_at(&self, position: Vec3, direction: Vec3, lights: &[Illuminant]) -> Vec3 {
        let of = |&Illuminant { direction_to_light: to_light, illuminance }: &Illuminant| {
            let direct = self.direct_light(position, to_light);
            let bounced = self.look_up(&self.multiple, position, to_light);
            self.sum_of_terms(position, |term| {
                // A phase function in a texture is known only to the GPU.
                let phase = term.phase.sample(direction.dot(to_light));
                let phase = phase.map_or(Vec3::splat(0.25 / PI), LinearRgba::to_vec3);
                illuminance * term.scattering * (phase * direct + bounced)
            })
        };
        lights.iter().map(of).sum()
    }

    /// The light that has bounced at least once before it reaches a point, as a geometric series.
    fn gather(&self, position: Vec3, to_light: Vec3) -> Vec3 {
        // Bevy takes the sine of the light's elevation for its tangent here.
        let to_light = to_light.with_x(1.0).normalize();
        let (mut first_bounce, mut returned) = (Vec3::ZERO, Vec3::ZERO);
        for ring in 0..GATHERED_RINGS {
            // One direction across the light stands for its whole ring.
            let rise = 2.0 * (ring as f32 + 0.5) / GATHERED_RINGS as f32 - 1.0;
            let direction = Vec3::new(0.0, rise, (1.0 - rise * rise).sqrt());
            let to_ground = self.distance_to_ground(position, direction);
            let length = to_ground.unwrap_or_else(|| self.distance_to_space(position, direction));
            let transmittance = self.march(position, direction, Steps::Accurate(length), |step| {
                let scattered = step.weight * self.sum_of_terms(step.position, |it| it.scattering);
                returned += scattered;
                first_bounce += scattered * self.direct_light(step.position, to_light) / (4.0 * PI);
            });
            if let Some(metres) = to_ground {
                // Bevy's ground gives π times a Lambertian surface's light here.
                let ground = PI * self.ground_radiance(position + direction * metres, to_light);
                first_bounce += transmittance * ground;
            }
        }
        first_bounce / (GATHERED_RINGS as f32 - returned).max(Vec3::splat(f32::EPSILON))
    }

    /// Visits the steps of a ray, and returns the transmittance of all of it.
    fn march(
        &self,
        start: Vec3,
        direction: Vec3,
        steps: Steps,
        mut visit: impl FnMut(Step),
    ) -> Vec3 {
        let mut transmittance = Vec3::ONE;
        for step in 0..STEPS {
            let [from, sampled, to] = steps.distances(step as f32);
            let position = start + direction * sampled;
            let extinction = self.sum_of_terms(position, |term| term.scattering + term.absorption);
            let passed = (-extinction * (to - from)).exp();
            let metres = (1.0 - passed) / extinction.max(Vec3::splat(f32::MIN_POSITIVE));
            visit(Step { position, weight: transmittance * metres });
            transmittance *= passed;
        }
        transmittance
    }

    fn distance_to_ground(&self, start: Vec3, direction: Vec3) -> Option<f32> {
        crossings(start, direction, self.ground_radius).map(|[near, _]| near).filter(|&it| it > 0.0)
    }

    fn distance_to_space(&self, start: Vec3, direction: Vec3) -> f32 {
        let radius = self.ground_radius + self.thickness;
        crossings(start, direction, radius).map_or(0.0, |[_, far]| far.max(0.0))
    }
}

/// The distances along a ray at which it enters and leaves a sphere around zero.
fn crossings(start: Vec3, direction: Vec3, radius: f32) -> Option<[f32; 2]> {
    // A planet's radius, squared, is too large for an `f32` to tell metres apart.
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

    /// Air that thins evenly to nothing at 100 km, over black ground.
    fn air(absorption: Vec3, scattering: Vec3) -> Air {
        let (falloff, phase) = (Falloff::Linear, PhaseFunction::Isotropic);
        let term = ScatteringTerm { absorption, scattering, falloff, phase };
        let planet = Atmosphere { ground_albedo: Vec3::ZERO, ..Atmosphere::earth(default()) };
        Air::new(&planet, &ScatteringMedium::new(2, 2, [term]))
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
        let sun = Illuminant { direction_to_light: Vec3::Y, illuminance: Vec3::ONE };
        let zenith = air(Vec3::ZERO, COEFFICIENT).radiance(0.0, Vec3::Y, &[sun]);
        let expected = COEFFICIENT * 50_000.0 / (4.0 * PI);
        // Samples at the ends of 16 steps miss a sixteenth of this column.
        assert!(
            (zenith / expected).abs_diff_eq(Vec3::splat(15.0 / 16.0), 0.02),
            "{zenith} {expected}"
        );
    }
}
