// Ripples, and a surface that turns from a window into a mirror as the view gets lower.

#import bevy_pbr::{
    forward_io::{VertexOutput, FragmentOutput},
    mesh_view_bindings::globals,
    pbr_fragment::pbr_input_from_standard_material,
    pbr_functions,
}
#import bevy_diamond_square::bindings::{Spot, grain}

@fragment
fn fragment(in: VertexOutput, @builtin(front_facing) is_front: bool) -> FragmentOutput {
    var pbr = pbr_input_from_standard_material(in, is_front);

    // Bevy's clock starts again each hour, by when both layers have drifted whole repeats.
    let drift = globals.time / 3600.0;
    let ripples = grain(Spot(in.uv + drift * vec2(1280.0, 640.0), dpdx(in.uv), dpdy(in.uv)), 32.0)
        + grain(Spot(in.uv - drift * vec2(1024.0, -2048.0), dpdx(in.uv), dpdy(in.uv)), 256.0);
    pbr.N = normalize(pbr.N - 0.14 * vec3(ripples.x, 0.0, ripples.y));
    let mirror = pow(1.0 - saturate(dot(pbr.world_normal, pbr.V)), 5.0);
    pbr.material.base_color.a = mix(pbr.material.base_color.a, 1.0, 0.5 * mirror);

    let lit = pbr_functions::apply_pbr_lighting(pbr);
    return FragmentOutput(pbr_functions::main_pass_post_lighting_processing(pbr, lit));
}
