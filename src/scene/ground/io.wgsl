// The inputs of the ground's vertex shader, and the values that it passes to the fragment shader.

#define_import_path bevy_diamond_square::io

#ifdef PREPASS_PIPELINE
#import bevy_pbr::prepass_io::VertexOutput
#else
#import bevy_pbr::forward_io::VertexOutput
#endif

struct Vertex {
    @builtin(instance_index) instance: u32,
    @location(0) position: vec3<f32>,
    @location(1) normal: vec3<f32>,
    @location(2) uv: vec2<f32>,
    @location(3) color: vec4<f32>,
    @location(4) morph_height: f32,
    @location(5) morph_normal: vec4<f32>,
    @location(6) morph_color: vec4<f32>,
    @location(7) condition: vec2<u32>,
    @location(8) layers_a: vec4<u32>,
#if TERRAIN_LAYER_GROUPS > 1
    @location(9) layers_b: vec4<u32>,
#endif
#if TERRAIN_LAYER_GROUPS > 2
    @location(10) layers_c: vec4<u32>,
#endif
}

// The ground's vertex output: the fields of Bevy's `VertexOutput`, with the terrain's own values in
// the locations that Bevy leaves free. WebGL2 allows only 15 locations, of which `front_facing` takes one.
struct GroundPoint {
#ifdef TERRAIN_INVARIANT_POSITION
    @builtin(position) @invariant position: vec4<f32>,
#else
    @builtin(position) position: vec4<f32>,
#endif
#ifdef PREPASS_PIPELINE
    @location(0) uv: vec2<f32>,
    @location(2) world_normal: vec3<f32>,
    @location(4) world_position: vec4<f32>,
#ifdef MOTION_VECTOR_PREPASS
    @location(5) previous_world_position: vec4<f32>,
#endif
#ifdef UNCLIPPED_DEPTH_ORTHO_EMULATION
    @location(6) unclipped_depth: f32,
#else ifdef TERRAIN_OVERLAY_PER_VERTEX
    @location(6) overlay: vec4<f32>,
#endif
    @location(7) instance_index: u32,
    @location(8) color: vec4<f32>,
    @location(1) weather: vec4<f32>,
#else
    @location(0) world_position: vec4<f32>,
    @location(1) world_normal: vec3<f32>,
    @location(2) uv: vec2<f32>,
    // XY: the result of `far_shadow`. Z: the fraction of the sunlight that a forest hides. W: the
    // mesh's instance index, for which no location is free.
    @location(4) far_shadow: vec4<f32>,
    @location(5) color: vec4<f32>,
    // The result of `surface_weather`.
    @location(7) weather: vec4<f32>,
#ifdef TERRAIN_OVERLAY_PER_VERTEX
    @location(8) overlay: vec4<f32>,
#endif
#endif
    // X: the fraction of the sky that the point sees. Y: wetness. Z: the strength of painted tint.
    // W: above 0 where the point is landlocked, so that the sea cannot reach it.
    @location(3) condition: vec4<f32>,
    // The splat weights of the ground layers, four in each vector.
    @location(9) shares_a: vec4<f32>,
    @location(10) shares_b: vec4<f32>,
#if TERRAIN_LAYER_GROUPS > 1
    @location(11) shares_c: vec4<f32>,
    @location(12) shares_d: vec4<f32>,
#endif
#if TERRAIN_LAYER_GROUPS > 2
    @location(13) shares_e: vec4<f32>,
    @location(14) shares_f: vec4<f32>,
#endif
}

// The splat weight of each layer at a point, four in each vector, in the order of `GroundLayer`.
fn layer_shares(in: GroundPoint) -> array<vec4<f32>, 6> {
    var shares: array<vec4<f32>, 6>;
    shares[0] = in.shares_a;
    shares[1] = in.shares_b;
#if TERRAIN_LAYER_GROUPS > 1
    shares[2] = in.shares_c;
    shares[3] = in.shares_d;
#endif
#if TERRAIN_LAYER_GROUPS > 2
    shares[4] = in.shares_e;
    shares[5] = in.shares_f;
#endif
    return shares;
}

// 1 on an outcrop, and 0 on the ground. No location is free, so the colour's alpha carries this.
fn on_outcrop(in: GroundPoint) -> f32 {
    return step(1.5, in.color.a);
}

// Converts a `GroundPoint` to the `VertexOutput` that Bevy's shader functions take.
fn vertex_output(in: GroundPoint) -> VertexOutput {
    var out: VertexOutput;
    out.position = in.position;
    out.world_position = in.world_position;
    out.uv = in.uv;
    out.color = in.color;
#ifdef VERTEX_OUTPUT_INSTANCE_INDEX
#ifdef PREPASS_PIPELINE
    out.instance_index = in.instance_index;
#else
    out.instance_index = u32(round(in.far_shadow.w));
#endif
#endif
#ifdef PREPASS_PIPELINE
#ifdef NORMAL_PREPASS_OR_DEFERRED_PREPASS
    out.world_normal = in.world_normal;
#endif
#ifdef MOTION_VECTOR_PREPASS
    out.previous_world_position = in.previous_world_position;
#endif
#else
    out.world_normal = in.world_normal;
#endif
    return out;
}
