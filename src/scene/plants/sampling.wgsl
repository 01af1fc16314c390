// Computes a plant fragment's colour, normal and position from the atlas or an impostor. All passes
// share this code.

#define_import_path bevy_diamond_square::plant_sampling

#import bevy_pbr::{mesh_view_bindings::view, pbr_bindings, pbr_types}
#import bevy_diamond_square::plant_io::PlantVaryings
#ifdef PREPASS_PIPELINE
#import bevy_pbr::prepass_io::VertexOutput
#else
#import bevy_pbr::forward_io::VertexOutput
#endif

@group(#{MATERIAL_BIND_GROUP}) @binding(101) var impostors: texture_2d_array<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(102) var impostor_sampler: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(104) var atlas: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(105) var atlas_sampler: sampler;

// The layout of an impostor's views and its depth range. Must match `impostors.rs`.
const VIEWS = vec2(8.0, 4.0);
const RADIANS_PER_VIEW = vec2(0.7853982, 0.42);
const MAX_DEPTH = 1.5;
// The fraction of the angle between two impostor views over which they are blended by dithering.
const VIEW_BLEND = 0.6;
// In a shadow map, the cells of that dither from the middle of an impostor to its edge.
const SHADOW_DITHER_CELLS = 12.0;
// Scales the texture gradients, as a negative mip bias against the blur of trilinear filtering.
const SHARPENING = 0.65;
// The most green that bark has for each unit of red.
const BARK_GREENNESS = 0.95;

struct PlantSurfacePoint {
    // The fragment in the form that Bevy's PBR functions take.
    vertex: VertexOutput,
    ambient: f32,
    is_leaf: bool,
}

// A screen-space dither value from 0 to 1, from the R2 low-discrepancy sequence.
fn dither(pixel: vec2<f32>) -> f32 {
    return fract(dot(floor(pixel), vec2(0.7548777, 0.5698403)));
}

// The dithered LOD crossfade: whether this band draws the pixel. The next band draws exactly the
// other pixels.
fn is_in_band(in: PlantVaryings) -> bool {
    let value = 0.001 + 0.998 * dither(in.position.xy);
    return in.fade_and_ambient.x <= value && value < in.fade_and_ambient.y;
}

// The tangent from screen-space derivatives: the direction of increasing U, with Bevy's bitangent
// sign in W.
fn tangent(in: PlantVaryings) -> vec4<f32> {
    let steps = mat2x3(dpdx(in.world_position.xyz), dpdy(in.world_position.xyz));
    let along_x = dpdx(in.uv);
    let along_y = dpdy(in.uv);
    let side = sign(along_x.x * along_y.y - along_x.y * along_y.x);
    let u = steps * vec2(along_y.y, -along_x.y) * side;
    let v = steps * vec2(-along_y.x, along_x.x) * side;
    let level = u - in.normal * dot(in.normal, u);
    return vec4(level * inverseSqrt(max(dot(level, level), 1e-30)), select(1.0, -1.0, dot(cross(in.normal, u), v) > 0.0));
}

// The whole mip level for a footprint of this width in UV. A cascade has no perspective, so its
// levels need no blending, which would double the texels read.
fn nearest_mip(footprint: f32, size: vec2<u32>) -> f32 {
    return round(log2(footprint * f32(size.x)));
}

// Samples the plant's textures for a fragment. Takes derivatives, so call it in uniform control
// flow.
fn surface(in: PlantVaryings) -> PlantSurfacePoint {
    var out: PlantSurfacePoint;
    var normal = in.normal;
    out.vertex.position = in.position;
    out.vertex.world_position = in.world_position;
#ifdef PLANT_CUSTOM
    out.vertex.color = in.color;
#else
    out.vertex.color = vec4(in.color.rgb, 1.0);
    out.is_leaf = in.color.a > 0.5;
#endif
    out.ambient = saturate(in.fade_and_ambient.z);

#ifdef PLANT_IMPOSTOR
#ifdef PLANT_SHADOW
    // A cascade moves with the camera, so a dither by its texels would make shadows shimmer.
    let dithered = (in.uv + 1.0) * SHADOW_DITHER_CELLS;
#else
    let dithered = in.position.xy;
#endif
    let chance = vec2(dither(dithered.yx), dither(dithered * vec2(2.0, 3.0)));
    let nearest = round(in.view.xy / RADIANS_PER_VIEW + VIEW_BLEND * (chance - 0.5));
    let square = vec2(nearest.x - VIEWS.x * floor(nearest.x / VIEWS.x), clamp(nearest.y, 0.0, VIEWS.y - 1.0));
    let within = (0.5 + vec2(0.5, -0.5) * clamp(in.uv, vec2(-0.99), vec2(0.99))) / VIEWS;
    let is_bare = dither(dithered * vec2(3.0, 5.0)) < in.bare.y;
    let slot = u32(round(select(in.view.z, in.bare.x, is_bare)));
    let quarter = max(slot % 8u, 1u) - 1u;
    let scale = select(1.0, 0.5, slot % 8u > 0u);
    let uv = (square / VIEWS + within + vec2(f32(quarter % 2u), f32(quarter / 2u))) * scale;
    let steps = mat2x2(dpdx(in.uv) / VIEWS, dpdy(in.uv) / VIEWS) * (scale * SHARPENING / 2.0);
#ifdef PLANT_SHADOW
    let mip = nearest_mip(max(length(steps[0]), length(steps[1])), textureDimensions(impostors));
    let color = textureSampleLevel(impostors, impostor_sampler, uv, 2u * (slot / 8u), mip);
#else
    let color = textureSampleGrad(impostors, impostor_sampler, uv, 2u * (slot / 8u), steps[0], steps[1]);
#endif
    let shape = textureSampleGrad(impostors, impostor_sampler, uv, 2u * (slot / 8u) + 1u, steps[0], steps[1]);
    let tilt = 2.0 * shape.xyz - 1.0;
    normal = in.right * tilt.x + cross(in.normal, in.right) * tilt.y + in.normal * sqrt(saturate(1.0 - dot(tilt.xy, tilt.xy)));
    // Offset by the baked depth, so that shadows fall on the impostor as they would on the model.
    out.vertex.world_position += vec4(in.normal * tilt.z * MAX_DEPTH * in.view.w, 0.0);
    var albedo = color.rgb * color.rgb;
#ifdef PLANT_COLORED
    // The impostor does not say which texels are leaves, but those are greener than any bark.
    let leafiness = saturate(1.5 * (albedo.g / max(albedo.r, 1e-4) - BARK_GREENNESS) / max(in.leaves.a - BARK_GREENNESS, 0.05));
    albedo *= mix(in.bark, in.leaves.rgb, select(leafiness, 0.0, is_bare));
#endif
    out.vertex.color = vec4(mix(albedo * in.color.rgb, in.ground.rgb * shape.w, in.ground.a), color.a);
    out.ambient = shape.w;
#else
    out.vertex.uv = in.uv;
#endif
#ifdef PLANT_ATLAS
    // Most leaf cards are seen at a slant. A square footprint of the same area blurs them less than
    // the usual mip level.
    let footprint = SHARPENING * sqrt(abs(determinant(mat2x2(dpdx(in.uv), dpdy(in.uv)))));
#ifdef PLANT_SHADOW
    let texel = textureSampleLevel(atlas, atlas_sampler, in.uv, nearest_mip(footprint, textureDimensions(atlas)));
#else
    let texel = textureSampleGrad(atlas, atlas_sampler, in.uv, vec2(footprint, 0.0), vec2(0.0, footprint));
#endif
    out.vertex.color *= vec4(texel.rgb * texel.rgb, texel.a);
#endif

#ifdef PREPASS_PIPELINE
#ifdef MOTION_VECTOR_PREPASS
    out.vertex.previous_world_position = in.previous_world_position + out.vertex.world_position - in.world_position;
#endif
#ifdef NORMAL_PREPASS_OR_DEFERRED_PREPASS
    out.vertex.world_normal = normal;
#ifdef STANDARD_MATERIAL_NORMAL_MAP
    out.vertex.world_tangent = tangent(in);
#endif
#endif
#else
    out.vertex.world_normal = normal;
#ifdef STANDARD_MATERIAL_NORMAL_MAP
    out.vertex.world_tangent = tangent(in);
#endif
#endif
    return out;
}

// A fragment's opacity. Bevy's own alpha test ignores the vertex colour, which here also carries
// the atlas or impostor texel. Takes derivatives, as `surface` does.
fn opacity(in: PlantVaryings, point: PlantSurfacePoint) -> f32 {
    var alpha = pbr_bindings::material.base_color.a * point.vertex.color.a;
#ifdef VERTEX_UVS
    if (pbr_bindings::material.flags & pbr_types::STANDARD_MATERIAL_FLAGS_BASE_COLOR_TEXTURE_BIT) != 0u {
        let uv = (pbr_bindings::material.uv_transform * vec3(in.uv, 1.0)).xy;
        alpha *= textureSampleBias(pbr_bindings::base_color_texture, pbr_bindings::base_color_sampler, uv, view.mip_bias).a;
    }
#endif
    return alpha;
}

// Whether a fragment of this opacity passes the alpha test and the LOD dither.
fn is_shown(in: PlantVaryings, alpha: f32) -> bool {
    return alpha >= in.fade_and_ambient.w && is_in_band(in);
}
