// Cuts plants out in the shadow pass and the prepass.

#import bevy_pbr::{pbr_prepass_functions, prepass_io}
#import bevy_diamond_square::{plant_io::PlantPoint, plant_surface::{Surface, is_in_band, surface}}
#ifdef NORMAL_PREPASS
#import bevy_pbr::pbr_fragment::pbr_input_from_standard_material
#endif

fn cut_out(in: PlantPoint, point: Surface) {
    pbr_prepass_functions::prepass_alpha_discard(point.vertex);
    if point.vertex.color.a < 0.5 || !is_in_band(in) {
        discard;
    }
}

#ifdef PREPASS_FRAGMENT
@fragment
fn fragment(in: PlantPoint, @builtin(front_facing) is_front: bool) -> prepass_io::FragmentOutput {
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
    cut_out(in, point);
    return out;
}
#else
@fragment
fn fragment(in: PlantPoint) {
    cut_out(in, surface(in));
}
#endif
