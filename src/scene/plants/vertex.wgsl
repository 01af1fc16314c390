// Moves plants in the wind, spreads pictures into cards, and finds how much of each plant its band
// shows. Every pass runs this.

#import bevy_pbr::{mesh_functions, mesh_view_bindings::view, view_transformations::position_world_to_clip}
#import bevy_diamond_square::{plant_io::PlantPoint, shared_uniform::{distance_from_viewers, surroundings}}
#import bevy_diamond_square::plant_table::{PlantVertex, corner_at, picture_at, plant_at, vertex_at}
#ifdef PREPASS_PIPELINE
#import bevy_render::globals::Globals
@group(0) @binding(1) var<uniform> globals: Globals;
#else
#import bevy_pbr::mesh_view_bindings::globals
#endif

// `plan.rs` says what the fields mean.
struct Bands {
    thinning: vec2<f32>,
    handover: f32,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(100) var<uniform> bands: Bands;

const TAU = 6.2831853;
// Metres a second of the wind that a vertex's sway is given for.
const BREEZE = 4.0;
// Gusts in 1,024 m. Each frequency here is a whole number in 100 s, so the clock can wrap unseen.
const GUSTS = vec2(17.0, 73.0);
const GUST_HERTZ = vec2(0.13, 0.37);
const SWING_HERTZ = 0.41;
const FLUTTER_HERTZ = 1.3;
// The most metres that a leaf flutters by.
const FLUTTER = 0.035;
// In its last band, a plant shrinks away over this share of the band's end, and is gone somewhere in this range.
const SHRINKING = 0.22;
const GONE = vec2(0.6, 1.0);
// A picture's view over the model's size.
const MARGIN = 1.1;
// The powers of their share that make up for thinned pictures, in width and in height.
const WIDENING = vec2(-0.36, -0.08);
// The share of its height that a far picture sinks by. Its trunk is too thin to see, and its crown would float.
const SINKING = 0.38;
// The metres over which pictures fade into the ground's colour, and how far they do.
const FADING = vec2(300.0, 4000.0);
const MOST_FADED = 0.8;
// What a breeze moves the top of a picture by, over its height.
const PICTURE_SWAY = 0.012;

struct Vertex {
    @builtin(instance_index) instance: u32,
    @location(0) pointer: u32,
}

// How far the wind moves a vertex whose sway is 1.
fn blown(root: vec3<f32>, luck: f32, time: f32) -> vec3<f32> {
    let speed = length(surroundings.wind);
    let way = surroundings.wind / max(speed, 1e-6);
    let place = (root.xz + surroundings.origin) / 1024.0;
    let turns = vec2(dot(place, round(way * GUSTS.x)), dot(place, round(way * GUSTS.y) + vec2(9.0, -7.0)));
    let waves = sin(TAU * fract(turns - time * GUST_HERTZ));
    let gust = 0.6 + 0.35 * waves.x + 0.25 * waves.y;
    let swing = TAU * fract(time * SWING_HERTZ + luck);
    let level = way * (gust + 0.35 * gust * sin(swing)) + vec2(-way.y, way.x) * 0.2 * cos(swing);
    // A plant stiffens as it bends.
    return vec3(level.x, 0.0, level.y) * 2.0 * speed / (BREEZE + sqrt(speed * BREEZE));
}

fn fluttered(point: PlantVertex, time: f32) -> vec3<f32> {
    let phase = fract(time * FLUTTER_HERTZ + dot(point.offset, vec3(0.9, 0.6, 0.7)));
    let strength = min(length(surroundings.wind) / BREEZE, 3.0) * min(FLUTTER, 0.3 * point.sway);
    return vec3(0.5, 0.8, -0.4) * sin(TAU * phase) * strength * f32(point.is_leaf);
}

@vertex
fn vertex(in: Vertex) -> PlantPoint {
    var out: PlantPoint;
    let plant = plant_at(in.pointer);
    let corner = mesh_functions::get_world_from_local(in.instance)[3].xyz;
    let root = corner + plant.root;
    let luck = plant.luck;

    let tag = mesh_functions::get_tag(in.instance);
    let band = vec2(f32(tag >> 16u), f32(tag & 0xffffu));
    let away = distance_from_viewers(root);
    let passed = smoothstep(vec2(bands.handover), vec2(1.0), away / max(band, vec2(1e-3)));
    let shown = vec2(select(passed.y, 0.0, plant.is_last_band), select(passed.x, 1.0, plant.is_first_band));
    let gone = mix(GONE.x, GONE.y, luck);
    var size = select(1.0, 1.0 - smoothstep(gone - SHRINKING, gone, away / band.y), plant.is_last_band);
    if size <= 0.0 || shown.x >= shown.y {
        // All its vertices meet in one point, so nothing is drawn.
        out.position = vec4(0.0, 0.0, 0.0, 1.0);
        return out;
    }

#ifdef PLANT_PICTURES
    let picture = picture_at(in.pointer);
    let left = pow(bands.thinning.x / max(away, 1.0), bands.thinning.y);
    size *= 1.0 - smoothstep(0.75 * left, left, picture.rank);
    let model = picture.size * pow(vec2(min(left, 1.0)), WIDENING) * vec2(1.0, 0.5);

    let is_orthographic = view.clip_from_view[3].w == 1.0;
    let to_eye = normalize(select(view.world_position - root - vec3(0.0, model.y, 0.0), view.world_from_view[2].xyz, is_orthographic));
    let level = normalize(to_eye.xz - 1e-3 * view.world_from_view[1].xz + 1e-7);
    let rise = asin(saturate(to_eye.y));
    out.right = vec3(level.y, 0.0, -level.x);
    out.normal = vec3(level.x * cos(rise), sin(rise), level.y * cos(rise));
    out.uv = corner_at(in.pointer);
    // The card keeps to the trunk, however high the eye is, so that it casts its shadow from there.
    let upwards = vec3(0.0, model.y, 0.0) + cross(out.normal, out.right) * model.x * sin(rise);
    let sunk = SINKING * saturate(1.0 - left);
    let offset = vec3(0.0, model.y * (1.0 - 2.0 * sunk), 0.0) + MARGIN * (out.right * model.x * out.uv.x + upwards * out.uv.y);
    let sway = picture.is_built_in * PICTURE_SWAY * model.y * max(out.uv.y, 0.0);
    out.view = vec4(atan2(level.x, level.y) - picture.turn, rise, picture.number, model.x * size);
    out.ground = vec4(picture.ground_color, picture.is_built_in * MOST_FADED * sqrt(saturate((away - FADING.x) / (FADING.y - FADING.x))));
    out.color = vec4(plant.tint, picture.is_built_in);
    out.share = vec3(shown, 1.0);
    var moves = mat2x3<f32>();
#else
    let point = vertex_at(in.pointer, plant.tint);
    let offset = point.offset;
    let sway = point.sway;
    out.normal = point.normal;
    out.uv = point.uv;
#ifdef PLANT_OWN
    out.color = vec4(point.color, point.alpha);
#else
    out.color = vec4(point.color, f32(point.is_leaf));
#endif
    out.share = vec3(shown, point.openness);
    var moves = mat2x3(fluttered(point, globals.time), fluttered(point, globals.time - globals.delta_time));
#endif

    out.world_position = vec4(root + size * (offset + moves[0] + sway * blown(root, luck, globals.time)), 1.0);
    out.position = position_world_to_clip(out.world_position.xyz);
    out.instance_index = in.instance;
#ifdef MOTION_VECTOR_PREPASS
    let shift = mesh_functions::get_previous_world_from_local(in.instance)[3].xyz - corner;
    let earlier = offset + moves[1] + sway * blown(root, luck, globals.time - globals.delta_time);
    out.previous_world_position = vec4(root + shift + size * earlier, 1.0);
#endif
#ifdef UNCLIPPED_DEPTH_ORTHO_EMULATION
    out.unclipped_depth = out.position.z;
    out.position.z = min(out.position.z, 1.0);
#endif
    return out;
}
