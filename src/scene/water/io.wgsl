// What the water's vertex and fragment shaders share.

#define_import_path bevy_diamond_square::water_io

#import bevy_pbr::mesh_view_bindings::view
#import bevy_diamond_square::view_ray::is_orthographic

struct WaterVaryings {
    @builtin(position) position: vec4<f32>,
    @location(0) world_position: vec3<f32>,
    @location(1) normal: vec3<f32>,
    @location(2) uv: vec2<f32>,
    @location(3) flow: vec4<f32>,
    @location(4) opacity: f32,
    @location(5) @interpolate(flat) flags: u32,
}

// The width of a pixel in metres at a world position, on a surface that faces the camera.
fn pixel_size_at(place: vec3<f32>) -> f32 {
    let metres = select(distance(view.world_position, place), 1.0, is_orthographic());
    return metres * 2.0 / (view.clip_from_view[1].y * view.viewport.w);
}
