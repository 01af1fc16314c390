// What the weather does to a point of a surface. Ground and plants compute it for each vertex.

#define_import_path bevy_diamond_square::weather_surface

#import bevy_diamond_square::{weather_cover::sunshine, weather_local::ground_cover, weather_mist::mist_before}

// X: the factor on the sun's light. Y: the fraction of the point that mist hides.
fn air_at(place: vec3<f32>, climate: vec4<f32>) -> vec2<f32> {
    return vec2(sunshine(place, climate), mist_before(place, climate));
}

// XY: the result of `air_at`. Z: the metres of snow, if the ground is not too steep. W: the wetness.
fn surface_weather(place: vec3<f32>, normal: vec3<f32>, climate: vec4<f32>) -> vec4<f32> {
    return vec4(air_at(place, climate), ground_cover(place, normal, climate));
}

// The same in an app without weather.
fn fair_weather() -> vec4<f32> {
    return vec4(1.0, 0.0, 0.0, 0.0);
}
