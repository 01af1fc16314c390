// Applies the result of `surface_weather` to a pixel. Nothing here reads the shared uniform, which
// the ground's fragment shader lacks.

#define_import_path bevy_diamond_square::weather_shading

#import bevy_pbr::{mesh_view_bindings as scene, pbr_functions, pbr_types, pbr_types::PbrInput}

const SNOW_COLOR: vec3<f32> = vec3(0.72, 0.76, 0.82);
// The depths in metres between which snow goes from a dusting to a full cover.
const COVERING = vec2(0.005, 0.1);
// The Y of the normals between which a slope starts to hold snow. Must match `forecast/query.rs`.
const HOLDS_SNOW = vec2(0.58, 0.78);
// Mist is paler than the fog of the horizon, and this many times as bright.
const MIST_GLOW = 1.5;
// The brightness of mist for a camera without fog, relative to the ambient light.
const AMBIENT_MIST = 0.8;
// Under deferred lighting, the factor on the albedo that stands in for a cloud's shadow.
const DEFERRED_SHADE = 0.45;

// The fraction of a pixel that snow covers. `up` is the Y of the normal, and `height` that of the
// ground's texture, whose hollows fill first.
fn snow_cover(depth: f32, up: f32, height: f32) -> f32 {
    let level = smoothstep(HOLDS_SNOW.x, HOLDS_SNOW.y, up);
    let filled = saturate((min(depth, 3.0 * COVERING.y) * level - COVERING.x) / (COVERING.y - COVERING.x));
    return smoothstep(-0.15, 0.15, 1.3 * filled - 0.65 - clamp(2.0 * height, -0.5, 0.5));
}

// A lit colour behind a fraction of mist, which is lit like the camera's fog.
fn in_mist(color: vec4<f32>, mist: f32) -> vec4<f32> {
#ifdef PREPASS_PIPELINE
    return color;
#else
#ifdef DISTANCE_FOG
    let glow = mix(scene::fog.base_color.rgb, vec3(MIST_GLOW * dot(scene::fog.base_color.rgb, vec3(0.33))), 0.5);
#else
    let glow = AMBIENT_MIST * scene::view.exposure * scene::lights.ambient_color.rgb;
#endif
    return vec4(mix(color.rgb, glow, saturate(mist)), color.a);
#endif
}

#ifndef PREPASS_PIPELINE
// Gives a colour with straight alpha the camera's fog and tone mapping, at `offset` from the camera.
fn fogged(color: vec4<f32>, pixel: vec4<f32>, offset: vec3<f32>) -> vec4<f32> {
    var pbr = pbr_types::pbr_input_new();
    pbr.frag_coord = pixel;
    pbr.world_position = vec4(scene::view.world_position + offset, 1.0);
    pbr.material.flags = pbr_types::STANDARD_MATERIAL_FLAGS_FOG_ENABLED_BIT | pbr_types::STANDARD_MATERIAL_FLAGS_ALPHA_MODE_BLEND;
    return pbr_functions::main_pass_post_lighting_processing(pbr, color);
}
#endif

// Imitates cloud shadows and mist in a G-buffer, which has no room for either. `air` is the result of
// `air_at`.
fn weathered_for_deferred(pbr: PbrInput, air: vec2<f32>) -> PbrInput {
    var out = pbr;
    let shaded = pbr.material.base_color.rgb * mix(DEFERRED_SHADE, 1.0, saturate(air.x));
    out.material.base_color = vec4(mix(shaded, vec3(0.6), saturate(air.y)), pbr.material.base_color.a);
    out.N = normalize(mix(pbr.N, vec3(0.0, 1.0, 0.0), 0.9 * saturate(air.y)));
    out.diffuse_occlusion = mix(pbr.diffuse_occlusion, vec3(1.0), saturate(air.y));
    return out;
}
