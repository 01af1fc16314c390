//! Fronts: bands of unsettled weather that travel with the wind.
//!
//! *Storminess* is a number around 0 from which cloud and rain follow. It is the sum of the air
//! mass, which changes only with time, and of four plane waves. A shader can evaluate that from a
//! few uniforms, so nothing is rebuilt as the fronts move.

use std::f64::consts::TAU;

use bevy::math::{DVec2, Vec2, Vec4, Vec4Swizzles};

use super::clock::WeatherClock;
use crate::{
    lattice::{
        RngKey, RngStream,
        blend::{mix, smoothstep},
        portable::unit,
    },
    terrain::Terrain,
};

/// Each wave's length in metres, its angle from the wind in radians, and its amplitude.
const WAVES: [(f64, f32, f32); 4] =
    [(67_000.0, 0.2, 0.3), (41_000.0, -0.45, 0.22), (23_000.0, 0.1, 0.15), (14_000.0, 1.2, 0.1)];
/// The storminess that an air mass adds at most, and the seconds for which an air mass lasts.
const AIR_MASS: (f32, f64) = (0.5, 2700.0);
/// The seconds in which a wave's phase wanders by up to half a turn, so that no pattern repeats.
const PHASE_WANDER: f64 = 7000.0;
/// The storminess everywhere when the clock is at 0, and the seconds after which that has worn off.
const FAIR_START: (f32, f64) = (-0.28, 900.0);
/// The seconds between the moments of the past from which wet ground and fresh snow follow.
const HISTORY_STEP: f64 = 240.0;
/// The mean speed of the wind near the ground, in metres a second.
const PREVAILING_SPEED: f32 = 4.0;
/// How many times as fast the wind is at the height of the clouds.
const WIND_ALOFT: f64 = 2.5;
/// The most that the wind near the ground veers in radians, and the seconds in which it does.
const VEERING: (f32, f64) = (0.4, 500.0);

/// The independent curves of noise over time.
#[derive(Clone, Copy)]
enum TimeCurve {
    AirMass,
    Veer,
    Gusts,
    FogSpells,
    Cirrus,
    /// The first of one curve for each wave.
    Phases,
}

/// The fronts around one point at one time. Each `Vec4` has an element for each wave.
pub(crate) struct Fronts {
    /// Radians per metre along X and along Z.
    #[cfg_attr(not(feature = "render"), expect(dead_code))]
    pub wave_numbers: [Vec4; 2],
    pub amplitudes: Vec4,
    /// The phases at the point: now, and at three moments of the past.
    pub phases: [Vec4; 4],
    /// The storminess of the air mass at the same four moments.
    pub air_mass: Vec4,
    /// How far the wind has carried the clouds, in metres.
    pub drift: DVec2,
    /// The wind near the ground, before the local weather strengthens or stills it.
    pub breeze: Vec2,
    /// How likely the air is to be foggy, and how much high cloud it holds, from 0 to 1.
    pub fogginess: f32,
    #[cfg_attr(not(feature = "render"), expect(dead_code))]
    pub cirrus: f32,
}

impl Fronts {
    /// The fronts around `point`, which is in world metres.
    pub fn new(terrain: &Terrain, clock: &WeatherClock, point: DVec2) -> Self {
        let (key, now) = (RngStream::Weather.key(terrain.generator().seed), clock.seconds);
        let curve = |curve: TimeCurve, cell: f64| value_noise(key, curve as i64, now / cell);
        let heading = std::f32::consts::PI * key.offset(0, -1);
        let aloft = (unit(heading) * PREVAILING_SPEED).as_dvec2() * WIND_ALOFT;
        let drift = aloft * (now - clock.held.wind_seconds) + clock.held.wind_distance * WIND_ALOFT;

        let unwrapped = WAVES.map(|(length, angle, _)| unit(heading + angle).as_dvec2() / length);
        let cycles_per_metre = unwrapped.map(|cycles| {
            terrain.period().map_or(cycles, |period| (cycles * period).round() / period)
        });
        let ages = [0.0, 1.0, 2.0, 3.0].map(|steps| steps * HISTORY_STEP);
        let phase = |wave: usize, age: f64| {
            let travelled = match cycles_per_metre[wave] {
                // A wave that is too long for a wrapping world passes over all of it at once.
                DVec2::ZERO => unwrapped[wave].dot(aloft * age - drift),
                cycles => cycles.dot(point - drift + aloft * age),
            };
            let own = value_noise(
                key,
                (TimeCurve::Phases as usize + wave) as i64,
                (now - age) / PHASE_WANDER,
            );
            (TAU * (travelled + 0.5 * f64::from(own)).rem_euclid(1.0)) as f32
        };
        let unsettled = smoothstep((now / FAIR_START.1).abs() as f32);
        let air_mass = |age: f64| {
            let noise = value_noise(key, TimeCurve::AirMass as i64, (now - age) / AIR_MASS.1);
            mix(FAIR_START.0, AIR_MASS.0 * noise, unsettled)
        };
        let speed = PREVAILING_SPEED * (1.0 + 0.35 * curve(TimeCurve::Gusts, 0.3 * VEERING.1));
        Self {
            wave_numbers: [0, 1]
                .map(|axis| cycles_per_metre.map(|it| (TAU * it[axis]) as f32).into()),
            amplitudes: Vec4::from(WAVES.map(|(.., amplitude)| amplitude * unsettled)),
            phases: ages.map(|age| [0, 1, 2, 3].map(|wave| phase(wave, age)).into()),
            air_mass: ages.map(air_mass).into(),
            drift,
            breeze: speed * unit(heading + VEERING.0 * curve(TimeCurve::Veer, VEERING.1)),
            fogginess: unsettled
                * smoothstep(4.0 * (curve(TimeCurve::FogSpells, AIR_MASS.1) - 0.65)),
            cirrus: 0.5 + 0.5 * curve(TimeCurve::Cirrus, AIR_MASS.1),
        }
    }

    /// The storminess at the point: now, and at three moments of the past.
    pub(super) fn storminess(&self) -> Vec4 {
        // The sum is written out, since the order of `dot`'s additions differs between platforms.
        let sum = |terms: Vec4| terms.xy().element_sum() + terms.zw().element_sum();
        let waves = self.phases.map(|phases| sum(self.amplitudes * phases.map(libm::sinf)));
        self.air_mass + Vec4::from(waves)
    }
}

/// One-dimensional value noise from -1 to 1, with a random value at each whole `time`.
fn value_noise(key: RngKey, curve: i64, time: f64) -> f32 {
    let (cell, fraction) = (time.floor() as i64, (time - time.floor()) as f32);
    mix(key.offset(cell, curve), key.offset(cell.wrapping_add(1), curve), smoothstep(fraction))
}
