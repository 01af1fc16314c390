// Applies the overlay to the inputs of Bevy's lighting, which serves deferred cameras too.

#define_import_path bevy_diamond_square::overlay_material

#import bevy_pbr::pbr_types::StandardMaterial
#import bevy_diamond_square::overlay::{OverlayParams, overlay_image_for_pixel, overlay_on}

struct OverlaidMaterial {
    material: StandardMaterial,
    // The fraction of the light that the overlay leaves, for what is added after lighting.
    light: f32,
}

// A material under the overlay at a world position. `at_vertices` is the image's colour if it has
// been sampled for each vertex, for lack of a texture binding. `grid` is the strength of the grid. Takes
// derivatives.
fn overlaid(params: OverlayParams, place: vec3<f32>, at_vertices: vec4<f32>, grid: f32, material: StandardMaterial) -> OverlaidMaterial {
    var light = 1.0;
    var out = material;
    if params.blend != 0u {
        let image = overlay_image_for_pixel(params, place.xz, at_vertices);
        let sampled = overlay_on(params, place.xz, image, grid, material.base_color.rgb);
        let albedo = material.base_color.rgb * (1.0 - sampled.paint.a) + sampled.paint.rgb;
        out.base_color = vec4(albedo * sampled.shade, material.base_color.a);
        out.emissive *= vec4(sampled.shade, 1.0);
        out.reflectance *= sqrt(sampled.shade);
        light = max(sampled.shade.r, max(sampled.shade.g, sampled.shade.b));
    }
    return OverlaidMaterial(out, light);
}
