// The weather at a place: its cloud cover, its precipitation, and what lies on the ground. These are
// the formulas of `forecast/air.rs`, `seasons.rs` and `query.rs`, which explain the constants.

#define_import_path bevy_diamond_square::weather_local

#import bevy_diamond_square::shared_uniform::frame_data

// Slice 0 has the clouds' noise, and each further slice a map.
@group(#{MATERIAL_BIND_GROUP}) @binding(113) var weather_texture: texture_2d_array<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(114) var weather_sampler: sampler;

const CLOUDING = vec2(-0.65, 0.55);
const RAINING = vec2(0.45, 1.05);
const WETNESS_LEFT = vec4(1.0, 0.8, 0.5, 0.25);
const SNOW_LEFT = vec4(0.06, 0.08, 0.06, 0.03);
const DAILY_SWING = 4.0;
const FRONT_CHILL = 3.0;
const SLEET = 2.0;
const HELD_SNOW_TEMPERATURE = -2.0;
const SWING = vec2(14.0, 2.0);
const TROPICS = vec2(13.0, 26.0);
const SNOWPACK_RANGE = vec2(1.0, -7.0);
const SNOWPACK_DEPTH = 0.9;
const ICE = vec2(0.06, 0.6);
const SUNNY_SIDE = 4.0;
const STILL_WATER = vec2(0.15, 0.3);
// A map is sampled within this fraction of its size from its centre.
const MAP_REACH = 0.499;
// The height that stands for land beyond the maps.
const UNMAPPED = -1e5;

// The climate's warmth (X) and wetness (Y), and the heights of the nearest valley floor (Z) and of
// the land (W).
fn climate_at(place: vec2<f32>) -> vec4<f32> {
    var offset = vec2(1e9);
    var slice = 0u;
    for (var i = 0u; i < frame_data.weather.map_count; i++) {
        let candidate = (place - frame_data.weather.maps[i].xy) / frame_data.weather.maps[i].zw;
        if dot(candidate, candidate) < dot(offset, offset) {
            offset = candidate;
            slice = i + 1u;
        }
    }
    if slice == 0u {
        return vec4(frame_data.weather.climate, UNMAPPED, UNMAPPED);
    }
    let inside = clamp(offset, vec2(-MAP_REACH), vec2(MAP_REACH));
    let texel = textureSampleLevel(weather_texture, weather_sampler, inside + 0.5, slice, 0.0);
    return vec4(texel.xy, select(vec2(UNMAPPED), texel.zw + frame_data.weather.sea_level, all(inside == offset)));
}

// Three channels of tiling noise from 0 to 1: the cloud field, cirrus, and small patches.
fn sky_noise(periods: vec2<f32>) -> vec3<f32> {
    return textureSampleLevel(weather_texture, weather_sampler, periods, 0u, 0.0).xyz;
}

// What the fronts add to the storminess at a place, given their phases at some moment.
fn fronts_at(place: vec2<f32>, phases: vec4<f32>) -> f32 {
    let angles = frame_data.weather.wave_numbers[0] * place.x + frame_data.weather.wave_numbers[1] * place.y + phases;
    return dot(frame_data.weather.amplitudes, sin(angles));
}

// The cloud cover (X) and the total precipitation (Y) at a place.
fn cover_at(place: vec2<f32>, climate: vec4<f32>) -> vec2<f32> {
    let held = frame_data.weather.held;
    let storminess = frame_data.weather.air_mass.x + climate.y + fronts_at(place, frame_data.weather.phases[0]);
    let natural = vec2(smoothstep(CLOUDING.x, CLOUDING.y, storminess), saturate((storminess - RAINING.x) / (RAINING.y - RAINING.x)));
    let blended = saturate(mix(natural, vec2(held.x, held.y + held.z), held.w));
    return vec2(max(blended.x, saturate(3.0 * blended.y)), blended.y);
}

fn yearly_swing(climate: vec4<f32>) -> f32 {
    return mix(SWING.x, SWING.y, smoothstep(TROPICS.x, TROPICS.y, climate.x));
}

// The temperature at a height, where the year stands at `cycle`. At 0 it is the annual mean.
fn seasonal_temperature(climate: vec4<f32>, height: f32, cycle: f32) -> f32 {
    return climate.x - frame_data.weather.lapse_rate * max(height - frame_data.weather.sea_level, 0.0) + yearly_swing(climate) * cycle;
}

// The depth of snow (X) and the wetness (Y) of ground with this normal, however steep it is.
fn ground_cover(place: vec3<f32>, normal: vec3<f32>, climate: vec4<f32>) -> vec2<f32> {
    let held = frame_data.weather.held_ground;
    let season = seasonal_temperature(climate, place.y, frame_data.weather.cycle.y) + SUNNY_SIDE * normal.z;
    let snowpack = SNOWPACK_DEPTH * saturate((season - SNOWPACK_RANGE.x) / (SNOWPACK_RANGE.y - SNOWPACK_RANGE.x));
    var natural = vec2(0.0);
    if held.z < 1.0 {
        let fronts = vec4(
            fronts_at(place.xz, frame_data.weather.phases[0]),
            fronts_at(place.xz, frame_data.weather.phases[1]),
            fronts_at(place.xz, frame_data.weather.phases[2]),
            fronts_at(place.xz, frame_data.weather.phases[3]),
        );
        let history = saturate((frame_data.weather.air_mass + climate.y + fronts - RAINING.x) / (RAINING.y - RAINING.x));
        let cover = cover_at(place.xz, climate);
        let unheld = seasonal_temperature(climate, place.y, frame_data.weather.cycle.x) + DAILY_SWING * frame_data.weather.cycle.z * (1.0 - 0.7 * cover.x) - FRONT_CHILL * cover.y;
        let frost = saturate(4.0 * frame_data.weather.held.z * frame_data.weather.held.w);
        let rain_share = smoothstep(0.0, SLEET, mix(unheld, min(unheld, HELD_SNOW_TEMPERATURE), frost));
        let wet = min(4.0 * history, vec4(1.0)) * WETNESS_LEFT;
        natural = (1.0 - held.z) * vec2(dot(history, SNOW_LEFT) * (1.0 - rain_share), max(max(wet.x, wet.y), max(wet.z, wet.w)) * rain_share);
    }
    return vec2(snowpack + natural.x + held.y, max(natural.y, held.x));
}

// The metres of ice on fresh water whose surface is at `height`, and which flows at `speed`.
fn ice_thickness(climate: vec4<f32>, height: f32, speed: f32) -> f32 {
    let frost = -seasonal_temperature(climate, height, frame_data.weather.cycle.y);
    return clamp(frost * ICE.x, 0.0, ICE.y) * (1.0 - smoothstep(STILL_WATER.x, STILL_WATER.y, speed));
}
