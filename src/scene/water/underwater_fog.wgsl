// Underwater fog as a stack of full-screen slices at growing distances. Each slice hides an equal
// fraction of the scene, which adds up to exponential fog.

#import bevy_pbr::mesh_view_bindings::view
#import bevy_diamond_square::{view_ray::{is_orthographic, view_ray}, water_daylight::underwater_color}
#ifdef TONEMAP_IN_SHADER
#import bevy_core_pipeline::tonemapping::tone_mapping
#endif

// The distance in metres at which the fog leaves 1/e of an object visible.
const VISIBILITY = 9.0;
// A submerged eye within this many metres of the view's position is taken to be this view.
const SAME_EYE = 1.0;
// The fog's colour is taken this many metres along the view ray, so that it is darker below than
// above.
const COLOR_DISTANCE = 9.0;

struct UnderwaterFogUniform {
    // For each of up to `MAX_VIEWERS` submerged cameras: its position, and the water level in W.
    eyes: array<vec4<f32>, 8>,
    shallow: vec3<f32>,
    eye_count: u32,
    deep: vec3<f32>,
    slice_count: f32,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var<uniform> fog_params: UnderwaterFogUniform;

struct FogSlice {
    @builtin(position) position: vec4<f32>,
    // The view ray, scaled to reach one metre of view depth.
    @location(0) direction: vec3<f32>,
    // The slice's number, and the height of the water's surface.
    @location(1) @interpolate(flat) slice_and_level: vec2<f32>,
}

struct FogOutput {
    @location(0) color: vec4<f32>,
    @builtin(frag_depth) depth: f32,
}

@vertex
fn vertex(@location(0) corner: vec3<f32>) -> FogSlice {
    // The slice is a degenerate triangle unless it is in use, and this view is a submerged
    // perspective camera.
    var out = FogSlice(vec4(0.0, 0.0, 0.0, 1.0), vec3(0.0), vec2(0.0));
    for (var i = 0u; i < fog_params.eye_count && corner.z < fog_params.slice_count; i++) {
        if distance(fog_params.eyes[i].xyz, view.world_position) < SAME_EYE && !is_orthographic() {
            out = FogSlice(vec4(corner.xy, 0.5, 1.0), view_ray(corner.xy), vec2(corner.z, fog_params.eyes[i].w));
        }
    }
    return out;
}

@fragment
fn fragment(in: FogSlice) -> FogOutput {
    // Jitter the slices' distances per pixel (interleaved gradient noise), to hide banding.
    let jitter = fract(52.9829189 * fract(dot(in.position.xy, vec2(0.06711056, 0.00583715))));
    let metres = -VISIBILITY * log(1.0 - (in.slice_and_level.x + 0.99 * jitter) / fog_params.slice_count);
    let direction = normalize(in.direction);
    let eye_depth = in.slice_and_level.y - view.world_position.y;
    if eye_depth < direction.y * metres {
        discard;
    }
    let clip = view.clip_from_view * vec4(0.0, 0.0, -max(metres / length(in.direction), 1e-3), 1.0);

    var color = vec4(underwater_color(fog_params.shallow, fog_params.deep, eye_depth - direction.y * COLOR_DISTANCE), 1.0);
#ifdef TONEMAP_IN_SHADER
    color = tone_mapping(color, view.color_grading);
#endif
    return FogOutput(vec4(color.rgb, 1.0 / (fog_params.slice_count - in.slice_and_level.x)), saturate(clip.z / clip.w));
}
