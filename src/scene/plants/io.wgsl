// What goes from the plants' vertex shader to their fragment shaders.

#define_import_path bevy_diamond_square::plant_io

struct PlantPoint {
#ifdef TERRAIN_INVARIANT_POSITION
    @builtin(position) @invariant position: vec4<f32>,
#else
    @builtin(position) position: vec4<f32>,
#endif
    @location(0) world_position: vec4<f32>,
    // On a picture, the way to the eye.
    @location(1) normal: vec3<f32>,
    // On a picture, from -1 to 1 across its view.
    @location(2) uv: vec2<f32>,
    // Its alpha is that of a game's own mesh. Otherwise it is 1 on a built-in leaf.
    @location(3) color: vec4<f32>,
    // The range of the dither's values in which this band shows the plant, and its openness.
    @location(4) share: vec3<f32>,
    @location(5) @interpolate(flat) instance_index: u32,
#ifdef MOTION_VECTOR_PREPASS
    @location(6) previous_world_position: vec4<f32>,
#endif
#ifdef UNCLIPPED_DEPTH_ORTHO_EMULATION
    @location(7) unclipped_depth: f32,
#endif
#ifdef PLANT_PICTURES
    // Radians round the model and above it, the number of its picture, and its radius.
    @location(8) view: vec4<f32>,
    // The ground's colour, and how far the picture has faded into it.
    @location(9) ground: vec4<f32>,
    @location(10) right: vec3<f32>,
#endif
}
