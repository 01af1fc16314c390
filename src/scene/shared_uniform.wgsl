// The wind, and how large things look from the viewers. `shared_uniform.rs` and `lifecycle/sight.rs` say
// what the fields mean.

#define_import_path bevy_diamond_square::shared_uniform

// Further than any viewer, yet finite when it is squared.
const FAR: f32 = 1e18;

struct Viewer {
    position: vec3<f32>,
    nearest: f32,
    axis: vec3<f32>,
    per_metre: f32,
    depth: vec2<f32>,
    radius: f32,
    spread: f32,
}

struct Surroundings {
    viewers: array<Viewer, 8>,
    wind: vec2<f32>,
    origin: vec2<f32>,
    viewer_count: u32,
    beam_falloff: f32,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(110) var<uniform> surroundings: Surroundings;

fn distance_from_viewers(place: vec3<f32>) -> f32 {
    var nearest = FAR;
    for (var i = 0u; i < surroundings.viewer_count; i++) {
        nearest = min(nearest, apparent_distance(surroundings.viewers[i], place));
    }
    return nearest;
}

// How far off the default camera would have to be for a place to look as large as it does.
fn apparent_distance(viewer: Viewer, place: vec3<f32>) -> f32 {
    let offset = place - viewer.position;
    let real = length(offset);
    let depth = clamp(dot(offset, viewer.axis), viewer.depth.x, viewer.depth.y);
    let outside = distance(offset, viewer.axis * depth) - viewer.radius - viewer.spread * depth;
    let apparent = max(viewer.nearest + viewer.per_metre * real, surroundings.beam_falloff * outside);
    return select(apparent, min(apparent, real), viewer.per_metre > 0.0);
}
