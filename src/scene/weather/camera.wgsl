// The weather around the camera, for the shaders of the sky, of precipitation and of water.

#define_import_path bevy_diamond_square::weather_camera

#import bevy_pbr::mesh_view_bindings::view
#import bevy_diamond_square::shared_uniform::{CameraWeather, frame_data}

// The weather at the camera that is nearest to this view.
fn camera_weather() -> CameraWeather {
    var nearest = 0u;
    for (var i = 1u; i < frame_data.weather.camera_count; i++) {
        if distance(frame_data.weather.cameras[i].position, view.world_position) < distance(frame_data.weather.cameras[nearest].position, view.world_position) {
            nearest = i;
        }
    }
    return frame_data.weather.cameras[nearest];
}
