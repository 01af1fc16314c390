// Lights a plant, or hands it to the deferred renderer.

#import bevy_pbr::{pbr_fragment::pbr_input_from_standard_material, pbr_functions, pbr_types}
#import bevy_diamond_square::{plant_io::PlantPoint, plant_surface::{is_in_band, surface}}
#ifdef PREPASS_PIPELINE
#import bevy_pbr::{prepass_io::FragmentOutput, pbr_deferred_functions::deferred_output}
#else
#import bevy_pbr::{forward_io::FragmentOutput, mesh_view_bindings::lights}
#endif

// The least cosine between a leaf's normal and the way to the eye. A crown has no back to be seen.
const LEAST_FACING = 0.05;
// The share of the sun's light that a leaf gives off on its far side.
const TRANSLUCENCY = 0.3;
// What the sky's light on a leaf is multiplied by, for all that other leaves pass on of the sun's.
const GLOW = vec3(2.1, 1.7, 1.1);

// A normal, turned until its cosine with `way` is at least `least`.
fn turned_to(normal: vec3<f32>, way: vec3<f32>, least: f32) -> vec3<f32> {
    let cosine = dot(normal, way);
    let aside = normalize(normal - way * cosine + vec3(0.0, 1e-3, 0.0));
    return select(normal, aside * sqrt(1.0 - least * least) + way * least, cosine < least);
}

@fragment
fn fragment(in: PlantPoint, @builtin(front_facing) is_front: bool) -> FragmentOutput {
    let point = surface(in);
    var pbr = pbr_input_from_standard_material(point.vertex, is_front);
#ifdef PLANT_SOFT_EDGES
    let alpha = pbr.material.base_color.a;
    let cover = saturate((alpha - pbr.material.alpha_cutoff) / max(fwidth(alpha), 0.01) + 0.5);
    // Two bands would cover the same samples, so one is whole before the other starts to go.
    let share = saturate(2.0 * (in.share.y - in.share.x));
    pbr.material.base_color.a = share * select(1.0, cover, pbr.material.alpha_cutoff > 0.0);
    let is_shown = pbr.material.base_color.a > 0.0;
#else
    pbr.material.base_color = pbr_functions::alpha_discard(pbr.material, pbr.material.base_color);
    let is_shown = is_in_band(in);
#endif
    if !is_shown {
        discard;
    }
    let is_leaf = point.is_leaf;
    pbr.diffuse_occlusion *= point.openness * select(vec3(1.0), GLOW, is_leaf);
    pbr.specular_occlusion *= point.openness;
    pbr.N = select(pbr.N, turned_to(pbr.N, pbr.V, LEAST_FACING), is_leaf);

#ifdef PREPASS_PIPELINE
    return deferred_output(point.vertex, pbr);
#else
    // Light that passes through counts as light that falls on it, which takes no second look at the shadows.
    if is_leaf && lights.n_directional_lights > 0u {
        pbr.N = turned_to(pbr.N, lights.directional_lights[0].direction_to_light, TRANSLUCENCY);
    }
    var lit = pbr.material.base_color;
    if (pbr.material.flags & pbr_types::STANDARD_MATERIAL_FLAGS_UNLIT_BIT) == 0u {
        lit = pbr_functions::apply_pbr_lighting(pbr);
    }
    return FragmentOutput(pbr_functions::main_pass_post_lighting_processing(pbr, lit));
#endif
}
