// Shades plants as `StandardMaterial` does, adding translucent leaves, snow and the overlay.

#define_import_path bevy_diamond_square::plant_shading

#import bevy_pbr::{mesh_types::MESH_FLAGS_SHADOW_RECEIVER_BIT, pbr_fragment::pbr_input_from_standard_material, pbr_types}
#import bevy_diamond_square::{plant_io::PlantVaryings, plant_sampling::{PlantSurfacePoint, is_shown, surface}, shared_uniform::frame_data}
#import bevy_diamond_square::{surface_output::overlaid, weather_shading::SNOW_COLOR}
#ifdef PREPASS_PIPELINE
#import bevy_pbr::{prepass_io::FragmentOutput, pbr_deferred_functions::deferred_output}
#else
#import bevy_pbr::{forward_io::FragmentOutput, mesh_view_bindings::lights}
#import bevy_diamond_square::surface_output::forward_color
#endif

// The depth of snow on the ground, in metres, at which crowns carry all that they can.
const FULL_LOAD = 0.25;
// The factor by which rain darkens a plant.
const WET_COLOR = 0.8;
// The minimum cosine between a leaf's normal and the direction to the camera, since a crown is lit
// as a volume that never shows its back.
const MIN_FACING = 0.05;
// The fraction of sunlight that a leaf transmits to its far side.
const TRANSLUCENCY = 0.3;
// Multiplies the ambient light on leaves, to stand in for sunlight scattered by other leaves.
const LEAF_AMBIENT_GAIN = vec3(2.1, 1.7, 1.1);
const SUNLESS_AMBIENT_GAIN = 1.5;
// The share of that gain that bark gets, which the sky alone would leave blue.
const BARK_SHARE = 0.55;
// The mean fraction of the sunlight that other leaves hide, deep in a crown and at its rim.
const CROWN_SHADE = vec2(1.0, 0.0);

// Rotates `normal` towards `direction` until their cosine is at least `least`.
fn bend_towards(normal: vec3<f32>, direction: vec3<f32>, least: f32) -> vec3<f32> {
    let cosine = dot(normal, direction);
    let aside = normalize(normal - direction * cosine + vec3(0.0, 1e-3, 0.0));
    return select(normal, aside * sqrt(1.0 - least * least) + direction * least, cosine < least);
}

// A plant at a pixel, before it is lit.
struct PlantSurface {
    pbr: pbr_types::PbrInput,
    point: PlantSurfacePoint,
    is_leaf: bool,
}

// The fraction of a pixel that snow covers: on what faces up and is open to the sky.
fn snow_on(in: PlantVaryings, point: PlantSurfacePoint, up: f32) -> f32 {
    let load = saturate(in.weather.z / FULL_LOAD);
    return smoothstep(0.0, 0.25, sqrt(load) * saturate(0.35 + 0.8 * up) * point.ambient - 0.55);
}

// The material of a plant at a pixel. This takes derivatives, so call it in uniform control flow.
fn plant_surface(in: PlantVaryings, is_front: bool) -> PlantSurface {
    let point = surface(in);
    var pbr = pbr_input_from_standard_material(point.vertex, is_front);
#ifdef PLANT_TESTS_ALPHA
    if !is_shown(in, pbr.material.base_color.a) {
        discard;
    }
#endif
    let snow = snow_on(in, point, pbr.N.y);
    pbr.material.base_color = vec4(mix(pbr.material.base_color.rgb * mix(1.0, WET_COLOR, in.weather.w), SNOW_COLOR, snow), 1.0);
    // Bevy has read the flags of another mesh, since a cluster is not one of its mesh instances.
    pbr.flags = MESH_FLAGS_SHADOW_RECEIVER_BIT;
    let is_leaf = point.is_leaf;
#ifdef TERRAIN_WEATHER
    let gain = mix(vec3(SUNLESS_AMBIENT_GAIN), LEAF_AMBIENT_GAIN, saturate(in.weather.x * frame_data.weather.sun_dimming));
#else
    let gain = LEAF_AMBIENT_GAIN;
#endif
#ifdef PLANT_CUSTOM
    let bark_gain = vec3(1.0);
#else
    let bark_gain = mix(vec3(1.0), gain, BARK_SHARE);
#endif
    pbr.diffuse_occlusion *= point.ambient * mix(vec3(1.0), select(bark_gain, gain, is_leaf), 1.0 - snow);
    pbr.specular_occlusion *= point.ambient;
    pbr.N = select(pbr.N, bend_towards(pbr.N, pbr.V, MIN_FACING), is_leaf);
    return PlantSurface(pbr, point, is_leaf);
}

// Lights a plant in the forward pass, or writes it to the G-buffer in the deferred pass. The overlay is
// added here, so that it hides a game's changes too. This takes derivatives.
fn plant_output(in: PlantVaryings, plant: PlantSurface) -> FragmentOutput {
#ifdef TERRAIN_OVERLAY_PER_VERTEX
    let at_vertices = in.overlay;
#else
    let at_vertices = vec4(0.0);
#endif
    var out = overlaid(plant.pbr, in.weather.xy, frame_data.overlay, in.world_position.xz, at_vertices, 0.0);
#ifdef PREPASS_PIPELINE
    return deferred_output(plant.point.vertex, out.pbr);
#else
    // Fake translucency by bending the normal towards the sun, which needs no second shadow lookup.
    if plant.is_leaf && lights.n_directional_lights > 0u {
        out.pbr.N = bend_towards(out.pbr.N, lights.directional_lights[0].direction_to_light, TRANSLUCENCY);
    }
    let crown = select(0.0, mix(CROWN_SHADE.x, CROWN_SHADE.y, plant.point.ambient), plant.is_leaf);
    return FragmentOutput(forward_color(out, in.far_shadow, crown));
#endif
}
