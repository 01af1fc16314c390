// Light that takes no shadows or highlights: that in the water itself, and that on the land in its mirror.

#define_import_path bevy_diamond_square::water_daylight

#import bevy_pbr::mesh_view_bindings::{lights, view}

// The share of the light on the surface that a diver sees all around.
const SCATTERED: f32 = 0.17;
// How many times a metre of depth halves it, and the share of it that is always left.
const DIMMING: f32 = 0.06;
const DIMMEST: f32 = 0.2;
// The share of the sun's light that land in the mirror sends back.
const MIRRORED: f32 = 0.19;

// The ambient light, and a share of the suns' light on level ground.
fn daylight(share: f32) -> vec3<f32> {
    var light = lights.ambient_color.rgb;
    for (var i = 0u; i < lights.n_directional_lights; i++) {
        light += share * lights.directional_lights[i].color.rgb * saturate(lights.directional_lights[i].direction_to_light.y);
    }
    return light * view.exposure;
}

// What the colour of land in the open is multiplied by.
fn open_light() -> vec3<f32> {
    return daylight(MIRRORED);
}

// The colour of the water around a point that is `depth` metres down, before tone mapping.
fn murk_color(shallow: vec3<f32>, deep: vec3<f32>, depth: f32) -> vec3<f32> {
    let left = exp2(-DIMMING * max(depth, 0.0));
    return mix(deep, mix(deep, shallow, 0.6), left) * max(left, DIMMEST) * daylight(SCATTERED);
}
