// Falling rain and snow: quads that the vertex shader moves through boxes around the camera. A drop
// that leaves a box comes back in on the other side, so drops keep their places as the camera moves.

#import bevy_pbr::{mesh_view_bindings::view, view_transformations::position_world_to_clip}
#import bevy_diamond_square::{shared_uniform::frame_data, view_ray::is_orthographic, weather_camera::camera_weather, weather_shading::fogged}

const TAU = 6.2831853;
// The side of the smallest box in metres. The others are 4 and 16 times as large.
const NEAREST_BOX = 8.0;
// The falling speed of rain (X) and snow (Y) in metres a second, their width in metres, their
// opacity, and their brightness relative to the sky.
const SPEED = vec2(8.0, 1.0);
const WIDTH = vec2(0.0035, 0.016);
const OPACITY = vec2(0.3, 0.9);
const BRIGHTNESS = vec2(1.25, 1.5);
// The seconds over which a drop is blurred into a streak.
const SHUTTER = vec2(0.04, 0.003);

struct DropVaryings {
    @builtin(position) position: vec4<f32>,
    // From -1 to 1 across the quad and along it.
    @location(0) uv: vec2<f32>,
    @location(1) color: vec4<f32>,
}

// XYZ of `drop` is a random position in a unit box. W is four times the drop's number, plus that of
// the quad's corner.
@vertex
fn vertex(@location(0) drop: vec4<f32>) -> DropVaryings {
    let number = floor(drop.w / 4.0);
    let corner = vec2(drop.w % 2.0, floor(drop.w / 2.0) % 2.0) * 2.0 - 1.0;
    let rank = fract(number * 0.618034);
    let amounts = camera_weather().precipitation;
    if rank >= amounts.x + amounts.y {
        return DropVaryings(vec4(0.0, 0.0, 0.0, 1.0), vec2(0.0), vec4(0.0));
    }
    let snow = step(amounts.x, rank);
    let kind = vec2(1.0 - snow, snow);
    let nesting = exp2(2.0 * (number % 3.0));
    let side = NEAREST_BOX * nesting;

    // Each speed is a whole number of quarters, so that nothing jumps when the time wraps.
    let speed = dot(SPEED, kind) * (0.75 + 0.25 * floor(3.0 * fract(drop.x * 64.0)));
    let time = frame_data.weather.fall_time;
    let flutter = snow * 0.25 * sin(TAU * fract(time * vec2(0.25, 0.375) + drop.yz * 32.0));
    let carried = frame_data.wind_drift * mix(0.5, 0.25, snow) - frame_data.origin + flutter;
    let moved = vec3(carried.x, -speed * time, carried.y);
    let velocity = vec3(0.5 * frame_data.wind.x, -speed, 0.5 * frame_data.wind.y);

    // An orthographic camera has no near and far, so its boxes are scaled to the view.
    let forward = -view.world_from_view[2].xyz;
    let anchor = select(view.world_position + 0.3 * side * forward, vec3(0.0), is_orthographic());
    let within = fract(drop.xyz + (moved - anchor) / side) - 0.5;
    let half_height = 1.0 / view.clip_from_view[1].y;
    let scale = select(1.0, 5.0 * half_height / side, is_orthographic());
    let centre = select(anchor, view.world_position, is_orthographic()) + within * side * scale;
    let to_eye = select(view.world_position - centre, -forward, is_orthographic());
    let pixel = 2.0 * length(to_eye) * half_height / view.viewport.w;

    // A far drop stands for many, so it is larger. One under a pixel wide gets fainter instead.
    let width = dot(WIDTH, kind) * pow(nesting, mix(0.85, 0.6, snow)) * scale;
    let drawn = max(width, 1.3 * pixel);
    let across = normalize(cross(velocity, to_eye) + 1e-6);
    let along = velocity * dot(SHUTTER, kind) * sqrt(nesting) * scale + normalize(cross(to_eye, across)) * drawn;
    var position = position_world_to_clip(centre + 0.5 * (across * drawn * corner.x + along * corner.y));
    position.z = select(position.z, 0.999, is_orthographic());

    // A large drop must not come near, where its size would show.
    let remoteness = select(length(to_eye) / nesting, 1.0, is_orthographic());
    let fade = (1.0 - smoothstep(0.35, 0.5, length(within))) * smoothstep(0.3, 0.9, remoteness);
    let color = view.exposure * frame_data.weather.overcast_light * dot(BRIGHTNESS, kind);
    return DropVaryings(position, corner, vec4(color, dot(OPACITY, kind) * fade * width / drawn));
}

@fragment
fn fragment(in: DropVaryings) -> @location(0) vec4<f32> {
    let alpha = in.color.a * saturate(1.5 - 1.5 * dot(in.uv, in.uv));
    return fogged(vec4(in.color.rgb, alpha), in.position, vec3(0.0, 1e-3, 0.0));
}
