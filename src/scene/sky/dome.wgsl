// The sky behind everything else, on one triangle that covers the view at the far plane.

#import bevy_pbr::{mesh_view_bindings as scene, mesh_view_bindings::{lights, view}, pbr_functions, pbr_types}
#import bevy_diamond_square::view_ray::view_ray

const PI = 3.1415927;
// `sky_view.rs` has the same.
const COLUMNS = 9u;
const ROWS = 33u;
// The sine of the elevation over which the sky takes over from the fog, which has one colour all round.
const HORIZON_BAND = 0.05;
// The sun's disc is cut off here, short of what a 16-bit float can hold.
const BRIGHTEST = 1e4;

struct Dome {
    radiance: array<vec4<f32>, 297>,
    to_sun: vec4<f32>,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var<uniform> dome: Dome;

struct DomePoint {
    @builtin(position) position: vec4<f32>,
    @location(0) ray: vec3<f32>,
}

@vertex
fn vertex(@location(0) corner: vec2<f32>) -> DomePoint {
    return DomePoint(vec4(corner, 0.0, 1.0), view_ray(corner));
}

fn sky_radiance(direction: vec3<f32>) -> vec3<f32> {
    let cosine = dot(direction.xz, dome.to_sun.xy) / max(length(direction.xz), 1e-6);
    let last = vec2(f32(COLUMNS - 1u), f32(ROWS - 1u));
    let place = last * vec2(acos(clamp(cosine, -1.0, 1.0)) / PI, 0.5 + 0.5 * sign(direction.y) * sqrt(abs(direction.y)));
    let corner = clamp(floor(place), vec2(0.0), last - 1.0);
    let share = place - corner;
    let first = u32(corner.y) * COLUMNS + u32(corner.x);
    let below = mix(dome.radiance[first], dome.radiance[first + 1u], share.x);
    let above = mix(dome.radiance[first + COLUMNS], dome.radiance[first + COLUMNS + 1u], share.x);
    return mix(below, above, share.y).rgb;
}

// The sun and the moon. `pixel` is the radians that one pixel covers.
fn discs(direction: vec3<f32>, pixel: f32) -> vec3<f32> {
    var sum = vec3(0.0);
    for (var i = 0u; i < lights.n_directional_lights; i++) {
        let radius = 0.5 * lights.directional_lights[i].sun_disk_angular_size;
        let cover = saturate(0.5 + (radius - distance(direction, lights.directional_lights[i].direction_to_light)) / pixel);
        if radius > 0.0 && direction.y > 0.0 {
            sum += lights.directional_lights[i].color.rgb * lights.directional_lights[i].sun_disk_intensity * cover / (PI * radius * radius);
        }
    }
    return sum;
}

@fragment
fn fragment(in: DomePoint) -> @location(0) vec4<f32> {
#ifdef ATMOSPHERE
    // Bevy's atmosphere adds its light to whatever is here, which would be the game's clear colour.
    return vec4(0.0, 0.0, 0.0, 1.0);
#else
    let direction = normalize(in.ray);
    var color = view.exposure * sky_radiance(direction);
#ifdef DISTANCE_FOG
    color = mix(color, scene::fog.base_color.rgb, scene::fog.base_color.a * (1.0 - smoothstep(0.0, HORIZON_BAND, abs(direction.y))));
#endif
    color += min(view.exposure * discs(direction, max(length(dpdy(direction)), 1e-6)), vec3(BRIGHTEST));

    // This tone maps and dithers it as the land is.
    var pbr = pbr_types::pbr_input_new();
    pbr.frag_coord = in.position;
    return pbr_functions::main_pass_post_lighting_processing(pbr, vec4(color, 1.0));
#endif
}
