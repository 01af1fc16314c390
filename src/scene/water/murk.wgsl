// Veils across the view of a camera that is under water. Each hides an equal share of what is behind.

#import bevy_pbr::mesh_view_bindings::view
#import bevy_diamond_square::{view_ray::view_ray, water_daylight::murk_color}
#ifdef TONEMAP_IN_SHADER
#import bevy_core_pipeline::tonemapping::tone_mapping
#endif

// Metres over which all but 1/e of a thing is hidden.
const VISIBILITY = 9.0;
// Metres within which a listed eye is taken for this view's.
const SAME_EYE = 1.0;
// Metres along the view at which its colour is taken, so that it is darker below than above.
const COLOR_DISTANCE = 9.0;

struct Murk {
    // `MAX_VIEWERS` of them.
    eyes: array<vec4<f32>, 8>,
    shallow: vec3<f32>,
    eye_count: u32,
    deep: vec3<f32>,
    veil_count: f32,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var<uniform> murk: Murk;

struct Veil {
    @builtin(position) position: vec4<f32>,
    // From the eye to one metre ahead of it.
    @location(0) way: vec3<f32>,
    // Its number, and the height of the surface.
    @location(1) @interpolate(flat) about: vec2<f32>,
}

struct Output {
    @location(0) color: vec4<f32>,
    @builtin(frag_depth) depth: f32,
}

@vertex
fn vertex(@location(0) corner: vec3<f32>) -> Veil {
    // A veil of no size, unless this view is in the water.
    var out = Veil(vec4(0.0, 0.0, 0.0, 1.0), vec3(0.0), vec2(0.0));
    for (var i = 0u; i < murk.eye_count; i++) {
        if distance(murk.eyes[i].xyz, view.world_position) < SAME_EYE && view.clip_from_view[3].w == 0.0 {
            out = Veil(vec4(corner.xy, 0.5, 1.0), view_ray(corner.xy), vec2(corner.z, murk.eyes[i].w));
        }
    }
    return out;
}

@fragment
fn fragment(in: Veil) -> Output {
    // Each pixel has its veils at slightly other distances, or their edges would show as bands.
    let jitter = fract(52.9829189 * fract(dot(in.position.xy, vec2(0.06711056, 0.00583715))));
    let metres = -VISIBILITY * log(1.0 - (in.about.x + 0.99 * jitter) / murk.veil_count);
    let way = normalize(in.way);
    let eye_depth = in.about.y - view.world_position.y;
    if eye_depth < way.y * metres {
        discard;
    }
    let clip = view.clip_from_view * vec4(0.0, 0.0, -max(metres / length(in.way), 1e-3), 1.0);

    var color = vec4(murk_color(murk.shallow, murk.deep, eye_depth - way.y * COLOR_DISTANCE), 1.0);
#ifdef TONEMAP_IN_SHADER
    color = tone_mapping(color, view.color_grading);
#endif
    return Output(vec4(color.rgb, 1.0 / (murk.veil_count - in.about.x)), saturate(clip.z / clip.w));
}
