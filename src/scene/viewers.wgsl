// How large things look from a viewer. `lifecycle/sight.rs` says what the fields mean.

#define_import_path bevy_diamond_square::viewers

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

// How far off the default camera would have to be for a place to look as large as it does.
fn apparent_distance(viewer: Viewer, place: vec3<f32>, beam_falloff: f32) -> f32 {
    let offset = place - viewer.position;
    let real = length(offset);
    let depth = clamp(dot(offset, viewer.axis), viewer.depth.x, viewer.depth.y);
    let outside = distance(offset, viewer.axis * depth) - viewer.radius - viewer.spread * depth;
    let apparent = max(viewer.nearest + viewer.per_metre * real, beam_falloff * outside);
    return select(apparent, min(apparent, real), viewer.per_metre > 0.0);
}
