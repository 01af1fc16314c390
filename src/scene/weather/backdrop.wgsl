// What lies between the clear sky and the clouds, drawn at the far plane: stars and cirrus, and the
// overcast, the fog and the mist that hide the sky.

#import bevy_pbr::{mesh_view_bindings as scene, mesh_view_bindings::view}
#import bevy_diamond_square::{
    early_depth::is_hidden,
    shared_uniform::frame_data,
    view_ray::view_ray,
    weather_camera::camera_weather,
    weather_cover::field_position,
    weather_local::sky_noise,
    weather_mist::mist_before_sky,
    weather_shading::fogged,
}

// The sky is cut into cells, this many to a radian, and this fraction of them has a star.
const STAR_CELLS = 70.0;
const STAR_SHARE = 0.12;
// The least radius of a star in radians, and the radiance of the brightest in cd/m².
const STAR_RADIUS = 0.0005;
const STAR_RADIANCE = 1500.0;
// The metres from the cloud base up to the cirrus, and over which haze fades cirrus.
const CIRRUS_HEIGHT = 7000.0;
const CIRRUS_HAZE = 70000.0;
// The metres of fog, rain or snow over the camera.
const FOG_HEIGHT = 2500.0;

struct BackdropVaryings {
    @builtin(position) position: vec4<f32>,
    @location(0) ray: vec3<f32>,
}

@vertex
fn vertex(@location(0) corner: vec4<f32>) -> BackdropVaryings {
    return BackdropVaryings(vec4(corner.xy, 0.0, 1.0), view_ray(corner.xy));
}

// Four random values from 0 to 1.
fn random(cell: vec3<f32>) -> vec4<f32> {
    let whole = vec3<u32>(cell + 2.0 * STAR_CELLS);
    var bits = whole.x * 0x9e3779b1u + whole.y * 0x85ebca6bu + whole.z * 0xc2b2ae35u;
    bits = (bits ^ (bits >> 15u)) * 0x2c1b3c6du;
    bits = (bits ^ (bits >> 13u)) * 0x297a2d39u;
    return vec4<f32>((vec4(bits ^ (bits >> 16u)) >> vec4(0u, 8u, 16u, 24u)) & vec4(255u)) / 255.0;
}

// The colour and the opacity of the star in a direction. `pixel` is the angle of one pixel.
fn star(direction: vec3<f32>, pixel: f32) -> vec4<f32> {
    let turn = frame_data.weather.star_rotation;
    let fixed = direction + 2.0 * cross(turn.xyz, cross(turn.xyz, direction) + turn.w * direction);
    let cell = floor(fixed * STAR_CELLS);
    let chance = random(cell);
    let radius = max(STAR_RADIUS, 0.6 * pixel);
    let offset = distance(fixed, normalize(cell + 0.25 + 0.5 * chance.xyz)) / radius;
    // Faint stars far outnumber bright ones.
    let brightness = select(0.0, 0.05 + pow(1.0 - min(chance.w / STAR_SHARE, 1.0), 7.0), chance.w < STAR_SHARE);
    let color = mix(vec3(1.0, 0.8, 0.6), vec3(0.75, 0.85, 1.0), chance.x);
    return vec4(view.exposure * STAR_RADIANCE * color, saturate(brightness * exp(-offset * offset) * STAR_RADIUS / radius));
}

fn cirrus(direction: vec3<f32>) -> vec4<f32> {
    let rise = frame_data.weather.cloud_base + CIRRUS_HEIGHT - view.world_position.y;
    let metres = rise / max(direction.y, 0.01);
    let position = field_position(view.world_position.xz + direction.xz * metres);
    let wisps = 0.65 * sky_noise(position).y + 0.35 * sky_noise(3.0 * position.yx).z;
    let amount = frame_data.weather.cirrus;
    let alpha = 0.5 * amount * smoothstep(0.72 - 0.3 * amount, 0.95, wisps) * step(0.0, rise) * exp(-abs(metres) / CIRRUS_HAZE);
    let glow = 0.16 + 0.3 * pow(saturate(dot(direction, frame_data.weather.to_light)), 8.0);
    return vec4(view.exposure * (glow * frame_data.weather.sunlight + frame_data.weather.skylight), alpha);
}

// Lays a colour with straight alpha over a premultiplied one.
fn over(back: vec4<f32>, color: vec3<f32>, alpha: f32) -> vec4<f32> {
    return mix(back, vec4(color, 1.0), alpha);
}

@fragment
fn fragment(in: BackdropVaryings) -> @location(0) vec4<f32> {
    if is_hidden() {
        return vec4(0.0);
    }
    let direction = normalize(in.ray);
    let pixel = length(dpdy(direction));
    var sum = vec4(0.0);
    if frame_data.weather.stars > 0.0 {
        let light = star(direction, pixel);
        sum = over(sum, light.rgb, light.a * frame_data.weather.stars * smoothstep(0.0, 0.2, direction.y));
    }
    let high = cirrus(direction);
    sum = over(sum, high.rgb, high.a);

    let weather = camera_weather();
#ifdef DISTANCE_FOG
    let fog_color = scene::fog.base_color.rgb;
#else
    let fog_color = view.exposure * frame_data.weather.overcast_light;
#endif
    let clearness = exp(-weather.extinction * FOG_HEIGHT / max(direction.y, 0.02)) * (1.0 - weather.overcast) * (1.0 - mist_before_sky(direction));
    sum = over(sum, fog_color, 1.0 - clearness);
    if sum.a < 0.002 {
        discard;
    }
    return fogged(vec4(sum.rgb / sum.a, sum.a), in.position, vec3(0.0, 1e-3, 0.0));
}
