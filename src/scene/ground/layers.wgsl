// Chooses the layers at a point, and lets them meet by height.
//
// A layer has its own texture at the finest scale, and a relief at each of three larger ones. Every
// one averages to nothing, so the two that suit a pixel's size can hand over to the next unseen.

#define_import_path bevy_diamond_square::layers

#import bevy_pbr::mesh_view_bindings::view
#import bevy_diamond_square::{
    bindings::terrain,
    io::{GroundPoint, layer_shares},
    sampling::{Source, Spot, Texel, plane_shares, sample_layer, with_texel},
}

// Metres after which UVs jump.
const UV_PERIOD = 1024.0;
// Metres across the finest scale, how many times larger each is than the last, and texels across each.
const FINEST_SIZE = 4.0;
const SCALE_RATIO = 8.0;
const TEXELS = 512.0;
const LARGEST_SCALE = 3.0;
// The share of the first relief that shows even from close by.
const RELIEF_NEARBY = 0.45;
// The scales over which a layer's colour from close by gives way to that from afar.
const NEARBY_TO_AFAR = vec2(0.2, 1.9);
// The scales by which each lasts beyond the pixel size that suits it, or the middle distance would be soft.
const SHARPENING = 0.25;
// The cosine beyond which a slant makes pixels no larger.
const GREATEST_SLANT = 0.25;
// A layer with a smaller share is left out.
const LEAST_SHARE = 0.03;
// How many times the full range of heights doubles a layer's claim.
const HEIGHT_CONTRAST = 7.0;
// A layer shows if its claim is within this share of the best.
// From afar it is wider, as patches that are smaller than a pixel blend.
const EDGE_SOFTNESS = vec2(0.4, 0.75);
// What a relief's lightness is multiplied by to average 1.
const RELIEF_HEADROOM = 4.0;
// The powers of a relief's lightness for red, green and blue: what is paler is also drier.
const DRYING = vec3(1.15, 0.95, 0.9);
// How many times a metre of sea halves the relief that is seen of its bed.
const MURK = 0.35;
// The share of the way to the bed that counts for a camera under water, which has no surface to look through.
const DIVING_SHARE = 0.2;

// What the layers make of a point.
struct Layers {
    // Takes the place of the vertex colour.
    color: vec3<f32>,
    // Is added to the normal.
    tilt: vec3<f32>,
    // Multiplies the perceptual roughness.
    roughness: f32,
    occlusion: f32,
    // From about -0.5 in a hollow to 0.5 on top of a stone.
    height: f32,
    // The index of the layer that shows most, in the order of `GroundLayer`.
    layer: u32,
    // How many texture reads it took.
    reads: u32,
}

// Which scale suits the pixel: 0 where it is as large as a texel of the finest, and 1 for the next.
fn scale_of(in: GroundPoint, normal: vec3<f32>) -> f32 {
    let is_orthographic = view.clip_from_view[3].w == 1.0;
    let to_eye = select(view.world_position - in.world_position.xyz, view.world_from_view[2].xyz, is_orthographic);
    let metres = length(to_eye) * 2.0 / (view.clip_from_view[1].y * view.viewport.w);
    let slanted = metres * inverseSqrt(max(dot(normal, normalize(to_eye)), GREATEST_SLANT));
    return log2(slanted * TEXELS / FINEST_SIZE) / log2(SCALE_RATIO) - SHARPENING;
}

// One layer with its reliefs. Its colour is a ratio to its mean.
fn layer_at(layer: u32, fine: Spot, coarse: Spot, scale: f32, strength: f32) -> Texel {
    let style = terrain.styles[layer];
    var sum = Texel(vec3(1.0), 0.0, vec3(0.0), 1.0, 1.0, 0u);
    let own_scale = scale + log2(min(style.repeats.x * FINEST_SIZE, 1.0)) / log2(SCALE_RATIO);
    let own_share = strength * (1.0 - smoothstep(0.5, 1.2, own_scale));
    let lower = clamp(floor(scale), 0.0, LARGEST_SCALE);
    // A single call keeps the compiled shader small.
    for (var turn = select(1.0, 0.0, own_share > 0.0); turn < 3.0; turn += 1.0) {
        var source = Source(style.slice, style.is_own != 0u, false, style.hides_repeats != 0u, style.repeats);
        var spot = fine;
        var share = own_share;
        var to_ratio = style.to_ratio;
        if turn > 0.0 {
            let relief = lower + turn - 1.0;
            let is_relief = vec3(relief) == vec3(1.0, 2.0, 3.0);
            let rise = max(smoothstep(-1.0, -0.5, scale - relief), RELIEF_NEARBY * f32(is_relief.x));
            let fall = select(smoothstep(0.5, 1.0, scale - relief), 0.0, is_relief.z);
            let repeats = vec2(1.0 / (FINEST_SIZE * exp2(relief * log2(SCALE_RATIO))));
            source = Source(dot(style.relief_slices, vec3<u32>(is_relief)), false, true, true, repeats);
            spot = coarse;
            share = strength * rise * (1.0 - fall) * dot(style.relief_strengths, vec3<f32>(is_relief));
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

// The mean colour of a layer, where the vertex colour is `variation` times what the layers would make.
fn mean_color(layer: u32, variation: vec3<f32>, tinted: f32, scale: f32) -> vec3<f32> {
    let style = terrain.styles[layer];
    let own = mix(style.nearby, style.afar, smoothstep(NEARBY_TO_AFAR.x, NEARBY_TO_AFAR.y, scale));
    return mix(select(own * variation, own, style.keeps_color != 0u), style.land * variation, tinted);
}

// Metres above the sea, of which there are very many in a pit that it cannot reach.
fn above_sea(in: GroundPoint) -> f32 {
    return select(in.world_position.y - terrain.sea_level, 1e6, in.condition.w > 0.01);
}

// Light that has gone through some metres of sea no longer shows the shape of the bed.
fn seen_through_sea(in: GroundPoint) -> f32 {
    let depth = max(-above_sea(in), 0.0);
    let is_diving = view.world_position.y < terrain.sea_level;
    return exp2(-MURK * select(depth, min(depth, DIVING_SHARE * distance(view.world_position, in.world_position.xyz)), is_diving));
}

// The layers at a point. Call it where derivatives may be taken.
fn ground_layers(in: GroundPoint) -> Layers {
    let strength = terrain.layer_strength * seen_through_sea(in);
    let normal = normalize(in.world_normal);
    let position = in.world_position.xyz;
    let precise_position = vec3(in.uv.x, position.y, in.uv.y);
    let fine = Spot(precise_position, dpdx(precise_position), dpdy(precise_position), UV_PERIOD, plane_shares(normal));
    let shifted = position + vec3(terrain.origin.x, 0.0, terrain.origin.y);
    let coarse = Spot(shifted, fine.along_x, fine.along_y, terrain.relief_period, fine.planes);
    // Multisampling reads a triangle seen edge on far outside its corners.
    let color = saturate(in.color.rgb);
    if strength <= 0.0 {
        return Layers(color, vec3(0.0), 1.0, 1.0, 0.0, 0u, 0u);
    }

    // The four largest shares in falling order, their layers, and the colour that all would make.
    var all_shares = layer_shares(in);
    var largest = vec4(0.0);
    // Floats, since WebGL2 cannot select among vectors of integers.
    var layers = vec4(0.0);
    var land = vec3(1e-6);
    for (var layer = 0u; layer < 8u * #{TERRAIN_LAYER_GROUPS}u; layer++) {
        let share = saturate(all_shares[layer / 4u][layer % 4u]);
        land += share * terrain.styles[layer].land;
        let moves_down = vec4(share) > largest;
        let takes_former = vec4(false, moves_down.xyz);
        layers = select(layers, select(vec4(f32(layer)), layers.xxyz, takes_former), moves_down);
        largest = select(largest, select(vec4(share), largest.xxyz, takes_former), moves_down);
    }
    // Less that of the first that is left out, so that no layer comes or goes with a step.
    let left_out = max(select(largest.w, largest.z, terrain.is_frugal != 0u), LEAST_SHARE);
    let shares = max(largest.xyz - left_out, vec3(1e-6, 0.0, 0.0));

    let scale = scale_of(in, normal);
    var texels: array<Texel, 3>;
    var claims = vec3(0.0);
    for (var i = 0u; i < 3u && shares[min(i, 2u)] > 0.0; i++) {
        texels[i] = layer_at(u32(layers[i]), fine, coarse, scale, strength);
        // The vertex colour is a blend of the biomes'. This takes the blend apart again.
        texels[i].color *= mean_color(u32(layers[i]), color / land, saturate(in.condition.z), scale);
        // DirectX's FXC cannot write to a vector by index without unrolling this loop, which it fails to do.
        let claim = shares[i] * exp2(HEIGHT_CONTRAST * texels[i].height);
        claims = select(claims, vec3(claim), vec3(i) == vec3(0u, 1u, 2u));
    }
    let best = max(claims.x, max(claims.y, claims.z));
    let softness = mix(EDGE_SOFTNESS.x, EDGE_SOFTNESS.y, smoothstep(LARGEST_SCALE - 1.0, LARGEST_SCALE, scale));
    var weights = max(claims / best - (1.0 - softness), vec3(0.0));
    weights /= weights.x + weights.y + weights.z;
    let sum = with_texel(with_texel(with_texel(Texel(), texels[0], weights.x), texels[1], weights.y), texels[2], weights.z);

    let layered = mix(color, saturate(sum.color), min(strength, 1.0));
    let tilt = sum.tilt - normal * dot(normal, sum.tilt);
    let layer = select(select(layers.z, layers.y, claims.y == best), layers.x, claims.x == best);
    return Layers(layered, tilt, sum.roughness, sum.occlusion, sum.height, u32(layer), sum.reads);
}
