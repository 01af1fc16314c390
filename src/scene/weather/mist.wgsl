// The mist that pools in valleys, integrated along a line of sight. Its density is that of
// `forecast/mist.rs`, with a ragged top.

#define_import_path bevy_diamond_square::weather_mist

#import bevy_pbr::mesh_view_bindings::view
#import bevy_diamond_square::{shared_uniform::frame_data, view_ray::is_orthographic, weather_cover::field_position, weather_local::{climate_at, cover_at, sky_noise}}

// Must match `forecast/query.rs`.
const MIST_EXTINCTION = 0.006;
// The metres of a line of sight that count as lying in the valley at either of its ends.
const VALLEY_WIDTH = 1800.0;
// How far the top of the mist rises and falls, as a fraction of its depth.
const RAGGEDNESS = 0.7;

// The integral of the density from the top of the mist down to `depths` times its depth.
fn column(depths: f32) -> f32 {
    let within = saturate(depths);
    return 0.5 * within * within + max(depths - 1.0, 0.0);
}

// The optical depth of the mist over `metres` from `start` along a unit `direction`.
fn mist_along(start: vec3<f32>, direction: vec3<f32>, metres: f32, climate: vec4<f32>) -> f32 {
    let ragged = RAGGEDNESS * (sky_noise(3.0 * field_position(start.xz)).z - 0.5);
    let first = 1.0 + ragged + (climate.z - start.y) / frame_data.weather.mist_depth;
    let last = first - direction.y * metres / frame_data.weather.mist_depth;
    let mean = select((column(first) - column(last)) / (first - last), saturate(first), abs(first - last) < 0.01);
    let humidity = saturate(1.0 + 3.0 * climate.y) * (1.0 - cover_at(start.xz, climate).y);
    return MIST_EXTINCTION * frame_data.weather.mist_strength * humidity * mean * metres;
}

// The fraction of the sky in a direction that the mist around the camera hides.
fn mist_before_sky(direction: vec3<f32>) -> f32 {
    if frame_data.weather.mist_strength == 0.0 {
        return 0.0;
    }
    return 1.0 - exp(-mist_along(view.world_position, direction, VALLEY_WIDTH, climate_at(view.world_position.xz)));
}

// The fraction of a place that mist hides from the camera.
fn mist_before(place: vec3<f32>, climate: vec4<f32>) -> f32 {
    if frame_data.weather.mist_strength == 0.0 {
        return 0.0;
    }
    let to_eye = select(view.world_position - place, view.world_from_view[2].xyz * VALLEY_WIDTH, is_orthographic());
    let metres = max(length(to_eye), 1e-3);
    // Each end of the line has its own valley. The ends share a line that is too short for both.
    let own = min(select(0.5 * metres, metres, is_orthographic()), VALLEY_WIDTH);
    var depth = mist_along(place, to_eye / metres, own, climate);
    if !is_orthographic() {
        depth += mist_along(view.world_position, -to_eye / metres, own, climate_at(view.world_position.xz));
    }
    return 1.0 - exp(-depth);
}
