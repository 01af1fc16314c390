// The shader of all water surfaces.

#import bevy_pbr::{mesh_bindings::mesh, mesh_functions, mesh_view_bindings::{globals, view}, pbr_functions, view_transformations::position_world_to_clip}
#import bevy_diamond_square::{
    early_depth::is_hidden,
    view_ray::is_orthographic,
    water_io::{WaterVaryings, pixel_size_at},
    water_shading::{water_output, water_surface},
}

// The minimum half-width of a river ribbon in pixels, so that it never breaks up into dashes.
const MIN_RIBBON_PIXELS = 0.75;
// A ribbon fades out as it is widened from the first to the second multiple of its true width.
const FADING_WIDTHS = vec2(8.0, 18.0);
// A widened ribbon's opacity is divided by the widening raised to this power. The power is under 1,
// since the eye picks out even a thin, glinting river.
const THINNING = 0.3;
// Inland water is pulled towards the camera by this fraction of its distance, to stay above the sea
// at river mouths.
const INLAND_DEPTH_BIAS = 3e-4;
// The fractions of a chunk's morph distance over which the water grid's depth clearance fades in.
const CLEARING = vec2(0.45, 0.85);
// The sine of the lowest view angle from which water is still pulled clear of the ground above it.
const LOWEST_VIEW = 0.12;
// The seconds that a puff of spray lasts, its greatest opacity, and the distances in metres over
// which it fades out.
const SPRAY_LIFE = 3.0;
const SPRAY_OPACITY = 0.34;
const SPRAY_RANGE = vec2(250.0, 450.0);

struct Vertex {
    @builtin(instance_index) instance: u32,
    @location(0) position: vec3<f32>,
    @location(1) normal: vec3<f32>,
    @location(2) uv: vec2<f32>,
#ifdef INLAND
    // `ATTRIBUTE_FLOW` or `ATTRIBUTE_DRIFT`, and `ATTRIBUTE_RIBBON`, which `mesh.rs` documents.
    @location(3) flow: vec4<f32>,
    @location(4) ribbon: vec4<f32>,
#endif
}

// A corner of a billboard of spray, which grows and drifts downstream from `source` as it fades. Its
// flow holds the corner, a depth of 1, and a negative number that tells puffs apart.
fn puff(source: WaterVaryings, downstream: vec2<f32>, corner: vec2<f32>, phase: f32) -> WaterVaryings {
    let age = fract(globals.time / SPRAY_LIFE + phase);
    let radius = abs(corner.x);
    let middle = source.world_position + radius * vec3(1.3 * age * downstream.x, 0.25, 1.3 * age * downstream.y);
    let metres = pixel_size_at(middle) * view.viewport.w;
    var out = source;
    out.world_position = middle + (view.world_from_view * vec4(corner * mix(0.45, 1.1, sqrt(age)), 0.0, 0.0)).xyz;
    out.flow = vec4(sign(corner), 1.0, -1.0 - phase);
    out.opacity = SPRAY_OPACITY * smoothstep(0.0, 0.2, age) * (1.0 - age) * (1.0 - smoothstep(SPRAY_RANGE.x, SPRAY_RANGE.y, metres));
    // Drawing the puff nearer by its radius keeps the ground from cutting a hard line through it.
    let to_eye = pbr_functions::calculate_view(vec4(out.world_position, 1.0), is_orthographic());
    out.position = position_world_to_clip(out.world_position + radius * to_eye);
    return out;
}

@vertex
fn vertex(in: Vertex) -> WaterVaryings {
    var out: WaterVaryings;
    out.world_position = (mesh_functions::get_world_from_local(in.instance) * vec4(in.position, 1.0)).xyz;
    out.normal = in.normal;
    out.uv = in.uv;
    out.opacity = 1.0;
    out.flags = mesh[in.instance].flags;
    let to_eye = pbr_functions::calculate_view(vec4(out.world_position, 1.0), is_orthographic());
    var nearer = 0.0;
#ifdef INLAND
    if in.ribbon.z < 0.0 {
        return puff(out, in.flow.xy, in.ribbon.xy, in.ribbon.w);
    }
    let metres = distance(view.world_position, out.world_position);
    var clearing = 1.0;
    if any(in.ribbon.xy != vec2(0.0)) {
        let widening = max(MIN_RIBBON_PIXELS * pixel_size_at(out.world_position) / length(in.ribbon.xy), 1.0);
        out.world_position += vec3(in.ribbon.x, 0.0, in.ribbon.y) * (widening - 1.0);
        out.opacity = in.ribbon.z * pow(widening, -THINNING) * (1.0 - smoothstep(FADING_WIDTHS.x, FADING_WIDTHS.y, widening));
    } else {
        let morph_end = bitcast<f32>(mesh_functions::get_tag(in.instance));
        clearing = select(smoothstep(CLEARING.x, CLEARING.y, metres / morph_end), 0.0, is_orthographic());
    }
    nearer = min(INLAND_DEPTH_BIAS * metres + clearing * in.ribbon.w / max(dot(to_eye, in.normal), LOWEST_VIEW), 0.5 * metres);
    out.flow = in.flow;
#endif
    out.position = position_world_to_clip(out.world_position + nearer * to_eye);
    return out;
}

@fragment
fn fragment(in: WaterVaryings, @builtin(front_facing) is_front: bool) -> @location(0) vec4<f32> {
    if is_hidden() {
        return vec4(0.0);
    }
    return water_output(in, water_surface(in), is_front);
}
