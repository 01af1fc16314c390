// Animates the water: scrolling and flow-mapped wave normals, and the foam of rapids and shores.

#define_import_path bevy_diamond_square::water_waves

#import bevy_pbr::mesh_view_bindings::globals
#import bevy_diamond_square::{shared_uniform::frame_data, water_bindings::{ripple_sampler, ripple_texture}}

const TAU: f32 = 6.2831853;
// Scales the texture gradients, as a negative mip bias: at grazing angles the usual mip level is
// too blurry.
const SHARPENING: f32 = 0.4;
// The tiling size of each wave layer in metres. Each divides 1,024, by which UVs jump between
// meshes.
const RIPPLE_SIZE: f32 = 4.0;
const WAVE_SIZE: f32 = 16.0;
const SWELL_SIZE: f32 = 128.0;
const GUST_SIZE: f32 = 1024.0;
// The speed of each layer as a fraction of the wind's. When the wind's drift wraps, each has moved
// by a whole number of tiles. Ripples cross the waves at an angle.
const RIPPLE_DRIFT: f32 = 0.03125;
const WAVE_DRIFT: f32 = 0.09375;
const SWELL_DRIFT: f32 = 0.28125;
// The wind speed in metres a second that the tilts below are for, and their factor in a calm.
const BREEZE: f32 = 4.0;
const CALM: f32 = 0.25;
// The wind speeds over which the sea gets whitecaps.
const WHITECAPS: vec2<f32> = vec2(7.0, 20.0);
// How far a downpour tilts the surface.
const RAIN_TILT: f32 = 0.3;
// Low-poly facets: their width in metres inland and at sea, their tilt, and their period in seconds.
const FACET_SIZES: vec2<f32> = vec2(2.0, 8.0);
const FACET_TILT: f32 = 0.035;
const FACET_PERIOD: f32 = 8.0;
// How far ripples, waves and swell tilt the surface of a lake, a river and the sea.
const LAKE_TILT: vec3<f32> = vec3(0.035, 0.02, 0.008);
const RIVER_TILT: vec3<f32> = vec3(0.13, 0.09, 0.0);
const SEA_TILT: vec3<f32> = vec3(0.07, 0.12, 0.11);
// The current's speed in metres a second from which water is as rough as a river.
const RIVER_SPEED: f32 = 0.8;
// The period of the flow map's cycle in seconds, after which a scrolled pattern starts again. Each
// period here divides the hour after which Bevy's shader clock wraps.
const FLOW_PERIOD: f32 = 1.0;
// The range of surface slopes over which a river turns into white water.
const RAPIDS: vec2<f32> = vec2(0.03, 0.4);
// The largest fraction of rapids that foam covers, near by and far away.
const WHITEST: vec2<f32> = vec2(0.8, 0.5);
// The time between two waves on the shore, in seconds.
const LAP_PERIOD: f32 = 6.0;
// How far the water level falls between waves on the shore in metres, on a lake and on the sea.
const SWASH: vec2<f32> = vec2(0.015, 0.09);
// The depth in metres out to which there is surf, on a lake and on the sea.
const SURF_DEPTH: vec2<f32> = vec2(0.05, 0.75);
// The largest fraction of the surface that surf covers, on a lake and on the sea.
const SURF_COVER: vec2<f32> = vec2(0.25, 0.7);
// The number of wave crests between `SURF_DEPTH` and the shore.
const SURF_WAVES: f32 = 2.0;
// The softness of the foam's edges near by, and at pixels of `FOAM_DETAIL` metres or more.
const FOAM_EDGE: vec2<f32> = vec2(0.16, 0.5);
const FOAM_DETAIL: f32 = 0.25;

// The range of surface slopes over which rapids turn into a waterfall.
const FALLS: vec2<f32> = vec2(0.25, 0.6);
// The metres of height that the streaks of a waterfall repeat in, and that they fall in a second.
const STREAK_LENGTH: f32 = 22.0;
const FALL_SPEED: f32 = 5.5;
// The angle in radians between the directions that streaks can have.
const STREAK_TURN: f32 = 0.2617994;
// A waterfall breaks into threads where it is shallower than this many metres. It reports a depth of
// at most `SOFT_FALL`, within which the water's edge fades.
const FRAYED_DEPTH: f32 = 0.4;
const SOFT_FALL: f32 = 0.05;
// The height in metres of one step of a cascade, whose lip is glassy and whose foot is white.
const STEP_HEIGHT: f32 = 3.1;

// A point on the water in metres, with its screen-space derivatives.
struct WaterSurfacePoint {
    position: vec2<f32>,
    along_x: vec2<f32>,
    along_y: vec2<f32>,
}

struct WaveSample {
    slope: vec2<f32>,
    // The fraction of the pixel that foam covers.
    foam: f32,
    // The water's depth in metres, including the rise and fall of waves on the shore.
    depth: f32,
    // The local wind strength, from 0 where it is calm to 1 in a gust.
    breeze: f32,
    // How much lighter or darker the water is here.
    tone: f32,
}

// Samples the ripple texture, tiled every `size` metres. Returns the X and Z slope (-1 to 1), the
// foam (0 to 1) and the height (-1 to 1).
fn layer(spot: WaterSurfacePoint, shift: vec2<f32>, size: f32) -> vec4<f32> {
    let sharper = SHARPENING / size;
    let texel = textureSampleGrad(ripple_texture, ripple_sampler, (spot.position - shift) / size, spot.along_x * sharper, spot.along_y * sharper);
    return vec4(2.0 * texel.rg - 1.0, texel.b, 2.0 * texel.a - 1.0);
}

// Samples a wave layer that moves with the current, as a flow map: two copies half a cycle apart
// are crossfaded, so that neither stretches for long.
fn flow_mapped(spot: WaterSurfacePoint, current: vec2<f32>, drift: vec2<f32>, size: f32, lag: f32) -> vec4<f32> {
    let age = fract(globals.time / FLOW_PERIOD + lag);
    let direction = current * FLOW_PERIOD;
    // In still water both samples are the same, so the crossfade does not pulse.
    let first = layer(spot, drift + direction * (age - 0.5), size);
    let second = layer(spot, drift + direction * (fract(age + 0.5) - 0.5), size);
    return mix(first, second, abs(2.0 * age - 1.0));
}

// The waves and foam at a point. `sea` is 1 on the open sea and 0 inland. `steepness` is the slope
// of the water's surface, and `rain` is from 0 to 1.
fn waves(spot: WaterSurfacePoint, current: vec2<f32>, depth: f32, steepness: f32, sea: f32, rain: f32) -> WaveSample {
    let drift = frame_data.wind_drift;
    let windiness = mix(CALM, 1.0, sqrt(length(frame_data.wind) / BREEZE));
    let running = saturate(length(current) / RIVER_SPEED);
    let swell = layer(spot, drift * SWELL_DRIFT, SWELL_SIZE);
    let gust = layer(spot, vec2(0.0), GUST_SIZE).w;
    let lag = layer(spot, vec2(0.0), SWELL_SIZE / 2.0).w;
    let wave = flow_mapped(spot, current, drift * WAVE_DRIFT, WAVE_SIZE, lag);
    let ripple = flow_mapped(spot, current, vec2(drift.x - drift.y, drift.x + drift.y) * RIPPLE_DRIFT, RIPPLE_SIZE, lag + 0.25);

    let rapids = smoothstep(RAPIDS.x, RAPIDS.y, steepness);
    let still = mix(LAKE_TILT, SEA_TILT, sea) * (1.0 + 1.2 * gust) * windiness;
    let tilt = mix(still, RIVER_TILT * (1.0 + 2.0 * rapids), running);
    var slope = tilt.x * ripple.xy + tilt.y * wave.xy + tilt.z * swell.xy;
    if rain > 0.0 {
        // Drops pit the surface anew several times a second.
        slope += RAIN_TILT * sqrt(rain) * layer(spot, floor(globals.time * 10.0) % 64.0 * vec2(0.377, 0.619), 1.0).xy;
    }

    // Wave crests follow lines of equal depth, so they run parallel to any shore.
    let out_to_sea = depth / mix(SURF_DEPTH.x, SURF_DEPTH.y, sea);
    let beat = globals.time / LAP_PERIOD + 1.5 * gust + 0.35 * lag;
    let lapped = depth - mix(SWASH.x, SWASH.y, sea) * (1.0 - running) * (0.5 - 0.5 * cos(TAU * beat));
    let behind_crest = fract(beat + SURF_WAVES * sqrt(max(out_to_sea, 0.0)));
    let crest = smoothstep(0.0, 0.06, behind_crest) * (1.0 - smoothstep(0.06, 0.6, behind_crest));
    let edge = 1.0 - smoothstep(0.0, 0.12, lapped / mix(SURF_DEPTH.x, SURF_DEPTH.y, sea));
    let surf = max(edge, crest * saturate(1.0 - out_to_sea)) * mix(SURF_COVER.x, SURF_COVER.y, sea) * (1.0 - running);

    let pixel = max(length(spot.along_x), length(spot.along_y));
    let whitecaps = sea * 0.3 * smoothstep(WHITECAPS.x, WHITECAPS.y, length(frame_data.wind)) * smoothstep(0.1, 0.5, swell.w + 0.5 * wave.w);
    let cover = max(max(surf, whitecaps), mix(WHITEST.x, WHITEST.y, saturate(pixel / RIPPLE_SIZE)) * sqrt(rapids));
    let softness = mix(FOAM_EDGE.x, FOAM_EDGE.y, saturate(pixel / FOAM_DETAIL));
    let foam_noise = 0.6 * ripple.z + 0.4 * wave.z;
    let foam = smoothstep(-softness, softness, foam_noise - mix(0.9, 0.1, cover)) * saturate(4.0 * cover);
    return WaveSample(slope, foam, lapped, saturate(0.4 + 1.3 * gust + 0.5 * swell.w + 0.3 * wave.w), 0.0);
}

// The streaks of a waterfall that flows at `turn` times `STREAK_TURN` from the X axis. `down` scrolls
// with the water.
fn streaks(spot: WaterSurfacePoint, turn: f32, down: f32) -> vec4<f32> {
    let across = dot(spot.position, vec2(-sin(turn * STREAK_TURN), cos(turn * STREAK_TURN)));
    let blur = min(length(spot.along_x), length(spot.along_y));
    return layer(WaterSurfacePoint(vec2(across, down), vec2(blur, 0.0), vec2(0.0, blur)), vec2(0.0), RIPPLE_SIZE);
}

// Turns the waves of a steep river into streaks of white water that fall in steps, and fray at the
// banks. `height` is that of the surface in metres.
fn falling(rapids: WaveSample, spot: WaterSurfacePoint, height: f32, normal: vec3<f32>, steepness: f32) -> WaveSample {
    let share = smoothstep(FALLS.x, FALLS.y, steepness);
    if share <= 0.0 {
        return rapids;
    }
    // A texture cannot turn with the river without smearing, so two fixed directions are blended.
    let downhill = normalize(normal.xz + 1e-6);
    let turn = atan2(downhill.y, downhill.x) / STREAK_TURN;
    let down = (height + FALL_SPEED * globals.time) * RIPPLE_SIZE / STREAK_LENGTH;
    let streak = mix(streaks(spot, floor(turn), down), streaks(spot, floor(turn) + 1.0, down), smoothstep(0.3, 0.7, fract(turn)));
    let bed = layer(spot, vec2(0.0), WAVE_SIZE).w;
    let fallen = fract(-height / STEP_HEIGHT + 0.9 * bed);
    let aerated = smoothstep(0.0, 0.5, fallen) * (1.0 - smoothstep(0.85, 1.0, fallen));
    var out = rapids;
    out.foam = mix(rapids.foam, saturate(0.16 + 0.42 * aerated + 0.45 * streak.z + 0.75 * streak.w + 0.3 * bed), share);
    out.slope += share * (0.4 * streak.xy + 0.9 * (fallen - 0.5) * downhill);
    out.depth *= mix(1.0, smoothstep(0.0, 1.0, rapids.depth / FRAYED_DEPTH + 0.9 * streak.w + 0.9 * bed - 0.6) * SOFT_FALL / max(rapids.depth, SOFT_FALL), share);
    return out;
}

// The density of a puff of spray from 0 to 1, at a point from -1 to 1 across it. `seed` tells puffs
// apart.
fn spray(corner: vec2<f32>, seed: f32) -> f32 {
    let wisps = textureSampleLevel(ripple_texture, ripple_sampler, 0.12 * corner + 7.3 * seed, 1.0).a;
    return saturate(1.0 - dot(corner, corner)) * saturate(2.2 * wisps - 0.35);
}

// In place of `waves` for a low-poly world: flat triangles that rock, and a hard line of foam.
fn facets(spot: WaterSurfacePoint, depth: f32, steepness: f32, sea: f32) -> WaveSample {
    let size = select(FACET_SIZES.x, FACET_SIZES.y, sea > 0.5);
    let cell = floor(spot.position / size);
    let within = spot.position / size - cell;
    let half = step(1.0, within.x + within.y);
    let heights = vec3(facet_height(cell + half, size), facet_height(cell + vec2(1.0, 0.0), size), facet_height(cell + vec2(0.0, 1.0), size));
    let is_resolved = 1.0 - smoothstep(0.2, 0.6, max(length(spot.along_x), length(spot.along_y)) / size);
    let slope = mix(heights.yz - heights.x, heights.x - heights.zy, half) * is_resolved;
    let lapped = depth - mix(SWASH.x, SWASH.y, sea) * (0.5 - 0.5 * cos(TAU * globals.time / LAP_PERIOD));
    let foam = max(step(lapped, 0.25 * mix(SURF_DEPTH.x, SURF_DEPTH.y, sea)), step(1.0 + 0.4 * slope.x, 3.0 * steepness));
    return WaveSample(FACET_TILT * slope, foam, lapped, 0.5, 0.22 * (slope.x + 0.6 * slope.y));
}

// The height from -1 to 1 of a corner of the facets. It repeats where the UVs jump.
fn facet_height(corner: vec2<f32>, size: f32) -> f32 {
    let turns = fract(corner * size / GUST_SIZE);
    let phase = fract(43.7 * sin(dot(turns, vec2(211.3, 379.1))));
    return sin(TAU * fract(phase + globals.time / FACET_PERIOD));
}

// The fraction of a pixel that foam covers where something has stirred the water, by an `amount` from 0
// to 1.
fn stirred_foam(spot: WaterSurfacePoint, amount: f32) -> f32 {
    if amount <= 0.0 {
        return 0.0;
    }
    return smoothstep(-FOAM_EDGE.x, FOAM_EDGE.x, layer(spot, vec2(0.0), RIPPLE_SIZE / 2.0).z - mix(0.9, 0.3, amount)) * saturate(4.0 * amount);
}

// Patches (X) and cracks (Y) in ice, each from 0 to 1.
fn ice_pattern(spot: WaterSurfacePoint) -> vec2<f32> {
    let broad = layer(spot, vec2(0.0), SWELL_SIZE);
    let patches = 0.5 + 0.6 * layer(spot, vec2(0.0), GUST_SIZE / 2.0).w + 0.35 * broad.w + 0.15 * layer(spot, vec2(0.0), WAVE_SIZE).w;
    return vec2(saturate(patches), smoothstep(0.75, 0.95, broad.z));
}
