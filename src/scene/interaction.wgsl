// Bends plants away from each `TerrainInteractor`, and spreads its rings over water. `interaction.rs`
// fills in the circles.

#define_import_path bevy_diamond_square::interaction

#import bevy_diamond_square::shared_uniform::frame_data

const TAU = 6.2831853;
// A bend has no effect beyond this many times its radius. Must match `CircleList`.
const REACH = 2.5;
// The angle in radians by which a plant leans at most.
const MAX_LEAN = 1.25;
// The length of a ring's waves: in metres at first, and for each metre of its radius.
const WAVELENGTH = vec2(0.14, 0.11);
// The steepest slope of a ring, and the strengths over which it comes to foam.
const RING_SLOPE = 0.45;
const FOAMING = vec2(0.35, 1.0);
// The foam of a ring ends at this many times its radius.
const FOAM_REACH = 1.8;

fn is_within(bounds: vec4<f32>, place: vec2<f32>) -> bool {
    return all(bounds.xy < place) && all(place < bounds.zw);
}

// Bends the point of a plant that is at `offset` from its root.
fn bent(root: vec3<f32>, offset: vec3<f32>) -> vec3<f32> {
    let place = root.xz + offset.xz;
    if !is_within(frame_data.bends.bounds, place) {
        return offset;
    }
    var push = vec2(0.0);
    var lean = 0.0;
    for (var i = 0u; i < frame_data.bends.count; i++) {
        let bend = frame_data.bends.circles[i];
        let away = (place - bend.xy) / bend.z;
        let amount = bend.w * (1.0 - smoothstep(0.9, REACH, length(away)));
        push += amount * away / max(length(away), 0.3);
        lean = max(lean, amount);
    }
    // Where pushes cancel, as in the middle of a trail, the plant is only pressed down.
    let aside = push / max(length(push), lean + 1e-4) * sin(MAX_LEAN * lean);
    return offset + max(offset.y, 0.0) * vec3(aside.x, cos(MAX_LEAN * lean) - 1.0, aside.y);
}

// The slope (XY) that the rings add to water, and their foam (Z). `pixel` is a pixel's size in metres.
fn rings_at(place: vec2<f32>, pixel: f32) -> vec3<f32> {
    var sum = vec3(0.0);
    if is_within(frame_data.rings.bounds, place) {
        for (var i = 0u; i < frame_data.rings.count; i++) {
            let ring = frame_data.rings.circles[i];
            let away = place - ring.xy;
            let wavelength = WAVELENGTH.x + WAVELENGTH.y * ring.z;
            let waves = (length(away) - ring.z) / wavelength;
            sum.z = max(sum.z, smoothstep(FOAMING.x, FOAMING.y, ring.w) * (1.0 - smoothstep(0.3, FOAM_REACH, length(away) / ring.z)));
            // A packet of about two waves, which is gone once the pixels cannot show it.
            let within = 1.0 - waves * waves / 2.0;
            if within <= 0.0 {
                continue;
            }
            let slope = ring.w * within * within * sin(TAU * waves) * saturate(1.5 - 2.0 * pixel / wavelength);
            sum += vec3(RING_SLOPE * slope * away / max(length(away), 0.1), 0.0);
        }
    }
    return vec3(sum.xy / max(1.0, length(sum.xy) / RING_SLOPE), sum.z);
}
