#define_import_path bevy_diamond_square::grain

// Water is mostly seen at a slant, where the usual mipmap is blurrier than it need be.
const SHARPENING = 0.6;

@group(#{MATERIAL_BIND_GROUP}) @binding(101) var grain_texture: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(102) var grain_sampler: sampler;

// A point on a plane in metres, and how it changes from pixel to pixel.
struct Spot {
    position: vec2<f32>,
    along_x: vec2<f32>,
    along_y: vec2<f32>,
}

// The slope along each axis and the height of the bumps, each from -1 to 1, in a pattern that
// repeats after `size` metres. Sizes must divide 1,024, which is what UVs jump by.
fn grain(spot: Spot, size: f32) -> vec3<f32> {
    let sharper = SHARPENING / size;
    let uv = spot.position / size;
    let texel = textureSampleGrad(grain_texture, grain_sampler, uv, spot.along_x * sharper, spot.along_y * sharper);
    return 2.0 * texel.rgb - 1.0;
}
