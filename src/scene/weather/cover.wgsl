// Where the single clouds stand, with their shadows and their reflections. `forecast/clouds.rs` has
// the same layer and the same excess.

#define_import_path bevy_diamond_square::weather_cover

#import bevy_pbr::mesh_view_bindings::view
#import bevy_diamond_square::{shared_uniform::frame_data, weather_local::{climate_at, cover_at, sky_noise}}

const TALLEST_EXCESS: f32 = 0.6;
// The excess that a cloud needs in order to show, once billows have been carved from it.
const CARVED_AWAY = 0.1;
// The fraction of the sunlight that passes a cloud. Must match `daylight.rs`.
const SUN_THROUGH_CLOUD = 0.05;
// The same under single clouds, whose bright neighbours light the shade.
const SUN_UNDER_BROKEN_CLOUD = 0.16;
// The level in the layer at which clouds are widest, and so cast their shadows.
const WIDEST_LEVEL = 0.2;
// The range of excess over which a cloud's shadow and its reflection fade in.
const CLOUD_EDGE = vec2(0.04, 0.17);
// The metres over which haze fades a reflected cloud.
const REFLECTED_HAZE = 25000.0;

// How far the clouds have closed into one deck, from 0 to 1.
fn overcast(cover: f32) -> f32 {
    return smoothstep(0.75, 1.0, cover);
}

// The position of a place in the cloud field, in periods.
fn field_position(place: vec2<f32>) -> vec2<f32> {
    return frame_data.weather.field_position + place / frame_data.weather.field_period;
}

// Above 0 where a cloud stands, and the larger, the taller that is.
fn cloud_excess(place: vec2<f32>, cover: f32) -> f32 {
    let field = sky_noise(field_position(place)).x;
    return mix(field - 1.0 + cover + min(cover, CARVED_AWAY), 0.3 + 0.25 * field, overcast(cover));
}

// The factor on the sun's light at a place. It makes up for the dimming of the light itself, so it
// exceeds 1 in a gap or above the clouds.
fn sunshine(place: vec3<f32>, climate: vec4<f32>) -> f32 {
    let to_light = frame_data.weather.to_light;
    let level = (place.y - frame_data.weather.cloud_base) / frame_data.weather.cloud_thickness;
    let overhead = place.xz + to_light.xz * max(WIDEST_LEVEL - level, 0.0) * frame_data.weather.cloud_thickness / max(to_light.y, 0.15);
    let cover = cover_at(overhead, climate).x;
    let excess = cloud_excess(overhead, cover);
    let shade = smoothstep(CLOUD_EDGE.x, CLOUD_EDGE.y, excess - TALLEST_EXCESS * max(level, 0.0) * level);
    return mix(1.0, mix(SUN_UNDER_BROKEN_CLOUD, SUN_THROUGH_CLOUD, overcast(cover)), shade) / frame_data.weather.sun_dimming;
}

// The premultiplied colour of the cloud that a rising ray meets, with exposure applied. A closed deck
// is left to the environment map.
fn reflected_cloud(start: vec3<f32>, direction: vec3<f32>) -> vec4<f32> {
    let rise = frame_data.weather.cloud_base + WIDEST_LEVEL * frame_data.weather.cloud_thickness - start.y;
    let metres = rise / max(direction.y, 0.01);
    let place = start.xz + direction.xz * metres;
    let cover = cover_at(place, climate_at(place)).x;
    let excess = cloud_excess(place, cover);
    let alpha = step(0.0, rise) * smoothstep(0.0, 2.0 * CLOUD_EDGE.y, excess) * (1.0 - overcast(cover)) * exp(-abs(metres) / REFLECTED_HAZE);
    // A low ray meets the lit side of a cloud, and a steep one its grey underside.
    let lit = mix(0.4, 0.13, saturate(1.5 * excess + 0.7 * direction.y));
    return alpha * vec4(view.exposure * (lit * frame_data.weather.sunlight + frame_data.weather.skylight), 1.0);
}
