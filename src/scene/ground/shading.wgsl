// Shades the ground as `StandardMaterial` does, adding texture layers, ambient occlusion and
// wetness.

#define_import_path bevy_diamond_square::shading

#import bevy_pbr::{pbr_fragment::pbr_input_from_standard_material, pbr_functions, pbr_types}
#import bevy_pbr::decal::clustered::apply_decals
#import bevy_diamond_square::{bindings::terrain, io::{GroundPoint, vertex_output}, layers::{Layers, above_sea, seen_through_sea}}
#ifdef PREPASS_PIPELINE
#import bevy_pbr::{prepass_io::FragmentOutput, pbr_deferred_functions::deferred_output}
#else
#import bevy_pbr::forward_io::FragmentOutput
#import bevy_diamond_square::far_shadow_lighting::lit_with_far_shadows
#endif

// The heights above the sea, in metres, between which a beach goes from wet to dry, and how many
// metres higher the wetness reaches per unit of depth in the texture's hollows.
const SWASH = vec2(0.25, 0.6);
const HOLLOWS_STAY_WET = 0.4;
// The factors by which wetness multiplies the ground's colour and roughness.
const WET_COLOR = 0.55;
const WET_ROUGHNESS = 0.55;
// Where terrain hides the sky, the fraction of that sky light which bounces off the terrain
// instead.
const BOUNCE = 0.15;
// The factor on ambient light in a forest, which stands for sunlight that the leaves scatter.
const FOREST_GLOW = vec3(2.1, 1.7, 1.1);

// The PBR material inputs of the ground at a point, before lighting.
fn ground_pbr_input(in: GroundPoint, layers: Layers, is_front: bool) -> pbr_types::PbrInput {
    let height = above_sea(in);
    let seen = seen_through_sea(in);

    // Use the true height, not `above_sea`: the floor of a dry pit below sea level must be damp
    // too, or a wet ring would show around the pit.
    let swashed = 1.0 - smoothstep(SWASH.x, SWASH.y, in.world_position.y - terrain.sea_level + HOLLOWS_STAY_WET * layers.height);
    let wet = max(swashed, saturate(in.condition.y)) * saturate(terrain.layer_strength);
    // Under water, wetness neither darkens the ground, whose palette colour already allows for it,
    // nor makes it glossy.
    var vertex = vertex_output(in);
    vertex.color = vec4(layers.color * mix(1.0, WET_COLOR, wet * seen), 1.0);
    var pbr = pbr_input_from_standard_material(vertex, is_front);
    pbr.material.base_color = pbr_functions::alpha_discard(pbr.material, pbr.material.base_color);
    pbr.material.perceptual_roughness *= layers.roughness * mix(1.0, WET_ROUGHNESS, wet * step(0.0, height));
    pbr.N = normalize(mix(vec3(0.0, 1.0, 0.0), pbr.N, seen) + layers.tilt);
    let open = layers.occlusion * mix(saturate(in.condition.x), 1.0, BOUNCE);
    pbr.diffuse_occlusion *= open * mix(vec3(1.0), FOREST_GLOW, saturate(in.shares_a.y) * saturate(terrain.layer_strength));
    pbr.specular_occlusion *= open;
    apply_decals(&pbr);
    return pbr;
}

// Lights the ground in the forward pass, or writes it to the G-buffer in the deferred pass.
fn ground_output(in: GroundPoint, pbr: pbr_types::PbrInput) -> FragmentOutput {
#ifdef PREPASS_PIPELINE
    return deferred_output(vertex_output(in), pbr);
#else
    var lit = pbr.material.base_color;
    if (pbr.material.flags & pbr_types::STANDARD_MATERIAL_FLAGS_UNLIT_BIT) == 0u {
        lit = lit_with_far_shadows(pbr, in.far_shadow.xy, saturate(in.far_shadow.z));
    }
    return FragmentOutput(pbr_functions::main_pass_post_lighting_processing(pbr, lit));
#endif
}
