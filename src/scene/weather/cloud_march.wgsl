// Volumetric clouds, ray marched through one flat layer.
//
// WebGL2 cannot read the depth buffer, so the depth test of `clouds.wgsl` decides what hides a cloud,
// by the depth of its first wisp. Behind that wisp, the ray ends where the weather map has land, which
// lets a summit fade into a cloud. Near and far clouds are kept apart, to limit the error for anything
// else.

#import bevy_pbr::mesh_view_bindings::view
#import bevy_diamond_square::{
    shared_uniform::frame_data,
    view_ray::view_ray,
    weather_cloud_view::{DEPTH_SCALE, RANGES, cloud_reach, has_clouds_within, marched_texels},
    weather_cover::{TALLEST_EXCESS, cloud_excess, field_position, overcast},
    weather_local::{climate_at, cover_at},
}

@group(0) @binding(1) var billow_texture: texture_3d<f32>;
@group(0) @binding(2) var billow_sampler: sampler;

// The repeats of the billows across the cloud field, and up through the layer.
const BILLOW_REPEATS = vec2(16.0, 0.59);
// How far towards the light a cloud's shade is sampled, in thicknesses of the layer.
const SHADE_SAMPLES = vec2(0.092, 0.375);
// The excess that the billows carve away at most.
const EROSION = 0.26;
// The excess over which a cloud reaches its full density, and the extinction there per metre.
const SOFTNESS = 0.09;
const EXTINCTION = 0.02;
// The thicknesses of the layer that a ray can safely skip for each unit of excess that it lacks.
const SKIP = 0.75;
// The opacity at which a ray has met its first wisp.
const FIRST_WISP = 0.03;
// The transmittance at which a cloud counts as opaque.
const OPAQUE = 0.03;

struct MarchVaryings {
    @builtin(position) position: vec4<f32>,
    @location(0) ray: vec3<f32>,
    @location(1) reach: f32,
}

// The colours are premultiplied, and have exposure applied.
struct MarchOutput {
    @location(0) near: vec4<f32>,
    @location(1) far: vec4<f32>,
    // The depth, as `DEPTH_SCALE` describes it, and the opacity: of the near clouds, then of the far ones.
    @location(2) depths: vec4<f32>,
}

// The cloud along a part of a ray.
struct MarchedCloud {
    color: vec4<f32>,
    depth: f32,
}

// A quad over the camera's part of the target.
@vertex
fn vertex(@builtin(vertex_index) index: u32) -> MarchVaryings {
    let corner = vec2(f32(index % 2u), f32(index / 2u));
    let placed = corner * marched_texels() / frame_data.weather.cloud_texels * f32(has_clouds_within(RANGES.xz));
    let to_ndc = vec2(2.0, -2.0);
    return MarchVaryings(vec4((placed - 0.5) * to_ndc, 0.5, 1.0), view_ray((corner - 0.5) * to_ndc), cloud_reach());
}

fn level_of(place: vec3<f32>) -> f32 {
    return (place.y - frame_data.weather.cloud_base) / frame_data.weather.cloud_thickness;
}

// Above 0 inside the smooth hull of a cloud, which has a flat base and a domed top.
fn hull(place: vec3<f32>, excess: f32) -> f32 {
    let level = level_of(place);
    return min(excess - TALLEST_EXCESS * level * level, 2.2 * level + 0.06);
}

// The excess that the billows carve from the hull. `detail` from 0 to 1 adds finer ones.
fn erosion(place: vec3<f32>, detail: f32) -> f32 {
    let across = field_position(place.xz) * BILLOW_REPEATS.x;
    let position = vec3(across.x, place.y / frame_data.weather.cloud_thickness * BILLOW_REPEATS.y - frame_data.weather.billow_time, across.y);
    var carved = textureSampleLevel(billow_texture, billow_sampler, position, 0.0).x;
    if detail > 0.0 {
        carved += 0.35 * detail * (textureSampleLevel(billow_texture, billow_sampler, 4.0 * position.zyx, 0.0).x - 0.5);
    }
    return EROSION * carved;
}

// The radiance of cloud at a place that is `inside` its surface, in units of excess.
fn radiance(place: vec3<f32>, inside: f32, excess: f32, cover: vec2<f32>, forward_glow: f32) -> vec3<f32> {
    let to_light = frame_data.weather.to_light * frame_data.weather.cloud_thickness;
    let near = place + to_light * SHADE_SAMPLES.x;
    let near_inside = hull(near, cloud_excess(near.xz, cover.x)) - erosion(near, 0.0);
    let far = place + to_light * SHADE_SAMPLES.y;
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

// Marches a ray between two distances in metres.
fn march(in: MarchVaryings, range: vec2<f32>) -> MarchedCloud {
    let eye = view.world_position;
    let direction = normalize(in.ray);
    let faces = (frame_data.weather.cloud_base + vec2(0.0, frame_data.weather.cloud_thickness) - eye.y) / select(direction.y, 1e-6, abs(direction.y) < 1e-6);
    let start = max(min(faces.x, faces.y), range.x);
    let end = min(max(faces.x, faces.y), min(range.y, in.reach));
    if start >= end {
        return MarchedCloud();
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
    for (var i = 0.0; i < frame_data.weather.cloud_steps && metres < end && clearness > OPAQUE; i += 1.0) {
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
        metres += max(stride, -inside * SKIP * frame_data.weather.cloud_thickness);
    }
    if first_wisp == 0.0 {
        return MarchedCloud();
    }
    // The last light is stopped altogether, or the sun's disc would shine through any cloud.
    let alpha = saturate((1.0 - clearness - FIRST_WISP) / (1.0 - OPAQUE - FIRST_WISP)) * (1.0 - smoothstep(0.5, 1.0, first_wisp / in.reach));
    return MarchedCloud(alpha * vec4(view.exposure * light / (1.0 - clearness), 1.0), alpha * DEPTH_SCALE / first_wisp);
}

@fragment
fn fragment(in: MarchVaryings) -> MarchOutput {
    let near = march(in, RANGES.xy);
    var far = MarchedCloud();
    if near.color.a < 1.0 {
        far = march(in, RANGES.yz);
    }
    return MarchOutput(near.color, far.color, vec4(near.depth, near.color.a, far.depth, far.color.a));
}
