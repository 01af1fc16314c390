// Splat mapping: picks the strongest ground layers at a point, and combines them by height
// blending.
//
// A layer has its own texture at the finest scale, and a macro texture (a "relief") at each of
// three larger scales. Each texture is neutral on average, so the shader can sample only the two
// scales that suit the pixel's size, and fade from one scale to the next without a visible change.

#define_import_path bevy_diamond_square::layers

#import bevy_pbr::mesh_view_bindings::view
#import bevy_diamond_square::{
    bindings::terrain,
    io::{GroundPoint, layer_shares, on_outcrop},
    sampling::{GroundTextureSlices, GroundSamplePoint, LayerSample, gullies, nearest_plane, triplanar_weights, sample_layer, add_weighted},
    view_ray::is_orthographic,
}

// UVs count metres, and jump by multiples of this distance between chunks.
const UV_PERIOD = 1024.0;
// The width in metres of the finest texture scale, the ratio between consecutive scales, the texels
// across each texture, and the index of the largest scale.
const FINEST_SIZE = 4.0;
const SCALE_RATIO = 8.0;
const TEXELS = 512.0;
const LARGEST_SCALE = 3.0;
// The strength with which the finest macro texture shows even from close by.
const RELIEF_NEARBY = 0.45;
// The range of texture scales over which a layer fades from its near colour to its far colour.
const NEAR_TO_FAR = vec2(0.2, 1.9);
// A bias towards finer texture scales, in scales. Without it the middle distance looks blurred.
const SHARPENING = 0.25;
// The lower limit on the cosine of the viewing angle, so that grazing views do not select ever
// coarser texture scales.
const MIN_VIEW_COSINE = 0.25;
// A layer whose splat weight is below this is not sampled.
const MIN_SPLAT_WEIGHT = 0.03;
// The sharpness of height blending: a layer's score doubles this many times over the range of
// heights.
const HEIGHT_CONTRAST = 7.0;
// In height blending, a layer shows if its score is within this fraction of the best score. X
// applies nearby and Y far away, where patches smaller than a pixel should blend.
const EDGE_SOFTNESS = vec2(0.4, 0.75);
// Multiplying a macro texture's stored lightness by this makes its mean 1. See `HEADROOM` in
// `canvas.rs`.
const RELIEF_HEADROOM = 4.0;
// How strongly a macro texture's lightness changes red, green and blue. Red changes most, so that
// paler ground also looks drier.
const DRYING = vec3(1.15, 0.95, 0.9);
// How fast texture detail on the sea bed fades with depth, in halvings per metre of water.
const UNDERWATER_FADE = 0.35;
// For a camera under water, the sea bed's detail fades by this fraction of its distance from the
// camera, if that is less than its depth, since there is no surface to look through.
const UNDERWATER_DISTANCE_SCALE = 0.2;

// The indices of two layers.
const ROCK = 3u;
const SNOW = 7u;
// The Y of the normal over which distant snow gets ribs of rock, and their greatest splat weight.
const RIBBED = vec2(0.86, 0.68);
const RIBS = 0.45;
// How far gullies replace the textures' heights where snow meets rock.
const GULLY_STRENGTH = 0.75;
// How far an outcrop's normal goes from that of its vertices, which look weathered, to its face's.
const FACETING = 0.72;
// The Y of an outcrop's normal over which turf, soil, sand and snow come to lie on it, and the
// factor on their splat weights there.
const LEDGE = vec2(0.62, 0.9);
const LEDGE_COVER = 2.6;

// The result of blending the ground's texture layers at a point.
struct Layers {
    // The albedo, which replaces the vertex colour.
    color: vec3<f32>,
    // The world-space normal without the textures, and an offset to add to it.
    normal: vec3<f32>,
    tilt: vec3<f32>,
    // Multiplies the perceptual roughness.
    roughness: f32,
    occlusion: f32,
    // The texture's height, from about -0.5 in a hollow to 0.5 on top of a stone.
    height: f32,
    // The index of the layer that shows most, in the order of `GroundLayer`.
    layer: u32,
    // How many texture reads the blend took.
    reads: u32,
}

// The texture scale that suits this pixel, like a mip level: 0 where the pixel covers one texel of
// the finest scale, 1 where it covers one texel of the next scale, and so on.
fn texture_scale(in: GroundPoint, normal: vec3<f32>) -> f32 {
    let to_eye = select(view.world_position - in.world_position.xyz, view.world_from_view[2].xyz, is_orthographic());
    let metres = length(to_eye) * 2.0 / (view.clip_from_view[1].y * view.viewport.w);
    let slanted = metres * inverseSqrt(max(dot(normal, normalize(to_eye)), MIN_VIEW_COSINE));
    return log2(slanted * TEXELS / FINEST_SIZE) / log2(SCALE_RATIO) - SHARPENING;
}

// Samples one layer's texture and macro textures, and combines them. The resulting colour is a
// ratio to the layer's mean colour.
fn layer_at(layer: u32, fine: GroundSamplePoint, coarse: GroundSamplePoint, scale: f32, strength: f32) -> LayerSample {
    let params = terrain.layer_params[layer];
    var sum = LayerSample(vec3(1.0), 0.0, vec3(0.0), 1.0, 1.0, 0u);
    let own_scale = scale + log2(min(params.repeats.x * FINEST_SIZE, 1.0)) / log2(SCALE_RATIO);
    let own_share = strength * (1.0 - smoothstep(0.5, 1.2, own_scale));
    let lower = clamp(floor(scale), 0.0, LARGEST_SCALE);
    // Turn 0 samples the layer's own texture, and turns 1 and 2 its macro textures. Looping over
    // one call of `sample_layer` keeps the compiled shader small.
    for (var turn = select(1.0, 0.0, own_share > 0.0); turn < 3.0; turn += 1.0) {
        var source = GroundTextureSlices(params.slice, params.is_user != 0u, false, params.hides_repeats != 0u, params.repeats);
        var spot = fine;
        var share = own_share;
        var to_ratio = params.to_ratio;
        if turn > 0.0 {
            let relief = lower + turn - 1.0;
            let is_relief = vec3(relief) == vec3(1.0, 2.0, 3.0);
            let rise = max(smoothstep(-1.0, -0.5, scale - relief), RELIEF_NEARBY * f32(is_relief.x));
            let fall = select(smoothstep(0.5, 1.0, scale - relief), 0.0, is_relief.z);
            let repeats = vec2(1.0 / (FINEST_SIZE * exp2(relief * log2(SCALE_RATIO))));
            source = GroundTextureSlices(dot(params.relief_slices, vec3<u32>(is_relief)), false, true, true, repeats);
            spot = coarse;
            share = strength * rise * (1.0 - fall) * dot(params.relief_strengths, vec3<f32>(is_relief));
            to_ratio = vec3(RELIEF_HEADROOM);
        }
        if share > 0.0 {
            let texel = sample_layer(source, spot);
            let change = (texel.color * to_ratio - 1.0) * select(vec3(1.0), DRYING, source.is_relief);
            sum.color *= max(1.0 + share * change, vec3(0.0));
            sum.height += share * texel.height;
            sum.tilt += share * texel.tilt;
            sum.roughness *= mix(1.0, texel.roughness, min(share, 1.0));
            sum.occlusion *= mix(1.0, texel.occlusion, min(share, 1.0));
            sum.reads += texel.reads;
        }
    }
    return sum;
}

// The part of the vertex colour's `variation` that belongs to a layer of this splat weight. Stone
// beside grass takes only its lightness, or dry grass would turn the stone pink.
fn variation_of(layer: u32, variation: vec3<f32>, weight: f32) -> vec3<f32> {
    let is_stone = layer >= ROCK && layer <= 5u;
    return mix(vec3(dot(variation, vec3(0.3, 0.55, 0.15))), variation, select(1.0, smoothstep(0.6, 1.0, weight), is_stone));
}

// A layer's mean colour at a point. `variation` is the ratio of the vertex colour to the blend of
// the layers' biome colours, and `tinted` is the strength of painted tint.
fn mean_color(layer: u32, variation: vec3<f32>, tinted: f32, scale: f32) -> vec3<f32> {
    let params = terrain.layer_params[layer];
    let own = mix(params.near_color, params.far_color, smoothstep(NEAR_TO_FAR.x, NEAR_TO_FAR.y, scale));
    return mix(select(own * variation, own, params.keeps_color != 0u), params.biome_color * variation, tinted);
}

// The point's height above the sea in metres, or a huge value in a pit that the sea cannot reach.
fn above_sea(in: GroundPoint) -> f32 {
    return select(in.world_position.y - terrain.sea_level, 1e6, in.condition.w > 0.01);
}

// How much of the ground's texture detail is visible through the sea: 1 on land, falling to 0 with
// depth.
fn seen_through_sea(in: GroundPoint) -> f32 {
    let depth = max(-above_sea(in), 0.0);
    let is_diving = view.world_position.y < terrain.sea_level;
    return exp2(-UNDERWATER_FADE * select(depth, min(depth, UNDERWATER_DISTANCE_SCALE * distance(view.world_position, in.world_position.xyz)), is_diving));
}

// Three octaves of gullies that are a few pixels wide at a texture scale, from about -0.5 to 0.5.
fn gullies_at_scale(place: vec3<f32>, downhill: vec2<f32>, scale: f32) -> f32 {
    let middle = clamp(3.0 * scale - 3.0, 2.0, 7.0);
    var sum = 0.0;
    for (var step = -1.0; step < 2.0; step += 1.0) {
        let octave = floor(middle + 0.5) + step;
        sum += 0.5 * saturate(1.5 - abs(middle - octave)) * gullies(place, downhill, exp2(octave), terrain.relief_period);
    }
    return sum;
}

// The ground's smooth normal, or on an outcrop a blend of that with the normal of its `face`.
fn faceted(in: GroundPoint, face: vec3<f32>, faceting: f32) -> vec3<f32> {
    let facing = face * sign(dot(face, in.world_normal)) / max(length(face), 1e-20);
    return normalize(mix(normalize(in.world_normal), facing, faceting * on_outcrop(in)));
}

// Blends the ground's texture layers at a point. This takes derivatives, so call it in uniform
// control flow.
fn ground_layers(in: GroundPoint) -> Layers {
    let strength = terrain.layer_strength * seen_through_sea(in);
    let position = in.world_position.xyz;
    let precise_position = vec3(in.uv.x, position.y, in.uv.y);
    let steps = mat2x3(dpdx(precise_position), dpdy(precise_position));
    let face = cross(steps[1], steps[0]);
    let normal = faceted(in, face, select(1.0, FACETING, terrain.layer_strength > 0.0));
    let fine = GroundSamplePoint(precise_position, steps[0], steps[1], UV_PERIOD, select(triplanar_weights(normal), nearest_plane(face), on_outcrop(in) > 0.0));
    let shifted = position + vec3(terrain.origin.x, 0.0, terrain.origin.y);
    let coarse = GroundSamplePoint(shifted, fine.along_x, fine.along_y, terrain.relief_period, fine.planes);
    // With MSAA, a triangle seen edge on extrapolates its vertex colours far out of range, so clamp
    // them.
    let color = saturate(in.color.rgb);
    if strength <= 0.0 {
        return Layers(color, normal, vec3(0.0), 1.0, 1.0, 0.0, 0u, 0u);
    }

    // Find the four largest splat weights in descending order, and their layers. Also blend the
    // biome colours of all layers by their weights.
    var all_shares = layer_shares(in);
    var largest = vec4(0.0);
    // Layer indices are held as floats, since WebGL2 cannot `select` between vectors of integers.
    var layers = vec4(0.0);
    var land = vec3(1e-6);
    let scale = texture_scale(in, normal);
    // On a distant slope, snow lies in the gullies, and ribs of rock stand bare.
    let steep_afar = (1.0 - smoothstep(0.88, 0.95, normal.y)) * smoothstep(1.0, 1.8, scale) * (1.0 - on_outcrop(in));
    let has_rock = terrain.layer_params[ROCK].biome_color.g > 0.0;
    let ribs = saturate(in.shares_b.w) * f32(has_rock) * steep_afar * smoothstep(1.7, 2.4, scale) * RIBS * (1.0 - smoothstep(RIBBED.y, RIBBED.x, normal.y));
    let cover = mix(1.0, LEDGE_COVER * smoothstep(LEDGE.x, LEDGE.y, normal.y), on_outcrop(in));
    for (var layer = 0u; layer < 8u * #{TERRAIN_LAYER_GROUPS}u; layer++) {
        var share = saturate(all_shares[layer / 4u][layer % 4u]);
        land += share * terrain.layer_params[layer].biome_color;
        share += ribs * (f32(layer == ROCK) - f32(layer == SNOW));
        share *= select(1.0, cover, layer == 0u || layer == 2u || layer == 6u || layer == SNOW);
        let moves_down = vec4(share) > largest;
        let takes_former = vec4(false, moves_down.xyz);
        layers = select(layers, select(vec4(f32(layer)), layers.xxyz, takes_former), moves_down);
        largest = select(largest, select(vec4(share), largest.xxyz, takes_former), moves_down);
    }
    // Subtract the weight of the strongest layer that is left out, so that layers fade in and out
    // without popping.
    let left_out = max(select(largest.w, largest.z, terrain.is_low_quality != 0u), MIN_SPLAT_WEIGHT);
    let shares = max(largest.xyz - left_out, vec3(1e-6, 0.0, 0.0));

    let gullying = GULLY_STRENGTH * steep_afar * f32(shares.y > 0.0 && any(layers.xy == vec2(f32(SNOW))));
    var gully = 0.0;
    if gullying > 0.0 {
        gully = gullies_at_scale(shifted, normal.xz, scale);
    }
    var texels: array<LayerSample, 3>;
    var scores = vec3(0.0);
    for (var i = 0u; i < 3u && shares[min(i, 2u)] > 0.0; i++) {
        texels[i] = layer_at(u32(layers[i]), fine, coarse, scale, strength);
        // The vertex colour is a blend of several biomes' colours. Give each layer its own colour
        // back.
        texels[i].color *= mean_color(u32(layers[i]), variation_of(u32(layers[i]), color / land, largest[i]), saturate(in.condition.z), scale);
        // Write the score with `select`: DirectX's FXC compiler cannot write to a vector by index
        // without unrolling this loop, which it fails to do.
        let score = shares[i] * exp2(HEIGHT_CONTRAST * mix(texels[i].height, select(0.0, gully, u32(layers[i]) == SNOW), gullying));
        scores = select(scores, vec3(score), vec3(i) == vec3(0u, 1u, 2u));
    }
    let best = max(scores.x, max(scores.y, scores.z));
    let softness = mix(EDGE_SOFTNESS.x, EDGE_SOFTNESS.y, smoothstep(LARGEST_SCALE - 1.0, LARGEST_SCALE, scale));
    var weights = max(scores / best - (1.0 - softness), vec3(0.0));
    weights /= weights.x + weights.y + weights.z;
    let sum = add_weighted(add_weighted(add_weighted(LayerSample(), texels[0], weights.x), texels[1], weights.y), texels[2], weights.z);

    let layered = mix(color, saturate(sum.color), min(strength, 1.0));
    let tilt = sum.tilt - normal * dot(normal, sum.tilt);
    let layer = select(select(layers.z, layers.y, scores.y == best), layers.x, scores.x == best);
    return Layers(layered, normal, tilt, sum.roughness, sum.occlusion, sum.height, u32(layer), sum.reads);
}
