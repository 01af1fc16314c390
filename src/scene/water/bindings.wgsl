#define_import_path bevy_diamond_square::water_bindings

// `material.rs` says what the fields mean.
struct Setting {
    // `MAX_MAPS` of them.
    maps: array<vec4<f32>, 20>,
    shallow: vec3<f32>,
    sea_level: f32,
    deep: vec3<f32>,
    has_painted_bed: u32,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var<uniform> setting: Setting;
@group(#{MATERIAL_BIND_GROUP}) @binding(1) var ripple_texture: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(2) var ripple_sampler: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(3) var land_maps: texture_2d_array<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(4) var land_sampler: sampler;
