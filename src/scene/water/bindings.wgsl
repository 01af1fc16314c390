// The bind group of the water material.

#define_import_path bevy_diamond_square::water_bindings

// Must match `WaterUniform` in `material.rs`, which documents the fields.
struct WaterUniform {
    // The centre and the size of each of the `MAX_MAPS` land maps.
    maps: array<vec4<f32>, 20>,
    shallow: vec3<f32>,
    sea_level: f32,
    deep: vec3<f32>,
    clarity: f32,
    max_opacity: vec2<f32>,
    reflection_march: vec2<f32>,
    is_faceted: u32,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var<uniform> water_params: WaterUniform;
@group(#{MATERIAL_BIND_GROUP}) @binding(1) var ripple_texture: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(2) var ripple_sampler: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(3) var land_maps: texture_2d_array<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(4) var land_sampler: sampler;
