// The forward fragment shader of `FarShadowMaterial`: a `StandardMaterial` under the far shadows.

#import bevy_pbr::{decal::clustered::apply_decals, forward_io::{FragmentOutput, VertexOutput}, pbr_fragment::pbr_input_from_standard_material, pbr_functions, pbr_types}
#import bevy_diamond_square::{far_shadow_lighting::lit_with_far_shadows, far_shadow_map::far_shadow}
#ifdef OIT_ENABLED
#import bevy_core_pipeline::oit::oit_draw
#endif

@fragment
fn fragment(in: VertexOutput, @builtin(front_facing) is_front: bool) -> FragmentOutput {
#ifdef VISIBILITY_RANGE_DITHER
    pbr_functions::visibility_range_dither(in.position, in.visibility_range_dither);
#endif
    var pbr = pbr_input_from_standard_material(in, is_front);
    pbr.material.base_color = pbr_functions::alpha_discard(pbr.material, pbr.material.base_color);
    apply_decals(&pbr);
    var color = pbr.material.base_color;
    if (pbr.material.flags & pbr_types::STANDARD_MATERIAL_FLAGS_UNLIT_BIT) == 0u {
        color = lit_with_far_shadows(pbr, far_shadow(in.world_position.xyz), 0.0);
    }
    color = pbr_functions::main_pass_post_lighting_processing(pbr, color);
#ifdef OIT_ENABLED
    if (pbr.material.flags & pbr_types::STANDARD_MATERIAL_FLAGS_ALPHA_MODE_RESERVED_BITS) != pbr_types::STANDARD_MATERIAL_FLAGS_ALPHA_MODE_OPAQUE {
        oit_draw(in.position, color);
        discard;
    }
#endif
    return FragmentOutput(color);
}
