// The plants' fragment shader for shadow maps and the prepass: alpha test and LOD dither.

#import bevy_pbr::{pbr_prepass_functions, prepass_io}
#import bevy_diamond_square::{plant_io::PlantVaryings, plant_sampling::{is_shown, opacity, surface}}
#ifdef NORMAL_PREPASS
#import bevy_pbr::pbr_fragment::pbr_input_from_standard_material
#endif

#ifdef PREPASS_FRAGMENT
@fragment
fn fragment(in: PlantVaryings, @builtin(front_facing) is_front: bool) -> prepass_io::FragmentOutput {
    let point = surface(in);
    var out: prepass_io::FragmentOutput;
#ifdef NORMAL_PREPASS
    out.normal = vec4(0.5 + 0.5 * pbr_input_from_standard_material(point.vertex, is_front).N, 1.0);
#endif
#ifdef MOTION_VECTOR_PREPASS
    out.motion_vector = pbr_prepass_functions::calculate_motion_vector(point.vertex.world_position, point.vertex.previous_world_position);
#endif
#ifdef UNCLIPPED_DEPTH_ORTHO_EMULATION
    out.frag_depth = in.unclipped_depth;
#endif
    if !is_shown(in, opacity(in, point)) {
        discard;
    }
    return out;
}
#else
@fragment
fn fragment(in: PlantVaryings) {
    if !is_shown(in, opacity(in, surface(in))) {
        discard;
    }
}
#endif
