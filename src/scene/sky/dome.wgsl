// Draws the sky behind everything else, as one full-screen triangle at the far plane.

#import bevy_pbr::{mesh_view_bindings as scene, mesh_view_bindings::{lights, view}, pbr_functions, pbr_types}
#import bevy_diamond_square::{early_depth::is_hidden, view_ray::view_ray}

const PI = 3.1415927;
// The size of the sky-view lookup table. It must match `SIZE` in `sky_view.rs`.
const COLUMNS = 9u;
const ROWS = 33u;
// The sine of the elevation up to which the sky is blended with the fog's colour. The fog has one
// colour in all directions, so the horizon would otherwise show a seam.
const HORIZON_BAND = 0.05;
// The cap on the brightness of the sun's disc, safely below the largest 16-bit float.
const MAX_DISC_BRIGHTNESS = 1e4;

struct SkyDomeUniform {
    radiance: array<vec4<f32>, 297>,
    to_sun: vec4<f32>,
}

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var<uniform> dome: SkyDomeUniform;

struct DomeVertexOutput {
    @builtin(position) position: vec4<f32>,
    @location(0) ray: vec3<f32>,
}

@vertex
fn vertex(@location(0) corner: vec2<f32>) -> DomeVertexOutput {
    return DomeVertexOutput(vec4(corner, 0.0, 1.0), view_ray(corner));
}

// Samples the sky-view lookup table bilinearly, by azimuth from the sun and by elevation.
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

// The radiance of the sun's and the moon's discs in a direction. `pixel` is the angle that one
// pixel covers, in radians, and anti-aliases their edges.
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
fn fragment(in: DomeVertexOutput) -> @location(0) vec4<f32> {
#ifdef ATMOSPHERE
    // Bevy's atmosphere adds its light to the background, so make that black, not the clear colour.
    return vec4(0.0, 0.0, 0.0, 1.0);
#else
    if is_hidden() {
        return vec4(0.0);
    }
    let direction = normalize(in.ray);
    var color = view.exposure * sky_radiance(direction);
#ifdef DISTANCE_FOG
    color = mix(color, scene::fog.base_color.rgb, scene::fog.base_color.a * (1.0 - smoothstep(0.0, HORIZON_BAND, abs(direction.y))));
#endif
    color += min(view.exposure * discs(direction, max(length(dpdy(direction)), 1e-6)), vec3(MAX_DISC_BRIGHTNESS));

    // Apply the same tone mapping and dithering as the terrain gets.
    var pbr = pbr_types::pbr_input_new();
    pbr.frag_coord = in.position;
    return pbr_functions::main_pass_post_lighting_processing(pbr, vec4(color, 1.0));
#endif
}
