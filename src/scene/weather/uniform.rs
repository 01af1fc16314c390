//! Passes the weather of this frame to the shaders, as far as it is the same for every camera.

use std::f32::consts::TAU;

use bevy::prelude::*;

use super::daylight::DaylightSource;
use crate::{
    forecast::{CloudLayer, Fronts, SeasonalCycle, ValleyMist, WeatherClock},
    lattice::blend::{linear_step, smoothstep},
    scene::{
        lifecycle::{ShownTerrain, TerrainSystems},
        quality::QualityProfile,
        shared_uniform::SharedUniform,
        sky::TerrainSky,
    },
};

/// The seconds after which the time of falling drops wraps. `precipitation.wgsl` relies on it.
const FALL_PERIOD: f64 = 512.0;
/// The seconds of weather in which billows rise through their whole tile.
const BILLOW_PERIOD: f64 = 1500.0;
/// The sines of the sun's elevation over which the stars come out.
const STARLIGHT: [f32; 2] = [-0.03, -0.17];

pub(super) fn plugin(app: &mut App) {
    app.add_systems(PostUpdate, update.after(TerrainSystems::Dress).before(TerrainSystems::Report));
}

fn update(
    (terrain, clock, time): (Res<ShownTerrain>, Res<WeatherClock>, Res<Time>),
    (daylight, sky, profile): (DaylightSource, Option<Res<TerrainSky>>, Res<QualityProfile>),
    mut uniform: ResMut<SharedUniform>,
) {
    let fronts = Fronts::new(&terrain, &clock, terrain.origin());
    let layer = CloudLayer::new(&terrain, &clock, &fronts, terrain.origin());
    let (cycle, mist) = (SeasonalCycle::new(&clock), ValleyMist::new(&terrain, &clock));
    let (out, held, daylight) = (&mut uniform.weather, &clock.held, daylight.get());
    (out.wave_numbers, out.amplitudes) = (fronts.wave_numbers, fronts.amplitudes);
    (out.phases, out.air_mass) = (fronts.phases, fronts.air_mass);
    out.held = held.conditions.value.with_w(held.conditions.share());
    out.held_ground = vec3(held.wetness, held.fresh_snow, held.ground_share);
    (out.month, out.cycle) = (clock.month as f32, vec3(cycle.year, cycle.lagged_year, cycle.day));
    (out.lapse_rate, out.sea_level) = (terrain.climate().lapse_rate(), terrain.sea_level());
    (out.field_position, out.field_period) = (layer.field_position, layer.period);
    (out.cloud_base, out.cloud_thickness) = (layer.base, layer.thickness());
    out.cirrus = fronts.cirrus.lerp((2.0 * out.held.x).min(0.8), out.held.w);
    (out.mist_strength, out.mist_depth) = (mist.strength, mist.depth);
    (out.to_light, out.sunlight, out.skylight) =
        (daylight.to_light, daylight.sunlight, daylight.skylight);
    out.fall_time = (time.elapsed_secs_f64() % FALL_PERIOD) as f32;
    out.billow_time = (clock.seconds / BILLOW_PERIOD).rem_euclid(1.0) as f32;
    (out.cloud_steps, out.cloud_texels) =
        (profile.cloud_steps as f32, profile.cloud_rays.as_vec2());

    // The stars turn with the sun, about the pole that its path implies.
    let sky = sky.filter(|sky| sky.validate().is_ok());
    let sky =
        sky.map_or_else(|| TerrainSky::default().with_hour(clock.hour as f32), |it| it.clone());
    let (up, south) = sky.noon_elevation.to_radians().sin_cos();
    let rotation = Quat::from_axis_angle(vec3(0.0, south, -up), TAU * sky.hour / 24.0);
    out.star_rotation = rotation.into();
    out.stars = smoothstep(linear_step(STARLIGHT, sky.to_sun().y));
}
