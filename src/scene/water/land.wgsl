// Reads the maps of the land around the viewers.

#define_import_path bevy_diamond_square::water_land

#import bevy_pbr::mesh_view_bindings::{lights, view}
#import bevy_diamond_square::water_bindings::{land_maps, land_sampler, setting}

// `land_map.rs` has the same.
const SCALES: u32 = 5u;
const MAPPED_VIEWERS: u32 = 4u;
// The share of a map's size, from its middle, within which it is read.
const MAP_REACH: f32 = 0.495;
// Metres of sea where no map reaches.
const UNMAPPED_DEPTH: f32 = 100.0;
// The steps of a mirrored ray: their number, the metres to the first, and the ratio of each to the last.
const STEPS: u32 = 26u;
const FIRST_STEP: f32 = 5.0;
const STEP_RATIO: f32 = 1.35;
// Radians over which a mirrored skyline fades.
const SKYLINE_BLUR: f32 = 0.03;
// Steep rays meet trees, which let the sky through. This is the share that they hide, and the rise from which.
const SOLID: f32 = 0.7;
const STEEP: f32 = 0.45;
// Metres past its edge at which the land is coloured, so that a forest is not the colour of its shore.
const INTO_LAND: f32 = 2.0;
// Metres over which haze turns mirrored land into sky.
const HAZE: f32 = 14000.0;
// How bright mirrored slopes are that face away from the sun and towards it, beside level ground.
const SHADE: vec2<f32> = vec2(0.7, 1.3);

// The first map of the viewer that is nearest to the camera.
fn first_map() -> u32 {
    var first = 0u;
    var nearest = 1e30;
    for (var i = 0u; i < SCALES * MAPPED_VIEWERS; i += SCALES) {
        let metres = distance(setting.maps[i].xy, view.world_position.xz);
        if setting.maps[i].z > 0.0 && metres < nearest {
            first = i;
            nearest = metres;
        }
    }
    return first;
}

// The colour of the land and its height above the sea, on the finest map that has the place.
fn land_at(first: u32, place: vec2<f32>) -> vec4<f32> {
    for (var i = first; i < first + SCALES; i++) {
        let map = setting.maps[i];
        if all(abs(place - map.xy) < MAP_REACH * map.zw) {
            return textureSampleLevel(land_maps, land_sampler, (place - map.xy) / map.zw + 0.5, 2u * i, 0.0);
        }
    }
    return vec4(0.0, 0.0, 0.0, -UNMAPPED_DEPTH);
}

// Whether the sea cannot get to a place, as in a pit or a cave inland.
fn is_landlocked(first: u32, place: vec2<f32>) -> bool {
    for (var i = first; i < first + SCALES; i++) {
        let map = setting.maps[i];
        if all(abs(place - map.xy) < MAP_REACH * map.zw) {
            return textureSampleLevel(land_maps, land_sampler, (place - map.xy) / map.zw + 0.5, 2u * i + 1u, 0.0).r > 0.5;
        }
    }
    return false;
}

// The land that a ray meets, as a colour to be lit like level ground, times the share of the sky that it
// hides. Alpha is that share.
fn mirrored_land(first: u32, start: vec3<f32>, way: vec3<f32>) -> vec4<f32> {
    // The ray's last step, and the one that has come nearest to the land: metres along it, and over the land.
    var last = vec2(0.0, 0.1);
    var nearest = vec2(1.0, 1.0);
    var metres = FIRST_STEP;
    for (var step = 0u; step < STEPS; step++) {
        let place = start + way * metres;
        let over = place.y - setting.sea_level - land_at(first, place.xz).w;
        if over < 0.0 {
            nearest = vec2(mix(last.x, metres, last.y / (last.y - over)), 0.0);
            break;
        }
        // Water that a low ray skims is no land.
        if over / metres < min(nearest.y / nearest.x, 0.5 * way.y) {
            nearest = vec2(metres, over);
        }
        last = vec2(metres, over);
        metres *= STEP_RATIO;
    }
    let share = mix(1.0, SOLID, saturate(way.y / STEEP)) * exp(-nearest.x / HAZE) * (1.0 - smoothstep(0.0, min(SKYLINE_BLUR, 0.5 * way.y + 1e-4), nearest.y / nearest.x));
    let color = land_at(first, (start + way * (nearest.x + INTO_LAND)).xz).rgb;
    // The slopes that are seen face the water.
    let to_sun = lights.directional_lights[0].direction_to_light;
    return share * vec4(color * mix(SHADE.x, SHADE.y, 0.5 - 0.5 * dot(to_sun.xz, way.xz)), 1.0);
}
