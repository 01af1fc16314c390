// `StandardMaterial`'s shading, of ground that has layers, hollows and wet places.

#define_import_path bevy_diamond_square::shading

#import bevy_pbr::{pbr_fragment::pbr_input_from_standard_material, pbr_functions, pbr_types}
#import bevy_pbr::decal::clustered::apply_decals
#import bevy_diamond_square::{bindings::terrain, io::{GroundPoint, vertex_output}, layers::{Layers, above_sea, seen_through_sea}}
#ifdef PREPASS_PIPELINE
#import bevy_pbr::{prepass_io::FragmentOutput, pbr_deferred_functions::deferred_output}
#else
#import bevy_pbr::forward_io::FragmentOutput
#endif

// Metres above the sea over which a beach dries, and how much higher its hollows stay wet.
const SWASH = vec2(0.25, 0.6);
const HOLLOWS_STAY_WET = 0.4;
// What the colour and the roughness of wet ground are multiplied by.
const WET_COLOR = 0.55;
const WET_ROUGHNESS = 0.55;
// The share of the hidden sky's light that the land in its place gives back.
const BOUNCE = 0.15;
// What the sky's light in a forest is multiplied by, for all that leaves pass on of the sun's.
const FOREST_GLOW = vec3(2.1, 1.7, 1.1);

// The ground at a point, before it is lit.
fn ground_pbr_input(in: GroundPoint, layers: Layers, is_front: bool) -> pbr_types::PbrInput {
    let height = above_sea(in);
    let seen = seen_through_sea(in);

    // The floor of a dry pit under sea level is damp too, or a ring would show around it.
    let swashed = 1.0 - smoothstep(SWASH.x, SWASH.y, in.world_position.y - terrain.sea_level + HOLLOWS_STAY_WET * layers.height);
    let wet = max(swashed, saturate(in.condition.y)) * saturate(terrain.layer_strength);
    // The palette already gives a sea bed its colour, and nothing glints under water.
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

// Lights it, or hands it to the deferred renderer.
fn ground_output(in: GroundPoint, pbr: pbr_types::PbrInput) -> FragmentOutput {
#ifdef PREPASS_PIPELINE
    return deferred_output(vertex_output(in), pbr);
#else
    var lit = pbr.material.base_color;
    if (pbr.material.flags & pbr_types::STANDARD_MATERIAL_FLAGS_UNLIT_BIT) == 0u {
        lit = pbr_functions::apply_pbr_lighting(pbr);
    }
    return FragmentOutput(pbr_functions::main_pass_post_lighting_processing(pbr, lit));
#endif
}
