// The surface of all water: a window on to its bed from above, and a mirror as the view gets lower.

#import bevy_pbr::{
    ambient::ambient_light,
    mesh_functions,
    mesh_bindings::mesh,
    mesh_view_bindings as scene,
    mesh_view_bindings::view,
    pbr_functions,
    pbr_types,
    view_transformations::position_world_to_clip,
}
#import bevy_diamond_square::{
    water_bindings::setting,
    water_daylight::{murk_color, open_light},
    water_land::{first_map, is_landlocked, land_at, mirrored_land},
    water_waves::{Spot, Waves, waves},
}

// The least half-width of a ribbon, in pixels, so that it is never broken into dashes.
const THINNEST = 0.75;
// How many times wider than its river a ribbon is drawn as it fades away.
const FADING_WIDTHS = vec2(8.0, 18.0);
// The power of that widening by which it pales. It is under 1, since the eye picks out a glinting thread.
const THINNING = 0.3;
// The share of its distance by which all inland water is drawn nearer, to stay over the sea at a mouth.
const PRECEDENCE = 3e-4;
// The shares of a chunk's morph distance over which the sheet takes its clearance.
const CLEARING = vec2(0.45, 0.85);
// The sine of the lowest view from which water clears the ground over it.
const LOWEST_VIEW = 0.12;
// The height above the sea and the speed at which water no longer looks like the sea.
const INLAND_FROM = vec2(0.3, 0.3);
// Metres of water over which its edge fades in.
const SOFT_EDGE = 0.05;
// Metres that light travels in water until all but 1/e of it is lost, and the depth of its deep colour.
const CLARITY = 7.0;
const DEEP = 5.0;
// The most that the water hides of a bed that has its colour already, so that a swimmer still shows.
const PAINTED_OPACITY = 0.5;
// Metres to a pixel over which a river's bed stops being painted, and the water must do without.
const BED_LOST = vec2(0.1, 0.6);
const FAR_OPACITY = 0.85;
// Water reflects 2% of the light that meets it head on. Bevy calls that a reflectance of 0.35.
const HEAD_ON = 0.02;
const REFLECTANCE = 0.35;
const REFRACTION = 1.33;
// Waves too small to see face the viewer more than not. This is by how much, on a lake and on the sea.
const FACING = vec2(0.015, 0.17);
// The perceptual roughness from close by and from afar, and the metres to a pixel at which it is afar.
const ROUGHNESS = vec2(0.09, 0.22);
const ROUGH_PIXEL = 2.0;
// The sky that ripples catch in a gust, when they are too small to see, and the metres to a pixel from then.
const SHEEN = vec3(0.012, 0.022, 0.028);
const SHEEN_PIXEL = 0.2;
// The sky that the ripples of a river catch, when it is seen from afar.
const RIVER_SHEEN = vec3(0.03, 0.04, 0.045);
const FOAM_COLOR = vec3(0.72, 0.76, 0.77);
// Metres over which the haze on the bed takes over from the surface, which Bevy's atmosphere leaves out.
const HAZE = 30000.0;
// The softness of the edge of the window that a diver sees the sky through.
const WINDOW_EDGE = 0.025;
// How many times steeper ripples look from below, where they bend the view as well.
const TILT_FROM_BELOW = 2.5;

struct Vertex {
    @builtin(instance_index) instance: u32,
    @location(0) position: vec3<f32>,
    @location(1) normal: vec3<f32>,
    @location(2) uv: vec2<f32>,
#ifdef INLAND
    // `mesh.rs` says what these hold.
    @location(3) stream: vec4<f32>,
    @location(4) thread: vec4<f32>,
#endif
}

struct WaterPoint {
    @builtin(position) position: vec4<f32>,
    @location(0) place: vec3<f32>,
    @location(1) normal: vec3<f32>,
    @location(2) uv: vec2<f32>,
    @location(3) stream: vec4<f32>,
    @location(4) opacity: f32,
    @location(5) @interpolate(flat) flags: u32,
}

fn is_orthographic() -> bool {
    return view.clip_from_view[3].w == 1.0;
}

// Metres across a pixel at a place, for a surface that faces the camera.
fn pixel_at(place: vec3<f32>) -> f32 {
    let metres = select(distance(view.world_position, place), 1.0, is_orthographic());
    return metres * 2.0 / (view.clip_from_view[1].y * view.viewport.w);
}

@vertex
fn vertex(in: Vertex) -> WaterPoint {
    var out: WaterPoint;
    out.place = (mesh_functions::get_world_from_local(in.instance) * vec4(in.position, 1.0)).xyz;
    out.normal = in.normal;
    out.uv = in.uv;
    out.opacity = 1.0;
    out.flags = mesh[in.instance].flags;
    let to_eye = pbr_functions::calculate_view(vec4(out.place, 1.0), is_orthographic());
    var nearer = 0.0;
#ifdef INLAND
    let metres = distance(view.world_position, out.place);
    var clearing = 1.0;
    if any(in.thread.xy != vec2(0.0)) {
        let widening = max(THINNEST * pixel_at(out.place) / length(in.thread.xy), 1.0);
        out.place += vec3(in.thread.x, 0.0, in.thread.y) * (widening - 1.0);
        out.opacity = in.thread.z * pow(widening, -THINNING) * (1.0 - smoothstep(FADING_WIDTHS.x, FADING_WIDTHS.y, widening));
    } else {
        let morph_end = bitcast<f32>(mesh_functions::get_tag(in.instance));
        clearing = select(smoothstep(CLEARING.x, CLEARING.y, metres / morph_end), 0.0, is_orthographic());
    }
    nearer = min(PRECEDENCE * metres + clearing * in.thread.w / max(dot(to_eye, in.normal), LOWEST_VIEW), 0.5 * metres);
    out.stream = in.stream;
#endif
    out.position = position_world_to_clip(out.place + nearer * to_eye);
    return out;
}

fn fresnel(cosine: f32) -> f32 {
    return HEAD_ON + (1.0 - HEAD_ON) * pow(1.0 - saturate(cosine), 5.0);
}

// The colour of the water itself, and the share of the bed that it hides.
fn body(depth: f32, cosine: f32, pixel: f32, sea: f32) -> vec4<f32> {
    let bent = sqrt(1.0 - (1.0 - cosine * cosine) / (REFRACTION * REFRACTION));
    let absorbed = 1.0 - exp(-depth * (1.0 + 1.0 / bent) / CLARITY);
    let near = min(absorbed, select(mix(FAR_OPACITY, PAINTED_OPACITY, sea), PAINTED_OPACITY, setting.has_painted_bed != 0u));
    let afar = (1.0 - sea) * smoothstep(BED_LOST.x, BED_LOST.y, pixel) * saturate(4.0 * depth);
    return vec4(mix(setting.deep, setting.shallow, 0.7 * exp(-depth / DEEP)), mix(near, FAR_OPACITY, afar));
}

// The sky through a window overhead, and the water's own colour mirrored all around it.
fn from_below(pbr: pbr_types::PbrInput, rippled: Waves) -> vec4<f32> {
    let cosine = abs(dot(normalize(mix(pbr.world_normal, pbr.N, TILT_FROM_BELOW)), pbr.V));
    let window = smoothstep(-WINDOW_EDGE, WINDOW_EDGE, cosine - sqrt(1.0 - 1.0 / (REFRACTION * REFRACTION)));
    let glimmer = 1.0 + 3.0 * max(cosine - abs(pbr.V.y) + 0.2 * cosine, 0.0) + 4.0 * rippled.foam;
    return vec4(glimmer * murk_color(setting.shallow, setting.deep, 0.0), max(1.0 - 0.75 * window, rippled.foam));
}

// Bevy's lighting, in which the sky alone is mirrored, and only where no land hides it.
fn with_sky(pbr: pbr_types::PbrInput, mirror: f32) -> vec3<f32> {
    // Bevy mirrors ambient light whatever the occlusion.
    let ambient = view.exposure * ambient_light(pbr.world_position, pbr.N, pbr.V, max(dot(pbr.N, pbr.V), 1e-4), vec3(0.0), vec3(HEAD_ON), pbr.material.perceptual_roughness, vec3(1.0));
    let lit = max(pbr_functions::apply_pbr_lighting(pbr).rgb - ambient, vec3(0.0));
#ifdef ENVIRONMENT_MAP
    return lit;
#else ifdef DISTANCE_FOG
    // The fog's colour is the best guess at the sky's.
    return lit + mirror * pbr.specular_occlusion * scene::fog.base_color.rgb;
#else
    return lit + pbr.specular_occlusion * ambient;
#endif
}

@fragment
fn fragment(in: WaterPoint, @builtin(front_facing) is_front: bool) -> @location(0) vec4<f32> {
    let spot = Spot(in.uv, dpdx(in.uv), dpdy(in.uv));
    let maps = first_map();
    let pixel = pixel_at(in.place);
#ifdef INLAND
    let depth = in.stream.z;
    let sea = saturate(1.0 - abs(in.place.y - setting.sea_level) / INLAND_FROM.x) * saturate(1.0 - length(in.stream.xy) / INLAND_FROM.y);
    if depth <= 0.0 || in.opacity <= 0.0 {
        discard;
    }
#else
    // From afar the maps are too coarse to say where the edge is, and the ground's own will do.
    let depth = max(-land_at(maps, in.place.xz).w, pixel * pixel);
    let sea = 1.0;
    if is_landlocked(maps, in.place.xz) {
        discard;
    }
#endif
    let rippled = waves(spot, in.stream.xy, depth, in.stream.w, sea);

    var pbr = pbr_types::pbr_input_new();
    pbr.frag_coord = in.position;
    pbr.world_position = vec4(in.place, 1.0);
    pbr.world_normal = normalize(in.normal);
    pbr.is_orthographic = is_orthographic();
    pbr.flags = in.flags;
    pbr.material.flags = pbr_types::STANDARD_MATERIAL_FLAGS_FOG_ENABLED_BIT | pbr_types::STANDARD_MATERIAL_FLAGS_ALPHA_MODE_BLEND;
    pbr.V = pbr_functions::calculate_view(pbr.world_position, pbr.is_orthographic);
    let facing = mix(FACING.x, FACING.y, sea) * smoothstep(0.0, 0.1, pixel + 0.03) * pbr.V.xz;
    pbr.N = normalize(pbr.world_normal + vec3(facing.x - rippled.slope.x, 0.0, facing.y - rippled.slope.y));
    let presence = in.opacity * smoothstep(0.0, SOFT_EDGE, rippled.depth);
    if !is_front {
        let color = from_below(pbr, rippled);
        return pbr_functions::main_pass_post_lighting_processing(pbr, vec4(color.rgb, presence * color.a));
    }

    let mirror = fresnel(dot(pbr.N, pbr.V)) * (1.0 - rippled.foam);
    let mirrored = reflect(-pbr.V, pbr.N);
    var land = vec4(0.0);
    if mirror > 1.2 * HEAD_ON {
        land = mirrored_land(maps, in.place, normalize(vec3(mirrored.x, abs(mirrored.y), mirrored.z)));
    }
    let water = body(depth, dot(pbr.world_normal, pbr.V), pixel, sea);
    let through = (1.0 - mirror) * (1.0 - rippled.foam);

    let running = saturate(length(in.stream.xy)) * smoothstep(BED_LOST.x, ROUGH_PIXEL, pixel);
    let sheen = SHEEN * rippled.breeze * saturate(pixel / SHEEN_PIXEL) + RIVER_SHEEN * running;
    pbr.material.base_color = vec4(through * (water.a * water.rgb + sheen) + rippled.foam * FOAM_COLOR, 1.0);
    pbr.material.perceptual_roughness = mix(mix(ROUGHNESS.x, ROUGHNESS.y, saturate(pixel / ROUGH_PIXEL)), 1.0, rippled.foam);
    pbr.material.reflectance = vec3(REFLECTANCE);
    pbr.specular_occlusion = 1.0 - land.a;
    let lit = with_sky(pbr, mirror) + mirror * land.rgb * open_light();

    // A glint hides the bed too, or a screen that ends at white would cut it off.
    let alpha = max(1.0 - through * (1.0 - water.a), saturate(max(lit.r, max(lit.g, lit.b))));
    let clear_air = exp(-select(distance(view.world_position, in.place), 0.0, pbr.is_orthographic) / HAZE);
    return pbr_functions::main_pass_post_lighting_processing(pbr, vec4(lit / alpha, alpha * presence * clear_air));
}
