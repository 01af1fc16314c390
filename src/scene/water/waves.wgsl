// Ripples, and the foam of rapids and shores.

#define_import_path bevy_diamond_square::water_waves

#import bevy_pbr::mesh_view_bindings::globals
#import bevy_diamond_square::water_bindings::{ripple_sampler, ripple_texture}

const TAU: f32 = 6.2831853;
// Seconds after which Bevy's clock starts again. Every period here divides it, so that nothing jumps.
const CLOCK_PERIOD: f32 = 3600.0;
// Water is mostly seen at a slant, where the usual mipmap is blurrier than it need be.
const SHARPENING: f32 = 0.4;
// Metres after which each layer repeats. They divide 1,024, which is what UVs jump by.
const RIPPLE_SIZE: f32 = 4.0;
const WAVE_SIZE: f32 = 16.0;
const SWELL_SIZE: f32 = 128.0;
const GUST_SIZE: f32 = 1024.0;
// Metres that the wind moves each in one period of the clock: whole repeats.
const RIPPLE_DRIFT: vec2<f32> = vec2(-320.0, 480.0);
const WAVE_DRIFT: vec2<f32> = vec2(1280.0, 640.0);
const SWELL_DRIFT: vec2<f32> = vec2(-1024.0, 4096.0);
// How far ripples, waves and swell tilt the surface of a lake, a river and the sea.
const LAKE_TILT: vec3<f32> = vec3(0.035, 0.02, 0.008);
const RIVER_TILT: vec3<f32> = vec3(0.13, 0.09, 0.0);
const SEA_TILT: vec3<f32> = vec3(0.07, 0.12, 0.11);
// Metres a second from which water is as rough as a river.
const BRISK: f32 = 0.8;
// Seconds for which the current carries a pattern before another has taken its place.
const CARRY_PERIOD: f32 = 1.0;
// The slopes of a surface over which it turns white, and the share of it that does at most, near and afar.
const RAPIDS: vec2<f32> = vec2(0.03, 0.4);
const WHITEST: vec2<f32> = vec2(0.8, 0.5);
// Seconds from one wave on the shore to the next.
const LAP_PERIOD: f32 = 6.0;
// Metres by which the water's edge falls back between them, on a lake and on the sea.
const SWASH: vec2<f32> = vec2(0.015, 0.09);
// The depths out to which they foam, and the share of the surface that they cover at most.
const SURF_DEPTH: vec2<f32> = vec2(0.05, 0.75);
const SURF_COVER: vec2<f32> = vec2(0.25, 0.7);
// The waves between that depth and the shore.
const SURF_WAVES: f32 = 2.0;
// The softness of the edge of a patch of foam, from close by and where its strands are too small to see.
const FOAM_EDGE: vec2<f32> = vec2(0.16, 0.5);
const FOAM_DETAIL: f32 = 0.25;

// A point on the surface in metres, and how it changes from pixel to pixel.
struct Spot {
    position: vec2<f32>,
    along_x: vec2<f32>,
    along_y: vec2<f32>,
}

struct Waves {
    slope: vec2<f32>,
    // The share of the point that is white.
    foam: f32,
    // With the lapping.
    depth: f32,
    // From 0 where it is calm to 1 in a gust.
    breeze: f32,
}

// The slope along each axis, the foam and the height, of which all but the foam run from -1 to 1.
fn layer(spot: Spot, shift: vec2<f32>, size: f32) -> vec4<f32> {
    let sharper = SHARPENING / size;
    let texel = textureSampleGrad(ripple_texture, ripple_sampler, (spot.position - shift) / size, spot.along_x * sharper, spot.along_y * sharper);
    return vec4(2.0 * texel.rg - 1.0, texel.b, 2.0 * texel.a - 1.0);
}

// A layer that travels with the current. Two copies take turns, so that neither is stretched for long.
fn carried(spot: Spot, current: vec2<f32>, drift: vec2<f32>, size: f32, lag: f32) -> vec4<f32> {
    let age = fract(globals.time / CARRY_PERIOD + lag);
    let way = current * CARRY_PERIOD;
    // In still water the two are the same, so nothing pulses.
    let first = layer(spot, drift + way * (age - 0.5), size);
    let second = layer(spot, drift + way * (fract(age + 0.5) - 0.5), size);
    return mix(first, second, abs(2.0 * age - 1.0));
}

// `sea` is 1 on the open sea and 0 inland. `steepness` is the slope of the surface.
fn waves(spot: Spot, current: vec2<f32>, depth: f32, steepness: f32, sea: f32) -> Waves {
    let clock = globals.time / CLOCK_PERIOD;
    let running = saturate(length(current) / BRISK);
    let swell = layer(spot, clock * SWELL_DRIFT, SWELL_SIZE);
    let gust = layer(spot, vec2(0.0), GUST_SIZE).w;
    let lag = layer(spot, vec2(0.0), SWELL_SIZE / 2.0).w;
    let wave = carried(spot, current, clock * WAVE_DRIFT, WAVE_SIZE, lag);
    let ripple = carried(spot, current, clock * RIPPLE_DRIFT, RIPPLE_SIZE, lag + 0.25);

    let rapids = smoothstep(RAPIDS.x, RAPIDS.y, steepness);
    let still = mix(LAKE_TILT, SEA_TILT, sea) * (1.0 + 1.2 * gust);
    let tilt = mix(still, RIVER_TILT * (1.0 + 2.0 * rapids), running);
    let slope = tilt.x * ripple.xy + tilt.y * wave.xy + tilt.z * swell.xy;

    // Waves are lines of equal depth, so they run in parallel to any shore.
    let out_to_sea = depth / mix(SURF_DEPTH.x, SURF_DEPTH.y, sea);
    let beat = globals.time / LAP_PERIOD + 1.5 * gust + 0.35 * lag;
    let lapped = depth - mix(SWASH.x, SWASH.y, sea) * (1.0 - running) * (0.5 - 0.5 * cos(TAU * beat));
    let behind_crest = fract(beat + SURF_WAVES * sqrt(max(out_to_sea, 0.0)));
    let crest = smoothstep(0.0, 0.06, behind_crest) * (1.0 - smoothstep(0.06, 0.6, behind_crest));
    let edge = 1.0 - smoothstep(0.0, 0.12, lapped / mix(SURF_DEPTH.x, SURF_DEPTH.y, sea));
    let surf = max(edge, crest * saturate(1.0 - out_to_sea)) * mix(SURF_COVER.x, SURF_COVER.y, sea) * (1.0 - running);

    let pixel = max(length(spot.along_x), length(spot.along_y));
    let cover = max(surf, mix(WHITEST.x, WHITEST.y, saturate(pixel / RIPPLE_SIZE)) * sqrt(rapids));
    let softness = mix(FOAM_EDGE.x, FOAM_EDGE.y, saturate(pixel / FOAM_DETAIL));
    let lace = 0.6 * ripple.z + 0.4 * wave.z;
    let foam = smoothstep(-softness, softness, lace - mix(0.9, 0.1, cover)) * saturate(4.0 * cover);
    return Waves(slope, foam, lapped, saturate(0.4 + 1.3 * gust + 0.5 * swell.w + 0.3 * wave.w));
}
