// The per-frame uniform of the ground and plant shaders, with the wind and the viewers, and the LOD
// distance that is computed from it. The Rust types in `shared_uniform.rs` document the fields.

#define_import_path bevy_diamond_square::shared_uniform

// A distance beyond any viewer, which is still finite when squared.
const FAR: f32 = 1e18;

struct ViewerLodParams {
    position: vec3<f32>,
    nearest: f32,
    axis: vec3<f32>,
    per_metre: f32,
    depth: vec2<f32>,
    radius: f32,
    spread: f32,
}

struct FarShadowLevel {
    centre: vec2<f32>,
    size: vec2<f32>,
    focus: vec2<f32>,
    base: f32,
}

struct SharedUniform {
    viewers: array<ViewerLodParams, 8>,
    far_shadows: array<FarShadowLevel, 16>,
    wind: vec2<f32>,
    origin: vec2<f32>,
    origin_shift: vec2<f32>,
    viewer_count: u32,
    beam_falloff: f32,
    far_shadow_viewers: u32,
    has_canopy: f32,
    spacing_per_morph_end: vec2<f32>,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(110) var<uniform> frame_data: SharedUniform;

// The LOD distance of a position: its smallest apparent distance from any viewer.
fn distance_from_viewers(place: vec3<f32>) -> f32 {
    var nearest = FAR;
    for (var i = 0u; i < frame_data.viewer_count; i++) {
        nearest = min(nearest, apparent_distance(frame_data.viewers[i], place));
    }
    return nearest;
}

// The distance at which the default camera would see `place` as large as `viewer` does. It differs
// from the real distance for zoomed and orthographic cameras.
fn apparent_distance(viewer: ViewerLodParams, place: vec3<f32>) -> f32 {
    let offset = place - viewer.position;
    let real = length(offset);
    let depth = clamp(dot(offset, viewer.axis), viewer.depth.x, viewer.depth.y);
    let outside = distance(offset, viewer.axis * depth) - viewer.radius - viewer.spread * depth;
    let apparent = max(viewer.nearest + viewer.per_metre * real, frame_data.beam_falloff * outside);
    return select(apparent, min(apparent, real), viewer.per_metre > 0.0);
}
