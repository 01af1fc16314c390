// The colours of leaves and grass: the game's own, and those of the season. Near plants, impostors
// and the ground under distant forests all use these functions, so they agree.

#define_import_path bevy_diamond_square::weather_foliage

#import bevy_diamond_square::{shared_uniform::{SpeciesParams, frame_data}, weather_local::{seasonal_temperature, sky_noise, yearly_swing}}

const LUMINANCE = vec3(0.2126, 0.7152, 0.0722);
// The months in which buds break and leaves start to turn, at an annual mean of `USUAL_WARMTH` °C.
const BUDBURST = 3.0;
const TURNING = 9.0;
const USUAL_WARMTH = 9.0;
// The months by which each °C less delays the spring, and by which single plants differ.
const DELAY_PER_DEGREE = 0.08;
const SPREAD = 0.8;
// Multiply the colour of young leaves and of young grass, and the luminance of dead grass.
const FRESH_LEAVES = vec3(1.5, 1.7, 1.2);
const FRESH_GRASS = vec3(1.0, 1.2, 0.8);
const DEAD_GRASS = vec3(1.55, 1.05, 0.5);
// The colour of a bare forest, and the brightness of a distant forest relative to its leaves.
const BARE_CROWNS = vec3(0.085, 0.07, 0.058);
const CANOPY_BRIGHTNESS = 0.6;
// The rows of the species table for the canopy on cool and on mild ground, and the annual means
// between which one gives way to the other. Must match `plants/colors.rs` and `batch/instance.rs`.
const COOL_CANOPY = 19u;
const MILD_CANOPY = 20u;
const MILD = vec2(8.5, 11.5);

// Where the year stands for one plant.
struct FoliageSeason {
    // The months since buds broke, and since leaves started to turn.
    since_budburst: f32,
    since_turning: f32,
    // 1 in a temperate climate, and 0 in the tropics.
    strength: f32,
    mildness: f32,
}

// `phase` is a random value from 0 to 1 that makes a plant earlier or later than its neighbours.
fn foliage_season(climate: vec4<f32>, height: f32, phase: f32) -> FoliageSeason {
#ifdef TERRAIN_WEATHER
    let mean = seasonal_temperature(climate, height, 0.0);
    let delay = clamp((USUAL_WARMTH - mean) * DELAY_PER_DEGREE, -0.6, 0.9);
    let month = frame_data.weather.month + SPREAD * (phase - 0.5);
    return FoliageSeason(month - BUDBURST - delay, month - TURNING + 0.7 * delay, smoothstep(4.0, 9.0, yearly_swing(climate)), smoothstep(MILD.x, MILD.y, mean));
#else
    return FoliageSeason(3.0, -3.0, 0.0, 0.5);
#endif
}

// The `phase` of the ground at a place, which varies over a few hundred metres.
fn season_noise(place: vec2<f32>) -> f32 {
    return sky_noise((place + frame_data.origin) / 1024.0 + 0.3).x;
}

// The fraction of a species' leaves that have fallen.
fn bareness(species: SpeciesParams, season: FoliageSeason) -> f32 {
    let fallen = 1.0 - smoothstep(0.0, 0.7, season.since_budburst) + smoothstep(1.2, 2.0, season.since_turning - species.lateness);
    return species.deciduous * season.strength * fallen;
}

// How far grass and flowers have died back, from 0 to 1.
fn dormancy(season: FoliageSeason) -> f32 {
    return season.strength * (1.0 - smoothstep(-0.5, 0.7, season.since_budburst) + smoothstep(-0.6, 2.2, season.since_turning));
}

fn freshness(season: FoliageSeason) -> f32 {
    return season.strength * (smoothstep(-1.2, -0.2, season.since_budburst) - smoothstep(0.9, 2.4, season.since_budburst));
}

// The new colour of a species' leaves, premultiplied by the fraction of the old one that it replaces.
fn leaf_paint(species: SpeciesParams, season: FoliageSeason) -> vec4<f32> {
    let summer = species.natural * (1.0 - species.leaves.a) + species.leaves.rgb;
    let spring = mix(species.leaves, vec4(summer * FRESH_LEAVES, 1.0), species.deciduous * freshness(season));
    // Whatever has not fallen keeps its autumn colour until spring.
    let age = max(smoothstep(0.0, 0.75, season.since_turning - species.lateness), 1.0 - smoothstep(-0.6, 0.0, season.since_budburst));
    let turned = species.deciduous * season.strength * age;
    return mix(spring, vec4(species.autumn, 1.0), turned);
}

// The colour of the ground under a species, where it stands for distant crowns.
fn crowns_color(ground: vec3<f32>, species: SpeciesParams, season: FoliageSeason) -> vec3<f32> {
    let paint = mix(leaf_paint(species, season), vec4(BARE_CROWNS, 1.0), bareness(species, season));
    return ground * (1.0 - paint.a) + CANOPY_BRIGHTNESS * paint.rgb;
}

// The same for the mix of species that makes up the world's forests.
fn canopy_color(ground: vec3<f32>, season: FoliageSeason) -> vec3<f32> {
    return mix(crowns_color(ground, frame_data.species[COOL_CANOPY], season), crowns_color(ground, frame_data.species[MILD_CANOPY], season), season.mildness);
}

fn grass_color(summer: vec3<f32>, season: FoliageSeason) -> vec3<f32> {
    return mix(summer * mix(vec3(1.0), FRESH_GRASS, freshness(season)), DEAD_GRASS * dot(summer, LUMINANCE), 0.9 * dormancy(season));
}
