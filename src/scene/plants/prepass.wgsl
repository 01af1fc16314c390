// The plants' fragment shader for shadow maps and the prepass: alpha test and LOD dither.

#import bevy_pbr::{mesh_view_bindings::view, pbr_bindings, pbr_prepass_functions, pbr_types, prepass_io}
#import bevy_diamond_square::{plant_io::PlantVaryings, plant_surface::{PlantSurfacePoint, is_in_band, surface}}
#ifdef NORMAL_PREPASS
#import bevy_pbr::pbr_fragment::pbr_input_from_standard_material
#endif

// Discards transparent and dithered-out fragments. Bevy's own alpha test ignores the vertex colour,
// which here also carries the atlas or impostor texel.
fn alpha_test(in: PlantVaryings, point: PlantSurfacePoint) {
    var alpha = pbr_bindings::material.base_color.a * point.vertex.color.a;
#ifdef VERTEX_UVS
    if (pbr_bindings::material.flags & pbr_types::STANDARD_MATERIAL_FLAGS_BASE_COLOR_TEXTURE_BIT) != 0u {
        let uv = (pbr_bindings::material.uv_transform * vec3(in.uv, 1.0)).xy;
        alpha *= textureSampleBias(pbr_bindings::base_color_texture, pbr_bindings::base_color_sampler, uv, view.mip_bias).a;
    }
#endif
    if alpha < pbr_bindings::material.alpha_cutoff || !is_in_band(in) {
        discard;
    }
}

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
    alpha_test(in, point);
    return out;
}
#else
@fragment
fn fragment(in: PlantVaryings) {
    alpha_test(in, surface(in));
}
#endif
