// CDLOD geomorphing: blends each vertex towards the next coarser (parent) level of detail by its
// distance from the nearest viewer. Every pass runs this, so that depth, shadows and colour all see
// the same surface.

#define_import_path bevy_diamond_square::morph

#import bevy_pbr::{mesh_functions, view_transformations::position_world_to_clip}
#import bevy_diamond_square::{bindings::terrain, io::{GroundPoint, Vertex}, far_shadow_map::far_shadow, shared_uniform::{distance_from_viewers, frame_data}}
#import bevy_diamond_square::{overlay::overlay_image_at, weather_local::climate_at, weather_shading::SNOW_COLOR, weather_surface::{fair_weather, surface_weather}}
#import bevy_diamond_square::weather_foliage::{canopy_color, foliage_season, grass_color, season_noise}

// The hue step between the debug tints of consecutive levels of detail, in radians. It is the
// golden angle, so that no two levels look alike.
const TINT_TURN = 2.4;
// The angles of red, green and blue on the colour wheel, in radians.
const HUES = vec3(0.0, 2.1, 4.2);
// The mean and the amplitude of the debug tint's channels, and how far the ground is mixed towards
// it.
const TINT_MEAN = 0.3;
const TINT_SWING = 0.25;
const TINT_SHARE = 0.6;
// The mean fraction of the sunlight that trees hide from the floor of a forest.
const CANOPY_SHADE = 0.8;
// The distances in metres over which the ground under a forest comes to stand for its crowns.
const CROWNS_RANGE = vec2(150.0, 900.0);
// The fraction of a distant forest that is white in deep snow.
const SNOWY_CROWNS = 0.04;

// Unpacks four bytes of this level (X) and four of the parent level (Y), and blends them into
// values from 0 to 1.
fn shares(bytes: vec2<u32>, blend: f32) -> vec4<f32> {
    let shifts = vec4(0u, 8u, 16u, 24u);
    let own = vec4<f32>((vec4(bytes.x) >> shifts) & vec4(255u));
    return mix(own, vec4<f32>((vec4(bytes.y) >> shifts) & vec4(255u)), blend) / 255.0;
}

// The far shadow at a vertex, blended towards what the parent level interpolates there. `local` is
// the vertex's X and Z in its chunk.
fn morphed_far_shadow(place: vec3<f32>, local: vec2<f32>, morph_end: f32, blend: f32) -> vec2<f32> {
    let own = far_shadow(place);
    if blend == 0.0 || frame_data.far_shadow_viewers == 0u {
        return own;
    }
    // An odd vertex lies between two of the parent's, along an axis or along a cell's diagonal.
    let spacing = morph_end * frame_data.spacing_per_morph_end;
    let offset = abs(round(local / spacing) % 2.0) * spacing;
    let to_parent = vec3(offset.x, 0.0, -offset.y);
    return mix(own, 0.5 * (far_shadow(place + to_parent) + far_shadow(place - to_parent)), blend);
}

// Gives a vertex the weather, the overlay, and the colours of the season and of the trees that grow on it.
fn add_weather_and_overlay(out: ptr<function, GroundPoint>, viewer_distance: f32) {
    let place = (*out).world_position.xyz;
    var color = (*out).color.rgb;
    // Plain ground has no splat weights, so whatever is green counts as grass.
    let unnamed = saturate(1.0 - dot((*out).shares_a + (*out).shares_b, vec4(1.0)));
    let forest = (*out).shares_a.y;
    let crowns = forest * smoothstep(CROWNS_RANGE.x, CROWNS_RANGE.y, viewer_distance);
#ifdef TERRAIN_WEATHER
    let climate = climate_at(place.xz);
    let season = foliage_season(climate, place.y, season_noise(place.xz));
    let grass = (*out).shares_a.x + 0.5 * (forest - crowns) + unnamed * smoothstep(1.0, 1.3, color.g / max(max(color.r, color.b), 1e-4));
    color = mix(color, grass_color(color, season), grass);
    color = mix(color, canopy_color(color, season), crowns);
    var weather = surface_weather(place, normalize((*out).world_normal), climate);
    // Distant crowns hide the snow under them, and carry some of their own.
    let hidden = smoothstep(0.1, 0.9, crowns * frame_data.has_canopy);
    color = mix(color, SNOW_COLOR, hidden * SNOWY_CROWNS * saturate(weather.z / 0.25));
    weather.z = mix(weather.z, min(weather.z, 0.1), saturate(4.0 * hidden)) * (1.0 - hidden);
    (*out).weather = weather;
#else
    if frame_data.has_plant_colors != 0u {
        color = mix(color, canopy_color(color, foliage_season(vec4(0.0), 0.0, 0.0)), crowns);
    }
    (*out).weather = fair_weather();
#endif
    (*out).color = vec4(color, (*out).color.a);
#ifdef TERRAIN_OVERLAY_PER_VERTEX
#ifndef UNCLIPPED_DEPTH_ORTHO_EMULATION
    (*out).overlay = overlay_image_at(terrain.overlay, place.xz);
#endif
#endif
}

fn morphed(in: Vertex) -> GroundPoint {
    let world_from_local = mesh_functions::get_world_from_local(in.instance);
    let in_parent = vec3(in.position.x, in.morph_height, in.position.z);
    let place = (world_from_local * vec4(in_parent, 1.0)).xyz;
    let morph_end = bitcast<f32>(mesh_functions::get_tag(in.instance));
    let viewer_distance = distance_from_viewers(place);
    let blend = smoothstep(terrain.morph_start_share, 1.0, viewer_distance / morph_end);
    let position = vec4(mix(in.position, in_parent, blend), 1.0);

    var out: GroundPoint;
    out.world_position = world_from_local * position;
    out.position = position_world_to_clip(out.world_position.xyz);
    out.uv = in.uv;
    out.color = mix(in.color, in.morph_color, blend);
    let tint = TINT_MEAN + TINT_SWING * cos(TINT_TURN * log2(morph_end) + HUES);
    out.color = mix(out.color, vec4(tint, 1.0), TINT_SHARE * terrain.level_tint);

    out.color.a = 1.0 + in.morph_normal.w;

    // Chunks are never rotated or scaled, so their local normals are already in world space.
    out.world_normal = mix(in.normal, in.morph_normal.xyz, blend);
#ifdef MOTION_VECTOR_PREPASS
#ifdef PREPASS_PIPELINE
    out.previous_world_position = mesh_functions::get_previous_world_from_local(in.instance) * position;
#endif
#endif
#ifdef UNCLIPPED_DEPTH_ORTHO_EMULATION
    out.unclipped_depth = out.position.z;
    out.position.z = min(out.position.z, 1.0);
#endif
#ifdef PREPASS_PIPELINE
    out.instance_index = in.instance;
#endif
    out.condition = shares(in.condition, blend);
    out.shares_a = shares(in.layers_a.xz, blend);
    out.shares_b = shares(in.layers_a.yw, blend);
#ifndef PREPASS_PIPELINE
    let shadow = morphed_far_shadow(out.world_position.xyz, in.position.xz, morph_end, blend);
    out.far_shadow = vec4(shadow, CANOPY_SHADE * frame_data.has_canopy * out.shares_a.y, f32(in.instance));
    add_weather_and_overlay(&out, viewer_distance);
#else ifdef DEFERRED_PREPASS
    add_weather_and_overlay(&out, viewer_distance);
#endif
#if TERRAIN_LAYER_GROUPS > 1
    out.shares_c = shares(in.layers_b.xz, blend);
    out.shares_d = shares(in.layers_b.yw, blend);
#endif
#if TERRAIN_LAYER_GROUPS > 2
    out.shares_e = shares(in.layers_c.xz, blend);
    out.shares_f = shares(in.layers_c.yw, blend);
#endif
    return out;
}
