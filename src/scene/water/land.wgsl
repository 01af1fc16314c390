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
// The shortest step of a reflection's ray march: in metres, and as a fraction of its distance.
const SHORTEST_STEP: vec2<f32> = vec2(1.2, 0.012);
// However short its steps, the march keeps to a schedule that ends this many metres away. A curve above
// 1 leaves more steps for what is near.
const FURTHEST_STEP: f32 = 9000.0;
const SCHEDULE_CURVE: f32 = 1.15;
// The angle in radians over which a reflected skyline fades into the sky.
const SKYLINE_BLUR: f32 = 0.015;
// Steep rays hit trees, which let some sky through. They hide the fraction `SOLID` of the sky for
// rays whose direction has a Y of `STEEP` or more.
const SOLID: f32 = 0.88;
const STEEP: f32 = 0.45;
// Reflected land darker than this is taken for leaves, whose brightness has this factor at the foot
// of a tree.
const LEAVES: vec2<f32> = vec2(0.07, 0.11);
const UNDER_CROWN: f32 = 0.35;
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
// the skyline, and 1 for the sea's bed.
fn sample_maps(first: u32, place: vec2<f32>, slice: u32, unmapped: vec4<f32>) -> vec4<f32> {
    for (var i = first; i < first + SCALES; i++) {
        let map = water_params.maps[i];
        if all(abs(place - map.xy) < MAP_REACH * map.zw) {
            return textureSampleLevel(land_maps, land_sampler, (place - map.xy) / map.zw + 0.5, 2u * i + slice, 0.0);
        }
    }
    return unmapped;
}

// The colour (RGB) and the height above sea level (A) of the land and its trees at `place`. Open
// water is lower by its distance from them.
fn skyline_at(first: u32, place: vec2<f32>) -> vec4<f32> {
    return sample_maps(first, place, 0u, vec4(0.0, 0.0, 0.0, -UNMAPPED_DEPTH));
}

// The sea's depth in metres (X), and 1 where it cannot reach, as in an inland pit or cave (Y).
fn sea_at(first: u32, place: vec2<f32>) -> vec2<f32> {
    let bed = sample_maps(first, place, 1u, vec4(0.0, 0.0, 0.0, -UNMAPPED_DEPTH));
    return vec2(-bed.w, bed.x);
}

// Ray marches the land maps. Returns the albedo of the land that is hit, premultiplied by alpha,
// which is the fraction of the sky that the land hides. `fog` is the extinction per metre.
fn reflected_land(first: u32, start: vec3<f32>, direction: vec3<f32>, fog: f32) -> vec4<f32> {
    // The step that came closest to the land: the distance along the ray, and the height above the
    // land, in metres.
    var nearest = vec2(1.0, 1.0);
    var color = vec3(0.0);
    var metres = SHORTEST_STEP.x;
    var stride = 1.0;
    let level = start.y - water_params.sea_level;
    for (var step = 0.0; step < water_params.reflection_march.x; step += 1.0) {
        let land = skyline_at(first, start.xz + direction.xz * metres);
        let over = level + direction.y * metres - land.w;
        // The second limit stops water that a low ray skims from counting as land.
        if over / metres < min(nearest.y / nearest.x, 0.5 * direction.y) {
            nearest = vec2(metres, max(over, 0.0));
            color = land.rgb;
        }
        if over < 0.0 {
            // Under a crown is its shade.
            let is_leaves = 1.0 - smoothstep(LEAVES.x, LEAVES.y, max(land.r, land.g));
            color *= mix(1.0, UNDER_CROWN, is_leaves * smoothstep(0.25, 1.0, -over / max(land.w - level, 1.0)));
            break;
        }
        let least = stride * (SHORTEST_STEP.x + SHORTEST_STEP.y * metres);
        let on_schedule = pow(FURTHEST_STEP, pow((step + 2.0) / water_params.reflection_march.x, SCHEDULE_CURVE));
        metres = max(metres + max(level - land.w, least), on_schedule);
        stride *= select(water_params.reflection_march.y, 1.0, level - land.w > least);
    }
    let share = mix(1.0, SOLID, saturate(direction.y / STEEP)) * exp(-nearest.x * (1.0 / HAZE + fog)) * (1.0 - smoothstep(0.0, min(SKYLINE_BLUR, 0.5 * direction.y + 1e-4), nearest.y / nearest.x));
    // Shade the land as if its slope faced the ray's origin, as visible slopes roughly do.
    let to_sun = lights.directional_lights[0].direction_to_light;
    return share * vec4(color * mix(SHADE.x, SHADE.y, 0.5 - 0.5 * dot(to_sun.xz, direction.xz)), 1.0);
}
