// The values that the plants' vertex shader passes to their fragment shaders.

#define_import_path bevy_diamond_square::plant_io

struct PlantVaryings {
#ifdef TERRAIN_INVARIANT_POSITION
    @builtin(position) @invariant position: vec4<f32>,
#else
    @builtin(position) position: vec4<f32>,
#endif
    @location(0) world_position: vec4<f32>,
    // The world normal. On an impostor, the direction to the camera.
    @location(1) normal: vec3<f32>,
    // The texture coordinates. On an impostor, from -1 to 1 across the billboard.
    @location(2) uv: vec2<f32>,
    // The vertex colour. Alpha is opacity on a custom mesh. Otherwise it is 1 on built-in leaves.
    @location(3) color: vec4<f32>,
    // XY: the range of dither values for which this LOD band draws the plant. Z: ambient occlusion.
    // W: the threshold of the alpha test.
    @location(4) fade_and_ambient: vec4<f32>,
#ifdef PLANT_LIT
    @location(5) far_shadow: vec2<f32>,
#endif
#ifdef MOTION_VECTOR_PREPASS
    @location(6) previous_world_position: vec4<f32>,
#endif
#ifdef UNCLIPPED_DEPTH_ORTHO_EMULATION
    @location(7) unclipped_depth: f32,
#endif
#ifdef PLANT_IMPOSTOR
    // The camera's yaw and pitch from the model in radians, the impostor's slot, and its radius.
    @location(8) view: vec4<f32>,
    // RGB: the ground's colour. A: how far the impostor is blended into that colour.
    @location(9) ground: vec4<f32>,
    @location(10) right: vec3<f32>,
    // The slot of the bare plant's impostor, and the fraction of the pixels that show it.
    @location(11) bare: vec2<f32>,
#ifdef PLANT_COLORED
    // The factors on the colours of leaves and of bark. `leaves.a` is the leaves' green over their red.
    @location(12) leaves: vec4<f32>,
    @location(13) bark: vec3<f32>,
#endif
#endif
#ifdef PLANT_COLORED
    // The result of `surface_weather`.
    @location(14) weather: vec4<f32>,
#ifdef TERRAIN_OVERLAY_PER_VERTEX
    @location(7) overlay: vec4<f32>,
#endif
#endif
}
