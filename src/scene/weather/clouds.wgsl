// Volumetric clouds, ray marched through one flat layer.
//
// WebGL2 cannot read the depth buffer, so the depth test decides what hides a cloud: a pixel's depth
// is that of its first wisp. Behind that wisp, the ray ends where the weather map has land, which
// lets a summit fade into a cloud. A near and a far pass limit the error for anything else.

#import bevy_pbr::{mesh_view_bindings as scene, mesh_view_bindings::view}
#import bevy_diamond_square::{
    shared_uniform::frame_data,
    view_ray::view_ray,
    weather_cover::{TALLEST_EXCESS, THICKNESS, cloud_excess, field_position, overcast},
    weather_camera::camera_weather,
    weather_local::{climate_at, cover_at},
    weather_mist::mist_before_sky,
    weather_shading::{fogged, in_mist},
}

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var billow_texture: texture_3d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(1) var billow_sampler: sampler;

// The metres at which the near pass starts, the far pass takes over, and the clouds end. Nearer
// cloud is left to the camera's fog.
const RANGES = vec3(60.0, 900.0, 90000.0);
// The metres after which the billows repeat.
const BILLOW_SIZE = 2048.0;
// The excess that the billows carve away at most.
const EROSION = 0.26;
// The excess over which a cloud reaches its full density, and the extinction there per metre.
const SOFTNESS = 0.09;
const EXTINCTION = 0.02;
// The periods of the cloud field that a ray can safely skip for each unit of excess that it lacks.
const SKIP = 0.0275;
// The opacity at which a ray has met its first wisp.
const FIRST_WISP = 0.03;
// The optical depth of the camera's fog at which the clouds end.
const FOG_DEPTH = 7.0;
// The metres over which air hazes a cloud.
const HAZE = 45000.0;

struct CloudVaryings {
    @builtin(position) position: vec4<f32>,
    @location(0) ray: vec3<f32>,
    // The metres at which this pass starts and ends.
    @location(1) range: vec2<f32>,
    // The metres at which the clouds have faded out.
    @location(2) reach: f32,
}

struct CloudOutput {
    @location(0) color: vec4<f32>,
    @builtin(frag_depth) depth: f32,
}

// `corner.z` is 0 for the near pass and 1 for the far pass.
@vertex
fn vertex(@location(0) corner: vec4<f32>) -> CloudVaryings {
    let weather = camera_weather();
    let reach = min(RANGES.z, FOG_DEPTH / max(weather.extinction, 1e-9));
    let range = min(mix(RANGES.xy, RANGES.yz, corner.z), vec2(reach));
    let to_layer = abs(view.world_position.y - frame_data.weather.cloud_base - 0.5 * THICKNESS) - 0.5 * THICKNESS;
    // Clouds would hide the whole map from an orthographic camera. For a diver, they would be drawn over
    // the water's surface.
    let is_drawn = max(to_layer, range.x) < range.y && view.clip_from_view[3].w == 0.0 && weather.is_submerged == 0u;
    return CloudVaryings(vec4(corner.xy * f32(is_drawn), 0.5, 1.0), view_ray(corner.xy), range, reach);
}

fn level_of(place: vec3<f32>) -> f32 {
    return (place.y - frame_data.weather.cloud_base) / THICKNESS;
}

// Above 0 inside the smooth hull of a cloud, which has a flat base and a domed top.
fn hull(place: vec3<f32>, excess: f32) -> f32 {
    let level = level_of(place);
    return min(excess - TALLEST_EXCESS * level * level, 2.2 * level + 0.06);
}

// The excess that the billows carve from the hull. `detail` from 0 to 1 adds finer ones.
fn erosion(place: vec3<f32>, detail: f32) -> f32 {
    let across = field_position(place.xz) * round(frame_data.weather.field_period / BILLOW_SIZE);
    let position = vec3(across.x, place.y / BILLOW_SIZE - frame_data.weather.billow_time, across.y);
    var carved = textureSampleLevel(billow_texture, billow_sampler, position, 0.0).x;
    if detail > 0.0 {
        carved += 0.35 * detail * (textureSampleLevel(billow_texture, billow_sampler, 4.0 * position.zyx, 0.0).x - 0.5);
    }
    return EROSION * carved;
}

// The radiance of cloud at a place that is `inside` its surface, in units of excess.
fn radiance(place: vec3<f32>, inside: f32, excess: f32, cover: vec2<f32>, forward_glow: f32) -> vec3<f32> {
    let to_light = frame_data.weather.to_light;
    let near = place + to_light * 110.0;
    let near_inside = hull(near, cloud_excess(near.xz, cover.x)) - erosion(near, 0.0);
    let far = place + to_light * 450.0;
    let far_inside = hull(far, cloud_excess(far.xz, cover.x)) - 0.5 * EROSION;
    let depth = 0.5 * saturate(inside / SOFTNESS) + 2.2 * saturate(0.25 + near_inside / 0.16) + 4.5 * saturate(0.3 + far_inside / 0.25);
    // Light that has been scattered many times gets much further than direct light.
    let sun = forward_glow * exp(-depth) + 0.2 * exp(-0.22 * depth);
    let level = level_of(place);
    let open = frame_data.weather.sunlight * sun * mix(0.7, 1.0, saturate(2.5 * level)) * (1.0 - 0.4 * cover.y) + frame_data.weather.skylight * mix(0.5, 1.0, saturate(2.0 * level));
    // The underside of a deck is lit by what filters through, less where it hangs lower.
    let filtered = frame_data.weather.overcast_light * mix(0.62, 1.35, saturate(11.0 * level)) * (1.9 - 2.1 * clamp(excess, 0.3, 0.55));
    return mix(open, filtered, overcast(cover.x) * (1.0 - smoothstep(0.2, 0.5, level)));
}

@fragment
fn fragment(in: CloudVaryings) -> CloudOutput {
    let eye = view.world_position;
    let direction = normalize(in.ray);
    let faces = (frame_data.weather.cloud_base + vec2(0.0, THICKNESS) - eye.y) / select(direction.y, 1e-6, abs(direction.y) < 1e-6);
    let start = max(min(faces.x, faces.y), in.range.x);
    let end = min(max(faces.x, faces.y), in.range.y);
    if start >= end {
        discard;
    }
    let climate = climate_at(eye.xz + direction.xz * start);
    let cosine = dot(direction, frame_data.weather.to_light);
    let forward_glow = 0.1 + 0.5 * pow(saturate(0.5 + 0.5 * cosine), 14.0);
    let coarseness = 48.0 / frame_data.weather.cloud_steps;
    // Interleaved gradient noise hides the steps.
    let jitter = fract(52.9829189 * fract(dot(in.position.xy, vec2(0.06711056, 0.00583715))));

    var light = vec3(0.0);
    var clearness = 1.0;
    var first_wisp = 0.0;
    var metres = start;
    for (var i = 0.0; i < frame_data.weather.cloud_steps && metres < end && clearness > 0.03; i += 1.0) {
        // Late steps grow, so that every ray gets through.
        let lateness = i / frame_data.weather.cloud_steps;
        let stride = (22.0 + 0.006 * metres) * coarseness * (1.0 + 9.0 * lateness * lateness);
        let place = eye + direction * (metres + jitter * stride);
        let cover = cover_at(place.xz, climate);
        let excess = cloud_excess(place.xz, cover.x);
        var inside = hull(place, excess);
        var above_land = RANGES.z;
        if first_wisp > 0.0 {
            above_land = place.y - climate_at(place.xz).w;
        }
        if inside > 0.0 {
            inside -= erosion(place, saturate(2.0 - metres / 6000.0));
        }
        if inside > 0.0 {
            // A long step sees a softer cloud, or the jitter would show as grain along its edge.
            let density = saturate(inside / (SOFTNESS + stride / 2500.0)) * saturate(0.5 + above_land / 120.0);
            let stopped = clearness * (1.0 - exp(-density * min(EXTINCTION * stride, 3.0)));
            light += stopped * radiance(place, inside, excess, cover, forward_glow);
            clearness -= stopped;
            if first_wisp == 0.0 && clearness < 1.0 - FIRST_WISP {
                first_wisp = metres + jitter * stride;
            }
        }
        if above_land < -30.0 {
            break;
        }
        metres += max(stride, -inside * SKIP * min(frame_data.weather.field_period.x, frame_data.weather.field_period.y));
    }
    if first_wisp == 0.0 {
        discard;
    }

    // The last light is stopped altogether, or the sun's disc would shine through any cloud.
    let alpha = saturate((1.0 - clearness - FIRST_WISP) / (0.97 - FIRST_WISP)) * (1.0 - smoothstep(0.5, 1.0, first_wisp / in.reach));
    var color = view.exposure * light / (1.0 - clearness);
#ifdef ATMOSPHERE
#ifdef DISTANCE_FOG
    // Bevy's atmosphere does not haze what is transparent.
    color = mix(scene::fog.base_color.rgb, color, exp(-first_wisp / HAZE));
#endif
#endif
    let offset = direction * first_wisp;
    let clip = view.clip_from_view * vec4((vec4(offset, 0.0) * view.world_from_view).xyz, 1.0);
    return CloudOutput(fogged(in_mist(vec4(color, alpha), mist_before_sky(direction)), in.position, offset), saturate(clip.z / clip.w));
}
