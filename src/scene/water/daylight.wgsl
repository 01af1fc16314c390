// Cheap lighting without shadows or highlights, for the water volume and for reflected land.

#define_import_path bevy_diamond_square::water_daylight

#import bevy_pbr::mesh_view_bindings::{lights, view}

// The fraction of the sunlight on the surface that is scattered all around a diver.
const UNDERWATER_SUN_SHARE: f32 = 0.17;
// Underwater light is halved this many times per metre of depth.
const DIMMING: f32 = 0.06;
// The fraction of the underwater light that is left at any depth.
const DIMMEST: f32 = 0.2;
// The fraction of the sunlight that reflected land gives back.
const LAND_SUN_SHARE: f32 = 0.19;

// The ambient light plus `share` of the directional lights on level ground, with exposure applied.
fn daylight(share: f32) -> vec3<f32> {
    var light = lights.ambient_color.rgb;
    for (var i = 0u; i < lights.n_directional_lights; i++) {
        light += share * lights.directional_lights[i].color.rgb * saturate(lights.directional_lights[i].direction_to_light.y);
    }
    return light * view.exposure;
}

// The light that multiplies the albedo of land in a reflection.
fn reflected_land_light() -> vec3<f32> {
    return daylight(LAND_SUN_SHARE);
}

// The colour of the water around a point that is `depth` metres down, before tone mapping.
fn underwater_color(shallow: vec3<f32>, deep: vec3<f32>, depth: f32) -> vec3<f32> {
    let left = exp2(-DIMMING * max(depth, 0.0));
    return mix(deep, mix(deep, shallow, 0.6), left) * max(left, DIMMEST) * daylight(UNDERWATER_SUN_SHARE);
}
