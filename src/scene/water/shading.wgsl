// Shades water. By the Fresnel term, it shows its bed from above, and reflects the sky, the clouds
// and the land at grazing angles.

#define_import_path bevy_diamond_square::water_shading

#import bevy_pbr::{ambient::ambient_light, mesh_view_bindings as scene, mesh_view_bindings::view, pbr_functions, pbr_types}
#import bevy_diamond_square::{
    far_shadow_lighting::lit_with_far_shadows,
    far_shadow_map::far_shadow,
    interaction::rings_at,
    overlay::{OverlaySample, overlay_image_for_pixel, overlay_on},
    shared_uniform::frame_data,
    view_ray::is_orthographic,
    water_bindings::water_params,
    water_daylight::{underwater_color, reflected_land_light},
    water_io::{WaterVaryings, pixel_size_at},
    water_land::{first_map, sea_at, reflected_land},
    water_waves::{WaterSurfacePoint, WaveSample, facets, falling, ice_pattern, spray, stirred_foam, waves},
    weather_camera::camera_weather,
    weather_cover::reflected_cloud,
    weather_foliage::{canopy_color, foliage_season, grass_color},
    weather_local::{climate_at, cover_at, ground_cover, ice_thickness},
    weather_shading::{SNOW_COLOR, fogged, in_mist},
    weather_surface::{air_at, fair_weather},
}

// Inland water stops looking like the sea at this height above sea level (m), or at this speed
// (m/s).
const INLAND_FROM = vec2(0.3, 0.3);
// The depth in metres over which the water's edge fades in.
const SOFT_EDGE = 0.05;
// The depth in metres over which the shallow colour's weight falls to 1/e.
const DEEP = 5.0;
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
// Water is so dark that a tint would not show, so it is tinted as if it had at least this albedo.
const DARKEST_TINTED = 0.08;
// Reflected land with less green than this is taken for forest.
const FOREST_GREEN = vec2(0.06, 0.11);
// The thickness in metres at which ice has closed over a lake, and its colour without snow.
const CLOSED_ICE = 0.03;
const ICE_COLOR = vec3(0.16, 0.23, 0.28);

// The water at a pixel, before it is lit.
struct WaterSurface {
    // The colour of the water itself, and the fraction of the bed that it hides.
    color: vec3<f32>,
    opacity: f32,
    normal: vec3<f32>,
    // The fraction of the pixel that foam or snow covers, and the colour of that.
    foam: f32,
    foam_color: vec3<f32>,
    // Light that the water gives off, with exposure applied.
    emissive: vec3<f32>,
    // The depth in metres, which rises and falls with the waves on a shore.
    depth: f32,
    // The skylight that ripples too small for the pixel reflect.
    sheen: vec3<f32>,
    // The result of `air_at`.
    air: vec2<f32>,
}

fn fresnel(cosine: f32) -> f32 {
    return FRESNEL_AT_NORMAL + (1.0 - FRESNEL_AT_NORMAL) * pow(1.0 - saturate(cosine), 5.0);
}

// The water's own colour (RGB), and the fraction of the bed that it hides by absorption (A).
fn water_body(depth: f32, cosine: f32, pixel: f32, sea: f32) -> vec4<f32> {
    let bent = sqrt(1.0 - (1.0 - cosine * cosine) / (REFRACTION * REFRACTION));
    let absorbed = 1.0 - exp(-depth * (1.0 + 1.0 / bent) / water_params.clarity);
    let near = min(absorbed, mix(water_params.max_opacity.x, water_params.max_opacity.y, sea));
    let afar = (1.0 - sea) * smoothstep(BED_LOST.x, BED_LOST.y, pixel) * saturate(4.0 * depth);
    return vec4(mix(water_params.deep, water_params.shallow, 0.7 * exp(-depth / DEEP)), mix(near, max(near, FAR_OPACITY), afar));
}

// The surface seen from below: the sky through Snell's window, and total internal reflection of the
// water's colour around it.
fn from_below(pbr: pbr_types::PbrInput, foam: f32) -> vec4<f32> {
    let cosine = abs(dot(normalize(mix(pbr.world_normal, pbr.N, TILT_FROM_BELOW)), pbr.V));
    let window = smoothstep(-WINDOW_EDGE, WINDOW_EDGE, cosine - sqrt(1.0 - 1.0 / (REFRACTION * REFRACTION)));
    let glimmer = 1.0 + 3.0 * max(cosine - abs(pbr.V.y) + 0.2 * cosine, 0.0) + 4.0 * foam;
    return vec4(glimmer * underwater_color(water_params.shallow, water_params.deep, 0.0), max(1.0 - 0.75 * window, foam));
}

// Bevy's PBR lighting, with the sky's reflection masked out where reflected land hides the sky.
fn with_sky(pbr: pbr_types::PbrInput, mirror: f32, sunshine: f32) -> vec3<f32> {
    // Bevy's specular ambient light ignores specular occlusion, so subtract it and add it back
    // masked.
    let ambient = view.exposure * ambient_light(pbr.world_position, pbr.N, pbr.V, max(dot(pbr.N, pbr.V), 1e-4), vec3(0.0), vec3(FRESNEL_AT_NORMAL), pbr.material.perceptual_roughness, vec3(1.0));
    let lit = max(lit_with_far_shadows(pbr, far_shadow(pbr.world_position.xyz), 0.0, sunshine).rgb - ambient, vec3(0.0));
#ifdef ENVIRONMENT_MAP
    return lit;
#else ifdef DISTANCE_FOG
    // The fog's colour is the best guess at the sky's.
    return lit + mirror * pbr.specular_occlusion * scene::fog.base_color.rgb;
#else
    return lit + pbr.specular_occlusion * ambient;
#endif
}

// The water's colour, waves, foam and ice at a pixel. Discards the pixel if it is dry. This takes
// derivatives, so call it in uniform control flow.
fn water_surface(in: WaterVaryings) -> WaterSurface {
    let place = in.world_position;
    let spot = WaterSurfacePoint(in.uv, dpdx(in.uv), dpdy(in.uv));
    let pixel = pixel_size_at(place);
#ifdef INLAND
    // MSAA can extrapolate a river's steepness to a little under 0, and spray has -1 or less.
    let is_spray = in.flow.w <= -0.99 && in.flow.z > 0.99 && in.flow.z < 1.01;
    let depth = in.flow.z;
    let sea = saturate(1.0 - abs(place.y - water_params.sea_level) / INLAND_FROM.x) * saturate(1.0 - length(in.flow.xy) / INLAND_FROM.y);
    if depth <= 0.0 || in.opacity <= 0.0 {
        discard;
    }
#else
    // Far away the land maps are too coarse to place the shoreline, so keep a minimum depth and let
    // the ground's mesh cut the water off.
    let bed = sea_at(first_map(), place.xz);
    let depth = max(bed.x, pixel * pixel);
    let sea = 1.0;
    if bed.y > 0.5 {
        discard;
    }
#endif
    var out: WaterSurface;
    out.air = fair_weather().xy;
    var rain = 0.0;
    var ice = 0.0;
    var snow = 0.0;
#ifdef TERRAIN_WEATHER
    let climate = climate_at(place.xz);
    out.air = air_at(place, climate);
    rain = cover_at(place.xz, climate).y;
    let thickness = ice_thickness(climate, place.y, length(in.flow.xy)) * (1.0 - sea);
    if thickness > 0.0 {
        let pattern = ice_pattern(spot);
        ice = smoothstep(0.0, 0.15, thickness / CLOSED_ICE - pattern.x * saturate(depth));
        snow = max(0.35 * pattern.y, smoothstep(0.0, 0.5, 3.0 * ground_cover(place, vec3(0.0, 1.0, 0.0), climate).x - pattern.x));
    }
#endif
#ifdef INLAND
    if is_spray {
        out.normal = in.normal;
        out.foam = 1.0;
        out.foam_color = FOAM_COLOR;
        out.depth = SOFT_EDGE * spray(in.flow.xy, -in.flow.w);
        return out;
    }
#endif
    var rippled: WaveSample;
    if water_params.is_faceted != 0u {
        rippled = facets(spot, depth, in.flow.w, sea);
    } else {
        rippled = waves(spot, in.flow.xy, depth, in.flow.w, sea, rain);
#ifdef INLAND
        rippled = falling(rippled, spot, place.y, in.normal, in.flow.w);
#endif
    }

    let rings = rings_at(place.xz, max(length(spot.along_x), length(spot.along_y)));
    rippled.slope += rings.xy;
    rippled.foam = max(rippled.foam, stirred_foam(spot, rings.z));

    let up = normalize(in.normal);
    let to_eye = pbr_functions::calculate_view(vec4(place, 1.0), is_orthographic());
    let facing = mix(FACING.x, FACING.y, sea) * smoothstep(0.0, 0.1, pixel + 0.03) * to_eye.xz;
    let tilt = (facing - rippled.slope) * (1.0 - 0.9 * ice);
    let body = water_body(depth, dot(up, to_eye), pixel, sea);
    let running = saturate(length(in.flow.xy)) * smoothstep(BED_LOST.x, ROUGH_PIXEL, pixel);
    out.color = mix(body.rgb * (1.0 + rippled.tone), ICE_COLOR, ice);
    out.opacity = mix(body.a, 0.95, ice);
    out.normal = normalize(up + vec3(tilt.x, 0.0, tilt.y));
    out.foam = mix(rippled.foam, snow, ice);
    out.foam_color = mix(FOAM_COLOR, SNOW_COLOR, ice);
    out.depth = mix(rippled.depth, depth, ice);
    out.sheen = SHEEN * rippled.breeze * saturate(pixel / SHEEN_PIXEL) + RIVER_SHEEN * running;
    return out;
}

// The overlay on water of this colour. Takes derivatives.
fn overlay_on_water(place: vec2<f32>, color: vec3<f32>) -> OverlaySample {
    if frame_data.overlay.blend == 0u {
        return OverlaySample(vec4(0.0), vec3(1.0));
    }
    let image = overlay_image_for_pixel(frame_data.overlay, place, vec4(0.0));
    return overlay_on(frame_data.overlay, place, image, 1.0, max(color, vec3(DARKEST_TINTED)));
}

// The albedo of reflected land, in the colours that the land by the water has now.
fn in_season(albedo: vec3<f32>, place: vec3<f32>) -> vec3<f32> {
    let forest = 1.0 - smoothstep(FOREST_GREEN.x, FOREST_GREEN.y, albedo.g);
#ifdef TERRAIN_WEATHER
    let climate = climate_at(place.xz);
    let season = foliage_season(climate, place.y, 0.5);
    let snow = saturate(10.0 * ground_cover(place, vec3(0.0, 1.0, 0.0), climate).x);
    let open = mix(select(albedo, grass_color(albedo, season), albedo.g > albedo.r), SNOW_COLOR, snow);
#else
    let season = foliage_season(vec4(0.0), 0.0, 0.0);
    let open = albedo;
#endif
    return mix(open, canopy_color(albedo, season), forest);
}

// Lights the water, and adds its reflections and the overlay. This takes derivatives too.
fn water_output(in: WaterVaryings, water: WaterSurface, is_front: bool) -> vec4<f32> {
    let place = in.world_position;
    let overlay = overlay_on_water(place.xz, water.color);
    var pbr = pbr_types::pbr_input_new();
    pbr.frag_coord = in.position;
    pbr.world_position = vec4(place, 1.0);
    pbr.world_normal = normalize(in.normal);
    pbr.is_orthographic = is_orthographic();
    pbr.flags = in.flags;
    pbr.V = pbr_functions::calculate_view(pbr.world_position, pbr.is_orthographic);
    pbr.N = water.normal;
    let edge_alpha = in.opacity * smoothstep(0.0, SOFT_EDGE, water.depth);
    if !is_front {
        let color = from_below(pbr, water.foam);
        return fogged(vec4(color.rgb * overlay.shade, edge_alpha * color.a), in.position, place - view.world_position);
    }

    // The overlay's paint floats on the water, as foam does.
    let floating = vec4(water.foam_color, 1.0) * water.foam * (1.0 - overlay.paint.a) + overlay.paint;
    let mirror = fresnel(dot(pbr.N, pbr.V)) * (1.0 - floating.a);
    var mirrored = reflect(-pbr.V, pbr.N);
    mirrored.y = abs(mirrored.y);
    var reflection = vec4(0.0);
    if mirror > 1.2 * FRESNEL_AT_NORMAL {
#ifdef TERRAIN_WEATHER
        let fog = camera_weather().extinction;
#else
        let fog = 0.0;
#endif
        let land = reflected_land(first_map(), place, mirrored, fog);
        reflection = land.a * vec4(in_season(land.rgb / max(land.a, 1e-4), place) * reflected_land_light(), 1.0);
    }
#ifdef TERRAIN_WEATHER
    reflection += (1.0 - reflection.a) * reflected_cloud(place, mirrored);
#endif
    let through = (1.0 - mirror) * (1.0 - floating.a);
    pbr.material.base_color = vec4(through * (water.opacity * water.color + water.sheen) + floating.rgb, 1.0);
    pbr.material.perceptual_roughness = mix(mix(ROUGHNESS.x, ROUGHNESS.y, saturate(pixel_size_at(place) / ROUGH_PIXEL)), 1.0, floating.a);
    pbr.material.reflectance = vec3(REFLECTANCE);
    pbr.specular_occlusion = 1.0 - reflection.a;
    let lit = (with_sky(pbr, mirror, water.air.x) + mirror * reflection.rgb + water.emissive) * overlay.shade;

    // A specular glint raises alpha too, or a target that clamps at white would dim the glint.
    let alpha = max(1.0 - through * (1.0 - water.opacity), saturate(max(lit.r, max(lit.g, lit.b))));
    let clear_air = exp(-select(distance(view.world_position, place), 0.0, pbr.is_orthographic) / HAZE);
    // In utter darkness only the bed shows, which has the land's haze and so hides the coast.
    let light = max(overlay.shade.r, max(overlay.shade.g, overlay.shade.b));
    let color = in_mist(vec4(lit / alpha, alpha * edge_alpha * clear_air * saturate(8.0 * light)), water.air.y * light);
    return fogged(color, in.position, place - view.world_position);
}
