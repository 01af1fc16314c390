// The light in the water itself, which is too diffuse for shadows or highlights.

#define_import_path bevy_diamond_square::water_daylight

#import bevy_pbr::mesh_view_bindings::{lights, view}

// The share of the light on the surface that a diver sees all around.
const SCATTERED: f32 = 0.17;
// How many times a metre of depth halves it, and the share of it that is always left.
const DIMMING: f32 = 0.06;
const DIMMEST: f32 = 0.2;

// The colour of the water around a point that is `depth` metres down, before tone mapping.
fn murk_color(shallow: vec3<f32>, deep: vec3<f32>, depth: f32) -> vec3<f32> {
    var light = lights.ambient_color.rgb;
    for (var i = 0u; i < lights.n_directional_lights; i++) {
        light += SCATTERED * lights.directional_lights[i].color.rgb * saturate(lights.directional_lights[i].direction_to_light.y);
    }
    let left = exp2(-DIMMING * max(depth, 0.0));
    return mix(deep, mix(deep, shallow, 0.6), left) * max(left, DIMMEST) * light * view.exposure;
}
