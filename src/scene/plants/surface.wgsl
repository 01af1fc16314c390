// What a pixel of a plant is made of, in every pass.

#define_import_path bevy_diamond_square::plant_surface

#import bevy_diamond_square::plant_io::PlantPoint
#ifdef PREPASS_PIPELINE
#import bevy_pbr::prepass_io::VertexOutput
#else
#import bevy_pbr::forward_io::VertexOutput
#endif

@group(#{MATERIAL_BIND_GROUP}) @binding(101) var plant_texture: texture_2d_array<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(102) var plant_sampler: sampler;

// `pictures.rs` says what these are.
const VIEWS = vec2(8.0, 4.0);
const RADIANS_TO_A_VIEW = vec2(0.7853982, 0.42);
const DEEPEST = 1.5;
// The share of the way from one view to the next over which they are mixed.
const VIEW_BLEND = 0.6;
// Blending two mipmaps blurs, so a pixel is taken to be this much of its size.
const SHARPENING = 0.65;

struct Surface {
    // The point as Bevy's own functions take it.
    vertex: VertexOutput,
    openness: f32,
    is_leaf: bool,
}

// From 0 to 1, and as unlike its neighbours as can be.
fn dither(pixel: vec2<f32>) -> f32 {
    return fract(dot(floor(pixel), vec2(0.7548777, 0.5698403)));
}

// Whether the pixel is this band's to draw. The next band takes exactly the others.
fn is_in_band(in: PlantPoint) -> bool {
    let value = 0.001 + 0.998 * dither(in.position.xy);
    return in.share.x <= value && value < in.share.y;
}

// The way in which U grows, and that of V as Bevy's tangents have it.
fn tangent(in: PlantPoint) -> vec4<f32> {
    let steps = mat2x3(dpdx(in.world_position.xyz), dpdy(in.world_position.xyz));
    let along_x = dpdx(in.uv);
    let along_y = dpdy(in.uv);
    let side = sign(along_x.x * along_y.y - along_x.y * along_y.x);
    let u = steps * vec2(along_y.y, -along_x.y) * side;
    let v = steps * vec2(-along_y.x, along_x.x) * side;
    let level = u - in.normal * dot(in.normal, u);
    return vec4(level * inverseSqrt(max(dot(level, level), 1e-30)), select(1.0, -1.0, dot(cross(in.normal, u), v) > 0.0));
}

// Call it where derivatives may be taken.
fn surface(in: PlantPoint) -> Surface {
    var out: Surface;
    var normal = in.normal;
    out.vertex.position = in.position;
    out.vertex.world_position = in.world_position;
#ifdef PLANT_OWN
    out.vertex.color = in.color;
#else
    out.vertex.color = vec4(in.color.rgb, 1.0);
    out.is_leaf = in.color.a > 0.5;
#endif
    out.openness = saturate(in.share.z);

#ifdef PLANT_PICTURES
    let chance = vec2(dither(in.position.yx), dither(in.position.xy * vec2(2.0, 3.0)));
    let nearest = round(in.view.xy / RADIANS_TO_A_VIEW + VIEW_BLEND * (chance - 0.5));
    let square = vec2(nearest.x - VIEWS.x * floor(nearest.x / VIEWS.x), clamp(nearest.y, 0.0, VIEWS.y - 1.0));
    let within = (0.5 + vec2(0.5, -0.5) * clamp(in.uv, vec2(-0.99), vec2(0.99))) / VIEWS;
    let steps = mat2x2(dpdx(in.uv) / VIEWS, dpdy(in.uv) / VIEWS) * (SHARPENING / 2.0);
    let slice = 2 * i32(round(in.view.z));
    let color = textureSampleGrad(plant_texture, plant_sampler, square / VIEWS + within, slice, steps[0], steps[1]);
    let shape = textureSampleGrad(plant_texture, plant_sampler, square / VIEWS + within, slice + 1, steps[0], steps[1]);
    let tilt = 2.0 * shape.xyz - 1.0;
    normal = in.right * tilt.x + cross(in.normal, in.right) * tilt.y + in.normal * sqrt(saturate(1.0 - dot(tilt.xy, tilt.xy)));
    // Shadows fall on it as they would on the model.
    out.vertex.world_position += vec4(in.normal * tilt.z * DEEPEST * in.view.w, 0.0);
    out.vertex.color = vec4(mix(color.rgb * color.rgb * in.color.rgb, in.ground.rgb * shape.w, in.ground.a), color.a);
    out.openness = shape.w;
#else
    out.vertex.uv = in.uv;
#endif
#ifdef PLANT_ATLAS
    // Most cards are seen at a slant. A footprint of the same area keeps their leaves apart.
    let footprint = SHARPENING * sqrt(abs(determinant(mat2x2(dpdx(in.uv), dpdy(in.uv)))));
    let texel = textureSampleGrad(plant_texture, plant_sampler, in.uv, 0, vec2(footprint, 0.0), vec2(0.0, footprint));
    out.vertex.color *= vec4(texel.rgb * texel.rgb, texel.a);
#endif

#ifdef VERTEX_OUTPUT_INSTANCE_INDEX
    out.vertex.instance_index = in.instance_index;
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
