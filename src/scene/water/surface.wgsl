// The shader of all water surfaces.

#import bevy_pbr::{mesh_bindings::mesh, mesh_functions, mesh_view_bindings::view, pbr_functions, view_transformations::position_world_to_clip}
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

struct Vertex {
    @builtin(instance_index) instance: u32,
    @location(0) position: vec3<f32>,
    @location(1) normal: vec3<f32>,
    @location(2) uv: vec2<f32>,
#ifdef INLAND
    // `ATTRIBUTE_FLOW` and `ATTRIBUTE_RIBBON`, which `mesh.rs` documents.
    @location(3) flow: vec4<f32>,
    @location(4) ribbon: vec4<f32>,
#endif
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
