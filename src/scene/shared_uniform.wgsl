// The per-frame uniform of the crate's shaders, and the LOD distance that is computed from it. The
// Rust types in `shared_uniform.rs` and `shared_uniform/params.rs` document the fields.

#define_import_path bevy_diamond_square::shared_uniform

#import bevy_diamond_square::overlay::OverlayParams

// A distance beyond any viewer, which is still finite when squared.
const FAR: f32 = 1e18;

struct ViewerLodParams {
    position: vec3<f32>,
    nearest: f32,
    axis: vec3<f32>,
    per_metre: f32,
    depth: vec2<f32>,
    radius: f32,
    spread: f32,
}

struct FarShadowLevel {
    centre: vec2<f32>,
    size: vec2<f32>,
    focus: vec2<f32>,
    base: f32,
}

struct SpeciesParams {
    natural: vec3<f32>,
    deciduous: f32,
    leaves: vec4<f32>,
    autumn: vec3<f32>,
    lateness: f32,
    bark: vec3<f32>,
    habit: u32,
}

struct CameraWeather {
    position: vec3<f32>,
    overcast: f32,
    precipitation: vec2<f32>,
    extinction: f32,
    is_submerged: u32,
}

struct WeatherParams {
    wave_numbers: array<vec4<f32>, 2>,
    amplitudes: vec4<f32>,
    phases: array<vec4<f32>, 4>,
    air_mass: vec4<f32>,
    held: vec4<f32>,
    held_ground: vec3<f32>,
    month: f32,
    cycle: vec3<f32>,
    lapse_rate: f32,
    maps: array<vec4<f32>, 4>,
    climate: vec2<f32>,
    map_count: u32,
    sea_level: f32,
    field_position: vec2<f32>,
    field_period: vec2<f32>,
    cloud_base: f32,
    cloud_thickness: f32,
    cirrus: f32,
    to_light: vec3<f32>,
    sun_dimming: f32,
    sunlight: vec3<f32>,
    mist_strength: f32,
    skylight: vec3<f32>,
    mist_depth: f32,
    overcast_light: vec3<f32>,
    stars: f32,
    star_rotation: vec4<f32>,
    fall_time: f32,
    billow_time: f32,
    cloud_texels: vec2<f32>,
    cloud_steps: f32,
    camera_count: u32,
    cameras: array<CameraWeather, 8>,
}

struct BendList {
    circles: array<vec4<f32>, 32>,
    bounds: vec4<f32>,
    count: u32,
}

struct RingList {
    circles: array<vec4<f32>, 128>,
    bounds: vec4<f32>,
    count: u32,
}

struct SharedUniform {
    viewers: array<ViewerLodParams, 8>,
    far_shadows: array<FarShadowLevel, 16>,
    overlay: OverlayParams,
    species: array<SpeciesParams, 21>,
    weather: WeatherParams,
    bends: BendList,
    rings: RingList,
    wind: vec2<f32>,
    wind_drift: vec2<f32>,
    origin: vec2<f32>,
    origin_shift: vec2<f32>,
    viewer_count: u32,
    beam_falloff: f32,
    far_shadow_viewers: u32,
    has_canopy: f32,
    has_plant_colors: u32,
    spacing_per_morph_end: vec2<f32>,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(110) var<uniform> frame_data: SharedUniform;

// The LOD distance of a position: its smallest apparent distance from any viewer.
fn distance_from_viewers(place: vec3<f32>) -> f32 {
    var nearest = FAR;
    for (var i = 0u; i < frame_data.viewer_count; i++) {
        nearest = min(nearest, apparent_distance(frame_data.viewers[i], place));
    }
    return nearest;
}

// The distance at which the default camera would see `place` as large as `viewer` does. It differs
// from the real distance for zoomed and orthographic cameras.
fn apparent_distance(viewer: ViewerLodParams, place: vec3<f32>) -> f32 {
    let offset = place - viewer.position;
    let real = length(offset);
    let depth = clamp(dot(offset, viewer.axis), viewer.depth.x, viewer.depth.y);
    let outside = distance(offset, viewer.axis * depth) - viewer.radius - viewer.spread * depth;
    let apparent = max(viewer.nearest + viewer.per_metre * real, frame_data.beam_falloff * outside);
    return select(apparent, min(apparent, real), viewer.per_metre > 0.0);
}
