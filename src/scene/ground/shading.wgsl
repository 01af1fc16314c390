// Shades the ground as `StandardMaterial` does, adding texture layers, ambient occlusion, wetness,
// snow and the overlay.

#define_import_path bevy_diamond_square::shading

#import bevy_pbr::{pbr_fragment::pbr_input_from_standard_material, pbr_functions, pbr_types}
#import bevy_pbr::decal::clustered::apply_decals
#import bevy_diamond_square::{bindings::terrain, io::{GroundPoint, on_outcrop, vertex_output}, layers::{Layers, above_sea, seen_through_sea}}
#import bevy_diamond_square::{sampling::value_noise, surface_output::overlaid, weather_shading::{SNOW_COLOR, snow_cover}}
#ifdef PREPASS_PIPELINE
#import bevy_pbr::{prepass_io::FragmentOutput, pbr_deferred_functions::deferred_output}
#else
#import bevy_pbr::forward_io::FragmentOutput
#import bevy_diamond_square::surface_output::forward_color
#endif

// The heights above the sea, in metres, between which a beach goes from wet to dry, and how many
// metres higher the wetness reaches per unit of depth in the texture's hollows.
const SWASH = vec2(0.25, 0.6);
const HOLLOWS_STAY_WET = 0.4;
// The factors by which wetness multiplies the ground's colour and roughness.
const WET_COLOR = 0.55;
const WET_ROUGHNESS = 0.55;
// The wetness of ground that rain has soaked, and the height in its texture below which puddles
// stand on level ground.
const SOAKED = 0.7;
const PUDDLE_LEVEL = -0.13;
// The fraction of the texture's relief that snow smooths over.
const SNOW_SMOOTHING = 0.5;
// Where terrain hides the sky, the fraction of that sky light which bounces off the terrain
// instead.
const BOUNCE = 0.15;
// The factor on ambient light in a forest, which stands for sunlight that the leaves scatter.
const FOREST_GLOW = vec3(2.1, 1.7, 1.1);
// The factors on that light in a recess and in a glade, and the metres from one to the other.
const CANOPY_LIGHT = vec2(0.6, 1.5);
const GLADE_WIDTH = 16.0;
// The strength of the sunlight that bounces off the land, relative to the sky light that it hides.
const COLORED_BOUNCE = 11.0;

// 1 under water and where waves and rivers wash the shore, and 0 on dry land. Neither snow nor the
// grid lies there.
fn awash(in: GroundPoint) -> f32 {
    return smoothstep(0.6, 0.9, max(1.0 - smoothstep(0.0, 0.4, above_sea(in)), in.condition.y));
}

// The factor on ambient light in open land: the light that the slopes around bounce into the shade has
// their colour, which is taken to be the point's own.
fn sunlit_surroundings(in: GroundPoint, color: vec3<f32>) -> vec3<f32> {
    return 1.0 + COLORED_BOUNCE * (1.0 - saturate(in.condition.x)) * min(color, vec3(0.3));
}

// The factor on ambient light under a forest, which has bright glades and dark recesses.
fn canopy_gaps(in: GroundPoint) -> f32 {
    return mix(CANOPY_LIGHT.x, CANOPY_LIGHT.y, smoothstep(0.25, 0.9, value_noise(in.uv, GLADE_WIDTH, 1024.0)));
}

// The PBR material inputs of the ground at a point, before lighting.
fn ground_pbr_input(in: GroundPoint, layers: Layers, is_front: bool) -> pbr_types::PbrInput {
    let height = above_sea(in);
    let seen = seen_through_sea(in);

    // Use the true height, not `above_sea`: the floor of a dry pit below sea level must be damp
    // too, or a wet ring would show around the pit.
    let swashed = 1.0 - smoothstep(SWASH.x, SWASH.y, in.world_position.y - terrain.sea_level + HOLLOWS_STAY_WET * layers.height);
    var wet = max(swashed, saturate(in.condition.y)) * saturate(terrain.layer_strength);
    var snow = 0.0;
    var puddle = 0.0;
#ifdef TERRAIN_WEATHER
    let up = layers.normal;
    // Crags stand out of the snow on a slope, but level ground is buried whole.
    let relief = mix(1.5, 0.3, smoothstep(0.85, 0.96, up.y));
    snow = snow_cover(in.weather.z, normalize(up + relief * layers.tilt).y, layers.height) * (1.0 - awash(in));
    puddle = in.weather.w * smoothstep(0.985, 0.997, up.y) * (1.0 - smoothstep(PUDDLE_LEVEL - 0.05, PUDDLE_LEVEL, layers.height)) * (1.0 - snow) * (1.0 - saturate(in.shares_a.y));
    wet = max(wet, SOAKED * in.weather.w) * (1.0 - snow);
#endif
    // Under water, wetness neither darkens the ground, whose palette colour already allows for it,
    // nor makes it glossy.
    var vertex = vertex_output(in);
    vertex.color = vec4(mix(layers.color * mix(1.0, WET_COLOR, wet * seen), SNOW_COLOR, snow), 1.0);
#ifdef PREPASS_PIPELINE
#ifdef NORMAL_PREPASS_OR_DEFERRED_PREPASS
    vertex.world_normal = layers.normal;
#endif
#else
    vertex.world_normal = layers.normal;
#endif
    var pbr = pbr_input_from_standard_material(vertex, is_front);
    pbr.material.base_color = pbr_functions::alpha_discard(pbr.material, pbr.material.base_color);
    pbr.material.perceptual_roughness *= layers.roughness * mix(1.0, WET_ROUGHNESS, wet * step(0.0, height));
    pbr.N = normalize(mix(vec3(0.0, 1.0, 0.0), select(pbr.N, layers.normal, on_outcrop(in) > 0.0), seen) + layers.tilt * (1.0 - max(SNOW_SMOOTHING * snow, puddle)));
    pbr.material.perceptual_roughness = mix(pbr.material.perceptual_roughness, 0.1, puddle);
    pbr.material.reflectance = mix(pbr.material.reflectance, vec3(0.35), puddle);
    let open = mix(layers.occlusion, 1.0, SNOW_SMOOTHING * snow) * mix(saturate(in.condition.x), 1.0, BOUNCE);
    pbr.diffuse_occlusion *= open * mix(sunlit_surroundings(in, layers.color), FOREST_GLOW * canopy_gaps(in), saturate(in.shares_a.y) * (1.0 - snow) * saturate(terrain.layer_strength));
    pbr.specular_occlusion *= open;
    apply_decals(&pbr);
    return pbr;
}

// Lights the ground in the forward pass, or writes it to the G-buffer in the deferred pass. The overlay
// is added here, so that it hides a game's changes too. This takes derivatives.
fn ground_output(in: GroundPoint, ground: pbr_types::PbrInput) -> FragmentOutput {
#ifdef TERRAIN_OVERLAY_PER_VERTEX
    let at_vertices = in.overlay;
#else
    let at_vertices = vec4(0.0);
#endif
    let surface = overlaid(ground, in.weather.xy, terrain.overlay, in.world_position.xz, at_vertices, 1.0 - awash(in));
#ifdef PREPASS_PIPELINE
    return deferred_output(vertex_output(in), surface.pbr);
#else
    return FragmentOutput(forward_color(surface, in.far_shadow.xy, saturate(in.far_shadow.z)));
#endif
}
