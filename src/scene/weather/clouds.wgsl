// Composites the clouds of `cloud_march.wgsl` at their depths: the far ones, and then the near ones.

#import bevy_pbr::{mesh_view_bindings as scene, mesh_view_bindings::view}
#import bevy_diamond_square::{
    shared_uniform::frame_data,
    view_ray::view_ray,
    weather_cloud_view::{DEPTH_SCALE, RANGES, has_clouds_within, marched_texels},
    weather_mist::mist_before_sky,
    weather_shading::{fogged, in_mist},
}

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var marched: texture_2d_array<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(1) var marched_sampler: sampler;

// The slice that holds the depths.
const DEPTHS = 2u;
// The metres over which air hazes a cloud.
const HAZE = 45000.0;

struct CloudVaryings {
    @builtin(position) position: vec4<f32>,
    @location(0) ray: vec3<f32>,
    @location(1) texel: vec2<f32>,
    // 0 for the near clouds, and 1 for the far ones.
    @location(2) @interpolate(flat) slice: u32,
}

struct CloudOutput {
    @location(0) color: vec4<f32>,
    @builtin(frag_depth) depth: f32,
}

// `corner.z` is the slice.
@vertex
fn vertex(@location(0) corner: vec4<f32>) -> CloudVaryings {
    let is_drawn = has_clouds_within(mix(RANGES.xy, RANGES.yz, corner.z));
    let texel = (0.5 + vec2(0.5, -0.5) * corner.xy) * marched_texels();
    return CloudVaryings(vec4(corner.xy * f32(is_drawn), 0.5, 1.0), view_ray(corner.xy), texel, u32(corner.z));
}

fn marched_at(texel: vec2<f32>, slice: u32) -> vec4<f32> {
    let uv = min(texel, marched_texels() - 0.5) / frame_data.weather.cloud_texels;
    return textureSampleLevel(marched, marched_sampler, uv, slice, 0.0);
}

@fragment
fn fragment(in: CloudVaryings) -> CloudOutput {
    let depths = marched_at(in.texel, DEPTHS);
    let depth = select(depths.xy, depths.zw, in.slice == 1u);
    if depth.y < 0.002 {
        discard;
    }
    let metres = DEPTH_SCALE * depth.y / max(depth.x, depth.y * DEPTH_SCALE / RANGES.z);
    // Four reads in a rotated grid smooth the grain that the march's jitter leaves.
    var cloud = vec4(1e-6);
    var tap = vec2(0.85, 0.35);
    for (var read = 0; read < 4; read++) {
        cloud += 0.25 * marched_at(in.texel + tap, in.slice);
        tap = vec2(-tap.y, tap.x);
    }
    var color = cloud.rgb / cloud.a;
#ifdef ATMOSPHERE
#ifdef DISTANCE_FOG
    // Bevy's atmosphere does not haze what is transparent.
    color = mix(scene::fog.base_color.rgb, color, exp(-metres / HAZE));
#endif
#endif
    let direction = normalize(in.ray);
    let offset = direction * metres;
    let clip = view.clip_from_view * vec4((vec4(offset, 0.0) * view.world_from_view).xyz, 1.0);
    return CloudOutput(fogged(in_mist(vec4(color, cloud.a), mist_before_sky(direction)), in.position, offset), saturate(clip.z / clip.w));
}
