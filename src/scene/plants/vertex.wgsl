// The plants' vertex shader for all passes. It pulls vertices from the instance buffer, animates
// wind, expands impostors into billboards, and computes the crossfade between LOD bands.

#import bevy_pbr::{mesh_view_bindings::view, view_transformations::position_world_to_clip}
#import bevy_diamond_square::{interaction::bent, plant_io::PlantVaryings, shared_uniform::{distance_from_viewers, frame_data}, view_ray::is_orthographic}
#import bevy_diamond_square::plant_instance_buffer::{Cluster, PlantVertex, corner_at, impostor_at, plant_at, records_of, species_at, vertex_at}
#import bevy_diamond_square::{far_shadow_map::far_shadow, overlay::overlay_image_at, plant_seasons::{FIRST_WITH_TWIGS, WOODY, bare_uv, plant_condition}, weather_surface::{fair_weather, surface_weather}}
#ifdef PREPASS_PIPELINE
#import bevy_render::globals::Globals
@group(0) @binding(1) var<uniform> globals: Globals;
#else
#import bevy_pbr::mesh_view_bindings::globals
#endif

// `THINNING` and `FADE_START` of `lod_plan.rs`, and the threshold of the alpha test.
struct PlantUniform {
    thinning: vec2<f32>,
    fade_start: f32,
    alpha_cutoff: f32,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(100) var<uniform> plant_params: PlantUniform;

const TAU = 6.2831853;
// The wind speed in metres a second at which a vertex moves by its `sway`.
const BREEZE = 4.0;
// The gusts per 1,024 m along X and along Z, for three waves that travel at twice the wind's speed.
const GUSTS_X = vec3(14.0, -9.0, 53.0);
const GUSTS_Z = vec3(10.0, 19.0, 37.0);
// Each frequency makes whole cycles in 100 s, so nothing jumps when the clock wraps.
const SWING_HERTZ = 0.41;
const FLUTTER_HERTZ = 1.3;
// The largest amplitude of a leaf's flutter in a breeze, in metres.
const FLUTTER = 0.035;
// In its last LOD band, a plant shrinks to nothing over this fraction of the band's far distance.
const SHRINKING = 0.22;
// Each plant has vanished at a random distance in this range, as fractions of the band's far
// distance.
const VANISH_RANGE = vec2(0.6, 1.0);
// The size of an impostor's view relative to the model. Must match `impostors.rs`.
const MARGIN = 1.1;
// Thinned impostors are enlarged by the kept fraction raised to these powers, in width and height.
const WIDENING = vec2(-0.36, -0.08);
// The fraction of its height by which a far impostor sinks. Its trunk is too thin to see, so its
// crown would seem to float.
const SINKING = 0.38;
// The distances in metres over which impostors blend into the ground's colour, and the most they
// do.
const GROUND_BLEND_RANGE = vec2(300.0, 4000.0);
const MAX_GROUND_BLEND = 0.8;
// How far a breeze moves the top of an impostor, as a fraction of its height.
const IMPOSTOR_SWAY = 0.012;

// The wind's displacement of a vertex whose `sway` is 1: travelling gusts, plus the plant's own
// swing. `age` is 0 for this frame, and its length in seconds for the one before.
fn wind_offset(root: vec3<f32>, random_phase: f32, age: f32) -> vec3<f32> {
    let time = globals.time - age;
    let speed = length(frame_data.wind);
    let direction = frame_data.wind / max(speed, 1e-6);
    let place = (root.xz + frame_data.origin - 2.0 * (frame_data.wind_drift - frame_data.wind * age)) / 1024.0;
    let gust = 0.6 + dot(vec3(0.25, 0.2, 0.2), sin(TAU * fract(place.x * GUSTS_X + place.y * GUSTS_Z)));
    let swing = TAU * fract(time * SWING_HERTZ + random_phase);
    let level = direction * (gust + 0.35 * gust * sin(swing)) + vec2(-direction.y, direction.x) * 0.2 * cos(swing);
    // The displacement grows more slowly than the wind speed, since a plant stiffens as it bends.
    return vec3(level.x, 0.0, level.y) * 2.0 * speed / (BREEZE + sqrt(speed * BREEZE));
}

fn flutter_offset(point: PlantVertex, time: f32) -> vec3<f32> {
    let phase = fract(time * FLUTTER_HERTZ + dot(point.offset, vec3(0.9, 0.6, 0.7)));
    let strength = min(length(frame_data.wind) / BREEZE, 3.0) * min(FLUTTER, 0.3 * point.sway);
    return vec3(0.5, 0.8, -0.4) * sin(TAU * phase) * strength * f32(point.is_leaf);
}

@vertex
fn vertex(cluster: Cluster, @builtin(vertex_index) index: u32) -> PlantVaryings {
    var out: PlantVaryings;
    let records = records_of(cluster, index);
    let plant = plant_at(records);
    let root = vec3(cluster.corner.x, 0.0, cluster.corner.y) + plant.root;
    let random_phase = plant.random_phase;

    let band = vec2(f32(cluster.words.z >> 16u), f32(cluster.words.z & 0xffffu));
    let is_last_band = cluster.words.w != 0u;
    let viewer_distance = distance_from_viewers(root);
    let passed = smoothstep(vec2(plant_params.fade_start), vec2(1.0), viewer_distance / max(band, vec2(1e-3)));
    let shown = vec2(select(passed.y, 0.0, is_last_band), select(passed.x, 1.0, band.x == 0.0));
    let gone = mix(VANISH_RANGE.x, VANISH_RANGE.y, random_phase);
    var size = select(1.0, 1.0 - smoothstep(gone - SHRINKING, gone, viewer_distance / band.y), is_last_band);
    if !records.exists || size <= 0.0 || shown.x >= shown.y {
        // Cull the plant: all its vertices collapse to one point, so nothing is drawn.
        out.position = vec4(0.0, 0.0, 0.0, 1.0);
        return out;
    }

#ifdef PLANT_IMPOSTOR
    let impostor = impostor_at(records);
    let condition = plant_condition(species_at(records), root, random_phase, plant.tint, impostor.ground_color);
    let kept_fraction = pow(plant_params.thinning.x / max(viewer_distance, 1.0), plant_params.thinning.y);
    size *= 1.0 - smoothstep(0.75 * kept_fraction, kept_fraction, impostor.rank);
    let model = impostor.size * pow(vec2(min(kept_fraction, 1.0)), WIDENING) * vec2(1.0, 0.5);

    let to_eye = normalize(select(view.world_position - root - vec3(0.0, model.y, 0.0), view.world_from_view[2].xyz, is_orthographic()));
    let level = normalize(to_eye.xz - 1e-3 * view.world_from_view[1].xz + 1e-7);
    let pitch = asin(saturate(to_eye.y));
    out.right = vec3(level.y, 0.0, -level.x);
    out.normal = vec3(level.x * cos(pitch), sin(pitch), level.y * cos(pitch));
    // The billboard leaves out the padding around a view, which would only add overdraw.
    out.uv = corner_at(records) / MARGIN;
    // The billboard stays on the trunk's axis however high the camera is, so that its shadow starts
    // at the trunk.
    let upwards = vec3(0.0, model.y, 0.0) + cross(out.normal, out.right) * model.x * sin(pitch);
    let sunk = SINKING * saturate(1.0 - kept_fraction);
    let offset = vec3(0.0, model.y * (1.0 - 2.0 * sunk), 0.0) + MARGIN * (out.right * model.x * out.uv.x + upwards * out.uv.y);
    let sway = impostor.is_built_in * IMPOSTOR_SWAY * model.y * max(out.uv.y, 0.0);
    out.view = vec4(atan2(level.x, level.y) - impostor.turn, pitch, impostor.slot, model.x * size);
    out.ground = vec4(condition.ground, impostor.is_built_in * MAX_GROUND_BLEND * sqrt(saturate((viewer_distance - GROUND_BLEND_RANGE.x) / (GROUND_BLEND_RANGE.y - GROUND_BLEND_RANGE.x))));
    out.color = vec4(plant.tint, impostor.is_built_in);
    out.fade_and_ambient = vec4(shown, 1.0, plant_params.alpha_cutoff);
    out.bare = vec2(impostor.bare_slot, condition.bare);
#ifdef PLANT_COLORED
    out.leaves = vec4(condition.tint / max(plant.tint, vec3(1e-3)), condition.greenness);
    out.bark = condition.bark;
#endif
    var moves = mat2x3<f32>();
#else
    let condition = plant_condition(species_at(records), root, random_phase, plant.tint, vec3(0.0));
    size *= condition.size;
    let point = vertex_at(records);
    var offset = point.offset;
    if frame_data.bends.count > 0u && frame_data.species[species_at(records)].habit != WOODY {
        offset = bent(root, offset);
    }
    let sway = point.sway;
    out.normal = point.normal;
    out.uv = point.uv;
#ifdef PLANT_CUSTOM
    out.color = vec4(point.color, point.alpha);
#else
    let has_fallen = point.alpha > 0.0 && point.alpha < min(condition.bare, 0.99);
    out.uv = select(point.uv, bare_uv(point.uv), has_fallen);
    size *= f32(!has_fallen || point.alpha > FIRST_WITH_TWIGS);
    out.color = vec4(point.color * select(condition.bark, condition.tint, point.is_leaf && !has_fallen), f32(point.is_leaf));
#endif
    out.fade_and_ambient = vec4(shown, point.ambient, plant_params.alpha_cutoff);
    var moves = mat2x3(flutter_offset(point, globals.time), flutter_offset(point, globals.time - globals.delta_time));
#endif

    if size <= 0.0 {
        out.position = vec4(0.0, 0.0, 0.0, 1.0);
        return out;
    }
    out.world_position = vec4(root + size * (offset + moves[0] + sway * wind_offset(root, random_phase, 0.0)), 1.0);
    out.position = position_world_to_clip(out.world_position.xyz);
#ifdef PLANT_LIT
    out.far_shadow = far_shadow(out.world_position.xyz);
#endif
#ifdef PLANT_COLORED
#ifdef TERRAIN_WEATHER
    out.weather = surface_weather(out.world_position.xyz, vec3(0.0, 1.0, 0.0), condition.climate);
#else
    out.weather = fair_weather();
#endif
#ifdef TERRAIN_OVERLAY_PER_VERTEX
    out.overlay = overlay_image_at(frame_data.overlay, out.world_position.xz);
#endif
#endif
#ifdef MOTION_VECTOR_PREPASS
    let shift = vec3(frame_data.origin_shift.x, 0.0, frame_data.origin_shift.y);
    let earlier = offset + moves[1] + sway * wind_offset(root, random_phase, globals.delta_time);
    out.previous_world_position = vec4(root + shift + size * earlier, 1.0);
#endif
#ifdef UNCLIPPED_DEPTH_ORTHO_EMULATION
    out.unclipped_depth = out.position.z;
    out.position.z = min(out.position.z, 1.0);
#endif
    return out;
}
