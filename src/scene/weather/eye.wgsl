// The weather around the camera, for the shaders of the sky, of precipitation and of water.

#define_import_path bevy_diamond_square::weather_eye

#import bevy_pbr::{mesh_view_bindings::view, pbr_functions, pbr_types}
#import bevy_diamond_square::shared_uniform::{WeatherEye, frame_data}

// The weather at the camera that is nearest to this view.
fn own_eye() -> WeatherEye {
    var nearest = 0u;
    for (var i = 1u; i < frame_data.weather.eye_count; i++) {
        if distance(frame_data.weather.eyes[i].position, view.world_position) < distance(frame_data.weather.eyes[nearest].position, view.world_position) {
            nearest = i;
        }
    }
    return frame_data.weather.eyes[nearest];
}

// Gives a colour with straight alpha the fog of the camera at a distance, and its tone mapping.
fn fogged(color: vec4<f32>, pixel: vec4<f32>, offset: vec3<f32>) -> vec4<f32> {
    var pbr = pbr_types::pbr_input_new();
    pbr.frag_coord = pixel;
    pbr.world_position = vec4(view.world_position + offset, 1.0);
    pbr.material.flags = pbr_types::STANDARD_MATERIAL_FLAGS_FOG_ENABLED_BIT | pbr_types::STANDARD_MATERIAL_FLAGS_ALPHA_MODE_BLEND;
    return pbr_functions::main_pass_post_lighting_processing(pbr, color);
}

// Lays a colour with straight alpha over a premultiplied one.
fn over(back: vec4<f32>, color: vec3<f32>, alpha: f32) -> vec4<f32> {
    return mix(back, vec4(color, 1.0), alpha);
}
