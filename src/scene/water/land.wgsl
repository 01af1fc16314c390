// Samples the land maps (nested maps of height and colour around each viewer), and ray marches them
// for reflections.

#define_import_path bevy_diamond_square::water_land

#import bevy_pbr::mesh_view_bindings::{lights, view}
#import bevy_diamond_square::water_bindings::{land_maps, land_sampler, water_params}

// The number of maps per viewer, and of viewers that have maps. Must match `land_map.rs`.
const SCALES: u32 = 5u;
const MAPPED_VIEWERS: u32 = 4u;
// A map is sampled only within this fraction of its size from its centre.
const MAP_REACH: f32 = 0.495;
// The depth of the sea in metres where no map reaches.
const UNMAPPED_DEPTH: f32 = 100.0;
// The distance of the first step of a reflection's ray march, in metres.
const FIRST_STEP: f32 = 5.0;
// The angle in radians over which a reflected skyline fades into the sky.
const SKYLINE_BLUR: f32 = 0.03;
// Steep rays hit trees, which let some sky through. They hide the fraction `SOLID` of the sky for
// rays whose direction has a Y of `STEEP` or more.
const SOLID: f32 = 0.7;
const STEEP: f32 = 0.45;
// Reflected land's colour is sampled this many metres past the hit, so that a forest does not take
// the colour of its shore.
const INTO_LAND: f32 = 2.0;
// The distance in metres over which haze fades reflected land into the sky.
const HAZE: f32 = 14000.0;
// The brightness of reflected slopes that face away from the sun and towards it, relative to level
// ground.
const SHADE: vec2<f32> = vec2(0.7, 1.3);

// The index of the finest map of the viewer that is nearest to the camera.
fn first_map() -> u32 {
    var first = 0u;
    var nearest = 1e30;
    for (var i = 0u; i < SCALES * MAPPED_VIEWERS; i += SCALES) {
        let metres = distance(water_params.maps[i].xy, view.world_position.xz);
        if water_params.maps[i].z > 0.0 && metres < nearest {
            first = i;
            nearest = metres;
        }
    }
    return first;
}

// Samples the finest map that covers `place`, or returns `unmapped` if none does. `slice` is 0 for
// the map's colour and height, and 1 for its mask.
fn sample_maps(first: u32, place: vec2<f32>, slice: u32, unmapped: vec4<f32>) -> vec4<f32> {
    for (var i = first; i < first + SCALES; i++) {
        let map = water_params.maps[i];
        if all(abs(place - map.xy) < MAP_REACH * map.zw) {
            return textureSampleLevel(land_maps, land_sampler, (place - map.xy) / map.zw + 0.5, 2u * i + slice, 0.0);
        }
    }
    return unmapped;
}

// The land's colour (RGB) and height above sea level (A) at `place`.
fn land_at(first: u32, place: vec2<f32>) -> vec4<f32> {
    return sample_maps(first, place, 0u, vec4(0.0, 0.0, 0.0, -UNMAPPED_DEPTH));
}

// Whether the sea cannot reach `place`, as in an inland pit or cave.
fn is_landlocked(first: u32, place: vec2<f32>) -> bool {
    return sample_maps(first, place, 1u, vec4<f32>(0.0)).r > 0.5;
}

// Ray marches the land maps. Returns the albedo of the land that is hit, premultiplied by alpha,
// which is the fraction of the sky that the land hides. `fog` is the extinction per metre.
fn reflected_land(first: u32, start: vec3<f32>, direction: vec3<f32>, fog: f32) -> vec4<f32> {
    // The previous step, and the step that came closest to the land. Each holds the distance along
    // the ray and the height above the land, in metres.
    var last = vec2(0.0, 0.1);
    var nearest = vec2(1.0, 1.0);
    var metres = FIRST_STEP;
    for (var step = 0.0; step < water_params.reflection_march.x; step += 1.0) {
        let place = start + direction * metres;
        let over = place.y - water_params.sea_level - land_at(first, place.xz).w;
        if over < 0.0 {
            nearest = vec2(mix(last.x, metres, last.y / (last.y - over)), 0.0);
            break;
        }
        // The second limit stops water that a low ray skims from counting as land.
        if over / metres < min(nearest.y / nearest.x, 0.5 * direction.y) {
            nearest = vec2(metres, over);
        }
        last = vec2(metres, over);
        metres *= water_params.reflection_march.y;
    }
    let share = mix(1.0, SOLID, saturate(direction.y / STEEP)) * exp(-nearest.x * (1.0 / HAZE + fog)) * (1.0 - smoothstep(0.0, min(SKYLINE_BLUR, 0.5 * direction.y + 1e-4), nearest.y / nearest.x));
    let color = land_at(first, (start + direction * (nearest.x + INTO_LAND)).xz).rgb;
    // Shade the land as if its slope faced the ray's origin, as visible slopes roughly do.
    let to_sun = lights.directional_lights[0].direction_to_light;
    return share * vec4(color * mix(SHADE.x, SHADE.y, 0.5 - 0.5 * dot(to_sun.xz, direction.xz)), 1.0);
}
