// The game's overlay: an image and a grid that are projected from above onto every surface.

#define_import_path bevy_diamond_square::overlay

// `shared_uniform/params.rs` documents the fields.
struct OverlayParams {
    outside: vec4<f32>,
    grid_color: vec4<f32>,
    corner: vec2<f32>,
    per_metre: vec2<f32>,
    grid_origin: vec2<f32>,
    grid_spacing: f32,
    grid_width: f32,
    blend: u32,
    is_grey: u32,
    has_mipmaps: u32,
    repeats: u32,
}

#ifdef TERRAIN_OVERLAY_AS_DEPTH_MAP
#import bevy_pbr::pbr_bindings::{depth_map_sampler as overlay_sampler, depth_map_texture as overlay_image}
#else ifdef TERRAIN_OVERLAY_AS_EMISSIVE
#import bevy_pbr::pbr_bindings::{emissive_sampler as overlay_sampler, emissive_texture as overlay_image}
#else
@group(#{MATERIAL_BIND_GROUP}) @binding(115) var overlay_image: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(116) var overlay_sampler: sampler;
#endif

const TINT = 1u;
const REPLACE = 2u;
const DARKEN = 3u;
const LUMINANCE = vec3(0.2126, 0.7152, 0.0722);
// A tint multiplies a surface's luminance by this and by its own colour.
const TINT_GAIN = 3.0;

// What the overlay does at a point.
struct OverlaySample {
    // The surface's new albedo, premultiplied by the fraction of the old one that it replaces.
    paint: vec4<f32>,
    // Multiplies all light that leaves the surface.
    shade: vec3<f32>,
}

fn image_texel(params: OverlayParams, uv: vec2<f32>, mip: f32) -> vec4<f32> {
    let wrapped = select(uv, fract(uv), params.repeats != 0u);
    let texel = textureSampleLevel(overlay_image, overlay_sampler, wrapped, mip);
    let color = select(texel, vec4(texel.rrr, 1.0), params.is_grey != 0u);
    let is_inside = all(wrapped == saturate(wrapped)) && params.per_metre.x > 0.0;
    let straight = select(params.outside, color, is_inside);
    return vec4(straight.rgb * straight.a, straight.a);
}

// The image's premultiplied colour at a point, without filtering. For a vertex shader.
fn overlay_image_at(params: OverlayParams, place: vec2<f32>) -> vec4<f32> {
    return image_texel(params, (place - params.corner) * params.per_metre, 0.0);
}

// The same over a pixel's footprint. Takes derivatives.
fn filtered_overlay_image(params: OverlayParams, place: vec2<f32>) -> vec4<f32> {
    let uv = (place - params.corner) * params.per_metre;
    let steps = mat2x2(dpdx(uv), dpdy(uv));
    let size = vec2<f32>(textureDimensions(overlay_image));
    let texels = max(length(steps[0] * size), length(steps[1] * size));
    let mip = max(log2(texels) - 1.0, 0.0) * f32(params.has_mipmaps);
    // Four reads in a rotated grid keep a far image from shimmering, with mipmaps or without.
    let count = select(1.0, 4.0, texels > 1.0);
    var offset = vec2(0.125, 0.375) * saturate(texels - 1.0);
    var sum = vec4(0.0);
    for (var read = 0.0; read < count; read += 1.0) {
        sum += image_texel(params, uv + steps * offset, mip);
        offset = vec2(-offset.y, offset.x);
    }
    return sum / count;
}

// The image's colour for a pixel, as far as the material can bind it. `at_vertices` stands in if the
// fragment stage cannot. Takes derivatives.
fn overlay_image_for_pixel(params: OverlayParams, place: vec2<f32>, at_vertices: vec4<f32>) -> vec4<f32> {
#ifdef TERRAIN_OVERLAY_PER_PIXEL
    return filtered_overlay_image(params, place);
#else
    return select(vec4(params.outside.rgb, 1.0) * params.outside.a, saturate(at_vertices), params.per_metre.x > 0.0);
#endif
}

// The fraction of a pixel that the grid's lines cover. Takes derivatives.
fn grid_cover(params: OverlayParams, place: vec2<f32>) -> f32 {
    let spacing = max(params.grid_spacing, 1e-3);
    let width = params.grid_width / spacing;
    let cells = (place - params.grid_origin) / spacing;
    let pixel = max(fwidth(cells), vec2(1e-5));
    // The integral of the lines from the middle of the pixel's cell to each edge of the pixel.
    let high = fract(cells) + 0.5 * (width + pixel);
    let low = high - pixel;
    let cover = saturate(((floor(high) - floor(low)) * width + min(fract(high), vec2(width)) - min(fract(low), vec2(width))) / pixel);
    return select(0.0, cover.x + cover.y - cover.x * cover.y, params.grid_spacing > 0.0);
}

// The overlay on a surface of this albedo, given the image's colour there and the strength of the
// grid. Takes derivatives.
fn overlay_on(params: OverlayParams, place: vec2<f32>, image: vec4<f32>, grid: f32, albedo: vec3<f32>) -> OverlaySample {
    let line = grid * params.grid_color.a * grid_cover(params, place);
    var paint = vec4(params.grid_color.rgb, 1.0) * line;
    if params.blend == DARKEN {
        return OverlaySample(paint, saturate(image.rgb + 1.0 - image.a));
    }
    let gain = min(TINT_GAIN * dot(paint.rgb + albedo * (1.0 - line), LUMINANCE), 1.0);
    paint = paint * (1.0 - image.a) + vec4(image.rgb * select(1.0, gain, params.blend == TINT), image.a);
    return OverlaySample(paint, vec3(1.0));
}
