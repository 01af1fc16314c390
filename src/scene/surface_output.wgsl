// The last steps that ground, plants and `FarShadowMaterial` share: the overlay, and then the light,
// the mist and the fog.

#define_import_path bevy_diamond_square::surface_output

#import bevy_pbr::{pbr_functions, pbr_types, pbr_types::PbrInput}
#import bevy_diamond_square::{overlay::{OverlayParams, overlay_image_for_pixel, overlay_on}, weather_shading::{in_mist, weathered_for_deferred}}
#ifndef PREPASS_PIPELINE
#import bevy_diamond_square::far_shadow_lighting::lit_with_far_shadows
#endif

// A surface that is ready to be lit, or to be written to a G-buffer.
struct OverlaidSurface {
    pbr: PbrInput,
    // The result of `air_at`, less the mist that the overlay darkens.
    air: vec2<f32>,
}

// A surface under the overlay. `at_vertices` is the image's colour if it has been sampled for each
// vertex, for lack of a texture binding. `grid` is the strength of the grid. Takes derivatives.
fn overlaid(pbr: PbrInput, air: vec2<f32>, params: OverlayParams, place: vec2<f32>, at_vertices: vec4<f32>, grid: f32) -> OverlaidSurface {
    var out = OverlaidSurface(pbr, air);
#ifdef PREPASS_PIPELINE
    out.pbr = weathered_for_deferred(pbr, air);
#endif
    if params.blend != 0u {
        let color = out.pbr.material.base_color;
        let sampled = overlay_on(params, place, overlay_image_for_pixel(params, place, at_vertices), grid, color.rgb);
        out.pbr.material.base_color = vec4((color.rgb * (1.0 - sampled.paint.a) + sampled.paint.rgb) * sampled.shade, color.a);
        out.pbr.material.emissive *= vec4(sampled.shade, 1.0);
        out.pbr.material.reflectance *= sqrt(sampled.shade);
        out.air.y *= max(sampled.shade.r, max(sampled.shade.g, sampled.shade.b));
    }
    return out;
}

#ifndef PREPASS_PIPELINE
// A surface's colour in the forward pass. `shadow` and `canopy` are as for `lit_with_far_shadows`.
fn forward_color(surface: OverlaidSurface, shadow: vec2<f32>, canopy: f32) -> vec4<f32> {
    var color = surface.pbr.material.base_color;
    if (surface.pbr.material.flags & pbr_types::STANDARD_MATERIAL_FLAGS_UNLIT_BIT) == 0u {
        color = in_mist(lit_with_far_shadows(surface.pbr, shadow, canopy, surface.air.x), surface.air.y);
    }
    return pbr_functions::main_pass_post_lighting_processing(surface.pbr, color);
}
#endif
