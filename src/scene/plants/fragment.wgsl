// The plants' fragment shader: lights a plant, or writes it to the deferred G-buffer.

#import bevy_pbr::{mesh_types::MESH_FLAGS_SHADOW_RECEIVER_BIT, pbr_fragment::pbr_input_from_standard_material, pbr_functions, pbr_types}
#import bevy_diamond_square::{early_depth::is_hidden, plant_io::PlantVaryings, plant_surface::{is_shown, surface}}
#ifdef PREPASS_PIPELINE
#import bevy_pbr::{prepass_io::FragmentOutput, pbr_deferred_functions::deferred_output}
#else
#import bevy_pbr::{forward_io::FragmentOutput, mesh_view_bindings::lights}
#import bevy_diamond_square::far_shadow_lighting::lit_with_far_shadows
#endif

// The minimum cosine between a leaf's normal and the direction to the camera, since a crown is lit
// as a volume that never shows its back.
const MIN_FACING = 0.05;
// The fraction of sunlight that a leaf transmits to its far side.
const TRANSLUCENCY = 0.3;
// Multiplies the ambient light on leaves, to stand in for sunlight scattered by other leaves.
const LEAF_AMBIENT_GAIN = vec3(2.1, 1.7, 1.1);
// The mean fraction of the sunlight that other leaves hide, deep in a crown and at its rim.
const CROWN_SHADE = vec2(1.0, 0.0);

// Rotates `normal` towards `direction` until their cosine is at least `least`.
fn bend_towards(normal: vec3<f32>, direction: vec3<f32>, least: f32) -> vec3<f32> {
    let cosine = dot(normal, direction);
    let aside = normalize(normal - direction * cosine + vec3(0.0, 1e-3, 0.0));
    return select(normal, aside * sqrt(1.0 - least * least) + direction * least, cosine < least);
}

@fragment
fn fragment(in: PlantVaryings, @builtin(front_facing) is_front: bool) -> FragmentOutput {
    if is_hidden() {
        return FragmentOutput();
    }
    let point = surface(in);
    var pbr = pbr_input_from_standard_material(point.vertex, is_front);
#ifdef PLANT_TESTS_ALPHA
    if !is_shown(in, pbr.material.base_color.a) {
        discard;
    }
#endif
    pbr.material.base_color.a = 1.0;
    // Bevy has read the flags of another mesh, since a cluster is not one of its mesh instances.
    pbr.flags = MESH_FLAGS_SHADOW_RECEIVER_BIT;
    let is_leaf = point.is_leaf;
    pbr.diffuse_occlusion *= point.ambient * select(vec3(1.0), LEAF_AMBIENT_GAIN, is_leaf);
    pbr.specular_occlusion *= point.ambient;
    pbr.N = select(pbr.N, bend_towards(pbr.N, pbr.V, MIN_FACING), is_leaf);

#ifdef PREPASS_PIPELINE
    return deferred_output(point.vertex, pbr);
#else
    // Fake translucency by bending the normal towards the sun, which needs no second shadow lookup.
    if is_leaf && lights.n_directional_lights > 0u {
        pbr.N = bend_towards(pbr.N, lights.directional_lights[0].direction_to_light, TRANSLUCENCY);
    }
    var lit = pbr.material.base_color;
    if (pbr.material.flags & pbr_types::STANDARD_MATERIAL_FLAGS_UNLIT_BIT) == 0u {
        let crown = select(0.0, mix(CROWN_SHADE.x, CROWN_SHADE.y, point.ambient), is_leaf);
        lit = lit_with_far_shadows(pbr, in.far_shadow, crown);
    }
    return FragmentOutput(pbr_functions::main_pass_post_lighting_processing(pbr, lit));
#endif
}
