// The shader of all water surfaces. By the Fresnel term, water shows its bed from above and
// reflects the sky and the land at grazing angles.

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
    early_depth::is_hidden,
    far_shadow_lighting::lit_with_far_shadows,
    far_shadow_map::far_shadow,
    water_bindings::water_params,
    water_daylight::{underwater_color, reflected_land_light},
    water_land::{first_map, is_landlocked, land_at, reflected_land},
    water_waves::{WaterSurfacePoint, WaveSample, waves},
}

// The minimum half-width of a river ribbon in pixels, so that it never breaks up into dashes.
const MIN_RIBBON_PIXELS = 0.75;
// A ribbon fades out as it is widened from the first to the second multiple of its true width.
const FADING_WIDTHS = vec2(8.0, 18.0);
// A widened ribbon's opacity is divided by the widening raised to this power. The power is under 1,
// since the eye picks out even a thin, glinting river.
const THINNING = 0.3;
// Inland water is pulled towards the camera by this fraction of its distance, to stay above the sea
// at river mouths.
const INLAND_DEPTH_BIAS = 3e-4;
// The fractions of a chunk's morph distance over which the water grid's depth clearance fades in.
const CLEARING = vec2(0.45, 0.85);
// The sine of the lowest view angle from which water is still pulled clear of the ground above it.
const LOWEST_VIEW = 0.12;
// Inland water stops looking like the sea at this height above sea level (m), or at this speed
// (m/s).
const INLAND_FROM = vec2(0.3, 0.3);
// The depth in metres over which the water's edge fades in.
const SOFT_EDGE = 0.05;
// The distance in metres over which water absorbs all but 1/e of the light.
const CLARITY = 7.0;
// The depth in metres over which the shallow colour's weight falls to 1/e.
const DEEP = 5.0;
// The largest opacity over a bed that the palette has coloured already. It lets swimmers show.
const PAINTED_OPACITY = 0.5;
// The pixel sizes in metres over which a river's painted bed is lost to LOD, and the water turns
// more opaque to make up for it.
const BED_LOST = vec2(0.1, 0.6);
const FAR_OPACITY = 0.85;
// Water reflects 2% of light at normal incidence, which is a `reflectance` of 0.35 in Bevy.
const FRESNEL_AT_NORMAL = 0.02;
const REFLECTANCE = 0.35;
const REFRACTION = 1.33;
// How far normals tilt towards the camera, on a lake and on the sea. Of sub-pixel waves, mostly the
// sides that face the camera are visible.
const FACING = vec2(0.015, 0.17);
// The perceptual roughness near by and far away. Far away means pixels of `ROUGH_PIXEL` metres.
const ROUGHNESS = vec2(0.09, 0.22);
const ROUGH_PIXEL = 2.0;
// The skylight that sub-pixel ripples reflect in a gust, in full from pixels of `SHEEN_PIXEL`
// metres.
const SHEEN = vec3(0.012, 0.022, 0.028);
const SHEEN_PIXEL = 0.2;
// The skylight that the ripples of a distant river reflect.
const RIVER_SHEEN = vec3(0.03, 0.04, 0.045);
const FOAM_COLOR = vec3(0.72, 0.76, 0.77);
// The distance in metres over which the surface fades to show the hazed bed, since Bevy's
// atmosphere does not apply haze to transparent surfaces.
const HAZE = 30000.0;
// The softness of the edge of Snell's window, through which a diver sees the sky.
const WINDOW_EDGE = 0.025;
// Exaggerates the ripples' slope when seen from below, where they also refract the view.
const TILT_FROM_BELOW = 2.5;

struct Vertex {
    @builtin(instance_index) instance: u32,
    @location(0) position: vec3<f32>,
    @location(1) normal: vec3<f32>,
    @location(2) uv: vec2<f32>,
#ifdef INLAND
    // `ATTRIBUTE_FLOW` and `ATTRIBUTE_RIBBON`, which `mesh.rs` documents.
    @location(3) flow: vec4<f32>,
    @location(4) ribbon: vec4<f32>,
#endif
}

struct WaterVaryings {
    @builtin(position) position: vec4<f32>,
    @location(0) place: vec3<f32>,
    @location(1) normal: vec3<f32>,
    @location(2) uv: vec2<f32>,
    @location(3) flow: vec4<f32>,
    @location(4) opacity: f32,
    @location(5) @interpolate(flat) flags: u32,
}

fn is_orthographic() -> bool {
    return view.clip_from_view[3].w == 1.0;
}

// The width of a pixel in metres at a world position, on a surface that faces the camera.
fn pixel_size_at(place: vec3<f32>) -> f32 {
    let metres = select(distance(view.world_position, place), 1.0, is_orthographic());
    return metres * 2.0 / (view.clip_from_view[1].y * view.viewport.w);
}

@vertex
fn vertex(in: Vertex) -> WaterVaryings {
    var out: WaterVaryings;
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
    if any(in.ribbon.xy != vec2(0.0)) {
        let widening = max(MIN_RIBBON_PIXELS * pixel_size_at(out.place) / length(in.ribbon.xy), 1.0);
        out.place += vec3(in.ribbon.x, 0.0, in.ribbon.y) * (widening - 1.0);
        out.opacity = in.ribbon.z * pow(widening, -THINNING) * (1.0 - smoothstep(FADING_WIDTHS.x, FADING_WIDTHS.y, widening));
    } else {
        let morph_end = bitcast<f32>(mesh_functions::get_tag(in.instance));
        clearing = select(smoothstep(CLEARING.x, CLEARING.y, metres / morph_end), 0.0, is_orthographic());
    }
    nearer = min(INLAND_DEPTH_BIAS * metres + clearing * in.ribbon.w / max(dot(to_eye, in.normal), LOWEST_VIEW), 0.5 * metres);
    out.flow = in.flow;
#endif
    out.position = position_world_to_clip(out.place + nearer * to_eye);
    return out;
}

fn fresnel(cosine: f32) -> f32 {
    return FRESNEL_AT_NORMAL + (1.0 - FRESNEL_AT_NORMAL) * pow(1.0 - saturate(cosine), 5.0);
}

// The water's own colour (RGB), and the fraction of the bed that it hides by absorption (A).
fn water_body(depth: f32, cosine: f32, pixel: f32, sea: f32) -> vec4<f32> {
    let bent = sqrt(1.0 - (1.0 - cosine * cosine) / (REFRACTION * REFRACTION));
    let absorbed = 1.0 - exp(-depth * (1.0 + 1.0 / bent) / CLARITY);
    let near = min(absorbed, select(mix(FAR_OPACITY, PAINTED_OPACITY, sea), PAINTED_OPACITY, water_params.has_painted_bed != 0u));
    let afar = (1.0 - sea) * smoothstep(BED_LOST.x, BED_LOST.y, pixel) * saturate(4.0 * depth);
    return vec4(mix(water_params.deep, water_params.shallow, 0.7 * exp(-depth / DEEP)), mix(near, FAR_OPACITY, afar));
}

// The surface seen from below: the sky through Snell's window, and total internal reflection of the
// water's colour around it.
fn from_below(pbr: pbr_types::PbrInput, rippled: WaveSample) -> vec4<f32> {
    let cosine = abs(dot(normalize(mix(pbr.world_normal, pbr.N, TILT_FROM_BELOW)), pbr.V));
    let window = smoothstep(-WINDOW_EDGE, WINDOW_EDGE, cosine - sqrt(1.0 - 1.0 / (REFRACTION * REFRACTION)));
    let glimmer = 1.0 + 3.0 * max(cosine - abs(pbr.V.y) + 0.2 * cosine, 0.0) + 4.0 * rippled.foam;
    return vec4(glimmer * underwater_color(water_params.shallow, water_params.deep, 0.0), max(1.0 - 0.75 * window, rippled.foam));
}

// Bevy's PBR lighting, with the sky's reflection masked out where reflected land hides the sky.
fn with_sky(pbr: pbr_types::PbrInput, mirror: f32) -> vec3<f32> {
    // Bevy's specular ambient light ignores specular occlusion, so subtract it and add it back
    // masked.
    let ambient = view.exposure * ambient_light(pbr.world_position, pbr.N, pbr.V, max(dot(pbr.N, pbr.V), 1e-4), vec3(0.0), vec3(FRESNEL_AT_NORMAL), pbr.material.perceptual_roughness, vec3(1.0));
    let lit = max(lit_with_far_shadows(pbr, far_shadow(pbr.world_position.xyz), 0.0).rgb - ambient, vec3(0.0));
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
fn fragment(in: WaterVaryings, @builtin(front_facing) is_front: bool) -> @location(0) vec4<f32> {
    if is_hidden() {
        return vec4(0.0);
    }
    let spot = WaterSurfacePoint(in.uv, dpdx(in.uv), dpdy(in.uv));
    let maps = first_map();
    let pixel = pixel_size_at(in.place);
#ifdef INLAND
    let depth = in.flow.z;
    let sea = saturate(1.0 - abs(in.place.y - water_params.sea_level) / INLAND_FROM.x) * saturate(1.0 - length(in.flow.xy) / INLAND_FROM.y);
    if depth <= 0.0 || in.opacity <= 0.0 {
        discard;
    }
#else
    // Far away the land maps are too coarse to place the shoreline, so keep a minimum depth and let
    // the ground's mesh cut the water off.
    let depth = max(-land_at(maps, in.place.xz).w, pixel * pixel);
    let sea = 1.0;
    if is_landlocked(maps, in.place.xz) {
        discard;
    }
#endif
    let rippled = waves(spot, in.flow.xy, depth, in.flow.w, sea);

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
    let edge_alpha = in.opacity * smoothstep(0.0, SOFT_EDGE, rippled.depth);
    if !is_front {
        let color = from_below(pbr, rippled);
        return pbr_functions::main_pass_post_lighting_processing(pbr, vec4(color.rgb, edge_alpha * color.a));
    }

    let mirror = fresnel(dot(pbr.N, pbr.V)) * (1.0 - rippled.foam);
    let mirrored = reflect(-pbr.V, pbr.N);
    var land = vec4(0.0);
    if mirror > 1.2 * FRESNEL_AT_NORMAL {
        land = reflected_land(maps, in.place, normalize(vec3(mirrored.x, abs(mirrored.y), mirrored.z)));
    }
    let water = water_body(depth, dot(pbr.world_normal, pbr.V), pixel, sea);
    let through = (1.0 - mirror) * (1.0 - rippled.foam);

    let running = saturate(length(in.flow.xy)) * smoothstep(BED_LOST.x, ROUGH_PIXEL, pixel);
    let sheen = SHEEN * rippled.breeze * saturate(pixel / SHEEN_PIXEL) + RIVER_SHEEN * running;
    pbr.material.base_color = vec4(through * (water.a * water.rgb + sheen) + rippled.foam * FOAM_COLOR, 1.0);
    pbr.material.perceptual_roughness = mix(mix(ROUGHNESS.x, ROUGHNESS.y, saturate(pixel / ROUGH_PIXEL)), 1.0, rippled.foam);
    pbr.material.reflectance = vec3(REFLECTANCE);
    pbr.specular_occlusion = 1.0 - land.a;
    let lit = with_sky(pbr, mirror) + mirror * land.rgb * reflected_land_light();

    // A specular glint raises alpha too, or a target that clamps at white would dim the glint.
    let alpha = max(1.0 - through * (1.0 - water.a), saturate(max(lit.r, max(lit.g, lit.b))));
    let clear_air = exp(-select(distance(view.world_position, in.place), 0.0, pbr.is_orthographic) / HAZE);
    return pbr_functions::main_pass_post_lighting_processing(pbr, vec4(lit / alpha, alpha * edge_alpha * clear_air));
}
