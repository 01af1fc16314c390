// Bevy's PBR lighting, with the sun dimmed beyond the shadow cascades: by mountains, and by a
// forest's canopy. Clouds dim it at any distance.

#define_import_path bevy_diamond_square::far_shadow_lighting

#import bevy_pbr::{
    lighting,
    lighting::{LAYER_BASE, LAYER_CLEARCOAT},
    mesh_types::MESH_FLAGS_SHADOW_RECEIVER_BIT,
    mesh_view_bindings,
    mesh_view_bindings::{lights, view},
    mesh_view_types::{DIRECTIONAL_LIGHT_FLAGS_AFFECTS_LIGHTMAPPED_MESH_DIFFUSE_BIT, DIRECTIONAL_LIGHT_FLAGS_CONTACT_SHADOWS_ENABLED_BIT, DIRECTIONAL_LIGHT_FLAGS_SHADOWS_ENABLED_BIT},
    pbr_functions,
    pbr_types::PbrInput,
    shadows::fetch_directional_shadow,
}

// A cascade whose texels are this many metres wide has no chunks. Must match `shadow_casters.rs`.
const COARSE_TEXEL = 5.0;
// The fraction of a cascade's range at which what replaces it starts to fade in.
const FADE_START = 0.7;
// The distances in metres over which the canopy's shade fades out, as the trees' own shadows do.
// Further off, the ground's colour stands for both.
const CANOPY_RANGE = vec2(1200.0, 1800.0);
// A smaller change to the sunlight is not worth computing.
const INVISIBLE = 0.004;

// The index of the sun, or the number of lights if there is none: the brightest directional light
// that casts shadows, or else the brightest of all.
fn sun_index() -> u32 {
    var found = lights.n_directional_lights;
    var best = 0.0;
    for (var i = 0u; i < lights.n_directional_lights; i++) {
        let color = lights.directional_lights[i].color.rgb;
        let score = max(color.r, max(color.g, color.b)) * select(1e-9, 1.0, casts_shadows(i));
        if score > best {
            found = i;
            best = score;
        }
    }
    return found;
}

fn casts_shadows(light: u32) -> bool {
    return (lights.directional_lights[light].flags & DIRECTIONAL_LIGHT_FLAGS_SHADOWS_ENABLED_BIT) != 0u;
}

// The view depths in metres at which a light's fine cascades end (X), and all its cascades (Y).
fn cascade_ends(light: u32) -> vec2<f32> {
    var ends = vec2(1e-3);
    for (var i = 0u; i < lights.directional_lights[light].num_cascades; i++) {
        ends.y = lights.directional_lights[light].cascades[i].far_bound;
        ends.x = select(ends.x, ends.y, lights.directional_lights[light].cascades[i].texel_size < COARSE_TEXEL);
    }
    return ends;
}

// The unshadowed light that one directional light adds to a surface, with exposure applied.
fn light_from(light: u32, pbr: PbrInput) -> vec3<f32> {
    let material = pbr.material;
    var input: lighting::LightingInput;
    input.layers[LAYER_BASE].N = pbr.N;
    input.layers[LAYER_BASE].NdotV = max(dot(pbr.N, pbr.V), 1e-4);
    input.layers[LAYER_BASE].R = reflect(-pbr.V, pbr.N);
    input.layers[LAYER_BASE].perceptual_roughness = material.perceptual_roughness;
    input.layers[LAYER_BASE].roughness = lighting::perceptualRoughnessToRoughness(material.perceptual_roughness);
#ifdef STANDARD_MATERIAL_CLEARCOAT
    input.layers[LAYER_CLEARCOAT].N = pbr.clearcoat_N;
    input.layers[LAYER_CLEARCOAT].NdotV = max(dot(pbr.clearcoat_N, pbr.V), 1e-4);
    input.layers[LAYER_CLEARCOAT].R = reflect(-pbr.V, pbr.clearcoat_N);
    input.layers[LAYER_CLEARCOAT].perceptual_roughness = material.clearcoat_perceptual_roughness;
    input.layers[LAYER_CLEARCOAT].roughness = lighting::perceptualRoughnessToRoughness(material.clearcoat_perceptual_roughness);
    input.clearcoat_strength = material.clearcoat;
#endif
#ifdef STANDARD_MATERIAL_ANISOTROPY
    input.anisotropy = pbr.anisotropy_strength;
    input.Ta = pbr.anisotropy_T;
    input.Ba = pbr.anisotropy_B;
#endif
    input.P = pbr.world_position.xyz;
    input.V = pbr.V;
    input.diffuse_color = pbr_functions::calculate_diffuse_color(material.base_color.rgb, material.metallic, material.specular_transmission, material.diffuse_transmission);
    input.metallic = material.metallic;
    input.F0_dielectric = pbr_functions::calculate_F0_dielectric(material.reflectance);
    input.F0_metallic = material.base_color.rgb;
    input.F_ab = lighting::F_AB(material.perceptual_roughness, input.layers[LAYER_BASE].NdotV);
#ifdef LIGHTMAP
    let has_diffuse = (lights.directional_lights[light].flags & DIRECTIONAL_LIGHT_FLAGS_AFFECTS_LIGHTMAPPED_MESH_DIFFUSE_BIT) != 0u;
#else
    let has_diffuse = true;
#endif
    return view.exposure * lighting::directional_light(light, &input, has_diffuse);
}

// The fraction of a light that Bevy's contact shadows let through.
fn contact_shadow(light: u32, pbr: PbrInput) -> f32 {
#ifdef CONTACT_SHADOWS
#ifdef DEPTH_PREPASS
    let steps = mesh_view_bindings::contact_shadows_settings.linear_steps;
    if steps > 0u && (lights.directional_lights[light].flags & DIRECTIONAL_LIGHT_FLAGS_CONTACT_SHADOWS_ENABLED_BIT) != 0u {
        return pbr_functions::calculate_contact_shadow(pbr.world_position.xyz, pbr.frag_coord.xy, lights.directional_lights[light].direction_to_light, steps);
    }
#endif
#endif
    return 1.0;
}

// Lights a surface. `shadow` is from `far_shadow`, and `canopy` is the fraction of the sunlight that
// trees would hide if the cascades reached this far. `sunshine` multiplies the sun, for clouds.
//
// `PbrInput` has no term that dims one light, so the hidden sunlight is computed and taken off.
fn lit_with_far_shadows(pbr: PbrInput, shadow: vec2<f32>, canopy: f32, sunshine: f32) -> vec4<f32> {
    let lit = pbr_functions::apply_pbr_lighting(pbr);
    let light = sun_index();
    if light == lights.n_directional_lights {
        return lit;
    }
    let is_shadowed = casts_shadows(light) && (pbr.flags & MESH_FLAGS_SHADOW_RECEIVER_BIT) != 0u;
    let view_z = (view.view_from_world * pbr.world_position).z;
    let beyond = f32(is_shadowed) * smoothstep(vec2(FADE_START), vec2(1.0), -view_z / cascade_ends(light));
    let past_land = 1.0 - beyond.x * (1.0 - smoothstep(-1.0, 1.0, shadow.x / max(shadow.y, 1e-3)));
    let past_trees = 1.0 - canopy * (1.0 - smoothstep(CANOPY_RANGE.x, CANOPY_RANGE.y, -view_z));
    let is_fading = beyond.y > 0.0 && beyond.y < 1.0;
    if !is_fading && abs(sunshine - 1.0) < INVISIBLE && past_land * mix(1.0, past_trees, beyond.y) > 1.0 - INVISIBLE {
        return lit;
    }
    var cascaded = 1.0;
    if is_shadowed && beyond.y < 1.0 {
        cascaded = fetch_directional_shadow(light, pbr.world_position, pbr.world_normal, view_z, pbr.frag_coord.xy);
    }
    let wanted = sunshine * mix(min(cascaded, past_land), past_land * past_trees, beyond.y);
    return vec4(max(lit.rgb + (wanted - cascaded) * contact_shadow(light, pbr) * light_from(light, pbr), vec3(0.0)), lit.a);
}
