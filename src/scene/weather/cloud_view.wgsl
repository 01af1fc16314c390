// What the clouds' ray march and their composite agree on for one camera.

#define_import_path bevy_diamond_square::weather_cloud_view

#import bevy_pbr::mesh_view_bindings::view
#import bevy_diamond_square::{shared_uniform::frame_data, view_ray::is_orthographic, weather_camera::camera_weather}

// The metres at which the near clouds start, the far ones take over, and those end. Nearer cloud is
// left to the camera's fog.
const RANGES: vec3<f32> = vec3(60.0, 900.0, 90000.0);
// The optical depth of the camera's fog at which the clouds end.
const FOG_DEPTH = 7.0;
// A cloud's depth is stored as this many metres over its distance, times its opacity.
const DEPTH_SCALE: f32 = 10000.0;

// The metres at which the clouds have faded out. It is 0 for an orthographic camera, whose whole map
// they would hide, and for a diver, who would see them in front of the water's surface.
fn cloud_reach() -> f32 {
    let weather = camera_weather();
    return select(min(RANGES.z, FOG_DEPTH / max(weather.extinction, 1e-9)), 0.0, is_orthographic() || weather.is_submerged != 0u);
}

// Whether any cloud can lie between two distances from the camera.
fn has_clouds_within(range: vec2<f32>) -> bool {
    let half = 0.5 * frame_data.weather.cloud_thickness;
    let to_layer = abs(view.world_position.y - frame_data.weather.cloud_base - half) - half;
    return max(to_layer, range.x) < min(range.y, cloud_reach());
}

// The texels of the march's target that this camera uses, from its top left corner.
fn marched_texels() -> vec2<f32> {
    return min(ceil(0.5 * view.viewport.zw), frame_data.weather.cloud_texels);
}
