// Samples one ground texture with triplanar mapping, against stretching, and with random offsets,
// against visible tiling.
//
// The texture is projected onto the axis planes that the ground faces most. On each plane, contours
// of value noise cut it into winding bands, and each band has a different UV offset. Most pixels
// lie in one band of one plane. Where several meet, height blending lets the higher texel win, so
// that the seam follows the texture's own edges.

#define_import_path bevy_diamond_square::sampling

#import bevy_diamond_square::bindings::{built_in_textures, layer_sampler, user_textures, terrain}

// The widths of the blends: between triplanar projections, as a difference in the normal's
// components, and between anti-tiling bands, as a fraction of a band.
const PLANE_BLEND = 0.09;
const BAND_BLEND = 0.22;
// The number of anti-tiling bands across the noise's range of 0 to 1, and the repeats of the
// texture across one cell of that noise.
const BANDS = 8.0;
const REPEATS_PER_NOISE_CELL = 2.0;
// The UV offset from each anti-tiling band to the next. No small multiple of it is near a whole
// number, so no two bands line up.
const BAND_SHIFT = vec2(0.7548777, 0.5698403);
// The sharpness of height blending at seams: a texel's weight doubles this many times over the
// range of heights.
const SEAM_SHARPNESS = 7.0;
// The weight of the top-down projection. It is below 1 so that the side projections take over at a
// slope of 40°, and rock strata lie level on cliffs.
const TOP_PREFERENCE = 0.75;
// Scales the texture derivatives, as a negative mip bias, to offset the blur of trilinear
// filtering.
const SHARPENING = 0.7;
// At low quality a pixel takes one isotropic read. This picks the size of that read between the
// length (0) and the width (1) of the pixel's footprint, on a logarithmic scale.
const LOW_QUALITY_SHARPENING = 0.25;
// The most texture reads that emulate one anisotropic read, on a driver without anisotropic
// filtering.
const MAX_ANISOTROPIC_READS = 5.0;
// The angle in radians between the directions that gullies can have, and the metres of height that
// a gully runs for each metre of its width.
const GULLY_TURN = 0.39269908;
const GULLY_LENGTH = 7.0;

// The position on the ground at which a pixel samples textures, in metres.
struct GroundSamplePoint {
    position: vec3<f32>,
    // The screen-space derivatives of the position.
    along_x: vec3<f32>,
    along_y: vec3<f32>,
    // The position may jump by multiples of this many metres, so the noise must repeat at this
    // distance.
    period: f32,
    // The triplanar weights of the planes perpendicular to X, Y and Z.
    planes: vec3<f32>,
}

// Which slices of which texture array to sample, and how they are tiled.
struct GroundTextureSlices {
    slice: u32,
    is_user: bool,
    is_relief: bool,
    hides_repeats: bool,
    repeats: vec2<f32>,
}

struct LayerSample {
    color: vec3<f32>,
    // The texture's height, centred on 0.
    height: f32,
    // An offset to add to the world-space normal.
    tilt: vec3<f32>,
    roughness: f32,
    occlusion: f32,
    reads: u32,
}

fn triplanar_weights(normal: vec3<f32>) -> vec3<f32> {
    let facing = abs(normal) * vec3(1.0, TOP_PREFERENCE, 1.0);
    let shares = max(facing - max(facing.x, max(facing.y, facing.z)) + PLANE_BLEND, vec3(0.0));
    return shares / (shares.x + shares.y + shares.z);
}

// In place of `triplanar_weights` for a flat face, which needs only one projection.
fn nearest_plane(normal: vec3<f32>) -> vec3<f32> {
    let facing = abs(normal) * vec3(1.0, TOP_PREFERENCE, 1.0);
    return step(vec3(max(facing.x, max(facing.y, facing.z))), facing);
}

fn hash(cell: vec2<i32>, mask: i32) -> f32 {
    let wrapped = vec2<u32>(cell & vec2(mask));
    var bits = wrapped.x * 0x9e3779b1u + wrapped.y * 0x85ebca6bu;
    bits = (bits ^ (bits >> 15u)) * 0x2c1b3c6du;
    return f32(bits >> 8u) / 16777216.0;
}

// Value noise from 0 to 1, with a lattice point every `spacing` metres, that repeats after `period`
// metres. Both must be powers of two.
fn value_noise(place: vec2<f32>, spacing: f32, period: f32) -> f32 {
    // Shearing the noise keeps the anti-tiling bands from lining up with the texture's axes.
    let sheared = vec2(place.x + place.y, place.y) / spacing;
    let cell = vec2<i32>(floor(sheared));
    let mask = i32(period / spacing) - 1;
    let part = smoothstep(vec2(0.0), vec2(1.0), fract(sheared));
    let low = mix(hash(cell, mask), hash(cell + vec2(1, 0), mask), part.x);
    return mix(low, mix(hash(cell + vec2(0, 1), mask), hash(cell + vec2(1, 1), mask), part.x), part.y);
}

// Noise from -1 to 1 in streaks down a slope, `width` metres wide: positive in gullies, and negative
// on ribs. It cannot turn with the slope without smearing, so two fixed directions are blended. They
// run between lattice points, so that the noise still repeats after `period`.
fn gullies(place: vec3<f32>, downhill: vec2<f32>, width: f32, period: f32) -> f32 {
    let turn = atan2(downhill.y, downhill.x) / GULLY_TURN;
    var sum = 0.0;
    for (var next = 0.0; next < 2.0; next += 1.0) {
        let angle = (floor(turn) + next) * GULLY_TURN;
        let along = place.y / GULLY_LENGTH;
        let across = dot(place.xz, round(2.2 * vec2(-sin(angle), cos(angle)))) * 0.5;
        sum += (2.0 * value_noise(vec2(across - along, along), width, 0.5 * period) - 1.0) * sqrt(1.0 - abs(fract(turn) - next));
    }
    return sum;
}

// The world directions of U and V on the plane perpendicular to an axis. On a wall, V points down.
fn plane_axes(axis: u32) -> mat2x3<f32> {
    let u = select(vec3(1.0, 0.0, 0.0), vec3(0.0, 0.0, 1.0), axis == 0u);
    return mat2x3(u, select(vec3(0.0, -1.0, 0.0), vec3(0.0, 0.0, 1.0), axis == 1u));
}

fn read_once(is_user: bool, slice: u32, uv: vec2<f32>, steps: mat2x2<f32>) -> vec4<f32> {
    if is_user {
        return textureSampleGrad(user_textures, layer_sampler, uv, slice, steps[0], steps[1]);
    }
    return textureSampleGrad(built_in_textures, layer_sampler, uv, slice, steps[0], steps[1]);
}

// The area of a texture that a pixel covers, as `count` samples in a row. `apart` is the UV offset
// between samples, and `steps` holds the UV gradients of each sample.
struct PixelFootprint {
    steps: mat2x2<f32>,
    apart: vec2<f32>,
    count: f32,
}

fn footprint(steps: mat2x2<f32>) -> PixelFootprint {
    let long = select(steps[0], steps[1], length(steps[1]) > length(steps[0]));
    let elongation = dot(long, long) / max(abs(determinant(steps)), 1e-20);
    var count = 1.0;
    var width = length(long) * pow(elongation, -LOW_QUALITY_SHARPENING);
    if terrain.is_low_quality == 0u {
        if terrain.lacks_anisotropy == 0u {
            return PixelFootprint(steps * SHARPENING, vec2(0.0), 1.0);
        }
        count = clamp(ceil(elongation - 0.5), 1.0, MAX_ANISOTROPIC_READS);
        width = length(long) / clamp(elongation, 1.0, MAX_ANISOTROPIC_READS);
    }
    return PixelFootprint(mat2x2(width, 0.0, 0.0, width) * SHARPENING, SHARPENING * long / count, count);
}

fn read(is_user: bool, slice: u32, uv: vec2<f32>, area: PixelFootprint) -> vec4<f32> {
    var sum = vec4(0.0);
    for (var part = 0.5; part < area.count; part += 1.0) {
        sum += read_once(is_user, slice, uv + area.apart * (part - 0.5 * area.count), area.steps);
    }
    return sum / area.count;
}

// Reads a texture's colour and surface slices, and decodes them. `slices.rs` describes the
// channels.
fn read_texel(source: GroundTextureSlices, axes: mat2x3<f32>, uv: vec2<f32>, area: PixelFootprint) -> LayerSample {
    var color = read(source.is_user, source.slice, uv, area);
    var surface = vec4(color.xy, 1.0, 1.0);
    if source.is_relief {
        color = color.zzzw;
    } else {
        surface = read(source.is_user, source.slice + 1u, uv, area);
    }
    let normal = 2.0 * surface.xy - 1.0;
    let slope = normal * inverseSqrt(max(1.0 - dot(normal, normal), 0.2));
    let reads = select(2u, 1u, source.is_relief);
    return LayerSample(color.rgb * color.rgb, color.a - 0.5, axes * slope, surface.z, surface.w, reads);
}

// Returns `sum + weight * texel` for each field, except that the counts of reads are simply added.
fn add_weighted(sum: LayerSample, texel: LayerSample, weight: f32) -> LayerSample {
    return LayerSample(
        sum.color + weight * texel.color,
        sum.height + weight * texel.height,
        sum.tilt + weight * texel.tilt,
        sum.roughness + weight * texel.roughness,
        sum.occlusion + weight * texel.occlusion,
        sum.reads + texel.reads,
    );
}

fn sample_layer(source: GroundTextureSlices, spot: GroundSamplePoint) -> LayerSample {
    let is_low_quality = terrain.is_low_quality != 0u;
    let spacing = exp2(round(log2(REPEATS_PER_NOISE_CELL / source.repeats.x)));
    var sum: LayerSample;
    var total = 0.0;
    // Each iteration samples the remaining triplanar projection that has the largest weight.
    var left = spot.planes;
    while any(left > vec3(0.0)) {
        let axis = select(select(2u, 1u, left.y >= left.z), 0u, left.x > max(left.y, left.z));
        let is_axis = vec3(axis) == vec3(0u, 1u, 2u);
        let share = dot(left, vec3<f32>(is_axis));
        left = select(left, vec3(0.0), is_axis | vec3(is_low_quality));

        let axes = plane_axes(axis);
        let place = spot.position * axes;
        let area = footprint(mat2x2(spot.along_x * axes * source.repeats, spot.along_y * axes * source.repeats));
        let band = select(0.0, BANDS * value_noise(place, spacing, spot.period), source.hides_repeats);
        let of_next = select(saturate((fract(band) - 1.0) / BAND_BLEND + 1.0), 0.0, is_low_quality);
        for (var next = 0.0; next < 1.0 + of_next; next += 1.0) {
            let uv = place * source.repeats + (floor(band) + next) * BAND_SHIFT;
            let texel = read_texel(source, axes, uv, area);
            let weight = share * mix(1.0 - of_next, of_next, next) * exp2(SEAM_SHARPNESS * texel.height);
            sum = add_weighted(sum, texel, weight);
            total += weight;
        }
    }
    return add_weighted(LayerSample(), sum, 1.0 / max(total, 1e-9));
}
