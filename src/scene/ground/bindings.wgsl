// The uniform and the textures that the ground's material adds to `StandardMaterial`.

#define_import_path bevy_diamond_square::bindings

#import bevy_diamond_square::overlay::OverlayParams

// The parameters of one ground layer. `layer_params.rs` documents the fields.
struct LayerParams {
    biome_color: vec3<f32>,
    slice: u32,
    near_color: vec3<f32>,
    is_user: u32,
    far_color: vec3<f32>,
    hides_repeats: u32,
    to_ratio: vec3<f32>,
    keeps_color: u32,
    relief_slices: vec3<u32>,
    relief_strengths: vec3<f32>,
    repeats: vec2<f32>,
}

struct TerrainUniform {
    layer_params: array<LayerParams, 24>,
    overlay: OverlayParams,
    origin: vec2<f32>,
    relief_period: f32,
    is_low_quality: u32,
    lacks_anisotropy: u32,
    morph_start_share: f32,
    layer_strength: f32,
    level_tint: f32,
    sea_level: f32,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(100) var<uniform> terrain: TerrainUniform;
@group(#{MATERIAL_BIND_GROUP}) @binding(101) var built_in_textures: texture_2d_array<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(102) var layer_sampler: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(103) var user_textures: texture_2d_array<f32>;
